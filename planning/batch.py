"""Power for many scenarios of one trial, in chunks that stay in the processor's cache."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from trialspec.backends.native.decisions.joint import joint_power
from trialspec.backends.native.decisions.looks import monitored
from trialspec.backends.native.formula.evaluate import Answers, evaluate
from trialspec.compiler.allocations import allocation_count
from trialspec.compiler.arrays import Array, reuse_freed_memory
from trialspec.compiler.ir.model import Model
from trialspec.compiler.lower import lower
from trialspec.compiler.scenarios import Scenarios
from trialspec.compiler.study import looks_of, lower_study
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.dsl.trial import ALLOCATION, Trial
from trialspec.planning.precision import as_reported, widest_allowed

Values = Mapping[str, Array]
# A key that no number has makes a batch of the trial alone, whose faults are recorded and not raised.
AS_WRITTEN: Values = {"": np.zeros(1)}
_CELLS_IN_A_CHUNK, _CELLS_OF_AN_OUTCOME = 200_000, 20


def subset(values: Values, which: slice | np.ndarray) -> dict[str, Array]:
    return {key: column[which] for key, column in values.items()}


def _count(values: Values) -> int:
    return len(next(iter(values.values())))


def _allocated(values: Values, count: int) -> Values:
    """Each scenario in each of so many allocations."""
    numbers = np.tile(np.arange(1.0, count + 1), _count(values))
    return {key: column.repeat(count) for key, column in values.items()} | {ALLOCATION: numbers}


class Batch:
    """`example` is any values of the keys that will vary; it shows how large the model is."""

    def __init__(self, trial: Trial, example: Values) -> None:
        self.trial = trial
        self._example = subset(example, slice(1))

    @cached_property
    def outcomes(self) -> list["Batch"]:
        """The primary ones. A trial of one outcome is its own."""
        if not self.trial.outcomes:
            return [self]
        return [Batch(each, self._example) for each in self.trial.primaries]

    @cached_property
    def width(self) -> int:
        """The scenarios in one chunk."""
        model = lower(self.trial, Scenarios(self._example))
        cells = model.cells
        if self.trial.rule.is_joint:
            # Each cluster has a set of people for each period, and each outcome multiplies the nodes.
            cells = max(cells * model.schedule.periods, _CELLS_OF_AN_OUTCOME ** len(self.outcomes))
        return max(1, _CELLS_IN_A_CHUNK // cells)

    def _chunks(self, values: Values) -> Iterator[slice]:
        reuse_freed_memory()
        count = _count(values)
        width = self.width if count > 1 else 1
        return (slice(start, start + width) for start in range(0, count, width))

    def models(self, values: Values) -> Iterator[tuple[slice, Model]]:
        for chunk in self._chunks(values):
            yield chunk, lower(self.trial, Scenarios(subset(values, chunk)))

    @property
    def allocations(self) -> int:
        """How many models stand behind one scenario."""
        return allocation_count(self.trial) if self.trial.people.in_random_order else 1

    def each_allocation(self, values: Values, tests: Sequence[int], count: int) -> Array:
        """(scenarios, allocations, tests)"""
        spread = _allocated(values, count)
        return Batch(self.trial, spread)._powers(spread, tests).reshape(-1, count, len(tests))

    def _mean(
        self, figures: Callable[["Batch", Values], Array], values: Values, columns: int
    ) -> Array:
        """Over the allocations, if the sizes are in random order."""
        if self.allocations == 1:
            return figures(self, values)
        rows = (subset(values, slice(n, n + 1)) for n in range(_count(values)))
        spreads = (_allocated(row, self.allocations) for row in rows)
        means = [figures(Batch(self.trial, each), each).mean(axis=0) for each in spreads]
        return np.array(means).reshape(-1, columns)

    def answers(self, model: Model, values: Values, tests: Sequence[int]) -> list[Answers]:
        """Of the model of these values. With looks, a power is the chance of rejecting at any."""
        found = evaluate(model, [model.hypotheses[n] for n in tests])
        if looks := looks_of(self.trial, Scenarios(values)):
            return [each._replace(power=monitored(model, looks, each).power) for each in found]
        return found

    def _powers(self, values: Values, tests: Sequence[int]) -> Array:
        powers = np.empty((_count(values), len(tests)))
        for chunk, model in self.models(values):
            for column, answers in enumerate(self.answers(model, subset(values, chunk), tests)):
                powers[chunk, column] = np.where(model.faults.failed, np.nan, answers.power)
        return powers

    def powers(self, values: Values, tests: Sequence[int]) -> Array:
        """A column for each test, with NaN where a scenario is invalid."""
        return self._mean(lambda batch, own: batch._powers(own, tests), values, len(tests))

    def _joint_powers(self, values: Values) -> Array:
        powers = np.empty((_count(values), 1))
        for chunk in self._chunks(values):
            study = lower_study(self.trial, subset(values, chunk), self.trial.primaries)
            answers = [evaluate(each.model, [each.test])[0] for each in study.primaries]
            powers[chunk, 0] = joint_power(study, answers)[0]
        return powers

    def power(self, values: Values) -> Array:
        """That which must reach the target: the joint chance, or else the weakest test's."""
        if self.trial.rule.is_joint:
            return self._mean(Batch._joint_powers, values, 1)[:, 0]
        deciding = [each for each in self.outcomes if each.trial.needs_power] or self.outcomes
        tests = [each.powers(values, each.trial.targeted) for each in deciding]
        weakest: Array = np.hstack(tests).min(axis=1)
        return weakest

    def _half_widths(self, values: Values) -> Array:
        widths = np.empty((_count(values), len(self.trial.interval_tests)))
        for chunk, model in self.models(values):
            tests = [model.hypotheses[n] for n in self.trial.interval_tests]
            for column, answers in enumerate(evaluate(model, tests)):
                own = answers.half_width(tests[column])
                widths[chunk, column] = np.where(model.faults.failed, np.nan, own)
        return as_reported(self.trial, widths)

    def half_width(self, values: Values) -> Array:
        """Of the trial's own outcome, and of its widest comparison."""
        widths = self._mean(Batch._half_widths, values, len(self.trial.interval_tests))
        widest: Array = widths.max(axis=1)
        return widest

    def figure(self, values: Values) -> Array:
        """What the trial is judged by."""
        return self.half_width(values) if self.trial.is_for_precision else self.power(values)

    def attained(self, values: Values) -> Array:
        """What a search compares with the target power. Too wide an interval counts as -1."""
        found = np.ones(_count(values)) if self.trial.is_for_precision else self.power(values)
        for each in (each for each in self.outcomes if each.trial.half_width):
            excess = each.half_width(values) - widest_allowed(each.trial, Scenarios(values))
            found = np.where(np.isnan(excess), np.nan, np.where(excess > 0, -1, found))
        return found

    def fault(self, values: Values) -> Diagnostic | None:
        """Why a single scenario is invalid."""
        study = lower_study(self.trial, values, self.trial.primaries)
        for each, member in zip(self.outcomes, study.primaries, strict=True):
            each.answers(member.model, values, [0])
            if member.model.faults.failed[0]:
                return member.model.faults.reason(0)
        return None


def _as_written(trial: Trial, figure: Callable[[Batch, Values], Array]) -> float:
    """Without warnings. NaN if there is none."""
    try:
        return float(figure(Batch(trial, AS_WRITTEN), AS_WRITTEN)[0])
    except SpecError:
        return np.nan


def targeted_power(trial: Trial) -> float:
    """Of the weakest test that must reach the target."""
    return _as_written(trial, Batch.power)


def targeted_half_width(trial: Trial) -> float:
    """Of the widest interval that must reach the target."""
    return _as_written(trial, Batch.half_width)


def targeted_figure(trial: Trial) -> float:
    """That power, or the half-width of a trial that is sized by precision."""
    return _as_written(trial, Batch.figure)
