"""The length of a period, and the times that it converts."""

import pytest
from matplotlib.figure import Figure
from samples import changed, errors_of, result_of, summary_of

import trialspec
from trialspec.core.source import Source
from trialspec.dsl.formatter import format_source
from trialspec.planning.sweep.sensitivity import alternatives
from trialspec.reports.figures import grids, profiles
from trialspec.reports.paragraph import paragraph

REST = "size: 20\noutcome: continuous, sd 1\neffect: 0.4\n"
REST += "sampling: cross-sectional\ncorrelation: icc 0.1, cac 0.8\n"
ARMS = f"arm a: 9 clusters\narm b: 9 clusters\n{REST}"
WEDGE = f"steps: 4 x 3 hospitals\n{REST}"
CROSSOVER = (
    f"sequence a: 4 clusters, pattern [0, 1]\nsequence b: 4 clusters, pattern [1, 0]\n{REST}"
)
COHORT = changed(WEDGE, "sampling: cohort", "correlation: icc 0.1, cac 0.8, iac 0.5")
BATCHES = changed(WEDGE, "steps: 4 x 2 hospitals", "analysis: time shared")
EACH = "periods: 4 months each"


@pytest.mark.parametrize(
    ("base", "typed", "meant"),
    [
        (WEDGE, [EACH, "size: 90 births per year"], ["size: 30"]),
        (WEDGE, ["periods: each 4 months", "size: 5 per hospital per month"], []),
        (WEDGE, ["periods: length 2 quarters", "size: 40 per year"], []),
        (WEDGE, ["period length: 8 weeks", "size: 2.5 per week"], []),
        (WEDGE, ["periods: 1 month each", "size: 20 per month"], []),
        (WEDGE, ["periods: 40 days each", "size: 0.5 per day"], []),
        (WEDGE, ["periods: 1 year each", "size: 1 per week"], [f"size: {365.25 / 7}"]),
        (WEDGE, [EACH, "size: 20 per period"], []),
        (CROSSOVER, ["periods: 6 months each", "size: 40 per year"], []),
        (ARMS, ["periods: 2 years each", "size: 90 per arm per year"], []),
        (WEDGE, [f"{EACH}, 1 year baseline, transition 4 months"], ["periods: 3 baseline, 1 transition"]),
        (WEDGE, ["periods: 0.1 years each, 0.3 years per step"], ["periods: 3 per step"]),
        (ARMS, [f"{EACH}, 12 months follow-up"], ["periods: 3 follow-up"]),
        (WEDGE, ['nouns: periods "months"', "periods: 2 months baseline"], ["periods: 2 baseline"]),
        (BATCHES, [EACH, "batches: 2, every 1 year"], ["batches: 2, every 3 periods"]),
        (COHORT, ["periods: 6 months each", "attrition: 19% per year"], ["attrition: 10% per period"]),
        (WEDGE, ["periods: 5"], []),
        (WEDGE, [f"{EACH}, 20 months"], []),
        (CROSSOVER, ["periods: 2 periods"], []),
    ],
)  # fmt: skip
def test_times_are_converted_by_the_length(base, typed, meant):
    text = changed(base, *typed)
    found, wanted = result_of(text), result_of(changed(base, *meant))
    assert (found.power, found.people) == pytest.approx((wanted.power, wanted.people))
    assert result_of(format_source(Source("a", text))).power == found.power


@pytest.mark.parametrize(
    ("base", "lines", "said"),
    [
        (COHORT, [EACH, "size: 90 per year"], "not recruited anew"),
        (WEDGE, [f"{EACH}, 6 months baseline"], "is 1.5 periods of 4 months"),
        (WEDGE, [f"{EACH}, 0 months per step"], "at least 1"),
        (WEDGE, [EACH, "size: 2 per year"], "a size of 0.667"),
        (WEDGE, ["periods: 1e9 years each", "size: 2 per day"], "over the limit"),
        (WEDGE, ["periods: 2 visits each"], "not a time"),
        (WEDGE, ["periods: 0 months each", "size: 0.5 per day"], "above 0"),
        (CROSSOVER, ["periods: ? months each"], "cannot stand for"),
        (WEDGE, [EACH, 'nouns: periods "quarters"'], "a period is a quarter"),
        (ARMS, [EACH, "size: 9 per month", "arm b: 9 clusters, size 9"], "in the same way"),
        (CROSSOVER, ["periods: 3"], "has 2 periods, and not 3. Remove it"),
        (WEDGE, ["periods: 5", "steps: ? x 3 hospitals", "target: power 0.8"], "unknown"),
        (WEDGE, ["periods: 5", "vary periods: [5, 6]"], "not a single number"),
    ],
)
def test_a_time_that_does_not_fit_is_refused(base, lines, said):
    (error,) = errors_of(changed(base, *lines))
    assert said in error.message


