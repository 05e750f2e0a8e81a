"""The paragraph and the summary: the answer first, what CONSORT asks for, and true figures."""

import re

import pytest
from samples import CASES, EXAMPLES, FALLS, ROOT, changed, fault, result_of, summary_of

import trialspec
from trialspec.reports.numbers import whole_degrees, whole_percent

PRACTICES = (EXAMPLES / "protocols/practices.trial").read_text()
SCHOOLS = """arm usual: 10 schools
arm new: 10 schools
size: 25 pupils
outcome "reading score": continuous, sd 15
effect: 5
correlation: icc 0.03
"""
TARGET = "target: power 0.8"
THREE = changed(SCHOOLS, "arm more: 20 schools", "effect:", "effect new: 4", "effect more: 6")


def paragraph(text):
    return trialspec.paragraph(trialspec.parse(text), check=False)


def test_the_worked_example():
    trial, method = paragraph(PRACTICES).split("\n\n")
    for said in (
        "112 practices, 56 to each arm",
        "5,600 in all",
        "90% power, at the two-sided 5% level, to detect a fall in the risk from 20% to 15%",
        "(ICC) of 0.02, from the pilot trial",
        "The design effect is 2.05",
        "96% with an ICC of 0.01, and 76% with one of 0.04",
    ):
        assert said in trial
    assert all(said in method for said in ("risk difference", "t test on 110 degrees", "trialspec"))


@pytest.mark.parametrize(
    "path",
    [*EXAMPLES.glob("protocols/*"), *EXAMPLES.glob("tutorial/*"), *ROOT.glob("cli/starters/*")],
    ids=lambda path: path.name,
)
def test_an_ordinary_trial_takes_under_180_words_and_no_jargon(path):
    text = trialspec.paragraph(trialspec.load(path), check=False)
    assert len(text.split()) < 180
    assert not re.search(r"by-cell|minus|exemplary|\d\.\d\d degrees|F test on 1 |  | [,.;]", text)


@pytest.mark.parametrize(
    ("lines", "opening", "answer"),
    [
        ([], "The trial has {power:.0%} power", "Power {power:.3f} to detect"),
        (
            ["arm usual: ? schools", "arm new: ? schools"],
            "We will randomize {twice} schools, {value} to each arm",
            "Answer {value} schools in each arm,",
        ),
        (["size: ? pupils"], "We will recruit {value} pupils per school", "Answer {value} pupils per school,"),
        (
            ["effect: ?"],
            "The smallest detectable effect is a difference of {value:.4g} in",
            "Answer A difference in means of {value:.4g},",
        ),
        (
            ["effect: 0", "analysis: non-inferiority, margin ?, higher is better"],
            "A margin of {value:.4g} is the tightest",
            "Answer A margin of {value:.4g},",
        ),
    ],
)  # fmt: skip
def test_the_answer_to_the_question_comes_first(lines, opening, answer):
    text = changed(SCHOOLS, *lines, *[TARGET] * bool(lines))
    result = result_of(text)
    value = result.solved.value if result.solved else 0
    figures = {"power": result.power, "value": value, "twice": 2 * value}
    assert paragraph(text).startswith(opening.format(**figures))
    assert summary_of(text).startswith(answer.format(**figures))


def test_cautions_follow_the_answer_and_the_arithmetic_comes_last():
    said = str(result_of(changed(FALLS, "correlation: icc 0.1, iac 0.6")))
    labels = re.findall(r"^([A-Z]\w+)  ", said, re.MULTILINE)
    assert (labels[:2], labels[-2:]) == (["Power", "Warning"], ["Components", "Precision"])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        # 1 + (m - 1) icc, with the size that is analysed.
        (SCHOOLS, "1.72."),
        (changed(SCHOOLS, "attrition: 20%"), f"1.57 ({1.57 / 0.8:.2f} with the losses)."),
        (
            changed(SCHOOLS, "arm new: 30 schools"),
            f"1.72 ({1.72 * 4 / 3:.2f} with the unequal arms).",
        ),
        (THREE, "1.72 for a comparison with control."),
        # Each arm's own, weighted by the variance of its mean.
        (changed(THREE, "arm more: 2 schools, size 125"), f"1.72 to {(1.72 + 4.72) / 2:.2f}"),
        # De Hoop's formula for two steps, with the correlation r of a cluster's means.
        (FALLS, f"{1.4 * (1 - 2 * (r := 0.74 / 1.4) ** 2 / (1 + r)):.2f}, against"),
    ],
)
def test_the_design_effect(text, said):
    assert f"The design effect is {said}" in paragraph(text)


