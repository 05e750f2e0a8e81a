"""A size that is written for more than one cluster or period."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from samples import changed, errors_of, result_of

import trialspec
from trialspec.core.source import Source
from trialspec.dsl.checker import revise
from trialspec.dsl.formatter import format_source
from trialspec.planning.sweep.default_sweep import neighbourhood
from trialspec.planning.sweep.sensitivity import alternatives
from trialspec.reports.figures import curves
from trialspec.reports.paragraph import paragraph

REST = "outcome: continuous, sd 1\neffect: 0.4\n"
ARMS = f"arm a: 9 clusters\narm b: 9 clusters\n{REST}correlation: icc 0.1\n"
WEDGE = f"steps: 4 x 3 hospitals\nsampling: cross-sectional\n{REST}correlation: icc 0.1, cac 0.8\n"
COHORT = changed(WEDGE, "sampling: cohort", "correlation: icc 0.1, cac 0.8, iac 0.5")
WARDS = changed(
    WEDGE,
    "subclusters: 2 wards",
    "correlation: within-subcluster icc 0.1, between-subcluster icc 0.05, cac 0.8",
)
BLOCKS = changed(ARMS, "arm a: 2 clusters per block", "arm b: 2 clusters per block", "blocks: 3")
BLOCKS += "block icc: 0.02"
RAGGED = changed(
    WEDGE,
    "steps:",
    "sequence a: 2 clusters, pattern [0, 1, 1]",
    "sequence b: 2 clusters, pattern [0, 0, .]",
)
TARGET = "target: power 0.8"


@pytest.mark.parametrize(
    ("base", "typed", "meant"),
    [
        (ARMS, "396 children in total", "22"),
        (ARMS, "total 396", "22"),
        (ARMS, "a total of 396 pilgrims", "22"),
        (ARMS, "396 overall", "22"),
        (ARMS, "396 patients altogether, cv 0.5", "22, cv 0.5"),
        (ARMS, "405 in total", "22.5"),
        (ARMS, "22.5 per cluster in total", "22.5"),
        (ARMS, "198 per arm", "22"),
        (ARMS, "22 per cluster in total", "22"),
        (changed(ARMS, "batches: 3"), "396 in total", "22"),
        (changed(ARMS, "arm a: 3 clusters per batch", "batches: 3"), "396 in total", "22"),
        (changed(ARMS, "arm a: 2 x 9 clusters"), "540 in total", "20"),
        (BLOCKS, "120 in total", "10"),
        (WEDGE, "600 in total", "10"),
        (WEDGE, "50 patients per hospital in total", "10"),
        (WEDGE, "10 per period", "10"),
        (WEDGE, "10 per month", "10"),
        (WEDGE, "10 per cluster-period", "10"),
        (WEDGE, "10 patients per hospital-month", "10"),
        (WARDS, "10 per ward-period", "10"),
        (WEDGE, "10 patients per month per hospital", "10"),
        (changed(WEDGE, "periods: 1 transition"), "600 in total", "10"),
        (COHORT, "120 in total", "10"),
        (COHORT, "10 per hospital in total", "10"),
        (WARDS, "1200 in total", "10"),
        (WARDS, "100 per hospital in total", "10"),
        (WARDS, "50 per ward in total", "10"),
        (changed(WARDS, "subclusters: 2 wards, new each period"), "10 per ward in total", "10"),
        (RAGGED, "100 in total", "10"),
        (RAGGED, "30 per cluster in total", "[10, 10, 15, 15]"),
    ],
)
def test_a_size_is_shared_equally(base, typed, meant):
    text = changed(base, f"size: {typed}")
    found, wanted = result_of(text), result_of(changed(base, f"size: {meant}"))
    assert (found.power, found.people) == pytest.approx((wanted.power, wanted.people))
    assert result_of(format_source(Source("a", text))).power == found.power


def test_a_design_file_shares_a_total_too(tmp_path):
    (tmp_path / "d.csv").write_text("0,1,1\n0,0,.\n0,1,1\n0,0,.\n")
    text = changed(WEDGE, "steps:", 'sequences: from "d.csv"', "size: 30 per cluster in total")
    wanted = result_of(changed(RAGGED, "size: [10, 10, 15, 15]")).power
    assert result_of(text, folder=tmp_path).power == pytest.approx(wanted)


def test_an_arm_can_have_a_total_of_its_own():
    own = changed(ARMS, "size: 90 per arm", "arm b: 6 clusters, size 120 in total")
    plain = changed(ARMS, "size: 10", "arm b: 6 clusters, size 20")
    assert result_of(own).power == result_of(plain).power


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (changed(ARMS, "arm b: 9 clusters, size 5", "size: 396 in total"), "a size of its own"),
        (changed(ARMS, "size: 9 in total"), "a size of 0.5"),
        (changed(ARMS, "size: 9 per arm per cluster"), "too many"),
        (changed(WEDGE, "size: 300 per arm in total"), "no `arm` lines"),
        (changed(WEDGE, "size: 300 per period in total"), "over all periods"),
        (changed(WARDS, "size: 300 per clinic in total"), "for one subcluster"),
        (changed(COHORT, "sampling: open cohort, churn 0.2", "size: 90 in total"), "ever take"),
    ],
)
def test_what_cannot_be_shared_is_refused(text, said):
    (error,) = errors_of(text)
    assert said in error.message


@pytest.mark.parametrize(
    ("text", "people"),
    [
        (changed(WEDGE, "size: 20 per cluster"), [1200, 240]),
        (changed(ARMS, "size: 90 per arm", "periods: 1 baseline", "sampling: cross-sectional"), [360, 180]),
    ],
)  # fmt: skip
def test_a_size_that_is_silent_on_time_offers_both_readings(text, people):
    (error,) = errors_of(text)
    assert [result_of(edit.applied()).people for edit in error.replacements] == people


@pytest.mark.parametrize(
    ("base", "typed", "cells"),
    [(ARMS, "? in total", 18), (WEDGE, "? in total", 60), (WEDGE, "? per hospital in total", 5)],
)
def test_a_solved_total_is_the_least_with_whole_sizes(base, typed, cells):
    base = changed(base, "effect: 0.55", TARGET)
    size = result_of(changed(base, "size: ?")).solved
    result = result_of(changed(base, f"size: {typed}"))
    assert result.solved.value == cells * size.value
    assert result.solved.power_below == pytest.approx(size.power_below)
    assert f"in total ({size.value} per " in " ".join(str(result).split())


def test_a_solved_total_gives_whole_sizes_in_every_sequence():
    result = result_of(changed(RAGGED, "size: ? per cluster in total", "effect: 1.3", TARGET))
    assert result.solved.step == 6
    assert result.model.has_whole_numbers


@pytest.mark.parametrize("total", [204, 210, 400])
def test_a_total_holds_while_the_clusters_are_solved_for(total):
    def power(n):
        lines = f"arm a: {n} clusters", f"arm b: {n} clusters", f"size: {total / (2 * n)}"
        return result_of(changed(ARMS, *lines, "df: normal")).power

    lines = "arm a: ? clusters", "arm b: ? clusters", "df: normal", TARGET
    text = changed(ARMS, *lines, f"size: {total} in total")
    least = next(n for n in range(2, total // 2 + 1) if power(n) >= 0.8)
    assert result_of(text).solved.value == least
    # So many scenarios are searched in long strides, which must not pass the last that is possible.
    table = trialspec.sweep(trialspec.parse(changed(text, "vary size: 100 to 2100")))
    assert table.clusters[table["size"] == total].tolist() == [least]


@pytest.mark.parametrize(
    "text",
    [
        changed(ARMS, "arm a: ? clusters", "arm b: ? clusters"),
        changed(WEDGE, "steps: ? x 2 clusters"),
    ],
)
def test_no_count_is_offered_that_leaves_a_size_under_one(text):
    (error,) = errors_of(changed(text, "size: 60 in total", TARGET))
    assert error.fix == "Raise the total in `size`."


def test_the_advice_for_too_few_clusters_says_what_its_size_is_for():
    text = changed(ARMS, "effect: 0.2", TARGET)
    (plain,), (total,) = (errors_of(changed(text, f"size: {s}")) for s in ("?", "? in total"))
    assert total.fix.replace(" per cluster", "") == plain.fix != total.fix


def test_a_sweep_replaces_the_total_and_holds_it():
    lines = "size: 396 in total", "vary clusters: [6, 300]", "vary size: [120, 240]"
    table = trialspec.sweep(trialspec.parse(changed(ARMS, *lines)))
    six = changed(ARMS, "arm a: 6 clusters", "arm b: 6 clusters")
    wanted = [result_of(changed(six, f"size: {size}")).power for size in (10, 20)]
    assert table.power[:2].tolist() == pytest.approx(wanted)
    assert table.reason[2:].str.contains("at least 1").all()


def test_the_sensitivity_table_and_the_curves_move_the_total():
    lines = "arm a: ? clusters", "arm b: ? clusters", "size: 500 in total", TARGET
    trial = trialspec.parse(text := changed(ARMS, *lines))
    result, smaller = result_of(text), result_of(changed(text, "size: 400 in total"))
    (row,) = (each for each in alternatives(trial, result) if each.key == "size")
    assert (row.planned, row.value, row.needed) == (500, 400, smaller.solved.value)
    curve = neighbourhood(result)[0]
    at = curve.axes[0].values.index(500)
    assert np.reshape(curve.power, (-1, 3))[at, 1] == pytest.approx(result.power)


@pytest.mark.parametrize(
    ("size", "title"),
    [("600 in total", "Total size"), ("50 per hospital in total", "Size per hospital in total")],
)
def test_an_axis_says_what_its_size_is_for(size, title):
    result, figure = result_of(changed(WEDGE, f"size: {size}")), Figure()
    curves.neighbourhood(result, neighbourhood(result), figure)
    assert figure.axes[0].get_xlabel() == title


def test_the_words_give_the_share_and_what_was_written():
    said = paragraph(result_of(changed(RAGGED, "size: 20 patients per cluster in total")))
    assert (
        "on average from 6.67 to 10 patients per cluster in each observed period "
        "(20 per cluster in total) as cross-sectional samples: 80 patients in all"
    ) in said


def test_a_total_can_be_sent_to_another_process():
    trial = pickle.loads(pickle.dumps(trialspec.parse(changed(WARDS, "size: 1200 in total"))))
    assert revise(trial, {"size": 600}).people.sizes[0].value == 5


def test_a_size_per_group_is_questioned_unless_the_trial_counts_groups():
    text = changed(ARMS, "size: 90 patients per group")
    (warning,) = result_of(text).diagnostics
    assert [result_of(edit.applied()).people for edit in warning.replacements] == [180, 1620]
    assert not result_of(text.replace("clusters", "groups")).warnings
