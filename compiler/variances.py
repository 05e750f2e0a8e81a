"""Lower correlations or components to random terms.

With total variance s2, the correlations give (Hooper and others 2016; Davis-Plourde and others 2023):

    block = block icc s2
    cluster = cac between s2 - block          cluster-period = (1 - cac) between s2
    subcluster = cac (within - between) s2    subcluster-period = (1 - cac) (within - between) s2
    person = iac (1 - within) s2              residual = (1 - iac) (1 - within) s2

where `within` and `between` are the two iccs of subclusters. Without subclusters both are the icc.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from trialspec.compiler.arrays import Array, collapsed, scenario, stacked, total
from trialspec.compiler.ir.covariance import Covariance
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.schedule import Schedule
from trialspec.compiler.ir.terms import Component, RandomEffect, Rate, Scale, Term
from trialspec.compiler.scenarios import Scenarios
from trialspec.core.choices import Sampling
from trialspec.core.messages import Problem
from trialspec.dsl.trial import Trial

Variances = dict[Component, Array]
Scales = Mapping[Scale, Array]
# The first of these that the trial has is the rate.
_DECAYS = {
    Component.CLUSTER: ("decay",),
    Component.SUBCLUSTER: ("subcluster decay", "decay"),
    Component.PERSON: ("person decay",),
}
_ROUNDING = 1e-12


def possible_terms(
    trial: Trial, scenarios: Scenarios, schedule: Schedule, scales: Scales
) -> tuple[Term, ...]:
    """Those with a variance of 0 too. Arms that have an `sd` or `icc` have terms of their own."""
    own = trial.variance.own
    sets: dict[int, list[int]] = {}
    for index, numbers in enumerate(own):
        sets.setdefault(index if numbers else -1, []).append(index)
    terms: list[Term] = []
    for members in sets.values():
        arms = _Arms.of(trial, scenarios, members[0])
        inside = np.isin(schedule.stated, members)[:, None]
        support = collapsed(inside * np.ones(schedule.periods), axis=0)
        effects = []
        for effect in arms.effects(schedule, support, scales):
            if len(sets) == 1:
                effects.append(effect)
            elif effect.level is not Level.BLOCK:
                names = tuple(trial.layout.sequences[arm].name for arm in members)
                effects.append(replace(effect, arms=tuple(members), arm_names=names))
            elif 0 in members:
                effects.append(_shared_by_arms(effect, trial, scenarios, schedule, scales))
        terms += arms.terms(effects)
    return tuple(terms)


def absorbed_terms(
    trial: Trial, scenarios: Scenarios, schedule: Schedule, scales: Scales
) -> tuple[Term, ...]:
    """The variation between blocks, where the analysis gives them fixed effects."""
    if not trial.analysis.blocks_fixed:
        return ()
    at_random = replace(trial, analysis=replace(trial.analysis, blocks_fixed=False))
    first = (term.columns[0] for term in possible_terms(at_random, scenarios, schedule, scales))
    return tuple(Term((e,)) for e in first if e.component is Component.BLOCK and e.variance.any())


def _shared_by_arms(
    block: RandomEffect, trial: Trial, scenarios: Scenarios, schedule: Schedule, scales: Scales
) -> RandomEffect:
    """A block has one effect for all its arms, which is the same share of each arm's variance."""
    everywhere = np.ones((1, schedule.periods))
    if block.scale is not Scale.LINK:
        return replace(block, support=everywhere, loading=everywhere * scales[block.scale])
    arms = [_Arms.of(trial, scenarios, arm) for arm in range(len(trial.layout.sequences))]
    sd = np.sqrt(stacked([arm.total_variance for arm in arms]))[:, schedule.stated, None]
    return replace(
        block,
        variance=arms[0].values["block icc"],
        support=everywhere,
        loading=everywhere * sd,
        scale=Scale.ARM_SD,
    )


def _beyond(lasting: Array, block: Array) -> Array:
    """Where the two are equal, rounding must leave no trace of a variance."""
    return np.where(lasting - block > _ROUNDING * block, lasting - block, 0.0)


def total_sd(trial: Trial, scenarios: Scenarios, arm: int = 0) -> Array:
    """Of a continuous outcome in one arm, as stated and without the variance of any slope."""
    arms = _Arms.of(trial, scenarios, arm)
    if not trial.variance.by_components:
        return np.sqrt(arms.total_variance)
    return np.sqrt(total(v for component, v in arms.variances().items() if not component.variable))


