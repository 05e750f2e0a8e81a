"""Nouns, synonyms, lone items, and the other ways in which protocols say the same thing."""

import csv
import itertools
import re

import numpy as np
import openpyxl
import pytest
import sas
from samples import CASES, FALLS, FALLS_POWER, changed, errors_of, result_of
from scipy import stats

import trialspec
from trialspec.core.source import Source
from trialspec.dsl.formatter import format_source
from trialspec.dsl.lexicon.spelling import SYNONYMS, canonical, plain, spellings

WORDS = CASES / "protocols" / "words"
HOMES = """nouns: clusters "care homes", periods "quarters"
steps: 4 x 4 care homes
sampling: cohort
size: 12 residents
outcome "balance score": continuous, sd 9, unit "points"
effect: 3
icc: 0.05
between-period icc: 0.04
within-person icc: 0.61
"""
SIZED = changed((WORDS / "sizes-long.trial").read_text(), "size:")
SIZES, SIZED_POWER = [20, 25, 18, 22, 19, 26], 0.47103479


def formatted(text):
    return format_source(Source("a.trial", text))


def test_the_output_has_the_trials_own_words():
    text = trialspec.paragraph(trialspec.parse(HOMES))
    for words in ("16 care homes", "12 residents", "5 quarters", "balance score", "3 points"):
        assert words in text
    assert not [word for word in ("clusters", "people", "periods") if word in text]


def test_correlations_over_time_are_those_of_the_observations():
    same = changed(FALLS, "correlation: icc 0.1, between-period icc 0.04, within-person icc 0.58")
    assert result_of(same).power == pytest.approx(FALLS_POWER)


def test_a_sweep_of_the_icc_holds_the_between_period_icc():
    base = (WORDS / "between-period-icc.trial").read_text()
    table = trialspec.sweep(trialspec.parse(base + "vary icc: [0.064, 0.01]"))
    alike = result_of(changed(base, "correlation: icc 0.064, cac 0.5"))
    assert table["power"][0] == pytest.approx(alike.power)
    assert "other correlations" in table["reason"][1]


def test_each_synonym_has_one_meaning():
    others = [other for word in SYNONYMS for other in spellings(word)[1:]]
    assert len({plain(other) for other in others}) == len(others)
    assert canonical("Relative Risk") == plain("risk ratio")


def test_fmt_moves_lone_items_home_and_keeps_nouns_and_comments():
    typed = (
        "arm a: 12 practices\narm b: 12 practices\nCluster size: 46 patients\nicc: 0.05  # pilot\n"
        "outcome: dichotomous\nprevalence: 50%\nrelative risk: 1.3\nsignificance level = 5%\n"
    )
    assert formatted(typed) == (
        "arm a: 12 practices\narm b: 12 practices\nsize: 46 patients\ncorrelation: icc 0.05  # pilot\n"
        "outcome: binary, risk 50%\neffect: risk ratio 1.3\nanalysis: alpha 5%\n"
    )
    assert result_of(formatted(typed)).power == result_of(typed).power


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (
            ["size: 5 patients per ward", "sampling: cross-sectional", "correlation: icc 0.1"],
            "over all periods",
        ),
        (["icc: 0.2"], "given twice"),
        (["correlation: icc 0.1, between-period icc 0.2, iac 0.5"], "cannot be under"),
        (["correlation: icc 0.1, between-period icc 0.05, iac 0.5, decay 0.9"], "with a decay"),
        (["size: 5, in random order"], "one list or file"),
        (["steps: ? x 3 clusters", "trend: [0, 1, 2]", "power: 80%"], "depends on the steps"),
        (['target: power 0.8, for "dose"'], "not a contrast"),
    ],
)
def test_what_is_doubtful_is_asked_about(lines, words):
    assert words in errors_of(changed(FALLS, *lines))[0].message


def test_an_allocation_ratio_is_solved_as_the_same_trial_written_out():
    text = (WORDS / "allocation-ratio.trial").read_text()
    written = changed(text, "arm usual: 8 clusters", "arm new: 16 clusters")
    assert result_of(text).power == pytest.approx(result_of(written).power)


def test_bonferroni_halves_alpha_for_two_comparisons_in_every_program():
    trial = trialspec.load(WORDS / "bonferroni.trial")
    ncp = 0.35**2 / (2 * (1 + 39 * 0.08) / (40 * 17))
    expected = stats.ncf.sf(stats.f.isf(0.025, 1, 48), 1, 48, ncp)
    assert trialspec.power(trial).comparisons[0].power == pytest.approx(expected)
    assert sas.run(trialspec.emit(trial, "sas"))[1][1] == pytest.approx(expected)


@pytest.mark.r
def test_bonferroni_in_r():
    trial = trialspec.load(WORDS / "bonferroni.trial")
    ours, theirs = (trialspec.power(trial, name).comparisons for name in ("numpy", "lme4"))
    assert [test.power for test in theirs] == pytest.approx([test.power for test in ours])


