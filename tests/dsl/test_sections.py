"""A file of several outcomes: what is shared, what is one outcome's, and how it is rewritten."""

import pytest
from samples import PARALLEL, changed, errors_of, result_of
from studies import CO_PRIMARY, MIXED_WEDGE, THREE_OUTCOMES

import trialspec
from trialspec.core.source import Source
from trialspec.dsl.formatter import format_source

LAYOUT = "arm usual: 10 clusters\narm new: 10 clusters\nsize: 20\n"
A, B = (
    'outcome "a": continuous, sd 2\neffect: 1\n',
    'outcome "b": binary, risk 30%\neffect: to 15%\n',
)


def powers(text):
    return [each.power for each in result_of(text).each_outcome]


@pytest.mark.parametrize(
    ("shared", "own", "first", "second"),
    [
        ("icc: 0.05", "", "icc: 0.05", "icc: 0.05"),
        ("icc: 0.05", "icc: 0.2", "icc: 0.05", "icc: 0.2"),
        (
            "correlation: icc 0.05",
            "components: cluster 0.001",
            "icc: 0.05",
            "components: cluster 0.001",
        ),
        (
            "icc: 0\nanalysis: alpha 1%, df 9",
            "analysis: df 4",
            "icc: 0\nanalysis: alpha 1%, df 9",
            "icc: 0\nanalysis: alpha 1%, df 4",
        ),
        (
            "icc: 0",
            "attrition: 20%\ntake-up: 80%",
            "icc: 0",
            "icc: 0\nattrition: 20%\ntake-up: 80%",
        ),
        (
            "icc: 0.1",
            "cv of sizes: 0.7",
            "icc: 0.1\ncv of sizes: 0.7",
            "icc: 0.1\ncv of sizes: 0.7",
        ),
    ],
)
def test_each_outcome_is_the_trial_of_the_shared_lines_and_its_own(shared, own, first, second):
    alone = [*powers(f"{LAYOUT}{A}{first}\n"), *powers(f"{LAYOUT}{B}{second}\n")]
    text = f"{LAYOUT}{shared}\n{A}{B}{own}\n"
    assert powers(text) == alone
    assert powers(format_source(Source("", text))) == alone


def test_the_layout_the_target_and_the_rule_are_shared_wherever_they_stand():
    shared, _, own = CO_PRIMARY.replace("12 clusters", "? clusters").partition("\n\n")
    first = result_of(f"{shared}\npower: 90%\n{own}")
    last = result_of(f"analysis: df normal\n{own}{shared.replace(', df normal', '')}\npower: 90%\n")
    assert (first.solved.value, first.power) == (last.solved.value, last.power)


def test_points_are_one_outcomes_unit_and_hundredths_of_anothers_risk():
    pain, recovery, _ = result_of(MIXED_WEDGE).outcomes
    assert (pain.effect, recovery.effect) == pytest.approx((0.8, 0.2))
    assert (pain.trial.outcome.unit, recovery.trial.outcome.unit) == ("points", "")


@pytest.mark.parametrize(
    "text",
    [
        MIXED_WEDGE,
        THREE_OUTCOMES,
        f"{LAYOUT}sd: 2\nicc: 0\n" + A.replace(", sd 2", "") + A.replace('"a"', "c"),
    ],
)
def test_formatting_keeps_the_meaning(text):
    formatted = format_source(Source("", text))
    assert powers(formatted) == powers(text)
    assert format_source(Source("", formatted)) == formatted


@pytest.mark.parametrize("noun", ["primary schools", "secondary schools", "primary care practices"])
def test_the_new_words_can_still_be_in_nouns(noun):
    text = LAYOUT.replace("clusters", noun) + A + "icc: 0.05\n"
    assert trialspec.parse(text).layout.noun.many == noun


@pytest.mark.parametrize(
    ("values", "edits"),
    [
        ({"icc": 0.2}, {"icc: 0.05": "icc: 0.2", "icc: 0.1": "icc: 0.2"}),
        ({"icc_of_pain": 0.2}, {"icc: 0.05": "icc: 0.2"}),
        ({"function_effect": 3}, {"4.5": "3"}),
        ({"alpha": 0.01}, {"df normal": "df normal, alpha 0.01"}),
        ({"alpha_of_pain": 0.01}, {"icc: 0.05": "icc: 0.05\nalpha: 0.01"}),
        ({"between_outcomes": 0.1, "size": 10}, {"0.5": "0.1", "30": "10"}),
    ],
)
def test_values_from_code(values, edits):
    text = CO_PRIMARY
    for old, new in edits.items():
        text = text.replace(old, new)
    found = trialspec.power(trialspec.parse(CO_PRIMARY).replace(**values), check=False)
    assert found.power == result_of(text).power


