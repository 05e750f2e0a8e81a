"""Lower a layout and its analysis to fixed effects, and refuse what cannot be estimated."""

from functools import cache, partial

import numpy as np

from trialspec.compiler.arrays import Array, Indices
from trialspec.compiler.estimand import effect_columns, times_of
from trialspec.compiler.ir.counting import observed_gram
from trialspec.compiler.ir.fixed import Column, FixedEffects, Role, independent_columns
from trialspec.compiler.ir.groups import Groups
from trialspec.compiler.ir.schedule import Schedule
from trialspec.core import limits
from trialspec.core.choices import Course, Time
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Problem, refuse_over
from trialspec.core.source import Span
from trialspec.dsl.trial import CONTROL, Layout, Trial


def schedule_of(layout: Layout) -> Schedule:
    cells = np.array([[cell or CONTROL for cell in s.cells] for s in layout.sequences], float)
    names = tuple(sequence.name for sequence in layout.sequences)
    if layout.batches:
        names = tuple(
            f"{name}, batch {n + 1}" for n in range(layout.batches.count) for name in names
        )
        cells = np.tile(cells, (layout.batches.count, 1, 1))
    return Schedule(
        names, layout.conditions, cells[..., 0].astype(np.intp), cells[..., 1], tuple(layout.starts)
    )


def refuse_large_model(span: Span, cells: int) -> None:
    fix = "Use fewer periods, or fewer distinct sequences and sizes"
    refuse_over(limits.MODEL_CELLS, cells, "Numbers in the model's matrices", span, fix)


def fixed_effects(trial: Trial, schedule: Schedule, groups: Groups) -> FixedEffects:
    layout = trial.layout
    common, by_sequence = _time_columns(trial, schedule, groups)
    further = _arm_columns(trial) + effect_columns(trial, schedule, groups.observed_by_sequence)
    refuse_large_model(layout.span, schedule.dose.size * len(further))
    own = np.dstack([*by_sequence.values(), _values(layout, schedule, further)])
    fixed = FixedEffects(
        np.column_stack([*common.values()]), own, (*common, *by_sequence, *further)
    )
    gram = observed_gram(fixed, groups)
    kept = independent_columns(gram)
    lost = [
        n for n, column in enumerate(fixed.columns) if column.role is Role.EFFECT and not kept[n]
    ]
    if lost:
        raise SpecError(_why_lost(trial, fixed, gram, lost[0]))
    return fixed.select(kept)


def _courses(time: Time, periods: Indices, seen: Indices) -> dict[Column, Array]:
    """The columns of time, as functions of these periods."""
    if time is Time.LINEAR:
        return {Column("time", Role.TIME): 1.0 * periods}
    later = seen[1:].tolist() if time is Time.CATEGORICAL else []
    return {Column(f"period {t + 1}", Role.PERIOD, t): 1.0 * (periods == t) for t in later}


def _time_columns(
    trial: Trial, schedule: Schedule, groups: Groups
) -> tuple[dict[Column, Array], dict[Column, Array]]:
    """Those that are the same for all sequences, of shape (T,), and the others, (S, T)."""
    time, span = trial.analysis.time, trial.layout.span
    intercept: dict[Column, Array] = {
        Column("intercept", Role.INTERCEPT): np.ones(schedule.periods)
    }
    if trial.analysis.time_shared:
        seen = np.unique(schedule.calendar[groups.observed_by_sequence])
        refuse_large_model(span, schedule.dose.size * len(seen))
        return intercept, _courses(time, schedule.calendar, seen)
    common = intercept | _courses(
        time, np.arange(schedule.periods), np.flatnonzero(groups.observed.any(axis=0))
    )
    later = range(1, 1 if time is Time.NONE else len(schedule.starts))
    refuse_large_model(span, schedule.dose.size * len(common) * len(later))
    return common, {
        Column(f"batch {n + 1}, {column.name}", Role.BATCH, n): np.outer(
            schedule.batch == n, values
        )
        for n in later
        for column, values in common.items()
    }


def _arm_columns(trial: Trial) -> list[Column]:
    if not trial.analysis.difference_in_differences:
        return []
    return [Column(f"arm {s.name}", Role.ARM, n) for n, s in enumerate(trial.layout.sequences) if n]


def _values(layout: Layout, schedule: Schedule, columns: list[Column]) -> Array:
    times = cache(partial(times_of, layout, schedule))
    values = np.zeros((*schedule.dose.shape, len(columns)))
    for index, column in enumerate(columns):
        if column.role is Role.ARM:
            values[schedule.stated == column.which, :, index] = 1
            continue
        values[..., index] = schedule.dose * (schedule.condition == column.which)
        if column.exposure:
            values[..., index] *= times(Course.BY_EXPOSURE) == column.exposure
        elif column.is_slope:
            values[..., index] *= times(Course.SLOPE)
    return values


def _why_lost(trial: Trial, fixed: FixedEffects, gram: Array, index: int) -> Diagnostic:
    column, layout = fixed.columns[index], trial.layout
    effect = f"The effect of `{layout.conditions[column.which]}`"
    if column.exposure:
        effect += f" at exposure {column.exposure}"
    if gram[index, index] == 0:
        return Problem.NEVER_OBSERVED.at(layout.span, what=effect)

    def lost_among(*roles: Role) -> bool:
        chosen = [n for n, other in enumerate(fixed.columns) if other.role in roles] + [index]
        return not independent_columns(gram[np.ix_(chosen, chosen)])[-1]

    if lost_among(Role.INTERCEPT):
        other, fix = "the overall mean", "Observe the control condition too"
    elif lost_among(Role.INTERCEPT, Role.PERIOD, Role.TIME, Role.BATCH):
        other = "time: in every period, all who are observed have the same condition"
        fix = "Add a step or sequence, so that both conditions are observed in some period"
        fix += ". Or write `time none` in `analysis`, which assumes that the outcome "
        fix += "would not have changed over time without the intervention"
    elif lost_among(Role.INTERCEPT, Role.PERIOD, Role.TIME, Role.BATCH, Role.ARM):
        other = "the arm effect that `difference-in-differences` adds"
        fix = "Add a baseline period, or remove `difference-in-differences`"
    else:
        other = "time and the other effects"
        fix = "Add a sequence that sets it apart, or a period under control"
    return Problem.CONFOUNDED.at(layout.span, effect=effect, other=other, fix=fix)