def working_independence(schedule: Schedule, scales: Scales) -> Covariance:
    everywhere = np.ones((1, schedule.periods))
    loading = everywhere * scales[Scale.WORKING_SD]
    residual = RandomEffect(Component.RESIDUAL, np.ones(1), everywhere, loading, Scale.WORKING_SD)
    return Covariance.uncorrelated([residual])


def covariance_of(possible: tuple[Term, ...]) -> Covariance:
    """The terms that are not 0 in every scenario."""
    return Covariance(tuple(t for t in possible if any(e.variance.any() for e in t.columns)))


@dataclass(frozen=True)
class _Arms:
    """The numbers of the arms that share their variances."""

    trial: Trial
    scenarios: Scenarios
    values: Mapping[str, Array]

    @classmethod
    def of(cls, trial: Trial, scenarios: Scenarios, arm: int) -> "_Arms":
        numbers = {**trial.variance.numbers, **trial.variance.own[arm]}
        return cls(
            trial, scenarios, {name: scenarios.of(number) for name, number in numbers.items()}
        )

    def effects(self, schedule: Schedule, support: Array, scales: Scales) -> Iterator[RandomEffect]:
        variances = self.variances()
        self._merge_what_does_not_return(variances)
        for component in (each for each in Component if each in variances and self._can_have(each)):
            scale, variable = self._scale(component), component.variable
            where = support * variable.values(schedule) if variable else support
            yield RandomEffect(
                component,
                variances[component] * self._unexplained(component, variances),
                where,
                where[None] if scale is Scale.LINK else where * scales[scale],
                scale,
                self._rate(component),
            )

    def terms(self, effects: list[RandomEffect]) -> list[Term]:
        """A slope joins its level's intercept if they are correlated, as a block's always may be."""
        terms = {effect.component: Term((effect,)) for effect in effects}
        for slope in (effect for effect in effects if effect.variable and effect.variance.any()):
            intercept, is_free = Component[slope.level.name], slope.level is Level.BLOCK
            correlation = self.values.get(f"{slope.component.word} correlation", np.zeros(1))
            variance = self.values[intercept.word] * self._unexplained(intercept, terms)
            covariance = correlation * np.sqrt(variance * slope.variance)
            if (term := terms.get(intercept)) and (is_free or covariance.any()):
                covariances = {**term.covariances, (len(term.columns), 0): covariance}
                terms[intercept] = Term((*term.columns, slope), covariances, is_free)
                del terms[slope.component]
        return [*terms.values()]

    def variances(self) -> Variances:
        variance = self.trial.variance
        if variance.by_components:
            return self._from_components()
        return self._from_cvs() if variance.by_cv else self._from_correlations()

    def _scale(self, component: Component) -> Scale:
        variance = self.trial.variance
        if variance.by_cv and component.level is not Level.PERSON:
            return Scale.MEAN
        if self.trial.outcome.is_continuous or (
            variance.by_components and component is not Component.RESIDUAL
        ):
            return Scale.LINK
        return Scale.WORKING_SD

    def _from_cvs(self) -> Variances:
        """As Hayes and Bennett (1999): a person's own variance comes on top of the clusters'."""
        between, block, within = (
            self.values.get(f"{name} cv", np.zeros(1)) ** 2
            for name in ("between-cluster", "block", "subcluster")
        )
        if "block cv" in self.values:
            inner, low = "The lasting part of the between-cluster CV", np.sqrt(self._cac * between)
            reason = "clusters vary with their block too"
            self._refuse_under(inner, low, "`block cv`", np.sqrt(block), reason, "block cv")
        return self._over_time(block, between, within, self.total_variance)

    @property
    def _cac(self) -> Array:
        return self.values["cac"] if self.trial.layout.periods > 1 else np.ones(1)

    def _over_time(self, block: Array, cluster: Array, subcluster: Array, own: Array) -> Variances:
        """Each level's variance, as a part that lasts and one that is new in each period."""
        cac, iac = self._cac, self.values["iac"]
        subcluster_cac = self.values.get("subcluster cac", cac)
        return {
            Component.BLOCK: block,
            Component.CLUSTER: _beyond(cac * cluster, block),
            Component.CLUSTER_PERIOD: (1 - cac) * cluster,
            Component.SUBCLUSTER: subcluster_cac * subcluster,
            Component.SUBCLUSTER_PERIOD: (1 - subcluster_cac) * subcluster,
            Component.PERSON: iac * own,
            Component.RESIDUAL: (1 - iac) * own,
        }

    def _unexplained(self, component: Component, among: Collection[Component]) -> Array:
        """Covariates are measured once on a unit, so they explain its first, most lasting, part."""
        r2 = self.trial.covariates.r2.get(f"{component.level.word} r2")
        parts = (
            c for c in Component if c.level is component.level and not c.variable and c in among
        )
        return 1 - self.scenarios.of(r2) if r2 and component is next(parts, None) else np.ones(1)

    def _can_have(self, component: Component) -> bool:
        layout = self.trial.layout
        if component.variable:
            return self.trial.variance.numbers[component.word].stated or bool(
                self.values[component.word].any()
            )
        return {
            Level.BLOCK: layout.blocks is not None and not self.trial.analysis.blocks_fixed,
            Level.CLUSTER: layout.clustered,
            Level.SUBCLUSTER: layout.subclusters is not None,
            Level.PERSON: True,
        }[component.level]

    def _rate(self, component: Component) -> Rate | None:
        name = next((name for name in _DECAYS.get(component, ()) if name in self.values), None)
        if name is None or self.trial.layout.periods == 1 or (self.values[name] == 1).all():
            return None
        return Rate(name, self.values[name])

    def _merge_what_does_not_return(self, variances: Variances) -> None:
        """A unit that is seen in one period only has no part that lasts, and none that changes."""
        layout, people = self.trial.layout, self.trial.people

        def merge(source: Component, target: Component) -> None:
            variances[target] = variances.get(target, 0) + variances.pop(source)

        conditional = self.trial.variance.by_components and not self.trial.outcome.is_continuous
        passing = Component.TURNOVER if conditional and people.followed else Component.RESIDUAL
        if layout.periods == 1 or not people.followed:
            merge(Component.PERSON, passing)
        elif people.sampling is Sampling.OPEN_COHORT:
            lost = variances[Component.PERSON] * self.scenarios.of(people.churn)
            variances[Component.PERSON] = variances[Component.PERSON] - lost
            explained = self.trial.covariates.r2.get("person r2")
            lost = lost * (1 - self.scenarios.of(explained)) if explained else lost
            variances[passing] = variances.get(passing, 0) + lost
        if layout.periods == 1:
            merge(Component.CLUSTER_PERIOD, Component.CLUSTER)
            merge(Component.SUBCLUSTER_PERIOD, Component.SUBCLUSTER)
        elif layout.subclusters and layout.subclusters.new_each_period:
            merge(Component.SUBCLUSTER, Component.SUBCLUSTER_PERIOD)

    def _from_components(self) -> Variances:
        variances = {each: self.values[each.word] for each in Component if each.word in self.values}
        if not self.trial.outcome.is_continuous:
            variances[Component.RESIDUAL] = np.ones(1)
        return variances

    @property
    def _icc_names(self) -> tuple[str, str]:
        """Those of two people in one period: in one subcluster, and in different ones."""
        if self.trial.layout.subclusters:
            return "within-subcluster icc", "between-subcluster icc"
        return ("icc", "icc") if self.trial.layout.clustered else ("block icc", "block icc")

    @property
    def total_variance(self) -> Array:
        """For a binary or count outcome, in units of its working variance."""
        values, within = self.values, self.values[self._icc_names[0]]
        if "sd" in values:
            return values["sd"] ** 2
        if "variance" in values:
            return values["variance"]
        if "residual sd" in values:
            return values["residual sd"] ** 2 / (1 - within)
        return 1 / (1 - within) if self.trial.analysis.as_residual else np.ones(1)

    def _from_correlations(self) -> Variances:
        (inner, outer), cac, s2 = self._icc_names, self._cac, self.total_variance
        within, between, block = (self.values[name] for name in (inner, outer, "block icc"))
        reason = "people of one subcluster share their cluster too"
        self._refuse_under(f"`{inner}`", within, f"`{outer}`", between, reason, inner)
        lasting = f"The lasting part of `{outer}`" if (cac < 1).any() else f"`{outer}`"
        reason = "people of one cluster share their block too"
        self._refuse_under(lasting, cac * between, "`block icc`", block, reason, "block icc")
        shares = self._over_time(block, between, within - between, 1 - within)
        return {component: share * s2 for component, share in shares.items()}

    def _refuse_under(
        self, inner: str, low: Array, outer: str, high: Array, reason: str, at: str
    ) -> None:
        span = self.trial.variance.numbers[at].span
        self.scenarios.faults.reject(
            low < high * (1 - _ROUNDING),
            lambda n: Problem.OUT_OF_ORDER.at(
                span,
                inner=inner,
                low=scenario(low, n),
                outer=outer,
                high=scenario(high, n),
                reason=reason,
            ),
        )
