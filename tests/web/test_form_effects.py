"""The form's outcome, effect and aim: a change of mind leaves the trial that the user meant."""

import itertools

import pytest
from filling import Form
from samples import changed, result_of

from trialspec.web.form import examples


@pytest.mark.parametrize(("first", "second"), [*itertools.permutations(examples.OUTCOME, 2)])
def test_each_kind_of_outcome_keeps_its_own_numbers(first, second):
    form = Form().set("kind", first)
    (effect,) = (key for key in form.controls if key.startswith("effect|"))
    before = form.set(effect, "0.31").text
    form.set("kind", second)
    if {first, second} != {"binary", "survival"}:
        assert 0.5 < form.power < 0.97
        assert "0.31`" in form.notice
    assert form.set("kind", first).text == before


def test_a_risk_holds_for_a_time_to_an_event_too():
    form = Form().set("kind", "binary", "outcome||risk", "12%", "kind", "survival")
    assert "outcome: survival, risk 12%" in form.text
    assert "outcome: survival, risk 30%\neffect: to 20%\n" in a_fall().set("kind", "survival").text


def test_a_number_is_never_read_in_another_measure():
    form = Form().set("kind", "binary", "effect||to", "30%", "aim", "non-inferiority")
    form.set("analysis||margin", "8%", "aim", "superiority", "measure", "odds ratio")
    assert "%" not in form.set("aim", "non-inferiority").text.partition("effect")[2]
    assert all(number in form.set("measure", "to").text for number in ("to 30%", "8%"))


def a_fall():
    return Form().set("kind", "binary", "outcome||risk", "30%", "effect||to", "20%")


@pytest.mark.parametrize(
    ("measure", "written"),
    [
        ("odds ratio", f"odds ratio {(20 / 80) / (30 / 70):.4f}"),
        ("risk ratio", "risk ratio 0.6667"),
        ("difference", "risk difference -10%"),
        ("reduction", "33.33% relative reduction"),
    ],
)
def test_another_measure_has_the_same_effect(measure, written):
    form = a_fall().set("measure", "risk ratio", "measure", "to", "measure", measure)
    assert f"effect: {written}\n" in form.text
    assert (f"effect||{measure}" in form.examples, form.notice) == (False, "")
    form.set("aim", "non-inferiority", "aim", "superiority")
    assert form.set("measure", "to").text == a_fall().text
    assert "odds ratio 2.333\n" in form.set("effect||to", "50%", "measure", "odds ratio").text


@pytest.mark.parametrize("kind", examples.OUTCOME)
def test_every_measure_of_every_arm_keeps_the_arms_apart_as_they_were(kind):
    form = Form().set("kind", kind, "shape|Arms", "3")
    first, second = (key for key in form.controls if key.startswith("effect|i"))
    values = {"continuous": ("-2.5", "-3"), "binary": ("31%", "22%")}.get(kind, ("0.7", "0.55"))
    form.set(first, values[0], second, values[1])

    def changes():
        (means,) = result_of(form.text).model.means.by_condition
        return means[1:] - means[0]

    before = changes()
    for option in (each for each in form.controls["measure"].options[::-1] if each.is_allowed):
        form.set("measure", option.value)
        assert changes() == pytest.approx(before, rel=2e-3), form.text


def test_the_effect_that_was_typed_last_is_the_one_that_holds():
    form = a_fall().set("measure", "odds ratio", "effect||odds ratio", "0.5", "measure", "to")
    assert f"effect: to {100 * 0.15 / (0.15 + 0.7):.2f}%\n" in form.text


def test_a_rise_is_a_relative_increase_and_no_reduction():
    form = a_fall().set("effect||to", "36%")
    refused = [each.value for each in form.controls["measure"].options if not each.is_allowed]
    assert refused == ["reduction"]
    assert "effect: 20% relative increase\n" in form.set("measure", "increase").text


@pytest.mark.parametrize(
    ("measure", "margin"),
    [
        ("to", "risk difference 10%"),
        ("risk ratio", f"risk ratio {70 / 80}"),
        ("reduction", f"risk ratio {70 / 80}"),
        ("odds ratio", f"odds ratio {(70 / 30) / (80 / 20):.4f}"),
    ],
)
def test_a_margin_is_converted_with_the_effect(measure, margin):
    lines = "outcome: binary, risk 80%", "effect: risk difference 0%"
    text = changed(
        examples.FIRST, *lines, "analysis: non-inferiority, margin 10%, higher is better"
    )
    form = Form(text).set("measure", measure)
    assert f"margin {margin}" in form.text
    assert form.set("measure", "difference").power == Form(text).power


def test_a_ratio_margin_keeps_its_side_as_a_difference():
    lines = "outcome: count, rate 2", "effect: rate ratio 0.9"
    text = changed(examples.FIRST, *lines, "analysis: non-inferiority, margin 1.25")
    form = Form(text).set("measure", "difference")
    assert all(part in form.text for part in ("rate difference 0.5", "lower is better", "-0.2"))


