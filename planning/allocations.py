"""Power over the random allocations of clusters whose sizes are listed."""

from collections.abc import Iterator

import numpy as np

from trialspec.backends.native.formula.evaluate import evaluate
from trialspec.compiler.allocations import allocation_count, is_costly
from trialspec.compiler.arrays import Array
from trialspec.compiler.lower import lower
from trialspec.compiler.scenarios import Scenarios
from trialspec.core.choices import DfRule
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Caution, Problem
from trialspec.dsl.trial import ALLOCATED, ALLOCATION, Trial
from trialspec.planning.batch import AS_WRITTEN, Batch
from trialspec.planning.cautions import MATTERS, Plan
from trialspec.planning.standard import revise

# Enough to see whether the order matters. The work is in cells of the models' arrays.
_ALLOCATIONS_CHECKED, _WORK_OF_A_CHECK = 100, 2_000_000
_LARGE, _WORK_OF_A_LOOK = 10_000, 150_000


def _powers(trial: Trial, tests: int, count: int) -> Array:
    """(allocations, tests)"""
    powers: Array = Batch(trial, AS_WRITTEN).each_allocation(AS_WRITTEN, range(tests), count)[0]
    return powers


def in_a_typical_allocation(trial: Trial, tests: int) -> tuple[Trial, Array]:
    """The allocation whose power is nearest the mean, and each test's power in every allocation."""
    powers = _powers(trial, tests, allocation_count(trial))
    if np.isnan(powers).any():
        failed = {ALLOCATION: 1.0 + np.argwhere(np.isnan(powers))[:1, 0]}
        raise SpecError(
            Batch(trial, failed).fault(failed) or Problem.NO_RELIABLE_ANSWER.at(trial.people.span)
        )
    typical = np.abs(powers[:, 0] - powers[:, 0].mean()).argmin()
    return revise(trial, {ALLOCATION: 1.0 + typical}), powers


def for_alternatives(trial: Trial, planned: Trial) -> Trial:
    """The many trials around a costly plan have its typical allocation, and not all of them."""
    if not is_costly(planned):
        return trial
    return revise(trial, {ALLOCATION: planned.people.allocation, ALLOCATED: 1})


def _may_matter(plan: Plan, cells: int) -> bool:
    """A quick look at a few allocations of a large trial, without small-sample corrections."""
    numbers = np.arange(1.0, 1 + max(2, _WORK_OF_A_LOOK // cells))
    others = lower(plan.trial, Scenarios({ALLOCATION: numbers})).testing(plan.test)
    listed, moved = (
        evaluate(each, each.hypotheses[:1], DfRule.NORMAL)[0] for each in (plan.model, others)
    )
    return bool(np.abs(moved.power - listed.power).max() > MATTERS / 4)


def order_matters(plan: Plan) -> Iterator[Diagnostic]:
    trial, model, power = plan.trial, plan.model, plan.power
    people, groups = trial.people, model.recruited
    if (
        people.in_random_order
        or people.allocation
        or not people.can_be_reordered
        or not np.ptp(groups.sizes[groups.sizes > 0])
    ):
        return
    cells = model.cells * trial.layout.units // len(groups)
    count = min(_ALLOCATIONS_CHECKED, allocation_count(trial), _WORK_OF_A_CHECK // cells)
    try:
        if cells > _LARGE and not _may_matter(plan, cells):
            return
        powers = _powers(trial, plan.test + 1, max(count, 3))[:, plan.test]
    except SpecError:
        # The model is too large once its alike clusters are apart.
        return
    if np.abs(powers - power).max() > MATTERS:
        figures = {"lowest": powers.min(), "highest": powers.max(), "mean": powers.mean()}
        yield Caution.ORDER_MATTERS.at(people.span, power=power, **figures)
