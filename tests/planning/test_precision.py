"""Half-widths, and trials that are sized by one."""

import math

import pytest
from samples import FALLS, changed, errors_of, result_of
from scipy import stats
from studies import WIDTH, WIDTH_OF_RISKS

import trialspec

TWELVE = changed(WIDTH, "arm usual: 12 clusters", "arm new: 12 clusters")


def by_hand(clusters, size=30, alpha=0.05, df=None):
    variance = 2 * (1 + (size - 1) * 0.05) / (clusters * size)
    return stats.t.isf(alpha / 2, df or 2 * clusters - 2) * variance**0.5


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("analysis: alpha 20%", by_hand(12, alpha=0.2)),
        ("analysis: one-sided, alpha 2.5%", by_hand(12)),
        ("analysis: df 5", by_hand(12, df=5)),
    ],
)
def test_it_follows_alpha_and_the_degrees_of_freedom(line, expected):
    assert result_of(changed(TWELVE, line)).half_width == pytest.approx(expected)


def test_every_result_has_one_and_kenward_and_roger_adjust_it():
    text = changed(FALLS, "size: [2, 9, 3, 8, 4, 12]", "analysis: df kenward-roger")
    result = result_of(text)
    adjusted = result.effect / result.ncp**0.5
    assert adjusted > 1.001 * result.standard_error
    assert result.half_width == pytest.approx(stats.t.isf(0.025, result.ddf) * adjusted)


def test_for_a_ratio_it_is_a_factor():
    result = result_of(changed(WIDTH_OF_RISKS, "effect: risk ratio 0.5", "target: half-width 1.4"))
    variance = 1.58 / 30 * (0.7 / 0.3 + 0.85 / 0.15)
    clusters = math.ceil(variance * (1.959964 / math.log(1.4)) ** 2)
    assert result.solved.value == clusters
    assert result.half_width == pytest.approx(math.exp(1.959964 * (variance / clusters) ** 0.5))


@pytest.mark.parametrize(
    "lines",
    [
        ["outcome: continuous, sd 8 mmHg", "target: half-width 2 mmHg"],
        ["outcome: continuous, sd 8", "target: half-width 0.25 sd"],
        ["outcome: continuous", "target: half-width 0.25 sd"],
        ["target:", "margin of error: 0.25"],
        ["target: half-width \u00b10.25"],
    ],
)
def test_spellings(lines):
    assert result_of(changed(WIDTH, *lines)).solved.value == 12


def test_the_size_and_the_steps_can_be_solved_for():
    size = next(n for n in range(1, 99) if by_hand(12, n) <= 0.25)
    solved = result_of(changed(TWELVE, "size: ?")).solved
    assert (solved.value, solved.target, solved.target_of) == (size, 0.25, "half-width")
    assert solved.half_width_below == pytest.approx(by_hand(12, size - 1))
    result = result_of(changed(FALLS, "steps: ? x 3 clusters", "target: half-width 2"))
    assert result.half_width <= 2 < result.solved.half_width_below


def test_a_power_and_a_half_width_must_both_be_met():
    for effect, clusters in ((1, 12), (0.2, 34)):
        text = changed(WIDTH, f"effect: {effect}", "target: half-width 0.25, power 80%")
        assert result_of(text).solved.value == clusters


def test_with_several_conditions_the_widest_comparison_counts():
    result = result_of(changed(TWELVE, "arm few: 6 clusters"))
    expected = stats.t.isf(0.025, 27) * (2.45 / 30 * (1 / 12 + 1 / 6)) ** 0.5
    assert result.half_width == pytest.approx(expected)
    named = result_of(changed(TWELVE, "arm few: 6 clusters", 'target: half-width 1, for "new"'))
    assert named.half_width == pytest.approx(by_hand(12, df=27))


