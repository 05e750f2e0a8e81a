"""Random slopes, against dense calculations person by person."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest
from samples import changed, with_components
from scipy import linalg, optimize

import trialspec
from trialspec.backends.native.formula.evaluate import evaluate
from trialspec.backends.native.reml import fit as reml
from trialspec.backends.native.reml.sufficient import Statistics, draw
from trialspec.planning.simulate.check_triggers import risk_of

WEDGE = """steps: 3 x 4 clusters
sampling: cohort
size: 3
outcome: continuous
effect: 0.8
components: cluster 1, treatment 0.64, treatment correlation 0.3, person 0.49, residual 1
"""
NUMBERS = {
    "cluster slope": 0.25,
    "cluster slope correlation": -0.4,
    "person slope": 0.16,
    "person slope correlation": 0.5,
}
# The same as matrices: of a cluster's level, effect and trend, and of a person's level and trend.
OF_CLUSTERS = np.array([[1, 0.24, -0.2], [0.24, 0.64, 0], [-0.2, 0, 0.25]])
OF_PEOPLE = np.array([[0.49, 0.14], [0.14, 0.16]])
DOSES = np.triu(np.ones((3, 4)), 1)
BINARY = "outcome: binary, risk 0.3", "effect: odds ratio 0.6"


def trial_of(*lines, numbers=NUMBERS):
    return trialspec.parse(with_components(changed(WEDGE, *lines), numbers))


def of_a_cluster(dose):
    """X and the columns of Z, with a row for each period of each of its three people."""
    time, one = np.tile(np.arange(4.0), 3), np.ones(12)
    X = np.column_stack([np.tile(np.eye(4), (3, 1)), np.tile(dose, 3)])
    return X, np.column_stack([one, X[:, -1], time]), np.column_stack([one, time])


def dense_v(dose, of_clusters=OF_CLUSTERS, of_people=OF_PEOPLE, residual=1):
    _, Z, own = of_a_cluster(dose)
    one_person = np.kron(np.eye(3), np.ones((4, 4)))
    return Z @ of_clusters @ Z.T + one_person * (own @ of_people @ own.T) + residual * np.eye(12)


def whole_trial(*matrices):
    return linalg.block_diag(*(dense_v(dose, *matrices) for dose in DOSES.repeat(4, axis=0)))


def entries(size):
    for i, j in combinations_with_replacement(range(size), 2):
        unit = np.zeros((size, size))
        unit[i, j] = unit[j, i] = 1
        yield unit


X = np.vstack([of_a_cluster(dose)[0] for dose in DOSES.repeat(4, axis=0)])


def test_v_is_z_g_z():
    assert np.asarray(trialspec.compile(trial_of()).V) == pytest.approx(whole_trial())


@pytest.mark.parametrize("rule", ["satterthwaite", "kenward-roger"])
def test_small_sample_rules_estimate_every_entry_of_a_terms_matrix(rule):
    G = [whole_trial(each, 0 * OF_PEOPLE, 0) for each in entries(3)]
    G += [whole_trial(0 * OF_CLUSTERS, each, 0) for each in entries(2)] + [np.eye(len(X))]
    inverse = np.linalg.inv(whole_trial())
    weighted = inverse @ X
    C = np.linalg.inv(X.T @ weighted)
    projection = inverse - weighted @ C @ weighted.T
    W = np.linalg.inv([[np.trace(projection @ a @ projection @ b) / 2 for a in G] for b in G])
    moved = np.array([each @ weighted @ C[-1] for each in G])
    gradient, variance = moved @ weighted @ C[-1], C[-1, -1]
    ddf = 2 * variance**2 / (gradient @ W @ gradient)
    if rule == "kenward-roger":
        variance += 2 * np.sum(W * (moved @ projection @ moved.T))
    result = trialspec.power(trial_of(f"analysis: df {rule}"), check=False)
    assert (result.ncp, result.ddf) == pytest.approx((0.8**2 / variance, ddf))


def test_containment_counts_every_column():
    each = [of_a_cluster(dose) for dose in DOSES.repeat(4, axis=0)]
    own = linalg.block_diag(*[each[0][2][:4]] * 36)
    spanned = np.hstack([X, linalg.block_diag(*(Z for _, Z, _ in each)), own])
    result = trialspec.power(trial_of("analysis: df containment"), check=False)
    assert result.ddf == len(X) - np.linalg.matrix_rank(spanned)


def test_only_the_first_column_decays():
    text = WEDGE.splitlines()[-1] + ", decay 0.8"
    lags = np.abs(np.subtract.outer(*[np.tile(np.arange(4), 3)] * 2))
    expected = whole_trial() + np.kron(np.eye(12), 0.8**lags - 1)
    assert np.asarray(trialspec.compile(trial_of(text)).V) == pytest.approx(expected)


def test_covariates_explain_an_intercept_and_not_a_slope():
    lines = "covariates: cluster r2 0.75", "analysis: df normal"
    found = trialspec.power(trial_of(*lines), check=False).components
    names = "cluster", "cluster slope", "cluster slope covariance"
    assert [found[name] for name in names] == pytest.approx([0.25, 0.25, -0.4 * 0.5 * 0.5])


def test_reml_finds_the_best_matrices():
    clusters = 40
    model = trialspec.compile(trial_of(f"steps: 3 x {clusters} clusters")).model
    designs = np.array([of_a_cluster(dose)[0] for dose in DOSES])
    roots = np.linalg.cholesky([dense_v(dose) for dose in DOSES])
    y = roots @ np.random.default_rng(1).normal(size=(3, 12, clusters))

    def gls(point):
        first, second = np.zeros((3, 3)), np.zeros((2, 2))
        first[np.tril_indices(3)], second[np.tril_indices(2)] = point[:6], point[6:9]
        V = np.array([dense_v(d, first @ first.T, second @ second.T, point[9]) for d in DOSES])
        weighted = np.linalg.solve(V, designs).swapaxes(1, 2)
        C = np.linalg.inv(clusters * (weighted @ designs).sum(axis=0))
        beta = C @ (weighted @ y).sum(axis=(0, 2))
        errors = y - (designs @ beta)[..., None]
        deviance = clusters * np.linalg.slogdet(V)[1].sum() - np.linalg.slogdet(C)[1]
        return deviance + (errors * np.linalg.solve(V, errors)).sum(), beta[-1], C[-1, -1]

    best = optimize.minimize(lambda at: gls(at)[0], [1, 0, 1, 0, 0, 1, 1, 0, 1, 1])
    _, effect, variance = gls(best.x)
    moves = 1e-4 * np.eye(10)

    def gradient(function, at):
        return np.array([function(at + move) - function(at - move) for move in moves]) / 2e-4

    by_point = gradient(lambda at: gls(at)[2], best.x)
    information = gradient(lambda at: gradient(lambda near: gls(near)[0] / 2, at), best.x)
    ddf = 2 * variance**2 / (by_point @ np.linalg.solve(information, by_point))

    people = y.swapaxes(1, 2).reshape(3, clusters, 3, 4)
    averages = people.mean(axis=2)
    apart, inside = averages - averages.mean(axis=1)[:, None], people - averages[:, :, None]
    outer, inner = model.layers
    fit = reml.fit(
        model,
        [
            Statistics(outer, averages.mean(axis=1)[None], (apart.swapaxes(1, 2) @ apart)[None]),
            Statistics(inner, None, np.einsum("scpr,scpt->rt", inside, inside)[None, None]),
        ],
    )
    assert (fit.converged[0], fit.on_boundary[0]) == (True, False)
    found = fit.estimates[0, 0], fit.reference.covariance[0, 0, 0], fit.reference.ddf[0]
    assert found == pytest.approx((effect, variance, ddf), rel=1e-3)


def test_a_small_trials_estimates_are_still_a_covariance_matrix():
    model = trialspec.compile(trial_of()).model
    fits = reml.fit(model, draw(model, model.groups, 50, np.random.default_rng(1)))
    by_name = dict(
        zip((p.name for p in model.covariance.parameters), fits.parameters.T, strict=True)
    )
    lower = np.zeros((50, 3, 3))
    for (i, j), parameter in model.covariance.terms[0].parameters.items():
        lower[:, i, j] = by_name[parameter.name]
    assert np.linalg.eigvalsh(lower).min() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "lines",
    [["effect: 0.4"], ["effect: 0.7", "analysis: working independence"]],
    ids=["REML", "GEE"],
)
def test_simulated_trials_have_the_formulas_power(lines):
    trial = trial_of("steps: 3 x 20 clusters", *lines)
    found = trialspec.simulate(trial, 1000, seed=1, workers=1, backend="numpy")
    assert found.power == pytest.approx(trialspec.power(trial, check=False).power, abs=0.045)
    assert found.type_one_error == pytest.approx(0.05, abs=0.025)
    assert found.failed <= 10


def test_a_batch_estimates_what_each_scenario_alone_would():
    alone = [
        trialspec.compile(trial_of(numbers={**NUMBERS, "cluster slope correlation": each})).model
        for each in (-0.4, 0)
    ]
    of_clusters, *others = alone[0].covariance.terms
    both = {**of_clusters.covariances, (2, 0): np.array([-0.2, 0])}
    terms = replace(of_clusters, covariances=both), *others
    batch = replace(alone[0], covariance=replace(alone[0].covariance, terms=terms))
    expected = [evaluate(model, model.hypotheses)[0].ddf[0] for model in alone]
    assert [len(model.covariance.terms[0].columns) for model in alone] == [3, 2]
    assert evaluate(batch, batch.hypotheses)[0].ddf == pytest.approx(expected)


def test_a_slope_is_described_and_is_no_part_of_the_icc():
    words = " ".join(str(trialspec.power(trial_of(), check=False)).split())
    for said in (
        "0.25 (slope, between clusters)",
        "0.16 (slope, between people)",
        f"intracluster correlation (ICC) of {1 / 2.49:.3g} under control in the first period",
        f"standard deviation of {2.49**0.5:.4g} under control in the first period",
        "a correlation of -0.4 between each cluster's level and its slope",
        "a correlation of 0.5 between each person's level and its slope",
        "cluster-by-treatment, cluster slope, person and person slope",
    ):
        assert said in words


def test_no_published_design_effect_has_a_slope():
    text = "components: cluster 1, person 0.49, residual 1"
    found = trialspec.design_effects(trial_of(text, numbers={"person slope": 0.1}))
    assert [each.name for each in found.design_effects] == ["exact"]
    assert "the slope varies by person" in [each.reason for each in found.not_applicable]


@pytest.mark.parametrize(
    ("lines", "numbers", "message"),
    [
        ([], {**NUMBERS, "cluster slope correlation": 0.96}, "No joint distribution has `"),
        (
            ["components: cluster 1, decay 0.2, person 1, residual 1"],
            {"cluster slope": 1, "cluster slope correlation": 0.6},
            "`cluster slope correlation` between -0.577 and 0.577",
        ),
        (["sampling: open cohort, churn 0.2"], NUMBERS, "an open cohort replaces its people"),
        (
            ["sampling: cross-sectional", "components: cluster 1, residual 1"],
            {"person slope": 1},
            "nobody is measured twice",
        ),
        (
            [
                *("subclusters: 2, new each period", "sampling: cross-sectional"),
                "components: cluster 1, subcluster 1, residual 1",
            ],
            {"subcluster slope": 1},
            "no subcluster is seen twice",
        ),
        (
            [
                *("steps:", "sampling:", "arm a: 5 clusters", "arm b: 5 clusters"),
                "components: cluster 1, residual 1",
            ],
            {"cluster slope": 1},
            "a slope is a change between periods, and this trial has one",
        ),
        ([], {"person slope correlation": 0.3}, "needs the `person slope` variance"),
    ],
)
def test_a_term_that_no_trial_could_have_is_refused(lines, numbers, message):
    with pytest.raises(trialspec.SpecError, match=message):
        trialspec.compile(trial_of(*lines, numbers=numbers))


def test_laplaces_method_refuses_a_slope_of_each_person():
    trial = trial_of(*BINARY, "components: cluster 0.1, person 0.3", numbers={"person slope": 0.1})
    with pytest.raises(trialspec.SpecError, match="cannot fit a random slope of each person"):
        trialspec.simulate(trial, 10, seed=1, workers=1, backend="numpy")


def test_power_checks_itself_with_three_correlated_columns():
    components = "components: cluster 0.05, treatment 0.02, treatment correlation 0.3"
    lines = *BINARY, "steps: 3 x 20 clusters", "sampling: cross-sectional", "size: 30", components
    risks = [
        risk_of(trialspec.power(trial_of(*lines, numbers=numbers), check=False))
        for numbers in ({"cluster slope": 0.005, "cluster slope correlation": r} for r in (0.4, 0))
    ]
    assert risks == ["so many correlated random effects", ""]
