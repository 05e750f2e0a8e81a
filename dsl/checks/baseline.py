"""`baseline correlation`: the r of ANCOVA, which leaves 1 - r^2 of the variance.

Cluster means at baseline and follow-up correlate by a weighted mean of `cac` and `iac` (Teerenstra
and others, 2012). So where both are r, that is the correlation of people and of clusters alike.
"""

from collections.abc import Mapping
from dataclasses import replace

from trialspec.core.choices import LayoutKind, OutcomeKind
from trialspec.core.diagnostics import Replacement
from trialspec.core.messages import Problem
from trialspec.core.quantities import REPLACES
from trialspec.dsl.checks.over_time import iac_of
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import Layout, Number, People

_NAME = "baseline correlation"


def _same(r: float) -> float:
    return r


def from_baseline_correlation(
    reader: Reader, layout: Layout, people: People, numbers: Mapping[str, Number]
) -> dict[str, Number]:
    if (match := reader.item("correlation", _NAME)) is None:
        return {}
    r = reader.number(match.values[0], _NAME, _NAME)
    for replaced in REPLACES[_NAME]:
        reader.variables.pop(replaced, None)
    if not _has_baseline(layout):
        _refuse_without_baseline(reader, layout, match)
    elif not people.followed:
        _refuse_without_cohort(reader, layout, match)
    else:
        _refuse_others_over_time(reader, layout, match)
    if layout.clustered:
        return {_NAME: r, **dict.fromkeys(REPLACES[_NAME], Number.derived(_same, match.span, r))}
    # All of a block's variance lasts, and so is part of r.
    block = numbers["block icc"]
    if r.value < block.value:
        facts = {"inner": f"`{_NAME}`", "low": r.value, "outer": "`block icc`", "high": block.value}
        reader.report(Problem.OUT_OF_ORDER, match.span, reason="people keep their block", **facts)
    return {_NAME: r, "iac": Number.derived(iac_of, match.span, r, block, block)}


def _has_baseline(layout: Layout) -> bool:
    """Whether anyone is first measured under control, and later under another condition."""
    courses = ([cell.condition for cell in each.cells if cell] for each in layout.sequences)
    return any(any(course) and not course[0] for course in courses)


def _refuse_without_baseline(reader: Reader, layout: Layout, match: Match) -> None:
    sampling = reader.item("sampling", "sampling")
    lines = ["periods: 1 baseline", *([] if sampling else ["sampling: cohort"])]
    is_of_arms = layout.kind is LayoutKind.ARMS
    add = " and ".join(f"`{line}`" for line in lines) if is_of_arms else "a period under control"
    reason = "nobody is measured at baseline"
    error = Problem.NOT_APPLICABLE.at(match.span, reason=reason, fix=f"Add {add}, or remove it")
    is_plain = not (reader.one("periods") or reader.one("trend") or sampling)
    if is_of_arms and is_plain and reader.choice("outcome", "kind", "") != OutcomeKind.SURVIVAL:
        start = replace(match.span, column=1, length=0)
        error = error.offering(Replacement(start, "\n".join([*lines, ""]), f"Add {add}"))
    reader.diagnostics.append(error)


def _refuse_without_cohort(reader: Reader, layout: Layout, match: Match) -> None:
    # Where the sampling is not stated, that is the error.
    if (sampling := reader.item("sampling", "sampling")) is None:
        return
    is_lone = reader.all("sampling")[0].statement.is_lone
    edits = [] if is_lone else [Replacement(sampling.span, "cohort", "Write `sampling: cohort`")]
    fix = "Write `sampling: cohort` if the same people are"
    if layout.clustered and not reader.item("correlation", "cac"):
        cac = f"cac {match.values[0].span.text}"
        edits.append(Replacement(match.span, cac))
        fix += f", or `{cac}` if it is the correlation of the clusters' true means"
    error = Problem.NOT_APPLICABLE.at(match.span, reason="nobody is measured twice", fix=fix)
    reader.diagnostics.append(error.offering(*edits))


def _refuse_others_over_time(reader: Reader, layout: Layout, match: Match) -> None:
    over_time = (m for m in reader.matches if getattr(m.form.record, "is_over_time", False))
    others = [each for each in over_time if each.name != "churn"]
    if not others:
        return
    given = {name for each in others for name in REPLACES.get(each.name, (each.name,))}
    # A decay of the clusters' variance also says how much of it lasts.
    given |= {"cac"} if "decay" in given else set()
    lacking = [name for name in ("cac", "iac")[not layout.clustered :] if name not in given]
    text = ", ".join(f"{name} {match.values[0].span.text}" for name in lacking)
    error = Problem.CONFLICT.at(
        match.span,
        this=f"`{_NAME}`, which sets every autocorrelation,",
        other=f"`{others[0].name}`",
        place=others[0].span.place,
        fix="Keep one of them" + (f", or write `{text}` in its place" if text else ""),
    )
    reader.diagnostics.append(error.replacing(match.span, text) if text else error)
