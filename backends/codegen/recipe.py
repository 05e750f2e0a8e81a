"""What the R and the SAS programs have in common: their variables, and their formulas.

A program starts from the assumptions as they were stated, and gets none of our numbers. So these
formulas repeat the compiler's on purpose: that is what lets `validate` check the compiler. No
variable is named from a user's text unless that is a plain ASCII word.
"""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from trialspec.backends.codegen import families, terms, variance_formulas
from trialspec.backends.codegen.expressions import (
    ONE,
    ZERO,
    Expression,
    Setting,
    Variable,
    call,
    log,
)
from trialspec.backends.codegen.terms import Column, NamedTerm
from trialspec.compiler.arrays import Array
from trialspec.compiler.ir.assumptions import Assumptions
from trialspec.compiler.ir.families import IDENTITY, LINKS
from trialspec.compiler.ir.fixed import Role
from trialspec.compiler.ir.model import Model
from trialspec.core.caching import cached_property
from trialspec.core.choices import DAYS, RATIOS, Course, Measure, Time
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Problem


class Indicator(NamedTuple):
    """The variable that holds the dose of one condition: always, at one exposure time, or times time."""

    suffix: str
    condition: int
    exposure: int
    is_slope: bool

    @property
    def name(self) -> str:
        return f"treated{self.suffix}"


