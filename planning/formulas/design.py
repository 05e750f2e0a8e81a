"""A trial in the terms that the published formulas use."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trialspec.compiler.arrays import Array, Mask
from trialspec.compiler.ir.hypotheses import Hypothesis
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.terms import Component, Scale
from trialspec.core.choices import LayoutKind
from trialspec.dsl.trial import Layout, Trial

PRE_POST = [[0, 0], [0, 1]]


class Arm(NamedTuple):
    """An arm, or the whole trial, after its losses. Without clusters each person is one."""

    clusters: float
    # The mean of one cluster in one period, and its coefficient of variation.
    size: float
    cv: float
    # Of one observation, on the link scale.
    variance: float
    icc: float
    # The shares of that variance which last between periods: the cluster's and the person's.
    lasting_icc: float
    person_share: float

    @property
    def people(self) -> float:
        return self.clusters * self.size

    @property
    def weighted_size(self) -> float:
        """The size of the average person's cluster."""
        return (1 + self.cv**2) * self.size

    @property
    def clustering(self) -> float:
        """The design effect of one period (Eldridge, Ashby and Kerry 2006)."""
        return 1 + (self.weighted_size - 1) * self.icc

    @property
    def r(self) -> float:
        """The correlation between two period means of one cluster (Teerenstra and others 2012)."""
        return (self.weighted_size * self.lasting_icc + self.person_share) / self.clustering

    @property
    def efficiency(self) -> float:
        """Of these sizes against equal ones (van Breukelen, Candel and Berger 2007)."""
        reliability = self.size * self.icc / self._replace(cv=0).clustering
        return 1 - self.cv**2 * reliability * (1 - reliability)

    @property
    def van_breukelen(self) -> float:
        return self._replace(cv=0).clustering / self.efficiency


def _cost_of_sharing(arms: Sequence[Arm], people: float) -> float:
    equal = sum(arm.variance / (people / 2) for arm in arms)
    return round(sum(arm.variance / arm.people for arm in arms) / equal, 12)


def first_reason(*reasons: tuple[object, str]) -> str:
    return next((reason for holds, reason in reasons if holds), "")


