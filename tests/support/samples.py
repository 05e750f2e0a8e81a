"""Specifications that many tests share."""

import csv
import re
import sys
from pathlib import Path

import pytest

import trialspec

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
EXAMPLES = ROOT / "examples"
FAULTS = ROOT / "tests" / "faults"
COMMAND = [sys.executable, "-m", "trialspec"]
with (CASES / "expected.csv").open() as stream:
    EXPECTED = {row["file"]: row for row in csv.DictReader(stream)}

FALLS = (CASES / "tutorial" / "7-default-df.trial").read_text()
FALLS_POWER = float(EXPECTED["tutorial/7-default-df.trial"]["power"])
PARALLEL = (CASES / "tutorial" / "2a-default-df.trial").read_text()
PARALLEL_POWER = float(EXPECTED["tutorial/2a-default-df.trial"]["power"])
# Text that R, SAS, HTML, LaTeX, Markdown, a spreadsheet or a shell would act on.
AWKWARD = "=1+1 `x` 'a' \"b\"; %put &c */ <b>$d_e$</b> \\end{verbatim} #{f} [g](h) é试"


def quoted(text):
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def changed(base, *lines):
    """`base` with these statements in place of any that have the same head."""
    heads = {line.partition(":")[0] for line in lines}
    kept = [line for line in base.splitlines() if line.partition(":")[0] not in heads]
    return "\n".join([*kept, *(line for line in lines if not line.endswith(":"))]) + "\n"


def with_components(text, numbers):
    """With these items added to its `components`."""
    items = "".join(f", {name} {value}" for name, value in numbers.items())
    return re.sub("(?m)^components:.*", lambda line: line[0] + items, text)


def fault(name, *lines):
    return changed((FAULTS / f"{name}.trial").read_text(), *lines)


def result_of(text, backend="numpy", folder="."):
    return trialspec.power(trialspec.parse(text, folder), backend, check=False)


def summary_of(text):
    """What `power` prints, on one line. The report's assumptions say the same."""
    return " ".join(str(result_of(text)).split())


def errors_if_any(text):
    try:
        trialspec.parse(text)
    except trialspec.SpecError as error:
        return [each for each in error.diagnostics if each.severity == "error"]
    return []


def errors_of(text, folder="."):
    with pytest.raises(trialspec.SpecError) as caught:
        result_of(text, folder=folder)
    return [d for d in caught.value.diagnostics if d.severity == "error"]


def swept_and_alone(text, key, written, values):
    """The powers of a sweep, and of the trial with each value as the last word of `written`."""
    table = trialspec.sweep(trialspec.parse(changed(text, f"vary {key}: {values}")))
    alone = [result_of(text.replace(written, f"{written.rpartition(' ')[0]} {x}")) for x in values]
    return table.power.tolist(), [each.power for each in alone]
