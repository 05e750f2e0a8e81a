import random
import re

import numpy as np
import pytest
from designs import EVERY_KIND
from distributed import LocalCluster
from rscript import rscript
from samples import CASES, FALLS, PARALLEL, changed, result_of
from scipy import stats

import trialspec
from trialspec.backends.codegen.r import simulate as r_simulation
from trialspec.backends.rejections import Tested as Statistics
from trialspec.backends.rejections import tally
from trialspec.planning.simulate.monte_carlo_error import wilson


def simulated(text, replicates, backend=None, seed=1, **options):
    return trialspec.simulate(trialspec.parse(text), replicates, seed, backend, **options)


def near(rate, *replicates):
    """Within 3.5 standard errors."""
    return pytest.approx(
        rate, abs=3.5 * (rate * (1 - rate) * sum(1 / n for n in replicates)) ** 0.5
    )


# From 1,500 lmerTest fits of each example.
@pytest.mark.parametrize(
    ("case", "power", "error", "error_by_its_own_rule"),
    [
        ("2a-cluster-trial", 0.730, 0.053, 0.077),
        ("4-pre-post-clusters", 0.817, 0.056, 0.049),
        ("6-stepped-wedge", 0.821, 0.061, 0.061),
        ("7-cohort-stepped-wedge", 0.749, 0.067, 0.081),
    ],
)
def test_the_tutorials_examples_as_lmertest_simulated_them(
    case, power, error, error_by_its_own_rule
):
    text = (CASES / "tutorial" / f"{case}.trial").read_text()
    rule = "analysis: df satterthwaite" + (
        ", difference-in-differences" if "difference" in text else ""
    )
    result = simulated(changed(text, rule), 8000)
    assert (result.power, result.type_one_error) == (
        near(power, 1500, 8000),
        near(error, 1500, 8000),
    )
    assert simulated(text, 8000).type_one_error == near(error_by_its_own_rule, 1500, 8000)
    assert result.failed == 0 < result.boundary


@pytest.mark.parametrize("sides", ["one-sided", "two-sided"])
def test_the_t_test_is_exact(sides):
    result = simulated((CASES / "tutorial/1-rct.trial").read_text() + f"analysis: {sides}", 40_000)
    assert (result.power, result.type_one_error) == (
        near(result.calculated_power, 40_000),
        near(0.05, 40_000),
    )


@pytest.mark.parametrize(
    ("name", "sd"),
    [
        ("cluster-decay", 4),
        ("open-cohort", 15),
        ("three-arms", 12),
        ("variance-by-arm", 8),
        ("staircase", 4),
    ],
)
def test_with_many_clusters_the_calculation_holds(name, sd):
    text = (CASES / "designs" / f"{name}.trial").read_text().replace(" clusters", "0 clusters")
    result = simulated(changed(text, "analysis: alpha 0.2", f"outcome: continuous, sd {sd}"), 3000)
    assert 0.25 < result.calculated_power < 0.99
    assert (result.power, result.type_one_error) == (
        near(result.calculated_power, 3000),
        near(0.2, 3000),
    )


def test_sizes_are_drawn_for_a_cv():
    arms = "arm usual: 40 clusters, mean 0", "arm new: 40 clusters, mean 1"
    result = simulated(changed(PARALLEL, *arms, "size: 30, cv 1"), 3000)
    assert result.power == near(result.calculated_power, 3000)


def test_drawn_sizes_that_are_1_in_only_some_trials():
    text = changed(
        PARALLEL, "arm usual: 120 clusters, mean 54", "size: 25, cv 0.5", "correlation: icc 0.5"
    )
    assert [simulated(text, 5, seed=seed).failed for seed in range(40)] == [0] * 40


@pytest.mark.parametrize("make", EVERY_KIND)
@pytest.mark.parametrize("seed", range(20))
def test_random_designs_are_fitted(tmp_path, make, seed):
    design = make(random.Random(seed), ["continuous"])
    design.sizes = [[5 * size for size in row] for row in design.sizes]
    assert trialspec.simulate(trialspec.load(design.saved(tmp_path)), 50, 1).failed <= (
        5 if design.numbers.get("block treatment") else 2
    )


def test_a_seed_gives_one_answer_with_any_workers_and_on_dask():
    alone = simulated(FALLS, 5000, workers=1)
    assert simulated(FALLS, 5000, workers=3) == alone != simulated(FALLS, 5000, seed=2)
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        assert simulated(FALLS, 5000, scheduler=cluster.scheduler_address) == alone


