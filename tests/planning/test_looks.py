"""Interim looks: their answers, `?`, sweeps, simulation and refusals."""

import json
import re

import numpy as np
import pytest
from samples import changed, errors_of, result_of, summary_of
from scipy import optimize, stats
from studies import FUTILITY, LOOKS_IN_A_WEDGE, ONE_LOOK, THREE_OUTCOMES

import trialspec

ASKED = "arm usual: ? clusters", "arm new: ? clusters", "power: 90%"


def test_the_looks_add_up_and_say_how_much_of_the_trial_they_have():
    result = result_of(ONE_LOOK)
    first, final = result.looks
    assert first.stopping + final.stopping == pytest.approx(1)
    assert first.rejecting + final.rejecting == pytest.approx(result.power)
    assert first.nominal_alpha == pytest.approx(2 * stats.norm.sf(first.bound))
    assert (first.size.clusters, first.size.people, final.size.people) == (20, 600, 1200)
    assert result.expected_size.clusters == pytest.approx(40 - 20 * first.stopping)
    assert result.power_without_looks == result_of(changed(ONE_LOOK, "interim:")).power


def test_a_one_sided_look_has_a_one_sided_p_value():
    first = result_of(FUTILITY).looks[0]
    assert first.nominal_alpha == pytest.approx(stats.norm.sf(first.bound))


@pytest.mark.parametrize(
    ("clusters", "effect", "looks"), [(6, 0.53, "2 looks"), (4, 0.7, "at [25%, 50%]")]
)
def test_few_clusters_at_a_look_are_warned_of_with_the_power_of_t_tests(clusters, effect, looks):
    arms = f"arm usual: {clusters} clusters", f"arm new: {clusters} clusters"
    text = changed(ONE_LOOK, *arms, "size: 50", f"effect: {effect}", "analysis:")
    result = result_of(changed(text, f"interim: {looks}, Pocock"))
    usual, new = np.random.default_rng(1).normal(
        0, (0.05 + 0.95 / 50) ** 0.5, (2, clusters, 40_000)
    )
    rejected = [
        stats.ttest_ind(usual[:n], new[:n] + effect).pvalue < look.nominal_alpha
        for look in result.looks
        if (n := round(look.information * clusters)) > 1
    ]
    (warning,) = result.warnings
    said = float(re.search(r"as low as ([\d.]+\d)", warning)[1])
    assert said == pytest.approx(np.any(rejected, axis=0).mean() - 0.01, abs=0.012)
    assert ("the first has none" in warning) == (len(rejected) < len(result.looks))
    assert result_of(changed(text, "interim: 1 look, O'Brien-Fleming")).warnings == []


def test_half_of_every_clusters_people_hold_more_than_half_of_the_information():
    share = (15 / (1 + 14 * 0.05)) / (30 / (1 + 29 * 0.05))
    result = result_of(changed(ONE_LOOK, f"interim: at {share!r}, Pocock"))
    assert result.looks[0].size.people_if_all_recruit == pytest.approx(600)


def test_under_a_t_test_the_drift_is_that_of_a_z_test_with_its_power():
    few = changed(ONE_LOOK, "arm usual: 4 clusters", "arm new: 4 clusters", "effect: 0.6")
    fixed = result_of(changed(few, "analysis:", "interim:"))
    drift = optimize.brentq(
        lambda d: stats.norm.sf(1.959964 - d) + stats.norm.sf(1.959964 + d) - fixed.power, 0, 9
    )
    as_z = result_of(changed(few, f"effect: {drift * fixed.standard_error!r}"))
    assert result_of(changed(few, "analysis:")).power == pytest.approx(as_z.power, abs=1e-6)


def test_a_fall_is_monitored_as_a_rise_is_and_a_margin_as_an_effect():
    power = result_of(FUTILITY).power
    assert result_of(changed(FUTILITY, "effect: -0.25")).power == pytest.approx(power)
    aim = "analysis: df normal, non-inferiority, margin 0.25, lower is better"
    assert result_of(changed(FUTILITY, "effect: 0", aim)).power == pytest.approx(power)


