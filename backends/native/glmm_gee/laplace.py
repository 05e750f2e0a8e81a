"""Maximum likelihood for generalized linear mixed models, by Laplace's approximation, as glmer.

A unit's rows have the predictor X beta + u, where u is N(0, G). With the score a and the weight W of
`kernels.py` at the mode of u, which is G a (Rasmussen and Williams 2006, sections 3.4 and 5.5),

    log L = log p(y | mode) - a' G a / 2 - log |I + W G| / 2.

No inverse of G is needed, so a variance can be 0. With M = (I + W G)^-1 and P = M W, the gradient is

    X' (a - c)   and   a' G_i a / 2 - tr(P G_i) / 2 - c' G_i a,

where c is M times half the gradient of tr(G M W) by the mode: it allows for W moving with the mode.
"""

from collections.abc import Iterator

import numpy as np

from trialspec.backends.native.coordinates import Coordinates, Derivatives
from trialspec.backends.native.formula.information import uncertainty
from trialspec.backends.native.glmm_gee import kernels, stacks
from trialspec.backends.native.glmm_gee.gee import Estimates
from trialspec.backends.native.glmm_gee.rows import Rows, Totals, terms_of
from trialspec.backends.native.newton import Stopping, maximise
from trialspec.compiler.arrays import Array, Indices, Mask, diagonal, outer, times, transposed
from trialspec.compiler.ir.covariance import Covariance
from trialspec.compiler.ir.families import BINOMIAL
from trialspec.compiler.ir.layers.layer import Layer
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.sandwich import person_effects

_MOST_STEPS_TO_THE_MODE = 25
# In standard errors. Newton's method squares it once more.
_AT_THE_MODE = 0.03
_LONGEST_STEP = 2.0
# The last step is then a hundredth of a standard error. It is taken, but not evaluated.
_LOOSE = Stopping(gain=1e-4, gain_without_newton=1e-5, iterations=40, noise=1e-7)
# The person effect's grid: its reach in SDs, and its spacing in posterior SDs.
_REACH, _SPACING, _MOST_NODES = 4.5, 1.3, 301


def _weighted(weight: Array, other: Array) -> Array:
    """W times a vector or a matrix of each unit."""
    if weight.ndim == 3:
        return weight * other if other.ndim == 3 else weight[:, None] * other
    return stacks.apply(weight, other) if other.ndim == 3 else stacks.product(weight, other)


