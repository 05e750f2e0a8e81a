"""The form reaches the reference trials of several outcomes, interim looks and a half-width."""

import pytest
from filling import ICC, SIZE, Form
from samples import changed, result_of
from studies import (
    CO_PRIMARY,
    LOOKS_IN_A_WEDGE,
    MIXED_WEDGE,
    ONE_LOOK,
    THREE_OUTCOMES,
    WIDTH,
    WIDTH_OF_RISKS,
)

from trialspec.web import jobs
from trialspec.web.form.controls import UnreadableError

LOOKS, AT, BOUND = "interim||looks", "interim||information share", "interim||boundary choice"
SD, EFFECT, NAME = "outcome||sd", "effect||difference", "name|Name of the outcome"


def test_looks_come_with_a_bound_that_is_marked_as_our_example():
    form = Form(changed(ONE_LOOK, "interim:"))
    before = form.text
    assert BOUND not in form.controls
    assert "interim||after periods" not in form.controls
    assert BOUND in form.set(LOOKS, "2").examples
    assert form.set(BOUND, "O'Brien-Fleming").power == pytest.approx(0.908826182)
    form.set(AT, "[50%]", BOUND, "O'Brien-Fleming spending")
    assert form.power == pytest.approx(0.912156391)
    assert form.set("interim||futility z", "1").power < 0.9
    assert form.set(AT, "").text == before


def test_looks_after_periods():
    form = Form(changed(LOOKS_IN_A_WEDGE, "interim:")).set("interim||after periods", "[3, 4]")
    assert form.set(BOUND, "O'Brien-Fleming spending").power == pytest.approx(0.800456909)


def test_a_half_width_replaces_our_example_of_a_power():
    form = Form(changed(WIDTH.replace("?", "9"), "target:", "effect: 0.1"))
    form.set("question", "clusters", "target||half-width", "0.25")
    assert result_of(form.text).solved.value == 12
    ratio = Form(changed(WIDTH_OF_RISKS, "target: power 0.8", "effect: odds ratio 0.6"))
    assert "half-width 1.3" in ratio.set("target||half-width", "1.3").text


def test_a_second_outcome_is_a_copy_that_is_then_changed():
    layout = "arm usual: 12 clusters\narm new: 12 clusters\n"
    form = Form(
        f"icc: 0.05\n{layout}effect: 0.7\noutcome: continuous, sd 2\nsize: 30\nanalysis: df normal\n"
    )
    form.set("add outcome", "")
    assert {SD, EFFECT, ICC} == form.examples
    form.set(NAME, "function", SD, "10", EFFECT, "4.5", "rule", "co-primary")
    assert form.set("shown", "1").examples == set()
    assert form.set("shown", "2").examples == {ICC}
    form.set(ICC, "0.1", "correlation||between outcomes", "0.5")
    assert form.power == pytest.approx(0.76756954)
    assert form.set("role", "secondary").power == pytest.approx(0.850838768)
    assert form.set("role", "").power == pytest.approx(0.76756954)
    assert form.set("remove outcome", "").power == pytest.approx(0.850838768)
    assert "shown" not in form.controls


def test_an_edit_is_of_the_shown_outcome_unless_its_line_is_shared():
    form = Form(MIXED_WEDGE)
    assert form.controls["attrition||attrition"].value == "40%"
    form.set(
        "attrition||attrition",
        "30%",
        "shown",
        "2",
        ICC,
        "0.04",
        "correlation||cac",
        "0.7",
        SIZE,
        "9",
    )
    edits = {
        "40%": "30%",
        "icc: 0.03": "icc: 0.04",
        "cac 0.8": "cac 0.7",
        "12 patients": "9 patients",
    }
    expected = MIXED_WEDGE
    for old, new in edits.items():
        expected = expected.replace(old, new)
    assert form.text == expected
    alphas = [each.alpha for each in result_of(form.set("analysis||alpha", "1%").text).outcomes]
    assert alphas == [0.05, 0.01, 0.05]


def test_the_last_outcome_keeps_what_it_had_of_the_shared_lines():
    form = Form(MIXED_WEDGE).set(
        "shown", "3", "remove outcome", "", "shown", "2", "remove outcome", ""
    )
    assert form.power == result_of(MIXED_WEDGE).outcomes[0].power


def test_two_outcomes_cannot_have_one_name():
    with pytest.raises(UnreadableError, match="of its own"):
        Form(CO_PRIMARY).set(NAME, "Function")


@pytest.mark.parametrize("text", [CO_PRIMARY, THREE_OUTCOMES, MIXED_WEDGE])
def test_every_choice_of_the_form_leaves_the_other_outcomes_in_place(text):
    names = [each.name for each in result_of(text).outcomes]
    for key in ("kind", "aim", "question", "role", "rule"):
        for option in (each for each in Form(text).controls[key].options if each.is_allowed):
            draft = Form(text).set(key, option.value).draft
            assert [each.label[0].text for each in draft.openings] == names
            assert draft.trial, (key, option.value, draft.diagnostics)


@pytest.mark.parametrize(
    ("text", "headline", "planned", "label"),
    [
        (CO_PRIMARY, "Power 76.8%", 0.76756954, "Intracluster correlation (ICC), function"),
        (ONE_LOOK, "Power 91.2%", 0.912156391, "Intracluster correlation (ICC)"),
        (WIDTH.replace("?", "12"), "Half-width 0.242", 0.241951858, "Target half-width"),
    ],
)
def test_the_answer_and_the_chart(text, headline, planned, label, tmp_path):
    request = {"text": text, "folder": str(tmp_path), "value": "", "key": ""}
    assert jobs.answers(request, None)["power"] == headline
    chart = jobs.chart(request, None)
    (line,) = (each for each in chart["series"] if each["is_planned"])
    assert line["y"][chart["x"].index(chart["planned"][0])] == pytest.approx(planned)
    assert chart["planned"][1] == pytest.approx(planned)
    assert chart["is_a_share"] == headline.startswith("Power")
    assert label in dict(chart["options"][1]).values()
