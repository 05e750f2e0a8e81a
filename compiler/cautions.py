"""Warnings that need the compiled model of a lone trial."""

from collections.abc import Iterator

import numpy as np

from trialspec.compiler.arrays import Mask, as_correlation, outer
from trialspec.compiler.ir.families import BINOMIAL, IDENTITY
from trialspec.compiler.ir.layers.layer import Layer
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.model import Model
from trialspec.core.choices import OutcomeModel
from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Caution, listing
from trialspec.dsl.trial import Trial

# On the logit scale, this variance already takes about 0.04 from a power of 0.8.
_LARGE_VARIANCE = 0.5
_MOSTLY_EMPTY = 0.5


def misfit(model: Model) -> float:
    """How far the analysis model's best fit is from the stated means, on the link scale."""
    model = model.without_departure
    remainder = model.means.remainder
    fitted = model.fixed.predict(model.coefficients - model.means.stated)
    gap = float(np.abs((fitted - remainder) * model.observed).max())
    return gap if gap > 1e-7 * np.abs(remainder).max() else 0.0


def is_biased_by_pooling(model: Model) -> bool:
    """Balanced arms weight their follow-ups alike, so one effect estimates the average."""
    if (departure := model.means.departure) is None or not model.means.pools_a_changing_effect:
        return False
    bias = model.main_test.L @ (model.coefficients - model.without_departure.coefficients)[0]
    return bool(np.abs(bias).max() > 1e-7 * np.abs(departure).max())


def has_the_wrong_sign(model: Model) -> Mask:
    """Whether pooling a changing effect reverses it, in each scenario."""
    test = model.main_test
    if not model.means.pools_a_changing_effect or len(test.L) > 1 or model.assumptions.margin:
        return np.zeros(1, bool)
    estimate, truth = (beta @ test.L[0] for beta in (model.coefficients, model.true_coefficients))
    differ: Mask = estimate * truth < -1e-7 * estimate**2
    return differ


def effects_vary(model: Model) -> bool:
    """Whether the true means hold more effects than the analysis fits, and that could mislead."""
    if not model.assumptions.sequences[0].means:
        return is_biased_by_pooling(model)
    if (truth := model.means.truth) is None:
        return misfit(model) > 0
    left = (model.means.predictor - model.fixed.predict(truth))[0]
    seen = model.observed & (model.schedule.batch == 0)[:, None]
    gaps = (np.ptp(left[mine, t]) for t, mine in enumerate(seen.T) if mine.any())
    return bool(max(gaps) > 1e-7 * np.abs(model.means.predictor[0][model.observed]).max())


def is_biased(model: Model) -> bool:
    """Whether the analysis estimates other effects than the true ones."""
    return effects_vary(model) or misses_a_trend(model)


def misses_a_trend(model: Model) -> bool:
    model = model.without_departure
    bias = model.main_test.L @ (model.coefficients[0] - model.true_coefficients[0])
    return bool(np.abs(bias).max() > 1e-7 * np.abs(model.means.remainder).max())


def is_beyond_margin(model: Model) -> Mask:
    """Whether the true effect is in the null hypothesis, in each scenario."""
    test = model.main_test
    truth, rounding = model.true_coefficients @ test.L[0], 1e-12 * np.abs(test.null)
    beyond: Mask = model.direction(test) * (truth - test.null) <= rounding
    if test.lower is not None:
        beyond = (truth >= test.null - rounding) | (truth <= test.lower + rounding)
    return beyond


def means_change_over_time(model: Model) -> bool:
    """Within a condition, at its full effect."""
    condition = model.schedule.condition
    full = model.observed & np.isin(model.schedule.dose, (0, 1))
    means = (model.means.remainder[0][full & (condition == n)] for n in np.unique(condition[full]))
    return any(np.ptp(each) > 0 for each in means)