class _Objective:
    """Its parameters are those of G, and then the coefficients. It remembers each trial's mode."""

    def __init__(
        self,
        kernel: kernels.Kernel,
        layer: Layer,
        X: Array,
        start: Array,
        count: int,
        longest: float,
    ) -> None:
        self._kernel, self._layer, self._X, self._longest = kernel, layer, X, longest
        self._modes = np.repeat((X @ start)[..., None], count, axis=2)
        # The kernel's score and weight there.
        first = kernel(np.arange(count), self._modes)
        self._score, self._weight = first.score, first.weight
        self._before = np.full((2, count, len(layer.values) + len(start)), np.nan)
        self.information = np.zeros((count, len(start), len(start)))

    def _matrices(self, matrices: Array) -> Array:
        """From (B, K, R, R), with an empty row for any person SD."""
        spare = len(self._X) - matrices.shape[-1]
        return (
            np.pad(matrices.transpose(2, 3, 1, 0), ((0, spare), (0, spare), (0, 0), (0, 0)))
            if spare
            else np.ascontiguousarray(matrices.transpose(2, 3, 1, 0))
        )

    def _mode(self, trials: Indices, offset: Array, G: Array) -> tuple[Array, Mask]:
        """And whether it was found. Trials leave the search as they arrive."""
        eta, score, weight = (
            each.take(trials, -1) for each in (self._modes, self._score, self._weight)
        )
        left, now = np.arange(len(trials)), eta
        for _ in range(_MOST_STEPS_TO_THE_MODE):
            working = score + _weighted(weight, now - offset)
            step = (
                offset + stacks.apply(G, stacks.solve_one_plus(_weighted(weight, G), working)) - now
            )
            eta[..., left] = now + step / np.maximum(1, np.abs(step).max(axis=0) / self._longest)
            is_far = (
                np.abs(step * _weighted(weight, step)).sum(axis=0).max(axis=0) > _AT_THE_MODE**2
            )
            if not is_far.all():
                left, G, offset = (each.compress(is_far, -1) for each in (left, G, offset))
            if not len(left):
                break
            now = eta.take(left, -1)
            _, score, weight, _ = self._kernel(trials[left], now)
        found = np.isfinite(eta.sum(axis=(0, 1)))
        found[left] = False
        return eta, found

    def __call__(self, trials: Indices, parameters: Array) -> tuple[Array, Derivatives]:
        X, variances = self._X, len(self._layer.values)
        layer = self._layer.at(parameters[:, :variances])
        G, offset = self._matrices(layer.covariance), X @ parameters.T[variances:]
        eta, found = self._mode(trials, offset, G)
        at = self._kernel(trials, eta)
        for kept, new in ((self._modes, eta), (self._score, at.score), (self._weight, at.weight)):
            kept[..., trials[found]] = new.compress(found, -1)
        M, log_determinant = stacks.inverse_of_one_plus(_weighted(at.weight, G))
        P = _weighted(at.weight, M.swapaxes(0, 1))
        a = stacks.apply(M, at.score + _weighted(at.weight, eta - offset))
        u, bend = stacks.apply(G, a), at.bend(stacks.product(G, M))
        # One more step would reach the mode, so the deviance is carried on to there.
        onward = (offset + u - eta) * (bend - at.score - a)
        deviance = ((a * u + onward).sum(axis=0) + log_determinant - 2 * at.value).sum(axis=0)
        c = stacks.apply(M, bend) / 2
        dG = [self._matrices(each) for each in layer.derivatives(range(variances)).swapaxes(0, 1)]
        derivatives = _derivatives(X, dG, P, a, c)
        usable = found & np.isfinite(deviance) & np.isfinite(derivatives.observed).all(axis=(1, 2))
        for each in derivatives:
            each[~usable] = 0
        moved = parameters - self._before[0, trials]
        fall = self._before[1, trials] - derivatives.gradient
        self._before[:, trials] = np.where(
            usable[:, None], (parameters, derivatives.gradient), np.nan
        )
        derivatives = derivatives._replace(observed=_with_secant(derivatives.observed, moved, fall))
        self.information[trials] = derivatives.expected[:, variances:, variances:]
        return np.where(usable, deviance, np.nan), derivatives


def _with_secant(H: Array, moved: Array, fall: Array) -> Array:
    """One BFGS update gives H the curvature that a short last step met, which it only approximates."""
    expected = times(H, moved)
    met, held = ((each * moved).sum(axis=1)[:, None, None] for each in (fall, expected))
    updated = H + outer(fall, fall) / met - outer(expected, expected) / held
    return np.where((met > 0) & (held > 0) & (held < 1), updated, H)


def _derivatives(X: Array, dG: list[Array], P: Array, a: Array, c: Array) -> Derivatives:
    """The second derivatives hold W still, which makes them those of a linear mixed model."""
    count, m, flat = a.shape[-1], len(dG), X.reshape(-1, X.shape[2])
    moved = np.array([stacks.apply(G, a) for G in dG])
    weighted = np.array([stacks.apply(P, each) for each in moved])
    PG = np.array([stacks.product(P, G) for G in dG])
    by_variance = np.einsum("mrkb,rkb->bm", moved, a / 2 - c) - np.einsum("mrrkb->bm", PG) / 2
    gradient = np.hstack([by_variance, (a - c).reshape(-1, count).T @ flat])
    expected = np.zeros((count, gradient.shape[1], gradient.shape[1]))
    expected[:, :m, :m] = np.einsum("irskb,jsrkb->bij", PG, PG) / 2
    # PX has the axes (row, unit, trial, column).
    PX = P.transpose(0, 2, 3, 1) @ X.swapaxes(0, 1)
    expected[:, m:, m:] = (
        (flat.T @ PX.reshape(len(flat), -1)).reshape(-1, count, X.shape[2]).swapaxes(0, 1)
    )
    observed = expected.copy()
    observed[:, :m, :m] = np.einsum("irkb,jrkb->bij", moved, weighted) - expected[:, :m, :m]
    observed[:, m:, :m] = (flat.T @ weighted.reshape(m, -1, count)).T
    observed[:, :m, m:] = transposed(observed[:, m:, :m])
    return Derivatives(gradient, expected, observed, np.abs(diagonal(expected)))


