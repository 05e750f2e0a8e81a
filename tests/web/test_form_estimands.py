"""The form reaches the reference trials of one visit, exposure times, slopes and take-up."""

import pytest
from filling import Form
from samples import CASES, changed, result_of

FOLDER = CASES / "language" / "estimands"


def without(name, *lines):
    return Form(changed((FOLDER / f"{name}.trial").read_text(), *lines))


def test_the_last_visit():
    form = without("last-visit", "analysis: df normal").set("estimand", "at last follow-up")
    assert form.power == pytest.approx(0.8104099)
    form.set("estimand", "at follow-up", "estimand|0", "2")
    assert "at follow-up 2" in form.text
    assert form.set("estimand", "").power == pytest.approx(0.957, abs=5e-4)


def test_a_wedge_has_exposure_times_and_no_follow_ups():
    form = without("exposure-window", "analysis: df normal")
    assert not [each for each in form.controls["estimand"].options if "follow-up" in each.value]
    form.set("estimand", "exposure range", "estimand|1", "3")
    assert "over exposures 1 to 3" in form.text
    assert form.set("estimand|1", "2").power == pytest.approx(0.743381228)


def test_an_effect_that_builds_and_back():
    form = without("building-effect", "effect: 0.25")
    before = form.text
    form.set("course", "by exposure")
    assert "[0.25, 0.25, 0.25, 0.25] by exposure" in form.text
    form.set("effect||difference", "[0.15, 0.3, 0.3, 0.3]")
    assert form.power == pytest.approx(0.362098031)
    assert form.set("course", "constant").text == before


def test_slopes():
    form = without("slopes", "effect: 0.5", "components: cluster 0.04, person 0.49, residual 0.36")
    form.set("course", "slope", "effect||slope", "0.1", "components||cluster slope", "0.0016")
    form.set("components||person slope", "0.0225", "components||person slope correlation", "-0.3")
    assert form.set("components||cluster-period", "").power == pytest.approx(0.813553225)


@pytest.mark.parametrize("course", ["slope", "by exposure"])
def test_a_ratio_stays_a_ratio_and_a_question_stays_asked(course):
    lines = (
        "outcome: binary, risk 0.3",
        "effect: odds ratio 0.5",
        "steps: 4 x ? clusters",
        "power: 0.8",
    )
    form = without("exposure-window", *lines, "analysis:").set("course", course)
    result = result_of(form.text)
    assert (result.link, result.solved.quantity) == ("logit", "clusters")
    assert result.effect < 0


def test_take_up():
    form = without("take-up", "take-up:", "contamination:")
    form.set("take-up||take-up", "75%", "contamination||contamination", "20%")
    assert form.power == pytest.approx(0.530224478)