def test_a_line_that_is_added_for_all_outcomes_leaves_the_others_their_numbers():
    trial = trialspec.parse(THREE_OUTCOMES).replace(alpha=0.01)
    assert [each.outcome.span.number for each in trial.outcomes] == [6, 10, 14]
    assert {each.analysis.alpha.value for each in trial.outcomes} == {0.01}


@pytest.mark.parametrize(
    ("text", "values", "cause"),
    [
        (CO_PRIMARY, {"effect": 1}, "`effect of pain`"),
        (f"{LAYOUT}icc: 0.1\n{A}{B}", {"icc_of_a": 0.2}, "share this number"),
    ],
)
def test_a_value_that_cannot_be_placed(text, values, cause):
    with pytest.raises(trialspec.SpecError, match=cause):
        trialspec.parse(text).replace(**values)


BOTH = f"{LAYOUT}icc: 0.05\n{A}{B}"
MANY = (
    LAYOUT
    + "icc: 0.05\nanalysis: co-primary\n"
    + "".join(A.replace('"a"', f"y{n}") for n in range(21))
)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (BOTH.replace(' "b"', ""), 7, "needs a name"),
        (BOTH.replace('"b"', '"A"'), 7, "needs a name"),
        (BOTH.replace('"b"', "new"), 7, "a condition has that name"),
        (BOTH.replace("effect: to 15%\n", ""), 7, 'For "b": The effect to detect is not given'),
        (BOTH + "size: 10\n", 9, "all the outcomes share it"),
        ("power: 80%\n" + BOTH + "power: 90%\n", 10, "all the outcomes share it"),
        (
            BOTH.replace("sd 2", "sd 2, secondary").replace("30%", "30%, secondary"),
            5,
            "Every outcome is secondary",
        ),
        (
            BOTH.replace("30%", "30%, secondary") + "analysis: co-primary\n",
            9,
            "only one outcome is primary",
        ),
        (BOTH.replace("30%", "30%, secondary").replace("15%", "?"), 8, "decides nothing"),
        (
            BOTH.replace("effect: 1", "effect: ?").replace("15%", "?") + "power: 80%\n",
            8,
            'the effect of "a"',
        ),
        ("vary effect: [1, 2]\n" + BOTH, 1, "different forms"),
        (BOTH + "vary sd: [1, 2]\n", 9, "`sd` is not"),
        (MANY, 46, "over the limit of 20"),
        (MANY.partition("outcome y6")[0], 5, "over the limit of 5"),
        (LAYOUT + A + "icc: 0\nanalysis: co-primary\n", 7, "has one outcome"),
        (LAYOUT + A + "icc: 0\nbetween outcomes: 0.5\n", 7, "has one outcome"),
        (LAYOUT + A.replace("2", "2, secondary") + "icc: 0\n", 4, "has one outcome"),
    ],
)
def test_refusals(text, line, cause):
    (error,) = errors_of(text)
    assert (error.line, cause in error.message) == (line, True), error.message


def test_a_joint_chance_of_joint_tests_is_refused():
    text = CO_PRIMARY.replace("size", "arm more: 6 clusters\neffect more: 0.1\nsize")
    (error,) = errors_of(text.replace("effect: ", "effect new: "))
    assert "one comparison for each outcome" in error.message


def test_a_correlation_without_a_joint_rule_is_idle():
    (warning,) = trialspec.parse("between outcomes: 0.5\n" + BOTH).warnings
    assert "changes nothing" in warning.message


def test_one_named_outcome_leaves_the_order_of_lines_free():
    text = changed(PARALLEL).replace("outcome:", 'outcome "pain":')
    lines = sorted(text.splitlines(), key=lambda line: line.startswith("outcome"))
    assert result_of("\n".join(lines)).power == result_of(PARALLEL).power