@dataclass(frozen=True)
class Design:
    trial: Trial
    model: Model
    # The clusters are divided by this, which multiplies the effect's variance by it.
    inflation: float = 1.0

    @property
    def layout(self) -> Layout:
        return self.trial.layout

    @property
    def tests(self) -> list[Hypothesis]:
        """Those that must reach the target."""
        return [self.model.hypotheses[index] for index in self.trial.targeted]

    @property
    def pattern(self) -> Array:
        return self.model.schedule.dose

    @property
    def counts(self) -> Array:
        return np.array([sequence.units.value for sequence in self.layout.sequences])

    @property
    def is_pre_post(self) -> bool:
        return sorted(self.pattern.tolist()) == PRE_POST

    @property
    def is_balanced(self) -> bool:
        return len(set(self.counts)) == 1

    @property
    def has_arms(self) -> bool:
        """Whether some always have control, and all the others have one other course."""
        is_parallel = self.layout.kind is LayoutKind.ARMS or self.layout.periods == 1
        is_split = self.pattern.any() and not self.pattern.any(axis=1).all()
        return bool((is_parallel or self.is_pre_post) and is_split) and self._has_two_conditions

    @property
    def _has_two_conditions(self) -> bool:
        return len(self.layout.conditions) == 2

    @cached_property
    def whole(self) -> Arm:
        return self._part(np.ones(len(self.pattern), bool))

    @cached_property
    def arms(self) -> tuple[Arm, Arm]:
        """Control's, and the other."""
        treated = np.asarray(self.pattern.any(axis=1))
        return self._part(~treated), self._part(treated)

    @cached_property
    def _cells(self) -> tuple[Array, Array]:
        """For each group of clusters and each period: the clusters that are observed, and their size."""
        groups = self.model.groups
        shape = len(groups), self.layout.periods
        observed = np.broadcast_to(groups.observed, shape)
        sizes = np.broadcast_to(groups.sizes[0], shape)
        if groups.loses_people:
            # The formulas know of no dropout, so they count those who stay to the end.
            sizes = observed * np.where(observed, sizes, np.inf).min(axis=1, keepdims=True)
        clusters = groups.counts[0][:, None] * observed
        return (clusters, sizes) if groups.clustered else (clusters * sizes, 1.0 * observed)

    def _part(self, sequences: Mask) -> Arm:
        clusters, sizes = self._cells
        mine = clusters * sequences[self.model.groups.sequence, None]
        spread_over = clusters if self.model.in_random_order else mine
        size = np.average(sizes, weights=spread_over)
        cv = self.model.size_cv if size > 1 else 0.0
        if self.trial.people.is_listed:
            cv = np.sqrt(np.average((sizes - size) ** 2, weights=spread_over)) / size
        cells = self.model.observed & sequences[:, None]
        part: dict[Component, float] = defaultdict(float)
        for effect in self.model.covariance.effects:
            loadings = np.broadcast_to(effect.loading[0], cells.shape)[cells]
            part[effect.component] += float(effect.variance[0] * np.mean(loadings**2))
        variance = sum(part.values())
        return Arm(
            clusters=float(mine.max(axis=1).sum()) / self.inflation,
            size=float(size),
            cv=round(float(cv), 12),
            variance=variance,
            icc=(part[Component.CLUSTER] + part[Component.CLUSTER_PERIOD]) / variance,
            lasting_icc=part[Component.CLUSTER] / variance,
            person_share=part[Component.PERSON] / variance,
        )

    @property
    def has_unequal_sizes(self) -> bool:
        """Within an arm."""
        return any(arm.cv for arm in (self.arms if self.has_arms else [self.whole]))

    @property
    def has_a_size_for_each_arm(self) -> bool:
        return self.has_arms and not np.isclose(self.arms[0].size, self.arms[1].size)

    @property
    def _plans_a_size_for_each_arm(self) -> bool:
        """Before any losses. Listed sizes have a cv, which allows for that."""
        groups = self.model.recruited
        is_stated = groups.clustered and not self.trial.people.is_listed
        return bool(is_stated and np.ptp(groups.sizes[0].max(axis=-1)))

    def over_arms(self, design_effects: Sequence[float]) -> float:
        """The one design effect that gives their difference the same variance."""
        weights = [arm.variance / arm.people for arm in self.arms]
        return float(np.average(design_effects, weights=weights))

    @property
    def analysed_share(self) -> float:
        """The observations that the formulas count, over those that are planned."""
        clusters, sizes = self._cells
        counted = (clusters * sizes).sum() * self.model.groups.subclusters[0]
        return round(float(counted / self.model.recruited.observations[0]), 12)

    @property
    def cost_of_unequal_arms(self) -> float:
        """The variance of an unclustered trial with these arms, over that with equal ones."""
        if not self.has_arms:
            return 1.0
        return _cost_of_sharing(self.arms, sum(arm.people for arm in self.arms))

    def cost_of_other_arms(self, condition: int) -> float:
        """Likewise for one comparison of several, against two equal arms of all the people."""
        if self.layout.kind is not LayoutKind.ARMS and self.layout.periods > 1:
            return 1.0
        given = self.model.schedule.condition.max(axis=1)
        arms = {each: self._part(given == each) for each in np.unique(given).tolist()}
        if 0 not in arms:
            return 1.0
        return _cost_of_sharing([arms[0], arms[condition]], sum(a.people for a in arms.values()))

    @property
    def has_one_variance(self) -> bool:
        effects = self.model.covariance.effects
        return not any(np.ptp(each.loading) for each in effects if each.scale is not Scale.LINK)

    def obstacle(self) -> str:
        """What rules out every formula that takes an ICC, if anything."""
        model, trial, effects = self.model, self.trial, self.model.covariance.effects
        one_period = self.layout.periods == 1
        return first_reason(
            (self.layout.subclusters, "there are subclusters"),
            (self.layout.blocks, "there are blocks"),
            (trial.covariates.span, "the analysis adjusts for covariates"),
            (trial.variance.by_cv, "the clustering is a between-cluster CV"),
            (
                trial.analysis.working_independence and not one_period,
                "the analysis has working independence",
            ),
            (self.layout.batches, "there are batches"),
            (not self._has_two_conditions, "there are more than two conditions"),
            (not model.groups.observed.all(), "some cluster-periods are not observed"),
            (not np.isin(self.pattern, (0, 1)).all(), "some effects are partial"),
            (trial.truth.changes, "the effect varies by exposure"),
            (model.fixed.by_exposure, "each follow-up or exposure time has an effect of its own"),
            (model.covariance.decays, "the correlation decays"),
            *(
                (True, f"the {effect.variable.for_short} varies by {effect.level.word}")
                for effect in effects
                if effect.variable
            ),
            (any(trial.variance.own) and not one_period, "the arms have variances of their own"),
            (
                trial.variance.by_components and not self.has_one_variance,
                "the components give an ICC that differs between cells",
            ),
            (trial.analysis.time != "categorical" and not one_period, "time is not categorical"),
            (
                trial.analysis.difference_in_differences and not self.is_pre_post,
                "the analysis has a fixed effect of arm",
            ),
            (
                self._plans_a_size_for_each_arm and not one_period,
                "the arms differ in cluster size",
            ),
        )
