"""Joint chances and looks, against trials that are drawn person by person and dense matrices."""

import random
from dataclasses import replace

import numpy as np
import pytest
import reference
from designs import EVERY_KIND
from samples import changed, result_of
from scipy import stats
from studies import LOOKS_IN_A_WEDGE, ONE_LOOK, as_outcomes

import trialspec

TRIALS = 20_000


def within_error(rate, expected):
    return rate == pytest.approx(expected, abs=3.5 * (expected * (1 - expected) / TRIALS) ** 0.5)


def t_tests(cluster_means):
    """Of the second half of the clusters against the first."""
    return stats.ttest_ind(*np.split(cluster_means, 2, axis=1)[::-1], axis=1)


@pytest.mark.parametrize(
    ("rule", "correlation", "second"),
    [
        ("co-primary", 0.6, 0.6),
        ("co-primary", 0.6, -0.6),
        ("any primary", 0.7, 0.6),
        ("any primary", -0.4, 0.6),
    ],
)
def test_two_outcomes_of_which_one_loses_people(rule, correlation, second):
    result = result_of(f"""
        arm a: 20 clusters
        arm b: 20 clusters
        size: 5
        analysis: {rule}
        between outcomes: {correlation}
        outcome one: continuous, sd 1
        effect: 0.45
        icc: 0.05
        outcome two: continuous, sd 1
        effect: {second}
        icc: 0.3
        attrition: 40%
    """)
    rng, pair = np.random.default_rng(1), [[1, correlation], [correlation, 1]]
    iccs, treated = np.array([0.05, 0.3]), np.repeat([0, 1], 20)[:, None, None]
    clusters, people = (rng.multivariate_normal([0, 0], pair, (TRIALS, 40, n)) for n in (1, 5))
    y = treated * [0.45, second] + clusters * iccs**0.5 + people * (1 - iccs) ** 0.5
    p = np.array([t_tests(own.mean(axis=2)).pvalue for own in (y[..., 0], y[:, :, :3, 1])])
    shown = (p < 0.05).all(axis=0) if rule == "co-primary" else (p < 0.025).any(axis=0)
    assert within_error(shown.mean(), result.power)


@pytest.mark.parametrize("effect", [0, 0.45])
@pytest.mark.parametrize(
    "plan", ["Pocock", "Haybittle-Peto", "O'Brien-Fleming spending, futility z 0.3"]
)
def test_looks_as_whole_clusters_finish_with_t_tests(plan, effect):
    lines = "arm usual: 30 clusters", "arm new: 30 clusters", "size: 4", "analysis:"
    result = result_of(changed(ONE_LOOK, *lines, f"effect: {effect}", f"interim: 2 looks, {plan}"))
    rng = np.random.default_rng(2)
    y = (
        rng.normal(size=(TRIALS, 2, 30, 1)) * 0.05**0.5
        + rng.normal(size=(TRIALS, 2, 30, 4)) * 0.95**0.5
    )
    means = y.mean(axis=3) + np.array([[0], [effect]])
    going, shown, ended = np.ones(TRIALS, bool), np.zeros(TRIALS, bool), np.zeros(TRIALS)
    for look in result.looks:
        test = t_tests(means[..., : round(look.size.clusters / 2)].reshape(TRIALS, -1))
        shown |= going & (test.pvalue < look.nominal_alpha)
        ended[going] = look.size.clusters
        going &= ~shown & ((test.statistic >= 0.3) | ("futility" not in plan))
    assert within_error(shown.mean(), result.power)
    assert effect or "futility" in plan or within_error(shown.mean(), 0.05)
    # The bounds are for z, so early t tests stop a little less often than they say.
    assert ended.mean() == pytest.approx(result.expected_size.clusters, rel=0.04)


