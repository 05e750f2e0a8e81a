"""What is estimated: one pooled effect, or that of some follow-ups or exposure times."""

import math

from trialspec.core.choices import Course, LayoutKind
from trialspec.core.messages import Caution
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import BY_EXPOSURE, LAST, Estimand, Layout, Truth

_NOT_ARMS = "the sequences do not all begin their conditions together and stay in them"


def _periods_of_arms(layout: Layout) -> list[int]:
    """The periods in which arms differ, from 0, if no sequence changes its condition after the first."""
    if layout.kind is LayoutKind.STEPS:
        return []
    rows = [sequence.cells for sequence in layout.sequences]
    treated = [t for t in range(layout.periods) if any((c := row[t]) and c.dose for row in rows)]
    for row in rows if treated else ():
        if len({cell.condition for cell in row[treated[0] :] if cell}) > 1:
            return []
    return treated


def follow_ups(layout: Layout) -> list[int]:
    """Those periods, if every treated arm is observed in the first. They are then its exposure times."""
    periods = _periods_of_arms(layout)
    for cells in (sequence.cells[periods[0] :] for sequence in layout.sequences if periods):
        if cells[0] is None and any(cell and cell.condition for cell in cells):
            return []
    return periods


def pooled_periods(layout: Layout, truth: Truth, estimand: Estimand | None) -> list[int]:
    """The follow-ups, if there are several and one effect is fitted to them."""
    is_pooled = estimand.course is Course.CONSTANT if estimand else not truth.changes
    periods = _periods_of_arms(layout)
    is_full = all(c.dose in (0, 1) for sequence in layout.sequences for c in sequence.cells if c)
    return periods if is_pooled and is_full and periods[1:] else []


def _last_alone(layout: Layout) -> str:
    """How to test the last follow-up. One without control would leave an effect without an estimate."""
    rows = [sequence.cells for sequence in layout.sequences]
    has_control = all(any((c := row[t]) and not c.dose for row in rows) for t in follow_ups(layout))
    if follow_ups(layout) and has_control:
        return "add `at last follow-up`"
    return "write `.` for the other follow-ups"


def read_estimand(reader: Reader, layout: Layout, truth: Truth) -> Estimand | None:
    match = reader.item("analysis", "estimand")
    stated = match and _stated(reader, layout, match)
    for listed in (each for each in reader.matches if "by follow-up" in each.form.parts):
        if not follow_ups(layout):
            reader.refuse(
                listed.span, _NOT_ARMS, "Write `by exposure`, for the periods since crossing over"
            )
    if BY_EXPOSURE in reader.revisions:
        course = Course.BY_EXPOSURE if reader.revisions[BY_EXPOSURE] else Course.CONSTANT
        return Estimand(course, layout.span)
    is_known = not (reader.damaged("analysis") or reader.damaged("effect"))
    if match is None and is_known and pooled_periods(layout, truth, None):
        at = reader.place("periods") if reader.one("periods") else layout.span
        reader.report(Caution.POOLED_VISITS, at, figure="", last_alone=_last_alone(layout))
    return stated


def _stated(reader: Reader, layout: Layout, match: Match) -> Estimand | None:
    name, span = match.name, match.span
    if name == "constant effect":
        return Estimand(Course.CONSTANT, span)
    of_follow_ups = "follow-up" in name
    if of_follow_ups and not follow_ups(layout):
        text = match.form.written(each.span.text for each in match.values)
        text = text.replace("follow-up", "exposure")
        reader.refuse(span, _NOT_ARMS, f"Count the periods since crossing over: `{text}`", text)
    # Only a single number can vary.
    keys = () if match.values[1:] else (name,)
    values = [reader.number(each, name, *keys).value for each in match.values]
    if any(map(math.isnan, values)):
        return None
    if values and values[0] > values[-1]:
        reader.refuse(span, "the range runs backwards", "Give its start first")
    first, last = (values[0], values[-1]) if values else (LAST if "last" in name else 1, LAST)
    return Estimand(Course.BY_EXPOSURE, span, int(first), int(last), of_follow_ups)
