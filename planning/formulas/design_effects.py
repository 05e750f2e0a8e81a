"""The design-effect approach: inflate the size of an unclustered trial."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from trialspec.backends.native.formula.evaluate import power_of
from trialspec.backends.result import Record
from trialspec.compiler.ir.hypotheses import Purpose
from trialspec.compiler.ir.model import Model
from trialspec.compiler.lower import lower
from trialspec.core import limits
from trialspec.dsl.trial import Covariates, Trial
from trialspec.planning.formulas import hayes_bennett
from trialspec.planning.formulas.design import Design
from trialspec.planning.formulas.published import FORMULAS, Formula
from trialspec.planning.result import PowerResult

_MIXED = (
    "As in Thompson's tutorial, it multiplies the size of an unclustered difference-in-differences "
    "trial, although it is derived for a baseline-adjusted analysis. That mixes the two; `exact` "
    "is for the analysis as specified."
)
_UNEQUAL_SIZES = (
    "For the unequal sizes n is (1 + cv^2) times their mean, as Eldridge and others take it."
)
_TWO_SIZES = (
    "Each arm has its own n. The value is the mean of their design effects, weighted by the "
    "variances of their unclustered means."
)
_ONE_VARIANCE = "It takes one variance for all cells, where ours follows each cell's mean."
_COMPLETERS = "It counts only those who stay to the end."


@dataclass(frozen=True)
class DesignEffect(Record):
    name: str
    value: float
    # None when no unclustered trial reaches the target.
    base_n: int | None
    observations: float | None
    assumptions: str
    caveats: list[str]
    # For a formula that gives the clusters in each arm.
    clusters_per_arm: float | None = None
    # Where `observations` are for equal arms, and the trial's are not.
    observations_as_allocated: float | None = None


@dataclass(frozen=True)
class Inapplicable(Record):
    name: str
    reason: str


@dataclass(frozen=True)
class DesignEffects(Record):
    design_effects: list[DesignEffect]
    not_applicable: list[Inapplicable]
    target: float
    # The direct answer, for the trial as specified.
    power: float
    observations: float
    warnings: list[str]
    # The test that has that power, if there are several.
    test: str = ""


def design_effects(result: PowerResult) -> DesignEffects:
    design = Design(result.trial, result.model)
    found, skipped = [], []
    for formula in FORMULAS:
        if reason := formula.obstacle(design) or design.obstacle():
            skipped.append(Inapplicable(formula.name, reason))
        else:
            found.append(_by_formula(formula, design))
    if result.trial.variance.by_cv:
        if reason := hayes_bennett.obstacle(design):
            skipped.append(Inapplicable("hayes-bennett", reason))
        else:
            found.append(_hayes_bennett(design))
    found += [_exact(design, condition) for condition in range(1, len(design.layout.conditions))]
    target = result.trial.target.value
    targeted = result.targeted
    test = targeted.model.main_test.name if result.further_tests else ""
    return DesignEffects(
        found, skipped, target, targeted.power, result.observations, result.warnings, test
    )


def _by_formula(formula: Formula, design: Design) -> DesignEffect:
    value, mixed = formula.value(design), design.trial.analysis.difference_in_differences
    base = _base_n(design.trial, design.model, 1, pre_post=mixed)
    arms = design.cost_of_unequal_arms if formula.takes_equal_arms(design) else 1
    caveats = (
        (mixed, _MIXED),
        (design.has_unequal_sizes and formula.name != "van-breukelen", _UNEQUAL_SIZES),
        (design.layout.periods == 1 and design.has_a_size_for_each_arm, _TWO_SIZES),
        (design.layout.periods > 1 and not design.has_one_variance, _ONE_VARIANCE),
        (design.model.groups.loses_people, _COMPLETERS),
        (design.analysed_share != 1, _losses(design)),
        (arms != 1, _unequal_arms(design)),
    )
    periods = 1 if mixed else design.layout.periods
    observations = base and value * base * periods / design.analysed_share
    said = [caveat for holds, caveat in caveats if holds]
    allocated = observations * arms if observations and arms != 1 else None
    return DesignEffect(
        formula.name, value, base, observations, formula.assumptions, said, None, allocated
    )


def _unequal_arms(design: Design) -> str:
    cost = f"need {design.cost_of_unequal_arms:.3f} times as many."
    if design.has_a_size_for_each_arm:
        # Equal arms would weight the two design effects otherwise.
        return f"Its observations leave out the cost of the unequal arms, which {cost}"
    return f"Its observations are for equal arms, and these {cost}"


def _losses(design: Design) -> str:
    return (
        "The design effect is for those who are analysed, so observations are divided by "
        f"{design.analysed_share:.3g} to give those that must be planned."
    )


def _hayes_bennett(design: Design) -> DesignEffect:
    trial, model, size = design.trial, design.model, design.whole.size
    terms, alpha = hayes_bennett.terms(design), model.main_test.alpha[0]
    z = special.ndtri(1 - (alpha if trial.analysis.one_sided else alpha / 2)) + special.ndtri(
        trial.target.value
    )
    alone = z**2 * terms.within.sum() / np.ptp(model.means.by_condition) ** 2
    value = terms.design_effect(size)
    analysed = float(terms.added + alone * value / size)
    clusters = analysed * float(model.recruited.clusters[0] / model.groups.clusters[0])
    assumptions = (
        f"A test of the clusters' means by the normal approximation, with {terms.added} added to "
        "each arm for the t test."
    )
    each = "each arm" if design.is_balanced else "each of two equal arms"
    caveats = [
        f"It gives {clusters:.2f} clusters to randomize in {each}, or {math.ceil(clusters)} when rounded up.",
        *([_losses(design)] if design.analysed_share != 1 else []),
    ]
    observations = 2 * analysed * size / design.analysed_share
    return DesignEffect(
        "hayes-bennett", value, 2 * math.ceil(alone), observations, assumptions, caveats, clusters
    )


def _exact(design: Design, condition: int) -> DesignEffect:
    names, value = design.layout.conditions, exact_value(design, condition)
    base = _base_n(design.trial, design.model, condition, pre_post=False)
    assumptions = "From the model: Var(effect) x people in one period / (4 x total variance)."
    caveats = []
    if len(names) > 2:
        caveats = [
            f"It compares {names[condition]} with {names[0]}.",
            f"It counts the people of all {len(names)} conditions, and base_n those of two.",
        ]
    if design.model.fixed.has_slope:
        caveats.append(
            "The effect is a slope, and base_n is for a difference of one period's change."
        )
    if len(names) == 2 and (included := further_costs(design)):
        caveats.append(
            f"It includes the cost of the {' and the '.join(included)}. Without that, as in the "
            f"formulas, it is {clustering_alone(design):.3f}."
        )
    observations = base and value * base * _observed_periods(design.model)
    return DesignEffect("exact", value, base, observations, assumptions, caveats)


def _observed_periods(model: Model) -> int:
    return int(model.observed.any(axis=0).sum())


def exact_value(design: Design, condition: int) -> float:
    model = design.model
    row = model.main_test.L[condition - 1]
    people = float(model.recruited.observations[0]) / _observed_periods(model)
    variance = float(row @ model.gls.covariance[0] @ row)
    return variance * people / (4 * _total_variance(design.trial, model, condition))


def further_costs(design: Design) -> list[str]:
    """What the exact design effect of two conditions includes, besides the clustering."""
    costs = {"losses": design.analysed_share, "unequal arms": design.cost_of_unequal_arms}
    return [name for name, cost in costs.items() if cost != 1]


def clustering_alone(design: Design, condition: int = 1) -> float:
    """The exact design effect of one comparison, for the people analysed and the arms as they are."""
    is_one_of_several = len(design.layout.conditions) > 2
    arms = (
        design.cost_of_other_arms(condition) if is_one_of_several else design.cost_of_unequal_arms
    )
    return exact_value(design, condition) * design.analysed_share / arms


def _total_variance(trial: Trial, model: Model, condition: int) -> float:
    """Of one observation on the link scale, averaged over control and one condition."""
    if trial.covariates.r2 or trial.analysis.blocks_fixed:
        model = lower(
            replace(
                trial, covariates=Covariates(), analysis=replace(trial.analysis, blocks_fixed=False)
            )
        )
    by_cell = np.broadcast_to(model.covariance.of_one_observation()[0], model.observed.shape)
    cells = (model.observed & (model.schedule.condition == which) for which in (0, condition))
    return float(np.mean([by_cell[mine].mean() for mine in cells if mine.any()]))


def _base_n(trial: Trial, model: Model, condition: int, *, pre_post: bool) -> int | None:
    """The observations of the least unclustered trial that reaches the target, by its t test."""
    # A comparison has its own level, which Bonferroni's rule may have lowered.
    test = (model.tests(Purpose.COMPARISON) or [model.main_test])[condition - 1]
    # Each mean is of n people. A difference in differences has four means, and otherwise two.
    means, variance = 4 if pre_post else 2, _total_variance(trial, model, condition)

    def falls_short(n: int) -> bool:
        covariance, ddf = np.full((1, 1, 1), means * variance / n), np.array([means * (n - 1.0)])
        return bool(power_of(model, test, covariance, ddf)[0] < trial.target.value)

    least = 2 + bisect_left(range(2, limits.PEOPLE + 1), True, key=lambda n: not falls_short(n))
    return means * least if least <= limits.PEOPLE and trial.target.value > test.alpha[0] else None
