"""A specification inside a document."""

from collections.abc import Iterable
from dataclasses import dataclass

from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Problem
from trialspec.core.source import Source, Span


@dataclass(frozen=True)
class Block:
    name: str
    source: Source
    # The line that opens it, in the whole document.
    opening: Span


def whole_line(document: Source, index: int) -> Span:
    return Span(document, index + 1, 1, len(document.lines[index].rstrip()))


def block(document: Source, name: str, opening: int, lines: list[str]) -> Block:
    """`lines` follow the opening line. An empty line stands for that, for errors of the whole."""
    last = opening + len(lines)
    numbers = tuple(document.number(index + 1) for index in range(opening, last + 1))
    source = Source(document.name, "\n".join(["", *lines]), document.folder, numbers, document.unit)
    return Block(name.strip("\"'\u201c\u201d"), source, whole_line(document, opening))


def unclosed(document: Source, opening: int, closing: str) -> SpecError:
    return SpecError(Problem.OPEN_BLOCK.at(whole_line(document, opening), closing=closing))


def distinct(blocks: Iterable[Block]) -> list[Block]:
    """A block without a name is called `trial`."""
    found: dict[str, Block] = {}
    for each in blocks:
        name = each.name or "trial"
        if name in found:
            what, place = f"The specification `{name}`", found[name].opening.place
            raise SpecError(Problem.SAME_NAME.at(each.opening, what=what, place=place))
        found[name] = Block(name, each.source, each.opening)
    return list(found.values())
