"""`lower is better` and `higher is better` say which way an effect is sought."""

import pytest
from samples import changed, errors_of, result_of
from scipy.stats import norm

import trialspec

PEOPLE = """arm usual: 50 people
arm new: 50 people
outcome: continuous, mean 10, sd 1
effect: ?
analysis: df normal, one-sided
target: power 0.8
"""
# The textbook's detectable difference of two means.
DETECTABLE = (norm.ppf(0.95) + norm.ppf(0.8)) * (2 / 50) ** 0.5
RISKS = changed(PEOPLE, "outcome: binary, risk 0.5", "effect: risk ratio ?", "analysis:")


@pytest.mark.parametrize(
    ("lines", "value"),
    [
        (["effect: ?, lower is better"], -DETECTABLE),
        (["effect: higher is better, ?"], DETECTABLE),
        (["effect: to ?, lower is better"], 10 - DETECTABLE),
        (["effect:", "difference: ?, lower is better"], -DETECTABLE),
        (["analysis: df normal, one-sided, lower is better"], -DETECTABLE),
    ],
)
def test_the_effect_is_sought_that_way(lines, value):
    assert result_of(changed(PEOPLE, *lines)).solved.value == pytest.approx(value)


def test_only_that_direction_is_reported():
    both = result_of(RISKS).solved
    text = changed(RISKS, "effect: risk ratio ?, lower is better")
    result = result_of(text)
    assert (result.solved.value, result.solved.opposite) == (pytest.approx(both.opposite), None)
    assert "the smallest decrease that gives" in " ".join(str(result).split())
    table = trialspec.sweep(trialspec.parse(changed(text, "vary risk: [0.4, 0.5]")))
    assert pytest.approx(both.opposite) in table.iloc[1].tolist()


def test_the_other_direction_does_not_stand_in():
    text = changed(RISKS, "outcome: binary, risk 0.9", "effect: risk ratio ?, higher is better")
    assert "No possible increase reaches" in errors_of(text)[0].cause


@pytest.mark.parametrize("better", ["higher is better", "lower is better"])
def test_beside_a_margin_it_is_the_margins_direction(better):
    aim = "analysis: non-inferiority, margin 0.5"
    here = result_of(changed(PEOPLE, f"effect: 0.1, {better}", aim))
    assert here.power == result_of(changed(PEOPLE, "effect: 0.1", f"{aim}, {better}")).power


@pytest.mark.parametrize("effect", ["-0.5", "to 9.5", "-0.5 sd"])
def test_a_stated_effect_must_agree(effect):
    power = result_of(changed(PEOPLE, "effect: -0.5")).power
    (error,) = errors_of(changed(PEOPLE, f"effect: {effect}, higher is better"))
    assert "is a decrease" in error.cause
    assert result_of(error.replacement.applied()).power == pytest.approx(power)


def test_two_directions_are_refused():
    (error,) = errors_of(
        changed(PEOPLE, "effect: ?, lower is better", "analysis: higher is better")
    )
    assert error.code == "conflict"
