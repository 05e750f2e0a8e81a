"""Several outcomes: the reference cases of all decisions, and then rules, `?`, sweeps and simulation."""

import csv
import math

import pytest
from samples import changed, errors_of, result_of
from studies import CO_PRIMARY, DECISIONS, EITHER, MIXED_WEDGE, THREE_OUTCOMES

import trialspec
from trialspec.planning.parts import outcome_named

with (DECISIONS / "expected.csv").open() as stream:
    EXPECTED = list(csv.DictReader(stream))
ASKED = CO_PRIMARY.replace("12 clusters", "? clusters") + "power: 85%\n"


@pytest.mark.parametrize(
    "backend", ["numpy", *(pytest.param(n, marks=pytest.mark.r) for n in ("lme4", "glmmtmb"))]
)
@pytest.mark.parametrize("name", sorted({row["file"] for row in EXPECTED}))
def test_the_reference_cases(name, backend):
    result = result_of((DECISIONS / name).read_text(), backend).to_dict()
    for row in (each for each in EXPECTED if each["file"] == name):
        found = result
        for part in row["field"].split("."):
            if isinstance(found, list) and not part.isdigit():
                (found,) = (each for each in found if each["name"] == part)
            else:
                found = found[int(part) - 1 if part.isdigit() else part]
        assert found == pytest.approx(float(row["value"]), abs=1e-6)


def test_without_a_correlation_the_powers_multiply_and_the_words_say_so():
    text = changed(MIXED_WEDGE.replace("between outcomes 0.4, ", ""))
    result = result_of(text)
    assert result.power == pytest.approx(math.prod(each.power for each in result.outcomes))
    assert "uncorrelated, as no correlation is stated" in trialspec.paragraph(
        trialspec.parse(text), check=False
    )
    either = result_of(text.replace("co-primary", "any primary"))
    assert 1 - either.power == pytest.approx(math.prod(1 - each.power for each in either.outcomes))
    assert [each.alpha for each in either.outcomes] == pytest.approx([0.05 / 3] * 3)


def test_an_outcome_and_its_copy_are_one_outcome():
    own = "continuous, sd 2\neffect: 0.7\n"
    text = (
        CO_PRIMARY.partition("outcome ")[0].replace("0.5", "1, icc 0.05")
        + f"outcome a: {own}outcome b: {own}"
    )
    assert result_of(text).power == pytest.approx(0.850838768, abs=1e-6)


@pytest.mark.parametrize(
    "analysis",
    ["one-sided", "non-inferiority, margin 1, higher is better", "equivalence, margin 9"],
)
def test_any_test_keeps_its_own_power_in_a_joint_chance(analysis):
    text = (
        CO_PRIMARY.replace("outcomes 0.5", "outcomes 0").replace(", df normal", "")
        + f"analysis: {analysis}\n"
    )
    result = result_of(text)
    assert result.power == pytest.approx(result.outcomes[0].power * result.outcomes[1].power)


def test_effects_in_opposite_directions_are_warned_of():
    falling = result_of(CO_PRIMARY.replace("0.7", "-0.7"))
    assert falling.power == pytest.approx(
        result_of(CO_PRIMARY.replace("outcomes 0.5", "outcomes -0.5")).power
    )
    assert "opposite-effects" in [each.code for each in falling.diagnostics]
    assert "opposite-effects" not in [each.code for each in result_of(CO_PRIMARY).diagnostics]


def test_a_secondary_outcome_keeps_all_of_alpha_and_decides_nothing():
    result = result_of(EITHER + "outcome third: continuous, sd 1, secondary\neffect: 0\nicc: 0.1\n")
    assert result.power == pytest.approx(0.834516558)
    assert [(each.alpha, each.primary) for each in result.outcomes][1:] == [
        (0.025, True),
        (0.05, False),
    ]


@pytest.mark.parametrize("rule", ["co-primary", "any primary", "two-sided"])
def test_a_count_is_the_least_by_the_rule(rule):
    trial = trialspec.parse(ASKED.replace("co-primary", rule))
    solved = trialspec.power(trial, check=False).solved
    at, below = (
        trialspec.power(trial.replace(clusters=solved.value - n), check=False).power for n in (0, 1)
    )
    assert below == pytest.approx(solved.power_below)
    assert below < 0.85 <= at


def test_one_outcomes_effect_is_solved_for_the_joint_chance():
    result = result_of(CO_PRIMARY.replace("effect: 4.5", "effect: ?") + "power: 0.76756954\n")
    assert result.solved.value == pytest.approx(4.5)
    assert 'of 4.5 for "function"' in " ".join(str(result).split())


