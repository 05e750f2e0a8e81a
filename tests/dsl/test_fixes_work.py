"""Following a fix gives the trial that was meant, whatever its outcome and layout."""

import re

import pytest
from hypothesis import given, settings
from mutation import nearly_trials
from samples import FALLS, changed, errors_if_any, errors_of, result_of

import trialspec

LAYOUTS = {
    "parallel": "arm control: 12 clusters\narm intervention: 12 clusters\ncorrelation: icc 0.05",
    "pre-post": "arm control: 12 clusters\narm intervention: 12 clusters\nperiods: 1 baseline\n"
    "sampling: cross-sectional\ncorrelation: icc 0.05, cac 0.8",
    "wedge": "steps: 4 x 3 clusters\nsampling: cross-sectional\ncorrelation: icc 0.05, cac 0.8",
    "crossover": "sequence AB: 6 clusters, pattern [0, 1]\nsequence BA: 6 clusters, pattern [1, 0]\n"
    "sampling: cross-sectional\ncorrelation: icc 0.05, cac 0.8",
    "individual": "arm control: 120 people\narm intervention: 120 people",
}
OUTCOMES = {
    "continuous": "outcome: continuous, mean 50, sd 10\neffect: difference 3",
    "binary": "outcome: binary, risk 40%\neffect: risk ratio 0.75",
    "count": "outcome: count, rate 1.2\neffect: rate ratio 0.75",
    "survival": "outcome: survival, risk 40%\neffect: hazard ratio 0.75",
}
# A pattern in a sound trial, and how someone might have typed it instead.
SLIPS = [
    (r"icc 0\.05", "icc 0.05 to 0.15"),
    (r"icc 0\.05", "icc 0.05-0.15"),
    (r"icc 0\.05", "icc [0.05, 0.1]"),
    (r"icc 0\.05", "icc 0.05, 0.1"),
    (r"icc 0\.05", "icc 0,05"),
    (r"icc 0\.05", "icc 5"),
    (r"icc 0\.05", "0.05 icc"),
    (r"icc 0\.05", "icx 0.05"),
    (r"correlation:", "corelation:"),
    (r"icc 0\.05, cac", "icc 0.05 cac"),
    (r"correlation: icc 0\.05(.*)\nsize: 20", r"size: 20, icc 0.05\1"),
    (r"size: 20, cv 0\.5", "size: 20\ncv: 0.5"),
    (r"size: 20", "size: 20 to 30"),
    (r"size: 20", "size 20"),
    (r"analysis:", "Design: cluster randomised trial\nanalysis:"),
    (r"size: 20", "size per cluster: 20"),
    (r"icc 0\.05", "cluster correlation 0.05"),
    (r"size: 20", "patients per cluster: 20"),
    (r"(size: .*)\nattrition: 10%", r"\1, dropout 10%"),
    (r"attrition: 10%", "attrition: 10"),
    (r"sampling: cross-sectional\n", ""),
    (r"sampling: cross-sectional", "design: cross-sectional"),
    (r"arm control: (\d+) (\w+)\narm intervention: .*", r"design: parallel\n\2 per arm: \1"),
    (r"arm control: 12 clusters\narm intervention: .*", "number of clusters: 24"),
    (r"arm (\w+): (\d+)", r"\1 group: \2"),
    (r"steps: 4 x 3 clusters", "design: stepped wedge\nsteps: 4\nclusters per step: 3"),
    (r"steps: 4 x 3 clusters", "steps: 12 clusters in 4 steps"),
    (r"steps: 4 x 3 clusters", "design: stepped wedge, 12 clusters, 4 sequences"),
    (r"sequence AB.*\n.*", "design: cross-over\nclusters per sequence: 6"),
    (r"outcome: binary, risk 40%", "control proportion: 40%"),
    (r"outcome: (\w+), (risk|rate|mean) ([\d.%]+)", r"control \2: \3\noutcome: \1"),
    (r"outcome: (\w+), ", r"outcome \1: "),
    (r"outcome: \w+, ", "outcome: "),
    (r"mean 50, sd 10", "mean 50 ± 10"),
    (r"mean 50, sd 10", "mean $50; sd $10"),
    (r"alpha 0\.025", "alpha < 0.025."),
    (r"size: 20", "size: ~20"),
    (r"difference 3", "50 → 53"),
    (
        r"12 clusters(.*\n.*)12 clusters((?:\n.*)*)size: 20, ",
        r"12 clusters of 20\g<1>12 clusters of 20 people\2size: ",
    ),
    (r"binary, risk 40%", "40%, binary"),
    (r"risk 40%", "mean 40%"),
    (r"risk 40%", "risk 40"),
    (r"risk ratio", "rate ratio"),
    (r"rate ratio", "risk ratio"),
    (r"risk ratio 0\.75", "25% reduction"),
    (r"hazard ratio 0\.75", "25% reduction"),
    (r"(\w+ ratio) 0\.75", r"\1 0.75 to 0.85"),
    (r"(\w+ ratio) 0\.75", r"0.75 \1"),
    (r"effect: difference 3", "effect size: 3"),
    (r"effect: difference 3", "effect: 6% improvement"),
    (r"effect: difference 3", "intervention mean: 53"),
]


