"""Draw the sufficient statistics of simulated trials, without drawing their people.

The n normal vectors of a group in a layer with an X have a mean that is N(X beta, V / n), and
cross-products about it that are Wishart(V, n - 1). In other layers the mean is known to be 0, and
the cross-products are Wishart(V, n). Where people drop out, each vector is drawn pattern by pattern.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trialspec.backends.native.recruitment import design_of, is_drawn_one_by_one, units_drawn
from trialspec.backends.native.reml.patterns import ByPattern
from trialspec.compiler.arrays import (
    Array,
    Indices,
    as_diagonal,
    cholesky,
    diagonal,
    pick,
    root,
    times,
    transposed,
)
from trialspec.compiler.ir.groups import Groups
from trialspec.compiler.ir.layers import people
from trialspec.compiler.ir.layers.decomposition import decompose
from trialspec.compiler.ir.layers.layer import Layer
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.model import Model


class Statistics(NamedTuple):
    """All that REML needs of one layer of B trials."""

    layer: Layer
    # Each group's mean vector, if the layer has an X.
    means: Array | None  # (B, K, R)
    # The cross-products about those means, summed over groups that share their V. None if
    # every group is one vector.
    scatter: Array | None  # (B, K, R, R)
    # In place of both, if the layer absorbs dropout.
    by_pattern: ByPattern | None = None

    @property
    def trials(self) -> int:
        """Of a layer with an X."""
        means = self.by_pattern.means if self.by_pattern else self.means
        assert means is not None
        return len(means)

    def take(self, trials: Indices) -> "Statistics":
        means, scatter = (None if a is None else a[trials] for a in (self.means, self.scatter))
        by_pattern = self.by_pattern and self.by_pattern.take(trials)
        return Statistics(self.layer.of_scenarios(trials), means, scatter, by_pattern)


def matrices_drawn(model: Model) -> int:
    """About how many one trial has, where its clusters are drawn one by one."""
    groups, clusters = model.groups, int(units_drawn(model))
    if not groups.loses_people:
        return clusters * (2 if groups.subclusters[0] > 1 else 1)
    kinds = people.kinds_of_people(groups, model.covariance).max() + 1
    contrasts = min(groups.subclusters[0] - 1, model.schedule.periods + groups.rows)
    return int(clusters * (1 + contrasts) + kinds * len(groups.last_periods))


def _layers_of(
    model: Model, groups: Groups, count: int, random: np.random.Generator
) -> list[Layer]:
    design, fixed = design_of(model, groups, count, random), model.fitting.blocks_fixed
    expanded = not is_drawn_one_by_one(model)
    return decompose(groups, model.covariance, design, blocks_fixed=fixed, expanded=expanded)


def draw(model: Model, groups: Groups, count: int, random: np.random.Generator) -> list[Statistics]:
    """The means leave out X `stated`, which shifts the estimate and changes nothing else."""
    *outer, of_people = _layers_of(model, groups, count, random)
    degrees = of_people.copies
    if outer[0].person:
        # The contrasts between patterns are drawn with the clusters.
        degrees = people.of_people(groups, model.covariance, expanded=True).copies
        drawn = [_by_pattern(model, groups, layer, count, random) for layer in outer]
    else:
        drawn = [_whole(model, layer, count, random) for layer in outer]
    return [*drawn, Statistics(of_people, None, _scatter(of_people, degrees, count, random))]


def _expected(model: Model, layer: Layer, count: int, random: np.random.Generator) -> Array:
    """A cluster's means, given any effects of its block that are absorbed."""
    assert layer.design
    expected = layer.design.at_rows(model.means.remainder)
    if (blocks := layer.blocks) is None:
        return expected
    noise = random.standard_normal((count, blocks.counts.shape[1], len(blocks.is_fixed)))
    effects = times(root(blocks.covariance(layer.values)), noise)
    return expected + times(blocks.Z, effects[:, blocks.kind])


def _whole(model: Model, layer: Layer, count: int, random: np.random.Generator) -> Statistics:
    if (design := layer.design) is None:
        return Statistics(layer, None, _scatter(layer, layer.copies, count, random))
    noise = random.standard_normal((count, len(design.which), len(design.period)))
    errors = (
        times(cholesky(layer.covariance), noise) / np.sqrt(np.maximum(design.counts, 1))[..., None]
    )
    means, degrees = _expected(model, layer, count, random) + errors, (layer.copies - 1).clip(0)
    return Statistics(
        layer, means, _scatter(layer, degrees, count, random) if degrees.any() else None
    )


def _by_pattern(
    model: Model, groups: Groups, layer: Layer, count: int, random: np.random.Generator
) -> Statistics:
    """Each group is one cluster. The contrasts between its subclusters become groups of their own."""
    periods, clusters, stays = len(layer.period), np.arange(len(groups)), groups.stays
    sizes, width = groups.leavers[..., groups.last_periods], periods + stays.sum()
    if layer.level is Level.CLUSTER:
        noise: Array = random.standard_normal((count, len(groups), width))
        sizes, expected = sizes * groups.subclusters[0], _expected(model, layer, count, random)
    else:
        # Many contrasts have the cross-products of as many vectors as each has numbers.
        contrasts = groups.subclusters[0] - 1
        vectors = int(np.clip(contrasts, 1, width))
        left = np.broadcast_to(contrasts - np.arange(width), (count, len(groups), width))
        factor = _bartlett(left, np.tri(width, k=-1), random)[..., :vectors]
        noise = factor.swapaxes(-1, -2).reshape(count, -1, width)
        clusters, expected = clusters.repeat(vectors), np.zeros(1)
        layer = replace(layer, copies=layer.copies / vectors).of_groups(clusters)
        sizes = pick(sizes, clusters, axis=1)
    assert layer.dropout
    innovations = np.zeros((*noise.shape[:2], *stays.shape))
    innovations[..., stays] = noise[..., periods:]
    own = innovations @ transposed(layer.dropout.L) / np.sqrt(sizes.clip(1))[..., None]
    shared = expected + times(root(layer.of_summands), noise[..., :periods])
    kind = people.kinds_of_people(groups, model.covariance)[clusters]
    return Statistics(
        layer, None, None, ByPattern(shared[:, :, None] + own, sizes, 1.0 * stays, kind)
    )


def _chi_squared(degrees: Array, random: np.random.Generator) -> Array:
    return 2 * random.standard_gamma(np.maximum(degrees, 0) / 2)


def _bartlett(left: Array, earlier: Array, random: np.random.Generator) -> Array:
    """A triangular root of a standard Wishart matrix. `left` is the degrees less the earlier rows.

    Bartlett's decomposition also holds for fewer degrees than dimensions.
    """
    below = random.standard_normal((*left.shape, len(earlier))) * earlier * (left > 0)[..., None, :]
    return below + as_diagonal(np.sqrt(_chi_squared(left, random)))


def _scatter(layer: Layer, degrees: Array, count: int, random: np.random.Generator) -> Array:
    degrees = layer.pooled(degrees)
    shape, unit = (count, *degrees.shape[1:]), layer.units[layer.level]
    earlier = np.tril(unit[:, None] == unit, -1)
    if not earlier.any():
        return as_diagonal(
            diagonal(layer.covariance) * _chi_squared(np.broadcast_to(degrees, shape), random)
        )
    left = np.broadcast_to(degrees - (1.0 * layer.observed) @ earlier.T, shape)
    factor = cholesky(layer.covariance) @ _bartlett(left, earlier, random)
    scatter: Array = factor @ transposed(factor)
    return scatter
