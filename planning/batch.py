"""Power for many scenarios of one trial, in chunks that stay in the processor's cache."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from trialspec.backends.native.formula.evaluate import evaluate
from trialspec.compiler.allocations import allocation_count
from trialspec.compiler.arrays import Array, reuse_freed_memory
from trialspec.compiler.ir.model import Model
from trialspec.compiler.lower import lower
from trialspec.compiler.scenarios import Scenarios
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.dsl.trial import ALLOCATION, Trial

Values = Mapping[str, Array]
# A key that no number has makes a batch of the trial alone, whose faults are recorded and not raised.
AS_WRITTEN: Values = {"": np.zeros(1)}
_CELLS_IN_A_CHUNK = 200_000


def subset(values: Values, which: slice | np.ndarray) -> dict[str, Array]:
    return {key: column[which] for key, column in values.items()}


class Batch:
    """`example` is any values of the keys that will vary; it shows how large the model is."""

    def __init__(self, trial: Trial, example: Values) -> None:
        self.trial = trial
        self._example = subset(example, slice(1))

    @cached_property
    def width(self) -> int:
        """The scenarios in one chunk."""
        return max(1, _CELLS_IN_A_CHUNK // lower(self.trial, Scenarios(self._example)).cells)

    def models(self, values: Values) -> Iterator[tuple[slice, Model]]:
        reuse_freed_memory()
        count = len(next(iter(values.values())))
        width = self.width if count > 1 else 1
        for start in range(0, count, width):
            chunk = slice(start, start + width)
            yield chunk, lower(self.trial, Scenarios(subset(values, chunk)))

    @property
    def allocations(self) -> int:
        """How many models stand behind one scenario."""
        return allocation_count(self.trial) if self.trial.people.in_random_order else 1

    def each_allocation(self, values: Values, tests: Sequence[int], count: int) -> Array:
        """(scenarios, allocations, tests)"""
        numbers = np.tile(np.arange(1.0, count + 1), len(next(iter(values.values()))))
        spread = {key: column.repeat(count) for key, column in values.items()} | {
            ALLOCATION: numbers
        }
        return Batch(self.trial, spread)._powers(spread, tests).reshape(-1, count, len(tests))

    def _powers(self, values: Values, tests: Sequence[int]) -> Array:
        powers = np.empty((len(next(iter(values.values()))), len(tests)))
        for chunk, model in self.models(values):
            for column, answers in enumerate(evaluate(model, [model.hypotheses[n] for n in tests])):
                powers[chunk, column] = np.where(model.faults.failed, np.nan, answers.power)
        return powers

    def powers(self, values: Values, tests: Sequence[int]) -> Array:
        """A column for each test, with NaN where a scenario is invalid."""
        if self.allocations == 1:
            return self._powers(values, tests)
        rows = range(len(next(iter(values.values()))))
        each = (
            self.each_allocation(subset(values, slice(n, n + 1)), tests, self.allocations)
            for n in rows
        )
        return np.array([powers.mean(axis=(0, 1)) for powers in each]).reshape(-1, len(tests))

    def power(self, values: Values) -> Array:
        """Of the weakest of the tests that must reach the target."""
        weakest: Array = self.powers(values, self.trial.targeted).min(axis=1)
        return weakest

    def fault(self, values: Values) -> Diagnostic | None:
        """Why a single scenario is invalid."""
        model = lower(self.trial, Scenarios(values))
        evaluate(model, model.hypotheses[:1])
        return model.faults.reason(0) if model.faults.failed[0] else None


def targeted_power(trial: Trial) -> float:
    """Of the weakest test that must reach the target, without warnings. NaN if there is none."""
    try:
        return float(Batch(trial, AS_WRITTEN).power(AS_WRITTEN)[0])
    except SpecError:
        return np.nan
