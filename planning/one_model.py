"""The result of one outcome without looks, with any backend."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trialspec.backends.protocol import backend
from trialspec.backends.result import Computation, TestResult, plain_number
from trialspec.compiler.cautions import cautions
from trialspec.compiler.ir.counting import Counts, counts, expected_events, follow_ups_at_risk
from trialspec.compiler.ir.families import BINOMIAL, POISSON, Response
from trialspec.compiler.ir.groups import Groups
from trialspec.compiler.ir.hypotheses import Hypothesis
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.model import Model
from trialspec.compiler.lower import lower
from trialspec.core.choices import Aim
from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Caution, listing
from trialspec.dsl.trial import Margin, Trial
from trialspec.planning.allocations import in_a_typical_allocation, order_matters
from trialspec.planning.batch import AS_WRITTEN, Batch
from trialspec.planning.cautions import Plan, other_calculations
from trialspec.planning.defaults import with_its_cost
from trialspec.planning.precision import as_reported
from trialspec.planning.result import Allocations, PowerResult, true_effects, weakest_test


def result_of(trial: Trial, name: str) -> PowerResult:
    """The trial has no `?` left."""
    # NumPy goes first in any case: it refuses a test without degrees of freedom at its line.
    computed, allocations = _over_allocations(_computed(trial, "numpy"))
    if name != "numpy":
        computed = _computed(computed.trial, name)
    result = replace(_result(computed, name), allocations=allocations)
    if allocations and trial.half_width and name == "numpy":
        # The mean, which `?` was solved for.
        return replace(result, half_width=float(Batch(trial, AS_WRITTEN).half_width(AS_WRITTEN)[0]))
    return result


class _Computed(NamedTuple):
    trial: Trial
    model: Model
    computation: Computation

    @property
    def weakest(self) -> int:
        return weakest_test(self.trial, [test.power for test in self.computation.tests])

    @property
    def power(self) -> float:
        return self.computation.tests[self.weakest].power


def _computed(trial: Trial, name: str) -> _Computed:
    model = lower(trial)
    return _Computed(trial, model, backend(name).compute(model))


def _over_allocations(listed: _Computed) -> tuple[_Computed, Allocations | None]:
    if not listed.trial.people.in_random_order:
        return listed, None
    trial, powers = in_a_typical_allocation(listed.trial, len(listed.model.hypotheses))
    _, model, typical = _computed(trial, "numpy")
    means = powers.mean(axis=0).tolist()
    tests = [replace(test, power=mean) for test, mean in zip(typical.tests, means, strict=True)]
    mine = powers[:, weakest_test(trial, means)]
    spread = Allocations(len(mine), float(mine.mean()), float(mine.min()), float(mine.max()))
    return _Computed(trial, model, replace(typical, tests=tests)), spread


def _weak_comparisons(trial: Trial, joint: float, tests: list[TestResult]) -> Iterator[Diagnostic]:
    target = trial.target
    weak = [f"{test.name} has {test.power:.3f}" for test in tests if test.power < target.value]
    if weak and trial.targeted == (0,) and target.stated and joint >= target.value - 1e-9:
        yield Caution.WEAK_COMPARISON.at(
            target.span, joint=joint, comparisons=listing(weak), target=target.value
        )


def _signed(margin: Margin) -> float:
    value = margin.value.value
    if margin.measure.is_ratio:
        return max(value, 1 / value) if margin.aim is Aim.EQUIVALENCE else value
    return -margin.better * abs(value)


def _variance_function(response: Response) -> str | None:
    if response.family is not POISSON:
        return "mu (1 - mu)" if response.family is BINOMIAL else None
    if response.negative_binomial[0]:
        return f"mu + {response.negative_binomial[0]:.10g} mu^2"
    return "mu" if response.dispersion[0] == 1 else f"{response.dispersion[0]:.10g} mu"


def _whole(totals: Counts) -> list[float]:
    return [plain_number(round(float(count[0]), 6)) for count in totals]


def _subclusters(groups: Groups) -> int:
    if Level.SUBCLUSTER not in groups.levels:
        return 0
    holders = groups.cluster_periods if groups.subclusters_are_new else groups.clusters
    return int(holders[0] * groups.subclusters[0])


def _as_reported(trial: Trial, test: TestResult, hypothesis: Hypothesis) -> TestResult:
    width = test.half_width and float(as_reported(trial, np.array(test.half_width)))
    return replace(test, alpha=float(hypothesis.alpha[0]), half_width=width)


def _result(computed: _Computed, name: str) -> PowerResult:
    trial, model, computation = computed
    pairs = zip(computation.tests, model.hypotheses, strict=True)
    main, *others = tests = [_as_reported(trial, *pair) for pair in pairs]
    contrasts, comparisons = others[: len(trial.contrasts)], others[len(trial.contrasts) :]
    analysis, test = trial.analysis, computed.weakest
    plan = Plan(trial, test, model.testing(test), computed.power)
    diagnostics = [
        *(with_its_cost(warning, trial, test) for warning in trial.warnings),
        *cautions(trial, model),
        *other_calculations(plan),
        *order_matters(plan),
        *_weak_comparisons(trial, main.power, comparisons),
        *computation.warnings,
    ]
    recruited, analysed = (
        _whole(counts(groups, model.churn)) for groups in (model.recruited, model.groups)
    )
    convention = (
        f"{analysis.convention} as residual" if analysis.as_residual else analysis.convention.value
    )
    alpha = float(model.main_test.alpha[0])
    margin = analysis.margin
    time = trial.outcome.person_time
    variances = (each for each in model.covariance.parameters if not each.is_rate)
    return PowerResult(
        title=trial.title,
        power=main.power,
        ncp=main.ncp,
        ndf=main.ndf,
        ddf=main.ddf,
        df_rule=analysis.df_rule.value,
        alpha=alpha,
        one_sided=analysis.one_sided,
        hypothesis=(margin.aim if margin else Aim.SUPERIORITY).value,
        margin=_signed(margin) if margin else None,
        better=("higher" if margin.better > 0 else "lower")
        if margin and margin.has_direction
        else None,
        confidence_level=1 - (2 * alpha if analysis.one_sided else alpha),
        effect=main.effect,
        standard_error=main.standard_error,
        clusters=recruited[0],
        people=recruited[1],
        observations=recruited[2],
        analysed_clusters=analysed[0],
        analysed_people=analysed[1],
        analysed_observations=analysed[2],
        expected_events=None if trial.outcome.is_continuous else expected_events(model),
        person_time=time.length.value * follow_ups_at_risk(model) if time else None,
        periods=trial.layout.duration,
        blocks=int(trial.layout.block_count) if trial.layout.blocks else 0,
        subclusters=_subclusters(model.recruited),
        outcome_model=model.response.model.value,
        link=trial.outcome.link,
        variance_convention=None if trial.outcome.is_continuous else convention,
        variance_function=_variance_function(model.response),
        components={each.name: float(f"{each.value[0]:.15g}") for each in variances},
        backend=name,
        software=computation.software,
        route=computation.route and str(computation.route),
        solved=None,
        contrasts=contrasts,
        comparisons=comparisons,
        warnings=[diagnostic.message for diagnostic in diagnostics],
        diagnostics=diagnostics,
        model=model,
        trial=trial,
        half_width=max(tests[n].half_width or 0.0 for n in trial.interval_tests),
        **true_effects(model),
    )
