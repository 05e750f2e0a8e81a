"""One way to compute a trial's power: ours, with some changes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np
from scipy import special

from trialspec.backends.native.formula.distribution import critical_value
from trialspec.backends.native.formula.evaluate import power_of, references_of
from trialspec.backends.native.formula.small_sample import LEAST_DF
from trialspec.compiler.arrays import Array
from trialspec.compiler.ir.hypotheses import Hypothesis, Sides
from trialspec.compiler.lower import lower
from trialspec.core.choices import DfRule
from trialspec.planning.formulas.catalogue import Method
from trialspec.planning.formulas.design import Design


@dataclass(frozen=True)
class Calculation:
    design: Design
    rule: DfRule
    # What the rule's degrees of freedom become.
    degrees: Callable[["Calculation", float], float] = lambda _, ddf: ddf
    # A central t distribution, moved by the effect, in place of the non-central one.
    shifted: bool = False
    # The standard error that sets the critical value, over the true one.
    null_ratio: float = 1.0
    # A published formula, which replaces the four above.
    method: Method | None = None

    def with_trial(self, **parts: Any) -> "Calculation":
        trial = replace(self.design.trial, **parts)
        return replace(self, design=Design(trial, lower(trial), self.design.inflation))

    def with_analysis(self, **items: Any) -> "Calculation":
        return self.with_trial(analysis=replace(self.design.trial.analysis, **items))

    def targeting(self, tests: tuple[int, ...]) -> "Calculation":
        """The model has every test already, so it is not built again."""
        trial = replace(self.design.trial, targeted=tests)
        return replace(self, design=replace(self.design, trial=trial))

    def inflated(self, factor: float) -> "Calculation":
        """With the variance of the effect times this."""
        return replace(self, design=replace(self.design, inflation=self.design.inflation * factor))

    def _references(self) -> list[tuple[Hypothesis, Array, float]]:
        references = references_of(self.design.model, self.design.tests, self.rule)
        return [
            (test, each.covariance * self.design.inflation, self.degrees(self, float(each.ddf[0])))
            for test, each in zip(self.design.tests, references, strict=True)
        ]

    @np.errstate(all="ignore")
    def ddf(self) -> float:
        return math.inf if self.method else min(ddf for _, _, ddf in self._references())

    @np.errstate(all="ignore")
    def power(self) -> float:
        """Of the weakest targeted test. NaN if there is none."""
        if self.method:
            return math.nan if self.method.obstacle(self.design) else self.method.power(self.design)
        return float(np.min([self._power(*reference) for reference in self._references()]))

    def _power(self, test: Hypothesis, covariance: Array, ddf: float) -> float:
        model, degrees = self.design.model, np.array([ddf])
        if not ddf >= LEAST_DF:
            return math.nan
        if not self.shifted and self.null_ratio == 1:
            return float(power_of(model, test, covariance, degrees)[0])
        if len(test.L) > 1 or test.sides is Sides.BOTH:
            return math.nan
        distance = model.direction(test) * model.distance_from_null(test, model.coefficients)[:, 0]
        critical = np.sqrt(critical_value(1, degrees, both_tails(test))) * self.null_ratio
        return float(special.stdtr(ddf, distance / np.sqrt(covariance[:, 0, 0]) - critical)[0])


def both_tails(test: Hypothesis) -> Array:
    """The two-sided level that has the same critical value."""
    return test.alpha * (1 if test.sides is Sides.TWO else 2)


class Axis(Enum):
    """What a change is about. A calculation has at most one change on each."""

    ARMS = auto()
    ATTRITION = auto()
    CLUSTERING = auto()
    DISTRIBUTION = auto()
    ESTIMAND = auto()
    HYPOTHESIS = auto()
    PERIODS = auto()
    SIZES = auto()
    TAKE_UP = auto()
    TEST = auto()
    VARIANCE = auto()


@dataclass(frozen=True, eq=False)
class Change:
    name: str
    words: str
    axes: set[Axis]
    # It raises SpecError if no trial results.
    apply: Callable[[Calculation], Calculation]
    is_slip: bool = False
    # For what only a mixed model's own software does, and so comes with no other change.
    alone: bool = False