def _by_pattern(
    members: Indices, outcomes: Array, there: Array, exposure: Array
) -> Iterator[kernels.PeopleOfASet]:
    """A set's people, by the last of its rows that they are in."""
    rows_reached = (there * np.arange(1, len(members) + 1)).max(axis=-1)
    units, totals = np.indices(rows_reached.shape)[:2], outcomes.sum(axis=-1)
    for reached in np.unique(rows_reached[rows_reached > 0]).astype(np.intp):
        is_theirs, rows = rows_reached == reached, members[:reached]
        sums, which = np.unique(totals[is_theirs], return_inverse=True)
        counts = np.zeros((len(sums), there.shape[1], len(there)))
        np.add.at(counts, (which, units[1][is_theirs], units[0][is_theirs]), 1.0)
        yield kernels.PeopleOfASet(rows, exposure[rows], sums, counts)


def _with_person_effects(
    model: Model, rows: Rows, data: Totals, sd: float
) -> kernels.WithPersonEffects:
    is_binomial, exposure = model.response.family is BINOMIAL, data.exposure / rows.people.clip(1)
    sets = [
        each
        for members, people in zip(rows.sets, data.by_person, strict=True)
        for each in _by_pattern(members, *people, exposure.T)
    ]
    # The trapezoid rule converges geometrically, once its nodes are as close as the posterior is narrow.
    most = (
        model.schedule.periods / 4
        if is_binomial
        else max((each.sums.max() for each in sets), default=0)
    )
    spacing = _SPACING / np.sqrt(1 + most * (1.3 * sd + 0.2) ** 2)
    nodes = np.linspace(-_REACH, _REACH, min(_MOST_NODES, 2 * int(_REACH / spacing) + 3))
    cumulant = kernels.logistic if is_binomial else kernels.exponential
    return kernels.WithPersonEffects(data.events.T, tuple(sets), cumulant, nodes)


def fit_laplace(model: Model, rows: Rows, data: Totals, start: Array) -> Estimates:
    response, count, X = model.response, len(data.events), rows.X.swapaxes(0, 1)
    columns = len(start)
    kernel: kernels.Kernel
    if person_effects(model) and model.schedule.periods > 1:
        sd = float(np.sqrt(sum(each.variance[0] for each in person_effects(model))))
        kernel, start = _with_person_effects(model, rows, data, sd), np.append(start, sd)
        X = np.pad(X, ((0, 1), (0, 0), (0, 1)))
        X[-1, :, -1] = 1
    else:
        kernel = _independent(model, rows, data)
    shared = terms_of(model.covariance.terms, of_people=False)
    longest = np.inf if response.link.name == "identity" else _LONGEST_STEP
    objective = _Objective(
        kernel, rows.layer(shared), np.ascontiguousarray(X), start, count, longest
    )
    coordinates = Coordinates(Covariance(shared), start)
    point, converged = maximise(objective, coordinates, count, _LOOSE)
    information = objective.information
    shape = uncertainty(information, np.abs(diagonal(information)), np.ones((1, len(start)), bool))
    C = (shape.directions / np.abs(shape.amounts).clip(1e-14)[:, None]) @ transposed(
        shape.directions
    )
    beta = point[:, -len(start) :][:, :columns]
    return Estimates(beta, C[:, :columns, :columns], converged, coordinates.on_boundary(point))


def _independent(model: Model, rows: Rows, data: Totals) -> kernels.Kernel:
    """Overdispersed counts get the weights of quasi-likelihood, with the dispersion as stated."""
    response = model.response
    expected = np.nan_to_num(rows.of_cells(response.expected(model.means.values)[0])).clip(0)
    dispersion = response.dispersion[0] + response.negative_binomial[0] * expected
    events, exposure = (
        np.ascontiguousarray((each / dispersion).T) for each in (data.events, data.exposure)
    )
    return kernels.Independent(events, exposure, response.family is BINOMIAL, response.link.name)