@pytest.mark.parametrize("analysis", ["df normal", "df 4"])
def test_an_overwhelming_effect_stops_at_the_first_look(analysis):
    result = result_of(changed(ONE_LOOK, "effect: 50", f"analysis: {analysis}"))
    assert (result.power, result.looks[0].stopping) == pytest.approx((1, 1))
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("text", "unknown", "key"),
    [
        (changed(ONE_LOOK, "interim: 4 looks, Pocock"), ASKED, "clusters"),
        (LOOKS_IN_A_WEDGE, ("size: ?", "power: 85%"), "size"),
        (LOOKS_IN_A_WEDGE, ("steps: ? x 3 clusters", "power: 95%"), "steps"),
    ],
)
def test_a_count_is_the_least_with_the_looks(text, unknown, key):
    trial = trialspec.parse(changed(text, *unknown))
    solved = trialspec.power(trial, check=False).solved
    at, below = (
        trialspec.power(trial.replace(**{key: solved.value - n}), check=False).power for n in (0, 1)
    )
    assert below == pytest.approx(solved.power_below)
    assert below < solved.target <= at


def test_an_effect_is_solved_with_the_looks():
    result = result_of(changed(ONE_LOOK, "effect: ?", "power: 0.912156391"))
    assert result.solved.value == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("key", "values"), [("size", [5, 40]), ("cac", [0.2, 1]), ("alpha", [0.01, 0.1])]
)
def test_a_sweep_has_each_scenarios_own_information(key, values):
    trial = trialspec.parse(LOOKS_IN_A_WEDGE)
    alone = [trialspec.power(trial.replace(**{key: x}), check=False).power for x in values]
    assert trialspec.sweep(trial, check=False, vary={key: values}).power.tolist() == pytest.approx(
        alone
    )


def test_the_number_of_looks_and_the_futility_bound_can_vary():
    text = changed(FUTILITY, "interim: 1 look, O'Brien-Fleming spending, futility z 0")
    table = trialspec.sweep(trialspec.parse(text), vary={"looks": [1, 3], "futility z": [0, 5]})
    assert table.power[0] == pytest.approx(0.785336928)
    assert table.power[2] < table.power[0]
    assert "no trial would go on" in table.reason[1]


def test_a_secondary_outcome_has_no_looks():
    text = THREE_OUTCOMES.replace("binary,", "binary, secondary,") + "interim: 2 looks, Pocock\n"
    result = result_of(text)
    assert [len(each.looks) for each in (result, *result.outcomes)] == [3, 3, 0, 0]
    assert result.power == result.outcomes[0].power < result.power_without_looks
    assert result.solved.value > 20


def test_the_check_and_a_simulation_are_of_the_fixed_design_and_say_so():
    trial = trialspec.parse(changed(LOOKS_IN_A_WEDGE, "interim: after periods [2, 3], Pocock"))
    result = trialspec.power(trial)
    assert result.check.covers(result.power_without_looks)
    assert not result.check.covers(result.power)
    assert "trials of the fixed design, without the looks" in " ".join(str(result).split())
    found = trialspec.simulate(trial, 200, 1)
    assert found.calculated_power == result.power_without_looks
    assert "for the fixed design, and leaves out the looks" in found.warnings[0]


def test_a_plan_by_simulation_applies_the_looks_to_the_simulated_power():
    text = changed(ONE_LOOK, "interim: 3 looks, Pocock")
    result = trialspec.power(trialspec.parse(text), method="simulation", replicates=400, seed=1)
    same = result_of(changed(text, "interim:", "effect: ?", f"power: {result.simulation.power}"))
    assert result.power == pytest.approx(
        result_of(changed(text, f"effect: {same.solved.value}")).power
    )


def test_looks_can_be_placed_in_real_time():
    lines = "periods: 3 months each", "interim: after months [9, 12], O'Brien-Fleming spending"
    assert result_of(changed(LOOKS_IN_A_WEDGE, *lines)).power == pytest.approx(0.800456909)
    assert "(9 and 12 months from the start)" in summary_of(changed(LOOKS_IN_A_WEDGE, *lines))


def test_unweighted_looks_after_periods_get_a_warning():
    result = result_of(
        changed(
            LOOKS_IN_A_WEDGE, "analysis: working independence", "interim: after period 3, Pocock"
        )
    )
    assert "unweighted-looks" in [each.code for each in result.diagnostics]


