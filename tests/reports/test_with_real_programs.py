"""What Pandoc, LibreOffice and knitr make of the documents that we write."""

import json
import subprocess

import docx
import pytest
from rscript import rscript
from samples import AWKWARD, EXAMPLES, FALLS, FAULTS, quoted

BLOCK = f"```{{.trial #falls}}\n{FALLS}trial: {quoted(AWKWARD)}\n```\n"


def pandoc(path, *options):
    words = ["pandoc", path, "--from=markdown-smart", "--wrap=none", *options]
    return subprocess.run(words, capture_output=True, encoding="utf-8", check=True).stdout


def in_libreoffice(path, kind="txt:Text (encoded):UTF8"):
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    words = ["soffice", profile, "--headless", "--convert-to", kind, path.name]
    subprocess.run(words, cwd=path.parent, capture_output=True, check=True)
    return path.with_suffix(f".{kind.partition(':')[0]}").read_text(encoding="utf-8-sig")


@pytest.mark.needs("pandoc")
def test_what_is_prose_to_pandoc_is_filled(run, tmp_path):
    done = run("render", FAULTS / "pandoc-prose.qmd", "-o", tmp_path / "out.qmd")
    shown = pandoc(tmp_path / "out.qmd", "--to=plain", "--standalone")
    assert (done.status, "{{" in (tmp_path / "out.qmd").read_text()) == (0, False)
    assert shown.startswith("FALLS_2 [pilot]")
    assert all(f"{start} 0.753" in shown for start in ("Note continued", "continued", "Item text"))


@pytest.mark.needs("pandoc")
@pytest.mark.parametrize("form", ['"{}"', "'{}'", "{}", "|\n  {}"])
def test_a_title_survives_every_kind_of_yaml_string(run, write, tmp_path, form):
    source = write(f"---\ntitle: {form.format('{{ falls.title }}')}\n---\n\n{BLOCK}", "in.md")
    run("render", source, "-o", tmp_path / "out.md")
    assert pandoc(tmp_path / "out.md", "--to=plain", "-s").splitlines()[0] == AWKWARD


@pytest.mark.needs("pandoc")
def test_pandoc_takes_the_examples_fence():
    blocks = json.loads(pandoc(EXAMPLES / "protocol.md", "--to=json"))["blocks"]
    assert [b["c"][0][0] for b in blocks if b["t"] == "CodeBlock"] == ["falls", "turnover"]


@pytest.mark.parametrize(
    "text", ["Code:\n\n    {{ falls.power }}", "`{{ falls.power }}`", "{{\nfalls.power }}"]
)
def test_a_placeholder_that_stays_gets_a_warning(run, write, tmp_path, text):
    done = run("render", write(f"{text}\n\n{BLOCK}", "in.md"), "-o", tmp_path / "out.md")
    assert "warning: `{{ falls.power }}` is left unfilled" in done.err


def test_so_does_one_in_a_word_comment(run, tmp_path):
    document = docx.Document(FAULTS / "hidden-text.docx")
    document.add_comment(document.add_paragraph("Prose").runs, "Is {{ t.power }} enough?")
    document.save(tmp_path / "in.docx")
    assert (
        "in word/comments.xml" in run("render", tmp_path / "in.docx", "-o", tmp_path / "o.docx").err
    )


@pytest.mark.needs("soffice")
@pytest.mark.parametrize(
    ("name", "words"),
    [("soft-break", "Power is 0.734."), ("bound-control", "A trial of 20 clusters")],
)
def test_libreoffice_shows_the_filled_values(run, tmp_path, name, words):
    done = run("render", FAULTS / f"{name}.docx", "-o", tmp_path / "out.docx")
    assert (words in in_libreoffice(tmp_path / "out.docx"), "warning" in done.err) == (True, False)


@pytest.mark.r
@pytest.mark.parametrize("name", ["a.Rmd", "a.Rnw"])
def test_knitr_runs_none_of_the_users_text(run, write, tmp_path, name):
    code = "`r file.create('x') #` \\Sexpr{file.create('x')}"
    run("report", write(f"{FALLS}# {code}\ntrial: {quoted(code)}"), "-o", tmp_path / name)
    knitted = rscript(f"cat(readLines(knitr::knit('{name}', quiet = TRUE)))", tmp_path)
    assert ((tmp_path / "x").exists(), knitted.count("file.create") >= 6) == (False, True)


@pytest.mark.needs("soffice")
def test_libreoffice_numbers_the_pages_of_a_report(run, write, tmp_path):
    run("report", write(FALLS), "-o", tmp_path / "a.docx")
    opened = in_libreoffice(tmp_path / "a.docx", "fodt")
    footer = opened.partition("<style:footer>")[2].partition("</style:footer>")[0]
    assert ("<text:page-number" in footer, "<text:page-count" in footer) == (True, True)
