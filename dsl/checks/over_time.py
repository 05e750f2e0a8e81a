"""Correlations between periods, as the autocorrelations that they imply.

`between-period icc` and `within-person icc` are alpha 1 and alpha 2 of the block exchangeable
structure (Li, Turner and Preisser, 2018). Davis-Plourde, Taljaard and Li (2023) add those of
subclusters. Each is what lasts of the levels above, plus a share of its own level's variance.
"""

from collections.abc import Mapping

from trialspec.core.messages import Problem
from trialspec.core.quantities import DECAYS, REPLACES
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import Layout, Number

_BETWEEN_SUBCLUSTERS = "between-subcluster between-period icc"
_WITHIN_SUBCLUSTER = "within-subcluster between-period icc"
# From the highest level down, since each is worked out from those before it.
_OVER_TIME = ("between-period icc", _BETWEEN_SUBCLUSTERS, _WITHIN_SUBCLUSTER, "within-person icc")
_ROUNDING = 1e-12


def _cac(between: float, icc: float) -> float:
    # Where both are 0 any autocorrelation will do, and it is 1. A sweep passes arrays, so no `if`.
    one_where_zero = icc == 0
    return (between + one_where_zero) / (icc + one_where_zero)


def _snapped(share: float) -> float:
    """Rounding must not leave a trace of a variance at either end of the range."""
    return share * (abs(share) > _ROUNDING) + (1 - share) * (abs(1 - share) < _ROUNDING)


def _subcluster_cac(given: float, within: float, between: float, cac: float) -> float:
    # Subclusters that do not differ keep `cac`. Any excess then gives a share far outside 0 to 1.
    slight = _ROUNDING * (within == between)
    return _snapped((_snapped(given - cac * between) + cac * slight) / (within - between + slight))


def _of_one_subcluster(within: float, between: float, cac: float, subcluster_cac: float) -> float:
    """The correlation of two of its people in different periods."""
    return cac * between + subcluster_cac * (within - between)


def iac_of(within_person: float, within: float, shared: float) -> float:
    return _snapped((within_person - shared) / (1 - within + (within == 1)))


def from_correlations_over_time(
    reader: Reader,
    layout: Layout,
    stated: Mapping[str, Number],
    own: tuple[Mapping[str, Number], ...],
) -> dict[str, Number]:
    """The trial's numbers, with these correlations and their autocorrelations."""
    numbers = dict(stated)
    for name in _OVER_TIME:
        if (match := reader.item("correlation", name)) is None:
            continue
        (replaced,) = REPLACES[name]
        numbers[name] = reader.number(match.values[0], name, name)
        reader.variables.pop(replaced, None)
        numbers[replaced], low, high = _worked_out(layout, numbers, match)
        if other := reader.item("correlation", replaced):
            reader.conflict(
                match.span, f"`{name}`", f"`{replaced}`", other.span, "Keep one of them"
            )
        elif reason := _objection(reader, layout, name, own):
            reader.refuse(match.span, *reason)
        elif layout.periods > 1 and _can_be_checked(reader, layout, numbers, match):
            _check_range(reader, layout, match, numbers[name], low, high)
    return numbers


def _icc_names(layout: Layout) -> tuple[str, str]:
    if layout.subclusters:
        return "within-subcluster icc", "between-subcluster icc"
    return ("icc", "icc") if layout.clustered else ("block icc", "block icc")


def _worked_out(
    layout: Layout, numbers: Mapping[str, Number], match: Match
) -> tuple[Number, float, float]:
    """The autocorrelation, and the correlations at which it would be 0 and 1."""
    given, cac, span = numbers[match.name], numbers["cac"], match.span
    within, between = (numbers[name] for name in _icc_names(layout))
    if "cac" in REPLACES[match.name]:
        return Number.derived(_cac, span, given, between), 0, between.value
    if match.name == _WITHIN_SUBCLUSTER:
        low = cac.value * between.value
        share = Number.derived(_subcluster_cac, span, given, within, between, cac)
        return share, low, low + within.value - between.value
    are_new = layout.subclusters and layout.subclusters.new_each_period
    kept = Number(0, span) if are_new else numbers.get("subcluster cac", cac)
    shared = Number.derived(_of_one_subcluster, span, within, between, cac, kept)
    iac = Number.derived(iac_of, span, given, within, shared)
    return iac, shared.value, shared.value + 1 - within.value


def _can_be_checked(
    reader: Reader, layout: Layout, numbers: Mapping[str, Number], match: Match
) -> bool:
    """False where a number that its range rests on has an error of its own."""
    if match.name == _WITHIN_SUBCLUSTER and not numbers["cac"].stated:
        cause = "The correlation over time is given for one subcluster, but not for two"
        reader.missing("correlation", cause, f"`{_BETWEEN_SUBCLUSTERS}` and its value", match.span)
        return False
    within, between = (numbers[name] for name in _icc_names(layout))
    if "cac" in REPLACES[match.name]:
        return layout.clustered and between.stated
    above = ("cac", "subcluster cac") if match.name == "within-person icc" else ("cac",)
    is_sound = all(0 <= numbers[name].value <= 1 for name in above if name in numbers)
    applies = match.name != _WITHIN_SUBCLUSTER or (within.stated and between.stated)
    return applies and is_sound and within.value >= between.value


def _check_range(
    reader: Reader, layout: Layout, match: Match, given: Number, low: float, high: float
) -> None:
    if "cac" in REPLACES[match.name]:
        if given.value > high:
            inner, outer = f"`{_icc_names(layout)[1]}`", f"`{match.name}`"
            facts = {"inner": inner, "low": high, "outer": outer, "high": given.value}
            reason = "people are most alike within a period"
            reader.report(Problem.OUT_OF_ORDER, match.span, reason=reason, **facts)
    elif given.value < low - _ROUNDING or given.value > high + _ROUNDING:
        reader.report(
            Problem.OUT_OF_RANGE,
            match.span,
            name=match.name,
            allowed=f"from {low:.4g} to {high:.4g} with these other correlations",
            text=given.span.text,
            fix="Check the correlations.",
        )


def _objection(
    reader: Reader, layout: Layout, name: str, own: tuple[Mapping[str, Number], ...]
) -> tuple[str, str] | None:
    fix = f"State `{REPLACES[name][0]}`"
    if name == _WITHIN_SUBCLUSTER and layout.subclusters and layout.subclusters.new_each_period:
        return "no subcluster is seen twice", "Remove it"
    if any(reader.item("correlation", slot) for slot in DECAYS):
        return "with a decay it differs for each separation", fix
    if name == "between-period icc" and layout.subclusters:
        fix = f"State `{_WITHIN_SUBCLUSTER}` and `{_BETWEEN_SUBCLUSTERS}`"
        return "it needs one `icc` for the whole trial, and subclusters have two", fix
    if reader.item("correlation", "between-cluster cv") or any("icc" in each for each in own):
        return "it needs one `icc` for the whole trial", fix
    return None
