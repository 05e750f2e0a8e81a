"""The log-likelihood of a unit's rows, given their linear predictors. Arrays are (R, K, B)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from trialspec.backends.native.glmm_gee.stacks import batch_first, batch_last
from trialspec.compiler.arrays import Array, Indices, transposed

# A value, and its first three derivatives.
Jet = tuple[Array, Array, Array, Array]
# Below this share of its observed value, a mean's logarithm goes on as a parabola.
_EDGE = 0.01


class Local(NamedTuple):
    """The log-likelihood around one point."""

    value: Array  # (K, B)
    score: Array
    # W, minus the second derivative: (R, R, K, B), or (R, K, B) if it is diagonal.
    weight: Array
    # From a matrix S, the gradient of tr(S W).
    bend: Callable[[Array], Array]


class Kernel(Protocol):
    def __call__(self, trials: Indices, eta: Array) -> Local: ...


def logistic(eta: Array) -> Jet:
    """The binomial cumulant function, log(1 + e^eta)."""
    odds = np.exp(np.minimum(eta, 100))
    risk = odds / (1 + odds)
    variance = risk / (1 + odds)
    return np.log1p(odds), risk, variance, variance * (1 - 2 * risk)


def exponential(eta: Array) -> Jet:
    mean = np.exp(np.minimum(eta, 100))
    return mean, mean, mean, mean


def _counted_log(count: Array, exposure: Array, x: Array) -> Jet:
    """count * log x, continued so that Newton's method can come back from beyond 0."""
    at = np.maximum(x, np.maximum(_EDGE * count / exposure.clip(1e-300), 1e-12))
    beyond, first, second = x - at, count / at, -count / at**2
    value = count * np.log(at) + first * beyond + second * beyond**2 / 2
    return value, first + second * beyond, second, np.where(beyond < 0, 0.0, -2 * second / at)


@dataclass(frozen=True)
class Independent:
    """Binomial or Poisson totals."""

    events: Array
    exposure: Array
    is_binomial: bool
    link: str

    def _jet(self, y: Array, n: Array, eta: Array) -> Jet:
        if self.link == ("logit" if self.is_binomial else "log"):
            b, b1, b2, b3 = (logistic if self.is_binomial else exponential)(eta)
            return y * eta - n * b, y - n * b1, -n * b2, -n * b3
        if not self.is_binomial:
            f, f1, f2, f3 = _counted_log(y, n, eta)
            return f - n * eta, f1 - n, f2, f3
        if self.link == "identity":
            f, f1, f2, f3 = _counted_log(y, n, eta)
            g, g1, g2, g3 = _counted_log(n - y, n, 1 - eta)
            return f + g, f1 - g1, f2 + g2, f3 - g3
        risk = np.exp(np.minimum(eta, 5))
        g, g1, g2, g3 = _counted_log(n - y, n, 1 - risk)
        first, second = -g1 * risk, g2 * risk**2
        return y * eta + g, y + first, first + second, first + 3 * second - g3 * risk**3

    def __call__(self, trials: Indices, eta: Array) -> Local:
        value, first, second, third = self._jet(
            self.events.take(trials, -1), self.exposure.take(trials, -1), eta
        )
        return Local(
            value.sum(axis=0), first, -second, lambda S: -third * np.einsum("ii...->i...", S)
        )


class PeopleOfASet(NamedTuple):
    rows: Indices
    # One person's exposure in each of those rows.
    exposure: Array  # (K, B, rows)
    # Each sum of a person's outcomes that occurs, and how many people have it.
    sums: Array  # (S,)
    counts: Array  # (K, B, S)


@dataclass(frozen=True)
class WithPersonEffects:
    """Each person's normal effect is integrated out on a grid. Its SD is one more, last, row.

    On a canonical link a person counts only through their sum s. With the cumulant function b,

        log L = sum of y eta + sum over people of log E exp(f),   f = s sd z - sum of b(eta + sd z).

    The derivatives of log E exp(f) are the cumulants, under the posterior of z, of those of f.
    """

    events: Array
    sets: tuple[PeopleOfASet, ...]
    cumulant: Callable[[Array], Jet]
    nodes: Array

    def __call__(self, trials: Indices, eta: Array) -> Local:
        score = np.zeros(eta.shape)
        score[:-1] = self.events[..., trials]
        value, weight = (score * eta).sum(axis=0), np.zeros((len(eta), *eta.shape))
        parts = []
        for each in self.sets:
            places = np.append(each.rows, len(eta) - 1)
            part = _Posterior(self, each, trials, np.moveaxis(eta[places], 0, -1))
            value = value + part.value
            score[places] += np.moveaxis(part.score, -1, 0)
            weight[np.ix_(places, places)] += batch_last(part.weight)
            parts.append((places, part))

        def bend(S: Array) -> Array:
            gradient = np.zeros(eta.shape)
            for places, part in parts:
                gradient[places] += np.moveaxis(
                    part.bend(batch_first(S[np.ix_(places[:-1], places[:-1])])), -1, 0
                )
            return gradient

        return Local(value, score, weight, bend)


