"""The whole report of one trial, in the format that its file name asks for."""

import hashlib
import re
from contextlib import suppress
from pathlib import Path

from trialspec.backends.codegen.r.text import comment
from trialspec.core.diagnostics import SpecError
from trialspec.dsl.documents.reading import DOCUMENT_SUFFIXES
from trialspec.dsl.trial import Trial
from trialspec.planning.parts import program
from trialspec.planning.result import PowerResult
from trialspec.reports.content import Picture
from trialspec.reports.formats import html, latex, markdown
from trialspec.reports.saving import Content, save, suffix_of
from trialspec.reports.sections import sections

SUFFIXES = {".html": "html", ".htm": "html", **DOCUMENT_SUFFIXES}
TEXT_FORMATS = {"markdown": markdown, "latex": latex}


def picture_folder(document: Path) -> Path:
    """Its name is plain ASCII, which needs no escaping in Markdown or LaTeX."""
    stem = re.sub("[^A-Za-z0-9-]+", "_", document.stem)
    if stem != document.stem:
        stem += "_" + hashlib.sha256(ascii(document.stem).encode()).hexdigest()[:6]
    return document.with_name(f"{stem}_files")


def r_script(result: PowerResult) -> str:
    """It holds the warnings, as it may be passed on."""
    warnings = "".join(f"{comment(f'Warning: {each}')}\n" for each in result.warnings)
    return warnings + program(result, "r")[0]


def _files(trial: Trial, result: PowerResult, path: Path, script: str) -> dict[Path, Content]:
    kind = SUFFIXES[suffix_of(path, SUFFIXES)]
    title, content = result.title.strip() or "Power calculation", sections(trial, result, script)
    if kind == "html":
        return {path: html.document(title, content)}
    if kind == "word":
        from trialspec.reports.formats import word

        return {path: word.document(title, content)}
    writer, folder = TEXT_FORMATS[kind], picture_folder(path)
    images = {
        folder / f"{part.name}.{writer.IMAGE_FORMAT}": part.image(writer.IMAGE_FORMAT)
        for part in content
        if isinstance(part, Picture)
    }
    return {**images, path: writer.document(title, content, folder.name)}


def write_report(
    trial: Trial, result: PowerResult, path: Path, *, with_script: bool = True
) -> list[Path]:
    """Gives the report's path, and then that of its R script if R can express the model."""
    suffix_of(path, SUFFIXES)
    scripts: dict[Path, Content] = {}
    if with_script:
        with suppress(SpecError):
            # The report's whole name, so that it cannot be a script of the user's own.
            scripts[path.with_name(f"{path.name}.R")] = r_script(result)
    files = {**_files(trial, result, path, "".join(each.name for each in scripts)), **scripts}
    save(files, trial.files, {each.parent for each in files} - {path.parent})
    return [path, *scripts]
