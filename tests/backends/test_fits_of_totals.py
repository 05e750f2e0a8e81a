"""Our fits and R's of the same datasets, and the moments of the data."""

import numpy as np
import pandas as pd
import pytest
from rscript import rscript
from samples import changed, result_of

import trialspec
from trialspec.backends.native.glmm_gee import simulate as cells

WEDGE = """steps: 3 x 4 clusters
sampling: cross-sectional
size: 25
outcome: binary, risk 0.3
effect: odds ratio 0.6
"""
PARALLEL = changed(
    WEDGE, "steps:", "arm a: 6 clusters", "arm b: 6 clusters", f"size: {[*range(8, 68, 5)]}"
)
COHORT = changed(WEDGE, "sampling: cohort", "size: 12")
COUNT = "outcome: count, rate 1.5", "effect: rate ratio 0.7"
NESTED = "components: cluster 0.3, cluster-period 0.15"
PAIRS = changed(
    COHORT,
    "steps:",
    "size:",
    "arm a: 80 people",
    "arm b: 80 people",
    "periods: 2 baseline, 2 follow-up",
)
TRIALS = 3


def drawn(text, count):
    model, random = result_of(text).model, np.random.default_rng(1)
    rows, nothing = cells.rows_of(model, count, random), 0 * model.coefficients[0]
    return model, rows, cells.draw(model, rows, nothing, random)


def people_of(rows, data, trial):
    """A row for each observation. A cell's total is spread over its people in one possible way."""
    found = []
    for unit, row in np.ndindex(rows.sequence.shape):
        people, total = int(rows.people[trial, unit, row]), data.events[trial, unit, row]
        if data.by_person:
            outcomes = data.by_person[0][0][trial, unit, :people, row]
        elif total == int(total):
            outcomes = total // people + (np.arange(people) < total % people)
        else:
            outcomes = np.full(people, total / people)
        time = data.exposure[trial, unit, row] / people
        cell = trial, unit, rows.period[row], rows.X[unit, row, -1], time
        found += [(*cell, f"{unit}-{person}", y) for person, y in enumerate(outcomes)]
    return pd.DataFrame(
        found, columns=["trial", "cluster", "period", "treated", "time", "person", "y"]
    )


def compare(text, fit_in_r, folder, tolerance):
    """`fit_in_r` gives the effect and its standard error."""
    model, rows, data = drawn(text, TRIALS)
    with np.errstate(all="ignore"):
        fit = cells.fit(model, rows, data, 0 * model.coefficients[0])
    pd.concat(people_of(rows, data, trial) for trial in range(TRIALS)).to_csv(folder / "d.csv")
    printed = rscript(
        f"""
        effect <- function(beta, V) {{ at <- match('treated', names(beta)); c(beta[at], sqrt(V[at, at])) }}
        mixed <- function(random, family, ...) {{
          control <- lme4::glmerControl('bobyqa', tolPwrss = 1e-10)
          lme4::glmer(update(y ~ factor(period) + treated, random), d, family, control = control, ...)
        }}
        laplace <- function(...) {{ f <- mixed(...); effect(lme4::fixef(f), vcov(f, use.hessian = FALSE)) }}
        quadrature <- function(...) {{ f <- mixed(..., nAGQ = 25); effect(lme4::fixef(f), vcov(f)) }}
        robust <- function(f, type) effect(coef(f), clubSandwich::vcovCR(f, d$cluster, type))
        gee <- function(f) effect(coef(f), vcov(f))
        every <- read.csv('d.csv')
        for (d in split(every, every$trial)) cat({fit_in_r}, '')
        """,
        folder,
    )
    ours = np.column_stack([fit.beta[:, -1], np.sqrt(fit.covariance[:, -1, -1])])
    assert fit.converged.all()
    assert ours.ravel() == pytest.approx([float(each) for each in printed.split()], abs=tolerance)


