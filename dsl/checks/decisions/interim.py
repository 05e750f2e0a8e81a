"""`interim`: the looks before the final one."""

import math
from itertools import pairwise

from trialspec.core import limits
from trialspec.core.choices import Aim, Boundary
from trialspec.core.messages import Caution, Problem, counted, either
from trialspec.dsl.checks.design.times import exact, needs_length, share_of, time_in
from trialspec.dsl.checks.reader import Reader, entries
from trialspec.dsl.parsing.syntax import Match, Numeral
from trialspec.dsl.trial import WITHOUT_LOOKS, Interim, Layout, Margin, Number

_USUAL_FIRST = sorted(Boundary, key=lambda each: not each.is_spending)


def read_interim(reader: Reader, layout: Layout | None) -> Interim | None:
    if reader.one("interim") is None or WITHOUT_LOOKS in reader.revisions:
        return None
    count, at, after, boundary, futility = (
        reader.item("interim", slot)
        for slot in ("looks", "information share", "after periods", "boundary", "futility z")
    )
    if boundary is None:
        reader.missing("interim", "The looks need a bound", either(_USUAL_FIRST))
    if at and after:
        reader.conflict(after.span, f"`{after.span.text}`", "`at`", at.span, "Keep one of them")
    if (placing := at or after or count) is None:
        example = either(("N looks", "at [...]", "after periods [...]"))
        reader.missing("interim", "The looks are not placed", example)
        return None
    if count and (at or after) and isinstance(bare := count.values[0], Numeral) and bare.value < 1:
        reason = "it is no number of looks, and their places stand in one list"
        reader.refuse(count.span, reason, "Write them in brackets, as in `at [N, N]`")
        return None
    if placing is count:
        looks = reader.optional("interim", "looks").value
        _query_analyses(reader, count, looks)
        places = [] if math.isnan(looks) else [n / (looks + 1) for n in range(1, int(looks) + 1)]
    else:
        places = _listed(reader, placing, count, layout)
    if boundary is None or not places:
        return None
    return Interim(
        Boundary(boundary.name),
        () if placing is after else tuple(places),
        tuple(map(int, places)) if placing is after else (),
        futility and reader.optional("interim", "futility z"),
        placing.span,
    )


def _query_analyses(reader: Reader, count: Match, looks: float) -> None:
    """In `3 analyses`, other programs count the final one too."""
    items = reader.place("interim").text.partition(":")[2]
    if "analyses" in items.lower() and "looks" not in count.form.parts and looks > 1:
        reader.ambiguous(
            count.span,
            f"{looks:g} analyses before the final one",
            f"{looks:g} analyses in all",
            or_else=either(counted(int(each), "look") for each in (looks, looks - 1)),
        )


def _listed(
    reader: Reader, match: Match, count: Match | None, layout: Layout | None
) -> list[float]:
    """Nothing if they are refused."""
    atoms = entries(match.values[0])
    if not reader.within_limit(match.span, "Looks", len(atoms), limits.LOOKS):
        return []
    if match.form.slot == "after periods":
        places = [_period(reader, match, reader.number(a, "duration"), layout) for a in atoms]
    elif getattr(atoms[-1], "value", 0) == 1:
        reason = "the final analysis has all the information, and is not listed"
        reader.refuse(atoms[-1].span, reason, "Give only the looks before it")
        return []
    else:
        places = [reader.number(atom, "information share").value for atom in atoms]
    if count and abs(reader.number(count.values[0], "looks").value - len(places)) > 0:
        other = f"the {counted(len(places), 'look')} of `{match.span.text}`"
        fix = "Count only the looks before the final analysis"
        reader.conflict(count.span, f"`{count.span.text}`", other, match.span, fix)
    for atom, (before, place) in zip(atoms[1:], pairwise(places), strict=True):
        if place <= before:
            reason = "the looks must increase, and this is not after the one before it"
            reader.refuse(atom.span, reason, "List each once, from the earliest")
    return [] if any(map(math.isnan, places)) else places


def _period(reader: Reader, match: Match, written: Number, layout: Layout | None) -> float:
    """`after months [6, 12]` is converted by the length of a period."""
    length = layout.length if layout else None
    if math.isnan(written.value):
        return math.nan
    if layout and not length and needs_length(reader, match):
        reader.refuse(match.span, "a period has no length", "Count `periods`, or give their length")
        return math.nan
    count = exact(written.value) / share_of(time_in(match), length)
    if count.denominator > 1 and length and time_in(match):
        reader.report(Problem.PART_OF_A_PERIOD, written.span, count=float(count), length=length)
    elif count.denominator > 1 or count < 1:
        reader.refuse(written.span, "a look follows a whole period", "Count the periods from 1")
    else:
        return float(count)
    return math.nan


def refuse_beside_looks(reader: Reader, layout: Layout, margin: Margin | None) -> None:
    """The bounds are for one z statistic."""
    if (clause := reader.one("interim")) is None:
        return
    if reader.section and reader.section.primaries > 1:
        reason = "the bounds are for one test, and several outcomes are primary"
        reader.refuse(clause.head, reason, "Mark all but the monitored outcome `secondary`")
    elif layout.conditions[2:]:
        reason = "the bounds are for two conditions, and not for a joint test or one comparison of several"
        reader.refuse(clause.head, reason, "Plan the looks for two conditions at a time")
    elif margin and margin.aim is Aim.EQUIVALENCE:
        reason = "the bounds are for one test, and equivalence is a joint test of two limits"
        reader.refuse(clause.head, reason, "Remove it, or test `non-inferiority`")
    elif reader.item("target", "half-width"):
        reason = "a trial that may stop early has no one half-width"
        reader.refuse(clause.head, reason, "Remove it, or give a `power` in place of `half-width`")
    elif (after := clause.items.get("after periods")) and reader.item("analysis", "working"):
        reader.report(Caution.UNWEIGHTED_LOOKS, after.span)
