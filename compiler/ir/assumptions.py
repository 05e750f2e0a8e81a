"""The assumptions as the user stated them, before the compiler made anything of them.

Emitted programs start from these, so that they are a check on the compiler too.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from trialspec.compiler.ir.terms import Component, Term
from trialspec.core.choices import (
    Aim,
    Convention,
    Course,
    Dropout,
    LayoutKind,
    Measure,
    Sampling,
    Time,
)


class StatedSequence(NamedTuple):
    name: str
    units: float
    # For each period a condition and its dose, or None. Empty where `timing` gives them.
    pattern: tuple[tuple[int, float] | None, ...]
    # One size; or for each cluster one size, or one for each period.
    size: float | tuple[tuple[int, ...], ...]
    # The `sd` and `icc` that it has of its own.
    own: Mapping[str, float]
    means: tuple[float, ...]
    # `blocks` or `batches`, if `units` are those of each.
    counted_per: tuple[str, ...]
    # What its shares of people lost are of, and those shares.
    attrition: tuple[Dropout, tuple[float, ...]] | None
    lost_clusters: float


class StatedEffect(NamedTuple):
    measure: Measure
    # One value, or one for each period of exposure.
    values: tuple[float, ...]
    course: Course
    # The latest time of that course in the layout.
    last_time: int


class StatedMargin(NamedTuple):
    aim: Aim
    value: float
    measure: Measure
    better: int


class StatedTime(NamedTuple):
    """A person's time at risk, and the time that a rate is for."""

    length: float
    unit: str
    rate_per: float
    rate_unit: str


@dataclass(frozen=True)
class Assumptions:
    layout: LayoutKind
    timing: Mapping[str, int]
    sequences: tuple[StatedSequence, ...]
    sampling: Sampling
    # The single numbers, by the language's words: the spread, correlations or components, and so on.
    # Beside one that `replaces` others are those, which a program must work out for itself.
    numbers: Mapping[str, float]
    by_components: bool
    # The random effects that such a trial can have, those with a variance of 0 included.
    possible_terms: tuple[Term, ...]
    effects: tuple[StatedEffect, ...]
    trend: tuple[float, ...]
    time: Time
    time_shared: bool
    difference_in_differences: bool
    convention: Convention
    as_residual: bool
    # A weight for each condition, control first.
    contrasts: tuple[tuple[float, ...], ...]
    margin: StatedMargin | None
    alpha_is_halved: bool
    # The primary outcomes among which alpha is divided.
    alpha_shared_by: int
    person_time: StatedTime | None
    # `dispersion factor` or `negative binomial`, if one is given.
    dispersion: Mapping[str, float]

    @property
    def lacks_residual(self) -> bool:
        """Whether some observations have no variance of their own."""
        effects = (term.columns[0] for term in self.possible_terms)
        return any(e.component is Component.RESIDUAL and not e.variance.any() for e in effects)