def test_without_clusters_there_is_no_design_effect_nor_an_icc():
    text = paragraph((CASES / "tutorial/1-rct.trial").read_text())
    assert not re.search("design effect|ICC|equal", text)


@pytest.mark.parametrize(
    ("lines", "line", "name", "values"),
    [
        ([], "correlation: icc {}", "an ICC", (0.015, 0.06)),
        (["vary icc: 0.01 to 0.09 by 0.02"], "correlation: icc {}", "an ICC", (0.01, 0.09)),
        (["correlation: icc 0"], "correlation: icc {}", "an ICC", (0.01, 0.05)),
        (
            ['outcome "reading score": continuous, mean 30, sd 15', "correlation: k 0.2"],
            "correlation: k {}",
            "a k",
            (0.15, 0.25),
        ),
        (
            ["subclusters: 9", "correlation: within-subcluster icc 0.1, between-subcluster icc 0.04"],
            "correlation: within-subcluster icc 0.1, between-subcluster icc {}",
            "an ICC between subclusters",
            (0.02, 0.08),
        ),
    ],
)  # fmt: skip
def test_the_uncertainty_of_the_icc_is_the_power_of_those_trials(lines, line, name, values):
    text = changed(SCHOOLS, *lines)
    said = re.search(
        rf"would be (\S+)% with {name} of (\S+), and (\S+)% with one of (\S+)\.", paragraph(text)
    )
    powers = [100 * result_of(changed(text, line.format(each))).power for each in values]
    assert (float(said[2]), float(said[4])) == values
    assert [float(said[1]), float(said[3])] == pytest.approx(powers, abs=0.5)


def test_a_between_period_icc_moves_with_the_icc_and_the_paragraph_says_so():
    text = changed(FALLS, "correlation: icc 0.1, between-period icc 0.04, iac 0.6")
    doubled = result_of(changed(FALLS, "correlation: icc 0.2, cac 0.4, iac 0.6")).power
    assert f"{doubled:.0%} with one of 0.2 (between-period ICC in proportion)." in paragraph(text)


