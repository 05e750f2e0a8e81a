"""Trials in their authors' words give the values of a separate calculation."""

import csv
from functools import reduce

import pytest
from samples import CASES, result_of

from trialspec.core.source import Source
from trialspec.dsl.formatter import format_source

FOLDER = CASES / "language" / "typed"
with (FOLDER / "expected.csv").open() as stream:
    EXPECTED = list(csv.DictReader(stream))


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: f"{row['file']} {row['field']}")
def test_the_expected_value_as_typed_and_after_fmt(row):
    typed, tolerance = (FOLDER / row["file"]).read_text(), float(row["tolerance"])
    for text in (typed, format_source(Source("a", typed))):
        result = result_of(text, folder=FOLDER).to_dict()
        found = reduce(dict.__getitem__, row["field"].split("."), result)
        assert found == pytest.approx(float(row["value"]), rel=tolerance, abs=tolerance)
