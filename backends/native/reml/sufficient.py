"""Draw the sufficient statistics of simulated trials, without drawing their people.

The n normal vectors of a group in a layer with an X have a mean that is N(X beta, V / n), and
cross-products about it that are Wishart(V, n - 1). In other layers the mean is known to be 0, and
the cross-products are Wishart(V, n).
"""

from typing import NamedTuple

import numpy as np

from trialspec.backends.native.recruitment import design_of
from trialspec.compiler.arrays import Array, Indices, as_diagonal, diagonal, times, transposed
from trialspec.compiler.ir.groups import Groups
from trialspec.compiler.ir.layers.decomposition import decompose
from trialspec.compiler.ir.layers.layer import Layer
from trialspec.compiler.ir.model import Model


class Statistics(NamedTuple):
    """All that REML needs of one layer of B trials."""

    layer: Layer
    # Each group's mean vector, if the layer has an X.
    means: Array | None  # (B, K, R)
    # The cross-products about those means, summed over groups that share their V. None if
    # every group is one vector.
    scatter: Array | None  # (B, K, R, R)

    def take(self, trials: Indices) -> "Statistics":
        means, scatter = (None if each is None else each[trials] for each in self[1:])
        return Statistics(self.layer.of_scenarios(trials), means, scatter)


def draw(model: Model, groups: Groups, count: int, random: np.random.Generator) -> list[Statistics]:
    """The means leave out X `stated`, which shifts the estimate and changes nothing else."""
    design = design_of(model, groups, count, random)
    layers = decompose(groups, model.covariance, design, blocks_fixed=model.fitting.blocks_fixed)
    means = [_means(model, layer, count, random) for layer in layers]
    scatters = [_scatter(layer, count, random) for layer in reversed(layers)]
    return list(map(Statistics, layers, means, reversed(scatters)))


def _means(model: Model, layer: Layer, count: int, random: np.random.Generator) -> Array | None:
    if (design := layer.design) is None:
        return None
    noise = random.standard_normal((count, len(design.which), len(design.period)))
    errors = times(layer.root, noise) / np.sqrt(np.maximum(design.counts, 1))[..., None]
    return design.at_rows(model.means.remainder) + errors


def _chi_squared(degrees: Array, random: np.random.Generator) -> Array:
    return 2 * random.standard_gamma(np.maximum(degrees, 0) / 2)


def _scatter(layer: Layer, count: int, random: np.random.Generator) -> Array | None:
    """By Bartlett's decomposition, which also holds for fewer degrees than dimensions."""
    degrees = layer.pooled(np.maximum(layer.copies - 1, 0) if layer.design else layer.copies)
    if layer.design and not degrees.any():
        return None
    shape, unit = (count, *degrees.shape[1:]), layer.units[layer.level]
    earlier = np.tril(unit[:, None] == unit, -1)
    if not earlier.any() and not layer.design:
        return as_diagonal(
            diagonal(layer.covariance) * _chi_squared(np.broadcast_to(degrees, shape), random)
        )
    left = np.broadcast_to(degrees - (1.0 * layer.observed) @ earlier.T, shape)
    below = random.standard_normal((*shape, len(unit))) * earlier * (left > 0)[..., None, :]
    factor = layer.root @ (below + as_diagonal(np.sqrt(_chi_squared(left, random))))
    scatter: Array = factor @ transposed(factor)
    return scatter