@pytest.mark.parametrize(
    ("name", "in_the_paragraph", "in_the_assumptions"),
    [
        (
            "tutorial/7-default-df",
            "stepped wedge over 3 periods|6 clusters|5 people per cluster|closed cohort|deviation of 5|"
            "(ICC) of 0.1|autocorrelation of 0.4|autocorrelation of 0.6|equal cluster sizes|"
            "immediate, constant|two-sided 5% level|11 degrees|Satterthwaite|75% power",
            "nested exchangeable|constant over time|90 observations|Stroup|10.97 degrees",
        ),
        ("designs/cluster-decay", "decays by a factor of 0.8|autoregressive", ""),
        (
            "designs/person-decay",
            "person covariance that decays by a factor of 0.7",
            "deviation of 0.9695",
        ),
        ("designs/open-cohort", "open cohort|60% of people in common", "share 60% of their people"),
        (
            "designs/crossover",
            "crossover|01 (“AB”) and 10 (“BA”)|no carry-over",
            "AB 5 clusters 0 1",
        ),
        ("designs/staircase", "incomplete|01xx, x01x and xx01", "18 of the 36 cluster-periods"),
        ("designs/delayed-effect", "0p11|p 50% of its effect|at full effect", ""),
        (
            "designs/transition-periods",
            "2, 3, 2 and 4|2 baseline|1 unobserved transition|1 extra",
            "",
        ),
        (
            "designs/binary-marginal",
            "population-averaged odds ratio|from 20% to 11.1%|period effects of 0, 0.05",
            "logit link|natural scale|taken to be the true one|follows from the risk of each",
        ),
        (
            "designs/binary-conditional",
            "cluster-specific odds ratio|typical cluster|logit scale",
            "",
        ),
        ("published/ept-pooled", "residual variance follows from the pooled risk|exchangeable", ""),
        (
            "designs/three-arms",
            "F test on 2 and 15|“high against low”",
            'weights of -1 for "low"|"usual" is the control',
        ),
        (
            "designs/linear-time-one-sided",
            "one-sided 2.5%|a fall of 0.45|linear time|from 8 to 40",
            "for a decrease",
        ),
        ("designs/variance-by-arm", "1.3 in “new”|0.12 in “new”|an ICC in “new” of 0.06", ""),
        ("designs/exposure-time", "0.2, 0.4 and 0.6|averaged", ""),
        (
            "protocols/outcomes/equivalence",
            "two one-sided tests|90% confidence interval lies between -5 and 5",
            "",
        ),
        ("protocols/outcomes/person-time", "16 months at risk|1,309 events", "person-months"),
        (
            "protocols/levels/attrition-people-and-clusters",
            "loss of 15% of people and 10% of clusters",
            "at random|Analysed",
        ),
    ],
)
def test_what_leaves_the_paragraph_is_in_the_assumptions(
    name, in_the_paragraph, in_the_assumptions
):
    text = (CASES / f"{name}.trial").read_text()
    for phrases, said in (
        (in_the_paragraph, paragraph(text)),
        (in_the_assumptions, summary_of(text)),
    ):
        assert [phrase for phrase in phrases.split("|") if phrase not in said] == []


@pytest.mark.parametrize(
    ("outcome", "effect", "said"),
    [
        (
            'mean 60%, sd 20%, unit "%"',
            "8%",
            "8 percentage points in mean reading score, from 60% to 68%.",
        ),
        (
            "mean 60%, sd 20%",
            "-1%",
            "a fall of 1 percentage point in mean reading score, from 60% to 59%.",
        ),
        (
            'mean 8, sd 1.5, unit "%"',
            "-0.5",
            "0.5 percentage points in mean reading score, from 8% to 7.5%.",
        ),
        ("mean 140, sd 15 mmHg", "-5", "5 mmHg in mean reading score, from 140 to 135."),
    ],
)
def test_an_outcome_keeps_the_scale_that_it_was_written_in(outcome, effect, said):
    lines = f'outcome "reading score": continuous, {outcome}', f"effect: {effect}"
    assert said in paragraph(changed(SCHOOLS, *lines))


def test_a_truth_beyond_the_margin_has_no_power():
    text = changed(SCHOOLS, "effect: -7", "analysis: non-inferiority, margin 6, higher is better")
    assert "would be claimed wrongly" in paragraph(text)
    assert not re.search(r"% power|Power would", paragraph(text))
    assert "is not a true power" in summary_of(text)


@pytest.mark.filterwarnings("ignore::trialspec.TrialWarning")
def test_a_check_that_differs_is_in_the_paragraph():
    trial = trialspec.parse(fault("paragraph-hides-check"))
    assert (
        f"simulated trials gave {trialspec.power(trial).check.power:.0%} power"
        in trialspec.paragraph(trial)
    )


def test_prose_rounds_no_near_miss_to_a_target():
    pairs = (
        (0.7996, 0.8),
        (0.897, 0.8),
        (0.848, 0.85),
        (0.8744, 0.874),
        (0.903, 0.9),
        (0.996, 0.8),
        (0.001, 0.8),
    )
    shown = ["79.96%", "89.7%", "84.8%", "87.4%", "90%", "over 99%", "under 1%"]
    assert [whole_percent(*pair) for pair in pairs] == shown
    assert [*map(whole_degrees, (6.84, 7.0, 10.97, 1354.2))] == ["6.8", "7", "11", "1,354"]


