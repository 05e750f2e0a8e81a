"""A result with its looks, and how much of the trial each one has."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from trialspec.backends.native.decisions.looks import after_period, monitored, with_t_tests
from trialspec.backends.native.decisions.roots import root_between
from trialspec.backends.native.formula.evaluate import evaluate
from trialspec.backends.result import Decision, LookResult, plain_number
from trialspec.compiler.arrays import Array
from trialspec.compiler.ir.counting import counts
from trialspec.compiler.ir.model import Model
from trialspec.compiler.scenarios import Scenarios
from trialspec.compiler.study import looks_of
from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Caution
from trialspec.dsl.trial import Trial
from trialspec.planning.cautions import MATTERS
from trialspec.planning.result import Look, PowerResult, Size

_LEAST_LOG_SHARE = -25.0


def with_looks(trial: Trial, fixed: PowerResult, decision: Decision) -> PowerResult:
    """`fixed` is the same outcome without them."""
    assert trial.interim
    periods = [*trial.interim.periods, fixed.periods]
    sizes = (
        [_after(fixed.model, period) for period in periods]
        if trial.interim.periods
        else _at_shares(fixed, [*trial.interim.shares, 1.0])
    )
    looks = [_look(fixed, *pair) for pair in zip(decision.looks, sizes, strict=True)]
    result = replace(
        fixed,
        power=decision.power,
        trial=trial,
        looks=looks,
        power_without_looks=fixed.power,
        expected_size=_expected(sizes, [each.stopping for each in looks]),
        expected_size_under_null=_expected(sizes, [each.stopping_under_null for each in looks]),
        allocations=None,
        diagnostics=[],
        parts=(fixed,),
        decision=decision,
    )
    inherited = (_of_the_fixed_design(trial, each) for each in fixed.diagnostics)
    return result.warned(*inherited, *_few_at_a_look(trial, fixed, decision.power))


def _few_at_a_look(trial: Trial, fixed: PowerResult, power: float) -> Iterator[Diagnostic]:
    model, looks = fixed.model, looks_of(trial, Scenarios())
    if not (looks and looks.shares and fixed.ddf and fixed.ncp):
        return
    as_z = monitored(model, looks, evaluate(model, [model.main_test])[0])
    # Two arms' means cost two degrees of freedom, however few have finished.
    ddf = as_z.shares[0] * (fixed.ddf + 2) - 2 + 1e-6
    lost = float((as_z.power - with_t_tests(as_z, fixed.ncp, ddf).power)[0])
    if lost > MATTERS or ddf[0] < 1:
        none = ", and the first has none" * bool(ddf[0] < 1)
        units = trial.layout.noun.many
        yield Caution.FEW_AT_A_LOOK.at(
            looks.span, units=units, none=none, power=max(power - lost, 0)
        )


def _of_the_fixed_design(trial: Trial, warning: Diagnostic) -> Diagnostic:
    """The checker's own warnings have no calculated figure."""
    if warning in trial.warnings:
        return warning
    return replace(warning, cause=f"In the fixed design, without the looks: {warning.cause}")


def _look(fixed: PowerResult, found: LookResult, size: Size) -> Look:
    level = float(special.ndtr(-found.bound)) * (1 if fixed.one_sided else 2)
    return Look(**found._asdict(), nominal_alpha=level, size=size)


def _tidy(value: float) -> float:
    return plain_number(round(float(value), 6))


def _after(model: Model, period: int) -> Size:
    groups = model.recruited
    so_far = (model.schedule.calendar < period)[groups.sequence] & groups.observed
    part = replace(groups, sizes=groups.sizes * so_far, counts=groups.counts * so_far.any(axis=1))
    clusters, people, observations = (_tidy(each[0]) for each in counts(part, model.churn))
    return Size(clusters, people, observations, period, None)


def _at_shares(fixed: PowerResult, shares: Sequence[float]) -> list[Size]:
    """Information is proportional to the clusters, but not to the people in each."""
    model, totals = fixed.model, (fixed.clusters, fixed.people, fixed.observations)

    def reached_by(share: float) -> int:
        def is_reached(period: int) -> bool:
            return bool(after_period(model, period).share[0] >= share - 1e-9)

        return 1 + bisect_left(range(1, fixed.periods), True, key=is_reached)

    def size(share: float) -> Size:
        clusters, people, observations = (_tidy(share * total) for total in totals)
        part = _part_of_each_cluster(model, share) if model.groups.clustered else None
        periods = reached_by(share) if share < 1 else fixed.periods
        return Size(clusters, people, observations, periods, part and _tidy(part * fixed.people))

    return [*map(size, shares)]


def _part_of_each_cluster(model: Model, share: float) -> float:
    """Of its people, who hold this share of the information."""
    (row,), groups = model.main_test.L, model.groups

    def surplus(log_part: Array) -> Array:
        fewer = replace(model, groups=replace(groups, sizes=groups.sizes * np.exp(log_part)))
        variances = (each.gls.covariance @ row @ row for each in (model, fewer))
        ratio: Array = np.log(np.divide(*variances) / share)
        return ratio

    with np.errstate(all="ignore"):
        return float(np.exp(root_between(surplus, np.full(1, _LEAST_LOG_SHARE), np.zeros(1)))[0])


def _expected(sizes: list[Size], chances: list[float]) -> Size:
    def mean(name: str) -> float:
        return float(np.dot([getattr(each, name) for each in sizes], chances))

    spread = mean("people_if_all_recruit") if sizes[0].people_if_all_recruit else None
    return Size(mean("clusters"), mean("people"), mean("observations"), mean("periods"), spread)
