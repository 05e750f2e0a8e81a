"""Draw outcomes that have the stated means and correlations, by a Gaussian copula.

Each outcome counts the thresholds that a standard normal variable exceeds (Emrich and Piedmonte
1991, for one threshold). Two outcomes whose normal variables have a correlation r have a covariance
of sum a_k b_k r^k, where a and b are their coefficients in the Hermite polynomials (Mehler's
formula). That is solved for r.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from trialspec.backends.native.glmm_gee import survival
from trialspec.backends.native.glmm_gee.conditional_data import normal, with_exposure
from trialspec.backends.native.glmm_gee.rows import Rows, Totals, person_by_person
from trialspec.compiler.arrays import Array, Indices, as_diagonal, diagonal, outer, root, transposed
from trialspec.compiler.ir.covariance import Covariance
from trialspec.compiler.ir.families import POISSON
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.terms import Scale, Term
from trialspec.core import limits
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Problem, refuse_over

_TERMS = 200
_LATENT = np.linspace(0, 1, 401)
_NEGLIGIBLE_TAIL = 1e-9
# The drawn correlations may differ from the stated ones by this much, and by this share of them.
_ABSOLUTE_TOLERANCE, _RELATIVE_TOLERANCE = 0.002, 0.05


def terms_at(model: Model, terms: Iterable[Term], means: Array) -> tuple[Term, ...]:
    """The terms in units of each cell's own working SD, at these means of shape (1, S, T)."""
    sd = np.sqrt(model.response.working_variance(means))
    units = {
        Scale.WORKING_SD: np.ones((1, 1, 1)),
        Scale.MEAN: model.response.relative_sd(means) / sd,
    }
    return tuple(
        term.with_columns(lambda e: replace(e, loading=e.support * units.get(e.scale, 1 / sd)))
        for term in terms
    )


def draw_normal(model: Model, rows: Rows, predictor: Array, random: np.random.Generator) -> Totals:
    shared, own = (each.covariance for each in rows.shared_and_own(model.covariance.terms))
    shape = rows.people.shape
    if rows.loses_people:
        size = np.sqrt(rows.people.clip(1))
        own = own * rows.in_both / outer(size, size)
    common = rows.people * (predictor + normal(shared, shape, random))
    return Totals(common + np.sqrt(rows.people) * normal(own, shape, random), rows.people)


@dataclass(frozen=True)
class _Margins:
    """The distributions of one person's outcome. `which` says which one each row has."""

    which: Indices  # (K, R)
    mean: Array
    least: Array
    # The chance of exceeding the least value, the next, and so on.
    tails: Array  # (distributions, thresholds)

    @property
    def sd(self) -> Array:
        steps = np.arange(self.tails.shape[1])
        sd: Array = np.sqrt(self.tails @ (2 * steps + 1) - self.tails.sum(axis=1) ** 2)
        return sd

    @property
    def thresholds(self) -> Array:
        cuts: Array = -special.ndtri(self.tails.clip(1e-300, 1 - 1e-16))
        return cuts

    def hermite(self) -> Array:
        """The coefficients of the standardised outcome, from the first: (distributions, terms)."""
        cuts = self.thresholds
        before, now = np.zeros(cuts.shape), np.exp(-(cuts**2) / 2) / np.sqrt(2 * np.pi)
        found = []
        for k in range(1, _TERMS + 1):
            found.append(now.sum(axis=1) / np.sqrt(k))
            before, now = now, (cuts * now - np.sqrt(k - 1) * before) / np.sqrt(k)
        return np.asarray(np.column_stack(found) / self.sd[:, None])

    def greatest_correlation(self, first: int, second: int) -> float:
        """Frechet's bound."""
        one, other = self.tails[first], self.tails[second]
        covariance = np.minimum.outer(one, other).sum() - one.sum() * other.sum()
        return float(covariance / (self.sd[first] * self.sd[second]))


