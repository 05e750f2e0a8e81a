"""`?` for the steps, in sweeps and by simulation, and targets that nothing reaches."""

import re

import numpy as np
import pytest
from samples import changed, errors_of, result_of
from scipy import optimize, stats

import trialspec

ARMS = """arm a: 4 clusters
arm b: 4 clusters
size: 10
outcome: continuous, sd 1
effect: 0.5
correlation: icc 0.2
target: power 0.9
"""
PEOPLE = changed(ARMS, "arm a: ? people", "arm b: ? people", "size:", "correlation:")
WEDGE = changed(
    ARMS,
    "arm a:",
    "arm b:",
    "sampling: cross-sectional",
    "correlation: icc 0.2, cac 1",
    "analysis: df normal",
    "steps: ? x 2 clusters",
)


def t_power(effect, variance, each):
    """Of the t test of two arms of so many units."""
    df = 2 * each - 2
    return stats.ncf.sf(stats.f.isf(0.05, 1, df), 1, df, effect**2 * each / (2 * variance))


def wedge_power(steps, effect):
    """Hussey and Hughes (2007), equation 8."""
    X = np.repeat(np.triu(np.ones((steps, steps + 1)), 1), 2, axis=0)
    (clusters, T), within, between = X.shape, 0.08, 0.2
    U, W, V = X.sum(), (X.sum(axis=0) ** 2).sum(), (X.sum(axis=1) ** 2).sum()
    bottom = (clusters * U - W) * within + (U**2 + clusters * (T * U - V) - T * W) * between
    ncp = effect**2 * bottom / (clusters * within * (within + T * between))
    return stats.ncx2.sf(stats.chi2.isf(0.05, 1), 1, ncp)


def least_steps(effect):
    return next(steps for steps in range(2, 100) if wedge_power(steps, effect) >= 0.9)


@pytest.mark.parametrize("effect", [2, 0.8, 0.6, 0.4, 0.25, 0.13])
def test_the_steps_are_the_least_that_reach_the_target(effect):
    result, steps = result_of(changed(WEDGE, f"effect: {effect}")), least_steps(effect)
    assert (result.solved.value, result.power) == (steps, pytest.approx(wedge_power(steps, effect)))
    below = pytest.approx(wedge_power(steps - 1, effect)) if steps > 2 else None
    assert result.solved.power_below == below


def test_a_sweep_solves_each_row_for_the_steps():
    text = changed(WEDGE, "vary effect: [0.8, 0.4]", "vary icc: [0.2, 1]")
    table = trialspec.sweep(trialspec.parse(text))
    steps, sound = [least_steps(effect) for effect in (0.8, 0.4)], table[table.icc < 1]
    assert sound.steps.tolist() == steps
    assert sound.power.tolist() == pytest.approx([*map(wedge_power, steps, (0.8, 0.4))])
    assert sound.total_clusters.tolist() == [2 * n for n in steps]
    assert sound.observations.tolist() == [20 * n * (n + 1) for n in steps]
    assert (table.power.isna() == (table.icc == 1)).all()
    assert ((table.reason != "") == (table.icc == 1)).all()


def test_a_sweep_of_a_number_that_shapes_the_trial():
    text = changed(
        WEDGE, "steps: 2 x 2 clusters", "vary effect: [0.3, 0.5]", "vary steps: [5, 1, 3]"
    )
    table = trialspec.sweep(trialspec.parse(text))
    expected = [wedge_power(n, x) if n > 1 else np.nan for x in (0.3, 0.5) for n in (5, 1, 3)]
    assert table.power.tolist() == pytest.approx(expected, nan_ok=True)
    assert table.ddf.isna().all()


def test_a_sweep_refuses_correlations_that_cannot_go_together():
    # They need an iac from 0 to 1, and so a within-person icc from 0.1 to 0.9.
    lines = "correlation: icc 0.2, cac 0.5, within-person icc 0.5", "steps: 3 x 2 clusters"
    varied = "vary within-person icc: [0.09, 0.1, 0.89, 0.91]"
    table = trialspec.sweep(trialspec.parse(changed(WEDGE, "sampling: cohort", *lines, varied)))
    assert table.power.isna().tolist() == [True, False, False, True]


SITES = "blocks: 3", "correlation:", "outcome: continuous", "size:"


# The ceiling is the power of the t test of the means that remain.
@pytest.mark.parametrize(
    ("text", "words"),
    [
        (changed(ARMS, "size: ?"), f"ceiling of {t_power(0.5, 0.2, 4):.3f}"),
        (
            changed(
                ARMS,
                "correlation: within-subcluster icc 0.4, between-subcluster icc 0.2",
                "subclusters: ?",
            ),
            f"subclusters.*ceiling of {t_power(0.5, 0.2, 4):.3f}.*Add clusters",
        ),
        (
            changed(PEOPLE, "arm a: 9 people", "arm b: ? people"),
            f"ceiling of {stats.ncx2.sf(stats.chi2.isf(0.05, 1), 1, 2.25):.3f}.*both arms",
        ),
        (
            changed(
                ARMS,
                *SITES,
                "components: block 0.1, block treatment 0.2, residual 1",
                "arm b: ? people",
                "arm a: ? people",
            ),
            "Add blocks",
        ),
        (
            changed(ARMS, "effect: 0.005", "arm b: ? clusters", "arm a: ? clusters"),
            f"limit of 50,000.*{t_power(0.005, 0.28, 50_000):.3f}",
        ),
        (
            changed(ARMS, "analysis: non-inferiority, margin 0.4, lower is better", "size: ?"),
            "beyond the margin",
        ),
        (
            changed(
                ARMS,
                "outcome: binary, risk 0.5",
                "icc: 0.9",
                "correlation:",
                "effect: odds ratio ?",
            ),
            "No possible effect",
        ),
        (
            changed(ARMS, "effect: 3", "analysis: non-inferiority, margin ?, higher is better"),
            "every margin is enough",
        ),
        (
            changed(ARMS, "arm c: 4 clusters", "effect:", "effect b: 3", "effect c: ?"),
            "other effects",
        ),
    ],
)
def test_an_unreachable_target_is_explained_at_the_question(text, words):
    (error,) = errors_of(text)
    assert error.code == "unreachable"
    assert "?" in text.splitlines()[error.line - 1]
    assert re.search(words, error.message)


