"""All that is done with a visitor's text. It runs in a worker, which bounds its time and memory.

A job takes the text and the visitor's folder, and gives what the page's script is to show.
"""

import base64
import json
import tempfile
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from trialspec.core import limits
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.source import Source
from trialspec.dsl.checker import read_trial
from trialspec.dsl.files import decode
from trialspec.dsl.parsing.colours import coloured
from trialspec.dsl.trial import Trial
from trialspec.planning import methods
from trialspec.planning.answer import answer, diagnose
from trialspec.planning.compare import comparison
from trialspec.planning.progress import Progress, task
from trialspec.planning.result import PowerResult
from trialspec.planning.sweep import grid
from trialspec.reports import evidence
from trialspec.reports.comparison import comparison_parts
from trialspec.reports.content import Facts, Paragraph
from trialspec.reports.figures.catalogue import pictures
from trialspec.reports.formats import html
from trialspec.reports.report import r_script, write_report
from trialspec.reports.spreadsheet import as_csv
from trialspec.web import charts
from trialspec.web.form import editing
from trialspec.web.form.controls import Control, UnreadableError
from trialspec.web.form.draft import Draft
from trialspec.web.scenarios import scenarios
from trialspec.web.wording import in_the_pages_terms, in_words
from trialspec.web.workers import Reply, Request

_PROBLEMS_SHOWN, _MOST_COLOURED = 20, 20_000
# One seed, so that the headline, the tables and the report are of the same simulated trials.
_SEED = 1


def _source(request: Request) -> Source:
    return Source("trial", request["text"], Path(request["folder"]), is_confined=True)


def _trial(request: Request) -> Trial:
    return read_trial(_source(request))


def _draft(request: Request) -> Draft:
    """Notes change no answer, so any that are damaged are dropped."""
    text, folder = request["text"], Path(request["folder"])
    try:
        return Draft(text, folder, request.get("notes", ""))
    except (ValueError, TypeError, AttributeError):
        return Draft(text, folder)


def _problem(found: Diagnostic, draft: Draft | None, controls: list[Control]) -> Reply:
    """With the key of the control that it is about, if it is about one."""
    items = draft.at(found.span) if draft and found.span.source.text else []
    about = (each.key for each in controls if len(items) == 1 and items[0].place in each.places)
    return {
        **found.to_dict(),
        "message": in_the_pages_terms(found.message),
        "length": found.span.length,
        "key": next(about, ""),
        "fixes": [{"title": edit.title, "text": edit.applied()} for edit in found.replacements],
    }


def _colours(text: str) -> list[tuple[int, int, int, str]]:
    found = coloured(text) if len(text) <= _MOST_COLOURED else ()
    return [(t.line or 1, t.column or 1, len(t), kind) for t, kind in found if kind != "space"]


def _form(draft: Draft, controls: list[Control]) -> Reply:
    return {"form": editing.view(draft, controls), "notes": draft.notes}


def edit(request: Request, _: Progress) -> Reply:
    draft = _draft(request)
    try:
        notice = editing.edit(draft, request["key"], request["value"])
    except UnreadableError as error:
        return {"error": str(error)}
    return {"text": draft.text, "notice": notice, **_form(draft, editing.controls(draft))}


def open_file(request: Request, _: Progress) -> Reply:
    """In any encoding that the command line takes."""
    content = base64.b64decode(request["text"])[: limits.WEB_UPLOAD_BYTES]
    return {"text": Source("", decode(content, request["value"])[0]).text}


def answers(request: Request, _: Progress) -> Reply:
    """Without the self-check, which takes longer."""
    result, diagnostics = diagnose(_source(request))
    try:
        draft = _draft(request)
    except SpecError:
        draft = None
    controls = editing.controls(draft) if draft and draft.is_readable else []
    return {
        "problems": [_problem(each, draft, controls) for each in diagnostics[:_PROBLEMS_SHOWN]],
        "colours": _colours(request["text"]),
        **(_form(draft, controls) if draft and controls else {}),
        **(in_words(result) if result else {}),
    }


def check(request: Request, _: Progress) -> Reply:
    return in_words(methods.power(_trial(request)))


@lru_cache(1)
def _last_simulation(text: str, files: tuple[object, ...]) -> list[PowerResult]:
    """A place for its result, which is empty if the text or an upload has changed."""
    return []


