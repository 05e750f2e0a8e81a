"""What the R templates need to know about a model."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from math import prod
from typing import Any, NamedTuple

import numpy as np

from trialspec.backends.codegen import templating
from trialspec.backends.codegen.expressions import ONE, Expression, Variable, call
from trialspec.backends.codegen.printing import identifier
from trialspec.backends.codegen.r.text import FILTERS
from trialspec.backends.codegen.recipe import Indicator, Recipe
from trialspec.backends.codegen.terms import NamedTerm
from trialspec.compiler.ir.hypotheses import Purpose
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.terms import Term
from trialspec.core import limits
from trialspec.core.caching import cached_property
from trialspec.core.choices import Course, Dropout, Measure, Sampling

# The share of a cohort that gives an outcome in a cell, from the stated share that is lost.
_ELAPSED = Variable("elapsed")
_RETAINED: dict[Dropout, Callable[[Expression], Expression]] = {
    Dropout.OVERALL: lambda lost: (
        (1 - lost) ** (_ELAPSED / call("pmax", Variable("followed_for"), 1))
    ),
    Dropout.PER_PERIOD: lambda lost: (1 - lost) ** _ELAPSED,
    Dropout.BY_PERIOD: lambda lost: 1 - lost.at(Variable("period")),
}


class Loss(NamedTuple):
    name: str
    shares: tuple[float, ...]
    retained: Expression
    # From 1; none if it is for all.
    sequences: list[int]


class Route(StrEnum):
    """What a row of R's dataset is."""

    PEOPLE = "people"
    MEANS = "means"


def route_for(model: Model) -> Route:
    """People, unless they are fractions or too many. Satterthwaite needs dense blocks of them."""
    groups = model.groups
    observations = groups.observations[0]
    if not model.has_whole_numbers or observations > limits.R_PEOPLE:
        return Route.MEANS
    if model.fitting.cluster_covariates and model.fitting.df_rule.uses_reml:
        return Route.MEANS  # People would need the covariates' values.
    units = groups.block_count[0] if groups.blocks else groups.randomized[0]
    work = observations * (observations / units) ** 2 if model.fitting.df_rule.uses_reml else 0
    dense = len(model.fixed.columns) + groups.block_count[0] + model.schedule.periods
    is_too_much = max(work, observations * dense**2) > limits.R_PEOPLE_WORK
    return Route.MEANS if is_too_much else Route.PEOPLE


