"""The correlation between the estimates of two outcomes.

An estimate is a weighted sum of observations, and so of the random effects of every unit. Write each
unit's effects as L e, with L L' their covariance and e independent and standard. Between two outcomes,
the same e of the same unit has the stated correlation. So the covariance of their estimates is that
correlation times the sum, over units, of the products of the two weights on each e.

Where two outcomes lose different shares, those who give the less complete one give the other too.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from trialspec.compiler.arrays import (
    Array,
    at_cells,
    cholesky,
    diagonal,
    outer,
    summed_by,
    times,
    total,
)
from trialspec.compiler.ir.covariance import Covariance
from trialspec.compiler.ir.groups import Groups
from trialspec.compiler.ir.layers.gls import Gls
from trialspec.compiler.ir.layers.layer import Layer
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.study import Member
from trialspec.compiler.ir.terms import Component, RandomEffect, Term

# A singular matrix of correlations has no Cholesky factor without it.
_JITTER = 1e-12


class _Units(NamedTuple):
    """The units of one level in each group of clusters, in P sets that have the same weights."""

    # Of one unit's observations in each period: (B, K, P, T).
    weights: Array
    # With a cluster's units in a row, each set lies between these places: (B, K, P).
    first: Array
    last: Array


class _Estimate:
    def __init__(self, member: Member) -> None:
        model = member.model
        self.groups = groups = model.groups.over_sizes(model.size_cv)
        weighting = model.fitting.working_covariance or model.covariance
        layer = model.layers_of(weighting, expanded=False)[0]
        cells = _weights_of_cells(layer, member.test.L[0])
        subclusters, none = groups.subclusters[:, None, None], np.zeros((1, 1, 1))
        whole = _Units(cells[:, :, None], none, none + 1)
        self.units = {
            Level.BLOCK: whole,
            Level.CLUSTER: whole,
            Level.SUBCLUSTER: _Units(whole.weights / subclusters[..., None], none, subclusters),
            Level.PERSON: _people(groups, layer, cells),
        }
        # The weights on e, of shape (B, K, P, T). An effect that lasts has one e, in the first place.
        self.on_effects: dict[Component, Array] = {}
        for term in _with_one_residual(model.covariance):
            for component, own in _on_effects(term, self.units[term.level].weights, groups):
                self.on_effects[component] = self.on_effects.get(component, 0) + own

    def of_blocks(self, component: Component) -> Array:
        """Summed over the clusters of one block of each kind."""
        groups = self.groups
        return summed_by(groups.block_kind, self.on_effects[component], groups.counts_per_block)

    def covariance(self, other: "_Estimate") -> Array:
        """If the correlation between the outcomes were 1."""
        shared = (each for each in self.on_effects if each in other.on_effects)
        return total([np.zeros(1), *(self._through(each, other) for each in shared)])

    def _through(self, component: Component, other: "_Estimate") -> Array:
        if component.level is Level.BLOCK:
            assert self.groups.blocks
            products = (self.of_blocks(component) * other.of_blocks(component)).sum(axis=(2, 3))
            return np.asarray((self.groups.blocks.counts * products).sum(axis=1))
        mine, theirs = self.units[component.level], other.units[component.level]
        end = np.minimum(mine.last[..., None], theirs.last[..., None, :])
        in_both = np.maximum(end - np.maximum(mine.first[..., None], theirs.first[..., None, :]), 0)
        products = self.on_effects[component] @ other.on_effects[component].swapaxes(-1, -2)
        clusters = np.minimum(self.groups.counts, other.groups.counts)
        return np.asarray((clusters * (in_both * products).sum(axis=(2, 3))).sum(axis=1))


def _with_one_residual(covariance: Covariance) -> list[Term]:
    """All that no two observations share is the residual, whatever it is made of."""
    kept = [term for term in covariance.terms if not term.columns[0].is_residual]
    own = Covariance.uncorrelated(each for each in covariance.effects if each.is_residual)
    sd = np.sqrt(own.of_one_observation())
    return [*kept, Term((RandomEffect(Component.RESIDUAL, np.ones(1), np.ones((1, 1)), sd),))]


def _weights_of_cells(layer: Layer, row: Array) -> Array:
    """V^-1 X C L': the sum of the weights in one cluster and period, of shape (B, K, T)."""
    assert layer.design
    gls = Gls([layer])
    beta = gls.covariance @ row
    means = layer.design.predict(beta)
    if gls.blocks and layer.blocks:
        of_blocks = times(gls.blocks.shift, beta[:, None])
        means = means + times(layer.blocks.Z, of_blocks[:, layer.blocks.kind])
    return times(layer.precision, means)