def cautions(trial: Trial, model: Model) -> Iterator[Diagnostic]:
    if gap := misfit(model):
        effects = model.main_test.L @ model.coefficients[0]
        span = trial.truth.trend[0].span if trial.truth.trend else trial.truth.span
        yield Caution.MEANS_NOT_FITTED.at(
            span, gap=gap, effect=listing(f"{e:.4g}" for e in effects)
        )
    if is_biased_by_pooling(model):
        yield _of_pooling(trial, model)
    if (margin := trial.analysis.margin) and is_beyond_margin(model)[0]:
        yield Caution.BEYOND_MARGIN.at(margin.value.span, aim=margin.aim)
    if (share := _empty_share(model)) > _MOSTLY_EMPTY:
        yield Caution.EMPTY_CLUSTERS.at(trial.people.cv.span, cv=model.size_cv, share=share)
    if model.response.model is OutcomeModel.CONDITIONAL:
        yield from _large_components(trial, model)
    elif model.response.family is BINOMIAL:
        yield from _binary_correlation(model)


def _of_pooling(trial: Trial, model: Model) -> Diagnostic:
    estimate, truth = (
        listing(f"{each + 0:.4g}" for each in (model.main_test.L @ beta[0]).round(12))
        for beta in (model.coefficients, model.true_coefficients)
    )
    link = model.response.link
    return Caution.EFFECT_NOT_CONSTANT.at(
        trial.analysis.estimand.span if trial.analysis.estimand else trial.truth.span,
        estimate=estimate,
        truth=truth,
        scale="" if link is IDENTITY else f" on the {link.name} scale",
        sign=". It has the wrong sign" if has_the_wrong_sign(model)[0] else "",
    )


def _empty_share(model: Model) -> float:
    """Of the clusters, with sizes that are rounded at random."""
    if not model.has_uncertain_sizes:
        return 0.0
    groups = model.recruited.over_sizes(model.size_cv)
    nobody = np.maximum(1 - groups.sizes[0].max(axis=1), 0)
    return float((groups.counts[0] * nobody).sum() / groups.counts[0].sum())


def _large_components(trial: Trial, model: Model) -> Iterator[Diagnostic]:
    response, span = model.response, model.places.variance
    variance = model.covariance.of_linear_predictor[0] * model.observed
    if response.link is not IDENTITY:
        if variance.max() > _LARGE_VARIANCE:
            yield Caution.LARGE_VARIANCE.at(span, variance=variance.max(), link=response.link.name)
        return
    means = np.where(model.observed, model.means.values[0], 0.5)
    room = np.minimum(means, 1 - means) if response.family is BINOMIAL else means
    worst = np.unravel_index((variance / room**2).argmax(), room.shape)
    if (
        4 * variance[worst] > room[worst] ** 2
        and trial.truth.effects
        and not trial.outcome.link_is_stated
    ):
        facts = {
            "mean": trial.outcome.mean_name,
            "sd": variance[worst] ** 0.5,
            "value": means[worst],
        }
        yield Caution.WIDE_VARIANCE.at(span, usual=response.family.canonical_link.name, **facts)


def _binary_correlation(model: Model) -> Iterator[Diagnostic]:
    """Two binary variables with different risks cannot be perfectly correlated."""
    if not model.covariance.terms:
        return
    sequences, periods = (np.arange(count) for count in model.observed.shape)
    units = dict.fromkeys(Level, 0 * periods)
    one_person = Layer.of_rows(model.covariance, sequences[:, None], periods, units).covariance[0]
    observed = 1.0 * model.observed
    risks = np.where(observed, model.means.values[0], 0.5)
    root_odds = np.sqrt(risks / (1 - risks))
    ratio = outer(root_odds, 1 / root_odds)
    implied = as_correlation(one_person) * outer(observed, observed)
    excess = np.where(ratio < 1, implied - ratio, 0.0)
    sequence, low, high = worst = np.unravel_index(excess.argmax(), excess.shape)
    if excess[worst] > 1e-9:
        yield Caution.BINARY_CORRELATION.at(
            model.places.variance,
            low=risks[sequence, low],
            high=risks[sequence, high],
            bound=ratio[worst],
            implied=implied[worst],
        )
