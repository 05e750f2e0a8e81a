"""Bounds and normal probabilities, against rpact 4.4.0, mvtnorm 1.4.2 and quadrature."""

import numpy as np
import pytest
from scipy import integrate, stats

from trialspec.backends.native.decisions.normal import Events, chance_of_all
from trialspec.backends.native.decisions.sequential import bounds_of, exits
from trialspec.core.choices import Boundary

SHARES = np.array([[0.2, 0.45, 0.8, 1]])
NEVER = np.full(1, -np.inf)
# For 0.025 on a side: the sides, the bounds, and the power at a drift of 3.
RPACT = [
    ("O'Brien-Fleming", 1, [4.533791, 3.022527, 2.266895, 2.027573], 0.843064),
    ("Pocock", 1, [2.372576] * 4, 0.776816),
    ("Pocock", 2, [2.372570] * 4, 0.776913),
    ("Haybittle-Peto", 2, [3, 3, 3, 1.985440], 0.846381),
    ("O'Brien-Fleming spending", 2, [4.876885, 3.143848, 2.259195, 2.026640], 0.843310),
    ("Pocock spending", 1, [2.437977, 2.376510, 2.300380, 2.364560], 0.782383),
    ("Pocock spending", 2, [2.437977, 2.376510, 2.300376, 2.364544], 0.782462),
]


@pytest.mark.parametrize(("name", "sides", "expected", "power"), RPACT)
def test_bounds_and_power(name, sides, expected, power):
    bounds = bounds_of(Boundary(name), SHARES, np.array([0.025]), two_sided=sides == 2)
    assert bounds[0] == pytest.approx(expected, abs=2e-6)
    found = exits(SHARES, 3 * np.sqrt(SHARES), bounds, NEVER, two_sided=sides == 2)
    assert found.rejecting.sum() == pytest.approx(power, abs=2e-6)


@pytest.mark.parametrize(
    ("drift", "power", "size"), [(3, 0.738843621, 0.622174136), (0, 0.023145927, 0.462197258)]
)
def test_futility_and_the_expected_information(drift, power, size):
    shares = np.array([[0.3, 0.6, 1]])
    bounds = bounds_of(Boundary.POCOCK_SPENDING, shares, np.array([0.025]), two_sided=False)
    found = exits(shares, drift * np.sqrt(shares), bounds, np.array([0.5]), two_sided=False)
    assert (found.rejecting.sum(), (found.stopping * shares).sum()) == pytest.approx((power, size))


@pytest.mark.parametrize("boundary", Boundary)
def test_looks_that_are_early_or_close_together_still_spend_alpha(boundary):
    shares = np.array([[0.002, 0.02, 0.5, 0.501, 0.999, 1]])
    bounds = bounds_of(boundary, shares, np.array([0.025]), two_sided=False)
    steps = np.random.default_rng(1).normal(size=(400_000, 6)) * np.sqrt(np.diff(shares, prepend=0))
    crossed = (steps.cumsum(axis=1) / np.sqrt(shares) > bounds).any(axis=1)
    assert crossed.mean() == pytest.approx(0.025, abs=8e-4)


@pytest.mark.parametrize(
    ("count", "expected"),
    [(2, 0.6185990465), (3, 0.4150168393), (4, 0.3469835881), (5, 0.2837978802)],
)
def test_a_rectangle(count, expected):
    correlations = np.eye(5)
    correlations[np.triu_indices(5, 1)] = 0.6, -0.3, 0.2, 0.1, 0.1, 0.4, 0.3, 0.5, 0.2, 0.7
    correlations = (correlations + correlations.T - np.eye(5))[None, :count, :count]
    low, high = np.array([[[-1, -0.5, -2, -1.5, -0.8]], [[2, 3, 0.5, 1, 2.5]]])[..., :count]
    found = chance_of_all(Events(low, high, np.zeros(count, bool)), correlations)
    assert found == pytest.approx([expected], abs=1e-7)


@pytest.mark.parametrize("correlation", [0.3, 0.89, 0.999])
def test_tails_and_intervals_with_one_common_factor(correlation):
    drifts, is_outside = np.array([2.5, 2.52, 0.4, 3]), np.array([True, True, False, True])
    low, high = -1.96 - drifts, 1.96 - drifts

    def given(factor):
        each = stats.norm(correlation**0.5 * factor, (1 - correlation) ** 0.5)
        inside = each.cdf(high) - each.cdf(low)
        return np.where(is_outside, 1 - inside, inside).prod() * stats.norm.pdf(factor)

    expected = integrate.quad(given, -9, 9, points=[*low, *high], limit=200)[0]
    matrix = correlation + (1 - correlation) * np.eye(4)[None]
    found = chance_of_all(Events(low[None], high[None], is_outside), matrix)
    assert found == pytest.approx([expected], abs=1e-7)