@pytest.mark.parametrize(
    ("typed", "fix"),
    [
        ('outcome "b" binary', '`outcome "b": binary, risk 30%`'),
        ('outcom "b": binary', "`outcome`"),
        ('outcome "b": binary ✅', "Remove it"),
    ],
)
def test_the_lines_of_an_unread_outcome_are_not_called_repeats(typed, fix):
    (error,) = errors_of(LAYOUT + "icc: 0.05\n" + A + B.replace('outcome "b": binary', typed))
    assert (error.line, fix in error.fix) == (7, True), error.message


@pytest.mark.parametrize(
    "line",
    [
        *("attrition: 25%", "attrition: 20% of clusters", "alpha: 1%", "take-up: 80%"),
        *("analysis: df 12", "analysis: df normal", "analysis: working independence"),
    ],
)
def test_a_line_at_the_foot_is_said_to_be_the_last_outcomes(line):
    def warnings(*parts):
        trial = trialspec.parse("\n".join([LAYOUT, "icc: 0.05", *parts]))
        return [each.message for each in trial.warnings]

    (warning,) = warnings(A, B, line)
    assert 'holds only for "b"' in warning
    assert warnings(line, A, B) == warnings(A, line, B) == warnings(A, line, B, line) == []


def test_a_comparison_beside_the_target_power_is_said_to_be_one_outcomes():
    arms = LAYOUT + "arm high: 10 clusters\nicc: 0.05\n"
    target = 'target: power 80%, for "high"\n'
    a, b = (f'outcome "{name}": continuous, sd 2\neffect new: 1\neffect high: 2\n' for name in "ab")
    for text, owner in ((a + b + target, "b"), (a + target + b, "a")):
        (warning,) = trialspec.parse(arms + text).warnings
        assert f'`for "high"` holds only for "{owner}"' in warning.message
    assert not trialspec.parse(arms + target + a + b).warnings


@pytest.mark.parametrize(
    "line",
    [
        "analysis: variance pooled",
        "analysis: non-inferiority margin 5%, lower is better, alpha 2.5% one-sided",
        "target: power 80%, half-width 5%",
    ],
)
def test_what_suits_one_scale_is_not_queried_at_the_foot(line):
    trial = trialspec.parse(LAYOUT + "icc: 0.05\n" + A + B + line)
    assert [each.message for each in trial.warnings if "holds only" in each.message] == []


def test_a_level_beside_the_rule_is_said_to_be_one_outcomes():
    trial = trialspec.parse(LAYOUT + "icc: 0.05\n" + A + "analysis: any primary, alpha 1%\n" + B)
    assert '`alpha 1%` holds only for "a"' in trial.warnings[0].message
    with pytest.warns(trialspec.TrialWarning):
        assert "each one's own significance level" in trialspec.paragraph(trial, check=False)


def test_bonferroni_is_not_taken_to_be_for_the_outcomes():
    (warning,) = trialspec.parse(LAYOUT + "icc: 0.05\nanalysis: bonferroni\n" + A + B).warnings
    assert ("not among the outcomes" in warning.cause, "`alpha N`" in warning.fix) == (True, True)


PAIN, MOOD = 'outcome "pain": continuous, sd 2 points\n', 'outcome "mood": continuous, sd 9 mm\n'
DEATH = 'outcome "death": binary, risk 30%\n'


@pytest.mark.parametrize(
    ("shared", "other", "is_queried"),
    [
        ("analysis: non-inferiority margin 0.5, lower is better\neffect: 0", DEATH, True),
        ("target: half-width 0.3\neffect: 0", DEATH, True),
        ("effect: 0.2", DEATH, True),
        ("effect: 0.5", MOOD, True),
        ("effect: 0.3 sd\ntarget: half-width 0.2 sd", MOOD, False),
        ("effect: 0.5", PAIN.replace("pain", "night pain"), False),
    ],
)
def test_a_shared_amount_is_queried_where_the_scales_differ(shared, other, is_queried):
    trial = trialspec.parse(f"{LAYOUT}icc: 0.05\n{shared}\n{PAIN}{other}")
    assert sum("on different scales" in each.cause for each in trial.warnings) == is_queried


def test_a_half_width_under_a_secondary_outcome_is_said_to_decide_nothing():
    start, target = LAYOUT + "icc: 0.05\n", "target: power 80%, half-width 0.3\n"
    second = 'outcome "b": continuous, sd 1, secondary\neffect: 0.1\n'
    (warning,) = trialspec.parse(start + A + second + target).warnings
    assert 'secondary outcome "b", so the trial need not reach it' in warning.cause
    assert not trialspec.parse(start + target + A + second).warnings
