"""Margins, person-time, k, survival and working independence."""

import random

import numpy as np
import pytest
import reference
import sas
from designs import random_design_with_levels
from rscript import rscript
from samples import CASES, FALLS, changed, errors_of, result_of, swept_and_alone
from scipy import stats

import trialspec

TARGET = "target: power 0.8\n"


def case(name, *lines):
    return changed((CASES / f"protocols/outcomes/{name}.trial").read_text(), *lines)


@pytest.mark.parametrize(
    "lines",
    [
        ("analysis: non-inferiority, margin -3",),
        ("effect: 1", "analysis: non-inferiority, margin 3, lower is better"),
        ("analysis: non-inferiority, margin -3, higher is better, alpha 5%, two-sided",),
        ("analysis: non-inferiority, margin 3, higher is better, alpha 2.5%, one-sided",),
        ("effect: 0", "analysis: non-inferiority, margin 2"),
        ("effect: -0.1 sd", "analysis: non-inferiority, margin -0.3"),
        ("outcome: continuous, mean 50, sd 10", "effect: to 49"),
    ],
)
def test_ways_to_state_one_margin(lines):
    result = result_of(case("non-inferiority", *lines))
    assert (result.power, result.alpha, result.confidence_level) == pytest.approx(
        (0.395123258, 0.025, 0.95)
    )


@pytest.mark.parametrize(
    ("name", "lines", "words"),
    [
        (
            "non-inferiority",
            ["analysis: non-inferiority, margin 3"],
            "`higher is better` or `lower is better`",
        ),
        (
            "non-inferiority",
            ["analysis: non-inferiority, margin -3, lower is better"],
            "on the better side",
        ),
        (
            "non-inferiority",
            ["analysis: non-inferiority, margin -3, alpha 0.05"],
            "`alpha 0.05, one-sided` or",
        ),
        (
            "non-inferiority",
            ["analysis: non-inferiority, margin 0, lower is better"],
            "no effect at all",
        ),
        ("non-inferiority", ["analysis: margin 3"], "superiority has no margin"),
        ("non-inferiority", ["analysis: equivalence"], "needs its margin"),
        (
            "non-inferiority",
            ["effect: 0", "vary effect: [0, 1]", "analysis: non-inferiority, margin 3"],
            "which side",
        ),
        (
            "non-inferiority",
            ["outcome: binary, risk 0.3", "effect: 0", "analysis: equivalence, margin 10"],
            "at this margin",
        ),
        (
            "non-inferiority",
            ["outcome: binary, risk 0.3", "effect: 0", "analysis: equivalence, margin 1"],
            "the margin or its direction. A difference in percentage points needs its `%`.",
        ),
        (
            "non-inferiority",
            ["outcome: binary, risk 0.3", "effect: risk difference -15", "analysis:"],
            "or the trend. A difference in percentage points needs its `%`.",
        ),
        (
            "non-inferiority-rate",
            ["analysis: non-inferiority, margin 1.5, higher is better"],
            "on the better side",
        ),
        ("person-time", ["person-time:", "outcome: count, rate 0.4 per year"], "time at risk"),
        ("overdispersion", ["person-time: 2 years"], "no unit of time"),
        ("person-time", ["correlation: k 0.4, icc 0.05"], "cannot be used together"),
        (
            "survival-icc",
            ["periods: 1 baseline", "correlation: icc 0.02, cac 1, iac 0.5", "sampling: cohort"],
            "one survival time",
        ),
        ("survival-icc", ["effect: 0.7"], "`hazard ratio 0.7` or"),
        (
            "survival-icc",
            ["effect: to 20%", "outcome: binary, risk 0.3, negative binomial 0.4"],
            "it is for counts",
        ),
        ("between-cluster-cv", ["outcome: binary, risk 0.9", "correlation: k 0.5"], "at most 0.09"),
        ("working-independence", ["analysis: working independence, df satterthwaite"], "fits none"),
    ],
)
def test_refusals_are_at_their_line(name, lines, words):
    text = case(name, *lines)
    assert [e.line for e in errors_of(text) if words in e.message] == [len(text.splitlines())]


def test_a_truth_beyond_the_margin_gives_less_than_alpha_and_a_warning():
    text = case("non-inferiority", "effect: -4")
    result = result_of(text)
    assert result.power == pytest.approx(stats.nct.sf(stats.t.isf(0.025, 28), 28, -1 / 1.14017543))
    assert "beyond the margin" in result.warnings[0]
    assert "beyond the margin" in errors_of(changed(text, "size: ?") + TARGET)[0].cause


