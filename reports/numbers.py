"""Numbers as they are printed."""

from decimal import Decimal

from trialspec.core.messages import decimals_of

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


def probability(power: float, target: float = 0.0, *, as_percent: bool = False) -> str:
    decimals = decimals_of(power, target)
    step = 10.0**-decimals
    bound = "over " if power > 1 - step / 2 else "under " if power < step / 2 else ""
    shown = min(max(power, step), 1 - step)
    return bound + (f"{100 * shown:.{decimals - 2}f}%" if as_percent else f"{shown:.{decimals}f}")


def whole_percent(power: float, target: float) -> str:
    """For prose. A near miss of the target, or of a usual one, keeps the decimals that show it."""
    missed = [each for each in (target, *_USUAL_TARGETS) if power < each <= round(power, 2)]
    is_hidden = round(power, 2) < target <= power
    if missed or is_hidden:
        return probability(power, min(missed, default=0), as_percent=True)
    bound = "over " if power >= 0.995 else "under " if power < 0.005 else ""
    return f"{bound}{min(max(power, 0.01), 0.99):.0%}"


def whole_degrees(ddf: float) -> str:
    """For prose. Under 10, a fraction still moves the power."""
    return number(round(ddf, 1 if ddf < 10 else 0))


def degrees(ddf: float | None) -> str:
    return "infinite" if ddf is None else f"{ddf:,.2f}".rstrip("0").rstrip(".")