def _margins(model: Model, mean: Array, variance: Array) -> _Margins:
    """A count is Poisson, or negative binomial where its variance exceeds its mean."""
    distinct, which = np.unique(
        np.dstack([mean, variance]).reshape(-1, 2), axis=0, return_inverse=True
    )
    means, variances = distinct.T
    if model.response.family is not POISSON:
        return _Margins(
            which.reshape(mean.shape), means, 0 * means, means[:, None].clip(0, 1 - 1e-12)
        )
    excess = np.maximum(variances / means - 1, 1e-7)
    least = np.floor(means - 7 * np.sqrt(variances)).clip(0)
    width = int((means - least + 7 * np.sqrt(variances) + 25 * (1 + excess)).max())
    what, fix = "Values that one person's count can take", "Simulate it as a continuous outcome"
    refuse_over(limits.SIMULATED_COUNTS, width, what, model.places.variance, fix)
    values = least[:, None] + np.arange(width)
    tails = special.betainc(values + 1, (means / excess)[:, None], (excess / (1 + excess))[:, None])
    needed = (tails > _NEGLIGIBLE_TAIL * means[:, None].clip(0, 1)).any(axis=0)
    return _Margins(which.reshape(mean.shape), means, least, tails[:, needed])


class _Copula:
    """Converts between the correlations of outcomes and those of their normal variables."""

    def __init__(self, margins: _Margins) -> None:
        self.margins = margins
        count, coefficients = len(margins.mean), margins.hermite()
        pairs = margins.which[:, :, None] * count + margins.which[:, None, :]
        distinct, which = np.unique(pairs, return_inverse=True)
        self._pair = which.reshape(pairs.shape)
        products = coefficients[distinct // count] * coefficients[distinct % count]
        powers = np.cumprod(np.tile(_LATENT, (_TERMS, 1)), axis=0)
        self._curves = np.maximum.accumulate(products @ powers, axis=1)
        # Laid end to end, the curves make one that rises, so that one interpolation serves all.
        self._offsets = 2.0 * np.arange(len(distinct))[:, None]

    def _along(self, values: Array, given: Array, wanted: Array) -> Array:
        offset = self._offsets[self._pair, 0]
        top = np.broadcast_to(given, self._curves.shape)[self._pair, -1]
        found = np.interp(
            np.clip(values, 0, top) + offset,
            (given + self._offsets).ravel(),
            (wanted + self._offsets).ravel(),
        )
        return np.asarray(found - offset)

    def latent(self, correlations: Array) -> Array:
        return self._along(correlations, self._curves, _LATENT)

    def of_outcomes(self, latent: Array) -> Array:
        return self._along(latent, _LATENT, self._curves)


def _valid(matrices: Array) -> Array:
    """Without negative eigenvalues, and with the diagonal that they had."""
    factor = root(matrices)
    clipped = factor @ transposed(factor)
    unit = np.sqrt(diagonal(matrices).clip(0) / diagonal(clipped).clip(1e-300))
    return clipped * outer(unit, unit)


def _latent_covariances(
    model: Model, rows: Rows, copula: _Copula, between: Array, within: Array
) -> tuple[Array, Array]:
    """From the correlations of two people, and of one: the shared and the own normal covariance."""
    margins, unit = copula.margins, rows.units[Level.PERSON]
    seen = 1.0 * rows.of_cells(1.0 * model.observed)
    one_person = (unit[:, None] == unit) & ~np.eye(len(unit), dtype=bool)
    shared = _valid(copula.latent(between) * outer(seen, seen))
    own = _valid(
        (copula.latent(within) - shared) * one_person * outer(seen, seen)
        + as_diagonal(1 - diagonal(shared))
    )
    for stated, latent, where in ((between, shared, 1), (within, shared + own, one_person)):
        miss = np.abs(copula.of_outcomes(latent) - stated) - _RELATIVE_TOLERANCE * stated
        miss = miss * where * outer(seen, seen)
        if miss.max() > _ABSOLUTE_TOLERANCE:
            k, r, s = np.unravel_index(miss.argmax(), miss.shape)
            first, second = margins.which[k, [r, s]].tolist()
            wanted = np.broadcast_to(stated, miss.shape)[k, r, s]
            bound = margins.greatest_correlation(first, second)
            problem = Problem.NO_SUCH_DISTRIBUTION if wanted > bound else Problem.CANNOT_DRAW
            facts = {
                "first": margins.mean[first],
                "second": margins.mean[second],
                "wanted": wanted,
                "bound": bound,
            }
            raise SpecError(problem.at(model.places.variance, **facts))
    return shared, own


def draw_marginal(
    model: Model, rows: Rows, predictor: Array, random: np.random.Generator
) -> Totals:
    """`predictor` is by cell: (S, T)."""
    response = model.response
    means = response.link.inverse(predictor[None])
    every = Covariance(terms_at(model, (*model.absorbed, *model.covariance.terms), means))
    between, own = (each.covariance[0] for each in rows.shared_and_own(every.terms))
    total = rows.of_cells(every.of_one_observation()[0])
    expected = rows.of_cells(response.expected(means)[0])
    if response.family is not POISSON and any(each.scale is Scale.MEAN for each in every.effects):
        # A binary outcome's variance has no room for that of the clusters on top.
        total = np.ones(total.shape)
    variance = total * (
        response.dispersion[0] * expected + response.negative_binomial[0] * expected**2
    )
    margins, unit = _margins(model, expected, variance), np.where(total > 0, total, 1.0) ** -0.5
    copula = _Copula(margins)
    shared, own = _latent_covariances(
        model, rows, copula, between * outer(unit, unit), (between + own) * outer(unit, unit)
    )
    if model.absorbed:
        # Units of one block share this part, although the fit takes them one by one.
        block = rows.layer(every.terms[: len(model.absorbed)]).covariance[0]
        loading = np.sqrt(
            diagonal(np.minimum(copula.latent(block * outer(unit, unit)), shared)).clip(0)
        )
        common = normal(shared - outer(loading, loading), rows.people.shape, random)
        common += loading * rows.by_block(random)
    else:
        common = normal(shared, rows.people.shape, random)
    draw = _cohort if len(rows.sets) < len(rows.period) else _cross_section
    totals, eta = draw(rows, margins, common, own, random), rows.of_cells(predictor)
    if not response.is_survival:
        return with_exposure(response, totals, eta, random)
    follow_up, own_sd = response.time_at_risk[0], np.sqrt(diagonal(own).clip(1e-12))
    time = survival.by_copula(
        np.exp(eta) * follow_up, common, own_sd, margins.thresholds[margins.which, 0]
    )
    return survival.with_times(totals, time, follow_up, random)


def _cross_section(
    rows: Rows, margins: _Margins, common: Array, own: Array, random: np.random.Generator
) -> Totals:
    """Given the shared part, the people beyond a threshold are a binomial share of those before."""
    sd, least = np.sqrt(diagonal(own).clip(1e-12)), margins.least[margins.which]
    beyond, chance = rows.people.astype(np.int64), np.ones(1)
    events, squares = least * rows.people, least**2 * rows.people
    for step, cuts in enumerate(margins.thresholds.T):
        earlier, chance = chance, special.ndtr((common - cuts[margins.which]) / sd)
        beyond = random.binomial(beyond, (chance / earlier.clip(1e-300)).clip(0, 1))
        events, squares = events + beyond, squares + (2 * (least + step) + 1) * beyond
        if not beyond.any():
            break
    return Totals(events, rows.people, as_diagonal(squares))


def _cohort(
    rows: Rows, margins: _Margins, common: Array, own: Array, random: np.random.Generator
) -> Totals:
    thresholds = margins.thresholds

    def outcomes(members: Indices, people: int) -> Array:
        noise = random.standard_normal((*common.shape[:2], people, len(members)))
        latent = common[:, :, None, members] + noise @ transposed(
            root(own[:, members[:, None], members])
        )
        which = margins.which[:, None, members]
        values: Array = np.broadcast_to(margins.least[which], latent.shape).copy()
        for cuts in thresholds.T:
            values += (beyond := latent > cuts[which])
            if not beyond.any():
                break
        return values

    return person_by_person(rows, outcomes)
