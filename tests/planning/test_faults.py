"""Inputs that could get a wrong or misleading answer. The truths are from lmerTest and glmer."""

import re

import pytest
import sas
from samples import changed, errors_of, fault, result_of
from scipy import stats

import trialspec


def paragraph(text):
    return trialspec.paragraph(trialspec.parse(text), check=False)


def warning(text, code):
    return " ".join(d.message for d in result_of(text).diagnostics if d.code == code)


@pytest.mark.parametrize("backend", ["numpy", pytest.param("lme4", marks=pytest.mark.r)])
def test_a_one_sided_test_is_in_the_direction_of_the_stated_effect(backend):
    text = fault("one-sided-wrong-way")
    assert result_of(text, backend).power < 1e-6
    assert trialspec.simulate(trialspec.parse(text), 40, 1, backend).power == 0
    assert sas.run(trialspec.emit(trialspec.parse(text), "sas"))[1][0] < 1e-6


def test_listed_means_give_a_one_sided_test_its_direction_too():
    sequences = (
        "sequence a: 6 clusters, pattern [0, 1, 1], means [0, -0.4, -0.9]",
        "sequence b: 6 clusters, pattern [0, 0, 1], means [0, -0.5, -0.9]",
    )
    text = fault("one-sided-wrong-way", "steps:", "effect:", "trend:", *sequences)
    assert result_of(text).power < 1e-6
    assert "truth is a difference in means of 0.1," in paragraph(text)


@pytest.mark.parametrize("sides", ["one-sided", "two-sided"])
def test_the_paragraph_names_a_bias_and_claims_no_power_to_detect(sides):
    text = paragraph(fault("one-sided-wrong-way", f"analysis: time none, {sides}"))
    assert "biased: on average it estimates a difference in means of -0.28." in text
    assert "power to detect" not in text


@pytest.mark.parametrize(
    "lines", [(), ("effect: 0", "size: ?"), ("effect: 0", "steps: 3 x ? clusters")]
)
def test_nothing_is_solved_where_the_analysis_rejects_without_an_effect(lines):
    (error,) = errors_of(fault("solved-effect-of-zero", *lines))
    assert "rejects without any effect" in error.cause


def test_a_sweep_refuses_those_scenarios_alone():
    text = fault("solved-effect-of-zero", "vary sd: [1, 20]")
    table = trialspec.sweep(trialspec.parse(text))
    assert ("without any effect" in table.reason[0], table.power[1]) == (True, pytest.approx(0.8))


@pytest.mark.parametrize(
    "lines",
    [
        (),
        ("effect: risk ratio 0.9", "outcome: binary, risk 0.9"),
        ("components: cluster 0.05, treatment 0.06",),
    ],
)
def test_a_variance_that_no_risks_have_is_refused(lines):
    (error,) = errors_of(fault("impossible-variance", *lines))
    assert (error.code, "link logit" in error.fix) == ("impossible-variance", True)


def test_the_same_variance_is_possible_for_the_log_odds():
    assert result_of(fault("impossible-variance", "effect: odds ratio 0.54")).solved.value == 25


@pytest.mark.parametrize("outcome", ["binary, risk 0.2", "count, rate 0.2"])
def test_a_variance_that_is_barely_possible_is_queried(outcome):
    text = fault("impossible-variance", "components: cluster 0.09", f"outcome: {outcome}")
    assert "an SD of 0.3 around" in warning(text, "wide-variance")
    assert not warning(changed(text, f"outcome: {outcome}, link identity"), "wide-variance")


def test_a_large_variance_on_the_link_scale_gets_a_warning():
    assert "variance of 3 on the logit" in warning(fault("large-person-variance"), "large-variance")
    assert not warning(fault("large-person-variance", "components: person 0.2"), "large-variance")


@pytest.mark.parametrize("convention", ["pooled", "average"])
def test_one_variance_for_all_periods_is_set_beside_each_cells_own(convention):
    text = fault("pooled-ignores-trend", f"analysis: variance {convention}")
    assert "own variance the power is 0.372" in warning(text, "one-variance-for-all")
    assert result_of(changed(text, "trend:")).warnings == []


