"""Take-up and contamination, against the same trials with their diluted values written out."""

import re

import numpy as np
import pytest
import sas
from samples import CASES, PARALLEL, changed, errors_of, result_of, summary_of, swept_and_alone
from scipy import stats

import trialspec

FOLDER = CASES / "language" / "estimands"
MEANS, RISKS, VISITS, WEDGE, GROWTH = (
    (FOLDER / f"{name}.trial").read_text()
    for name in ("take-up", "take-up-odds-ratio", "last-visit", "exposure-window", "slopes")
)
SHARES, WHOLE = ("take-up: 80%", "contamination: 10%"), ("take-up:", "contamination:")
# Each trial, and the lines that state its effect by intention to treat.
PAIRS = {
    "risk difference": (
        changed(RISKS, "effect: to 0.2", "analysis: variance pooled"),
        ["outcome: binary, risk 0.29", "effect: to 0.22"],
    ),
    "rates": (
        changed(RISKS, "outcome: count, rate 1", "effect: rate ratio 0.8"),
        ["outcome: count, rate 0.98", f"effect: rate ratio {0.84 / 0.98}"],
    ),
    "survival": (
        changed(RISKS, "outcome: survival, risk 0.36", "effect: hazard ratio 0.5"),
        ["outcome: survival, risk 0.344", "effect: to 0.232"],
    ),
    "wedge": (changed(WEDGE, *SHARES), ["effect: 0.21"]),
    "slope": (changed(GROWTH, *SHARES), ["effect: slope 0.07"]),
    "building": (
        changed(VISITS, *SHARES, "effect: [0.1, 0.2, 0.4] by exposure"),
        ["effect: [0.07, 0.14, 0.28] by exposure"],
    ),
    "three arms": (
        changed(MEANS, "contamination:", "arm c: 9 clusters", "effect:", "effect new: 0.4", "effect c: 0.2"),
        ["effect new: 0.3", "effect c: 0.15"],
    ),
}  # fmt: skip


@pytest.mark.parametrize("backend", ["numpy", "sas", pytest.param("lme4", marks=pytest.mark.r)])
@pytest.mark.parametrize("name", PAIRS)
def test_the_effect_by_intention_to_treat_is_tested(name, backend):
    text, lines = PAIRS[name]
    expected = result_of(changed(text, *WHOLE, *lines))
    if backend == "sas":
        assert sas.run(trialspec.emit(trialspec.parse(text), "sas"))[1] == pytest.approx(
            expected.powers
        )
    else:
        result = result_of(text, backend)
        assert (result.powers, result.warnings) == (
            pytest.approx(expected.powers),
            expected.warnings,
        )


def test_risks_mix_in_each_period_and_that_is_no_bias():
    text = changed(RISKS, "periods: 1 baseline", "sampling: cross-sectional", "cac: 0.8")
    odds = 3 / 7 * 2
    later, treated = odds / (1 + odds), odds / (2 + odds)
    first = 0.9 * 0.3 + 0.1 * 3 / 17
    listed = changed(
        text,
        *("effect:", "outcome: binary, link logit", *WHOLE),
        f"arm usual: 30 clusters, risks [{first}, {0.9 * later + 0.1 * treated}]",
        f"arm new: 30 clusters, risks [{first}, {0.2 * later + 0.8 * treated}]",
    )
    result, expected = result_of(changed(text, "trend: [0, 0.6931471805599453]")), result_of(listed)
    assert (result.ncp, result.true_effect) == pytest.approx((expected.ncp, expected.effect))
    assert not result.warnings


def test_both_effects_are_given():
    result = result_of(MEANS)
    assert (result["effect_if_received"], result["effect"]) == pytest.approx((0.4, 0.22))
    assert result_of(changed(MEANS, *WHOLE)).effect_if_received is None
    paragraph = trialspec.paragraph(trialspec.parse(RISKS), check=False)
    for text in (paragraph, summary_of(RISKS)):
        assert "(an odds ratio of 0.5) in those who get the intervention" in text
        assert "by intention to treat is an odds ratio of 0.624 (20.1% against 28.8%)" in text
        assert "take-up by 80% of people" in text


