"""Draw outcomes given normal random effects on the link scale."""

import numpy as np

from trialspec.backends.native.glmm_gee import survival
from trialspec.backends.native.glmm_gee.rows import Rows, Totals, person_by_person, terms_of
from trialspec.compiler.arrays import Array, Indices, root, times
from trialspec.compiler.ir.families import POISSON, Response
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.sandwich import person_effects
from trialspec.compiler.ir.terms import Term

# NumPy draws no larger Poisson count.
_LARGEST_MEAN = 1e15


def normal(covariance: Array, shape: tuple[int, ...], random: np.random.Generator) -> Array:
    """Vectors along the last axis of `shape`."""
    return times(root(covariance), random.standard_normal(shape))


def draw_conditional(
    model: Model, rows: Rows, predictor: Array, random: np.random.Generator
) -> Totals:
    response, shape = model.response, rows.people.shape
    shared = rows.layer(terms_of(model.covariance.terms, of_people=False)).covariance
    eta = predictor + normal(shared, shape, random)
    for (effect,) in (term.columns for term in model.absorbed):
        eta += effect.variance[0] ** 0.5 * rows.of_cells(effect.loading[0]) * rows.by_block(random)
    if not (own := person_effects(model)):
        events = _total(response, rows.people, eta, random)
        return with_exposure(response, Totals(events, rows.people), eta, random)
    # In an open cohort each row's people are real ones, who have the whole person variance.
    covariance = rows.layer([Term((own[0],))]).covariance[0, 0]
    covariance = covariance * sum(each.variance[0] for each in own) / own[0].variance[0]

    def outcomes(members: Indices, people: int) -> Array:
        noise = random.standard_normal((*shape[:2], people, len(members)))
        each = eta[:, :, None, members] + noise @ root(covariance[np.ix_(members, members)]).T
        if response.family is POISSON:
            return _total(response, np.ones(1), each, random)
        return 1.0 * (random.random(each.shape) < response.expected(response.link.inverse(each)))

    return with_exposure(response, person_by_person(rows, outcomes), eta, random)


def _total(response: Response, people: Array, eta: Array, random: np.random.Generator) -> Array:
    """Off the logit link, a random effect can take a mean out of its range; it stops at the edge."""
    expected = response.expected(response.link.inverse(eta))
    if response.family is not POISSON:
        return 1.0 * random.binomial(people.astype(np.int64), expected.clip(0, 1))
    expected = expected.clip(1e-300, _LARGEST_MEAN)
    mean = people * expected
    if response.is_overdispersed:
        # A gamma mixture of Poisson counts has any variance above its mean.
        excess = np.maximum(
            response.dispersion[0] - 1 + response.negative_binomial[0] * expected, 1e-12
        )
        mean = random.gamma(mean / excess, excess)
    return 1.0 * random.poisson(np.minimum(mean, _LARGEST_MEAN))


def with_exposure(
    response: Response, totals: Totals, eta: Array, random: np.random.Generator
) -> Totals:
    """The people's time at risk, which a survival event ends."""
    follow_up = response.time_at_risk[0]
    if response.is_survival:
        time = survival.at_constant_hazard(np.exp(eta) * follow_up)
        return survival.with_times(totals, time, follow_up, random)
    return totals._replace(exposure=totals.exposure * follow_up)
