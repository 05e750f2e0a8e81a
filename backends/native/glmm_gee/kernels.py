"""The log-likelihood of a unit's rows, given their linear predictors. Arrays are (R, K, B)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from trialspec.compiler.arrays import Array, Indices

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
    exposure: Array  # (rows, K, B)
    # Each sum of a person's outcomes that occurs, and how many people have it.
    sums: Array  # (S,)
    counts: Array  # (S, K, B)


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
            part = _Posterior(self, each, trials, eta[places])
            value = value + part.value
            score[places] += part.score
            weight[np.ix_(places, places)] += part.weight
            parts.append((places, part))

        def bend(S: Array) -> Array:
            gradient = np.zeros(eta.shape)
            for places, part in parts:
                gradient[places] += part.bend(S[np.ix_(places[:-1], places[:-1])])
            return gradient

        return Local(value, score, weight, bend)


def _sum(indices: str, *arrays: Array) -> Array:
    """As einsum, with the units and trials after the axes that are named."""
    summed: Array = np.einsum(indices.replace(",", "...,").replace("->", "...->") + "...", *arrays)
    return summed


class _Posterior:
    """One set's part of the likelihood. Its axes are sums (s), nodes (n) and rows (r, t)."""

    def __init__(
        self, kernel: WithPersonEffects, people: PeopleOfASet, trials: Indices, eta: Array
    ) -> None:
        z, sums = kernel.nodes[:, None, None], people.sums[:, None, None, None]
        counts, exposure = people.counts.take(trials, -1), people.exposure.take(trials, -1)
        shift = eta[-1] * z
        b, *derivatives = kernel.cumulant(eta[:-1] + shift[:, None])
        mean, self._b2, self._b3 = (exposure * each for each in derivatives)
        f = sums * shift - (_sum("r,nr->n", exposure, b) + z**2 / 2)
        top = f.max(axis=1)
        density = np.exp(f - top[:, None])
        integral = density.sum(axis=1)
        self.value = _sum("s,s->", counts, np.log(integral) + top)
        self._z, self._counts, self._mean = z, counts, mean
        self._posterior = density / integral[:, None]
        self._mass = self._posterior * counts[:, None]
        self._at_node = self._mass.sum(axis=0)
        # f's derivatives are -mean by eta, and this by the SD. Here they are about their averages.
        by_sd = z * (sums - mean.sum(axis=1))
        self._average = _sum("sn,nr->sr", self._posterior, mean)
        average_by_sd = _sum("sn,sn->s", self._posterior, by_sd)
        self._by_sd = by_sd - average_by_sd[:, None]
        self.score = np.concatenate(
            [-_sum("s,sr->r", counts, self._average), _sum("s,s->", counts, average_by_sd)[None]]
        )
        self.weight = self._weight()

    def _weight(self) -> Array:
        mean, average, z, size = self._mean, self._average, self._z, self._mean.shape[1]
        weight = np.empty((size + 1, size + 1, *self.value.shape))
        curvature, tilt = self._at_node[:, None] * self._b2, self._mass * self._by_sd
        weight[:-1, :-1] = _sum("sr,st->rt", average, self._counts[:, None] * average)
        weight[:-1, :-1] -= _sum("nr,nt->rt", mean, self._at_node[:, None] * mean)
        weight[range(size), range(size)] += curvature.sum(axis=0)
        across = _sum("n,nr->r", z, curvature) + _sum("n,nr->r", tilt.sum(axis=0), mean)
        weight[-1, :-1] = weight[:-1, -1] = across
        weight[-1, -1] = _sum("n,nr->", z**2, curvature) - _sum("sn,sn->", tilt, self._by_sd)
        return weight

    def bend(self, S: Array) -> Array:
        """tr(S W) is a posterior mean of phi, which moves with the posterior and with phi itself."""
        mean, own = self._mean, _sum("rr->r", S)
        pulled, pulled_average = _sum("nr,rt->nt", mean, S), _sum("sr,rt->st", self._average, S)
        phi = _sum("r,nr->n", own, self._b2) - _sum("nr,nr->n", mean, pulled)
        phi = phi + 2 * _sum("sr,nr->sn", pulled_average, mean)
        tilt = self._mass * (phi - _sum("sn,sn->s", self._posterior, phi)[:, None])
        apart = self._at_node[:, None] * pulled - _sum("sn,sr->nr", self._mass, pulled_average)
        direct = self._at_node[:, None] * own * self._b3 - 2 * apart * self._b2
        by_eta = direct.sum(axis=0) - _sum("n,nr->r", tilt.sum(axis=0), mean)
        by_sd = _sum("n,nr->", self._z, direct) + _sum("sn,sn->", tilt, self._by_sd)
        return np.concatenate([by_eta, by_sd[None]])
