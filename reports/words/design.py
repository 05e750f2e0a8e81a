"""The layout: who is randomized to what, and when."""

import math
from collections.abc import Iterator
from itertools import groupby, pairwise
from operator import itemgetter

import numpy as np

from trialspec.compiler.ir.model import Model
from trialspec.core.choices import LENGTHS_OF_TIME, LayoutKind
from trialspec.core.messages import counted, listing
from trialspec.core.nouns import Noun
from trialspec.dsl.trial import Layout, Length, Sequence, Trial
from trialspec.planning.result import PowerResult
from trialspec.reports.numbers import number, percent

# A longer list is summarised: nobody reads it in a sentence.
LONGEST_LIST = 8


def quoted(name: str) -> str:
    return f"\u201c{name}\u201d"


def units(layout: Layout, count: float) -> str:
    return f"? {layout.noun.many}" if math.isnan(count) else layout.noun.counted(count)


def _is_crossover(layout: Layout) -> bool:
    """Whether some change of condition is made in both directions."""
    orders = ([cell.condition for cell in s.cells if cell] for s in layout.sequences)
    changes = {(a, b) for order in orders for a, b in pairwise(order) if a != b}
    return any((b, a) in changes for a, b in changes)


def _has_steps(layout: Layout) -> bool:
    """Whether every sequence takes up the intervention, and not all at once."""
    starts = {
        next((t for t, cell in enumerate(s.cells) if cell and cell.condition), None)
        for s in layout.sequences
    }
    return None not in starts and len(starts) > 1


def kind_of_trial(layout: Layout) -> str:
    randomized = "cluster randomized" if layout.clustered else "individually randomized"
    if layout.kind is LayoutKind.ARMS:
        return f"parallel {randomized} trial"
    if _is_crossover(layout):
        return f"{randomized} crossover trial"
    return (
        f"stepped wedge {randomized} trial"
        if layout.kind is LayoutKind.STEPS or _has_steps(layout)
        else f"{randomized} trial"
    )


def length_of(layout: Layout) -> Length | None:
    """Of a period, unless its noun says that already."""
    return None if layout.length == (1, layout.nouns.period) else layout.length


def _lasting(layout: Layout, periods: int) -> str:
    """The real time of so many periods, to follow their count."""
    length = length_of(layout)
    return f" ({Length(periods * length.amount, length.unit)})" if length else ""


def extent(layout: Layout) -> str:
    text, period = (
        counted(len(layout.sequences), layout.kind.removesuffix("s")),
        layout.nouns.period,
    )
    if layout.periods > 1:
        text += f" over {period.counted(layout.periods)}"
        if length := length_of(layout):
            text += f" of {length}{_lasting(layout, layout.periods)}"
    elif layout.length:
        text += f" over {layout.length}"
    elif period.one in LENGTHS_OF_TIME:
        text += f" over {period.counted(1)}"
    if layout.batches and layout.batches.count > 1:
        text += f", run in {layout.batches.count} batches"
        if layout.batches.is_timed:
            interval = layout.batches.interval
            text += f" that start {period.counted(interval)}{_lasting(layout, interval)} apart"
            if length := layout.length:
                text += f", for {Length(layout.duration * length.amount, length.unit)} in all"
    return text


def blocks(layout: Layout) -> str:
    if layout.blocks is None:
        return ""
    if layout.blocks.count is None:
        return counted(layout.block_count, "matched pair")
    return layout.nouns.block.counted(layout.block_count)


