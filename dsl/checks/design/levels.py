"""Batches, blocks and subclusters."""

import math
from dataclasses import replace

from trialspec.core import limits
from trialspec.core.messages import Problem, counted, listing
from trialspec.dsl.checks.design.naming import is_per_group
from trialspec.dsl.checks.design.times import periods_in
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.trial import UNKNOWN, Batches, Blocks, Layout, Subclusters


def with_levels(reader: Reader, layout: Layout) -> Layout | None:
    """None if an error leaves the counts unknown."""
    before = len(reader.diagnostics)
    layout = replace(layout, batches=_batches(reader, layout), blocks=_blocks(reader, layout))
    counts = (
        c.items.get("units") for word in ("arm", "sequence", "steps") for c in reader.all(word)
    )
    for match in filter(None, counts):
        for what, keyword in (("block", "blocks"), ("batch", "batches")):
            if what in match.form.per and not reader.one(keyword) and not is_per_group(match):
                cause = f"`{match.span.text}` needs the number of {keyword}"
                reader.missing(keyword, cause, f"a line `{keyword}: ...`", match.span)
        if "block" in match.form.per and layout.blocks and layout.blocks.count is None:
            reader.refuse(match.span, "a pair has one of each arm", "Give the total")
    if len(reader.diagnostics) > before or reader.damaged("blocks") or reader.damaged("batches"):
        return None
    _check_shares(reader, layout)
    return (
        None
        if len(reader.diagnostics) > before
        else replace(layout, subclusters=_subclusters(reader, layout))
    )


def _batches(reader: Reader, layout: Layout) -> Batches | None:
    clause, every = reader.one("batches"), reader.item("batches", "every")
    if clause is None:
        return None
    if "batches" not in clause.items:
        reader.missing("batches", "The number of batches is not given", "it, as in `batches: N`")
        return None
    count = reader.optional("batches", "batches").value
    interval = periods_in(reader, "batches", "every", layout.length, layout.periods)
    if math.isnan(count + interval):
        return None
    if not every and (
        reader.one("trend") or reader.choice("analysis", "batch time", "") == "time shared"
    ):
        cause = "A trend, or time effects that batches share, need to know when each batch starts"
        reader.missing("batches", cause, "an item such as `every N periods`")
    reader.within_limit(clause.span, "Sequences", count * len(layout.sequences), limits.SEQUENCES)
    reader.within_limit(
        clause.span, "Periods", (count - 1) * interval + layout.periods, limits.PERIODS
    )
    return Batches(int(count), int(interval), clause.span, is_timed=bool(every))


def _blocks(reader: Reader, layout: Layout) -> Blocks | None:
    match = reader.item("blocks", "blocks")
    if match is None:
        return None
    if match.values:
        count = reader.number(match.values[0], "blocks", "blocks")
        if UNKNOWN in count.keys and not all(s.per_block for s in layout.sequences):
            fix = "Write the counts as in `10 people per block`"
            reader.refuse(match.span, "more blocks add nobody while the counts are totals", fix)
        return Blocks(count, match.span)
    if len(layout.sequences) != 2:
        reason = f"there are {len(layout.sequences)} {layout.kind}, and a pair holds two"
        reader.refuse(match.span, reason, "Give the number of blocks")
    elif reader.one("batches"):
        reader.refuse(
            match.span, "every block holds a share of every batch", "Give the number of blocks"
        )
    return Blocks(None, match.span)


def uneven(layout: Layout, sequence: int, total: float, blocks: float) -> dict[str, object]:
    """The facts of `Problem.UNEVEN`."""
    parts = [counted(blocks, "block")] if layout.blocks else []
    parts += [counted(layout.batches.count, "batch")] if layout.batches else []
    facts = {"count": total, "unit": layout.unit, "sequence": layout.sequences[sequence].name}
    return {**facts, "parts": listing(parts), "per": "block" if layout.blocks else "batch"}


def _check_shares(reader: Reader, layout: Layout) -> None:
    totals, place = [layout.total(s) for s in layout.sequences], layout.blocks or layout.batches
    if place is None or any(map(math.isnan, (*totals, layout.block_count))):
        return
    if layout.blocks and layout.blocks.count is None and len(set(totals)) > 1:
        counts = f"{listing(f'{total:,.0f}' for total in totals)} {layout.unit}"
        reader.report(Problem.UNEQUAL_PAIRS, place.span, counts=counts)
        return
    for index, total in enumerate(totals):
        if total % (layout.block_count * len(layout.starts)):
            reader.report(
                Problem.UNEVEN, place.span, **uneven(layout, index, total, layout.block_count)
            )
            return
    if layout.clustered:
        reader.within_limit(place.span, "Clusters", sum(totals), limits.CLUSTERS)


def _subclusters(reader: Reader, layout: Layout) -> Subclusters | None:
    clause = reader.one("subclusters")
    if clause is None:
        return None
    if not layout.clustered:
        reader.refuse(
            clause.span,
            "this trial has no clusters",
            "Remove it, or count `clusters` in the layout",
        )
        return None
    if "subclusters" not in clause.items:
        reader.missing(
            "subclusters", "The number of subclusters is not given", "it, as in `subclusters: N`"
        )
    returning = reader.item("subclusters", "returning")
    are_new = returning is not None and returning.name == "new each period" and layout.periods > 1
    if returning and are_new and reader.choice("sampling", "sampling", "").endswith("cohort"):
        reader.refuse(
            returning.span,
            "a cohort's people stay in their subcluster",
            "Remove it, or write `sampling: cross-sectional`",
        )
    return Subclusters(reader.optional("subclusters", "subclusters"), are_new)
