"""Solve for the number of steps. Each count has a model of another shape, so none share a batch."""

import math
from functools import cache

from trialspec.core import limits
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Problem, decimals_of
from trialspec.dsl.trial import UNKNOWN, Question, Trial
from trialspec.planning.batch import AS_WRITTEN, Batch
from trialspec.planning.result import Solved
from trialspec.planning.solve.goals import solved_at, too_wide, with_figures_below
from trialspec.planning.solve.search import least_whole
from trialspec.planning.standard import revise


def solve_for_steps(trial: Trial, question: Question) -> Solved:
    faults: dict[int, SpecError] = {}

    @cache
    def batch_with(steps: int) -> Batch:
        return Batch(revise(trial, {UNKNOWN: steps}), AS_WRITTEN)

    @cache
    def power(steps: int) -> float:
        try:
            batch = batch_with(steps)
            if fault := batch.fault(AS_WRITTEN):
                raise SpecError(fault)
            return float(batch.attained(AS_WRITTEN)[0])
        except SpecError as error:
            faults[steps] = error
            return math.nan

    target = trial.target.value
    if target <= trial.analysis.alpha.value and not trial.is_for_precision:
        raise SpecError(Problem.TARGET_BELOW_ALPHA.at(trial.target.span))

    goal = "the half-width" if trial.is_for_precision else f"power {target:.10g}"

    def exhausts_total(steps: int) -> bool:
        return steps in faults and faults[steps].diagnostics[0].code == Problem.UNDER_ONE.code

    steps = least_whole(lambda n: power(n) >= target or exhausts_total(n), 2, limits.SOLVED_STEPS)
    if steps is not None and exhausts_total(steps):
        cause = f"No number of steps that the total can fill is enough for {goal}"
        raise SpecError(
            Problem.UNREACHABLE.at(question.span, cause=cause, advice="Raise the total in `size`")
        )
    if steps is None:
        most = limits.SOLVED_STEPS
        if most in faults:
            raise faults[most]
        cause = f"No number of steps up to {most} is enough for " + (
            too_wide(batch_with(most), AS_WRITTEN, "with that many")
            or f"{goal}: that many give {power(most):.{decimals_of(power(most), target)}f}"
        )
        raise SpecError(
            Problem.UNREACHABLE.at(question.span, cause=cause, advice="Add clusters to each step")
        )
    solved = solved_at(trial, question, steps)
    if steps == 1 or math.isnan(power(steps - 1)):
        return solved
    return with_figures_below(solved, batch_with(steps - 1), AS_WRITTEN)