def test_the_remedy_for_a_size_is_the_least_clusters_with_their_size():
    def least(reaches):
        return next(n for n in range(2, 10_000) if reaches(n))

    fewest = least(lambda each: t_power(0.5, 0.2, each) >= 0.9)
    size = least(lambda size: t_power(0.5, 0.2 + 0.8 / size, fewest) >= 0.9)
    ordinary = least(lambda each: t_power(0.5, 0.2 + 0.8 / 20, each) >= 0.9)
    (error,) = errors_of(changed(ARMS, "size: ?"))
    assert re.findall(r"\d+", error.fix) == [str(n) for n in (fewest, size, ordinary, 20)]


def test_steps_have_a_target_above_alpha():
    assert [e.code for e in errors_of(changed(WEDGE, "target: power 0.05"))] == [
        "target-below-alpha"
    ]


def by_simulation(text, replicates=4000):
    options = {"method": "simulation", "replicates": replicates, "seed": 1, "workers": 1}
    return trialspec.power(trialspec.parse(text), **options)


def test_an_effect_by_simulation_has_an_interval_as_wide_as_chance_makes_it():
    def effect_for(power):
        return optimize.brentq(lambda effect: t_power(effect, 1, 20) - power, 0.1, 3)

    text = changed(PEOPLE, "arm a: 20 people", "arm b: 20 people", "effect: ?")
    result, error = by_simulation(text), 1.96 * (0.9 * 0.1 / 4000) ** 0.5
    low, high = result.solved.interval
    assert low < result.solved.value < high
    assert high - low == pytest.approx(effect_for(0.9 + error) - effect_for(0.9 - error), rel=0.1)
    assert result.solved.value == pytest.approx(effect_for(0.9), abs=high - low)
    assert (result.method, result.simulation.replicates) == ("simulation", 4000)
    assert result.power == pytest.approx(0.9, abs=error)


def test_simulation_finds_the_least_count_that_has_a_test():
    solved = by_simulation(changed(PEOPLE, "effect: 20"), 500).solved
    assert (solved.value, solved.power_below) == (2, None)


def test_every_test_of_several_conditions_is_simulated():
    arms = (
        f"arm {name}: 12 people, mean {mean}"
        for name, mean in zip("abc", (0, 0.5, 1.3), strict=True)
    )
    text = changed(PEOPLE, *arms, "effect:", "contrast x: c - b", "analysis: alpha 0.1")
    result = by_simulation(text)
    ncps = np.array([0.8, 0.5, 1.3]) ** 2 * 6
    powers = stats.ncf.sf(stats.f.isf(0.1, 1, 33), 1, 33, ncps)
    found = [test.power for test in (*result.contrasts, *result.comparisons)]
    assert found == pytest.approx(powers, abs=0.03)
    assert np.array(found) * 4000 == pytest.approx(np.round(np.array(found) * 4000))


def test_a_simulated_grid_solves_each_row_and_explains_the_others():
    text = changed(PEOPLE, "vary effect: [0, 1]")
    table = trialspec.simulate_grid(trialspec.parse(text), 1000, 7, workers=1)
    row = table.iloc[1]
    # R's power.t.test(delta = 1, power = 0.9) gives n = 22.02.
    assert (row.people, row.replicates, row.seed, row.failed, row.reason) == (23, 1000, 7, 0, "")
    assert row.calculated_power == pytest.approx(t_power(1, 1, 23))
    assert row.power_low < row.power < row.power_high
    assert row.type_one_error_low < row.type_one_error < row.type_one_error_high < 0.1
    assert (np.isnan(table.power[0]), "the effect is 0" in table.reason[0]) == (True, True)


def test_each_row_of_a_sweep_has_its_own_reason():
    text = changed(ARMS, "arm a: ? clusters", "arm b: ? clusters", "vary effect: [0, 0.5]")
    none, some = trialspec.sweep(trialspec.parse(text)).reason
    assert ("the effect is 0" in none, some) == (True, "")


def test_an_unreachable_risk_difference_is_not_called_an_impossible_risk():
    lines = "outcome: binary, risk 0.5", "effect: risk difference ?", "analysis: alpha 1e-9"
    (error,) = errors_of(changed(ARMS, *lines))
    assert "No possible effect reaches power 0.9" in error.message


def test_a_sweep_that_solves_for_the_steps_gives_a_contrast_its_power():
    text = changed(WEDGE, 'contrast "gain": intervention - control', "vary effect: [0.4]")
    (row,) = trialspec.sweep(trialspec.parse(text)).to_dict("records")
    (found,) = (value for column, value in row.items() if "gain" in column)
    assert found == pytest.approx(wedge_power(least_steps(0.4), 0.4))


def test_a_ceiling_just_under_the_target_does_not_read_as_the_target():
    ceiling = t_power(0.5, 0.2, 4)
    target = round(ceiling, 3)
    assert ceiling < target
    with pytest.raises(trialspec.SpecError, match=f"ceiling of {ceiling:.4f}"):
        trialspec.power(trialspec.parse(changed(ARMS, "size: ?", f"target: power {target}")))
