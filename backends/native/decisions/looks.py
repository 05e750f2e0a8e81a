"""Power with interim looks."""

from typing import NamedTuple

import numpy as np
from scipy import special

from trialspec.backends.native.decisions.drift import drift
from trialspec.backends.native.decisions.sequential import HAYBITTLE_PETO_Z, Exits, bounds_of, exits
from trialspec.backends.native.formula.distribution import one_sided_power
from trialspec.backends.native.formula.evaluate import Answers
from trialspec.compiler.arrays import Array, Mask, collapsed, scenario, stacked
from trialspec.compiler.ir.hypotheses import Sides
from trialspec.compiler.ir.layers.gls import GlsOfAPart
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.study import Looks
from trialspec.core import limits
from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Problem


class SoFar(NamedTuple):
    """The estimate from the periods so far, beside the final one."""

    # Of the final information. It is 0 where the effect cannot be estimated yet.
    share: Array
    # What it estimates, less what the final one does. That is 0 unless the model misses something.
    bias: Array


@np.errstate(all="ignore")
def after_period(model: Model, period: int) -> SoFar:
    gls, (row,), later = model.gls, model.main_test.L, model.schedule.calendar >= period
    gone = [collapsed(later[d.sequence, d.period], axis=0) for _, d in gls.designs]
    weighting = [layer.without(rows) for (layer, _), rows in zip(gls.designs, gone, strict=True)]
    part = GlsOfAPart(weighting, gls.true_layers, whole=gls.information)
    share = (gls.covariance @ row @ row) / (part.covariance @ row @ row)
    fitted = part.fit([design.at_rows(model.means.remainder) for _, design in part.designs])
    bias = (model.means.stated + fitted - model.coefficients) @ row
    return SoFar(np.where(part.can_estimate(row), share, 0.0), bias)


class Monitored(NamedTuple):
    """Arrays have a column for each look, and the last is the final analysis."""

    shares: Array
    bounds: Array
    # The mean of z, and the futility bound.
    means: Array
    lowest: Array
    two_sided: bool

    def exits(self, *, under_null: bool = False) -> Exits:
        means = self.means * (not under_null)
        return exits(self.shares, means, self.bounds, self.lowest, two_sided=self.two_sided)

    @property
    def power(self) -> Array:
        return self.exits().power


@np.errstate(all="ignore")
def monitored(model: Model, looks: Looks, fixed: Answers) -> Monitored:
    """`fixed` is of the design without looks. A scenario that has failed gets harmless numbers."""
    test, faults = model.main_test, model.faults
    shares, biases = _at_each_look(model, looks)

    def unless_failed(values: Array, otherwise: Array | float) -> Array:
        return np.where(faults.failed[:, None], otherwise, values)

    shares = unless_failed(shares, np.linspace(0, 1, shares.shape[1] + 1)[1:])
    tail, two_sided = np.where(faults.failed, 0.025, test.tail), test.sides is Sides.TWO
    bounds = bounds_of(looks.boundary, shares, tail, two_sided=two_sided)
    lowest = np.full((1, 1), -np.inf) if looks.futility is None else looks.futility[:, None]
    _reject_bounds(model, looks, bounds, lowest)
    mean, size = drift(model, test, fixed), np.sqrt(fixed.ncp)
    # A t test's drift is less than the effect in standard errors, and a bias shrinks alike.
    unit = model.direction(test) * np.where(size > 1e-6, np.abs(mean) / size, 1) / fixed.error
    means = (mean[:, None] + unit[:, None] * biases) * np.sqrt(shares)
    return Monitored(shares, unless_failed(bounds, 2), unless_failed(means, 0), lowest, two_sided)


@np.errstate(all="ignore")
def with_t_tests(found: Monitored, ncp: float, ddf: Array) -> Monitored:
    """Each bound is raised until z passes it as often as a t test on that look's `ddf` would.

    Beside simulated trials of 8 to 40 clusters, this power was up to 0.017 too low.
    """
    shift = np.sign(found.means[0]) * np.sqrt(ncp * found.shares[0])
    passing = one_sided_power(shift, np.maximum(ddf, 1), special.ndtr(-found.bounds[0]))
    bounds = found.means - special.ndtri(np.where(ddf < 1, 0, passing).clip(1e-15, 1 - 1e-15))
    return found._replace(bounds=np.maximum(bounds, found.bounds))


def _at_each_look(model: Model, looks: Looks) -> tuple[Array, Array]:
    found = [SoFar(np.full(1, share), np.zeros(1)) for share in looks.shares]
    found += [after_period(model, period) for period in looks.periods]
    found.append(SoFar(np.ones(1), np.zeros(1)))
    names = [f"at {100 * share:.6g}%" for share in looks.shares]
    names += [f"after period {period}" for period in looks.periods]
    for index, name in enumerate(names):
        before = found[index - 1].share if index else np.zeros(1)
        _reject_look(model, looks, index, name, found[index].share, before)
    return stacked([each.share for each in found]), stacked([each.bias for each in found])


def _reject_look(
    model: Model, looks: Looks, index: int, when: str, share: Array, before: Array
) -> None:
    least = limits.LEAST_NEW_INFORMATION * (1 - 1e-9)
    last = int(model.schedule.calendar.max()) + 1
    is_late = np.bool_(bool(looks.periods) and looks.periods[index] >= last)
    until_observed = (
        "Move it later. If `analysis` tests a follow-up or an exposure that only the last period has, "
        "test earlier ones, or place the looks with `at`"
    )
    earlier = "List only the looks before the final analysis"
    if last == 1:
        earlier = "With one period, place the looks with `at` and a share of the information"
    too_little = f"under {limits.LEAST_NEW_INFORMATION:.1%} of the information"
    for is_faulty, cause, fix in (
        (is_late, f"is not before the end, after period {last}", earlier),
        (share == 0, "comes before the effect can be estimated", until_observed),
        (~(share - before >= least), f"adds {too_little}", "Move it later, or remove it"),
        (1 - share < least, f"leaves {too_little} to come", "Move it earlier, or remove it"),
    ):  # fmt: skip
        error = Problem.LOOK.at(looks.span, when=when, cause=cause, fix=fix)
        _reject(model, is_faulty, error)


def _reject(model: Model, is_faulty: Mask | np.bool_, error: Diagnostic) -> None:
    model.faults.reject(is_faulty, lambda _: error)


def _reject_bounds(model: Model, looks: Looks, bounds: Array, lowest: Array) -> None:
    spent = Problem.BOUNDS.at(
        looks.span,
        cause=f"Looks with a z of {HAYBITTLE_PETO_Z:g} would spend all of alpha before the final one",
        fix="Use another bound, such as `O'Brien-Fleming spending`",
    )
    _reject(model, np.isnan(bounds).any(axis=1), spent)
    least = bounds[:, :-1].min(axis=1)
    cause = "The futility bound is not under the bound for success, {:.3f}, so no trial would go on"
    model.faults.reject(
        lowest[:, 0] >= least,
        lambda at: Problem.BOUNDS.at(
            looks.span, cause=cause.format(scenario(least, at)), fix="Lower `futility z`"
        ),
    )
