"""What is read as the manual says, but may well have been meant otherwise, is questioned."""

import pytest
from samples import changed, errors_of, result_of

ARMS = """arm a: 12 clusters
arm b: 12 clusters
size: 30
correlation: icc 0.02
outcome: continuous, sd 21
effect: 6
"""


def codes(lines, base=ARMS):
    return [each.code for each in result_of(changed(base, *lines.split(" | "))).diagnostics]


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("new", "control", ["control-not-first"]),
        ("drug", "Usual care", ["control-not-first"]),
        ("control", "new", []),
        ("new", "comparison group", ["control-not-first"]),
        ("no feedback", "peer comparison", []),
        ("usual", "attention control", []),
    ],
)
def test_a_control_that_is_not_the_first_arm(first, second, expected):
    text = ARMS.replace("arm a", f"arm {first}").replace("arm b", f"arm {second}")
    assert codes("size: 30", text) == expected


@pytest.mark.parametrize(
    ("lines", "is_mixed"),
    [
        ("outcome: continuous, sd 1.5% | effect: 0.5", True),
        ("outcome: continuous, mean 60%, sd 15 | effect: to 65%", True),
        ("outcome: continuous, sd 1.5% | effect: 0.5%", False),
        ("outcome: continuous, sd 1.5% | effect: 0.3 sd", False),
        ("outcome: continuous, mean 8%, sd 1.5% | effect: 0.5 percentage points", False),
    ],
)
def test_an_outcome_that_is_only_partly_in_percent(lines, is_mixed):
    assert codes(lines) == ["mixed-percentages"] * is_mixed


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("mean 8.5, sd 1.5 | effect: -0.5%", ["percent-difference"]),
        ("mean 8.5, sd 0.4 | effect: 0.5% absolute reduction", ["percent-difference"]),
        ("mean 8.5, sd 1.5 | effect: to 8%", ["other-scale"]),
        ("sd 1.5 | effect: 0 | analysis: equivalence, margin 0.4%", ["percent-difference"]),
        ("mean 8.5, sd 1.5 | effect: -0.5", []),
        ("mean 0.6, sd 0.15 | effect: 5%", []),
    ],
)
def test_a_unit_of_percent_does_not_hide_that_a_percentage_is_a_hundredth(lines, expected):
    assert codes(f'outcome: continuous, unit "%", {lines}') == expected


def test_a_percentage_is_in_no_unit():
    (error,) = errors_of(changed(ARMS, "outcome: continuous, mean 50 kg, sd 20%", "effect: 0.3 sd"))
    assert error.code == "conflict"


def test_the_share_who_survive_is_never_silently_the_risk():
    base = changed(ARMS, "effect: hazard ratio 0.7")
    assert codes("outcome: survival, proportion 80%", base) == ["share-with-an-event"]
    assert codes("outcome: survival, local control rate 80%", base) == ["share-with-an-event"]
    assert codes("outcome: survival, relapse rate 80%", base) == []
    meant = result_of(changed(base, "outcome: survival, risk 20%"))
    assert meant.warnings == []
    named = 'outcome "overall survival": survival | outcome: | effect: from 60% to 70%'
    assert codes(named, base) == ["share-with-an-event"]
    for items in ("survival probability 80%", "survival, event-free survival 80%", "survival, 80%"):
        (error,) = errors_of(changed(base, f"outcome: {items}"))
        assert ("risk 20%" in error.fix, error.replacements) == (True, ())


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("size: 30 evaluable patients | attrition: 20%", ["losses-twice"]),
        ("size: 30 patients analysed", []),
        ("size: 5 patients per month", ["one-period-of-time"]),
        ("size: 5 patients per month | periods: 6 months each", []),
    ],
)
def test_words_of_a_size_that_the_calculation_cannot_follow(lines, expected):
    assert codes(lines) == expected


@pytest.mark.parametrize(
    ("lines", "is_mixed"),
    [
        ("outcome: binary | effect: from 0.8 to 0.5%", True),
        ("outcome: binary | effect: from 0.9 to 0.6 per 1000", True),
        ("outcome: binary, risk 0.8% | effect: to 0.5", True),
        ("outcome: count, rate 8 per 100 years | person-time: 2 years | effect: to 6%", True),
        ("outcome: binary, risk 30% | effect: to 0.24", False),
    ],
)
def test_two_values_that_are_on_different_scales(lines, is_mixed):
    assert ("other-scale" in codes(lines)) == is_mixed


def test_a_small_percentage_of_decay_may_be_what_is_lost():
    over_time = "periods: 1 baseline | sampling: cross-sectional | decay:"
    assert (codes(f"{over_time} 10%"), codes(f"{over_time} 90%")) == (["decay-that-is-kept"], [])


@pytest.mark.parametrize(
    ("lines", "is_questioned"),
    [
        ("outcome: binary, cure rate 60% | effect: efficacy 80%", True),
        ('outcome: | outcome "treatment success": binary, risk 60% | effect: 80% efficacy', True),
        ("outcome: binary, cure rate 60% | effect: 80% relative reduction", False),
        ("outcome: binary, attack rate 60% | effect: efficacy 80%", False),
    ],
)
def test_an_efficacy_beside_a_good_event_may_be_its_share(lines, is_questioned):
    assert codes(lines) == ["efficacy-of-a-cure"] * is_questioned
