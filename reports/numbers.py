"""Numbers as they are printed."""

import math
from decimal import Decimal

from trialspec.core.messages import decimals_of
from trialspec.planning.simulate.monte_carlo_error import wilson

_TYPED_DIGITS = 6
_USUAL_TARGETS = 0.8, 0.9


def number(value: float, digits: int = 4) -> str:
    """A short or whole number in full, and any other to some significant digits."""
    exact = Decimal(f"{value + 0.0:.12g}").normalize()
    if exact and not 1e-6 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    if len(exact.as_tuple().digits) > _TYPED_DIGITS:
        exact = round(exact, max(0, digits - 1 - exact.adjusted())).normalize()
    return f"{exact:,f}"


def rounded(value: float, digits: int = 3) -> str:
    return number(float(f"{value:.{digits}g}"))


def percent(share: float) -> str:
    return f"{number(100 * share, 3)}%"


def _in_steps(power: float, decimals: int, trials: int) -> tuple[str, float]:
    """What would round to 0 or 1 is given as a bound: if simulated, the one that its trials show."""
    steps = 10**decimals
    low, high = wilson(round(power * trials), trials) if trials else (1, 0)
    if power >= 1 - 0.5 / steps:
        return "over ", min(math.floor(low * steps), steps - 1) / steps
    if power < 0.5 / steps:
        return "under ", max(math.ceil(high * steps), 1) / steps
    return "", min(max(power, 1 / steps), 1 - 1 / steps)


def probability(
    power: float, target: float = 0.0, *, as_percent: bool = False, trials: int = 0
) -> str:
    """`trials` is the number of simulated trials that it rests on, if any."""
    decimals = decimals_of(power, target)
    bound, shown = _in_steps(power, decimals, trials)
    return bound + (f"{100 * shown:.{decimals - 2}f}%" if as_percent else f"{shown:.{decimals}f}")


def whole_percent(power: float, target: float, trials: int = 0) -> str:
    """For prose. A near miss of the target, or of a usual one, keeps the decimals that show it."""
    missed = [each for each in (target, *_USUAL_TARGETS) if power < each <= round(power, 2)]
    is_hidden = round(power, 2) < target <= power
    if missed or is_hidden:
        return probability(power, min(missed, default=0), as_percent=True, trials=trials)
    bound, shown = _in_steps(power, 2, trials)
    return f"{bound}{shown:.0%}"


def whole_degrees(ddf: float) -> str:
    """For prose. Under 10, a fraction still moves the power."""
    return number(round(ddf, 1 if ddf < 10 else 0))


def degrees(ddf: float | None) -> str:
    return "infinite" if ddf is None else f"{ddf:,.2f}".rstrip("0").rstrip(".")
