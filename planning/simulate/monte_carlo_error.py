"""The Monte Carlo error of a rejection rate."""

from scipy import special

CONFIDENCE = 0.95


def standard_error(rate: float, trials: int) -> float:
    return float((max(rate * (1 - rate), 1 / trials) / trials) ** 0.5)


def wilson(successes: int, trials: int) -> tuple[float, float]:
    z = float(special.ndtri((1 + CONFIDENCE) / 2))
    centre = (successes + z**2 / 2) / (trials + z**2)
    half = z * (successes * (trials - successes) / trials + z**2 / 4) ** 0.5 / (trials + z**2)
    rate = successes / trials
    return min(rate, max(0.0, centre - half)), max(rate, min(1.0, centre + half))
