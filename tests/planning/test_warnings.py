"""Where the usual analysis, or the real trial, is not the one calculated, a warning gives its figure."""

import re

import numpy as np
import pytest
from samples import changed, fault, result_of
from scipy.stats import norm

from trialspec.planning.simulate.check_triggers import risk_of


def warning(text, code):
    return " ".join(d.message for d in result_of(text).diagnostics if d.code == code)


def power(text):
    return f"{result_of(text).power:.3f}"


def test_chance_imbalance_in_covariates():
    text = fault("cluster-covariates")
    assert power(text) == "0.824"
    assert "brings it to about 0.68." in warning(text, "unbalanced-covariates")
    many = changed(text, "arm c: 60 clusters", "arm t: 60 clusters", "effect: 0.17")
    assert not warning(many, "unbalanced-covariates")
    # In a wedge of large clusters nearly all the information lies within them.
    wedge = "steps: 4 x 3 clusters", "sampling: cross-sectional", "effect: 0.19", "cac: 1"
    assert not warning(changed(text, "arm c:", "arm t:", *wedge), "unbalanced-covariates")


ADJUSTED = """arm usual: 11 clusters
arm new: 11 clusters
periods: 1 baseline, 1 follow-up
sampling: cohort
size: 20
outcome: continuous, sd 1
effect: 0.25
"""


@pytest.mark.parametrize(
    ("r2", "decaying", "same"),
    [
        ("cluster r2 0.7", "icc 0.1, iac 0.5, decay 0.6", "icc 0.1, iac 0.5, cac 0.6"),
        ("cluster r2 1", "icc 0.1, iac 0.5, decay 0.6", "icc 0.1, iac 0.5, cac 0.6"),
        ("person r2 0.5", "icc 0.01, iac 0.8, person decay 0.5", "icc 0.01, iac 0.4"),
    ],
)
def test_covariates_beside_a_decay(r2, decaying, same):
    """Over two periods a decay is an autocorrelation, of which only the lasting part is explained."""
    lines = f"covariates: {r2}", "analysis: df normal"
    text, lasting = (changed(ADJUSTED, f"correlation: {x}", *lines) for x in (decaying, same))
    figure = f"the power is about {result_of(lasting).power:.2f}."
    assert figure in warning(text, "decaying-covariates")
    assert not warning(lasting, "decaying-covariates")
    assert "variance that decays over time" in " ".join(str(result_of(text)).split())


def test_covariates_beside_a_decay_in_a_wedge():
    """Beside GLS on cluster-period means, with the lasting covariance itself taken out."""
    lines = "steps: 4 x 3 clusters", "sampling: cross-sectional", "size: 50", "effect: 0.25"
    text = "\n".join([*lines, "outcome: continuous, sd 1", "covariates: cluster r2 0.5"])
    text = changed(text, "correlation: icc 0.1, decay 0.7", "analysis: df normal")
    t = np.arange(5)
    V = 0.1 * (0.7 ** np.abs(t[:, None] - t) - 0.5 * 0.7**4) + 0.9 / 50 * np.eye(5)
    Xs = [np.column_stack([np.eye(5), t > step]) for step in range(4)]
    variance = np.linalg.inv(sum(3 * X.T @ np.linalg.solve(V, X) for X in Xs))[-1, -1]
    said = re.search(r"about (\S+)\. ", warning(text, "decaying-covariates"))[1]
    assert float(said) == pytest.approx(norm.cdf(0.25 / variance**0.5 - 1.96), abs=0.01)
    assert not warning(changed(text, "covariates: person r2 0.5"), "decaying-covariates")


def test_a_sandwich_over_a_few_strata():
    text = fault("strata-independence")
    fixed = power(changed(text, "analysis: working independence, blocks fixed"))
    assert float(fixed) == pytest.approx(0.8, abs=0.01)
    assert f"it is {fixed}. Add `blocks fixed`" in warning(text, "few-blocks")
    assert not warning(changed(text, "strata: pairs"), "few-blocks")


def test_a_margin_on_another_scale_than_the_links():
    said = warning(fault("margin-on-link"), "margin-converted")
    assert "what is tested is an odds ratio of 1.48." in said
    assert "the stated margin has power 0.703." in said
    plain = fault("margin-on-link", "outcome: binary, risk 0.2", "trend:")
    assert not warning(plain, "margin-converted")