def allocation_sentence(trial: Trial) -> str:
    layout, nouns = trial.layout, trial.layout.nouns
    counts = [layout.total(sequence) for sequence in layout.sequences]
    group = layout.kind.removesuffix("s")
    within = f" within {blocks(layout)}" if layout.blocks else ""
    if any(alone := trial.single_people):
        person = Noun(*(f"unclustered {form}" for form in nouns.person))
        shares = (
            f"{(person if single else nouns.cluster).counted(count)} in {quoted(s.name)}"
            for s, count, single in zip(layout.sequences, counts, alone, strict=True)
        )
        return f"There are {listing(shares)}{within}, the first being the control."
    total = units(layout, sum(counts))
    if not layout.clustered and not trial.people.followed and layout.periods > 1:
        total += f" per {nouns.period.one}"
    if layout.kind is LayoutKind.ARMS:
        arms = (
            f"{number(n)} to {quoted(s.name)}"
            for n, s in zip(counts, layout.sequences, strict=True)
        )
        split = f"{listing(arms)}, the first being the control"
    elif len(set(counts)) == 1:
        split = f"{number(counts[0])} to each {group}"
    elif len(counts) <= LONGEST_LIST:
        split = f"{listing(map(number, counts))} to successive {group}s"
    else:
        split = f"between {number(min(counts))} and {number(max(counts))} to each {group}"
    if len(layout.starts) > 1:
        split += ", shared equally among the batches"
    return f"In all, {total} are randomized{within}: {split}."


def timing_sentences(result: PowerResult) -> Iterator[str]:
    layout = result.trial.layout
    timing, period = layout.timing, layout.nouns.period

    def periods(slot: str, kind: str) -> str:
        count = Noun(*(f"{kind} {form}" for form in period)).counted(timing[slot])
        return count + _lasting(layout, timing[slot])

    if layout.kind is LayoutKind.ARMS and layout.periods > 1:
        baseline = (
            f"{periods('baseline', 'baseline')}, with all under control, and "
            if timing["baseline"]
            else ""
        )
        yield f"The outcome is measured in {baseline}{periods('follow-up', 'follow-up')}."
    elif layout.kind is LayoutKind.STEPS:
        start = (
            f"After {periods('baseline', 'baseline')} under control"
            if timing["baseline"]
            else f"From the first {period.one}"
        )
        pace = period.one if timing["per step"] == 1 else period.counted(timing["per step"])
        text = f"{start}, one step crosses to the intervention every {pace}"
        text += _lasting(layout, timing["per step"])
        if timing["transition"]:
            text += f", through {periods('transition', 'unobserved transition')}"
        if timing["extra"]:
            text += f", and the trial runs for {periods('extra', 'extra')} at the end"
        yield f"{text}."
    elif layout.kind is LayoutKind.SEQUENCES:
        yield from _pattern_sentences(layout, result.model)


def _spells(layout: Layout, sequence: Sequence) -> Iterator[str]:
    period = layout.nouns.period
    for cell, run in groupby(enumerate(sequence.cells, 1), itemgetter(1)):
        first, *later = (t for t, _ in run)
        when = f"{period.many} {first} to {later[-1]}" if later else f"{period.one} {first}"
        if cell:
            yield f"{'partial ' if 0 < cell.dose < 1 else ''}{layout.conditions[cell.condition]} in {when}"


def _pattern_sentences(layout: Layout, model: Model) -> Iterator[str]:
    groups, periods = model.recruited, layout.nouns.period.many
    spells = {s.name: [*_spells(layout, s)] for s in layout.sequences[: LONGEST_LIST + 1]}
    if sum(map(len, spells.values())) <= LONGEST_LIST:
        orders = "; ".join(f"{quoted(name)} has {listing(each)}" for name, each in spells.items())
        yield f"Of the sequences, {orders}."
        if not model.observed.all():
            yield f"Other {periods} are not observed."
    elif layout.clustered and not groups.observed.all():
        every = groups.counts.sum() * layout.periods
        cells = layout.nouns.say("cluster-periods")
        yield f"Of the {number(every)} {cells}, {number(groups.cluster_periods[0])} are observed."
    doses = np.unique(model.schedule.dose)
    if len(partial := doses[(doses > 0) & (doses < 1)]):
        shares = listing(map(percent, partial), "or") if len(partial) <= LONGEST_LIST else "part"
        yield f"In some {periods} the intervention has only {shares} of its full effect."