def test_a_continuous_margin_has_one_power_in_every_measure():
    form = Form().set("outcome||sd", "14", "aim", "non-inferiority", "analysis||margin", "3")
    before = form.set("effect||difference", "0").power
    for option in form.controls["measure"].options[::-1]:
        assert form.set("measure", option.value).power == pytest.approx(before, abs=1e-3)


@pytest.mark.parametrize("levels", [("0.05",), ("0.025",), ("0.05", "0.025"), ("0.025", "5%")])
def test_either_usual_level_gives_the_usual_test_of_non_inferiority(levels):
    form = Form().set("aim", "non-inferiority")
    for level in levels:
        form.set("analysis||alpha", level)
    assert result_of(form.text).alpha == 0.025


def test_a_small_difference_from_a_large_mean_is_not_rounded_away():
    form = Form().set("outcome||mean", "12000", "effect||difference", "2.5", "measure", "to")
    assert "effect: to 12002.5\n" in form.text


@pytest.mark.parametrize("asking", [("question", "effect"), ("effect||to", "?")])
def test_an_effect_is_sought_in_the_direction_that_it_had(asking):
    form = a_fall().set(*asking, "design", "stepped-wedge", "design", "parallel")
    assert result_of(form.text).solved.value < 0.3
    assert form.set("question", "power").text == a_fall().text
    form.set(*asking, "effect||to", "40%", *asking)
    assert result_of(form.text).solved.value > 0.3


def test_non_inferiority_takes_a_stated_fall_to_be_the_better_way():
    form = a_fall().set("aim", "non-inferiority")
    assert form.controls["analysis||better choice"].value == "lower is better"
    assert form.set("aim", "superiority").text == a_fall().text


@pytest.mark.parametrize("risk", ["5%", "60%", "85%", "99%"])
def test_our_margin_is_possible_at_any_risk(risk):
    form = Form().set("kind", "binary", "outcome||risk", risk, "measure", "risk ratio")
    form.set("effect||risk ratio", "0.99", "aim", "non-inferiority")
    assert 0.025 < form.power <= 1


@pytest.mark.parametrize("level", ["0.05", "0.025"])
def test_the_side_that_we_add_for_non_inferiority_goes_with_it(level):
    form = Form().set("aim", "non-inferiority", "analysis||alpha", level)
    assert result_of(form.text).one_sided
    assert not result_of(form.set("aim", "superiority").text).one_sided


def test_a_level_can_be_typed_while_non_inferiority_waits_for_two_arms():
    form = Form().set("aim", "non-inferiority", "shape|Arms", "3", "analysis||alpha", "0.05")
    assert "analysis: alpha 0.05\n" in form.text
    assert result_of(form.set("shape|Arms", "2").text).alpha == 0.025


@pytest.mark.parametrize(("typed", "each_side"), [("5%", 0.025), ("0.025", 0.025), ("0.1", 0.05)])
def test_a_two_sided_level_is_not_doubled_by_non_inferiority(typed, each_side):
    form = Form().set("analysis||alpha", typed, "aim", "non-inferiority")
    assert result_of(form.text).alpha == each_side
    assert "analysis||sides choice" in form.examples


@pytest.mark.parametrize("question", ["power", "clusters"])
@pytest.mark.parametrize("risk", ["28%", "30%", "32%"])
@pytest.mark.parametrize(
    "detour",
    [
        ("shape|Arms", "3", "shape|Arms", "2"),
        ("shape|Arms", "3", "shape|Arms", "4", "shape|Arms", "2"),
        ("aim", "superiority", "aim", "non-inferiority"),
        ("aim", "equivalence", "aim", "superiority", "aim", "non-inferiority"),
    ],
)
def test_the_better_way_comes_back_with_non_inferiority(detour, risk, question):
    form = a_fall().set("aim", "non-inferiority", "effect||to", risk, "analysis||margin", "12%")
    before = form.set("question", question).power
    assert "lower is better" in form.set(*detour).text
    assert form.power == before
    assert "analysis||better choice" in form.examples


def test_an_effect_that_was_turned_round_meanwhile_gives_the_better_way():
    form = a_fall().set("aim", "non-inferiority", "aim", "superiority", "effect||to", "40%")
    assert "higher is better" in form.set("aim", "non-inferiority").text


@pytest.mark.parametrize(("risk", "better"), [("20%", "lower"), ("40%", "higher")])
def test_each_arms_own_risk_gives_the_better_way(risk, better):
    arms = f"arm control: 12 clusters, risk 30%\narm new: 12 clusters, risk {risk}\n"
    form = Form(arms + "size: 20\noutcome: binary\nicc: 0.05\n").set("aim", "non-inferiority")
    assert f"{better} is better" in form.text


def test_our_margin_does_not_replace_one_that_comes_back():
    form = a_fall().set("aim", "non-inferiority", "analysis||margin", "5%", "aim", "superiority")
    form.set("measure", "odds ratio", "aim", "non-inferiority", "measure", "to")
    assert "margin risk difference 5%" in form.text
    form.set("analysis||margin", "35%", "aim", "equivalence", "outcome||risk", "90%")
    assert "margin risk difference 35%" in form.set("measure", "odds ratio", "measure", "to").text