@dataclass(frozen=True)
class Recipe(ABC):
    model: Model
    # What joins the variables of an interaction in the language's model formulas.
    crossed: ClassVar[str]

    @property
    @abstractmethod
    def control(self) -> Expression:
        """The mean under control, at which an effect or a margin is converted."""

    @property
    @abstractmethod
    def trend(self) -> list[Expression]:
        """A cell's true period effect: one term, or none."""

    @abstractmethod
    def stated_effect(self, indicator: Indicator) -> Expression:
        """The coefficient of one of `true_indicators`."""

    @property
    def predictor(self) -> list[Expression]:
        """The terms of a cell's linear predictor, from stated effects."""
        effects = (self.stated_effect(each) * Variable(each.name) for each in self.true_indicators)
        return [self.link.forward(self.control), *effects, *self.trend]

    @cached_property
    def formulas(self) -> variance_formulas.Formulas:
        return variance_formulas.formulas(self.model, self.terms)

    @property
    def stated(self) -> Assumptions:
        return self.model.assumptions

    @property
    def levels(self) -> list[str]:
        return [level.word for level in self.model.groups.levels]

    @property
    def unit(self) -> str:
        """What is randomized."""
        return "cluster" if self.model.groups.clustered else "person"

    @property
    def suffixes(self) -> list[str]:
        """What tells the variables of the conditions apart, control left out."""
        names = self.model.schedule.conditions
        readable = len({name.lower() for name in names}) == len(names) and all(
            re.fullmatch("[A-Za-z][A-Za-z0-9]{0,15}", name) for name in names
        )
        told_apart = [f"_{name if readable else n}" for n, name in enumerate(names) if n]
        return told_apart if names[2:] else [""]

    @property
    def patterns(self) -> dict[str, list[list[float | None]]]:
        rows = [sequence.pattern for sequence in self.stated.sequences]
        return {
            name: [[cell and cell[place] for cell in row] for row in rows]
            for place, name in enumerate(("condition", "dose"))
        }

    def _indicator(self, condition: int, exposure: int, *, is_slope: bool) -> Indicator:
        course = f"_for_{exposure}" if exposure else "_by_time" if is_slope else ""
        return Indicator(self.suffixes[condition - 1] + course, condition, exposure, is_slope)

    @property
    def indicators(self) -> list[Indicator]:
        """Those that the analysis fits."""
        columns = (each for each in self.model.fixed.columns if each.role is Role.EFFECT)
        return [self._indicator(c.which, c.exposure, is_slope=c.is_slope) for c in columns]

    def tested(self, condition: int) -> list[Indicator]:
        """Those whose average is that condition's effect."""
        is_tested = self.by_indicator(1.0 * self.model.fixed.tested(condition))
        return [each for each in self.indicators if is_tested[each.name]]

    @property
    def true_indicators(self) -> list[Indicator]:
        """One for each stated value of an effect."""
        return [
            self._indicator(
                condition,
                n * (each.course is Course.BY_EXPOSURE),
                is_slope=each.course is Course.SLOPE,
            )
            for condition, each in enumerate(self.stated.effects, 1)
            for n in range(1, len(each.values) + 1)
        ]

    @property
    def further_indicators(self) -> list[Indicator]:
        """Those that the dataset needs besides `treated`."""
        every = dict.fromkeys([*self.indicators, *self.true_indicators])
        return [each for each in every if each.suffix]

    @property
    def is_diluted(self) -> bool:
        return "take-up" in self.stated.numbers

    @property
    def has_contamination(self) -> bool:
        return bool(self.stated.numbers.get("contamination"))

    @property
    def _shares(self) -> tuple[Expression, Expression]:
        """Who get the intervention, under it and under control."""
        share = Setting("take_up") if self.is_diluted else ONE
        return share, Setting("contamination") if self.has_contamination else ZERO

    @property
    def _whole_effect(self) -> Expression:
        """What the intervention would add in a cell's period. Arms keep step."""
        period, course = Variable("period"), self.stated.effects[0].course
        if course is Course.CONSTANT:
            return self.stated_effect(self.true_indicators[0])
        last = int(np.flatnonzero(self.model.schedule.dose.any(axis=0))[-1]) + 1
        before = last - self.stated.effects[0].last_time
        parts = (
            self.stated_effect(each) * call("==", period, before + each.exposure)
            if each.exposure
            else self.stated_effect(each) * call(">", period, before) * (period - before)
            for each in self.true_indicators
        )
        return sum(parts, ZERO)

    @property
    def dilution(self) -> dict[str, Expression]:
        """Variables to work out in turn, from `expected` if everyone got what they were allocated."""
        if not self.is_diluted:
            return {}
        (share, always), mean = self._shares, self.link.inverse
        untreated, expected = Variable("untreated"), Variable("expected")
        steps = {"untreated": sum(self.trend, self.link.forward(self.control))}
        steps |= (
            {"with_whole_dose": untreated + self._whole_effect} if self.has_contamination else {}
        )
        mixture = (1 - share) * mean(untreated) + (share - always) * mean(expected)
        steps["mixture"] = mixture + always * mean(Variable("with_whole_dose"))
        return steps | {"expected": self.link.forward(Variable("mixture"))}

    def condition_shifts(self, averages: list[Expression]) -> list[Expression]:
        """Each condition's mean less control's stated one, on the identity link.

        `averages` are those of each effect's stated coefficients.
        """
        over_time = [
            mean * ((1 + each.last_time) / 2 if each.course is Course.SLOPE else 1)
            for mean, each in zip(averages, self.stated.effects, strict=True)
        ]
        share, always = self._shares
        return [always * over_time[0], *(share * each for each in over_time)]

    def by_indicator(self, by_column: Array) -> dict[str, float]:
        """Of a value for each column of X, those of the effects."""
        values = by_column[[column.role is Role.EFFECT for column in self.model.fixed.columns]]
        return {each.name: value for each, value in zip(self.indicators, values, strict=True)}

    @property
    def has_batches(self) -> bool:
        return len(self.model.schedule.starts) > 1

    @property
    def time_terms(self) -> list[str]:
        time, schedule = self.stated.time, self.model.schedule
        if time is Time.NONE:
            return []
        if self.stated.time_shared:
            several = len(np.unique(schedule.calendar[self.model.observed])) > 1
            return ["calendar" if time is Time.CATEGORICAL else "calendar_time"] if several else []
        several = self.model.observed.any(axis=0).sum() > 1
        own = ["period" if time is Time.CATEGORICAL else "time"] if several else []
        by_batch = [f"batch{self.crossed}{term}" for term in own]
        return ["batch", *own, *by_batch] if self.has_batches else own

    @property
    def fixed(self) -> list[str]:
        """The terms of the analysis model, besides the intercept and any blocks."""
        arm = ["arm"] if self.stated.difference_in_differences else []
        return [*self.time_terms, *arm, *(indicator.name for indicator in self.indicators)]

    @property
    def link(self) -> families.Link:
        return families.LINKS[self.model.response.link]

    @property
    def family(self) -> families.Family:
        return families.FAMILIES[self.model.response.family]

    def coefficient(self, measure: Measure, value: Expression) -> Expression:
        """An effect on the link scale. One in another measure is converted at the control value."""
        if measure is Measure.STANDARDISED:
            return value * self.formulas.total_sd
        if measure is Measure.TO:
            return self.link.forward(value) - self.link.forward(self.control)
        shift = log(value) if measure.is_ratio else value
        if measure is Measure.HAZARD_RATIO:
            return shift
        natural = families.LINKS[LINKS[RATIOS.get(measure, IDENTITY.name)]]
        treated = natural.inverse(natural.forward(self.control) + shift)
        return shift if natural is self.link else self.coefficient(Measure.TO, treated)

    def limit(self, side: int) -> Expression:
        """The margin on one side of control, on the link scale."""
        stated, margin = self.stated.margin, Setting("margin")
        assert stated
        if stated.measure.is_ratio:
            is_as_written = side * (stated.value - 1) > 0
            return self.coefficient(stated.measure, margin if is_as_written else 1 / margin)
        size = call("abs", margin)
        return self.coefficient(stated.measure, size if side > 0 else -size)

    @property
    def time_at_risk(self) -> Expression | None:
        """In the unit that the rate is for."""
        if (time := self.stated.person_time) is None:
            return None
        length = Variable("person_time") / time.rate_per
        is_alike = time.unit == time.rate_unit
        return length if is_alike else length * DAYS[time.unit] / DAYS[time.rate_unit]

    def relative_sd(self, mean: Expression) -> Expression:
        return ONE if self.model.response.is_survival else mean / self.link.derivative(mean)

    def working_variance(self, mean: Expression) -> Expression:
        """Of one observation, on the link scale."""
        time = Variable("time_at_risk") if self.time_at_risk else ONE
        plain = self.family.working_variance(mean, self.link.derivative(mean), time)
        if "negative binomial" in self.stated.dispersion:
            return plain + Variable("negative_binomial") * self.relative_sd(mean) ** 2
        return Variable("dispersion_factor") * plain if self.stated.dispersion else plain

    @cached_property
    def terms(self) -> list[NamedTerm]:
        """All that the trial can have."""
        return list(map(terms.named, self.stated.possible_terms))

    @property
    def random(self) -> list[NamedTerm]:
        return [each for each in self.terms if not each.columns[0].effect.is_residual]

    @property
    def columns(self) -> list[Column]:
        return [column for each in self.terms for column in each.columns]

    def needs(self, variable: str) -> bool:
        """Whether a term of the model, fixed or random, has it."""
        return variable in self.fixed or any(variable in c.loading.names for c in self.columns)

    @property
    def arm_indicators(self) -> dict[str, list[int]]:
        """A variable for each set of arms with variances of its own, and those arms, from 1."""
        return {c.support[0]: [a + 1 for a in c.effect.arms] for c in self.columns if c.effect.arms}

    def residual(self, prefix: str = "") -> Expression:
        """One observation's own variance. `prefix` makes a variance's name a setting's."""
        own = (column for column in self.columns if column.effect.is_residual)
        return sum((Setting(prefix + each.name) * each.loading**2 for each in own), ZERO)

    @property
    def has_uniform_residual(self) -> bool:
        return self.residual() == Setting("residual")

    @property
    def obstacle(self) -> str:
        """What no program can do for this model, if anything."""
        for each in self.terms:
            for cell, parameter in each.term.parameters.items():
                if parameter.value.any() and self.formulas.variances[each.parameters[cell]] == ZERO:
                    return f"work out `{parameter.name}` from the stated numbers"
        return terms.obstacle(self.model)

    def refuse(self, backend: str, what: str = "", fix: str = "") -> None:
        """If no program can express the model, or if there is something that this one cannot do."""
        if common := self.obstacle:
            what, fix = common, "Use the numpy backend"
        if what:
            span = self.model.places.variance
            raise SpecError(Problem.UNSUPPORTED.at(span, backend=backend, what=what, fix=fix))
