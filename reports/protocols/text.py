"""Render Markdown and LaTeX. Every byte outside a placeholder stays as it was."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path

from trialspec.core import limits
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Caution, Problem
from trialspec.core.source import Source, Span
from trialspec.dsl.arguments import Argument
from trialspec.dsl.documents.blocks import whole_line
from trialspec.dsl.documents.reading import blocks_in, reader
from trialspec.dsl.files import decode, read_bytes
from trialspec.reports.content import Picture
from trialspec.reports.formats import markdown
from trialspec.reports.protocols.placeholders import Answer, Placeholders
from trialspec.reports.protocols.rendering import Rendering
from trialspec.reports.report import TEXT_FORMATS, picture_folder


def render(
    source: Path, kind: str, path: Path, settings: Sequence[Argument], answer: Answer
) -> Rendering:
    text, encoding = decode(read_bytes(source, limits.TEXT_DOCUMENT_BYTES), source)
    document = Source(str(source), text, source.absolute().parent)
    blocks = blocks_in(document, kind)
    placeholders, writer = Placeholders(blocks, settings, answer), TEXT_FORMATS[kind]
    places = {block.name: place for place, block in enumerate(blocks, 1)}
    mark = "\ufeff" if text.startswith("\ufeff") else ""
    # Lines at even places, and their own line ends between them.
    pieces = re.split(r"(\r\n|\r|\n)", text[len(mark) :])
    pictures: dict[Path, Picture] = {}
    yaml = reader(kind).front_matter_lines(document) if kind == "markdown" else 0
    filled: set[tuple[int, int]] = set()
    for index, live in enumerate(reader(kind).without_code(document)):
        if "{{" not in live:
            continue
        line, span = pieces[2 * index], whole_line(document, index)
        kept, done = [], 0
        escape = markdown.escape_in_yaml if index < yaml else writer.escape
        in_tex = kind == "latex" or "$" in live or "\\" in live
        for filling in placeholders.fillings(live, span, in_tex=in_tex):
            start, end, name, value = filling
            if isinstance(value, Picture):
                stem = name if re.fullmatch("[a-z][a-z0-9-]{0,60}", name) else places[name]
                image = picture_folder(path) / f"{stem}-{value.name}.{writer.IMAGE_FORMAT}"
                if kind == "latex" and not pictures and _lacks_graphicx(text):
                    placeholders.warnings.append(Caution.NO_GRAPHICX.at(span))
                pictures[image] = value
                kept += [line[done:start], writer.image(value, f"{image.parent.name}/{image.name}")]
            else:
                is_alone = index >= yaml and line[start:end] == line.rstrip()
                between = 2 * pieces[1] if is_alone and _is_set_apart(document, index) else " "
                kept += [line[done:start], between.join(map(escape, filling.paragraphs))]
            done = end
            filled.add((index, start))
        pieces[2 * index] = "".join([*kept, line[done:]])
        if index < yaml:
            pieces[2 * index] = _quoted_if_bare(line, pieces[2 * index])
    placeholders.raise_errors()
    _warn_of_unfilled(document, placeholders, filled)
    try:
        content = "".join([mark, *pieces]).encode(encoding)
    except UnicodeEncodeError:
        cause = f"Its encoding, {encoding}, cannot hold the text that fills it"
        raise SpecError(
            Problem.ARGUMENT.about(source, cause=cause, fix="Save it as UTF-8.")
        ) from None
    return Rendering(
        path, content, placeholders.files, placeholders.warnings, len(filled), pictures
    )


def _is_set_apart(document: Source, index: int) -> bool:
    """Whether blank lines stand around a line, so that another would break no list or command."""
    beside = (n for n in (index - 1, index + 1) if 0 <= n < len(document.lines))
    return not any(document.lines[n].strip() for n in beside)


def _lacks_graphicx(text: str) -> bool:
    return "\\documentclass" in text and not re.search("graphic[sx]|tikz|beamer", text)


def _quoted_if_bare(written: str, filled: str) -> str:
    """A YAML value without quotes cannot start with & or %."""
    key = re.match(r"\s*(- +)?([\w-]+: +)?(?=\{\{)", written)
    if not key or not any(key.groups()) or filled[key.end() :][:1].isalnum():
        return filled
    value = filled[key.end() :].replace("'", "''")
    return f"{key[0]}'{value}'"


def _warn_of_unfilled(
    document: Source, placeholders: Placeholders, filled: set[tuple[int, int]]
) -> None:
    starts = [0, *accumulate(len(line) + 1 for line in document.lines)]
    for found in placeholders.mentions(document.text):
        index = bisect_right(starts, found.start()) - 1
        column = found.start() - starts[index]
        if (index, column) not in filled:
            span = Span(document, index + 1, column + 1, len(found[0].partition("\n")[0]))
            where = "over two lines" if "\n" in found[0] else "in code, a comment or an escape"
            placeholders.warn_of_unfilled(span, " ".join(found[0].split()), where)