@pytest.mark.parametrize(
    "text",
    [
        case("non-inferiority", "analysis: non-inferiority, margin ?, higher is better"),
        case("non-inferiority", "effect: ?"),
        case("equivalence", "analysis: equivalence, margin ?"),
        case("equivalence", "effect: ?", "analysis: equivalence, margin 9"),
        case("survival-icc", "analysis: non-inferiority, margin ?, lower is better"),
        case("survival-icc", "effect: hazard ratio ?", "analysis: equivalence, margin 2"),
        case("survival-icc", "effect: to ?"),
        case("between-cluster-cv", "effect: to ?"),
        case("equivalence", "analysis:", "effect: ? sd"),
    ],
)
def test_a_solved_margin_or_effect_has_the_target_power(text):
    solved = result_of(text + TARGET).solved
    for value in filter(None, (solved.value, solved.opposite)):
        assert result_of(text.replace("?", repr(value))).power == pytest.approx(0.8, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "key", "written", "values"),
    [
        ("equivalence", "margin", "margin 5", [2, 8]),
        ("person-time", "k", "k 0.4", [0, 0.2]),
        ("person-time", "person-time", "time: 16", [3, 24]),
        ("negative-binomial", "negative binomial", "binomial 0.4", [0, 2]),
        ("working-independence", "icc", "icc 0.05", [0, 0.2]),
    ],
)
def test_each_row_of_a_sweep_is_that_trial_alone(name, key, written, values):
    swept, alone = swept_and_alone(case(name), key, written, values)
    assert swept == pytest.approx(alone)


@pytest.mark.parametrize(
    "lines",
    [
        ("outcome: count, rate 40 per 100 years", "person-time: 487 days"),
        (f"outcome: count, rate {400 / 365.25} per 1000 days", f"person-time: {487 / 7} weeks"),
        ("effect: to 0.28 per year", "outcome: count, rate 0.4 per year, link log"),
    ],
)
def test_units_of_time(lines):
    result = result_of(case("person-time", *lines))
    assert (result.power, result.expected_events) == pytest.approx(
        (0.905240375, 1444 * 0.68 * 4 / 3)
    )


def test_survival_by_a_rate_is_survival_by_its_risk():
    lines = f"outcome: survival, rate {-np.log(0.7) / 2} per year", "person-time: 24 months"
    assert result_of(case("survival-icc", *lines)).power == pytest.approx(0.466548637)


def test_hayes_and_bennetts_own_example():
    """Their bednet trial needs 36.2 clusters an arm (Int J Epidemiol 1999; 28: 319-326)."""
    text = case(
        "person-time",
        "size: 424",
        "person-time: 1 year",
        "correlation: k 0.29",
        "outcome: count, rate 0.0148 per year",
        "effect: to 0.0104",
    )
    formula = trialspec.design_effects(trialspec.parse(text)).design_effects[0]
    assert (formula.name, formula.clusters_per_arm) == (
        "hayes-bennett",
        pytest.approx(36.2, abs=0.1),
    )


@pytest.mark.parametrize("seed", range(25))
def test_working_independence_is_the_person_level_sandwich(tmp_path, seed):
    design = random_design_with_levels(random.Random(seed), ["continuous"])
    design.rule, design.r2 = "normal", {}
    model, path = reference.matrices(design), design.saved(tmp_path)
    path.write_text(path.read_text().replace("analysis: ", "analysis: working independence, "))
    rows = model.L @ np.linalg.pinv(model.X)
    estimate = rows @ model.eta
    ncp = estimate @ np.linalg.solve(rows @ model.V @ rows.T, estimate)
    assert trialspec.power(trialspec.load(path)).ncp == pytest.approx(ncp)