@dataclass(frozen=True)
class Script(Recipe):
    route: Route
    crossed = ":"

    def render(self, template: str, **more: Any) -> str:
        return templating.render(__package__, template, FILTERS, self.model, r=self, **more)

    @property
    def on_means(self) -> bool:
        return self.route is Route.MEANS

    @property
    def control(self) -> Expression:
        name = f"control_{self.model.response.mean_name}"
        return Variable(name) if self.stated.effects else Variable("stated_means").at(1)

    @property
    def effect_names(self) -> list[str]:
        pairs = zip(self.stated.effects, self.suffixes, strict=False)
        treated = f"treated_{self.model.response.mean_name}"
        return [
            (treated if e.measure is Measure.TO else identifier(e.measure))
            + "_per_period" * (e.course is Course.SLOPE)
            + suffix
            for e, suffix in pairs
        ]

    def stated_effect(self, indicator: Indicator) -> Expression:
        effect = Variable(f"effect{self.suffixes[indicator.condition - 1]}")
        return effect.at(indicator.exposure) if indicator.exposure else effect

    @property
    def expected(self) -> list[Expression]:
        """The terms of its sum."""
        listed = Variable("stated_means").at(Variable("place"))
        return self.predictor if self.stated.effects else [self.link.forward(listed), *self.trend]

    @property
    def shifts(self) -> list[Expression]:
        averages = [call("mean", Variable(f"effect{suffix}")) for suffix in self.suffixes]
        return self.condition_shifts(averages)

    @property
    def trend(self) -> list[Expression]:
        calendar = Variable("calendar" if self.has_batches else "period")
        return [Variable("trend").at(calendar)] if self.stated.trend else []

    @property
    def true_effect(self) -> Expression:
        """Of two conditions. It has the sign of what is tested."""
        effect, times = Variable("effect"), [each.exposure for each in self.tested(1)]
        is_part = self.stated.effects[0].course is Course.BY_EXPOSURE and 0 not in times
        return call("mean", effect.at(call("c", *times)) if is_part else effect)

    @cached_property
    def listed_sizes(self) -> list[tuple[float, ...]]:
        """For each cluster one size, or one for each period. Nothing unless some are listed."""
        sequences, numbers = self.stated.sequences, self.stated.numbers
        if not any(isinstance(each.size, tuple) for each in sequences):
            return []
        rows: list[tuple[float, ...]] = []
        for each in sequences:
            count = each.units * prod(numbers[name] for name in each.counted_per)
            rows += each.size if isinstance(each.size, tuple) else [(each.size,)] * int(count)
        return rows

    @property
    def allotted(self) -> Expression:
        """The stated counts, as those of one block in one batch."""
        has = {"blocks": self.model.groups.blocks, "batches": "batches" in self.stated.numbers}
        shares = [
            prod((Variable(n) for n in has if has[n] and n not in each.counted_per), start=ONE)
            for each in self.stated.sequences
        ]
        counts = Variable("clusters" if self.model.groups.clustered else "people")
        return counts / (call("c", *shares) if len(set(shares)) > 1 else shares[0])

    @property
    def block_term(self) -> list[str]:
        """Among means, alike blocks are as one, and that needs no term."""
        are_apart = self.listed_sizes or not self.on_means
        return ["factor(block)"] if self.model.fitting.blocks_fixed and are_apart else []

    @property
    def always_estimated(self) -> list[str]:
        """The parameters that an analysis estimates although they are 0."""
        return [
            each.parameters[cell]
            for each in self.random
            for cell, parameter in each.term.parameters.items()
            if parameter.estimated.any() and not parameter.value.any()
        ]

    @property
    def attritions(self) -> list[Loss]:
        arms: dict[tuple[Dropout, tuple[float, ...]], list[int]] = {}
        for arm, sequence in enumerate(self.stated.sequences, 1):
            if sequence.attrition:
                arms.setdefault(sequence.attrition, []).append(arm)
        is_cohort = self.stated.sampling is Sampling.COHORT and self.model.schedule.periods > 1
        found = []
        for (form, shares), members in arms.items():
            some = members if len(members) < len(self.stated.sequences) else []
            lost = Variable(f"attrition_{some[0]}" if some else "attrition")
            retained = _RETAINED[form](lost) if is_cohort else 1 - lost
            found.append(Loss(lost.name, shares, retained, some))
        return found

    @property
    def lost_clusters(self) -> list[float]:
        shares = [sequence.lost_clusters for sequence in self.stated.sequences]
        return shares if any(shares) else []

    @property
    def rates(self) -> list[str]:
        return list(dict.fromkeys(each.rate for each in self.random if each.rate))

    @property
    def test_weights(self) -> list[list[float]]:
        """For each test after the main one, a weight for each condition but control."""
        weights = [list(each[1:]) for each in self.stated.contrasts]
        if self.model.tests(Purpose.COMPARISON):
            weights += np.eye(len(self.suffixes)).tolist()
        return weights

    @property
    def is_weighted(self) -> bool:
        return self.on_means or self.stated.lacks_residual or not self.has_uniform_residual

    def z(self, each: NamedTerm) -> Expression | None:
        """Its columns of Z for one group, or nothing if those are an intercept."""
        # A mean over n units has 1 / n of the variance of their effect.
        units = Variable(f"n_{each.term.level.word}") if self.on_means else ONE
        first, *others = (column.loading * units**-0.5 for column in each.columns)
        first = Variable("in_period") * first if each.rate else first
        return call("cbind", first, *others) if others else None if first == ONE else first

    def covariance(self, each: NamedTerm) -> Expression:
        """Of one group's random effects, from the list of parameters `p`."""
        places = range(len(each.columns))
        rows: list[list[Expression]] = [
            [Variable(f"p${each.parameters[max(i, j), min(i, j)]}") for j in places] for i in places
        ]
        first, *others = rows
        if each.rate:  # The first column then stands for one in each period.
            first[0] *= Variable(f"p${each.rate}") ** Variable("lags")
            for row in others:
                row[0] = call("rep", row[0], Variable("periods"))
        top = call("cbind" if each.rate else "c", *first)
        return call("rbind", top, *(call("c", *row) for row in others)) if others else first[0]

    @property
    def singular_terms(self) -> list[Term]:
        """Those of several columns with a correlation at its bound, or a variance of 0."""
        terms, periods = self.model.covariance.terms, self.model.schedule.periods
        return [t for t in terms if t.columns[1:] and t.least_eigenvalue(periods) <= 1e-9]

    @property
    def may_lack_random_effects(self) -> bool:
        return all(effect.is_residual for effect in self.model.covariance.effects)

    def packages(self, engine: str) -> list[str]:
        if self.model.fitting.working_covariance:
            return ["lme4", "Matrix"]
        packages = [engine] if self.random else []
        return [*packages, "Matrix"] if self.model.fitting.df_rule.uses_reml else packages
