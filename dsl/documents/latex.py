"""`trial` environments in LaTeX."""

import re
from collections.abc import Iterator

from trialspec.core.source import Source
from trialspec.dsl.documents.blocks import Block, block, unclosed

HOW = r"between \begin{trial}{NAME} and \end{trial}"
_BEGIN = re.compile(r"\\begin\s?\{(trial|[vV]erbatim\*?|lstlisting|minted|comment)\}")
_NAME = re.compile(r"\s*[\[{]?\s*(?:name\s*=\s*)?([^\s\]}%]*)")
_TO_COMMENT = re.compile(r"(?:[^\\%]|\\.?)*+")
_INLINE_VERBATIM = re.compile(r"\\verb\*?([^a-zA-Z\s]).{0,200}?\1")


def _live(line: str) -> str:
    blanked = _INLINE_VERBATIM.sub(lambda found: " " * len(found[0]), line)
    before_comment = _TO_COMMENT.match(blanked)
    return before_comment[0] if before_comment else ""


def _environments(document: Source) -> Iterator[tuple[re.Match[str], int, int]]:
    """Those whose content is not LaTeX, each with its first and last line."""
    lines, index = document.lines, 0
    while index < len(lines):
        if begin := _BEGIN.search(_live(lines[index])):
            closing = f"\\end{{{begin[1]}}}"
            last = next((n for n in range(index, len(lines)) if closing in lines[n]), None)
            if last is None and begin[1] == "trial":
                raise unclosed(document, index, closing)
            yield begin, index, len(lines) - 1 if last is None else last
            index = len(lines) if last is None else last
        index += 1


def blocks(document: Source) -> Iterator[Block]:
    for begin, first, last in _environments(document):
        if begin[1] != "trial":
            continue
        inner = document.lines[first + 1 : last]
        if last > first and (before := document.lines[last].partition("\\end{trial}")[0]).strip():
            inner.append(before)
        # The content is verbatim, but habit writes LaTeX's comments and escapes in it.
        lines = [
            "" if line.lstrip().startswith("%") else line.replace("\\%", " %").replace("\\#", " #")
            for line in inner
        ]
        name = _NAME.match(begin.string, begin.end())
        yield block(document, name[1] if name else "", first, lines)


def without_code(document: Source) -> list[str]:
    """The lines, without comments and verbatim text: there, braces are not placeholders."""
    lines = [_live(line) for line in document.lines]
    for _, first, last in _environments(document):
        lines[first : last + 1] = [""] * (last + 1 - first)
    return lines
