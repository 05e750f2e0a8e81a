"""Find the least value of one number that reaches a target power, for many scenarios at once.

Power need not rise steadily: Satterthwaite's degrees of freedom can fall as clusters grow, and a
Wald test fades at extreme odds ratios. So a search climbs a ladder from below before it bisects.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trialspec.compiler.arrays import Array, Indices, Mask
from trialspec.planning.batch import Batch, Values, subset

Stops = Callable[[Indices, Array], Mask]
_BISECTIONS = 48


@dataclass(frozen=True)
class Search:
    batch: Batch
    key: str
    others: Values
    targets: Array
    # For a figure's many solutions: a coarse ladder, climbed a rung at a time.
    is_rough: bool = False

    def power(self, scenarios: Indices, values: Array) -> Array:
        return self.batch.attained({**subset(self.others, scenarios), self.key: values})

    @property
    def _can_be_thorough(self) -> bool:
        return self._at_once >= 50 * len(self.targets)

    @property
    def _at_once(self) -> int:
        return 1 if self.is_rough else self.batch.width // self.batch.allocations

    def least_count(self, most: int | Array, step: Array) -> Array:
        """The least multiple of each scenario's `step`. NaN where none up to `most` is enough."""
        step = np.broadcast_to(step, len(self.targets))
        tops = np.maximum(1, most // step)
        growth, top = 1.01 if self._can_be_thorough else 1.5, tops.max()
        rungs = np.unique(
            np.minimum(growth ** np.arange(np.log(top) / np.log(growth) + 1), top).round()
        )

        def reaches(scenarios: Indices, multiples: Array) -> Mask:
            counts = np.minimum(multiples, tops[scenarios]) * step[scenarios]
            return self.power(scenarios, counts) >= self.targets[scenarios]

        low, high = self._bracket(rungs, reaches)
        while len(wide := np.flatnonzero(high - low > 1)):
            _halve(low, high, wide, (low + high)[wide] // 2, reaches)
        return high * step

    def least_effect(self, as_effect: Callable[[Indices, Array], Array]) -> Array:
        """`as_effect` turns a distance from no effect into the number that the trial states."""
        continuous = self.batch.trial.outcome.is_continuous
        growth = 16 if continuous else 1.1 if self._can_be_thorough else 2
        rungs = np.exp(np.arange(-70 if continuous else -35, 70, np.log(growth)))

        # An effect that is too large to be possible ends the search too, at its edge.
        def stops(scenarios: Indices, distances: Array) -> Mask:
            return ~(
                self.power(scenarios, as_effect(scenarios, distances)) < self.targets[scenarios]
            )

        with np.errstate(over="ignore"):
            low, high = self._bracket(np.append(0.0, rungs), stops)
            found = np.flatnonzero(~np.isnan(high))
            for _ in range(_BISECTIONS):
                _halve(low, high, found, (low + high)[found] / 2, stops)
            effects = as_effect(np.arange(len(high)), high)
        reached = self.power(np.arange(len(high)), effects) >= self.targets
        return np.where(reached, effects, np.nan)

    def _bracket(self, rungs: Array, stops: Stops) -> tuple[Array, Array]:
        """The first rung that stops each scenario, and the rung before it."""
        low, high = np.zeros(len(self.targets)), np.full(len(self.targets), np.nan)
        before = np.append(0.0, rungs)
        climbing, start = np.arange(len(high)), 0
        while len(climbing) and start < len(rungs):
            tried = rungs[start : start + max(1, self._at_once // len(climbing))]
            stopped = stops(np.repeat(climbing, len(tried)), np.tile(tried, len(climbing)))
            stopped = stopped.reshape(len(climbing), -1)
            done, rung = stopped.any(axis=1), start + stopped.argmax(axis=1)
            low[climbing[done]], high[climbing[done]] = before[rung[done]], rungs[rung[done]]
            climbing, start = climbing[~done], start + len(tried)
        return low, high


def _halve(low: Array, high: Array, scenarios: Indices, middle: Array, stops: Stops) -> None:
    stopped = stops(scenarios, middle)
    high[scenarios[stopped]] = middle[stopped]
    low[scenarios[~stopped]] = middle[~stopped]


def least_whole(reaches: Callable[[int], bool], start: int, most: int) -> int | None:
    """For a power that rises steadily and is costly: strides out from `start`, and then bisects."""
    low, high, stride = start, start, 1
    if reaches(start):
        while (low := max(0, high - stride)) and reaches(low):
            high, stride = low, 2 * stride
    else:
        while not reaches(high := min(most, low + stride)):
            if high == most:
                return None
            low, stride = high, 2 * stride
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if reaches(middle) else (middle, high)
    return high
