"""All that is done with a visitor's text. It runs in a worker, which bounds its time and memory.

A job takes the text and the visitor's folder, and gives what the page's script is to show.
"""

import base64
import re
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.source import Source
from trialspec.dsl.checker import read_trial
from trialspec.planning import methods
from trialspec.planning.answer import answer, diagnose
from trialspec.planning.result import PowerResult
from trialspec.planning.simulate.simulation import Progress
from trialspec.reports.content import Facts
from trialspec.reports.figures.catalogue import pictures
from trialspec.reports.formats import html
from trialspec.reports.paragraph import paragraph
from trialspec.reports.report import r_script, write_report
from trialspec.reports.summary import findings
from trialspec.reports.words import analysis
from trialspec.reports.words.clauses import sentence
from trialspec.reports.words.solution import solution
from trialspec.web import form

Reply = dict[str, Any]
Request = dict[str, str]
_PROBLEMS_SHOWN = 20
_BY_SIMULATION = re.compile("`--method simulation`|`trialspec simulate`")
_UNREADABLE = "This cannot be read. Write one number, without commas or spaces, as in 0.02 or 1000."


def _source(request: Request) -> Source:
    return Source("trial", request["text"], Path(request["folder"]), is_confined=True)


def _problems(diagnostics: Iterable[Diagnostic]) -> list[Reply]:
    return [
        {
            **each.to_dict(),
            "length": each.span.length,
            "fixes": [{"title": edit.title, "text": edit.applied()} for edit in each.replacements],
        }
        for each in [*diagnostics][:_PROBLEMS_SHOWN]
    ]


def _form(text: str) -> Reply:
    try:
        shown = [
            {"key": f.key, "label": f.label, "help": f.help, "value": f.span.text}
            for f in form.fields(text)
        ]
        return {"fields": shown, "chosen": form.chosen(text)}
    except SpecError:
        return {"fields": [], "chosen": {}}


def edit(request: Request, _: Progress) -> Reply:
    text, key, value = request["text"], request["key"], request["value"]
    try:
        if form.is_unreadable(text, key, value):
            # On the way to `0,02` the field held 0, which must not stay in the text.
            return {"text": form.edited(text, key, request["before"]), "error": _UNREADABLE}
        return {"text": form.edited(text, key, value)}
    except SpecError as error:
        return {"error": error.reason}


def _checked(request: Request, backend: str = "numpy") -> PowerResult:
    return methods.power(read_trial(_source(request)), backend)


def _warnings(result: PowerResult) -> list[str]:
    return [_BY_SIMULATION.sub("the Simulate button", each) for each in result.warnings]


def _answer(result: PowerResult) -> Reply:
    is_confirmed = result.check and not (result.check.differs or result.check.inconclusive)
    found = analysis.simulated(result, as_percent=True)
    return {
        "power": f"Power {analysis.headline(result, as_percent=True)}",
        "solved": solution(result, result.solved, as_percent=True) if result.solved else "",
        "check": sentence(f"as a check, {found}") if is_confirmed else "",
        "warnings": _warnings(result),
        "paragraph": paragraph(result),
        "details": html.fragment(findings(result)),
    }


def answers(request: Request, _: Progress) -> Reply:
    """Without the self-check, which takes longer."""
    result, diagnostics = diagnose(_source(request))
    reply = {"problems": _problems(diagnostics), **_form(request["text"])}
    return reply | (_answer(result) if result else {})


def check(request: Request, _: Progress) -> Reply:
    return _answer(_checked(request))


def figures(request: Request, _: Progress) -> Reply:
    trial = read_trial(_source(request))
    every = pictures(trial, answer(trial))
    return {"html": html.fragment([every["diagram"], every["curves"]])}


def _aside(result: PowerResult, facts: list[tuple[str, str]]) -> Reply:
    warnings = [("Warning", each) for each in _warnings(result)]
    return {"html": html.fragment([Facts([*facts, *warnings])])}


def simulate(request: Request, progress: Progress) -> Reply:
    result = methods.power(
        read_trial(_source(request)), method="simulation", workers=1, progress=progress
    )
    solved = [("Solved", solution(result, result.solved, as_percent=True))] if result.solved else []
    simulated = analysis.simulated(result, as_percent=True)
    return _aside(result, [*solved, ("Simulation", simulated), ("Paragraph", paragraph(result))])


def compare(request: Request, _: Progress) -> Reply:
    results = answer(read_trial(_source(request))), _checked(request, "lme4")
    powers = [(each.backend, f"power {each.power:.6f} ({each.software})") for each in results]
    return _aside(results[-1], powers)


def _download(result: PowerResult, name: str, content: bytes) -> Reply:
    encoded = base64.b64encode(content).decode()
    return {"name": name, "content": encoded, **_aside(result, [("Downloaded", name)])}


def script(request: Request, _: Progress) -> Reply:
    result = _checked(request)
    return _download(result, "trial.R", r_script(result).encode())


def report(request: Request, _: Progress) -> Reply:
    trial = read_trial(_source(request))
    result = methods.for_report(trial)
    name = "report.docx" if request["value"] == "word" else "report.html"
    with tempfile.TemporaryDirectory(dir=request["folder"]) as folder:
        write_report(trial, result, Path(folder, name), with_script=False)
        return _download(result, name, Path(folder, name).read_bytes())


JOBS: dict[str, Callable[[Request, Progress], Reply]] = {
    job.__name__: job for job in (edit, answers, figures, check, simulate, compare, script, report)
}