def _people(groups: Groups, layer: Layer, cells: Array) -> _Units:
    """Those who stay longest come first."""
    subclusters = groups.subclusters[:, None, None]
    if dropout := layer.dropout:
        # As in `dropout.py`, a mean is L times the mean innovations of those who are still there.
        on_innovations = dropout.w * times(dropout.L.swapaxes(-1, -2), cells)
        weights = (groups.stays * on_innovations[:, :, None]) @ dropout.U
        last, left = (each[..., groups.last_periods] for each in (groups.stayers, groups.leavers))
        return _Units(weights, subclusters * (last - left), subclusters * last)
    people = subclusters * groups.sizes
    each = (cells / np.where(people > 0, people, np.inf))[:, :, None]
    if groups.followed:
        return _Units(each, np.zeros((1, 1, 1)), people.max(axis=2, keepdims=True))
    return _Units(each * np.eye(cells.shape[2]), np.zeros((1, 1, 1)), people)


def _on_effects(term: Term, weights: Array, groups: Groups) -> Iterator[tuple[Component, Array]]:
    periods = np.arange(weights.shape[-1])
    first, *slopes = (
        weights * at_cells(column.loading, groups.sequence[:, None], periods)[:, :, None]
        for column in term.columns
    )
    own = len(periods) if term.structure.by_period else 1
    sums = [first if own > 1 else first.sum(axis=-1, keepdims=True)]
    sums += [each.sum(axis=-1, keepdims=True) for each in slopes]
    lead = np.broadcast_shapes(*(each.shape[:-1] for each in sums))
    on_values = np.concatenate([np.broadcast_to(s, (*lead, s.shape[-1])) for s in sums], axis=-1)
    found = np.split(on_values @ _root(term, own)[:, None], range(own, on_values.shape[-1]), -1)
    for column, each in zip(term.columns, found, strict=True):
        yield column.component, np.pad(each, [(0, 0)] * 3 + [(0, len(periods) - each.shape[-1])])


def _root(term: Term, own: int) -> Array:
    """L for one unit's effects: `own` values of the first column, and then each slope."""
    columns = np.append(np.zeros(own, np.intp), np.arange(1, len(term.columns)))
    lags = np.abs(np.subtract.outer(range(own), range(own)))
    over_time = term.structure.correlation(lags, term.rate.value if term.rate else np.ones(1), 0)
    padding = [(0, 0), *[(0, len(columns) - own)] * 2]
    covariance = term.matrix[:, columns][:, :, columns] * np.pad(
        over_time, padding, constant_values=1
    )
    sd = np.sqrt(diagonal(covariance))
    unit = np.where(sd > 0, sd, 1.0)
    correlations = np.where(np.eye(len(columns)), 1 + _JITTER, covariance / outer(unit, unit))
    return sd[..., None] * cholesky(correlations)


def correlations_of(members: Sequence[Member], between: Array) -> Array:
    """Of the estimates: (B, k, k). `between` is that of the outcomes."""
    count = max(len(each.model.faults.failed) for each in members)
    found = np.tile(np.eye(len(members)), (count, 1, 1))
    if between.any():
        estimates = [*map(_Estimate, members)]
        sds = [np.sqrt(each.covariance(each)) for each in estimates]
        for i, j in combinations(range(len(members)), 2):
            covariance = between * estimates[i].covariance(estimates[j])
            found[:, i, j] = found[:, j, i] = (covariance / (sds[i] * sds[j])).clip(-1, 1)
    return found