@pytest.mark.parametrize("lines", [[], ["arm third: ? clusters"]])
def test_without_an_effect_no_power_is_given(lines):
    trial = trialspec.parse(changed(WIDTH, *lines))
    result = trialspec.power(trial)
    assert result.power is result.to_dict()["power"] is result.to_dict()["ncp"] is None
    assert all(each["power"] is None for each in result.to_dict()["comparisons"])
    assert "power" not in (str(result) + trialspec.paragraph(trial)).lower()
    assert "power" not in trialspec.sweep(trial, vary={"icc": [0.01]})
    for needs_one in (trialspec.simulate, trialspec.design_effects):
        with pytest.raises(trialspec.SpecError, match="needs an effect"):
            needs_one(trial)


def test_a_sweep():
    table = trialspec.sweep(trialspec.parse(TWELVE), vary={"size": [10, 30]})
    assert table.half_width.tolist() == pytest.approx([by_hand(12, 10), by_hand(12)])
    table = trialspec.sweep(trialspec.parse(WIDTH), vary={"half-width": [0.25, 0.5]})
    assert table.clusters.tolist() == [12, 4]


def test_a_near_miss_keeps_its_digits():
    # It is 0.234003, which to three digits would seem to meet the target.
    text = changed(TWELVE, "size: 36", "target: half-width 0.234")
    assert f"half-width of {by_hand(12, 36):.6f} (target 0.234)" in trialspec.paragraph(
        trialspec.parse(text)
    )


@pytest.mark.parametrize(
    ("base", "lines", "cause"),
    [
        (TWELVE, ["size: ?", "target: half-width 0.1"], "No size is enough for a half-width of 0.1"),
        (WIDTH, ["target: half-width 0.0001"], "No number of clusters is enough for a half-width"),
        (FALLS, ["steps: ? x 1 cluster", "size: 1", "target: half-width 0.001"], "No number of steps"),
        (WIDTH, ["target: half-width 0"], "above 0"),
        (WIDTH, ["target: half-width 0.2, power 80%"], "A power needs an effect"),
        (TWELVE, ["effect: ?"], "`?` is for the effect"),
        (WIDTH_OF_RISKS, ["effect:"], "depends on the effect"),
        (WIDTH_OF_RISKS, ["target: half-width 5"], "`half-width 5%`"),
        (WIDTH_OF_RISKS, ["effect: odds ratio 0.6"], "a factor above 1"),
        (WIDTH_OF_RISKS, ["target: half-width 0.2 sd"], "has no SD"),
    ],
)  # fmt: skip
def test_refusals(base, lines, cause):
    (error,) = errors_of(changed(base, *lines))
    assert cause in error.message


def test_a_target_power_that_is_not_stated_cannot_be_varied():
    (error,) = errors_of(WIDTH_OF_RISKS + "vary target: [0.8, 0.9]\n")
    assert "`half-width`" in error.fix
    both = changed(WIDTH_OF_RISKS, "target: power 80%, half-width 20%", "vary target: [0.8, 0.95]")
    assert list(trialspec.sweep(trialspec.parse(both))["power"] >= [0.8, 0.95]) == [True, True]


def test_the_fix_for_a_half_width_keeps_the_scale_of_the_risk():
    text = changed(WIDTH_OF_RISKS, "outcome: binary, risk 30 per 1000", "effect: to 20")
    (error,) = errors_of(changed(text, "target: half-width 5"))
    assert error.fix.startswith("On the scale of the risk, write `half-width 5 per 1000`")
    assert 0.0049 < result_of(changed(text, "target: half-width 5 per 1000")).half_width <= 0.005
    (error,) = errors_of(changed(text, "target: half-width 0.25 sd"))
    assert "as a difference in risks" in error.fix


@pytest.mark.parametrize("text", [WIDTH, changed(FALLS, "steps: ? x 3 clusters")])
def test_a_question_without_an_answer_keeps_the_warning_that_explains_it(text):
    with pytest.raises(trialspec.SpecError) as caught:
        result_of(changed(text, "outcome: continuous, sd 160", "target: half-width 4%"))
    error, *warnings = caught.value.diagnostics
    assert "is enough for a half-width of 0.04" in error.message
    assert any("`4%` is read as a difference of 0.04" in each.message for each in warnings)