def test_random_order_is_the_mean_over_every_allocation():
    def wedge(sizes, more=""):
        lines = "steps: 2 x 2 clusters", f"size: {list(sizes)}{more}", "analysis: df normal"
        return result_of(changed(FALLS, *lines))

    every = [wedge(order).power for order in itertools.permutations([2, 3, 9, 30])]
    result = wedge([2, 3, 9, 30], ", in random order")
    assert result.power == pytest.approx(np.mean(every), abs=0.003)
    spread = result.allocations.lowest, result.allocations.highest
    assert spread == pytest.approx((min(every), max(every)))
    assert wedge([30, 2, 9, 3], ", in random order").power == result.power
    assert "in random order" in " ".join(wedge([2, 3, 9, 30]).warnings)
    assert "in random order" not in " ".join(wedge([9, 9, 9, 10]).warnings)


def test_a_search_and_a_sweep_use_the_mean_over_allocations():
    text = (WORDS / "random-order.trial").read_text()
    assert trialspec.sweep(trialspec.parse(text + "vary effect: [0.3]"))["power"][
        0
    ] == pytest.approx(0.796, abs=0.004)
    small = changed(FALLS, "size: [2, 3, 4, 9, 12, 30], in random order", "effect: ?", "power: 80%")
    assert result_of(small).power == pytest.approx(0.8)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def test_a_workbook_is_read_as_the_same_csv_file(tmp_path):
    sizes = [
        int(line.split(",")[1]) for line in (WORDS / "sizes-with-ids.csv").read_text().split()[1:]
    ]
    rows = [
        ["Clinics"],
        [],
        ["beds", "eligible"],
        *([n, float(size)] for n, size in enumerate(sizes)),
    ]
    workbook(tmp_path / "a.xlsx", notes=[["none"]], sites=rows)
    line = 'size: from "a.xlsx", column "Eligible"'
    assert 'sheet "sites"' in errors_of(SIZED + line, tmp_path)[0].message
    assert result_of(f'{SIZED}{line}, sheet "sites"', folder=tmp_path).power == pytest.approx(
        SIZED_POWER
    )


def test_a_damaged_workbook_is_an_error(tmp_path):
    workbook(tmp_path / "a.xlsx", sites=[[1]])
    (tmp_path / "a.xlsx").write_bytes((tmp_path / "a.xlsx").read_bytes()[:900])
    assert "not a sound" in errors_of(SIZED + 'size: from "a.xlsx"', tmp_path)[0].message


def test_a_long_table_is_ordered_by_its_periods_and_not_its_rows(tmp_path):
    cells = [
        (site, t, size + 30 * (t == "pre"))
        for t in ("post", "pre")
        for site, size in zip("abcdef", SIZES, strict=True)
    ]
    (tmp_path / "long.csv").write_text(
        "site,time,n\n" + "".join(f"{a},{b},{c}\n" for a, b, c in cells)
    )
    (tmp_path / "wide.csv").write_text("pre,post\n" + "".join(f"{n + 30},{n}\n" for n in SIZES))
    long, wide = (
        result_of(f'{SIZED}size: from "{name}.csv"', folder=tmp_path) for name in ("long", "wide")
    )
    assert long.power == wide.power


def test_a_long_table_with_remarks_and_periods_as_decimals(tmp_path):
    _, *rows = csv.reader((WORDS / "sizes-long.csv").read_text().split())
    lines = [f"{cluster},{period}.0,{size},seen" for cluster, period, size in rows]
    (tmp_path / "a.csv").write_text("\n".join(["cluster,period,n,remarks", *lines]))
    assert result_of(SIZED + 'size: from "a.csv"', folder=tmp_path).power == pytest.approx(
        SIZED_POWER
    )


def test_the_order_of_many_sizes_is_checked_too():
    sizes = sorted([2, 4, 8, 150] * 24)
    text = changed(
        SIZED,
        "arm usual:",
        "arm new:",
        "periods:",
        "steps: 12 x 8 clusters",
        f"size: {sizes}",
        "effect: 0.06",
    )
    assert "in random order" in " ".join(result_of(text).warnings)


GROUPS = """arm a: 10 schools per group
arm b: 10 schools per group
blocks: 2
size: 20
outcome: continuous, sd 4
effect: 1.5
correlation: icc 0.05, block icc 0.01
"""


def test_per_group_is_never_silently_per_block():
    assert [each.code for each in errors_of(GROUPS)] == ["ambiguous"] * 2
    unblocked = changed(GROUPS, "blocks:", "correlation: icc 0.05")
    assert [each.code for each in errors_of(unblocked)] == ["ambiguous"] * 2
    stored = result_of(GROUPS.replace("schools", "clusters"))
    assert (stored.clusters, [each.code for each in stored.diagnostics]) == (40, ["per-group"] * 2)
    for line in ("blocks: 2 groups", 'nouns: blocks "groups"'):
        named = result_of(changed(GROUPS, line))
        assert (named.clusters, named.warnings) == (40, [])


@pytest.mark.parametrize(
    "line",
    ["attrition: 10% per year", "batches: 3, every 6 months", "size: 5 per cluster per week"],
)
def test_another_length_of_time_is_not_taken_for_the_declared_period(line):
    text = changed(FALLS, 'nouns: periods "quarters"', line)
    (error,) = errors_of(text)
    assert "a period is a quarter" in error.cause
    meant, plain_words = (re.sub("year|month|week", word, text) for word in ("quarter", "period"))
    assert result_of(meant).power == result_of(plain_words).power