def ends_of_following(text, clicks=5):
    """Every sound file that clicking on fixes leads to."""
    if not (found := errors_if_any(text)):
        return [text]
    edits = next((each.replacements for each in found if each.replacements), ())
    # A reading may need a number that only the user has, such as a cohort's `iac`.
    assert clicks, text
    assert edits or {each.code for each in found} == {"missing"}, (text, found[0].message)
    return [end for edit in edits for end in ends_of_following(edit.applied(), clicks - 1)]


def sound(layout, outcome):
    clustered = "size: 20, cv 0.5\nattrition: 10%\n" * (layout != "individual")
    return f"{LAYOUTS[layout]}\n{clustered}{OUTCOMES[outcome]}\nanalysis: one-sided, alpha 0.025\n"


@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_slip_is_mended_by_clicking(layout, outcome):
    meant = sound(layout, outcome)
    power = result_of(meant).power
    for pattern, typed in SLIPS:
        text = re.sub(pattern, typed, meant)
        if text != meant and errors_if_any(text):
            ends = ends_of_following(text)
            assert pytest.approx(power) in [result_of(end).power for end in ends], text


@settings(max_examples=60)
@given(nearly_trials)
def test_a_fix_offers_at_most_three_things(text):
    for error in errors_if_any(text):
        assert len(error.replacements) <= 3
        assert error.fix.count("`, `") <= 1 or "[" in error.fix, error.fix


NEWCOMER = """design: parallel
clusters per arm: 12
patients per practice: 30
control proportion: 20%
intervention proportion: 15%
icc: 0.05 to 0.15
"""


def test_a_calculators_inputs_are_shown_the_lines_that_say_them():
    arms = "Write `arm control: 12 clusters` and `arm intervention: 12 clusters`."
    assert [each.fix for each in errors_of(NEWCOMER)] == [
        arms,
        arms,
        "Write `size: 30 patients per practice`.",
        "Write `outcome: binary, risk 20%`.",
        "Write `effect: to 15%`.",
        "Write `correlation: icc 0.05` and `vary icc: [0.05, 0.15]`.",
    ]


PARALLEL = sound("parallel", "continuous")


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        (
            "outcome: continuous, spread 10",
            "such as `sd N`, `variance N` or `residual sd N`.",
        ),
        ("correlation: intracluster 0.05", "Did you mean `icc 0.05`?"),
        ("attrition: 10% clusters", "Did you mean `10% of clusters`?"),
        ("analysis: satterthwaite", "Did you mean `df satterthwaite`?"),
        ("arm CBT+: 12 clusters", 'Write `"CBT+"`.'),
        ("trial: Falls, phase 2", 'Write it like `"Falls, phase 2"`.'),
        ("correlation: icc 0.O5", "Write a number."),
    ],
)
def test_a_guess_is_chosen_for_the_trial(line, fix):
    assert errors_of(changed(PARALLEL, line))[-1].fix.endswith(fix)


def test_a_line_that_disagrees_with_the_layout_is_not_offered_for_removal():
    agreeing, other = (errors_of(f"{PARALLEL}clusters per arm: {n}")[0] for n in (12, 15))
    assert (agreeing.replacement.title, other.replacements) == ("Remove this line", ())


def test_both_readings_of_a_cv_are_one_click():
    text = changed(PARALLEL, "size: 20", "correlation:", "cv: 0.2")
    of_sizes, of_means = (edit.applied() for edit in errors_of(text)[0].replacements)
    assert trialspec.parse(of_sizes + "icc: 0.05").people.cv.value == 0.2
    assert trialspec.parse(of_means).variance.by_cv


