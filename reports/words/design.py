"""The layout: who is randomized to what, and when."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from trialspec.compiler.ir.model import Model
from trialspec.core.choices import LENGTHS_OF_TIME, LayoutKind
from trialspec.core.messages import counted, listing
from trialspec.core.nouns import Noun, Nouns
from trialspec.dsl.checks.estimand import follow_ups
from trialspec.dsl.trial import Cell, Layout, Length, Trial
from trialspec.reports.numbers import number, percent

# A longer list is summarised: nobody reads it in a sentence.
LONGEST_LIST = 8
_LONGEST_PATTERN = 12


def quoted(name: str) -> str:
    return f"\u201c{name}\u201d"


def units(layout: Layout, count: float) -> str:
    return f"? {layout.noun.many}" if math.isnan(count) else layout.noun.counted(count)


def _is_parallel(layout: Layout) -> bool:
    """Whether some sequences stay in control, and the others start together and stay as they start."""
    has_control = any(not any(c and c.condition for c in s.cells) for s in layout.sequences)
    return has_control and bool(follow_ups(layout))


def _has_steps(layout: Layout) -> bool:
    """Whether every sequence takes up the intervention, and not all at once."""
    starts = {
        next((t for t, cell in enumerate(s.cells) if cell and cell.condition), None)
        for s in layout.sequences
    }
    return None not in starts and len(starts) > 1


def shape(layout: Layout) -> str:
    """Nothing for a layout that has no name."""
    if layout.kind is LayoutKind.ARMS or (
        layout.kind is LayoutKind.SEQUENCES and _is_parallel(layout)
    ):
        return "parallel"
    if layout.is_crossover:
        return "crossover"
    return "stepped wedge" if layout.kind is LayoutKind.STEPS or _has_steps(layout) else ""


def kind_of_trial(layout: Layout) -> str:
    randomized = "cluster randomized" if layout.clustered else "individually randomized"
    if shape(layout) == "crossover":
        return f"{randomized} crossover trial"
    return f"{shape(layout)} {randomized} trial".lstrip()


def length_of(layout: Layout) -> Length | None:
    """Of a period, unless its noun says that already."""
    return None if layout.length == (1, layout.nouns.period) else layout.length


def _lasting(layout: Layout, periods: int) -> str:
    """The real time of so many periods, to follow their count."""
    length = length_of(layout)
    return f" ({Length(periods * length.amount, length.unit)})" if length else ""


def duration(layout: Layout) -> str:
    """Of one batch. Nothing for one period of no stated length."""
    period = layout.nouns.period
    if layout.periods > 1:
        length = length_of(layout)
        each = f" of {length}{_lasting(layout, layout.periods)}" if length else ""
        return period.counted(layout.periods) + each
    if layout.length:
        return str(layout.length)
    return period.counted(1) if period.one in LENGTHS_OF_TIME else ""


def batches(layout: Layout) -> str:
    if not layout.batches or layout.batches.count == 1:
        return ""
    text = f"{layout.batches.count} batches"
    if layout.batches.is_timed:
        interval = layout.batches.interval
        text += (
            f" that start {layout.nouns.period.counted(interval)}{_lasting(layout, interval)} apart"
        )
        if length := layout.length:
            text += f", for {Length(layout.duration * length.amount, length.unit)} in all"
    return text


def extent(layout: Layout) -> str:
    text = counted(len(layout.sequences), layout.kind.removesuffix("s"))
    text += f" over {duration(layout)}" if duration(layout) else ""
    return f"{text}, run in {batches(layout)}" if batches(layout) else text


def block_noun(layout: Layout) -> Noun:
    return (
        Noun("pair", "pairs") if layout.blocks and not layout.blocks.count else layout.nouns.block
    )


def blocks(layout: Layout) -> str:
    if layout.blocks is None:
        return ""
    if layout.blocks.count is None:
        return counted(layout.block_count, "matched pair")
    return layout.nouns.block.counted(layout.block_count)


def _to_each_arm(layout: Layout) -> str:
    return listing(f"{number(layout.total(s))} to {quoted(s.name)}" for s in layout.sequences)


def split(layout: Layout) -> str:
    """How those who are randomized are shared out."""
    counts = [layout.total(sequence) for sequence in layout.sequences]
    group, groups = layout.kind.removesuffix("s"), f"{len(counts)} {layout.kind}"
    if len(counts) == 1:
        return f"all in one {group}"
    if len(set(counts)) == 1:
        is_usual = layout.kind is LayoutKind.ARMS and len(counts) == 2
        return f"{number(counts[0])} to each {group if is_usual else f'of {groups}'}"
    if len(counts) > LONGEST_LIST:
        return f"between {number(min(counts))} and {number(max(counts))} to each of {groups}"
    if layout.kind is LayoutKind.ARMS:
        return _to_each_arm(layout)
    return f"with {listing(map(number, counts))} in its {groups}"


def allocation(trial: Trial) -> str:
    layout, nouns = trial.layout, trial.layout.nouns
    is_arms = layout.kind is LayoutKind.ARMS
    text = _to_each_arm(layout) if is_arms else split(layout)
    if any(alone := trial.single_people):
        person = Noun(*(f"unclustered {form}" for form in nouns.person))
        text = listing(
            f"{(person if single else nouns.cluster).counted(layout.total(s))} in {quoted(s.name)}"
            for s, single in zip(layout.sequences, alone, strict=True)
        )
    else:
        is_afresh = not layout.clustered and not trial.people.followed and layout.periods > 1
        whom = units(layout, layout.units) + (f" per {nouns.period.one}" if is_afresh else "")
        text = f"{whom}, {text}"
    text += f", within {blocks(layout)}" if layout.blocks else ""
    text += ", shared equally among the batches" if len(layout.starts) > 1 else ""
    return f"{text}; {quoted(layout.conditions[0])} is the control" if is_arms else text


def periods_of(layout: Layout, stage: str, name: str, *, with_time: bool = True) -> str:
    count = layout.timing[stage]
    text = Noun(*(f"{name} {form}" for form in layout.nouns.period)).counted(count)
    return text + _lasting(layout, count) if with_time else text


def visits(layout: Layout) -> str:
    """Nothing unless arms have one baseline, and periods with no name or length."""
    is_plain = layout.length is None and layout.nouns.period == Nouns().period
    if layout.kind is not LayoutKind.ARMS or layout.timing["baseline"] != 1 or not is_plain:
        return ""
    later = layout.timing["follow-up"]
    return f"at baseline and {'follow-up' if later == 1 else f'{later} follow-ups'}"


def schedule(layout: Layout) -> str:
    """Of arms or steps. Nothing for sequences, whose patterns say it."""
    timing, period, periods = layout.timing, layout.nouns.period, partial(periods_of, layout)
    if when := visits(layout):
        return f"the outcome is measured {when}"
    if layout.kind is LayoutKind.ARMS and layout.periods > 1:
        baseline = f"{periods('baseline', 'baseline')} and " if timing["baseline"] else ""
        return f"the outcome is measured in {baseline}{periods('follow-up', 'follow-up')}"
    if layout.kind is not LayoutKind.STEPS:
        return ""
    start = (
        f"after {periods('baseline', 'baseline')}"
        if timing["baseline"]
        else f"from the first {period.one}"
    )
    pace = period.one if timing["per step"] == 1 else period.counted(timing["per step"])
    text = f"{start}, one step crosses to the intervention every {pace}"
    text += _lasting(layout, timing["per step"])
    if timing["transition"]:
        text += f", through {periods('transition', 'unobserved transition')}"
    if timing["extra"]:
        text += f", with {periods('extra', 'extra')} at the end"
    return text


def _letter(cell: Cell | None) -> str:
    if cell is None:
        return "x"
    return "p" if 0 < cell.dose < 1 else str(cell.condition)


def patterns(layout: Layout) -> str:
    """The sequences, where they are few and short enough to be read in a sentence."""
    cells = {cell for sequence in layout.sequences for cell in sequence.cells}
    doses = sorted({cell.dose for cell in cells if cell and 0 < cell.dose < 1})
    is_long = max(len(layout.sequences), len(layout.conditions)) > LONGEST_LIST
    # One letter cannot tell partial effects apart.
    is_unclear = doses[1:] or (doses and layout.conditions[2:])
    if is_long or is_unclear or layout.periods > _LONGEST_PATTERN:
        return ""
    names = ("control", "the intervention")
    is_usual = layout.conditions == ("control", "intervention")
    key = [
        f"{n} {name}"
        for n, name in enumerate(names if is_usual else map(quoted, layout.conditions))
    ]
    key += [f"p {percent(dose)} of its effect" for dose in doses]
    key += ["x not observed"] if None in cells else []
    key[0] = key[0].replace(" ", " is ", 1)
    each = ["".join(map(_letter, sequence.cells)) for sequence in layout.sequences]
    if len(each) == 2 and not layout.sequences[0].rows:
        each = [
            f"{text} ({quoted(s.name)})" for text, s in zip(each, layout.sequences, strict=True)
        ]
    return f"the {'sequences are' if each[1:] else 'sequence is'} {listing(each)}, where {listing(key)}"


def gaps(layout: Layout, model: Model) -> Iterator[str]:
    """What a reader must know of sequences that cannot be spelt out."""
    groups = model.recruited
    if layout.clustered and not groups.observed.all():
        every = groups.counts.sum() * layout.periods
        cells = layout.nouns.say("cluster-periods")
        yield f"{number(groups.cluster_periods[0])} of the {number(every)} {cells} are observed"
    doses = np.unique(model.schedule.dose)
    if len(parts := doses[(doses > 0) & (doses < 1)]):
        shares = listing(map(percent, parts), "or") if len(parts) <= LONGEST_LIST else "part"
        yield f"in some {layout.nouns.period.many} the intervention has only {shares} of its full effect"