@pytest.mark.r
@pytest.mark.parametrize(
    ("text", "fit_in_r"),
    [
        (changed(WEDGE, NESTED), "laplace(~ . + (1 | cluster / period), binomial)"),
        (changed(WEDGE, NESTED, *COUNT), "laplace(~ . + (1 | cluster / period), poisson)"),
        (
            changed(WEDGE, "components: cluster 0.5, treatment 0.5, treatment correlation 0.3"),
            "laplace(~ . + (treated | cluster), binomial)",
        ),
        (
            changed(
                WEDGE,
                "outcome: survival, risk 0.4",
                "effect: hazard ratio 0.7",
                "components: cluster 0.2",
            ),
            "laplace(~ . + offset(log(time)) + (1 | cluster), poisson)",
        ),
        (changed(PAIRS, "components: person 3"), "quadrature(~ . + (1 | person), binomial)"),
        (
            changed(PAIRS, "components: person 0.5", *COUNT),
            "quadrature(~ . + (1 | person), poisson)",
        ),
    ],
    ids=["binary", "count", "slope", "survival", "binary people", "count people"],
)
def test_maximum_likelihood_agrees_with_glmer(tmp_path, text, fit_in_r):
    compare(text, fit_in_r, tmp_path, 0.002)


NESTED_IN_GEEPACK = """{
  pairs <- function(period) combn(period, 2, function(two) two[1] == two[2])
  same <- unlist(tapply(d$period, d$cluster, pairs))
  gee(geepack::geeglm(y ~ factor(period) + treated, binomial, d, id = cluster,
    corstr = 'userdefined', zcor = cbind(1 * same, 1 - same)))
}"""
INDEPENDENCE = "correlation: icc 0.1", "analysis: working independence"


@pytest.mark.r
@pytest.mark.parametrize(
    ("text", "fit_in_r"),
    [
        (
            changed(PARALLEL, "correlation: icc 0.2", "analysis: sandwich none"),
            "gee(geepack::geeglm(y ~ treated, binomial, d, id = cluster, corstr = 'exchangeable'))",
        ),
        (
            changed(
                WEDGE,
                "steps: 3 x 10 clusters",
                "size: 5",
                "correlation: icc 0.3, cac 0.5",
                "analysis: sandwich none",
            ),
            NESTED_IN_GEEPACK,
        ),
        (
            changed(PARALLEL, "outcome: continuous, sd 1", "effect: 0.5", *INDEPENDENCE),
            "robust(lm(y ~ treated, d), 'CR2')",
        ),
        (
            changed(WEDGE, *INDEPENDENCE) + "sandwich: mancl-derouen",
            "robust(glm(y ~ factor(period) + treated, binomial, d), 'CR3')",
        ),
    ],
    ids=["exchangeable", "nested", "kauermann-carroll", "mancl-derouen"],
)
def test_gee_agrees_with_geepack_and_clubsandwich(tmp_path, text, fit_in_r):
    compare(text, fit_in_r, tmp_path, 0.001)


@pytest.mark.parametrize(("lines", "before", "after"), [((), 0.3, 0.18 / 0.88), (COUNT, 1.5, 1.05)])
@pytest.mark.parametrize("sampling", ["cohort", "cross-sectional"])
def test_marginal_data_have_the_stated_moments(lines, before, after, sampling):
    own = ", iac 0.4" if sampling == "cohort" else ""
    text = changed(COHORT, f"sampling: {sampling}", f"correlation: icc 0.1, cac 0.6{own}", *lines)
    _, _, data = drawn(text, 6000)
    # The first step's clusters, before and after they cross over.
    totals, products = (
        data.events[:, :4, :2].reshape(-1, 2),
        data.products[:, :4, :2, :2].mean(axis=(0, 1)),
    )
    means = np.array([before, after])
    variances = means if lines else means * (1 - means)

    def correlations(mean_products):
        return (mean_products - np.outer(means, means)) / np.sqrt(np.outer(variances, variances))

    pairs = 12 * 12 - 12 * (np.ones((2, 2)) if own else np.eye(2))
    two_people = correlations((totals.T @ totals / len(totals) - products) / pairs)
    assert totals.mean(axis=0) / 12 == pytest.approx(means, rel=0.012)
    # About the drawn means, the Monte Carlo SD of this ratio is under 0.004.
    drawn_variances = np.diag(products / 12) - (totals.mean(axis=0) / 12) ** 2
    assert drawn_variances / variances == pytest.approx([1, 1], abs=0.02)
    assert two_people.ravel() == pytest.approx([0.1, 0.06, 0.06, 0.1], abs=0.015)
    if own:
        assert correlations(products / 12)[0, 1] == pytest.approx(0.06 + 0.4 * 0.9, abs=0.015)