def test_each_outcome_can_have_its_own_half_width():
    text = THREE_OUTCOMES.replace("icc: 0.02", "icc: 0.02\nhalf-width: 4%")
    result = result_of(text)
    assert result.solved.value > 20
    assert (
        result.outcomes[1].half_width
        <= 0.04
        < result_of(text.replace("?", str(result.solved.value - 1))).outcomes[1].half_width
    )


def test_with_three_arms_each_outcomes_targeted_test_counts():
    text = CO_PRIMARY.replace(
        "size", 'arm more: 6 clusters\ntarget: for "new"\neffect more: 0.1\nsize'
    )
    result = result_of(text.replace("effect: ", "effect new: "))
    assert result.power == pytest.approx(0.76756954)


def test_sizes_in_random_order_give_the_mean_joint_chance():
    lines = "arm usual: 2 clusters", "arm new: 2 clusters"
    shared, _, own = CO_PRIMARY.partition("\noutcome")
    orders = "[5, 10, 60, 90]", "[5, 60, 10, 90]", "[5, 90, 10, 60]"
    powers = [
        result_of(changed(shared, *lines, f"size: {each}") + "outcome" + own).power
        for each in orders
    ]
    mean = result_of(
        changed(shared, *lines, f"size: {orders[0]}, in random order") + "outcome" + own
    ).power
    assert mean == pytest.approx(sum(powers) / 3, rel=0.02)
    assert min(powers) < mean < max(powers)


def test_vary_is_for_all_before_the_first_outcome_and_for_one_after_it():
    everywhere = trialspec.sweep(trialspec.parse("vary icc: [0.2]\n" + CO_PRIMARY))
    last = trialspec.sweep(trialspec.parse(CO_PRIMARY + "vary icc: [0.2]\n"))
    assert everywhere.power[0] == pytest.approx(
        result_of(CO_PRIMARY.replace("0.05", "0.2").replace("icc: 0.1", "icc: 0.2")).power
    )
    assert last.power[0] == pytest.approx(
        result_of(CO_PRIMARY.replace("icc: 0.1", "icc: 0.2")).power
    )
    assert last["power: pain"][0] == pytest.approx(0.850838768)
    assert "icc of function" in last


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("size", [4, 12]),
        ("between outcomes", [-0.3, 0.9]),
        ("decay of pain", [0.5, 1]),
        ("recovery risk", [0.2, 0.5]),
        ("cac", [0.5, 1]),
    ],
)
def test_a_sweep_is_its_scenarios(key, values):
    trial = trialspec.parse(MIXED_WEDGE)
    alone = [trialspec.power(trial.replace(**{key: x}), check=False).power for x in values]
    assert trialspec.sweep(trial, check=False, vary={key: values}).power.tolist() == pytest.approx(
        alone
    )
    assert alone[0] != pytest.approx(alone[1])


def test_a_sweep_gives_the_reason_of_an_impossible_scenario():
    table = trialspec.sweep(
        trialspec.parse(MIXED_WEDGE), check=False, vary={"between outcomes": [-0.6, 0]}
    )
    assert "cannot be -0.6" in table.reason[0]
    assert table.power.isna().tolist() == [True, False]


def test_each_outcome_is_simulated_and_checked_by_itself():
    text = THREE_OUTCOMES.replace("?", "6")
    found = trialspec.simulate(trialspec.parse(text), 200, 7)
    shared, *own = text.split("\n\n")
    for each, lines in zip(found.outcomes, own, strict=True):
        alone = trialspec.parse(f"{shared}\n{lines.replace(', secondary', '')}")
        assert each.power == trialspec.simulate(alone, 200, 7).power
    checks = [each.check for each in trialspec.power(trialspec.parse(text)).outcomes]
    assert checks[2] == trialspec.power(alone).check
    assert len({each.power for each in checks}) == 3
    grid = trialspec.simulate_grid(trialspec.parse(text), 200, 7, vary={"size": [40, 10]})
    assert grid.outcome.tolist() == ["pain", "falls", "mood"] * 2
    assert grid.power[:3].tolist() == [each.power for each in found.outcomes]


def test_a_plan_by_simulation_joins_the_simulated_powers():
    trial = trialspec.parse(ASKED.replace("outcomes 0.5", "outcomes 0"))
    result = trialspec.power(trial, method="simulation", replicates=500, seed=1)
    assert result.power == pytest.approx(
        math.prod(each.simulation.power for each in result.outcomes)
    )
    assert result.solved.power_below < 0.85 <= result.power