@pytest.mark.parametrize(
    ("base", "lines", "cause"),
    [
        (ONE_LOOK, ["interim: 2 looks"], "need a bound"),
        (ONE_LOOK, ["interim: Pocock"], "not placed"),
        (ONE_LOOK, ["interim: at [70%, 30%], Pocock"], "must increase"),
        (ONE_LOOK, ["interim: at [50%, 50%], Pocock"], "must increase"),
        (ONE_LOOK, ["interim: at [50%, 100%], Pocock"], "is not listed"),
        (ONE_LOOK, ["interim: at [50], Pocock"], "write `50%`"),
        (ONE_LOOK, ["interim: at [50%, 50.01%], Pocock"], "adds under 0.1%"),
        (ONE_LOOK, ["interim: 3 looks, at [30%, 70%], Pocock"], "Count only the looks before"),
        (ONE_LOOK, ["interim: 21 looks, Pocock"], "over the limit of 20"),
        (ONE_LOOK, ["interim: ? looks, Pocock"], "`?` cannot stand"),
        (ONE_LOOK, ["interim: 2 looks, Pocock, futility z 2.5"], "no trial would go on"),
        (ONE_LOOK, ["interim: 2 looks, Pocock, binding futility z 0"], "does not bind"),
        (ONE_LOOK, ["interim: 2 looks, Haybittle-Peto", "alpha: 0.001"], "all of alpha"),
        (ONE_LOOK, ["interim: after period 1, Pocock"], "not before the end"),
        (ONE_LOOK, ["interim: after period 1, Pocock"], "place the looks with `at`"),
        (ONE_LOOK, ["arm c: 20 clusters", "effect:", "effect new: 1", "effect c: 1"], "joint test"),
        (ONE_LOOK, ["analysis: equivalence, margin 1"], "two limits"),
        (ONE_LOOK, ["half-width: 0.2"], "no one half-width"),
        (LOOKS_IN_A_WEDGE, ["interim: after periods [1, 3], Pocock"], "before the effect can be estimated"),
        (LOOKS_IN_A_WEDGE, ["analysis: over all exposures"], "before the effect can be estimated"),
        (LOOKS_IN_A_WEDGE, ["interim: after periods [4, 3], Pocock"], "must increase"),
        (LOOKS_IN_A_WEDGE, ["interim: after periods [3, 9], Pocock"], "not before the end"),
        (LOOKS_IN_A_WEDGE, ["interim: after periods [2.5], Pocock"], "a whole period"),
        (LOOKS_IN_A_WEDGE, ["interim: after months [3], Pocock"], "has no length"),
    ],
)  # fmt: skip
def test_refusals(base, lines, cause):
    (error,) = errors_of(changed(base, *lines))
    assert cause in error.message


def test_looks_with_several_primary_outcomes_are_refused():
    (error,) = errors_of(THREE_OUTCOMES + "interim: 2 looks, Pocock\n")
    assert "several outcomes are primary" in error.message


def test_a_count_of_analyses_must_say_whether_it_has_the_final_one():
    (error,) = errors_of(changed(ONE_LOOK, "interim: 3 analyses, Pocock"))
    assert "`3 looks` or `2 looks`" in error.fix
    for typed, looks in (("3 interim analyses", 3), ("1 analysis", 1)):
        assert len(result_of(changed(ONE_LOOK, f"interim: {typed}, Pocock")).looks) == looks + 1


@pytest.mark.parametrize("when", ["after 4 periods", "after 12 months", "after 1 year"])
def test_one_look_can_have_its_number_before_the_time(when):
    text = changed(LOOKS_IN_A_WEDGE, "periods: 3 months each", f"interim: {when}, Pocock")
    assert [look.size.periods for look in result_of(text).looks[:-1]] == [4]


@pytest.mark.parametrize(
    ("typed", "right"),
    [
        ("after [9, 12] months", "after months [9, 12]"),
        ("after months 9 and 12", "after months [9, 12]"),
        ("after 0.75 and 1 years", "after years [0.75, 1]"),
        ("after 3 and 4 periods", "after periods [3, 4]"),
    ],
)
def test_the_fix_for_a_list_of_looks_keeps_its_unit_of_time(typed, right):
    text = changed(LOOKS_IN_A_WEDGE, "periods: 3 months each", f"interim: {typed}, Pocock")
    (error,) = errors_of(text)
    assert right in error.replacement.text
    assert result_of(error.replacement.applied()).trial.interim.periods == (3, 4)