def test_a_continuous_cohorts_totals_share_only_the_people_who_stay():
    lines = "size: 8", "attrition: [0, 0.5, 0.5, 0.75]", "outcome: continuous", "effect: 0"
    parts = "components: cluster 0.01, person 3, residual 1", "analysis: working independence"
    totals = drawn(changed(COHORT, *lines, *parts), 2000)[2].events.reshape(-1, 4)
    # Of 8, 4 and 2 people on average. The clusters add 0.01 for each pair of people.
    found = (totals.T @ totals / len(totals))[0, [0, 1, 3]]
    assert found == pytest.approx([8 * 4 + 0.64, 4 * 3 + 0.32, 2 * 3 + 0.16], abs=0.5)


@pytest.mark.parametrize("variance", [NESTED, "correlation: icc 0.1, cac 0.6"])
def test_a_seed_gives_the_same_data_whichever_eigenvectors_a_processor_finds(monkeypatch, variance):
    text, eigh = changed(WEDGE, variance), np.linalg.eigh
    first = drawn(text, 5)[2].events
    monkeypatch.setattr(np.linalg, "eigh", lambda matrix: (eigh(matrix)[0], -eigh(matrix)[1]))
    assert (drawn(text, 5)[2].events == first).all()


def test_correlations_that_no_distribution_has_are_refused():
    lines = "outcome: binary, risk 0.1", "effect: to 0.6", "correlation: icc 0.05, cac 1, iac 0.8"
    bound = (0.1 * 0.4 / (0.9 * 0.6)) ** 0.5
    with pytest.raises(trialspec.SpecError, match=f"No distribution.*at most {bound:.3f}"):
        trialspec.simulate(trialspec.parse(changed(COHORT, *lines)), 10, 1)


MANY = changed(
    PARALLEL, "arm a: 40 clusters", "arm b: 40 clusters", "size: 12", "effect: odds ratio 0.7"
)


@pytest.mark.parametrize(
    "lines",
    [
        ["subclusters: 2", "components: cluster 0.05, subcluster 0.05"],
        ["blocks: pairs", "correlation: icc 0.08, block icc 0.03"],
        ["blocks: 4", "components: cluster 0.1", "analysis: blocks fixed"],
        ["icc: 0.05", "attrition: 20%, 10% of clusters", "size: 12, cv 0.5"],
        ["icc: 0.05", "effect: odds ratio 1", "analysis: non-inferiority, margin 1.5"],
        ["icc: 0.02", "effect: 0", "analysis: equivalence, margin 0.1"],
        ["outcome: count, rate 1, negative binomial 0.5", "effect: rate ratio 0.8", "k: 0.2"],
        ["outcome: survival, risk 0.3", "effect: hazard ratio 0.7", "icc: 0.05"],
        [
            "periods: 1 baseline",
            "sampling: cohort",
            "attrition: 20%",
            "correlation: icc 0.05, decay 0.8, iac 0.3",
        ],
    ],
    ids=lambda lines: lines[-1],
)
def test_with_many_clusters_the_formula_holds(lines):
    result = trialspec.simulate(trialspec.parse(changed(MANY, *lines)), 1500, 1)
    assert result.power == pytest.approx(result.calculated_power, abs=0.045)
    assert result.type_one_error == pytest.approx(result.alpha, abs=0.02)
    assert result.failed == 0


def test_a_trial_without_any_event_is_a_failed_fit():
    lines = "outcome: count, rate 0.001", "effect: rate ratio 0.5", "correlation: icc 0.0001"
    found = trialspec.simulate(trialspec.parse(changed(MANY, *lines)), 400, 1)
    # Both the stated trial and that under the null need an event.
    both = -np.expm1(-480 * 0.0015) * -np.expm1(-480 * 0.002)
    assert found.failed / 400 == pytest.approx(1 - both, abs=0.08)
