"""`between-period icc` and `within-person icc`, as the autocorrelations that they imply.

They are alpha 1 and alpha 2 of the block exchangeable structure (Li, Turner and Preisser, 2018).
"""

from collections.abc import Mapping

from trialspec.core.messages import Problem
from trialspec.core.quantities import REPLACES
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.trial import Layout, Number


def _cac(between: float, icc: float) -> float:
    # Where both are 0 any autocorrelation will do, and it is 1. A sweep passes arrays, so no `if`.
    one_where_zero = icc == 0
    return (between + one_where_zero) / (icc + one_where_zero)


def _iac(within_person: float, icc: float, cac: float) -> float:
    share = (within_person - cac * icc) / (1 - icc + (icc == 1))
    # Rounding must not leave a trace of a variance at either end of the range.
    return share * (abs(share) > 1e-12) + (1 - share) * (abs(1 - share) < 1e-12)


def from_correlations_over_time(
    reader: Reader,
    layout: Layout,
    numbers: Mapping[str, Number],
    own: tuple[Mapping[str, Number], ...],
) -> dict[str, Number]:
    found: dict[str, Number] = {}
    icc = numbers["icc"] if layout.clustered else numbers["block icc"]
    for name, replaced in REPLACES.items():
        if (match := reader.item("correlation", name)) is None:
            continue
        given = found[name] = reader.number(match.values[0], name, name)
        reader.variables.pop(replaced, None)
        cac = found.get("cac", numbers["cac"])
        if replaced == "cac":
            found["cac"] = Number.derived(_cac, match.span, given, icc)
        else:
            found["iac"] = Number.derived(_iac, match.span, given, icc, cac)
        if other := reader.item("correlation", replaced):
            reader.conflict(
                match.span, f"`{name}`", f"`{replaced}`", other.span, "Keep one of them"
            )
        elif reason := _objection(reader, layout, replaced, own):
            reader.refuse(match.span, *reason)
        elif layout.periods == 1 or (replaced == "cac" and not layout.clustered):
            continue
        elif replaced == "cac" and given.value > icc.value and icc.stated:
            facts = {"inner": "`icc`", "low": icc.value, "outer": f"`{name}`", "high": given.value}
            reader.report(
                Problem.OUT_OF_ORDER,
                match.span,
                reason="people are most alike within a period",
                **facts,
            )
        elif replaced == "iac" and not 0 <= round(found["iac"].value, 12) <= 1 and given.value >= 0:
            low = cac.value * icc.value
            allowed = f"from {low:.4g} to {low + 1 - icc.value:.4g} with these other correlations"
            reader.report(
                Problem.OUT_OF_RANGE,
                match.span,
                name=name,
                allowed=allowed,
                text=given.span.text,
                fix="Check the correlations.",
            )
    return found


def _objection(
    reader: Reader, layout: Layout, replaced: str, own: tuple[Mapping[str, Number], ...]
) -> tuple[str, str] | None:
    if any(reader.item("correlation", slot) for slot in ("decay", "person decay")):
        return "with a decay it differs for each separation", f"State `{replaced}`"
    if (
        layout.subclusters
        or reader.item("correlation", "between-cluster cv")
        or any("icc" in each for each in own)
    ):
        return "it needs one `icc` for the whole trial", f"State `{replaced}`"
    return None