def _simulated(request: Request, progress: Progress | None) -> PowerResult:
    uploads = (each for each in sorted(Path(request["folder"]).iterdir()) if each.is_file())
    kept = _last_simulation(request["text"], tuple((p, p.stat().st_mtime_ns) for p in uploads))
    if not kept:
        trial = _trial(request)
        kept.append(
            methods.power(trial, method="simulation", seed=_SEED, workers=1, progress=progress)
        )
    return kept[0]


def _is_by_simulation(request: Request) -> bool:
    return request.get("method") == "simulation"


def simulate(request: Request, progress: Progress) -> Reply:
    result = _simulated(request, progress)
    solved = result.solved.value if result.solved else None
    return {**in_words(result), "plan": [result.targeted.power, solved]}


def chart(request: Request, _: Progress) -> Reply:
    """`value` has the axes, and `key` the power and the `?` of a plan by simulation."""
    trial = _trial(request)
    plan = json.loads(request["key"]) if _is_by_simulation(request) else None
    return charts.chart(trial, json.loads(request["value"] or '["", "", ""]'), plan)


def what_if(request: Request, _: Progress) -> Reply:
    """A plan by simulation has its table of assumptions from `simulated_what_if`."""
    trial = _trial(request)
    table = [] if _is_by_simulation(request) else evidence.other_assumptions(trial, answer(trial))
    return {
        "html": html.fragment(table),
        "scenarios": html.fragment(scenarios(trial)),
        "varies": bool(trial.axes),
    }


def simulated_what_if(request: Request, progress: Progress) -> Reply:
    result = _simulated(request, progress)
    with task(0, progress):
        parts = [*evidence.other_assumptions(_trial(request), result)]
    return {"html": html.fragment(parts)}


def compare(request: Request, _: Progress) -> Reply:
    parts = comparison_parts(comparison.compare(_trial(request), every=False))
    if _is_by_simulation(request):
        parts.insert(
            0, Paragraph("This compares formulas, so our figure here is not the simulated one.")
        )
    return {"html": html.fragment(parts)}


def assumptions(request: Request, _: Progress) -> Reply:
    trial = _trial(request)
    is_shown = trial.layout.duration > 1 and not _is_by_simulation(request)
    return {"html": html.fragment([pictures(trial, answer(trial))["diagram"]] if is_shown else [])}


def _aside(result: PowerResult, facts: list[tuple[str, str]]) -> Reply:
    warnings = [("Warning", in_the_pages_terms(each)) for each in result.warnings]
    return {"html": html.fragment([Facts([*facts, *warnings])])}


def in_r(request: Request, _: Progress) -> Reply:
    results = answer(_trial(request)), methods.power(_trial(request), "lme4")
    powers = [
        (each.backend, f"power {each.power:.6f} by the formula ({each.software})")
        for each in results
    ]
    return _aside(results[-1], powers)


def _download(name: str, content: bytes) -> Reply:
    return {"name": name, "content": base64.b64encode(content).decode()}


def script(request: Request, progress: Progress) -> Reply:
    if _is_by_simulation(request):
        result = _simulated(request, progress)
        said = "trial.R, which gives the formula's power for this design, and not the simulated one"
    else:
        result, said = methods.power(_trial(request)), "trial.R"
    return _download("trial.R", r_script(result).encode()) | _aside(result, [("Downloaded", said)])


def report(request: Request, progress: Progress) -> Reply:
    trial = _trial(request)
    result = (
        _simulated(request, progress) if _is_by_simulation(request) else methods.for_report(trial)
    )
    name = "report.docx" if request["value"] == "word" else "report.html"
    with tempfile.TemporaryDirectory(dir=request["folder"]) as folder, task(0, progress):
        write_report(trial, result, Path(folder, name), with_script=False)
        content = Path(folder, name).read_bytes()
    return _download(name, content) | _aside(result, [("Downloaded", name)])


def sweep(request: Request, _: Progress) -> Reply:
    content = "".join(as_csv(grid.sweep(_trial(request))))
    return {**_download("scenarios.csv", content.encode()), "html": ""}


JOBS: dict[str, Callable[[Request, Progress], dict[str, Any]]] = {
    "open": open_file,
    **{
        job.__name__: job
        for job in (
            *(edit, answers, check, chart, what_if, compare, assumptions),
            *(simulate, simulated_what_if, in_r, script, report, sweep),
        )
    },
}