@pytest.mark.parametrize(
    "line",
    [
        "size: 2k people",
        "outcome: continuous, mean 50, cv 20%",
        "non-adherence: 30%",
        "correlation: icc 0.5 to 2%",
    ],
)
def test_no_edit_is_offered_that_would_change_what_a_number_means(line):
    assert [error.replacements for error in errors_of(changed(PARALLEL, line))] == [()]


def test_no_difference_is_an_effect_of_zero():
    (error,) = errors_of(changed(PARALLEL, "effect: no difference, lower is better"))
    assert result_of(error.replacement.applied()).effect == 0


def test_a_time_under_an_unknown_head_is_not_offered_as_the_time_at_risk():
    text = changed(
        sound("parallel", "count"), "outcome: count, rate 1.2 per year", "washout: 2 months"
    )
    assert [edit for error in errors_of(text) for edit in error.replacements] == []


@pytest.mark.parametrize(
    "line",
    [
        "attrition: 85% response rate",
        "attrition: 85% retention",
        "attrition: 85% of people followed up",
        "attrition: 85% completers",
        "follow-up rate: 85%",
        "follow-up: 85%",
    ],
)
def test_the_share_who_stay_is_shown_as_the_share_who_are_lost(line):
    (error,) = errors_of(changed(PARALLEL, "attrition:", line))
    assert error.fix == "Write `attrition: 15%`."


@pytest.mark.parametrize(
    ("item", "meant"),
    [
        ("40% retained", "60%"),
        ("retention 0.85", "15%"),
        ("90% retained per year", "10% per year"),
        ("95% retention per period", "5% per period"),
        ("90% of practices retained", "10% of practices"),
        ("90% retention of clusters", "10% of clusters"),
        ("retention rate of 80% at follow-up", "20% at follow-up"),
    ],
)
def test_the_share_who_stay_keeps_its_terms(item, meant):
    (error,) = errors_of(changed(FALLS, "periods: 1 year each", f"attrition: {item}"))
    assert error.fix == f"Write `attrition: {meant}`."


@pytest.mark.parametrize("item", ["retention 70%", "70% follow-up"])
def test_an_arms_retention_is_shown_as_its_attrition(item):
    (error,) = errors_of(changed(sound("parallel", "binary"), f"arm control: 12 clusters, {item}"))
    assert error.fix == "Write `attrition 30%`."


@pytest.mark.parametrize("items", ["85% at 12 months", "[100%, 90%, 80%]", "80% to 90%"])
def test_retention_in_any_other_shape_points_to_attrition(items):
    (error,) = errors_of(changed(FALLS, f"retention: {items}"))
    assert error.fix == "The closest is `attrition`, the share who are lost."


@pytest.mark.parametrize("words", ["complete follow-up", "of responders", "with outcome data"])
def test_a_majority_in_unknown_words_is_not_guessed_to_be_lost(words):
    (error,) = errors_of(changed(PARALLEL, f"attrition: 80% {words}"))
    assert error.fix == "It takes the share who are lost. If 80% stay, that is 20%."


@pytest.mark.parametrize("item", ["20% annually", "annual dropout of 20%", "20% lost per annum"])
def test_a_loss_in_each_year_keeps_its_time(item):
    text = changed(FALLS, "periods: 6 months each")
    (error,) = errors_of(changed(text, f"attrition: {item}"))
    meant = result_of(changed(text, "attrition: 20% per year"))
    assert result_of(error.replacement.applied()).power == meant.power


@pytest.mark.parametrize("share", ["15%", "60%"])
@pytest.mark.parametrize(
    "words",
    [
        "at follow-up",
        "missing at follow-up",
        "before any follow-up",
        "of people not retained",
        "loss of retention",
        "non-completers",
    ],
)
def test_the_share_who_are_lost_is_never_turned_round(share, words):
    text = changed(PARALLEL, f"attrition: {share} {words}")
    if found := errors_if_any(text):
        # Only a majority is asked about, and it is given no text to copy.
        assert "%" not in found[0].fix.removesuffix("If 60% stay, that is 40%.")
    else:
        assert result_of(text).power == result_of(changed(PARALLEL, f"attrition: {share}")).power


@pytest.mark.parametrize(
    "lines",
    [
        ["outcome: binary, 25% at baseline, 20% at follow-up"],
        ["outcome: continuous, sd 10", "response rate: 80%"],
    ],
)
def test_a_share_is_not_moved_between_the_outcome_and_the_losses(lines):
    found = errors_of(changed(PARALLEL, "attrition:", "effect: 0.1", *lines))
    assert [edit for error in found for edit in error.replacements] == []
