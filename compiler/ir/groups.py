"""Who is observed. Clusters with the same sequence, sizes and kind of block are held once.

In a trial without clusters a group is all the people of one sequence, held as one cluster (one in
each block) whose size is their number. Counts and sizes are expected values, whole or not.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from trialspec.compiler.arrays import Array, Indices, Mask, pick
from trialspec.compiler.ir.levels import Level
from trialspec.core.caching import cached_property

# Clusters smaller than e^-45 of the mean carry no information that a double could hold.
_LEAST_LOG_SIZE = -45.0
_NEGLIGIBLE_LOG_DENSITY = 32.0
_NEGLIGIBLE_CV = 1e-6


class Blocks(NamedTuple):
    """Blocks that hold the same clusters are held once too, as one kind."""

    kind: Indices  # (K,): the kind of block that each group lies in
    counts: Array  # (B, kinds)


class Patterns(NamedTuple):
    """A subcluster's people, in sets that are observed in the same periods.

    A row is one set in one period. Without a cohort each period has a set of its own.
    """

    pattern: Indices  # (R,)
    period: Indices  # (R,)
    people: Array  # (B, K, R)


@dataclass(frozen=True)
class Groups:
    levels: tuple[Level, ...]
    # Whether a subcluster's people stay the same. Sizes then fall only as people leave for good.
    followed: bool
    sequence: Indices  # (K,), ascending
    # The clusters of each group, in all blocks together.
    counts: Array  # (B, K)
    # The people in one subcluster, or 0 where it is not observed.
    sizes: Array  # (B, K, T)
    observed: Mask  # (K, T)
    subclusters: Array = field(default_factory=lambda: np.ones(1))  # (B,)
    subclusters_are_new: bool = False
    blocks: Blocks | None = None
    # Each cluster's group, in the layout's order, where that is not group after group.
    listing: Indices | None = None

    def __len__(self) -> int:
        return len(self.sequence)

    @property
    def clustered(self) -> bool:
        return Level.CLUSTER in self.levels

    @cached_property
    def observed_by_sequence(self) -> Mask:
        observed = np.broadcast_to(self.observed, (len(self), self.observed.shape[1]))
        return np.logical_or.reduceat(observed, np.flatnonzero(np.diff(self.sequence, prepend=-1)))

    def over_clusters(self, each: Array) -> Array:
        """The sum over all clusters of a quantity of shape (B, K)."""
        summed: Array = (self.counts * each).sum(axis=1)
        return summed

    @property
    def clusters(self) -> Array:
        return self.over_clusters(np.ones((1, 1))) if self.clustered else np.zeros(1)

    @property
    def block_count(self) -> Array:
        return self.blocks.counts.sum(axis=1) if self.blocks else np.ones(1)

    @property
    def block_kind(self) -> Indices:
        """Of each group. A trial without blocks is as one block."""
        return self.blocks.kind if self.blocks else 0 * self.sequence

    @property
    def counts_per_block(self) -> Array:
        return self.counts / self.blocks.counts[:, self.blocks.kind] if self.blocks else self.counts

    @property
    def randomized_by_group(self) -> Array:
        """The clusters, or else the people: (B, K)."""
        return self.counts if self.clustered else self.counts * self.sizes.max(axis=2)

    @property
    def observations(self) -> Array:
        return self.subclusters * self.over_clusters(self.sizes.sum(axis=2))

    @property
    def members(self) -> Array:
        """The people, if nobody joins a cohort."""
        if not self.followed:
            return self.observations
        return self.subclusters * self.over_clusters(self.sizes.max(axis=2))

    @property
    def randomized(self) -> Array:
        """The clusters, or else the people."""
        return self.clusters if self.clustered else self.members

    @property
    def cluster_periods(self) -> Array:
        """How many are observed. Without clusters each observation is one."""
        if not self.clustered:
            return self.observations
        return self.over_clusters(1.0 * self.observed.sum(axis=1)[None])

    @cached_property
    def stayers(self) -> Array:
        """In a cohort, the people who have not left before each period: (B, K, T)."""
        return np.maximum.accumulate(self.sizes[..., ::-1], axis=2)[..., ::-1]

    @cached_property
    def leavers(self) -> Array:
        """In a cohort, the people whose last observation is in each period: (B, K, T)."""
        return -np.diff(self.stayers, append=0.0)

    @cached_property
    def loses_people(self) -> bool:
        return self.followed and bool(((self.leavers > 0).sum(axis=2) > 1).any())

    @cached_property
    def last_periods(self) -> Indices:
        """Those in which anyone is last observed. Each has a pattern of dropout."""
        return np.flatnonzero((self.leavers > 0).any(axis=(0, 1)))

    @property
    def stays(self) -> Mask:
        """Whether the people of each pattern of dropout are still there in each period: (P, T)."""
        return np.arange(self.sizes.shape[2]) <= self.last_periods[:, None]

    @property
    def rows(self) -> int:
        """How many `patterns` has, without building them."""
        return int((self.last_periods + 1).sum()) if self.loses_people else self.sizes.shape[2]

    @cached_property
    def patterns(self) -> Patterns:
        periods = np.arange(self.sizes.shape[2])
        if not self.loses_people:
            return Patterns(0 * periods if self.followed else periods, periods, self.sizes)
        last = np.repeat(self.last_periods, self.last_periods + 1)
        period = np.concatenate([periods[: end + 1] for end in self.last_periods])
        return Patterns(last, period, self.leavers[..., last] * self.observed[:, period])

    def select(self, groups: Indices) -> "Groups":
        """These groups, in ascending order. One may be taken several times."""
        return replace(
            self,
            sequence=self.sequence[groups],
            counts=self.counts[:, groups],
            sizes=pick(self.sizes, groups, axis=1),
            observed=pick(self.observed, groups),
            blocks=self.blocks and self.blocks._replace(kind=self.blocks.kind[groups]),
            listing=None,
        )

    def over_sizes(self, cv: float) -> "Groups":
        """Each group split into fractions of a cluster, one for each size that it might have."""
        relative, shares = gamma_nodes(cv)
        if len(relative) == 1:
            return self
        split = self.select(np.repeat(np.arange(len(self)), len(relative)))
        return replace(
            split,
            counts=split.counts * np.tile(shares, len(self)),
            sizes=split.sizes * np.tile(relative, len(self))[:, None],
        )


def gamma_nodes(cv: float) -> tuple[Array, Array]:
    """Sizes relative to the mean, and their shares, that average over a gamma distribution.

    This is the trapezoid rule in log size. It converges geometrically for any icc, which
    Gauss-Laguerre nodes do not when clusters are large.
    """
    if cv < _NEGLIGIBLE_CV:
        return np.ones(1), np.ones(1)
    shape = cv**-2
    logs = min(0.35, 0.6 * cv) * np.arange(-130, 131)
    log_density = shape * (logs - np.expm1(logs))
    kept = (log_density > -_NEGLIGIBLE_LOG_DENSITY) & (logs > _LEAST_LOG_SIZE)
    sizes, density = np.exp(logs[kept]), np.exp(log_density[kept])
    # Scale to the right mean, and give the smallest size whatever lies below it.
    shares = density / (density @ sizes)
    shares[0] += max(0.0, 1 - shares.sum())
    return sizes, shares
