"""A planned trial with more or fewer clusters, of another size, in the planned proportions."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trialspec.compiler.arrays import Array
from trialspec.compiler.scenarios import Scenarios
from trialspec.core import limits
from trialspec.dsl.trial import UNKNOWN, Layout, Number, People, Sequence, Trial
from trialspec.planning.answer import is_enough
from trialspec.planning.batch import Batch
from trialspec.planning.result import PowerResult
from trialspec.planning.solve.search import Search
from trialspec.planning.solve.unknown import count_step, most_clusters
from trialspec.planning.standard import standard
from trialspec.planning.sweep.default_sweep import is_slow, points_of
from trialspec.planning.sweep.sensitivity import around, of_the_clustering

if TYPE_CHECKING:
    from trialspec.planning.simulate.around import Around

_COUNT, _SIZE = "count", "size"
_SIMULATED_POINTS = 6
# The sizes run between these multiples of the planned one.
_SMALLEST, _LARGEST = 1 / 3, 3
# A trial that needs more than this many times its clusters is not followed so far.
_FARTHEST = 10


class Line(NamedTuple):
    # Of the correlation that tells the lines apart.
    value: float
    x: Array
    y: Array
    # In place of that: the outcome, where it is one of several.
    outcome: str = ""


class Curves(NamedTuple):
    """The first line has the planned correlation, whose key is empty if there is none."""

    key: str
    lines: list[Line]
    planned: tuple[float, float]


def _whole_share(ratio: float, step: float, largest: Array) -> Array:
    share: Array = np.ceil(np.round(ratio * largest / step, 9)) * step
    return share


def _real(trial: Trial, layout: Layout) -> Iterator[Sequence]:
    """The sequences, without an arm of single people."""
    return compress(layout.sequences, (not is_alone for is_alone in trial.single_people))


def adds_blocks(result: PowerResult) -> bool:
    """Whether more clusters come as more blocks, each with its own share of every sequence."""
    layout, asked = result.trial.layout, result.solved and result.solved.quantity
    has_own_shares = (
        layout.blocks and layout.blocks.count and all(s.per_block for s in layout.sequences)
    )
    return bool(has_own_shares and asked != layout.unit)


def _with_one_count(result: PowerResult, layout: Layout) -> tuple[Layout, Number]:
    """One number then moves all: the blocks, or else the largest count of real clusters."""
    if layout.blocks and adds_blocks(result):
        count = Number(layout.block_count, layout.span, (_COUNT,))
        return replace(layout, blocks=replace(layout.blocks, count=count)), count
    count = Number(max(s.units.value for s in _real(result.trial, layout)), layout.span, (_COUNT,))
    alike = replace(layout, sequences=tuple(replace(s, units=count) for s in layout.sequences))
    step, sequences = int(count_step(alike, Scenarios(), _COUNT)[0]), []
    for each in layout.sequences:
        ratio, own_step = each.units.value / count.value, math.gcd(step, int(each.units.value))
        share = partial(_whole_share, ratio, own_step)
        units = Number.derived(share, each.span, count, keys=(_COUNT,))
        sequences.append(replace(each, units=units, rows=()))
    return replace(layout, sequences=tuple(sequences)), count


def _size_in_proportion(ratio: float, largest: Array) -> Array:
    size: Array = np.maximum(1.0, ratio * largest)
    return size


def _with_one_size(trial: Trial) -> tuple[People, float]:
    """The largest size then moves all. A total no longer holds, and people who are alone stay so."""
    stated = [size for size in trial.people.sizes if isinstance(size, Number)]
    largest = Number(max(size.value for size in stated), trial.people.span, (_SIZE,))
    sizes = tuple(
        Number(1, size.span)
        if is_alone
        else Number.derived(
            partial(_size_in_proportion, size.value / largest.value), size.span, largest
        )
        for size, is_alone in zip(stated, trial.single_people, strict=True)
    )
    return replace(trial.people, sizes=sizes, basis=None), largest.value


class Resizable:
    """A count is the value of the `?` that gave every sequence's, or else of `_with_one_count`."""

    def __init__(self, result: PowerResult) -> None:
        self.result, self.simulated = result, around(result)
        trial, self.size = standard(result.trial), 1.0
        layout, people = trial.layout, trial.people
        if result.solved and all(UNKNOWN in each.units.keys for each in layout.sequences):
            self.key, self.count = UNKNOWN, result.solved.value
        else:
            layout, count = _with_one_count(result, layout)
            self.key, self.count = _COUNT, count.value
        self.is_solved = self.key == UNKNOWN or bool(
            result.solved and result.solved.quantity == "blocks" and adds_blocks(result)
        )
        if layout.clustered:
            people, self.size = _with_one_size(trial)
        self.trial = replace(trial, layout=layout, people=people)
        self.step = count_step(layout, Scenarios(), self.key)
        self.most = most_clusters(layout, self.key) if layout.clustered else limits.PEOPLE

    def at(self, count: float, size: float) -> Trial:
        scenario = Scenarios({self.key: np.array([count]), _SIZE: np.array([size])})
        people = self.trial.people
        sizes = (
            Number(float(scenario.of(each)[0]), each.span) if isinstance(each, Number) else each
            for each in people.sizes
        )
        layout = self.trial.layout.at(lambda number: float(scenario.of(number)[0]))
        return replace(self.trial, layout=layout, people=replace(people, sizes=tuple(sizes)))

    def _randomized(self, counts: Array) -> Array:
        """The clusters in all, without single people beside them. NaN stays NaN."""

        def total(count: float) -> float:
            layout = self.at(count, self.size).layout
            return sum(map(layout.total, _real(self.result.trial, layout)))

        return np.array([count if math.isnan(count) else total(count) for count in counts.tolist()])

    def _least(self, others: dict[str, Array], target: float) -> Array:
        batch = Batch(self.trial, {**others, self.key: np.array([self.count])})
        targets = np.full(len(others[_SIZE]), target)
        return Search(batch, self.key, others, targets, is_rough=True).least_count(
            self.most, self.step
        )

    def _correlations(self) -> tuple[str, list[float]]:
        if self.simulated or is_slow(self.result):
            return "", [math.nan]
        others = of_the_clustering(self.result)
        if not others:
            return "", [math.nan]
        return others[0].key, [others[0].planned, *(each.value for each in others)]

    @property
    def _points(self) -> int:
        return _SIMULATED_POINTS if self.simulated else points_of(self.result)

    def _counts(self) -> Array:
        """Up to twice the planned count, and past any that reaches the target."""
        step, target = float(self.step[0]), self.trial.target.value
        top = max(2 * self.count, self.count + 4 * step)
        if not is_enough(self.result):
            (needed,) = self._least({_SIZE: np.array([self.size])}, target)
            top = max(top, 1.25 * needed) if needed < _FARTHEST * self.count else top
        spread = np.linspace(0, min(top, self.most), self._points + 1)[1:]
        return np.unique(np.append(np.maximum(spread // step, 1) * step, self.count))

    def power_by_clusters(self) -> Curves:
        counts, (key, values), plan = self._counts(), self._correlations(), self.result
        x, lines = self._randomized(counts), []
        for value in values:
            if simulated := self.simulated:
                powers = np.array([self._power_by_simulation(simulated, n) for n in counts])
            else:
                scenarios = {self.key: counts, key: np.full(len(counts), value)}
                powers = Batch(self.trial, scenarios).figure(scenarios)
            lines.append(Line(value, x, powers))
        if self.trial.primaries[1:] and not (self.simulated or self.trial.is_for_precision):
            scenarios = {self.key: counts}
            lines += [
                Line(math.nan, x, each.power(scenarios), each.trial.outcome.name)
                for each in Batch(self.trial, scenarios).outcomes
                if each.trial.truth.is_stated
            ]
        return Curves(key, lines, (x[counts == self.count][0], plan.figure))

    def _power_by_simulation(self, simulated: "Around", count: float) -> float:
        if count == self.count:
            return self.result.targeted.power
        return simulated.power(self.at(count, self.size))

    def _count_by_simulation(self, simulated: "Around", size: float) -> float:
        if size == self.size and self.is_solved:
            return self.count
        return simulated.needed(
            self.trial.target.value,
            lambda target: float(self._least({_SIZE: np.array([size])}, target)[0]),
            lambda count: self.at(count, size),
        )

    def clusters_by_size(self) -> Curves:
        spread = self.size * np.geomspace(_SMALLEST, _LARGEST, self._points)
        sizes = np.unique(np.append(spread.round().clip(1, limits.SIZE), self.size))
        (key, values), lines = self._correlations(), []
        for value in values:
            if simulated := self.simulated:
                counts = np.array([self._count_by_simulation(simulated, n) for n in sizes])
            else:
                others = {_SIZE: sizes, key: np.full(len(sizes), value)}
                counts = self._least(others, self.trial.target.value)
            lines.append(Line(value, sizes, self._randomized(counts)))
        return Curves(key, lines, (self.size, self._randomized(np.array([self.count]))[0]))
