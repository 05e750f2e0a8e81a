"""The compiled trial. A backend needs nothing else."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from trialspec.compiler.arrays import Array, Mask
from trialspec.compiler.ir.assumptions import Assumptions
from trialspec.compiler.ir.covariance import Covariance
from trialspec.compiler.ir.families import Response
from trialspec.compiler.ir.faults import Faults
from trialspec.compiler.ir.fixed import FixedEffects
from trialspec.compiler.ir.groups import Groups, gamma_nodes
from trialspec.compiler.ir.hypotheses import Hypothesis, Purpose
from trialspec.compiler.ir.layers.decomposition import decompose
from trialspec.compiler.ir.layers.gls import Gls
from trialspec.compiler.ir.layers.layer import Layer
from trialspec.compiler.ir.layers.people import kinds_of_people
from trialspec.compiler.ir.schedule import Schedule
from trialspec.compiler.ir.terms import Term
from trialspec.compiler.ir.views.printing import described
from trialspec.core.caching import cached_property
from trialspec.core.choices import DfRule, Sandwich
from trialspec.core.source import Span

# A block with up to this many means is less work whole than absorbed.
_FEW_ROWS = 20


@dataclass(frozen=True)
class Means:
    """The linear predictor is X `stated` + `remainder`.

    Only the remainder has to be fitted, so a stated effect stays exact. It is a trend or listed
    means, and any departure.
    """

    stated: Array  # (B, p)
    remainder: Array  # (B, S, T)
    predictor: Array  # (B, S, T)
    values: Array  # (B, S, T), on the outcome's own scale
    # The mean under each condition in the first period, or over its cells if means are listed.
    by_condition: Array  # (B, conditions)
    # Coefficients with the true effects, which an analysis that misses a trend does not estimate.
    # None where listed means have no effects but those that the analysis fits to them.
    truth: Array | None  # (B, p)
    # What the stated effects add to each cell beyond X `stated`, if anything.
    departure: Array | None = None  # (B, S, T)
    # With take-up or contamination, all the above are by intention to treat. These are the means
    # if everyone got what they were allocated.
    received: "Means | None" = None

    @property
    def pools_a_changing_effect(self) -> bool:
        return (self.received or self).departure is not None


@dataclass(frozen=True)
class Fitting:
    """The planned analysis, beyond X and the random effects."""

    df_rule: DfRule
    stated_df: Array  # (B,)
    blocks_fixed: bool = False
    # Columns that are constant within a cluster. The formula takes them orthogonal to the design.
    cluster_covariates: int = 0
    # What the estimates are weighted by, if that is not the true covariance.
    working_covariance: Covariance | None = None
    sandwich: Sandwich = Sandwich.KAUERMANN_CARROLL


class Places(NamedTuple):
    """The statements that an error about the model points at."""

    layout: Span
    people: Span
    variance: Span


@dataclass(frozen=True, repr=False, eq=False)
class Model:
    """One trial, or a batch of scenarios of it."""

    title: str
    schedule: Schedule
    # Who is recruited, and who is expected to be analysed.
    recruited: Groups
    groups: Groups
    # The coefficient of variation of sizes that are not yet known.
    size_cv: float
    # Whether listed sizes are still to be allocated. The groups hold one allocation.
    in_random_order: bool
    # The share of an open cohort that any two periods do not have in common.
    churn: Array  # (B,)
    response: Response
    fixed: FixedEffects
    means: Means
    covariance: Covariance
    fitting: Fitting
    # The main test comes first.
    hypotheses: tuple[Hypothesis, ...]
    assumptions: Assumptions
    places: Places
    faults: Faults
    # How fixed blocks differ. It is in the data, but not in V.
    absorbed: tuple[Term, ...] = ()

    def __repr__(self) -> str:
        return f"<Model {self.title or self.places.layout.source.name!r}>"

    def __str__(self) -> str:
        return described(self)

    @cached_property
    def is_expanded(self) -> bool:
        """Whether its layers have rows for each pattern of dropout, and each group of a block."""
        # Absorbing is for weights from the true covariance.
        if self.fitting.working_covariance:
            return True
        return not self.groups.loses_people and self.expanded_rows <= _FEW_ROWS

    def layers_of(self, covariance: Covariance, *, expanded: bool) -> list[Layer]:
        return decompose(
            self.groups,
            covariance,
            self.fixed,
            cv=self.size_cv,
            blocks_fixed=self.fitting.blocks_fixed,
            covariates=self.fitting.cluster_covariates,
            expanded=expanded,
        )

    @cached_property
    def layers(self) -> list[Layer]:
        whole = self.layers_of(self.covariance, expanded=self.is_expanded)
        return [piece for layer in whole for piece in layer.pieces()]

    @cached_property
    def gls(self) -> Gls:
        if (working := self.fitting.working_covariance) is None:
            return Gls(self.layers)
        return Gls(*(self.layers_of(c, expanded=True)[:1] for c in (working, self.covariance)))

    def _fit(self, cells: Array) -> Array:
        fitted = self.gls.fit([design.at_rows(cells) for _, design in self.gls.designs])
        if self.fitting.blocks_fixed:
            fitted[:, 0] = (cells - self.fixed.predict(fitted))[:, self.observed].mean(axis=1)
        return fitted

    @cached_property
    def coefficients(self) -> Array:
        """Beta in each scenario: the fit of the exemplary means."""
        stated, remainder = self.means.stated, self.means.remainder
        return stated + self._fit(remainder) if remainder.any() else stated

    @cached_property
    def true_coefficients(self) -> Array:
        means = self.means
        if means.truth is None:
            return self.coefficients
        if means.departure is None or means.pools_a_changing_effect:
            return means.truth
        # A diluted effect can differ between periods. That by intention to treat is then their blend.
        return means.truth + self._fit(means.departure)

    @cached_property
    def without_departure(self) -> "Model":
        """With effects that X can hold, so that taking those away leaves none."""
        means = self.means
        if (departure := means.departure) is None:
            return self
        predictor = means.predictor - departure
        plain = replace(
            means,
            remainder=means.remainder - departure,
            predictor=predictor,
            values=self.response.link.inverse(predictor),
            departure=None,
            received=None,
        )
        return replace(self, means=plain)

    def direction(self, hypothesis: Hypothesis) -> Array:
        """The side on which a one-sided test rejects, 1 or -1. Without a margin, the true effect's."""
        if hypothesis.side is not None:
            return np.full(1, float(hypothesis.side))
        return np.where(self.true_coefficients @ hypothesis.L[0] < 0, -1.0, 1.0)

    def distance_from_null(self, hypothesis: Hypothesis, beta: Array) -> Array:
        """L beta less its null value: (B, q). For equivalence, less the nearer limit."""
        estimates, null = beta @ hypothesis.L.T, hypothesis.null[:, None]
        if hypothesis.lower is not None:
            null = np.where(
                2 * estimates < null + hypothesis.lower[:, None], hypothesis.lower[:, None], null
            )
        distance: Array = estimates - null
        return distance

    @property
    def main_test(self) -> Hypothesis:
        return self.hypotheses[0]

    def testing(self, index: int) -> "Model":
        """With that hypothesis as its main test."""
        return replace(self, hypotheses=self.hypotheses[index:]) if index else self

    def tests(self, *purposes: Purpose) -> list[Hypothesis]:
        return [hypothesis for hypothesis in self.hypotheses if hypothesis.purpose in purposes]

    @property
    def observed(self) -> Mask:
        """By sequence and period."""
        return self.groups.observed_by_sequence

    @cached_property
    def size_nodes(self) -> int:
        return len(gamma_nodes(self.size_cv)[0])

    @property
    def is_linear_mixed(self) -> bool:
        """Whether its data would be fitted by REML."""
        return self.response.is_continuous and not self.fitting.working_covariance

    @property
    def has_losses(self) -> bool:
        return self.groups is not self.recruited

    @property
    def has_uncertain_sizes(self) -> bool:
        return self.size_nodes > 1

    @property
    def has_whole_numbers(self) -> bool:
        """Whether every count and size that is analysed is a known whole number."""
        numbers = self.groups.counts_per_block, self.groups.sizes
        whole = all(np.allclose(each, each.round(), rtol=1e-12, atol=0) for each in numbers)
        return whole and not self.has_uncertain_sizes

    @property
    def rows_of_a_cluster(self) -> int:
        return self.groups.rows if self.is_expanded else self.schedule.periods

    @property
    def expanded_rows(self) -> int:
        blocks = self.groups.blocks
        return self.groups.rows * (
            self.size_nodes * int(np.bincount(blocks.kind).max()) if blocks else 1
        )

    @property
    def rows(self) -> int:
        """Of the largest matrix."""
        return self.expanded_rows if self.is_expanded else self.schedule.periods

    @property
    def cells_of_people(self) -> int:
        """Of the layer of people, or of the counts that it is made from."""
        groups, periods = self.groups, self.schedule.periods
        if not groups.loses_people:
            return 0
        kinds = int(kinds_of_people(groups, self.covariance).max()) + 1
        return len(groups.last_periods) * periods * max(kinds * periods, len(groups))

    @property
    def cells(self) -> int:
        """About how many numbers the largest array holds for one scenario."""
        matrices = len(self.groups) * self.size_nodes * self.rows_of_a_cluster * self.rows
        return max(
            matrices, self.cells_of_people, self.fixed.own.size, len(self.fixed.columns) ** 2
        )