@pytest.mark.parametrize("word", ["adherence", "compliance", "Take up", "uptake"])
def test_other_words_for_it(word):
    assert result_of(MEANS.replace("take-up", word)).power == pytest.approx(0.530224478)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (changed(MEANS, "contamination: 75%"), "Contamination of 75% is not below the take-up of 75%"),
        (changed(MEANS, "contamination:", "take-up: 0"), "above 0"),
        (changed(MEANS, "take-up: 75"), "`75%`"),
        (changed(MEANS, "take-up: 75% of clusters"), "whole clusters"),
        (changed(MEANS, "take-up:", "non-adherence: 20%"), "`take-up:`"),
        (changed(RISKS, "effect: risk difference -35%"), "-0.05"),
        (
            changed(PARALLEL, SHARES[0]),
            "state an `effect`",
        ),
        (changed(PAIRS["three arms"][0], SHARES[1]), "which of the interventions"),
        (changed(WEDGE, *SHARES, "effect: slope 0.1"), "only in arms that are observed together"),
        (changed(GROWTH, *SHARES, "periods: 2 baseline, 3 follow-up"), "`time linear` misses"),
    ],
)  # fmt: skip
def test_what_has_no_meaning_is_refused(text, said):
    (error,) = errors_of(text)
    assert said in error.message


def test_a_solved_effect_is_that_in_those_who_get_it():
    asked = changed(MEANS, "effect: ?", "power: 0.8")
    whole = result_of(changed(asked, *WHOLE)).solved.value
    assert result_of(asked).solved.value == pytest.approx(whole / 0.55)


@pytest.mark.parametrize("aim", ["non-inferiority, higher is better", "equivalence, alpha 0.025"])
def test_a_margin_is_for_the_diluted_effect(aim):
    text = changed(MEANS, "effect: ?", "power: 0.2", f"analysis: {aim}, margin 0.5, df normal")
    result = result_of(text)
    room = 0.5 - result.standard_error * stats.norm.ppf([0.975, 0.2]).sum()
    assert abs(result.solved.value) == pytest.approx(room / 0.55, rel=1e-5)
    assert "diluted-margin" in [each.code for each in result.diagnostics]


@pytest.mark.parametrize(
    ("key", "written", "values"),
    [("take-up", "take-up: 80%", [0.5, 1]), ("contamination", "contamination: 10%", [0, 0.3])],
)
def test_a_sweep_has_each_trials_power(key, written, values):
    swept, alone = swept_and_alone(RISKS, key, written, values)
    assert swept == pytest.approx(alone)


def test_it_can_be_set_and_varied_where_it_is_not_stated():
    whole = trialspec.parse(changed(MEANS, *WHOLE))
    diluted = whole.replace(take_up=0.75, contamination=0.2)
    assert trialspec.power(diluted, check=False).power == pytest.approx(0.530224478)
    table = trialspec.sweep(whole, vary={"take-up": [0.55, 0.1], "contamination": [0, 0.2]})
    assert table.power[0] == pytest.approx(0.530224478)
    assert "is not below" in table.reason[3]


@pytest.mark.parametrize("text", [MEANS, changed(RISKS, "size: 20")], ids=["means", "risks"])
def test_simulated_trials_are_diluted_too(text):
    found = trialspec.simulate(trialspec.parse(text), 2000, seed=1, workers=1)
    assert found.power == pytest.approx(found.calculated_power, abs=0.035)
    assert found.type_one_error == pytest.approx(0.05, abs=0.018)


def test_compare_traces_a_figure_to_leaving_it_out():
    figure = result_of(changed(MEANS, *WHOLE)).power
    found = trialspec.compare(trialspec.parse(changed(MEANS, f"reported: power {figure:.1%}")))
    assert ["no dilution"] in [each.changes for each in found.reported.slips]


def log_rank_power(people, rate, ratio, shares):
    """Over five years, with each person drawn as getting the intervention or not."""
    random, arm = np.random.default_rng(1), np.repeat([0, 1], people)
    gets_it = random.random((4000, 2 * people)) < np.array(shares)[arm]
    times = random.exponential(1 / (rate * ratio**gets_it))
    arms, seen = arm[times.argsort(axis=1)], np.sort(times, axis=1) < 5
    expected = (people - arms.cumsum(axis=1) + arms) / np.arange(2 * people, 0, -1)
    score, variance = ((seen * x).sum(axis=1) for x in (arms - expected, expected * (1 - expected)))
    return np.mean(score**2 / variance > stats.chi2.isf(0.05, 1))


@pytest.mark.parametrize(
    "outcome", ["rate 0.4 per year\nperson-time: 5 years", f"risk {-np.expm1(-2)}"]
)
@pytest.mark.parametrize(("ratio", "shares"), [(0.5, (0.5, 1)), (2, (0, 0.5))])
def test_common_events_get_the_power_of_a_log_rank_test_in_a_warning(outcome, ratio, shares):
    text = f"""arm a: 120 people\narm b: 120 people\noutcome: survival, {outcome}
    effect: hazard ratio {ratio}\ncontamination: {shares[0]}\ntake-up: {shares[1]}"""
    (warning,) = result_of(text).warnings
    figure = float(re.search(r"have power of about (\d\.\d+)", warning)[1])
    assert figure == pytest.approx(log_rank_power(120, 0.4, ratio, shares), abs=0.025)
