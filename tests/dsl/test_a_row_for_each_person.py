"""`count by`: a cluster's size is the number of its rows."""

import pytest
import sheets
from samples import changed, errors_of

import trialspec

TRIAL = """arm usual: 2 clusters
arm new: 1 cluster
size: from "p.csv", count by "clinic"
outcome: continuous, sd 1
effect: 1
icc: 0.05
"""
PEOPLE = "id,clinic,age|1,North,50|2,North,61|3,East,47|4,West,70|5,North,55|6,West,58"
TWICE = "periods: 1 baseline", "sampling: cross-sectional", "cac: 0.8"


def read(folder, table, *lines, name="p.csv"):
    sheets.save(folder, name, table)
    return trialspec.parse(changed(TRIAL, *lines).replace("p.csv", name), folder)


def refusal(folder, table, *lines):
    sheets.save(folder, "p.csv", table)
    (error,) = errors_of(changed(TRIAL, *lines), folder)
    return error


@pytest.mark.parametrize("name", ["p.csv", "p.xlsx"])
@pytest.mark.parametrize(
    "table",
    [
        PEOPLE,
        "Clinic|North|North|East|West|North|West",
        f"Patients of 2024||{PEOPLE}|Total,6,|Exported on 3 May",
        f"{PEOPLE}|Mean,,57|id,clinic,age|,North Count,3|,Grand Count,6",
        PEOPLE.replace("5,North", "5, NORTH ").replace("6,West", "6,west."),
        "name,clinic|Max,SD|Ann,SD|Min,East|Bo,West|Cy,SD|Di,West",
    ],
)
def test_rows_are_counted_in_the_order_of_their_clusters(tmp_path, table, name):
    trial = read(tmp_path, table, name=name)
    assert (sheets.sizes(trial), sheets.doubts(trial)) == ([(3,), (1,), (2,)], "")


def test_the_summary_says_how_it_was_read(tmp_path):
    trial = read(tmp_path, PEOPLE.replace("5,North", "5,north") + "|Total,6,")
    text = " ".join(str(trialspec.power(trial, check=False)).split())
    assert "B2:B7 (6 rows under `clinic`); each row is a person" in text
    assert "it counts `north` as `North`; left out: the row `Total` in A8" in text


def test_a_column_of_arms_shares_them_out(tmp_path):
    trial = read(tmp_path, "clinic,arm|A,new|A,new|A,New.|B,usual|C,usual|C,usual")
    assert (sheets.sizes(trial), sheets.doubts(trial)) == ([(1,), (2,), (3,)], "")


def test_a_design_takes_them_by_name(tmp_path):
    sheets.save(tmp_path, "d.csv", "clinic,period 1|West,0|North,1|East,0")
    trial = read(tmp_path, PEOPLE, "arm usual:", "arm new:", 'sequences: from "d.csv"')
    assert sheets.sizes(trial) == [(2,), (3,), (1,)]


def test_a_column_of_periods_parts_them(tmp_path):
    table = "clinic,period|A,after|A,before|A,After|B,before|B,after|C,after"
    trial = read(tmp_path, table, *TWICE)
    assert (sheets.sizes(trial), sheets.doubts(trial)) == ([(1, 2), (1, 1), (0, 1)], "")


@pytest.mark.parametrize(
    ("table", "lines", "said"),
    [
        (PEOPLE, TWICE, "its size in each"),
        (PEOPLE.replace("5,North", "1,North"), (), "`1` in cell A6, as in A2"),
        ("clinic,arm|A,new|A,usual|B,usual|C,usual", (), "`arm` is not used"),
    ],
)
def test_what_may_not_be_meant_is_questioned(tmp_path, table, lines, said):
    assert said in sheets.doubts(read(tmp_path, table, *lines))


@pytest.mark.parametrize(
    ("table", "lines", "said"),
    [
        (f"{PEOPLE}|7,,40", (), "nothing in cell B8"),
        (f"{PEOPLE}|7,NA,40", (), "`NA` in cell B8"),
        (f"{PEOPLE}|7,Nroth,40", (), "`Nroth` in cell B8"),
        (f"{PEOPLE}|7,8,West,40", (), "4 columns"),
        ("id,clinic", (), "nothing under `clinic`"),
        ("", (), "no column"),
        (PEOPLE, ['size: 20, count by "clinic"'], "do not come from a file"),
    ],
)
def test_what_cannot_be_counted_is_refused(tmp_path, table, lines, said):
    assert said in refusal(tmp_path, table, *lines).message


@pytest.mark.parametrize("items", ["", ', count by "clinc"', ', column "clinic"'])
def test_the_fix_counts_them(tmp_path, items):
    error = refusal(tmp_path, PEOPLE, f'size: from "p.csv"{items}')
    mended = trialspec.parse(error.replacement.applied(), tmp_path)
    assert sheets.sizes(mended) == [(3,), (1,), (2,)]
