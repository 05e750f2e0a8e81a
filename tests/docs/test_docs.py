"""The examples and the numbers in the README and the docs."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from mutation import FORMS
from rscript import rscript
from samples import CASES, EXAMPLES, EXPECTED, FALLS, ROOT

import trialspec
from trialspec.cli.arguments import parser
from trialspec.core import limits
from trialspec.dsl.documents.reading import read_blocks
from trialspec.dsl.parsing.grammar import terminals
from trialspec.reports.figures.catalogue import sweep_picture
from trialspec.reports.protocols.values import values_of

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def text(page):
    return PAGES[page].read_text()


def fenced(page, language):
    return [
        t.content
        for t in MarkdownIt().parse(text(page))
        if t.type == "fence" and t.info == language
    ]


@pytest.fixture
def project(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    return tmp_path


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(p, marks=[pytest.mark.r] if p == "backends.md" else [])
        for p in PAGES
        if fenced(p, "console")
    ],
)
def test_commands_print_what_is_shown(project, page):
    for session in fenced(page, "console"):
        for step in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]:
            command, _, shown = step.partition("\n")
            done = subprocess.run(
                command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
            )
            printed = re.sub(" +\n", "\n", done.stdout)
            assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), (
                f"{command}\n{printed}"
            )


def test_the_python_examples(project):
    failed, tried = doctest.testfile(str(PAGES["python.md"]), module_relative=False)
    assert failed == 0 < tried


@pytest.mark.r
def test_the_r_example(project):
    assert rscript(fenced("r.md", "r")[0], project).startswith("[1] 0.75333")


@pytest.mark.parametrize(
    "path", [*EXAMPLES.rglob("*.trial"), PAGES["language.md"]], ids=lambda path: path.name
)
def test_specifications_have_no_errors(path):
    assert [d for d in trialspec.check(path) if d.severity == "error"] == []


def test_the_tutorial_shows_the_example_files():
    shown = [trialspec.parse(block.source.text) for block in read_blocks(PAGES["tutorial.md"])]
    files = map(trialspec.load, sorted(EXAMPLES.glob("tutorial/*.trial")))
    assert list(map(trialspec.paragraph, shown)) == list(map(trialspec.paragraph, files))


def test_the_agreement_tables():
    rows = re.findall(r"\(\.\./tests/cases/(\S+)\) \| (.*) \| (.*) \|", text("agreement.md"))
    for name, source, ours in rows:
        power = trialspec.power(trialspec.load(CASES / name), check=False).power
        assert ours == f"{power:.4f}"
        assert source.replace(",", "") in (
            EXPECTED[name]["agrees_with"],
            EXPECTED[name]["published"],
        )
        assert not source[0].isdigit() or source == f"{power:.3f}"
    assert {name for name, *_ in rows} >= {
        name for name, row in EXPECTED.items() if row["published"]
    }


def test_the_limits():
    of_the_hints = {"SUGGESTIONS", "FIXES_TRIED", "FIXES_TRIED_WITH_TABLES", "CHARACTERS_TRIED"}
    shown = re.findall(r"\| (\d\S*) \|$", text("limits.md"), re.MULTILINE)
    assert sorted(float(value.replace(",", "")) for value in shown) == sorted(
        value for name, value in vars(limits).items() if name.isupper() and name not in of_the_hints
    )


def missing(names, page):
    code = " ".join(
        " ".join(re.findall("`([^`]+)`", re.sub("```.*?```", "", text(page), flags=re.S))).split()
    )
    return [name for name in names if not re.search(rf"\b{name}\b", code)]


def test_nothing_is_left_undocumented():
    df_rules = [form.choice for _, form in FORMS if form.slot == "df"]
    trial = trialspec.parse(FALLS)
    result = trialspec.power(trial)
    commands = re.findall(r"^    ([a-z-]+)", parser().format_help(), re.MULTILINE)
    # In the grammar, `units` stands for any unit.
    assert missing(terminals().keys() - {*df_rules, "units"}, "language.md") == []
    assert missing(df_rules, "method.md") == []
    assert missing([*commands, *result.to_dict()], "commands.md") == []
    assert missing(trialspec.__all__, "python.md") == []
    assert (
        missing(
            values_of(trial, result).keys() - {re.sub("[ -]", "_", k) for k in trial.numbers},
            "protocols.md",
        )
        == []
    )


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text(page))
    for file, anchor in links:
        target = PAGES[page].parent / (file or page)
        assert target.exists(), file
        if anchor:
            headings = re.findall(
                "^#+ (.*)", target.read_text().lower().replace("`", ""), re.MULTILINE
            )
            assert anchor in [heading.replace(" ", "-") for heading in headings]
    assert page == "README.md" or f"(docs/{page})" in text("README.md")


def test_the_readmes_figure_is_current():
    picture = sweep_picture(trialspec.load(EXAMPLES / "planning/power-curves.trial"), dict)
    assert picture.fingerprint.encode() in (ROOT / "docs/curves.png").read_bytes()