def test_a_failed_fit_is_in_neither_rate():
    statistics = Statistics(
        np.array([[9.0], [0], [np.nan], [9]]), np.ones((4, 1, 1)), np.full(4, 10.0)
    )
    converged, boundary = np.array([True, True, True, False]), np.array([True, False, True, True])
    counted = tally(result_of(FALLS).model, statistics, statistics, converged, boundary)
    assert (counted.fitted, counted.failed, counted.rejected, counted.boundary) == (2, 2, 1, 1)


@pytest.mark.parametrize("successes", [0, 7, 50])
def test_the_interval_is_wilsons(successes):
    assert wilson(successes, 50) == pytest.approx(
        stats.binomtest(successes, 50).proportion_ci(method="wilson")
    )


def test_a_grid():
    table = trialspec.simulate_grid(trialspec.parse(FALLS + "vary icc: [0.1, 2]"), 500, seed=1)
    row, alone = table.iloc[0], simulated(FALLS, 500)
    assert (row.power, row.power_low, row.power_high) == (alone.power, *alone.power_interval)
    assert row.type_one_error == alone.type_one_error == near(0.06, 500)
    assert (row.type_one_error_low, row.type_one_error_high) == alone.type_one_error_interval
    assert "from 0 to 1" in table.reason[1]


@pytest.mark.r
def test_lme4_simulates_a_continuous_outcome():
    result = simulated(FALLS, 300, "lme4")
    assert (result.power, result.type_one_error) == (near(0.749, 1500, 300), near(0.067, 1500, 300))


@pytest.mark.r
@pytest.mark.parametrize(
    "outcome", ["binary, risk 0.3|odds ratio 0.6", "count, rate 1|rate ratio 0.75"]
)
def test_glmer_simulates_conditional_outcomes(outcome):
    text = "arm a: 15 clusters\narm b: 15 clusters\nsize: 20\ncomponents: cluster 0.1\noutcome: "
    text += outcome.replace("|", "\neffect: ")
    result = simulated(text, 150, "lme4")
    assert (result.backend, result.failed) == ("lme4", 0)
    assert re.fullmatch(r"R \S+, lme4 \S+", result.software)
    assert (result.power, result.type_one_error) == (
        near(result.calculated_power, 150),
        near(0.05, 150),
    )


@pytest.mark.r
def test_lme4_gives_one_answer_with_any_workers():
    assert simulated(PARALLEL, 60, "lme4", workers=1) == simulated(PARALLEL, 60, "lme4", workers=2)


@pytest.mark.parametrize(
    ("name", "backend", "words"),
    [
        ("binary-marginal", "lme4", "Use `--backend numpy`"),
        ("cluster-decay", "lme4", "decaying correlation"),
    ],
)
def test_what_cannot_be_simulated_is_refused_with_the_reason(name, backend, words):
    with pytest.raises(trialspec.SpecError, match=words):
        simulated((CASES / "designs" / f"{name}.trial").read_text(), 10, backend)


SIZES = [(1.45, 0), (2, 1), (8, 0.5)]
INDEPENDENT = (
    "arm a: 150 clusters\narm b: 150 clusters\noutcome: continuous, sd 1\ncorrelation: icc 0\n"
)


@pytest.mark.parametrize(("size", "cv"), SIZES)
def test_drawn_sizes_have_the_stated_mean(size, cv):
    """Without clustering only the number of people matters, and this power is steep in it."""
    effect = 2 * (2 / (150 * size)) ** 0.5
    result = simulated(f"{INDEPENDENT}size: {size}, cv {cv}\neffect: {effect}", 6000)
    assert result.power == near(stats.norm.cdf(2 - 1.963), 6000)


@pytest.mark.r
@pytest.mark.parametrize(("size", "cv"), SIZES)
def test_r_draws_sizes_with_the_stated_mean_and_spread(tmp_path, size, cv):
    model = result_of(f"{INDEPENDENT}size: {size}, cv {cv}\neffect: 1").model
    count = (
        "n <- replicate(50, tabulate(factor(draw('expected')$cluster), 300)); cat(mean(n), sd(n))"
    )
    mean, sd = map(float, rscript(f"{r_simulation.script(model, [1])}\n{count}", tmp_path).split())
    # Rounding at random adds about 1/6 to the variance, and at most 1/4.
    assert (mean, sd) == pytest.approx((size, ((size * cv) ** 2 + 0.23) ** 0.5), rel=0.05)


@pytest.mark.parametrize(
    "name", sorted(path.stem for path in CASES.glob("protocols/levels/*.trial"))
)
def test_levels_and_losses_are_simulated_as_calculated(name):
    result = trialspec.simulate(trialspec.load(CASES / f"protocols/levels/{name}.trial"), 2000, 1)
    assert result.failed <= 2
    assert result.power == pytest.approx(result.calculated_power, abs=0.04)
    assert result.type_one_error == pytest.approx(0.05, abs=0.02)
