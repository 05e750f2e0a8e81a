"""What a workbook holds besides its values."""

import datetime
import zipfile

import pytest
from openpyxl.styles import Font, PatternFill
from samples import FAULTS
from sheets import SIZES, WEDGE, doubts, lines, patterns, save, sizes, with_design, with_sizes

import trialspec
from trialspec.dsl.tables.sheets import workbooks

DESIGN = "clinic,P1,P2,P3,P4|" + lines("{name},{v}", WEDGE)
SIZED = "clinic,P1,P2,P3|" + lines("{name},{v}", SIZES)


def merging(*ranges):
    return lambda sheet: [sheet.merge_cells(cells) for cells in ranges]


def design(folder, table, dress):
    return with_design(folder, table, name="d.xlsx", dress=dress)


def test_merged_titles_headings_labels_and_bars(tmp_path):
    body = lines("Step {step},{name},{v}", WEDGE, codes=("Control", "Intervention"))
    table = f"Roll-out|Step,Clinic,Period|,,1,2,3,4|{body}|Drawn by the trial office"
    ranges = "A1:F1", "A2:A3", "B2:B3", "C2:F2", "A4:A5", "D4:F5", "C6:D7", "C8:E8", "A10:F10"
    trial = design(tmp_path, table, merging(*ranges))
    assert (patterns(trial), doubts(trial)) == (WEDGE, "")


def test_a_merged_number_could_be_for_each_cell_or_for_all(tmp_path):
    with pytest.raises(trialspec.SpecError, match="`12` in cell C2, from a merged cell"):
        with_sizes(tmp_path, SIZED, name="s.xlsx", dress=merging("B2:D2"))
    counted = "n clusters,P1,P2,P3,P4|" + lines("2,{v}", WEDGE)
    with pytest.raises(trialspec.SpecError, match="`2` in cell A3, from a merged cell"):
        design(tmp_path, counted, merging("A2:A3"))


@pytest.mark.parametrize(
    ("dress", "words"),
    [
        (lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True), "row 3"),
        (
            lambda sheet: sheet.column_dimensions.group("C", "D", hidden=True),
            "column C and column D",
        ),
        (lambda sheet: setattr(sheet["A4"], "font", Font(strike=True)), "A4, which is struck out"),
    ],
)
def test_what_is_hidden_or_struck_out_counts_with_a_warning(tmp_path, dress, words):
    trial = design(tmp_path, DESIGN, dress)
    assert (patterns(trial), words in doubts(trial)) == (WEDGE, True)


def test_dates_as_headings(tmp_path):
    def dress(sheet):
        for column, (year, month) in zip("BCD", [(2024, 11), (2024, 12), (2025, 1)], strict=True):
            sheet[f"{column}1"] = datetime.datetime(year, month, 1)

    trial = with_sizes(tmp_path, SIZED, name="s.xlsx", dress=dress)
    assert (sizes(trial), trial.tables[0].periods[-1], doubts(trial)) == (SIZES, "2025-01-01", "")


def test_far_formatting_makes_no_cells(tmp_path, monkeypatch):
    def dress(sheet):
        for place in "XFD1", "A1048576", "XFD1048576":
            sheet[place].fill = PatternFill("solid", "FFFF00")

    extents = []
    monkeypatch.setattr(workbooks, "refuse_too_large", lambda *given: extents.append(given[:2]))
    assert (patterns(design(tmp_path, DESIGN, dress)), extents) == (WEDGE, [(7, 5)])


def rewritten(folder, old, new):
    """The design, after an edit to its sheet's XML."""
    with zipfile.ZipFile(folder / "d.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = (
        parts["xl/worksheets/sheet1.xml"].replace(b"<v/>", b"<v></v>").replace(b"<v />", b"<v></v>")
    )
    assert old in sheet
    with zipfile.ZipFile(folder / "e.xlsx", "w") as archive:
        for name, content in {**parts, "xl/worksheets/sheet1.xml": sheet.replace(old, new)}.items():
            archive.writestr(name, content)
    return trialspec.parse(
        with_design(folder, DESIGN).program.source.text.replace("d.csv", "e.xlsx"), folder
    )


def test_a_formula_gives_its_saved_value(tmp_path):
    save(tmp_path, "d.xlsx", DESIGN.replace("Ashford,0,1", "Ashford,0,=D2"))
    assert patterns(rewritten(tmp_path, b"<v></v>", b"<v>1</v>")) == WEDGE
    assert patterns(rewritten(tmp_path, b'r="C2"', b'r="C2" t="str"'))[0] == "0.11"
    # The zero of a program that cannot calculate.
    with pytest.raises(trialspec.SpecError, match="`=D2` in cell C2, which is a formula"):
        rewritten(tmp_path, b"<v></v>", b"<v>0</v>")


def test_a_total_needs_no_saved_value(tmp_path):
    table = SIZED + "|Total,=SUM(B2:B7),=SUM(C2:C7),=SUM(D2:D7)"
    assert sizes(with_sizes(tmp_path, table, name="s.xlsx")) == SIZES


def test_a_merge_over_the_whole_sheet_is_refused_before_it_is_filled(tmp_path):
    save(tmp_path, "d.xlsx", DESIGN, merging("E7:F7"))
    with pytest.raises(trialspec.SpecError, match="over the limit"):
        rewritten(tmp_path, b"E7:F7", b"E7:XFD1048576")


@pytest.mark.parametrize(
    ("name", "power"),
    [
        *(
            (name, 0.591305)
            for name in ("key-below", "counts-first", "transposed", "letters", "merged-bars")
        ),
        *(
            (name, 0.441003)
            for name in ("new-year", "total-row", "starts-at-b2", "two-header-rows")
        ),
        ("names-in-another-order", 0.587057),
    ],
)
def test_stored_tables_give_the_power_of_the_trial_they_show(name, power):
    trial = trialspec.load(FAULTS / "tables" / f"{name}.trial")
    assert trialspec.power(trial, check=False).power == pytest.approx(power, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "severity", "word"),
    [
        ("extra-column", "error", "`urban`"),
        ("unsaved-formulas", "error", "formula"),
        ("total-column", "error", "`Total`"),
        ("identifiers", "error", "`area_id`"),
        ("hidden-row", "warning", "hidden cells"),
        ("arm-column", "warning", "`arm`"),
    ],
)
def test_stored_tables_that_are_doubtful_say_why(name, severity, word):
    diagnostic = trialspec.check(FAULTS / "tables" / f"{name}.trial")[0]
    assert (diagnostic.severity, word in diagnostic.cause) == (severity, True)