@pytest.mark.parametrize(
    ("base", "line", "readings"),
    [
        (WEDGE, "periods: 20 months", [(5, "20 months"), (5, "4 months")]),
        (WEDGE, "periods: 4 months", [(5, "4 months"), (4, "1 month")]),
        (ARMS, "periods: 3 years", [(1, "3 years"), (3, "1 year"), (3, "1 year")]),
        (CROSSOVER, "periods: 1 year", [(2, "1 year"), (2, "0.5 years")]),
        (ARMS, "periods: 12 months follow-up", [(1, "12 months"), (12, "1 month")]),
        (WEDGE, "periods: 3 months per step", [(5, "3 months"), (13, "1 month")]),
        (WEDGE, "periods: 1 year baseline, 3 months transition", [(9, "0.25 years")]),
        (changed(ARMS, "sampling:"), "periods: 12 months follow-up", [(1, "12 months")]),
        (changed(ARMS, "sampling:"), "periods: 6 months", [(1, "6 months")]),
        (changed(ARMS, "sampling:"), "periods: 2", []),
        (ARMS, "periods: 3", [(3, "None")] * 2),
        (ARMS, "periods: 4, 2 baseline", [(4, "None")]),
        (WEDGE, "periods: 9", [(9, "None")] * 3),
        (WEDGE, f"{EACH}, 2 years", [(6, "4 months")] * 2),
    ],
)
def test_each_edit_of_a_doubtful_line_works(base, line, readings):
    (error,) = errors_of(changed(base, line, "size: 240 per year"))
    layouts = [result_of(edit.applied()).trial.layout for edit in error.replacements]
    assert [(each.periods, str(each.length)) for each in layouts] == readings


@pytest.mark.parametrize(
    ("base", "line", "key", "values"),
    [
        (changed(WEDGE, EACH), "size: {} per year", "size", [45, 100]),
        (changed(WEDGE, "size: 90 per year"), "periods: {} months each", "period length", [2, 12]),
        (WEDGE, EACH + ", {} months baseline", "baseline", [4, 12]),
        (changed(COHORT, EACH), "attrition: {} per year", "attrition", [0.1, 0.4]),
    ],
)
def test_a_sweep_replaces_a_number_in_its_own_time(base, line, key, values):
    alone = [changed(base, line.format(value)) for value in values]
    table = trialspec.sweep(trialspec.parse(changed(alone[0], f"vary {key}: {values}")))
    assert table.power.tolist() == pytest.approx([result_of(text).power for text in alone])


def test_a_rate_of_recruitment_is_solved_for_and_moved():
    text = changed(WEDGE, EACH, "size: ? per year", "target: power 0.8")
    rate = (result := result_of(text)).solved.value
    below, at = (result_of(changed(WEDGE, f"size: {n / 3}")).power for n in (rate - 1, rate))
    assert below < 0.8 <= at
    assert f"Answer {rate} people per hospital per year (" in summary_of(text)
    assert f"({rate} per hospital per year)" in paragraph(result)
    slow = result_of(changed(WEDGE, EACH, "size: 0.5 per week"))
    assert [row.value for row in alternatives(slow.trial, slow) if row.key == "size"] == [0.4]


@pytest.mark.parametrize(
    ("base", "lines", "said"),
    [
        (WEDGE, [EACH], "over 5 periods of 4 months (20 months),"),
        (WEDGE, [f"{EACH}, 2 baseline"], "has 2 baseline periods."),
        (WEDGE, [EACH, "size: 90 per year"], "30 people per hospital in each period (90 per hospital per year)"),
        (WEDGE, ["periods: 1 month each", "size: 240 per year"], "over 5 months,"),
        (ARMS, ["periods: 2 years each"], "over 2 years:"),
        (ARMS, ["size: 20 per year"], "over 1 year:"),
        (BATCHES, [EACH, "batches: 2, every 1 year"], "3 periods (12 months) apart, for 32 months in all."),
        (COHORT, ["periods: 6 months each", "attrition: 19% per year"], "19% of people per year"),
    ],
)  # fmt: skip
def test_the_words_give_real_times(base, lines, said):
    assert said in paragraph(result_of(changed(base, *lines)))


def test_the_figures_give_real_times():
    result, diagram, means = result_of(changed(WEDGE, EACH)), Figure(), Figure()
    grids.design(result, diagram)
    profiles.means(result, means)
    ticks = [each.get_text() for each in diagram.axes[0].get_xticklabels()]
    assert ticks == ["0", "4", "8", "12", "16", "20"]
    assert means.axes[0].lines[0].get_xdata() == pytest.approx([2, 6, 10, 14, 18], abs=0.2)
    assert {each.axes[0].get_xlabel() for each in (diagram, means)} == {"Months from the start"}
