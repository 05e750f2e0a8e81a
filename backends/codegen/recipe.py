"""What the R and the SAS programs have in common: their variables, and arithmetic valid in both.

A program starts from the assumptions as they were stated, and gets none of our numbers. So these
formulas repeat the compiler's on purpose: that is what lets `validate` check the compiler. No
variable is named from a user's text unless that is a plain ASCII word.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trialspec.compiler.ir.assumptions import Assumptions, StatedSequence
from trialspec.compiler.ir.families import IDENTITY, LINKS, LOG
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.terms import Component, Scale, Term
from trialspec.core.choices import DAYS, RATIOS, Measure, Time


def number(value: float) -> str:
    return f"{value + 0.0:.15g}"


def identifier(words: str) -> str:
    return re.sub("[ -]", "_", words)


def product(*factors: str) -> str:
    return " * ".join(factor for factor in factors if factor != "1") or "1"


class Indicator(NamedTuple):
    """The variable that holds the dose of one condition, perhaps at one exposure time."""

    name: str
    condition: int
    exposure: int


@dataclass(frozen=True)
class Effect:
    """A random effect under the names that a program gives it."""

    effect: Term

    @property
    def name(self) -> str:
        name = identifier(self.effect.component.word)
        return f"{name}_{self.effect.arms[0] + 1}" if self.effect.arms else name

    @property
    def rate(self) -> str:
        return identifier(self.effect.rate.name) if self.effect.rate else ""

    @property
    def slope(self) -> "Effect | None":
        return Effect(self.effect.slope) if self.effect.slope else None

    @property
    def support(self) -> list[str]:
        """The variables whose product says where it acts."""
        if self.effect.component.is_of_treatment:
            return ["treated"]
        return [f"in_arm_{self.effect.arms[0] + 1}"] if self.effect.arms else []

    @property
    def loading(self) -> list[str]:
        return [*self.support, *filter(None, [self.effect.scale.value])]


@dataclass(frozen=True)
class Recipe:
    model: Model

    @property
    def stated(self) -> Assumptions:
        return self.model.assumptions

    @property
    def levels(self) -> list[str]:
        return [level.word for level in self.model.groups.levels]

    @property
    def unit(self) -> str:
        """What is randomized."""
        return (Level.CLUSTER if self.model.groups.clustered else Level.PERSON).word

    @property
    def suffixes(self) -> list[str]:
        """What tells the variables of the conditions apart, control left out."""
        names = self.model.schedule.conditions
        readable = len({name.lower() for name in names}) == len(names) and all(
            re.fullmatch("[A-Za-z][A-Za-z0-9]{0,15}", name) for name in names
        )
        return (
            [f"_{name if readable else n}" for n, name in enumerate(names) if n]
            if names[2:]
            else [""]
        )

    @property
    def patterns(self) -> dict[str, list[list[float | None]]]:
        rows = [sequence.pattern for sequence in self.stated.sequences]
        return {
            name: [[cell and cell[place] for cell in row] for row in rows]
            for place, name in enumerate(("condition", "dose"))
        }

    @property
    def indicators(self) -> list[Indicator]:
        found = []
        for condition, suffix in enumerate(self.suffixes, 1):
            effect = self.stated.effects[condition - 1] if self.stated.effects else None
            if effect and effect.by_exposure:
                times = range(1, len(effect.values) + 1)
                found += [Indicator(f"treated{suffix}_for_{n}", condition, n) for n in times]
            else:
                found.append(Indicator(f"treated{suffix}", condition, 0))
        return found

    @property
    def has_batches(self) -> bool:
        return len(self.model.schedule.starts) > 1

    def parts(self, sequence: StatedSequence) -> list[str]:
        """What its stated count has to be shared among."""
        given = {"blocks": sequence.per_block, "batches": sequence.per_batch}
        has = {
            "blocks": self.model.groups.blocks is not None,
            "batches": "batches" in self.stated.numbers,
        }
        return [name for name in given if has[name] and not given[name]]

    @property
    def time_terms(self) -> list[str]:
        time, schedule = self.stated.time, self.model.schedule
        if time is Time.NONE:
            return []
        if self.stated.time_shared:
            several = len(np.unique(schedule.calendar[self.model.observed])) > 1
            return ["calendar" if time is Time.CATEGORICAL else "calendar_time"] if several else []
        several = self.model.observed.any(axis=0).sum() > 1
        terms = ["period" if time is Time.CATEGORICAL else "time"] if several else []
        return (
            ["batch", *terms, *(f"batch:{term}" for term in terms)] if self.has_batches else terms
        )

    @property
    def fixed(self) -> list[str]:
        """The terms of the analysis model, besides the intercept and any blocks."""
        arm = ["arm"] if self.stated.difference_in_differences else []
        return [*self.time_terms, *arm, *(indicator.name for indicator in self.indicators)]

    def coefficient(self, measure: Measure, value: str, control: str, sd: str) -> str:
        """An effect on the link scale. One in another measure is converted at the control value."""
        link = self.model.response.link
        if measure is Measure.STANDARDISED:
            return product(value, sd)
        natural = (
            link if measure is Measure.HAZARD_RATIO else LINKS[RATIOS.get(measure, IDENTITY.name)]
        )
        shift = f"log({value})" if measure.is_ratio else value
        if measure is Measure.TO:
            treated = value
        elif natural is link:
            return shift
        else:
            treated = f"({natural.inverse_text.format(f'{natural.forward_text.format(control)} + {shift}')})"
        return f"({link.forward_text.format(treated)} - {link.forward_text.format(control)})"

    def limit(self, side: int, margin: str, control: str, sd: str) -> str:
        """The margin on one side of control, on the link scale."""
        assert self.stated.margin
        measure = self.stated.margin.measure
        if measure.is_ratio:
            is_as_written = side * (self.stated.margin.value - 1) > 0
            return self.coefficient(
                measure, margin if is_as_written else f"1 / {margin}", control, sd
            )
        return self.coefficient(
            measure, f"abs({margin})" if side > 0 else f"(-abs({margin}))", control, sd
        )

    @property
    def time_at_risk(self) -> str:
        """In the unit that the rate is for, from the variable `person_time`."""
        if (time := self.stated.person_time) is None:
            return ""
        text = "person_time" if time.rate_per == 1 else f"person_time / {number(time.rate_per)}"
        if time.unit == time.rate_unit:
            return text
        return f"{text} * {number(DAYS[time.unit])} / {number(DAYS[time.rate_unit])}"

    def relative_sd(self, mean: str) -> str:
        link = self.model.response.link
        if self.model.response.is_survival or link is LOG:
            return "1"
        return mean if link is IDENTITY else f"{mean} / {link.slope_text.format(mean)}"

    def working_variance(self, mean: str) -> str:
        """Of one observation, on the link scale."""
        response = self.model.response
        time = "time_at_risk" if self.time_at_risk else "1"
        expected = response.family.expected_text.format(mean=mean, time=time).replace(" * 1)", ")")
        facts = {"mean": mean, "slope": response.link.slope_text.format(mean), "expected": expected}
        text = response.family.working_variance_text.format_map(facts)
        # The ways in which the slope cancels.
        text = text.replace(f"({mean} / {mean})^2", "1").replace(" / 1^2", "").replace(" / 1)", ")")
        if "negative binomial" in self.stated.dispersion:
            relative = self.relative_sd(mean)
            return f"{text} + {product('negative_binomial', '1' if relative == '1' else f'({relative})^2')}"
        return f"dispersion_factor * {text}" if self.stated.dispersion else text

    @property
    def uses_relative_sd(self) -> bool:
        return any(each.effect.scale is Scale.MEAN for each in self.effects)

    @cached_property
    def effects(self) -> list[Effect]:
        """All that the trial can have."""
        return list(map(Effect, self.stated.possible_effects))

    @property
    def random(self) -> list[Effect]:
        return [each for each in self.effects if not each.effect.is_residual]

    @property
    def residuals(self) -> list[Effect]:
        return [each for each in self.effects if each.effect.is_residual]

    @property
    def arm_indicators(self) -> dict[str, list[int]]:
        """A variable for each set of arms with variances of its own, and those arms, from 1."""
        return {
            e.support[0]: [arm + 1 for arm in e.effect.arms] for e in self.effects if e.effect.arms
        }

    @property
    def has_uniform_residual(self) -> bool:
        return len(self.residuals) == 1 and not self.residuals[0].loading

    @property
    def lacks_residual(self) -> bool:
        """Whether some observations have no variance of their own."""
        residuals = (e.effect for e in self.residuals if e.effect.component is Component.RESIDUAL)
        return any(not effect.variance.any() for effect in residuals)
