"""Trials are drawn, and fitted, as they would be in life."""

import numpy as np
import pytest
from samples import changed, fault, result_of
from scipy import stats

import trialspec
from trialspec.backends.native.glmm_gee.rows import rows_of


def simulated(text, replicates=4000):
    return trialspec.simulate(trialspec.parse(text), replicates, 1, workers=1)


def ancova_power(units, covariates, ncp):
    """Of two arms. Chance imbalance multiplies the non-centrality by one less a beta variable."""
    ddf = units - 2 - covariates
    lost = stats.beta.ppf((np.arange(2000) + 0.5) / 2000, covariates / 2, (ddf + 1) / 2)
    return stats.ncf.sf(stats.f.isf(0.05, 1, ddf), 1, ddf, ncp * (1 - lost)).mean()


CLUSTER_ANCOVA = ancova_power(12, 3, 0.6**2 * 3 / (0.15 * 0.5 + 0.85 * 0.7 / 30))
PEOPLE = "arm a: 8 people\narm b: 8 people\noutcome: continuous, sd 1\neffect: 1\n"
WITH_COVARIATES = [
    (fault("cluster-covariates"), CLUSTER_ANCOVA),
    (fault("cluster-covariates", "analysis: working independence"), CLUSTER_ANCOVA),
    (changed(PEOPLE, "covariates: person r2 0.5"), ancova_power(16, 1, 4 / 0.5)),
]


@pytest.mark.parametrize(("text", "truth"), WITH_COVARIATES)
def test_simulation_draws_the_covariates(text, truth):
    assert simulated(text, 8000).power == pytest.approx(truth, abs=0.018)


SITES = changed(PEOPLE, "arm a: 240 people", "arm b: 240 people", "outcome: binary, risk 0.4")


@pytest.mark.parametrize(
    "text",
    [
        fault("strata-sandwich"),
        fault("strata-sandwich", "strata: 10"),
        fault("strata-sandwich", "strata: pairs"),
        fault("strata-sandwich", "strata: 10", "correlation: icc 0.12, block icc 0.1"),
        fault("strata-sandwich", "analysis: working independence, df clusters"),
        changed(SITES, "sites: 4", "effect: to 0.28", "correlation: block icc 0.05"),
        changed(SITES, "sites: 8", "effect: odds ratio 0.64", "correlation: block icc 0.2",
                "analysis: blocks fixed"),
    ],
)  # fmt: skip
def test_a_few_strata_are_not_the_units_of_the_sandwich(text):
    found = simulated(text, 2000)
    assert 0.6 < found.calculated_power < 0.9
    assert found.power == pytest.approx(found.calculated_power, abs=0.035)
    assert found.type_one_error == pytest.approx(0.05, abs=0.015)


def test_an_effect_that_varies_between_fixed_blocks_is_tested_on_the_blocks():
    lines = "strata: 10", "correlation:", "components: cluster 0.02, block treatment 0.06"
    counts = "outcome: count, rate 1", "effect: rate ratio 0.7", "analysis: blocks fixed"
    assert result_of(fault("strata-sandwich", *lines, *counts)).ddf == pytest.approx(9)
    means = "outcome: continuous", "effect: 0.35", "analysis: blocks fixed, working independence"
    found = simulated(fault("strata-sandwich", *lines[:2], f"{lines[2]}, residual 1", *means))
    assert found.power == pytest.approx(found.calculated_power, abs=0.03)
    assert found.type_one_error == pytest.approx(0.05, abs=0.012)


def test_survival_with_a_working_correlation_attains_the_formula():
    found = simulated(fault("survival-subclusters"), 800)
    assert found.power == pytest.approx(0.827, abs=0.04)
    assert found.type_one_error == pytest.approx(0.05, abs=0.02)


def test_clusters_with_more_events_have_earlier_ones():
    """Against people drawn one by one. Each has a normal variable, and its exponential quantile."""
    random, risks, latent = np.random.default_rng(1), np.array([0.9, 0.8]), 0.15
    z = latent**0.5 * random.normal(size=(2000, 2, 30, 1))
    z = z + (1 - latent) ** 0.5 * random.normal(size=(2000, 2, 30, 20))
    times = stats.expon.ppf(stats.norm.cdf(z)) / -np.log1p(-risks)[:, None, None]
    events, at_risk = (times < 1).sum(axis=3), times.clip(0, 1).sum(axis=3)
    iccs = (events.var(axis=(0, 2)) / (20 * risks * (1 - risks)) - 1) / 19
    spread = np.diff(np.log(events.sum(axis=2) / at_risk.sum(axis=2))).std()
    shift = np.log(np.log(0.1) / np.log(0.2)) / spread
    text = "".join(
        f"arm arm{n}: 30 clusters, risk {risks[n]}, icc {iccs[n]:.4f}\n" for n in range(2)
    )
    found = simulated(text + "size: 20\noutcome: survival\nanalysis: alpha 0.01")
    assert found.power == pytest.approx(stats.nct.sf(stats.t.isf(0.005, 58), 58, shift), abs=0.03)
    assert found.power < found.calculated_power - 0.08


def test_who_stays_in_an_open_cohort_is_rounded_anew_in_each_trial():
    lines = "sampling: open cohort, churn 0.25", "size: 10", "components: cluster 0.1, person 0.3"
    text = fault("conditional-events", "periods: 1 baseline", *lines)
    rows = rows_of(result_of(text).model, 400, np.random.default_rng(1))
    assert rows.people[:, 0, 0].mean() == pytest.approx(7.5, abs=0.08)


def test_an_unweighted_estimate_can_gain_by_leaving_a_cell_out():
    def trial(pattern):
        patterns = pattern, "0, 0, 1, 1", "0, 0, 0, 1"
        sequences = [f"sequence s{n}: 4 clusters, pattern [{p}]" for n, p in enumerate(patterns)]
        lines = "steps:", "analysis: working independence", *sequences
        return fault("components-without-period", *lines)

    whole = trial("0, 1, 1, 1")
    ratios = [
        (result_of(trial(pattern)).standard_error / result_of(whole).standard_error) ** 2
        for pattern in ("0, ., 1, 1", "0, 1, ., 1")
    ]
    assert min(ratios) < 0.999
    found = trialspec.information_content(trialspec.parse(whole)).cells[0]
    assert found[1:3] == pytest.approx(ratios)
