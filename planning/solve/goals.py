"""What a `?` must reach, a power or a half-width, and how near a trial comes to it."""

import math
from dataclasses import replace

from trialspec.compiler.scenarios import Scenarios
from trialspec.dsl.trial import Question, Trial
from trialspec.planning.batch import Batch, Values
from trialspec.planning.precision import widest_allowed
from trialspec.planning.result import Solved


def solved_at(trial: Trial, question: Question, value: float) -> Solved:
    if trial.is_for_precision:
        widest = float(widest_allowed(trial)[0])
        return Solved(question.quantity, value, widest, target_of="half-width")
    return Solved(question.quantity, value, trial.target.value)


def with_figures_below(solved: Solved, batch: Batch, fewer: Values) -> Solved:
    """Those that the target is for, at the next smaller count."""
    trial = batch.trial
    power = math.nan if trial.is_for_precision else float(batch.power(fewer)[0])
    width = float(batch.half_width(fewer)[0]) if trial.half_width else math.nan
    return replace(
        solved,
        power_below=None if math.isnan(power) else power,
        half_width_below=None if math.isnan(width) else width,
    )


def too_wide(batch: Batch, values: Values, where: str) -> str:
    """In words that follow "enough for": a half-width that this scenario misses. Or nothing."""
    for each in (each for each in batch.outcomes if each.trial.half_width):
        width, allowed = (
            each.half_width(values)[0],
            widest_allowed(each.trial, Scenarios(values))[0],
        )
        if width > allowed:
            whose = f' for "{each.trial.outcome.name}"' if batch.trial.outcomes else ""
            return f"a half-width of {allowed:.6g}{whose}: {where} it is still {width:.4g}"
    return ""
