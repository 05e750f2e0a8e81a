"""The commands, their options and their help. Nothing heavy is imported here."""

import argparse
from pathlib import Path
from typing import Any

from trialspec.core.version import VERSION

_OVERVIEW = """\
examples:
  trialspec new stepped-wedge > falls.trial
  trialspec power falls.trial
  trialspec report falls.trial -o falls.html
  trialspec COMMAND --help

exit status:
  0 done, 1 a comparison or --check failed, 2 bad input, 3 a backend is not installed"""
_FILE = "a .trial file or a document that embeds one; - reads standard input"


class _Command:
    """`handler` is a function of `trialspec.cli.commands`, which is imported when it runs."""

    def __init__(
        self, commands: Any, name: str, handler: str, purpose: str, *examples: str
    ) -> None:
        self.parser: argparse.ArgumentParser = commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog="\n  ".join(["examples:", *(f"trialspec {name} {e}".strip() for e in examples)]),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        self.parser.set_defaults(handler=handler)

    def add(self, flags: str, help: str, **details: Any) -> "_Command":
        self.parser.add_argument(*flags.split(), help=help, **details)
        return self

    def switch(self, flag: str, help: str) -> "_Command":
        return self.add(flag, help, action="store_true")

    def file(self) -> "_Command":
        self.add("file", _FILE, metavar="FILE")
        return self.add("--name", "which of a document's specifications").set()

    def outcome(self) -> "_Command":
        return self.add("--outcome", "which of several outcomes, by itself", metavar="NAME")

    def set(self) -> "_Command":
        help = "use this number in place of the file's, as in icc=0.2; repeat it for each"
        return self.add("--set", help, action="append", default=[], metavar="NAME=VALUE")

    def vary(self) -> "_Command":
        help = "as a `vary` line: icc=0.01,0.05 or 'size=10 to 100 by 5'; repeat it for each"
        return self.add("--vary", help, action="append", default=[], metavar="NAME=VALUES")

    def json(self) -> "_Command":
        return self.switch("--json", "print JSON")

    def backend(self) -> "_Command":
        return self.add("--backend", "numpy (the default), lme4 or glmmtmb", default="numpy")

    def method(self) -> "_Command":
        self.add("--method", "formula (the default) or simulation", default="formula")
        self.add("--replicates", "for simulation (default 10000)", type=int, metavar="N")
        return self.add(
            "--seed",
            "for simulation; the default is a new one, which is reported",
            type=int,
            metavar="S",
        )

    def checking(self) -> "_Command":
        return self.switch("--no-check", "do not check the formula by a short simulation")

    def output(self, help: str = "write to this file", *, required: bool = False) -> "_Command":
        return self.add("-o --output", help, type=Path, metavar="OUT", required=required)

    def plot(self) -> "_Command":
        return self.add(
            "--plot", "draw it in an .svg, .png or .pdf file", type=Path, metavar="IMAGE"
        )


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="trialspec",
        description="Power for cluster randomized and stepped wedge trials, from one short file.",
        epilog=_OVERVIEW,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    top.add_argument("--version", action="version", version=f"trialspec {VERSION}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND")
    for add in (_answering, _planning, _comparing, _documents, _writing):
        add(commands)
    return top


def _answering(commands: Any) -> None:
    purpose = "compute power, or solve for ?"
    examples = (
        "falls.trial --backend lme4 --json",
        "protocol.docx --name falls",
    )
    first = (
        "falls.trial",
        "falls.trial --set icc=0.2 --set size=10",
        "falls.trial --method simulation",
    )
    power = _Command(commands, "power", "answering.power", purpose, *first, *examples)
    power.file().backend().json().method().checking()
    power.add("--workers", "for simulation; the default is all cores", type=int, metavar="N")

    purpose = "list every error and warning"
    check = _Command(commands, "check", "answering.check", purpose, "falls.trial protocol.md")
    check.add("files", _FILE, nargs="+", metavar="FILE").set().json()

    purpose = "show X, V, VCORR, L and beta"
    examples = "falls.trial --cluster 4", "falls.trial --all -o matrices"
    matrices = (
        _Command(commands, "matrices", "answering.matrices", purpose, *examples).file().json()
    ).outcome()
    matrices.add("--cluster", "which cluster (default 1)", type=int, default=1, metavar="N")
    matrices.switch("--all", "the whole trial, in place of one cluster")
    matrices.add(
        "-o --output --csv",
        "save CSV files in this folder",
        type=Path,
        metavar="FOLDER",
        dest="folder",
    )

    purpose = "print the exemplary dataset as CSV"
    dataset = _Command(commands, "dataset", "answering.dataset", purpose, "falls.trial -o rows.csv")
    dataset.file().outcome().json().output()

    purpose = "give the design effects, beside the direct answer"
    _Command(
        commands, "design-effect", "answering.design_effect", purpose, "falls.trial"
    ).file().outcome().json()