def sequences(*patterns):
    lines = (f"sequence s{n}: 6 schools, pattern [{each}]" for n, each in enumerate(patterns))
    return "arm usual:", "arm new:", "sampling: cross-sectional", *lines


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        (
            [*sequences("0, a, b", "a, b, 0", "b, 0, a"), "effect:", "effect a: 2", "effect b: 3"],
            "in a crossover over 3 periods|assuming no carry-over",
        ),
        (sequences("0, ., 0", "0, ., 1"), "in a parallel design over 3 periods|means at follow-up"),
        (sequences("0, 1, 1", "0, 0, 1", "0, 0, 0"), "18 schools over 3 periods, 6 to each"),
        (["blocks: pairs", "correlation: icc 0.06, block icc 0.05"], "within pairs unchanged"),
        (sequences("0, 0.5, 1, 1", "0, 0, 0, 0"), "at full effect pooled over the 3 follow-up"),
        (
            sequences("0, ., 1, 1", "0, 0, ., 1", "0, 0, 0, 0"),
            "18 schools over 4 periods|immediate, constant",
        ),
        (
            [*sequences("0, 1"), "analysis: time none"],
            "include 6 schools over 2 periods, all in one sequence",
        ),
        (['outcome "reading score": continuous, residual sd 15'], "(total variance unchanged)"),
        (
            ['outcome "reading score": continuous, sd 3 days', "effect: 1"],
            "a difference of 1 day in",
        ),
        (["arm new: 10 schools, attrition 30%"], " with the losses)."),
        (
            [
                *(
                    "periods: 1 baseline",
                    "sampling: cohort",
                    "correlation:",
                    "effect: odds ratio 0.6",
                ),
                *('outcome "reading score": binary, risk 30%', "components: cluster 0.1, person 1"),
            ],
            "for a typical pupil in a typical school|person-specific odds ratio",
        ),
        (
            [
                *("arm usual: 10 schools, means [50, 50]", "arm new: 10 schools, means [53, 56]"),
                *("periods: 1 baseline", "sampling: cross-sectional", "effect:"),
            ],
            "takes all under control to be alike",
        ),
        (["size: 25.5 pupils"], "nearly equal school sizes"),
        ([f"size: {[*range(10, 30)]}"], "the sizes as listed for each arm"),
        (
            [
                'outcome "reading score":',
                'outcome "survival": survival, risk 40%',
                "effect: hazard ratio 0.7",
            ],
            "a fall in the risk of an event (survival) from 40%",
        ),
        (
            [
                'outcome "reading score": continuous',
                "effect: 0 sd",
                "analysis: non-inferiority, margin 0.3, higher is better",
            ],
            "lies above -0.3 standard deviations",
        ),
    ],
)
def test_a_trial_is_called_what_it_is(lines, said):
    text = paragraph(changed(SCHOOLS, *lines))
    assert [phrase for phrase in said.split("|") if phrase not in text] == []


def test_other_values_of_a_ratios_unknown_are_given_as_clusters():
    text = changed(
        SCHOOLS, "arm usual: 3 x ? schools", "arm new: 2 x ? schools", "effect: 6.2", TARGET
    )
    z = result_of(changed(text, "analysis: df normal")).solved.value
    assert z != result_of(text).solved.value
    assert f'z test gives {3 * z} schools in "usual" and {2 * z} schools in "new"' in summary_of(
        text
    )
    simulated = trialspec.power(trialspec.parse(text), method="simulation", replicates=100, seed=1)
    low, high = simulated.solved.interval
    assert f"from {5 * low} to {5 * high} schools in all" in " ".join(str(simulated).split())


def test_another_total_comes_with_its_own_size_per_cluster():
    text = changed(SCHOOLS, "size: ? pupils per arm", TARGET)
    z = result_of(changed(text, "analysis: df normal")).solved.value
    assert f"z test gives {z} pupils per arm ({z // 10} per school)" in summary_of(text)


def test_a_wedge_whose_steps_start_between_its_observed_periods_has_no_pooled_visits():
    text = changed(FALLS, "periods: 1 transition", "analysis: time linear")
    assert "pooled" not in summary_of(text) + paragraph(text)
