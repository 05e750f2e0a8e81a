"""Exponential survival times, censored at the end of follow-up, as totals of rows."""

from typing import NamedTuple

import numpy as np
from scipy import special

from trialspec.backends.native.formula.distribution import tanh_sinh
from trialspec.backends.native.glmm_gee.rows import Totals
from trialspec.compiler.arrays import Array, as_diagonal, diagonal


class EventTime(NamedTuple):
    """Of someone who has the event, as a share of follow-up."""

    mean: Array
    variance: Array


def at_constant_hazard(cumulative: Array) -> EventTime:
    """A truncated exponential time. `cumulative` is the hazard over the whole follow-up."""
    hazard = cumulative.clip(1e-3, 500)
    return EventTime(
        1 / hazard - 1 / np.expm1(hazard), 1 / hazard**2 - np.exp(-hazard) / np.expm1(-hazard) ** 2
    )


def by_copula(cumulative: Array, shared: Array, own_sd: Array, threshold: Array) -> EventTime:
    """The normal variable Z that decides whether there is an event also decides when.

    The time is -log Phi(Z) over the hazard. So clusters with more events have earlier ones too.
    """
    nodes, weights = tanh_sinh(1 / 2, 5)
    chance = special.ndtr((shared - threshold) / own_sd).clip(1e-200, 1 - 1e-15)
    z = shared[..., None] - own_sd[..., None] * special.ndtri(chance[..., None] * nodes)
    times = (-special.log_ndtr(z) / cumulative[..., None]).clip(0, 1)
    mean = (times @ weights / weights.sum()).clip(1e-9, 1 - 1e-9)
    variance = (times - mean[..., None]) ** 2 @ weights / weights.sum()
    return EventTime(mean, variance.clip(1e-20, 0.99 * mean * (1 - mean)))


def with_times(
    totals: Totals, time: EventTime, follow_up: float, random: np.random.Generator
) -> Totals:
    """With the time at risk as `exposure`, and the sum of its squares as `products`."""
    events, censored = totals.events, totals.exposure - totals.events
    # The average time of a row's events is drawn from the beta distribution with those moments.
    concentration = np.maximum(events, 1) * time.mean * (1 - time.mean) / time.variance - 1
    average = random.beta(time.mean * concentration, (1 - time.mean) * concentration)
    squares = censored + events * average**2 + (events - 1).clip(0) * time.variance
    return Totals(
        events, follow_up * (censored + events * average), as_diagonal(follow_up**2 * squares)
    )


def squared_residuals(data: Totals, people: Array, hazard: Array, follow_up: float) -> Array:
    """The sum over a row's people of (event - hazard * time)^2: their martingale residuals."""
    assert data.products is not None
    until_events = data.exposure - follow_up * (people - data.events)
    return data.events - 2 * hazard * until_events + hazard**2 * diagonal(data.products)
