"""A condition's true effect over time, and what the analysis's columns hold of it."""

from typing import NamedTuple

import numpy as np

from trialspec.compiler.arrays import Array, Indices, Mask
from trialspec.compiler.estimand import times_under
from trialspec.compiler.ir.fixed import FixedEffects
from trialspec.compiler.ir.schedule import Schedule
from trialspec.core.choices import Course
from trialspec.dsl.trial import Layout


class TrueEffect(NamedTuple):
    # On the link scale, at times 0 to n. Time 0 is before the condition begins.
    by_time: Array  # (B, n + 1)
    # The time of each cell, and its dose of this condition.
    times: Indices  # (S, T)
    dose: Array  # (S, T)

    @classmethod
    def of(
        cls, layout: Layout, schedule: Schedule, condition: int, course: Course, stated: Array
    ) -> "TrueEffect":
        """`stated` holds the coefficient of each value that was written: (B, values)."""
        times = times_under(layout, schedule, course, condition)
        if course is Course.SLOPE:
            by_time = stated * np.arange(times.max() + 1)
        else:
            before = stated if course is Course.CONSTANT else np.zeros((len(stated), 1))
            by_time = np.hstack([before, stated])
        return cls(by_time, times, schedule.dose * (schedule.condition == condition))

    @property
    def average(self) -> Array:
        mean: Array = self.by_time[:, 1:].mean(axis=1)
        return mean

    @property
    def in_cells(self) -> Array:
        return self.dose * self.by_time[:, self.times]

    @property
    def whole(self) -> Array:
        """What a whole dose would add in each period, if its sequences keep step: (B, 1, T)."""
        return self.by_time[:, self.times.max(axis=0, keepdims=True)]

    def coefficient(self, fixed: FixedEffects, index: int, observed: Mask) -> Array:
        """The true value of a column: the effect's mean over that column's times, or its slope."""
        cells = fixed.own[..., index - fixed.common.shape[1]] * observed != 0
        times = np.unique(self.times[cells])
        x = times if fixed.columns[index].is_slope else np.ones(len(times))
        fitted: Array = self.by_time[:, times] @ (x / (x @ x))
        return fitted
