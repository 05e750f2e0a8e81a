"""The tutorial's three steps in SAS: the data, the model with held parameters, and power."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from trialspec.backends.codegen.expressions import (
    ONE,
    ZERO,
    Expression,
    Number,
    Setting,
    Variable,
    sqrt,
)
from trialspec.backends.codegen.recipe import Indicator, Recipe
from trialspec.backends.codegen.terms import Column, NamedTerm
from trialspec.backends.native.formula.evaluate import evaluate
from trialspec.compiler.ir.hypotheses import Sides
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.terms import Component
from trialspec.compiler.ir.views.expand import Roster, roster
from trialspec.core.caching import cached_property
from trialspec.core.choices import Convention, DfRule, OutcomeModel

_DDFM = {DfRule.CONTAINMENT: "contain", DfRule.BETWEEN_WITHIN: "betwithin"}
_LONGEST_NAME = 32


def _mean(terms: Sequence[Expression]) -> Expression:
    return sum(terms, ZERO) / len(terms)


class Test(NamedTuple):
    name: str
    # Each row of L, by the variables that it tests.
    rows: list[dict[str, float]]
    ddf: float
    # What Kenward and Roger's adjustment makes of the non-centrality.
    ratio: float
    direction: float
    # As SAS will find it: F for a two-sided test, and otherwise the standard error.
    statistic: float


@dataclass(frozen=True)
class Program(Recipe):
    crossed = "*"

    @property
    def own_obstacle(self) -> str:
        if not self.model.has_whole_numbers:
            return "hold numbers that are not whole, after attrition or from a `cv`; list the sizes"
        if self.model.fitting.working_covariance:
            return "give the sandwich variance of working independence at held parameters"
        if self.stated.lacks_residual:
            return "hold a residual variance of 0"
        for each in self.present:
            first, last = each.term.columns[0], each.term.columns[-1]
            if (slope := last.variable) and not first.variance.any():
                return f"hold a variance of 0 beside that of a {slope.coefficient}"
            if slope and each.rate:
                return f"correlate a {slope.coefficient} with a decaying {first.level.word} effect"
            if each.rate and not self.model.observed.any(axis=0).all():
                return "let a correlation decay across a period that nobody observes"
        too_long = [name for name in self.formulas.variances if len(f"v_{name}") > _LONGEST_NAME]
        return f"have a name as long as `v_{too_long[0]}`" if too_long else ""

    @property
    def control(self) -> Expression:
        listed = self.stated.sequences[0].means
        return Number(listed[0]) if listed else Setting("control")

    @property
    def fixed_terms(self) -> str:
        blocks = ["block"] if self.model.fitting.blocks_fixed else []
        return " ".join([*blocks, *self.fixed])

    @property
    def classes(self) -> str:
        batches = ["batch", "calendar"] if self.has_batches else []
        person = ["person"] if any(each.term.level is Level.PERSON for each in self.present) else []
        return " ".join([*self.levels[:-1], *batches, "arm", "period", *person])

    @property
    def present(self) -> list[NamedTerm]:
        """SAS cannot hold a variance at 0."""
        return [each for each in self.random if each.term.matrix.any()]

    @property
    def uses_glimmix(self) -> bool:
        """Other models that are not linear are linearised, and go to PROC MIXED with weights."""
        response, stated = self.model.response, self.stated
        has_own_variance = (
            response.is_survival
            or stated.dispersion
            or stated.person_time
            or stated.convention is not Convention.BY_CELL
        )
        is_plain = not has_own_variance and not self.model.covariance.has(Component.TURNOVER)
        return response.model is OutcomeModel.CONDITIONAL and is_plain and bool(self.present)

    @property
    def is_weighted(self) -> bool:
        return not self.uses_glimmix and not self.has_uniform_residual

    @property
    def ddfm(self) -> str:
        return _DDFM.get(self.model.fitting.df_rule, "residual")

    @property
    def counts(self) -> list[float]:
        """The clusters analysed in each sequence. Without clusters, its people are as one."""
        return list(np.bincount(self.model.groups.sequence, self.model.groups.counts[0]).round())

    @cached_property
    def sizes(self) -> tuple[list[list[float]], str]:
        """The smallest table that holds the sizes, and its subscripts."""
        groups = self.model.groups
        if len(groups) == len(self.model.schedule.sequences):
            table, row = np.broadcast_to(groups.sizes[0].round(), self.model.observed.shape), "row"
            seen = self.model.observed
        else:
            clusters = roster(self.model)
            clusters = Roster(*(column[clusters.sizes.any(axis=1)] for column in clusters))
            table, row = clusters.sizes[np.argsort(clusters.sequence, kind="stable")], "cluster"
            seen = self.model.observed[np.sort(clusters.sequence)]
        largest = table.max(axis=1)
        if (table != largest[:, None])[seen].any():
            return table.tolist(), f"{row}, period"
        return ([largest.tolist()], row) if np.ptp(largest) else ([[largest[0]]], "")

    @property
    def stated_effects(self) -> dict[str, float]:
        """A macro variable for each indicator."""
        effects = self.stated.effects
        return {
            f"effect{suffix}": effects[condition - 1].values[max(exposure - 1, 0)]
            for suffix, condition, exposure, _ in self.true_indicators
        }

    def stated_effect(self, indicator: Indicator) -> Expression:
        measure = self.stated.effects[indicator.condition - 1].measure
        return self.coefficient(measure, Setting(f"effect{indicator.suffix}"))

    @property
    def trend(self) -> list[Expression]:
        return [Variable("_trend").at(Variable("calendar"))] if self.stated.trend else []

    @property
    def expected(self) -> Expression:
        listed = [self.link.forward(self.cell("_mean")), *self.trend]
        return sum(self.predictor if self.stated.effects else listed, ZERO)

    def cell(self, array: str, *place: int) -> Expression:
        """At an arm and a period, or else at the current ones. With one arm it has one dimension."""
        arm, period = place or (Variable("arm"), Variable("period"))
        return Variable(array).at(*([arm, period] if self.stated.sequences[1:] else [period]))

    @property
    def _condition_means(self) -> list[Expression]:
        """For the conventions of the identity link, under which a coefficient is a difference."""
        if self.stated.effects:
            by_condition = groupby(self.true_indicators, lambda each: each.condition)
            averages = [_mean(list(map(self.stated_effect, own))) for _, own in by_condition]
            return [self.control + shift for shift in self.condition_shifts(averages)]
        schedule, seen = self.model.schedule, self.model.observed
        means = []
        for condition in range(len(schedule.conditions)):
            mine = seen & (schedule.condition == condition)
            rows, periods = np.nonzero(mine if mine.any() else seen)
            cells = dict.fromkeys(zip(schedule.stated[rows] + 1, periods + 1, strict=True))
            means.append(_mean([self.cell("_mean", *map(int, place)) for place in cells]))
        return means

    @property
    def working_sd(self) -> Expression:
        """The average is of the variances, or if they are pooled, of the means."""
        convention = self.stated.convention
        means = [Variable("mu")] if convention is Convention.BY_CELL else self._condition_means
        means = [_mean(means)] if convention is Convention.POOLED else means
        return sqrt(_mean([self.working_variance(each) for each in means]))

    def z(self, column: Column) -> str:
        """The variable that a random effect multiplies. A product has one of its own."""
        names = column.loading.names
        return f"z_{column.name}" if len(names) > 1 else min(names, default="intercept")

    def subject(self, each: NamedTerm) -> str:
        """Blocks and clusters are numbered through the trial, and other units within theirs."""
        level, groups = each.term.level, self.model.groups
        subject = f"{level.word}*period" if each.term.structure.independent else level.word
        if level <= Level.CLUSTER:
            return subject
        within = ["batch", "arm"] if self.has_batches else ["arm"]
        outer = [other.word for other in groups.levels if other < level]
        return f"{subject}({' '.join(outer if groups.clustered else [*outer, *within])})"

    def random_statement(self, each: NamedTerm) -> str:
        effects, kind = " ".join(map(self.z, each.columns)), " type=un" if each.columns[1:] else ""
        if each.rate:
            effects = "period" if each.columns[0].loading == ONE else f"{effects}*period"
            kind = " type=ar(1)"
        return f"random {effects} / subject={self.subject(each)}{kind};"

    @property
    def held(self) -> list[str]:
        """The macro variables of the RANDOM statements' parameters, in SAS's order."""
        names = ([*(f"v_{n}" for n in e.parameters.values()), e.rate] for e in self.present)
        return [name for each in names for name in each if name]

    @cached_property
    def tests(self) -> list[Test]:
        model, found = self.model, []
        answers = (evaluate(model, model.hypotheses, rule) for rule in (None, DfRule.NORMAL))
        for test, answer, plain in zip(model.hypotheses, *answers, strict=True):
            rows = [{k: x for k, x in self.by_indicator(row).items() if x} for row in test.L]
            ratio = answer.ncp[0] / plain.ncp[0] if plain.ncp[0] else 1
            error = (test.L @ model.gls.covariance[0] @ test.L.T)[0, 0] ** 0.5
            statistic = plain.ncp[0] / len(rows) if test.sides is Sides.TWO else error
            side = model.direction(test)[0]
            found.append(Test(test.name, rows, answer.ddf[0], ratio, side, statistic))
        return found
