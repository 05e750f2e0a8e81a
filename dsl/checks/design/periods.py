"""The `periods` statement: the periods of each stage, and their total."""

import math
from collections.abc import Iterator

from trialspec.core import limits
from trialspec.core.choices import LayoutKind
from trialspec.core.diagnostics import Replacement
from trialspec.core.messages import Problem, counted, either
from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.checks.design.times import exact, needs_length, periods_in, share_of, time_in
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import Layout, Length

_STAGES = {
    "arm": ("baseline", "follow-up"),
    "steps": ("baseline", "per step", "transition", "extra"),
}


def read_timing(reader: Reader, keyword: str, length: Length | None) -> dict[str, int] | None:
    own = _STAGES.get(keyword, ())
    clause = reader.one("periods")
    items = clause.items if clause else {}
    for slot, match in items.items():
        homes = [word for word, slots in _STAGES.items() if slot in slots]
        if homes and slot not in own:
            reason = f"it goes with {either(homes)}, and this trial uses `{keyword}`"
            reader.refuse(match.span, reason)
    if "period length" in items and length is None:
        return None
    timed = [match for slot, match in items.items() if slot in own and needs_length(reader, match)]
    if timed and length is None:
        if not reader.damaged("periods"):
            _query_stages(reader, timed)
        return None
    # A wedge, unlike arms, starts with a baseline unless it is told not to.
    defaults = {"baseline": 1} if keyword == "steps" else {}
    counts = {slot: periods_in(reader, "periods", slot, length, defaults.get(slot)) for slot in own}
    if any(map(math.isnan, counts.values())):
        return None
    return {slot: int(count) for slot, count in counts.items()}


def _query_stages(reader: Reader, timed: list[Match]) -> None:
    """`12 months follow-up` is seldom twelve measurements."""
    first, unit = timed[0], time_in(timed[0])
    amounts = [reader.number(match.values[0], "duration").value for match in timed]
    if unit is None or math.isnan(sum(amounts)):
        return
    times = [
        exact(amount) / share_of(time_in(match), Length(1, unit))
        for amount, match in zip(amounts, timed, strict=True)
    ]
    # The longest period that divides them all, and then one of a single unit.
    scale = math.lcm(*(time.denominator for time in times))
    longest = math.gcd(*(int(time * scale) for time in times)) / scale
    lengths = [longest] if longest and 100 % scale == 0 else []
    lengths += [1] if scale == 1 and longest != 1 and _has_sampling(reader) else []
    texts = (f"{first.span.text}, {Length(each, unit)} each" for each in lengths)
    other = "another length" if lengths else "the length of a period too, as in `N weeks each`"
    reader.ambiguous(first.span, "one period", "several", *texts, or_else=other)


def _has_sampling(reader: Reader) -> bool:
    """Without it, an edit that adds periods only leads to another error."""
    return reader.item("sampling", "sampling") is not None


def check_total(reader: Reader, layout: Layout) -> None:
    """It adds nothing to the layout, and must agree with it."""
    if (match := reader.item("periods", "periods")) is None:
        return
    if layout.length is None and needs_length(reader, match):
        _query_total(reader, layout, match)
        return
    total = periods_in(reader, "periods", "periods", layout.length)
    # It cannot vary, as the layout would not follow.
    reader.variables.pop("periods", None)
    if _steps_are_unknown(reader):
        reader.refuse(match.span, "the periods follow from the steps, which are unknown")
    elif total not in _totals(layout) and not math.isnan(total):
        texts = [f"{match.span.text}, {items}" for items in _ways_to(reader, layout, int(total))]
        fix = f"Write {either(texts)}" if texts else "Remove it, or change the layout"
        if texts and not _has_sampling(reader):
            fix, texts = f"{fix}, and add a `sampling` line", []
        has = counted(layout.periods, "period")
        error = Problem.PERIODS_DISAGREE.at(match.span, has=has, fix=fix)
        reader.diagnostics.append(error.offering(*(Replacement(match.span, t) for t in texts)))


def _steps_are_unknown(reader: Reader) -> bool:
    units = reader.item("steps", "units")
    return bool(units and units.values[1:] and isinstance(units.values[0], syntax.Unknown))


def _totals(layout: Layout) -> tuple[int, ...]:
    """Of one batch, and of them all."""
    is_timed = layout.batches and layout.batches.is_timed
    return (layout.periods, layout.duration) if is_timed else (layout.periods,)


def _ways_to(reader: Reader, layout: Layout, total: int) -> Iterator[str]:
    """Items that give this total, and leave those that are stated."""
    free = [slot for slot in layout.timing if not reader.item("periods", slot)]
    for slot in free:
        each = len(layout.sequences) if slot == "per step" else 1
        more, left_over = divmod(total - layout.periods, each)
        count = layout.timing[slot] + more
        if left_over or slot == "transition" or not QUANTITIES[slot].domain.holds(count):
            continue
        is_open = layout.kind is LayoutKind.ARMS and free == ["baseline", "follow-up"]
        if slot == "baseline" and is_open:
            yield f"1 baseline, {count} follow-up"
        else:
            yield f"{count} {slot}"


def _query_total(reader: Reader, layout: Layout, match: Match) -> None:
    text, time = match.span.text, time_in(match)
    if time is None or math.isnan(amount := reader.number(match.values[0], "period length").value):
        return
    texts, each = [f"{text} each"], exact(amount) / layout.periods
    if not _steps_are_unknown(reader):
        if layout.periods > 1 and (2 * each).denominator == 1:
            texts.append(f"{text}, {Length(float(each), time)} each")
        elif amount % 1 == 0 and 1 < amount <= limits.PERIODS and _has_sampling(reader):
            ways = _ways_to(reader, layout, int(amount))
            texts += [f"{text}, 1 {time.one} each, {items}" for items in ways][:2]
    other = "" if texts[1:] else "for several periods their stages, with the length of one"
    meanings = "the length of one period", "that of several"
    reader.ambiguous(match.span, *meanings, *texts, or_else=other)