class _Posterior:
    """One set's part of the likelihood. Axes are (K, B), then sums, nodes and rows."""

    def __init__(
        self, kernel: WithPersonEffects, people: PeopleOfASet, trials: Indices, eta: Array
    ) -> None:
        z, sums, self._counts = kernel.nodes, people.sums[:, None], people.counts[:, trials]
        shift = eta[..., -1:] * z
        b, mean, self._b2, self._b3 = (
            people.exposure[:, trials, None] * each
            for each in kernel.cumulant(eta[..., None, :-1] + shift[..., None])
        )
        f = sums * shift[..., None, :] - (b.sum(axis=-1) + z**2 / 2)[..., None, :]
        top = f.max(axis=-1, keepdims=True)
        density = np.exp(f - top)
        integral = density.sum(axis=-1, keepdims=True)
        self.value = (self._counts * (np.log(integral) + top)[..., 0]).sum(axis=-1)
        self._z, self._mean, self._posterior = z, mean, density / integral
        self._mass = self._posterior * self._counts[..., None]
        self._at_node = self._mass.sum(axis=-2)
        # f's derivatives are -mean by eta, and this by the SD. Here they are about their averages.
        by_sd = z * (sums - mean.sum(axis=-1)[..., None, :])
        self._average, average_by_sd = (
            self._posterior @ mean,
            (self._posterior * by_sd).sum(axis=-1),
        )
        self._by_sd = by_sd - average_by_sd[..., None]
        self.score = (
            self._counts[..., None]
            * np.concatenate([-self._average, average_by_sd[..., None]], axis=-1)
        ).sum(axis=-2)
        self.weight = self._weight()

    def _weight(self) -> Array:
        size, z = self._mean.shape[-1], self._z
        weight = np.zeros((*self.value.shape, size + 1, size + 1))
        curvature, tilt = self._at_node[..., None] * self._b2, self._mass * self._by_sd
        weight[..., :-1, :-1] = transposed(self._average) @ (
            self._counts[..., None] * self._average
        )
        weight[..., :-1, :-1] -= transposed(self._mean) @ (self._at_node[..., None] * self._mean)
        weight[..., range(size), range(size)] += curvature.sum(axis=-2)
        across = z @ curvature + (tilt.sum(axis=-2)[..., None] * self._mean).sum(axis=-2)
        weight[..., -1, :-1] = weight[..., :-1, -1] = across
        weight[..., -1, -1] = curvature.sum(axis=-1) @ z**2 - (tilt * self._by_sd).sum(
            axis=(-2, -1)
        )
        return weight

    def bend(self, S: Array) -> Array:
        """tr(S W) is a posterior mean of phi, which moves with the posterior and with phi itself."""
        mean, average, own = self._mean, self._average, np.einsum("...ii->...i", S)[..., None, :]
        pulled, pulled_average = mean @ S, average @ S
        phi = (own * self._b2 - mean * pulled).sum(axis=-1)[
            ..., None, :
        ] + 2 * pulled_average @ transposed(mean)
        tilt = self._mass * (phi - (self._posterior * phi).sum(axis=-1, keepdims=True))
        apart = self._at_node[..., None] * pulled - transposed(self._mass) @ pulled_average
        direct = self._at_node[..., None] * own * self._b3 - 2 * apart * self._b2
        by_eta = (direct - tilt.sum(axis=-2)[..., None] * mean).sum(axis=-2)
        by_sd = direct.sum(axis=-1) @ self._z + (tilt * self._by_sd).sum(axis=(-2, -1))
        return np.concatenate([by_eta, by_sd[..., None]], axis=-1)