@pytest.mark.parametrize("effect", ["0", "0.3", "[0.1, 0.3, 0.6, 0.9] by exposure"])
def test_looks_after_periods_of_a_wedge(effect):
    """One effect is fitted, so where the true one builds, each look estimates another."""
    lines = "size: 5", f"effect: {effect}", "analysis: df normal, constant effect"
    result = result_of(changed(LOOKS_IN_A_WEDGE, *lines, "interim: after periods [2, 4], Pocock"))
    cluster, period = np.repeat(np.arange(12), 25), np.tile(np.repeat(np.arange(5), 5), 12)
    exposure = np.maximum(period - cluster // 3, 0)
    truth = (
        np.array([0, 0.1, 0.3, 0.6, 0.9])[exposure]
        if "[" in effect
        else float(effect) * (exposure > 0)
    )
    rng, cell = np.random.default_rng(3), 5 * cluster + period
    y = truth + rng.normal(size=(TRIALS, 300)) * 0.95**0.5
    y += (
        rng.normal(size=(TRIALS, 12))[:, cluster] * 0.2
        + rng.normal(size=(TRIALS, 60))[:, cell] * 0.1
    )
    V = 0.04 * (cluster[:, None] == cluster) + 0.01 * (cell[:, None] == cell) + 0.95 * np.eye(300)
    shown = np.zeros(TRIALS, bool)
    for look in result.looks:
        seen = period < look.size.periods
        X = np.column_stack(
            [period[seen, None] == np.unique(period[seen]), 1.0 * (exposure[seen] > 0)]
        )
        WX = np.linalg.solve(V[np.ix_(seen, seen)], X)
        C = np.linalg.inv(X.T @ WX)
        shown |= np.abs(y[:, seen] @ WX @ C[-1]) / C[-1, -1] ** 0.5 > look.bound
        assert look.size.people == seen.sum()
    assert within_error(shown.mean(), result.power)
    assert effect != "0" or result.power == pytest.approx(0.05)


def designs_of_two_conditions(make, count):
    found = (make(random.Random(seed)) for seed in range(10 * count))
    return [each for each in found if len(each.effects) == 1][:count]


RANDOM = [design for make in EVERY_KIND for design in designs_of_two_conditions(make, 14)]


def answered(design, text, folder):
    design.saved(folder)
    return result_of(text, folder=folder)


def weights(model, seen):
    X, inverse = model.X[seen], np.linalg.inv(model.V[np.ix_(seen, seen)])
    C = np.linalg.pinv(X.T @ inverse @ X, 1e-11)
    can_estimate = np.allclose(model.L @ C @ X.T @ inverse @ X, model.L, atol=1e-7)
    return (inverse @ X @ C @ model.L[0], model.L[0] @ C @ model.L[0]) if can_estimate else None


def is_possible(design, folder):
    try:
        return bool(answered(design, design.text(), folder))
    except trialspec.SpecError:
        return False


def test_the_information_after_each_period_of_random_designs(tmp_path):
    compared = refused = 0
    for design in (replace(each, rule="normal") for each in RANDOM):
        if "cluster" in design.r2 or not is_possible(design, tmp_path):
            continue
        model = reference.matrices(design)
        whole = weights(model, model.calendar >= 0)[1]
        for period in range(1, int(model.calendar.max()) + 1):
            text = design.text() + f"interim: after period {period}, Pocock\n"
            early = weights(model, model.calendar < period)
            if early is None:
                with pytest.raises(trialspec.SpecError, match="before the effect can be estimated"):
                    answered(design, text, tmp_path)
                refused += 1
            elif 0.001 < whole / early[1] < 0.999:
                found = answered(design, text, tmp_path).looks[0].information
                assert found == pytest.approx(whole / early[1], rel=1e-6)
                compared += 1
    assert compared > 40
    assert refused > 3


def test_the_correlation_of_two_estimates_in_random_designs(tmp_path):
    compared = 0
    for design in (replace(each, rule="normal") for each in RANDOM):
        if design.churn or "cluster" in design.r2 or not is_possible(design, tmp_path):
            continue
        moved = {"cac": 0.97, "iac": 0.3, "cluster-period": 0.4, "subcluster": 0.3, "block": 0.5}
        other = replace(design, numbers={k: moved.get(k, x) for k, x in design.numbers.items()})
        text = as_outcomes(design, other, shared="analysis: co-primary\nbetween outcomes: 0.5")
        a, b = map(reference.matrices, (design, other))
        (w_a, var_a), (w_b, var_b) = (weights(each, each.calendar >= 0) for each in (a, b))
        between = sum(
            np.sign(x) * (x * b.variances.get(name, 0)) ** 0.5 * a.parts[name]
            for name, x in a.variances.items()
        )
        expected = 0.5 * w_a @ between @ w_b / (var_a * var_b) ** 0.5
        assert answered(design, text, tmp_path).correlations_of_estimates == pytest.approx(
            [expected]
        )
        compared += 1
    assert compared > 20