WEDGE = changed(
    FALLS,
    "steps: 3 x 4 clusters",
    "sampling: cross-sectional",
    "size: 6",
    "correlation: icc 0.05, cac 0.8",
)
SURVIVAL = (
    "outcome: survival, rate 3 per 100 months",
    "person-time: 2 years",
    "effect: hazard ratio 0.6",
)
COMBINATIONS = {
    "margin and Kenward-Roger": changed(
        FALLS, "analysis: non-inferiority, margin -2, df kenward-roger"
    ),
    "equivalence of means": changed(
        WEDGE,
        "steps:",
        "effect:",
        "arm a: 5 clusters, mean 54",
        "arm b: 5 clusters, mean 55",
        "analysis: equivalence, margin 6",
    ),
    "a ratio margin on another link": changed(
        WEDGE,
        "outcome: binary, risk 0.3, link identity",
        "effect: odds ratio 1.1",
        "analysis: equivalence, margin 0.4",
    ),
    "k in a cohort": changed(FALLS, "correlation: k 0.05, decay 0.8, iac 0.5"),
    "k with levels": changed(
        WEDGE,
        "outcome: binary, risk 0.3",
        "effect: odds ratio 0.5",
        "blocks: 2",
        "subclusters: 2",
        "correlation: k 0.3, cac 0.8, block cv 0.1, subcluster cv 0.2",
    ),
    "survival in a wedge": changed(
        WEDGE, *SURVIVAL, "correlation:", "components: cluster 0.1, cluster-period 0.02"
    ),
    "pooled rates": changed(
        WEDGE,
        "outcome: count, rate 2 per year, negative binomial 0.3",
        "person-time: 9 months",
        "effect: -0.8",
        "analysis: variance pooled",
    ),
    "standardised, by components": changed(
        FALLS,
        "outcome: continuous",
        "correlation:",
        "effect: 0.8 sd",
        "components: cluster 1, person 2, residual 3",
    ),
}
INDEPENDENCE = {
    "independence with dropout": changed(FALLS, "attrition: 30%", "analysis: working independence"),
    "independence in blocks": changed(
        WEDGE,
        *SURVIVAL,
        "blocks: 4",
        "correlation: icc 0.05, cac 0.8, block icc 0.02",
        "analysis: working independence",
    ),
}


@pytest.mark.r
@pytest.mark.parametrize("name", [*COMBINATIONS, *INDEPENDENCE])
def test_combinations_agree_with_r(write, name):
    (comparison,) = trialspec.validate(write({**COMBINATIONS, **INDEPENDENCE}[name])).files
    assert (comparison.verdict, comparison.skipped) == ("Agree.", {})


@pytest.mark.parametrize("name", COMBINATIONS)
def test_combinations_agree_with_the_sas_program(name):
    _, powers = sas.run(trialspec.emit(trialspec.parse(COMBINATIONS[name]), "sas"))
    assert powers[0] == pytest.approx(result_of(COMBINATIONS[name]).power, abs=1e-5)


@pytest.mark.r
def test_survival_against_trials_fitted_by_coxph(tmp_path):
    code = """set.seed(1); cluster <- rep(1:40, each = 50); treated <- 1 * (cluster > 20)
    fits <- replicate(600, {
      time <- rexp(2000, -log(0.8) * 0.75^treated * rgamma(40, 25, 25)[cluster])
      coef(survival::coxph(survival::Surv(pmin(time, 1), time < 1) ~ treated))
    })
    cat(mean(fits), sd(fits))"""
    estimate, sd = map(float, rscript(code, tmp_path).split())
    result = result_of(case("survival-frailty"))
    assert (result.effect, result.standard_error) == (
        pytest.approx(estimate, abs=0.02),
        pytest.approx(sd, rel=0.08),
    )


@pytest.mark.r
def test_working_independence_against_geepack(tmp_path):
    """Residuals whose cross-products are exactly V make geepack's sandwich the expected one."""
    code = """d <- do.call(rbind, lapply(1:4, function(group) {
      n <- c(2, 7, 2, 7)[group]; mu <- c(20, 20, 15, 15)[group]
      root <- t(chol(mu * (0.7 * diag(n) + 0.3))) * sqrt(n)
      data.frame(id = 100 * group + rep(1:(2 * n), each = n), treated = group > 2, y = mu + c(root, -root) / 4)
    }))
    cat(4 * sqrt(vcov(geepack::geeglm(y ~ treated, poisson, d, id = id, corstr = 'independence'))[2, 2]))"""
    sizes = 2 * ([2] * 4 + [7] * 14)
    lines = (
        f"size: {sizes}",
        "outcome: count, rate 20",
        "correlation: icc 0.3",
        "arm usual: 18 clusters",
        "arm new: 18 clusters",
    )
    error = result_of(case("working-independence", *lines)).standard_error
    assert error == pytest.approx(float(rscript(code, tmp_path)), rel=1e-5)
