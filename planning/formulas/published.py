"""Published design effects, each with the trials that it is for.

Each is the variance of the effect relative to an unclustered two-arm trial with as many people as
one period has.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.terms import Component, Scale
from trialspec.dsl.trial import Trial

PRE_POST = [[0, 0], [0, 1]]


class Design:
    """A trial in the terms that the formulas use."""

    def __init__(self, trial: Trial, model: Model) -> None:
        self.trial, self.model, self.layout = trial, model, trial.layout
        self.pattern = model.schedule.dose
        self.counts = np.array([sequence.units.value for sequence in self.layout.sequences])
        self.n = float(model.groups.sizes.max()) if self.layout.clustered else 1.0
        part: dict[Component, float] = defaultdict(float)
        for effect in model.covariance.effects:
            part[effect.component] = effect.variance[0] * effect.loading.max() ** 2
        total = sum(part.values())
        self.icc = (part[Component.CLUSTER] + part[Component.CLUSTER_PERIOD]) / total
        self.clustering = 1 + (self.n - 1) * self.icc
        # The correlation between two period means of one cluster.
        self.r = (
            (self.n * part[Component.CLUSTER] + part[Component.PERSON]) / total / self.clustering
        )
        self.is_exchangeable = not part[Component.CLUSTER_PERIOD] and not part[Component.PERSON]

    @property
    def is_pre_post(self) -> bool:
        return sorted(self.pattern.tolist()) == PRE_POST

    @property
    def is_balanced(self) -> bool:
        return len(set(self.counts)) == 1

    def obstacle(self) -> str:
        """What rules out every formula, if anything."""
        model, trial, effects = self.model, self.trial, self.model.covariance.effects
        sizes, observed = model.groups.sizes, model.groups.observed
        one_period = self.layout.periods == 1
        scaled = any(
            np.ptp(effect.loading) > 0 for effect in effects if effect.scale is not Scale.LINK
        )
        varying = scaled and (trial.variance.by_components or not one_period)
        reasons = (
            (self.layout.subclusters, "there are subclusters"),
            (self.layout.blocks, "there are blocks"),
            (model.has_losses or model.groups.loses_people, "people or clusters are lost"),
            (trial.covariates.span, "the analysis adjusts for covariates"),
            (trial.variance.by_cv, "the clustering is a between-cluster CV"),
            (
                trial.analysis.working_independence and not one_period,
                "the analysis has working independence",
            ),
            (self.layout.batches, "there are batches"),
            (len(self.layout.conditions) > 2, "there are more than two conditions"),
            (not observed.all(), "some cluster-periods are not observed"),
            (
                model.has_uncertain_sizes or (self.layout.clustered and np.ptp(sizes)),
                "the sizes are unequal",
            ),
            (not np.isin(self.pattern, (0, 1)).all(), "some effects are partial"),
            (
                model.fixed.by_exposure,
                "the effect varies by exposure",
            ),
            (model.covariance.decays, "the correlation decays"),
            *(
                (True, f"the {effect.variable.for_short} varies by {effect.level.word}")
                for effect in effects
                if effect.variable
            ),
            (any(effect.arms for effect in effects), "the arms have variances of their own"),
            (varying, "the variance differs between cells"),
            (trial.analysis.time != "categorical" and not one_period, "time is not categorical"),
            (
                trial.analysis.difference_in_differences and not self.is_pre_post,
                "the analysis has a fixed effect of arm",
            ),
        )
        return next((reason for holds, reason in reasons if holds), "")


@dataclass(frozen=True)
class Formula:
    name: str
    assumptions: str
    # Why it is not for a design, or nothing.
    obstacle: Callable[[Design], str]
    value: Callable[[Design], float]


def _not_a_wedge(design: Design) -> str:
    if design.layout.kind != "steps":
        return "the trial is not written with `steps`"
    return "" if design.is_balanced else "the steps have unequal numbers of clusters"


def _woertman_obstacle(design: Design) -> str:
    if reason := _not_a_wedge(design):
        return reason
    if design.layout.timing["extra"]:
        return "there are extra periods after the last step"
    return "" if design.is_exchangeable else "it needs cross-sectional sampling and a cac of 1"


def _woertman(design: Design) -> float:
    timing, icc, n = design.layout.timing, design.icc, design.n
    k, t, b = len(design.counts), timing["per step"], timing["baseline"]
    ratio = (1 + icc * (k * t * n + b * n - 1)) / (1 + icc * (k * t * n / 2 + b * n - 1))
    return ratio * 3 * (1 - icc) / (2 * t * (k - 1 / k))


def _de_hoop_obstacle(design: Design) -> str:
    if sorted(design.pattern.tolist()) != [[0, 0, 1], [0, 1, 1]]:
        return "it is for a wedge of two steps over three periods"
    return "" if design.is_balanced else "the steps have unequal numbers of clusters"


def _hooper(design: Design) -> float:
    """Arms count equally, as in the parallel formula; other sequences by their clusters."""
    weights = np.ones_like(design.counts) if design.layout.kind == "arms" else design.counts
    A, r, T = design.pattern, design.r, design.layout.periods - 1
    L, B = weights.sum(), weights @ A.sum(axis=1)
    C, D = weights @ A.sum(axis=1) ** 2, ((weights @ A) ** 2).sum()
    bottom = 4 * (L * B - D + (B**2 + L * T * B - T * D - L * C) * r)
    return float(design.clustering * L**2 * (1 - r) * (1 + T * r) / bottom)


FORMULAS = (
    Formula(
        "parallel",
        "Two equal arms measured once, with clusters of equal size: 1 + (n - 1) icc.",
        lambda design: "" if design.layout.periods == 1 else "the trial has several periods",
        lambda design: design.clustering,
    ),
    Formula(
        "teerenstra",
        "Two equal arms, one baseline and one follow-up, analysed with adjustment for baseline.",
        lambda design: (
            "" if design.is_pre_post else "it is for two arms with one baseline and one follow-up"
        ),
        lambda design: design.clustering * (1 - design.r**2),
    ),
    Formula(
        "woertman",
        "A complete cross-sectional wedge with equal steps and one correlation. Observations "
        "include Baio's factor for the number of periods.",
        _woertman_obstacle,
        _woertman,
    ),
    Formula(
        "de-hoop",
        "A wedge of two equal steps over three periods, cross-sectional or cohort.",
        _de_hoop_obstacle,
        lambda design: design.clustering * (1 - 2 * design.r**2 / (1 + design.r)),
    ),
    Formula(
        "hooper",
        "Any complete design with equal sizes, categorical time and no decay of correlation.",
        lambda design: "" if design.layout.periods > 1 else "with one period it is `parallel`",
        _hooper,
    ),
)