@pytest.mark.parametrize(
    "lines",
    [
        (),
        ("correlation: icc 0.05",),
        (
            "correlation:",
            "outcome: continuous",
            "components: cluster 0.05, cluster-period 0, residual 0.95",
        ),
    ],
)
def test_a_term_that_a_variance_of_zero_drops_is_shown_with_its_cost(lines):
    assert re.search(
        r"0\.806 without.* 0\.5[78]\d if", warning(fault("jump-at-cac-1", *lines), "term-dropped")
    )


def test_an_icc_of_zero_drops_a_term_too():
    text = (
        "arm a: 3 clusters\narm b: 3 clusters\nsize: 20\noutcome: continuous, sd 1\neffect: 0.5\n"
    )
    estimated = stats.ncf.sf(stats.f.isf(0.05, 1, 4), 1, 4, 0.25 * 30)
    assert f"{estimated:.3f} if it is estimated" in warning(
        text + "correlation: icc 0", "term-dropped"
    )
    assert not warning(text.replace("3 c", "90 c") + "correlation: icc 0", "term-dropped")


def test_each_condition_has_its_power_against_control():
    result = result_of(fault("three-arms-solved"))
    assert (result.solved.value, result.comparisons[0].power) == (7, pytest.approx(0.677, abs=5e-4))
    assert "low against usual has 0.677, under the target" in result.warnings[0]
    assert "68% for “low”" in paragraph(fault("three-arms-solved"))


def test_people_are_not_clusters():
    result = result_of(fault("one-arm-clustered"))
    alone, grouped = 0.3 * 0.7 / 100, 0.55 * 0.45 * (1 + 24 * 0.05) / 100
    assert result.ddf == pytest.approx((alone + grouped) ** 2 / (alone**2 / 99 + grouped**2 / 3))
    assert result.power == pytest.approx(0.65, abs=0.02)
    assert warning(fault("one-arm-clustered", "analysis: df clusters"), "generous-df")


def test_an_open_cohort_is_said_to_be_analysed_through_its_means():
    text = paragraph(fault("open-cohort"))
    assert "linear mixed model of the cluster-period means" in text
    assert "random cluster and cluster-period effects." in text
    assert "66% power" in text


def test_the_paragraph_says_that_one_variance_ignores_the_trend():
    assert "ignores that the risks change over time" in paragraph(fault("pooled-ignores-trend"))


def test_the_paragraph_counts_unclustered_people_as_people():
    assert "100 unclustered people in “usual” and 4 clusters" in paragraph(
        fault("one-arm-clustered")
    )


@pytest.mark.parametrize(
    ("sampling", "correlation", "name"),
    [
        ("cross-sectional", "icc 0, cac 1", "an independence"),
        ("cross-sectional", "icc 0.1, cac 1", "an exchangeable"),
        ("cross-sectional", "icc 0.1, cac 0.8", "a nested exchangeable"),
        ("cross-sectional", "icc 0.1, decay 0.8", "an autoregressive (decaying)"),
        ("cohort", "icc 0.1, cac 0.8, iac 0.2", "a block exchangeable"),
    ],
)
def test_every_marginal_model_names_its_working_correlation(sampling, correlation, name):
    lines = "analysis:", f"sampling: {sampling}", f"correlation: {correlation}"
    assert f"{name} working correlation" in paragraph(fault("pooled-ignores-trend", *lines))


def test_a_listed_mean_is_a_gap_only_where_nobody_is_observed():
    def trial(pattern, means):
        first = f"sequence a: 6 clusters, pattern [{pattern}], means [{means}]"
        second = "sequence b: 6 clusters, pattern [0, 0, 0], means [0, 0, 0]"
        return fault("components-without-period", "steps:", "effect:", first, second)

    assert result_of(trial("0, ., 1", "0, ., 0.1")).effect == pytest.approx(0.1)
    (error,) = errors_of(trial("0, 1, 1", "0, ., 0.1"))
    assert "is not a number" in error.cause
