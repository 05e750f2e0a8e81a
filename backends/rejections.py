"""Count the simulated trials that reject. Both simulators decide by this one rule."""

from typing import NamedTuple

import numpy as np

from trialspec.backends.native.formula.distribution import critical_value
from trialspec.backends.native.formula.evaluate import wald
from trialspec.backends.native.formula.small_sample import LEAST_DF
from trialspec.compiler.arrays import Array, Mask
from trialspec.compiler.ir.fixed import Role
from trialspec.compiler.ir.hypotheses import Sides
from trialspec.compiler.ir.model import Model


class Tally(NamedTuple):
    """A failed fit is in `failed` and nowhere else."""

    fitted: int = 0
    failed: int = 0
    boundary: int = 0
    rejected: int = 0
    rejected_under_null: int = 0

    def plus(self, other: "Tally") -> "Tally":
        return Tally(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


class Tested(NamedTuple):
    """Each trial's L beta, its estimated covariance, and its degrees of freedom."""

    estimates: Array  # (B, q)
    covariance: Array  # (B, q, q)
    ddf: Array


def removed_by_null(model: Model) -> Array:
    """What the null hypothesis takes from the coefficients. A trend stays, with any bias.

    It leaves `model.without_departure` with an effect of 0, or one at the nearer margin.
    """
    truth = model.without_departure.true_coefficients
    null = truth @ model.main_test.L[0] - model.distance_from_null(model.main_test, truth)[:, 0]
    removed: Array = (truth[0] - null) * [
        column.role is Role.EFFECT for column in model.fixed.columns
    ]
    return removed


def _rejects(model: Model, tested: Tested, usable: Mask) -> Mask:
    test, ddf = model.main_test, np.where(usable, tested.ddf, np.inf)
    if test.sides is Sides.TWO:
        q = len(test.L)
        return usable & (
            critical_value(q, ddf, test.alpha) < wald(tested.estimates, tested.covariance) / q
        )
    estimate = tested.estimates[:, 0]
    half_width = np.sqrt(critical_value(1, ddf, 2 * test.alpha) * tested.covariance[:, 0, 0])
    if test.lower is not None:
        return usable & (estimate - half_width > test.lower) & (estimate + half_width < test.null)
    return usable & (model.direction(test) * (estimate - test.null) > half_width)


@np.errstate(all="ignore")
def tally(model: Model, stated: Tested, null: Tested, usable: Mask, boundary: Mask) -> Tally:
    for tested in (stated, null):
        statistic = wald(tested.estimates, tested.covariance)
        usable = usable & np.isfinite(statistic) & (statistic >= 0) & (tested.ddf >= LEAST_DF)
    rejected, under_null = (int(_rejects(model, tested, usable).sum()) for tested in (stated, null))
    fitted = int(usable.sum())
    return Tally(fitted, len(usable) - fitted, int((boundary & usable).sum()), rejected, under_null)
