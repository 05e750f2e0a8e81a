"""What a GEE's sandwich is summed over, as docs/simulation.md says, and its value by hand."""

import numpy as np
import pytest
from samples import changed, result_of
from scipy import special

import trialspec
from trialspec.backends.native.glmm_gee import simulate as cells

ARMS = """arm a: 12 clusters
arm b: 12 clusters
size: 10
outcome: binary, risk 0.4
effect: odds ratio 0.7
correlation: icc 0.05
"""
FIXED, OVER_BLOCKS = "with a fixed effect of each block", "over blocks"
COHORT = "periods: 1 baseline", "sampling: cohort"


def in_blocks(blocks, first, second, unit="clusters"):
    lines = [f"arm a: {first} {unit} per block", f"arm b: {second} {unit} per block"]
    if unit == "people":
        return [*lines, f"blocks: {blocks}", "size:", "correlation: block icc 0.02"]
    return [*lines, f"blocks: {blocks}", "correlation: icc 0.05, block icc 0.02"]


def fit_of(*lines):
    return trialspec.simulate(trialspec.parse(changed(ARMS, *lines)), 3, 1, workers=1).analysis


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([], []),
        (in_blocks(8, 1, 1), [OVER_BLOCKS]),
        (in_blocks(8, 1, 2), [FIXED]),
        (in_blocks(49, 2, 2), [FIXED]),
        (in_blocks(50, 2, 2), [OVER_BLOCKS]),
        (in_blocks(12, 4, 5, "people"), [OVER_BLOCKS]),
        (in_blocks(12, 5, 5, "people"), [FIXED]),
        ([*in_blocks(8, 1, 2), "attrition: 40% of clusters"], [FIXED]),
        ([*in_blocks(8, 2, 2), "analysis: df blocks"], [OVER_BLOCKS]),
        ([*in_blocks(8, 1, 1), "analysis: blocks fixed"], []),
        ([*in_blocks(50, 2, 2), "analysis: blocks fixed"], []),
        (
            [
                *in_blocks(8, 2, 2)[:3],
                *("outcome: continuous", "effect: 1", "correlation:"),
                "components: block 0.1, block treatment 0.1, cluster 0.1, residual 1",
                "analysis: working independence, df clusters",
            ],
            [OVER_BLOCKS],
        ),
    ],
)
def test_blocks_are_units_or_have_fixed_effects(lines, expected):
    fit = fit_of(*lines)
    assert fit.startswith("GEE")
    assert [each for each in (FIXED, OVER_BLOCKS) if each in fit] == expected


PEOPLE = "arm a: 60 people", "arm b: 60 people", "size:"
PERSON = "correlation:", "components: cluster 0.02, person 0.05"
COUNT = "effect: rate ratio 0.8", *COHORT, *PERSON


@pytest.mark.parametrize(
    ("lines", "method"),
    [
        ([], "GEE, with estimated correlations and Kauermann"),
        (["analysis: sandwich mancl-derouen"], "GEE, with estimated correlations and Mancl"),
        (["analysis: working independence"], "GEE, with working independence"),
        ([*PEOPLE, "correlation:"], "maximum likelihood"),
        ([*PEOPLE, "correlation:", COHORT[0], "sampling: cross-sectional"], "maximum likelihood"),
        ([*PEOPLE, "correlation: iac 0.3", *COHORT], "GEE, with estimated correlations"),
        ([*COHORT, *PERSON], "maximum likelihood"),
        ([*COHORT, *PERSON, "effect: risk ratio 0.8"], "GEE"),
        ([*COUNT, "outcome: count, rate 1"], "maximum likelihood"),
        ([*COUNT, "outcome: count, rate 1, negative binomial 0.3"], "GEE"),
        (["correlation:", "components: cluster 0.02", "effect: risk ratio 0.8"], "maximum"),
        (["correlation:", "components: block 0.1, cluster 0.1", "blocks: 4"], "maximum"),
    ],
)
def test_which_trials_have_a_sandwich(lines, method):
    fit = fit_of(*lines)
    assert fit.startswith(method)
    assert FIXED not in fit


@pytest.mark.parametrize("treated", [1, 4])
@pytest.mark.parametrize(
    ("sandwich", "exponent"), [("none", 0), ("kauermann-carroll", 1), ("mancl-derouen", 2)]
)
def test_the_sandwich_of_two_means(treated, sandwich, exponent):
    """Each of an arm's n clusters has leverage 1 / n. One that is alone has no residual to widen."""
    lines = "outcome: continuous, sd 1", "effect: 1", "arm a: 5 clusters"
    analysis = f"analysis: working independence, sandwich {sandwich}"
    model = result_of(changed(ARMS, *lines, f"arm b: {treated} clusters", analysis)).model
    random, nothing = np.random.default_rng(1), 0 * model.coefficients[0]
    rows = cells.rows_of(model, 20, random)
    data = cells.draw(model, rows, nothing, random)
    with np.errstate(all="ignore"):
        fit = cells.fit(model, rows, data, nothing)
    arms = np.split(data.events[..., 0] / 10, [5], axis=1)
    expected = sum(
        arm.var(axis=1) / n / (1 - 1 / n) ** exponent for arm in arms if (n := arm.shape[1]) > 1
    )
    assert fit.converged.all()
    assert fit.beta[:, -1] == pytest.approx(arms[1].mean(axis=1) - arms[0].mean(axis=1))
    assert fit.covariance[:, -1, -1] == pytest.approx(expected)


def test_on_the_logit_link_a_fitted_risk_near_1_keeps_its_own_weight():
    wedge = "arm a:", "arm b:", "steps: 3 x 2 clusters", "sampling: cross-sectional"
    lines = "outcome: binary, risk 0.88", "analysis: working independence"
    model = result_of(changed(ARMS, *wedge, *lines)).model
    random, nothing = np.random.default_rng(1), 0 * model.coefficients[0]
    rows = cells.rows_of(model, 200, random)
    data = cells.draw(model, rows, nothing, random)
    with np.errstate(all="ignore"):
        fit = cells.fit(model, rows, data, nothing)
    risks = special.expit(np.einsum("krp,bp->bkr", rows.X, fit.beta))[fit.converged]
    assert (risks.max(axis=(1, 2)) > 0.975).sum() > 10
    # The equations of an ordinary logistic regression.
    scores = np.einsum("krp,bkr->bp", rows.X, data.events[fit.converged] - 10 * risks)
    assert np.abs(scores).max() < 1e-3


def test_the_words_name_the_degrees_of_freedom_that_were_simulated(run, write):
    path = write("""arm usual: 8 clusters
        arm new: 8 clusters
        blocks: pairs
        periods: 1 baseline, 1 follow-up
        sampling: cohort
        size: 30
        outcome: binary, risk 0.3
        effect: risk ratio 0.6
        correlation: icc 0.05, block icc 0.02, cac 0.8, iac 0.4""")
    by_simulation = "--method", "simulation", "--replicates", "100", "--seed", "1"
    for words in (["power"], ["power", *by_simulation], ["paragraph", *by_simulation]):
        said = " ".join(run(words[0], path, *words[1:]).out.split())
        assert "on 7 degrees of freedom (the blocks less one)" in said
        assert ("on 23 degrees of freedom" in said) == (words == ["power"])