@pytest.mark.parametrize("variances", ["correlation: icc 0.02, cac 0.8", "components: cluster 0.1"])
def test_a_margin_that_is_converted_at_a_risk_that_does_not_last(variances):
    arms = [f"arm {name}: 12 clusters, risks [0.1, 0.3]" for name in ("usual", "new")]
    lines = "periods: 1 baseline, 1 follow-up", "sampling: cross-sectional", "size: 40"
    aim = "analysis: non-inferiority, margin {}, lower is better"
    text = "\n".join([*arms, *lines, "outcome: survival", variances])
    # From a risk of 30% to one of 38%.
    at_follow_up = changed(text, aim.format(f"hazard ratio {np.log(0.62) / np.log(0.7)}"))
    said = warning(changed(text, aim.format("risk difference 0.08")), "margin-converted")
    assert f"later risk of 0.3, the margin has power {power(at_follow_up)}." in said


def test_a_large_frailty_however_it_is_written():
    lines = "periods:", "sampling:", "outcome: survival, risk 0.3", "effect: hazard ratio 0.4"
    for variances in ("correlation: k 0.8", "components: cluster 0.64"):
        text = changed(ADJUSTED, *lines, variances)
        assert "a variance of 0.64 on the log" in warning(text, "large-variance")
        many = changed(text, "arm usual: 200 clusters", "arm new: 200 clusters")
        assert "such large variances" in risk_of(result_of(many))


def test_survival_that_is_weighted_by_its_correlations():
    text = fault("survival-in-a-wedge")
    usual = power(changed(text, "analysis: working independence"))
    assert f"it has {usual} (0.686 by a z test)" in warning(text, "weighted-cox")
    assert not warning(fault("survival-person-time"), "weighted-cox")


@pytest.mark.parametrize("strata", ["2", "pairs"])
def test_following_the_cox_advice_gives_its_figure(strata):
    lines = "size: 50, cv 0.9", "outcome: survival, risk 0.3", "effect: hazard ratio 0.7"
    text = fault("strata-sandwich", f"strata: {strata}", *lines)
    figure, items = re.search(
        r"it has (\S+) .* add `(.*?)`", warning(text, "weighted-cox")
    ).groups()
    assert power(changed(text, f"analysis: {items}")) == figure


def test_components_without_a_cluster_period_variance():
    text = fault("components-without-period")
    assert "`cac 0.8` would give 0.569." in warning(text, "default-cac")
    confirmed = changed(text, "components: cluster 0.05, cluster-period 0, residual 0.95")
    assert not warning(confirmed, "default-cac")
    binary = changed(text, "outcome: binary, risk 0.3", "effect: odds ratio 0.8")
    other = power(changed(binary, "components: cluster 0.08, cluster-period 0.02"))
    assert f"would give {other}." in warning(
        changed(binary, "components: cluster 0.1"), "default-cac"
    )


def test_visits_that_are_pooled():
    text = fault("pooled-visits")
    assert "The last alone would have power 0.810." in warning(text, "pooled-visits")
    assert "add `at last follow-up`" in warning(text, "pooled-visits")
    confirmed = changed(text, "analysis: df normal, constant effect")
    assert (power(confirmed), warning(confirmed, "pooled-visits")) == ("0.957", "")
    assert not warning(changed(text, "periods: 2 baseline, 1 follow-up"), "pooled-visits")
    assert not warning(fault("components-without-period"), "pooled-visits")


def test_a_z_test_of_a_sandwich_over_few_clusters():
    text = fault("z-test-of-nine-wards", "effect: to 0.32")
    usual = power(changed(text, "analysis:"))
    assert f"7 degrees of freedom give {usual}. With few wards" in warning(text, "generous-df")


@pytest.mark.parametrize(
    "patterns", [("0, 0, 0, 0", "0, 1, 1, 1", "0, ., 1, 1"), ("0, ., 0, 0", "0, 1, 1, 1")]
)
def test_pooled_visits_with_a_gap_get_a_fix_that_is_accepted(patterns):
    def trial(rows):
        lines = [f"sequence s{n}: 6 clusters, pattern [{row}]" for n, row in enumerate(rows)]
        rest = "sampling: cohort\nsize: 10\noutcome: continuous, sd 1\neffect: 0.4"
        return "\n".join([*lines, rest, "correlation: icc 0.05, cac 0.8, iac 0.5"])

    assert "write `.` for the other follow-ups" in warning(trial(patterns), "pooled-visits")
    assert not warning(trial(f"0, ., ., {row[-1]}" for row in patterns), "pooled-visits")