def _planning(commands: Any) -> None:
    purpose = "compute the grid that `vary` spans, as CSV"
    examples = "falls.trial --vary icc=0.01,0.05 -o grid.csv", "grid.trial --plot curves.png"
    sweep = _Command(commands, "sweep", "planning.sweep", purpose, *examples)
    sweep.file().vary().backend().json().output().plot().switch(
        "--contours", "plot contours, not curves"
    )
    sweep.checking().switch("--around", "in place of `vary`, a grid around the trial as planned")

    purpose = "give the information content of each cell, sequence and period"
    _Command(
        commands, "information", "planning.information", purpose, "falls.trial"
    ).file().outcome().json().plot()

    purpose = "estimate power and type I error by simulation"
    examples = (
        "falls.trial --replicates 10000 --seed 1",
        "grid.trial --grid --scheduler tcp://HOST:8786",
    )
    simulate = _Command(commands, "simulate", "planning.simulate", purpose, *examples).file().json()
    simulate.add(
        "--replicates", "trials to draw (default 1000)", type=int, default=1000, metavar="N"
    )
    simulate.add("--seed", "the default is a new one, which is reported", type=int, metavar="S")
    simulate.add("--backend", "numpy or lme4; the default is the first that can")
    simulate.add("--workers", "the default is all cores", type=int, metavar="N")
    simulate.add("--scheduler", "run on this Dask cluster", metavar="ADDRESS")
    simulate.switch("--grid", "simulate every scenario of `vary`, and print CSV").vary().output()


def _comparing(commands: Any) -> None:
    purpose = "give the published methods' answers, and trace a reported figure"
    examples = "falls.trial --all", "protocol.docx submissions/ --json"
    compare = _Command(commands, "compare", "comparing.compare", purpose, *examples)
    compare.add("paths", "specifications, documents or folders", nargs="+", metavar="PATH")
    compare.add("--name", "which of a document's specifications").set().json()
    compare.switch("--all", "also say why each other method does not apply")

    purpose = "write an R or SAS program that computes the same power"
    emit = _Command(commands, "emit", "comparing.emit", purpose, "falls.trial --to r -o falls.R")
    emit.file().outcome().add(
        "--to", "r (lme4), glmmtmb or sas", required=True, metavar="LANGUAGE"
    ).output()

    purpose = "compare the backends on files and folders"
    examples = "falls.trial", "trials/ --backend numpy --backend lme4 -o agreement.csv"
    validate = _Command(commands, "validate", "comparing.validate", purpose, *examples).json()
    validate.add("paths", "specifications, documents or folders", nargs="+", metavar="PATH").set()
    validate.add("--backend", "use only these; repeat it for each", action="append", default=[])
    validate.add("--tolerance", "the difference allowed in power (default 1e-6)", type=float)
    validate.output("also save the table in a .csv or .json file")


def _documents(commands: Any) -> None:
    purpose = "write a report, with the sample size paragraph and figures"
    report = _Command(commands, "report", "documents.report", purpose, "falls.trial -o falls.docx")
    report.file().backend().method().output("an .html, .docx, .md or .tex file", required=True)

    purpose = "print the sample size paragraph"
    paragraph = _Command(commands, "paragraph", "documents.paragraph", purpose, "falls.trial")
    paragraph.file().json().method().checking()
    paragraph.add("--to", "as the source of such a document", choices=("markdown", "latex", "html"))

    purpose = "save one figure"
    figure = _Command(
        commands, "figure", "documents.figure", purpose, "falls.trial diagram -o a.svg"
    )
    names = "power-by-clusters, clusters-by-size, curves, diagram, means, correlation, distribution"
    figure.file().outcome().add("figure", f"{names}, information or bounds").vary().method()
    figure.output("an .svg, .png or .pdf file", required=True)

    purpose = "fill a document's {{ placeholders }} from its specifications"
    examples = "protocol.docx -o final.docx", "protocol.md -o final.md --check"
    render = _Command(commands, "render", "documents.render", purpose, *examples)
    render.add("document", "Markdown, LaTeX or Word", type=Path, metavar="DOCUMENT").set().method()
    render.output("the filled copy", required=True)
    render.switch("--check", "write nothing, and exit 1 if OUT is stale")


def _writing(commands: Any) -> None:
    new = _Command(commands, "new", "writing.new", "print a commented starter", "--list", "cohort")
    new.add("kind", "the kind of design", nargs="?", default="parallel", metavar="KIND")
    new.switch("--list", "list the kinds").output("write to this file, which must not exist")

    purpose = "lay out .trial files in one style, in place"
    fmt = _Command(commands, "fmt", "writing.fmt", purpose, "falls.trial", "--check *.trial")
    fmt.add("files", "- reads standard input, and prints the result", nargs="+", metavar="FILE")
    fmt.switch("--check", "change nothing, and exit 1 if a file would change")

    serve = _Command(
        commands, "serve", "serving.serve", "open trialspec in a web browser", "", "--port 8080"
    )
    serve.add("--port", "the default is 8000; 0 takes a free one", type=int, default=8000)
    serve.add("--host", "the default, 127.0.0.1, is this computer alone", default="127.0.0.1")
    serve.switch("--no-browser", "only print the address")

    lsp = _Command(commands, "lsp", "writing.lsp", "run the language server for editors", "")
    lsp.switch("--stdio", "talk over standard input and output, as it always does")

    path = _Command(commands, "path", "writing.path", "print where a shipped file is", "r")
    path.add(
        "file",
        "the R functions, the R package, or the TextMate grammar",
        choices=("r", "r-package", "textmate"),
    )
