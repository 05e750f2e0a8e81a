"""Programs, paragraphs, summaries and diagnostics, whole."""

import textwrap

import pytest
from samples import CASES, EXAMPLES
from snapshots import SNAPSHOTS, assert_snapshot

import trialspec

PROGRAMS = [
    ("tutorial/1-rct", "r sas"),
    ("tutorial/7-kenward-roger", "r glmmtmb sas"),
    ("designs/binary-marginal", "r sas"),
    ("designs/cluster-decay", "r glmmtmb"),
    ("designs/count-conditional", "sas"),
    ("designs/three-arms", "r sas"),
]
ENDINGS = {"r": "R", "glmmtmb": "glmmtmb.R", "sas": "sas"}


@pytest.mark.parametrize(("case", "to"), [(c, to) for c, each in PROGRAMS for to in each.split()])
def test_programs(case, to):
    program = trialspec.emit(trialspec.load(CASES / f"{case}.trial"), to)
    assert_snapshot(f"programs/{case.rpartition('/')[2]}.{ENDINGS[to]}", program)


@pytest.mark.parametrize("case", [case for case, _ in PROGRAMS])
def test_models(case):
    model = trialspec.compile(trialspec.load(CASES / f"{case}.trial")).model
    assert_snapshot(f"models/{case.rpartition('/')[2]}.txt", f"{model}\n")


FOLDERS = {path.parent for path in CASES.rglob("*.trial")}
FOLDERS |= {SNAPSHOTS / "questions", EXAMPLES / "protocols"}


@pytest.mark.parametrize("folder", sorted(FOLDERS), ids=lambda folder: folder.name)
def test_paragraphs_and_summaries(folder):
    sections = []
    for path in sorted(folder.glob("*.trial")):
        trial = trialspec.load(path)
        parts = trialspec.paragraph(trial, check=False).split("\n\n")
        paragraph = "\n\n".join(textwrap.fill(each, 96) for each in parts)
        summary = trialspec.power(trial, check=False)
        sections.append(f"==== {path.name}\n\n{paragraph}\n\n{summary}\n")
    assert_snapshot(f"words/{folder.name}.txt", "\n".join(sections))


@pytest.mark.parametrize("name", sorted(p.stem for p in SNAPSHOTS.glob("diagnostics/*.trial")))
def test_diagnostics(run, monkeypatch, name):
    monkeypatch.chdir(SNAPSHOTS / "diagnostics")
    assert_snapshot(f"diagnostics/{name}.txt", run("check", f"{name}.trial").err)
