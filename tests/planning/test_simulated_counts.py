"""Simulated counts have the variance that the manual gives them."""

from math import log

import numpy as np
import pytest
from scipy import stats

import trialspec
from trialspec.backends.native.glmm_gee.marginal_data import _margins

REPLICATES, RATE, RATIO = 3000, 2.0, 1.18
CLUSTERS, SIZE, BETWEEN = 60, 10, 0.001


def near(rate):
    return pytest.approx(rate, abs=4 * (rate * (1 - rate) / REPLICATES) ** 0.5)


@pytest.mark.parametrize(
    ("item", "variance"),
    [
        ("dispersion factor 2", lambda mean: 2 * mean),
        ("negative binomial 0.6", lambda mean: mean + 0.6 * mean**2),
    ],
    ids=["factor", "negative binomial"],
)
def test_overdispersed_counts_give_the_power_of_their_variance(item, variance):
    # Clusters differ so little that the counts' own variance decides the power.
    text = f"""
        arm a: {CLUSTERS} clusters
        arm b: {CLUSTERS} clusters
        size: {SIZE}
        outcome: count, rate {RATE}, {item}
        effect: rate ratio {RATIO}
        components: cluster {BETWEEN}
    """
    of_log_ratio = sum(
        (BETWEEN + variance(mean) / mean**2 / SIZE) / CLUSTERS for mean in (RATE, RATE * RATIO)
    )
    df = 2 * CLUSTERS - 2
    power = stats.nct.sf(stats.t.isf(0.025, df), df, log(RATIO) / of_log_ratio**0.5)
    result = trialspec.simulate(trialspec.parse(text), REPLICATES, 1, workers=1)
    assert (result.power, result.type_one_error) == (near(power), near(0.05))


@pytest.mark.parametrize("factor", [1, 2, 8])
def test_a_marginal_count_keeps_the_whole_of_its_tail(factor):
    text = "arm a: 9 people\narm b: 9 people\noutcome: count, rate 2\neffect: rate ratio 2"
    model = trialspec.compile(trialspec.parse(text)).model
    margins = _margins(model, np.array([[RATE]]), np.array([[factor * RATE]]))
    assert margins.least[0] + margins.tails.sum() == pytest.approx(RATE, rel=1e-4)
