"""The columns of X that stand for the effects, and which of them are tested."""

import numpy as np

from trialspec.compiler.arrays import Indices, Mask
from trialspec.compiler.ir.fixed import Column, Role
from trialspec.compiler.ir.schedule import Schedule
from trialspec.core.choices import Course
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Problem, runs_of
from trialspec.dsl.trial import LAST, Estimand, Layout, Trial, exposures


def times_of(layout: Layout, schedule: Schedule, course: Course) -> Indices:
    """How far along that course each cell is, from 1, and 0 under control: (S, T)."""
    if course is Course.CONSTANT:
        return np.minimum(schedule.condition, 1)
    times = [exposures(s.cells, with_gap=course is Course.SLOPE) for s in layout.sequences]
    return np.array(times)[schedule.stated]


def times_under(layout: Layout, schedule: Schedule, course: Course, condition: int) -> Indices:
    """As `times_of`, and 0 under every other condition."""
    return np.where(schedule.condition == condition, times_of(layout, schedule, course), 0)


def effect_columns(trial: Trial, schedule: Schedule, observed: Mask) -> list[Column]:
    columns = []
    for condition, name in enumerate(trial.layout.conditions[1:], 1):
        course = trial.fitted_course(condition)
        if course is Course.BY_EXPOSURE:
            columns += _by_exposure(trial, schedule, observed, condition)
        elif course is Course.SLOPE:
            columns.append(Column(f"effect {name}, slope", Role.EFFECT, condition, is_slope=True))
        else:
            columns.append(Column(f"effect {name}", Role.EFFECT, condition))
    return columns


def _by_exposure(trial: Trial, schedule: Schedule, observed: Mask, condition: int) -> list[Column]:
    name, estimand = trial.layout.conditions[condition], trial.analysis.estimand
    if estimand is None:
        fitted = tested = [*range(1, len(trial.truth.effects[condition - 1].values) + 1)]
    else:
        times = times_of(trial.layout, schedule, Course.BY_EXPOSURE) * observed
        tested = _chosen(estimand, np.unique(times[times > 0]).tolist())
        own = np.unique(times[observed & (schedule.condition == condition)]).tolist()
        if own and (estimand.first, estimand.last) == (1, LAST):
            tested = own
        # Otherwise all conditions are compared at the same times. One that lacks any is refused later.
        fitted = sorted({*own, *tested})
        if times.max() <= 1:
            return [Column(f"effect {name}", Role.EFFECT, condition)]
    return [
        Column(f"effect {name}, exposure {n}", Role.EFFECT, condition, n, is_tested=n in tested)
        for n in fitted
    ]


def _chosen(estimand: Estimand, observed: list[int]) -> list[int]:
    """Of the exposure times that anyone has. Follow-ups are those, numbered without gaps."""
    numbers = [*range(1, len(observed) + 1)] if estimand.of_follow_ups else observed
    if not numbers:
        return []
    first, last = (numbers[-1] if n == LAST else n for n in (estimand.first, estimand.last))
    if estimand.last != LAST and (lacking := {first, last} - {*numbers}):
        word = "follow-up" if estimand.of_follow_ups else "exposure"
        times = f"{word}s {runs_of(numbers)}" if numbers[1:] else f"only {word} {numbers[0]}"
        facts = {"what": f"{word} {max(lacking)}", "times": times, "last": f"at last {word}"}
        raise SpecError(Problem.NO_SUCH_TIME.at(estimand.span, **facts))
    return [time for time, n in zip(observed, numbers, strict=True) if first <= n <= last]