def test_what_takes_one_model_says_whose_it_is():
    trial = trialspec.parse(THREE_OUTCOMES)
    with pytest.warns(trialspec.TrialWarning, match='"pain" by itself'):
        assert trialspec.dataset(trial).shape[0] == 1600
    assert '"pain" by itself' in trialspec.design_effects(trial).warnings[-1]
    falls = trialspec.power(trial, check=False).outcomes[1].trial
    assert trialspec.design_effects(falls).design_effects[0].value == pytest.approx(1 + 39 * 0.02)


@pytest.mark.parametrize(
    ("figure", "words"), [("76.8%", "whole trial"), ("85.1%", "our own calculation")]
)
def test_compare_takes_the_deciding_outcome_and_knows_the_whole_trials_figure(figure, words):
    found = trialspec.compare(trialspec.parse(CO_PRIMARY + f"reported: power {figure}\n"))
    assert found.reported.by[0].description.endswith(words)
    assert "The whole trial has power 0.7676" in found.warnings[0]


TWO_RISKS = "outcome a: binary, risk 5%\neffect: to 4%\nicc: 0.01\n"
TWO_RISKS += "outcome b: binary, risk 50%\neffect: to 40%\nicc: 0.01\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CO_PRIMARY.replace("outcomes 0.5", "outcomes 1.2"), "from -1 to 1"),
        (MIXED_WEDGE.replace("outcomes 0.4", "outcomes -0.51"), "is -0.5."),
        (CO_PRIMARY.partition("outcome ")[0] + TWO_RISKS, "no further than 0.229"),
        (ASKED.replace("effect: 4.5", "effect: 0"), "the effect is 0"),
        (THREE_OUTCOMES.replace("to 20%", "to 30%"), 'power 0.8 for "falls"'),
        (CO_PRIMARY.replace("effect: 4.5", "effect: ?") + "power: 90%\n", '"pain" has only 0.851'),
        (EITHER.replace("effect: 4.5", "effect: ?") + "power: 50%\n", "other outcomes reach"),
    ],
)
def test_refusals(text, cause):
    (error,) = errors_of(text)
    assert cause in error.message


def test_a_sweep_says_whose_effect_moves_with_its_risk():
    trial = trialspec.parse("vary risk of falls: [30%, 35%]\n" + THREE_OUTCOMES)
    with pytest.warns(trialspec.TrialWarning, match='For "falls": .*risk under the intervention'):
        trialspec.sweep(trial)


@pytest.mark.parametrize(
    ("second", "correlation", "is_warned"),
    [
        (-0.3, 0.4, True),
        (-0.3, -0.4, True),
        (-0.3, 0, False),
        (0.3, 0.4, False),
        (0.3, -0.4, False),
    ],
)
def test_no_sign_suits_three_outcomes_that_go_both_ways(second, correlation, is_warned):
    text = "arm usual: 15 clusters\narm new: 15 clusters\nsize: 30\nanalysis: co-primary\n"
    text += f"correlation: icc 0.05, between outcomes {correlation}\n"
    for name, effect in zip("abc", (0.3, second, 0.3), strict=True):
        text += f'outcome "{name}": continuous, sd 1\neffect: {effect}\n'
    assert any("reverse the scale" in each for each in result_of(text).warnings) == is_warned


TWO_SCALES = """\
arm usual: 20 clinics
arm new: 20 clinics
size: 30
outcome "pressure": continuous, sd 16
effect: 5
icc: 0.05
outcome "mood": continuous, sd 10, secondary
effect: 5
icc: 0.08
"""


@pytest.mark.parametrize(
    ("key", "is_warned"),
    [("sd", True), ("sd of mood", False), ("effect", False), ("icc", False)],
)
def test_a_vary_that_overwrites_different_amounts_gets_a_warning(key, is_warned, recwarn):
    trialspec.sweep(trialspec.parse(TWO_SCALES), check=False, vary={key: [0.1, 0.2]})
    said = " ".join(str(each.message) for each in recwarn)
    assert ('the different ones of "pressure" and "mood"' in said) == is_warned


def test_an_outcome_by_itself_keeps_the_vary_that_moves_it():
    asked = TWO_SCALES.replace("20 clinics", "? clinics")
    trial = trialspec.parse(f"power: 80%\nvary power: [0.8, 0.9]\n{asked}vary icc: [0.01, 0.2]\n")
    planned = TWO_SCALES.replace("20", str(result_of(f"power: 80%\n{asked}").solved.value))
    alone = [result_of(planned.replace("0.08", x)).outcomes[1].power for x in ("0.01", "0.2")]
    table = trialspec.sweep(outcome_named(trial, "mood"), check=False)
    assert table.power.tolist() == pytest.approx(alone)
    assert outcome_named(trial, "pressure").axes == ()
