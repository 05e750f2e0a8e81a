"""The variation of sizes, written as a standard deviation."""

import pytest
from samples import changed, errors_of, result_of, summary_of

import trialspec
from trialspec.core.source import Source
from trialspec.dsl.formatter import format_source
from trialspec.planning.sweep.grid_warnings import held_as_written

ARMS = "arm a: 10 clusters\narm b: 10 clusters\noutcome: continuous, sd 1\neffect: 0.4\nicc: 0.1\n"
WEDGE = changed(
    ARMS, "arm a:", "arm b:", "steps: 4 x 3 clusters", "sampling: cross-sectional", "cac: 0.8"
)
UNKNOWN = changed(ARMS, "arm a: ? clusters", "arm b: ? clusters", "target: power 0.8")


@pytest.mark.parametrize(
    ("base", "typed"),
    [
        (ARMS, "25, sd 10"),
        (ARMS, "mean 25, SD = 10"),
        (ARMS, "average 25 patients per cluster, standard deviation 10"),
        (ARMS, "500 in total, sd 10"),
        (ARMS, "250 per arm, sd 10"),
        (UNKNOWN, "25, sd 10"),
        (WEDGE, "mean 125 per cluster in total, sd 50"),
        (changed(WEDGE, "periods: 3 months each"), "100 per year, sd 40"),
    ],
)
def test_an_sd_is_a_cv(base, typed):
    text = changed(base, f"size: {typed}")
    assert result_of(text).power == pytest.approx(
        result_of(changed(base, "size: 25, cv 0.4")).power
    )
    assert result_of(format_source(Source("a", text))).power == result_of(text).power


@pytest.mark.parametrize(
    ("base", "lines", "said"),
    [
        (ARMS, ["size: ?, sd 10", "target: power 0.8"], "mean size is unknown"),
        (UNKNOWN, ["size: 900 in total, sd 10"], "mean size is unknown"),
        (WEDGE, ["size: 900 in total, sd 10"], "could mean"),
        (ARMS, ["size: 25, sd 10", "arm b: 9 clusters, size 5"], "different mean sizes"),
        (ARMS, ["size: 25, sd 10, cv 0.4"], "cannot be used together"),
        (ARMS, ["size: 25, sd 500"], "not 20, the SD over the mean"),
        (ARMS, ["size: 25, sd -1"], "0 or more"),
        (ARMS, ["size: 0, sd 1"], "at least 1"),
        (ARMS, [f"size: {[5] * 20}, sd 1"], "variation is known"),
    ],
)
def test_an_sd_without_one_known_mean_is_refused(base, lines, said):
    (error,) = errors_of(changed(base, *lines))
    assert said in error.message


def test_a_sweep_holds_the_sd_as_it_is_written_and_says_so():
    lines = "size: 25, sd 10", "vary size: [10, 40]", "vary size sd: [0, 8]"
    trial = trialspec.parse(changed(ARMS, *lines))
    meant = "10", "10, cv 0.8", "40", "40, cv 0.2"
    wanted = [result_of(changed(ARMS, f"size: {each}")).power for each in meant]
    assert trialspec.sweep(trial).power.tolist() == pytest.approx(wanted)
    assert [each.line for each in held_as_written(trial)] == [7]


def test_vary_sd_is_still_the_outcomes():
    table = trialspec.sweep(trialspec.parse(changed(ARMS, "size: 25, sd 10", "vary sd: [2]")))
    wanted = result_of(changed(ARMS, "size: 25, cv 0.4", "outcome: continuous, sd 2"))
    assert table.power[0] == pytest.approx(wanted.power)


def test_the_words_give_both():
    said = summary_of(changed(ARMS, "size: 25, sd 10"))
    assert "(gamma distributed, SD 10, coefficient of variation 0.4)" in said
