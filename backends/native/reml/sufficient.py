"""Draw the sufficient statistics of simulated trials, without drawing their people.

The n normal vectors of a group in a stratum with an X have a mean that is N(X beta, V / n), and
cross-products about it that are Wishart(V, n - 1). In other strata the mean is known to be 0, and
the cross-products are Wishart(V, n).
"""

from typing import NamedTuple

import numpy as np

from trialspec.backends.native.recruitment import design_of
from trialspec.compiler.arrays import Array, Indices, as_diagonal, diagonal, times, transposed
from trialspec.compiler.ir.groups import Groups
from trialspec.compiler.ir.layers.decomposition import decompose
from trialspec.compiler.ir.layers.layer import Stratum
from trialspec.compiler.ir.model import Model


class Statistics(NamedTuple):
    """All that REML needs of one stratum of B trials."""

    stratum: Stratum
    # Each group's mean vector, if the stratum has an X.
    means: Array | None  # (B, K, R)
    # The cross-products about those means, summed over groups that share their V.
    scatter: Array  # (B, K, R, R)

    def take(self, trials: Indices) -> "Statistics":
        means = None if self.means is None else self.means[trials]
        return Statistics(self.stratum.of_scenarios(trials), means, self.scatter[trials])


def draw(model: Model, groups: Groups, count: int, random: np.random.Generator) -> list[Statistics]:
    """The means leave out X `stated`, which shifts the estimate and changes nothing else."""
    design = design_of(model, groups, count, random)
    strata = decompose(groups, model.covariance, design, blocks_fixed=model.fitting.blocks_fixed)
    means = [_means(model, stratum, count, random) for stratum in strata]
    scatters = [_scatter(stratum, count, random) for stratum in reversed(strata)]
    return list(map(Statistics, strata, means, reversed(scatters)))


def _means(model: Model, stratum: Stratum, count: int, random: np.random.Generator) -> Array | None:
    if (design := stratum.design) is None:
        return None
    noise = random.standard_normal((count, len(design.which), len(design.period)))
    errors = (
        times(np.linalg.cholesky(stratum.covariance), noise)
        / np.sqrt(np.maximum(design.counts, 1))[..., None]
    )
    return design.at_rows(model.means.remainder) + errors


def _chi_squared(degrees: Array, random: np.random.Generator) -> Array:
    return 2 * random.standard_gamma(np.maximum(degrees, 0) / 2)


def _scatter(stratum: Stratum, count: int, random: np.random.Generator) -> Array:
    """By Bartlett's decomposition, which also holds for fewer degrees than dimensions."""
    degrees = stratum.pooled(
        np.maximum(stratum.copies - 1, 0) if stratum.design else stratum.copies
    )
    shape, unit = (count, *degrees.shape[1:]), stratum.units[stratum.level]
    earlier = np.tril(unit[:, None] == unit, -1)
    if not earlier.any() and not stratum.design:
        return as_diagonal(
            diagonal(stratum.covariance) * _chi_squared(np.broadcast_to(degrees, shape), random)
        )
    left = np.broadcast_to(degrees - (1.0 * stratum.observed) @ earlier.T, shape)
    below = random.standard_normal((*shape, len(unit))) * earlier * (left > 0)[..., None, :]
    factor = np.linalg.cholesky(stratum.covariance) @ (
        below + as_diagonal(np.sqrt(_chi_squared(left, random)))
    )
    scatter: Array = factor @ transposed(factor)
    return scatter
