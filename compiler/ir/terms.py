"""Random terms, as in lme4's `(1 + treated | cluster)`. This is all that a backend gets of them.

A `Term` has a `level`, k `columns`, a k x k covariance `matrix` and a `structure` over time.

- Each unit of the level draws its k random effects once. If the structure is `independent`, it
  draws them anew in each period.
- A column of Z is a product of variables of the dataset: its `variable` (none for an intercept),
  the indicator of its `arms` (if it has any) and its `scale`. `loading` holds that product.
- With a `rate`, the first column has a value for each period, and those are autoregressive. The
  other columns last, and have the same covariance with each of those values.
- `parameters` is the matrix's lower triangle, row by row as SAS lists it. Each has a name, and
  says whether an analysis estimates it. A covariance of 0 can be estimated.

Terms are independent of each other. A slope is any effect but an intercept.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from trialspec.compiler.arrays import Array, Mask, as_correlation, eigen, stacked
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.schedule import Schedule
from trialspec.compiler.ir.structures import DECAYING, FRESH, LASTING, Structure
from trialspec.core.caching import cached_property


class Variable(NamedTuple):
    """What a slope multiplies."""

    # In the datasets of R and SAS.
    name: str
    values: Callable[[Schedule], Array]  # (S, T)
    # In words: its coefficient, in full and for short, and where the variable is 0.
    coefficient: str
    for_short: str
    at_zero: str


DOSE = Variable("treated", lambda cells: cells.dose, "treatment effect", "effect", "under control")
# Each batch counts from its own first period.
TIME = Variable(
    "time", lambda cells: 1.0 * np.arange(cells.periods), "slope", "slope", "in the first period"
)


class Component(Enum):
    """A source of variation: its word in the language, level, structure and any slope's variable."""

    BLOCK = "block", Level.BLOCK, LASTING
    BLOCK_TREATMENT = "block treatment", Level.BLOCK, LASTING, DOSE
    CLUSTER = "cluster", Level.CLUSTER, LASTING
    CLUSTER_PERIOD = "cluster-period", Level.CLUSTER, FRESH
    TREATMENT = "treatment", Level.CLUSTER, LASTING, DOSE
    CLUSTER_SLOPE = "cluster slope", Level.CLUSTER, LASTING, TIME
    SUBCLUSTER = "subcluster", Level.SUBCLUSTER, LASTING
    SUBCLUSTER_PERIOD = "subcluster-period", Level.SUBCLUSTER, FRESH
    SUBCLUSTER_SLOPE = "subcluster slope", Level.SUBCLUSTER, LASTING, TIME
    PERSON = "person", Level.PERSON, LASTING
    PERSON_SLOPE = "person slope", Level.PERSON, LASTING, TIME
    # The part of the person variance that an open cohort does not carry between periods.
    TURNOVER = "turnover", Level.PERSON, FRESH
    RESIDUAL = "residual", Level.PERSON, FRESH

    def __init__(
        self, word: str, level: Level, structure: Structure, variable: Variable | None = None
    ) -> None:
        self.word, self.level, self.structure, self.variable = word, level, structure, variable


class Scale(Enum):
    """The unit of an effect's variance. The value is its variable in R and SAS."""

    LINK = ""
    WORKING_SD = "working_sd"
    # For an effect that arms with different SDs share.
    ARM_SD = "arm_sd"
    # The cell's mean, on the link scale: the variance is then a squared CV.
    MEAN = "relative_sd"


class Rate(NamedTuple):
    """The factor by which a covariance falls with each period. Effects may share one."""

    name: str
    value: Array  # (B,)


class Parameter(NamedTuple):
    name: str
    value: Array  # (B,)
    # A variance of 0 is known to be absent, and so is a rate of 0 or 1.
    estimated: Mask  # (B,)
    is_rate: bool = False


@dataclass(frozen=True)
class RandomEffect:
    """One column of a term."""

    component: Component
    variance: Array  # (B,)
    # Its variable, or 1; and 0 outside its arms.
    support: Array  # (S, T)
    # The support times the value of its scale in each cell.
    loading: Array  # (B, S, T)
    scale: Scale = Scale.LINK
    rate: Rate | None = None
    # The sequences that it belongs to, when arms have variances of their own.
    arms: tuple[int, ...] = ()
    arm_names: tuple[str, ...] = field(default=(), repr=False)

    @property
    def name(self) -> str:
        word = self.component.word
        return f"{word} ({', '.join(self.arm_names)})" if self.arms else word

    @property
    def level(self) -> Level:
        return self.component.level

    @property
    def variable(self) -> Variable | None:
        return self.component.variable

    @property
    def structure(self) -> Structure:
        return DECAYING if self.rate else self.component.structure

    @property
    def is_residual(self) -> bool:
        """Whether no two observations share it."""
        return self.level is Level.PERSON and self.structure.independent


@dataclass(frozen=True)
class Term:
    columns: tuple[RandomEffect, ...]
    # Below the diagonal, by row and column, each of shape (B,). The rest are 0.
    covariances: Mapping[tuple[int, int], Array] = field(default_factory=dict)
    # Whether the analysis lets the columns be correlated even where they truly are not.
    is_free: bool = False

    @property
    def level(self) -> Level:
        return self.columns[0].level

    @property
    def structure(self) -> Structure:
        return self.columns[0].structure

    @property
    def rate(self) -> Rate | None:
        return self.columns[0].rate

    def with_columns(self, change: Callable[[RandomEffect], RandomEffect]) -> "Term":
        return replace(self, columns=tuple(map(change, self.columns)))

    @cached_property
    def parameters(self) -> dict[tuple[int, int], Parameter]:
        """The columns that are correlated with any other have an unstructured matrix."""
        present = [column.variance != 0 for column in self.columns]
        if self.is_free:
            present[0] = stacked(present).any(axis=1)
        linked = [each & self.is_free for each in present]
        for cell, covariance in self.covariances.items():
            for index in cell:
                linked[index] = linked[index] | (covariance != 0)
        found = {}
        for i, column in enumerate(self.columns):
            for j, other in enumerate(self.columns[:i]):
                name = f"{other.name} and {column.name}" if j else column.name
                value = self.covariances.get((i, j), np.zeros(1))
                found[i, j] = Parameter(f"{name} covariance", value, linked[i] & linked[j])
            found[i, i] = Parameter(column.name, column.variance, present[i])
        return found

    @property
    def matrix(self) -> Array:
        """Of shape (B, k, k)."""
        k = len(self.columns)
        cells = [self.parameters[max(cell), min(cell)].value for cell in np.ndindex(k, k)]
        return stacked(cells).reshape(-1, k, k)

    def correlation_bound(self, periods: int) -> Array:
        """A slope cannot be highly correlated with many weakly correlated values of the first column."""
        rate = self.rate.value if self.rate else np.ones(1)
        # 1' R^-1 1 for a first-order autoregression, in closed form.
        return (1 + (periods - 1) * (1 - rate) / (1 + rate)) ** -0.5

    def least_eigenvalue(self, periods: int) -> Array:
        """Of the correlations, relative to that bound: 0 if singular, and negative if impossible."""
        first = np.zeros(self.matrix.shape[1:], bool)
        first[0, 0] = True
        share = np.where(first, self.correlation_bound(periods)[:, None, None] ** 2, 1)
        with np.errstate(all="ignore"):
            return eigen(as_correlation(self.matrix * share))[0][:, 0]
