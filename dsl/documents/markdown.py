"""Fenced `trial` blocks in Markdown, Quarto and R Markdown."""

import re
from collections.abc import Iterator
from functools import lru_cache

from markdown_it import MarkdownIt
from markdown_it.token import Token

from trialspec.core.source import Source
from trialspec.dsl.documents.blocks import Block, block, unclosed

HOW = "in a fenced block that starts with ```{.trial #NAME}"
# {.trial #falls}, {#falls .trial}, trial falls, {trial falls, echo=FALSE} and {trial, label="falls"}
_INFO = re.compile(r"\{?\s*(#\S+\s+)?\.?trial(?![\w-])[\s,]*(.*?)\}?", re.IGNORECASE)
_NAMES = (
    re.compile(r"""(?<![\w.-])label\s*=\s*["']?([^\s,="'{}]+)"""),
    re.compile(r"""(?:^|\s)#([^\s,="'{}]+)"""),
    re.compile(r"""^["']?([^\s,="'{}]++)(?!\s*=)"""),
)
_LABEL = re.compile(r"\s*#\|\s*label:\s*(\S+)")
_CODE_SPAN = re.compile(r"(?<![`\\])(`++)(?:[^`]++|(?!\1(?!`))`++)*+\1")
# What Pandoc continues with indented prose: a footnote, a definition, or an item such as (a).
_CONTAINER = re.compile(
    r"[\s>]*(\[\^[^\]]+\]:|[:~]\s|\(?([a-zA-Z#]|\d+|[ivxlIVXL]+|@[\w-]*)[.)]\s)"
)
_FRONT_MATTER = re.compile(r"\s*---[ \t]*\n(?=[ \t]*\S)(?:.*\n)*?(?:---|\.\.\.)[ \t]*(?:\n|$)")


def _code_tokens(text: str) -> list[Token]:
    tokens = MarkdownIt("commonmark").disable("inline").parse(text)
    return [token for token in tokens if token.type in ("fence", "code_block")]


@lru_cache(maxsize=1)
def _code(document: Source) -> list[Token]:
    return _code_tokens(document.text)


def front_matter_lines(document: Source) -> int:
    """How many of the first lines are YAML."""
    found = _FRONT_MATTER.match(document.text)
    return len(found[0].splitlines()) if found else 0


def blocks(document: Source) -> Iterator[Block]:
    for token in _code(document):
        if token.map is None or not (info := _INFO.fullmatch(token.info.strip()[:500])):
            continue
        opening, end = token.map
        inner = token.content.split("\n")
        inner = inner if inner[-1] else inner[:-1]
        if end - opening != len(inner) + 2:
            raise unclosed(document, opening, token.markup)
        # A quotation's or a list's margin becomes spaces, so that columns stay the document's.
        written = document.lines[opening + 1 : end - 1]
        lines = [line.rjust(len(raw)) for line, raw in zip(inner, written, strict=True)]
        options = "".join(info.groups(""))
        candidates = [*(name.search(options) for name in _NAMES), *map(_LABEL.match, inner)]
        named = next(filter(None, candidates), None)
        yield block(document, named[1] if named else "", opening, lines)


def _continues_prose(lines: list[str], start: int) -> bool:
    """Whether an indented block, which is code to CommonMark, is prose to Pandoc."""
    earlier = (n for n in range(start - 1, -1, -1) if lines[n].strip() and lines[n][:4].strip())
    index = next(earlier, -1)
    while index >= 0 and lines[index].strip():
        if _CONTAINER.match(lines[index]):
            return True
        index -= 1
    return False


def without_code(document: Source) -> list[str]:
    """The lines, with code blanked: there, braces are not placeholders."""
    lines = [_CODE_SPAN.sub(lambda span: " " * len(span[0]), line) for line in document.lines]
    yaml = front_matter_lines(document)
    for token in _code(document):
        start, end = token.map or (0, 0)
        ranges = [(start, end)]
        if token.type == "code_block" and (start < yaml or _continues_prose(document.lines, start)):
            inner = (each.map for each in _code_tokens(token.content) if each.type == "fence")
            ranges = [(start + first, start + last) for first, last in filter(None, inner)]
        for first, last in ranges:
            lines[first:last] = [""] * (last - first)
    return lines
