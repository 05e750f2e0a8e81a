"""The chance that correlated normal variables each fall inside, or outside, an interval.

Without correlation it is a product. By Plackett's (1954) identity, its derivative by the correlation
of two variables is their density at the corners of their intervals, times the same chance for the
others given that corner. So it is integrated from no correlation up to the true ones, and each
integral takes away two variables. Nothing is drawn at random.
"""

from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy import special

from trialspec.compiler.arrays import Array, Mask, diagonal, outer

_FAR, _NEGLIGIBLE, _TINY = 40.0, 1e-13, 1e-300
# Correlations beyond this need the larger number of nodes for eight digits.
_HIGH, _NODES, _NODES_IF_HIGH = 0.9, 16, 48


def probit(chance: Array) -> Array:
    """Finite, even at 0 and 1."""
    z: Array = special.ndtri(chance.clip(_TINY, 1 - 1e-16))
    return z


class Events(NamedTuple):
    """For standard normal variables."""

    low: Array  # (B, k)
    high: Array  # (B, k)
    is_outside: Mask  # (k,)

    @property
    def chances(self) -> Array:
        inside = special.ndtr(self.high) - special.ndtr(self.low)
        return np.where(self.is_outside, 1 - inside, inside)

    @property
    def opposite(self) -> "Events":
        return self._replace(is_outside=~self.is_outside)


def chance_of_all(events: Events, correlations: Array) -> Array:
    """`correlations` is of shape (B, k, k)."""
    low, high = (each.clip(-_FAR, _FAR) for each in events[:2])
    correlations = np.broadcast_to(correlations, (*low.shape, low.shape[1]))
    is_high = np.abs(np.triu(correlations, 1)).max(axis=(1, 2)) > _HIGH
    found = np.empty(len(low))
    for rows, nodes in ((~is_high, _NODES), (is_high, _NODES_IF_HIGH)):
        own = Events(low[rows], high[rows], events.is_outside)
        found[rows] = _integrated(own, correlations[rows], *_path(nodes))
    return found.clip(0, 1)


@cache
def _path(count: int) -> tuple[Array, Array]:
    """Nodes on (0, 1) that crowd towards 1, where a high correlation makes the density steep."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    left = (1 + nodes) / 2
    return 1 - left**3, 1.5 * left**2 * weights


def _integrated(events: Events, correlations: Array, shares: Array, weights: Array) -> Array:
    found: Array = events.chances.prod(axis=1)
    count = len(events.is_outside)
    # How the indicator of an event jumps at the low end of its interval, and at the high one.
    jumps = np.where(events.is_outside, -1, 1) * np.array([[1], [-1]])
    for (i, j), (end_i, end_j) in product(combinations(range(count), 2), product((0, 1), (0, 1))):
        x, y, whole = events[end_i][:, i, None], events[end_j][:, j, None], correlations[:, i, j]
        r = whole[:, None] * shares
        exponent = x**2 + (y - r * x) ** 2 / (1 - r**2)
        density = np.exp(-exponent / 2) / (2 * np.pi * np.sqrt(1 - r**2))
        terms = jumps[end_i, i] * jumps[end_j, j] * whole[:, None] * weights * density
        rows, nodes = np.nonzero(np.abs(terms) > _NEGLIGIBLE)
        if count > 2 and len(rows):
            on_the_way = correlations[rows] * shares[nodes, None, None]
            own = Events(events.low[rows], events.high[rows], events.is_outside)
            others = _given(own, on_the_way, {i: x[rows, 0], j: y[rows, 0]})
            terms[rows, nodes] *= _integrated(*others, shares, weights)
        found = found + terms.sum(axis=1)
    return found


def _given(events: Events, correlations: Array, known: dict[int, Array]) -> tuple[Events, Array]:
    """The other variables, standardised again. The diagonal of `correlations` is taken as 1."""
    count = len(events.is_outside)
    covariance, means = np.where(np.eye(count), 1.0, correlations), np.zeros(events.low.shape)
    for index, value in known.items():
        slopes = covariance[:, index] / covariance[:, index, index, None]
        means = means + slopes * (value - means[:, index])[:, None]
        covariance = covariance - outer(slopes, covariance[:, index])
    rest = [index for index in range(count) if index not in known]
    covariance = covariance[:, rest][:, :, rest]
    sd = np.sqrt(np.maximum(diagonal(covariance), _TINY))
    low, high = (((end - means)[:, rest] / sd).clip(-_FAR, _FAR) for end in events[:2])
    return Events(low, high, events.is_outside[rest]), (covariance / outer(sd, sd)).clip(-1, 1)
