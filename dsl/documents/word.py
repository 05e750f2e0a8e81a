"""Paragraphs between `begin trial NAME` and `end trial` in Word."""

import io
import re
import traceback
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import docx
from docx.document import Document

from trialspec.core import limits
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Problem
from trialspec.core.source import Source, Span
from trialspec.dsl.documents.blocks import Block, block, unclosed
from trialspec.dsl.documents.word_text import Piece, Styles, paragraphs
from trialspec.dsl.files import read_bytes, unreadable
from trialspec.dsl.parsing.grammar import tolerant

HOW = "between a paragraph `begin trial NAME` and a paragraph `end trial`"
# A sentence that happens to start with these words is longer.
_BEGIN = re.compile(r"begin\s+trial(?:[\s:]+(\S+))?", re.IGNORECASE)
_END = re.compile(r"end\s+trial(?:\s+\S+|\.)?", re.IGNORECASE)


@contextmanager
def refusing_damage(path: Path) -> Iterator[None]:
    """Damage surfaces as errors of zipfile, zlib, lxml and python-docx, which share no base."""
    try:
        yield
    except SpecError:
        raise
    except Exception as error:
        # An archive that python-docx left open would complain when it is collected later.
        traceback.clear_frames(error.__traceback__)
        reason = "it is not a Word document, or it is damaged or protected by a password"
        raise unreadable(path, reason, "Save it again from Word as .docx.") from None


def open_word(path: Path) -> Document:
    content = read_bytes(path, limits.WORD_BYTES)
    with refusing_damage(path):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _refuse_large(path, archive.infolist())
        document = docx.Document(io.BytesIO(content))
        if document.element.body is None:
            raise ValueError("no body")
    return document


def _refuse_large(path: Path, members: list[zipfile.ZipInfo]) -> None:
    """zipfile never unpacks more than a member declares."""
    text = [m for m in members if m.filename.lower().endswith((".xml", ".rels"))]
    for what, parts, limit in (
        ("it unpacks", members, limits.UNPACKED_WORD_BYTES),
        ("its text unpacks", text, limits.UNPACKED_WORD_TEXT_BYTES),
    ):
        if sum(part.file_size for part in parts) > limit:
            reason = f"{what} to more than the limit of {limit:,} bytes"
            raise unreadable(path, reason, "Split the document, or compress its pictures.")


class Line(NamedTuple):
    paragraph: int
    pieces: list[Piece]

    @property
    def text(self) -> str:
        return "".join(piece.text for piece in self.pieces)


@dataclass(frozen=True, eq=False)
class WordSource(Source):
    """A document's lines, with the pieces that each is made of."""

    parts: tuple[Line, ...] = field(default=(), repr=False)


def split_lines(number: int, pieces: Iterable[Piece]) -> list[Line]:
    lines = [Line(number, [])]
    for piece in pieces:
        first, *others = re.split("\r\n?|\n", piece.text)
        lines[-1].pieces.append(piece._replace(text=first))
        lines += [Line(number, [piece._replace(text=text)]) for text in others]
    return lines


def _lines(document: Document) -> Iterator[Line]:
    """Hidden text is left out, but for a specification that is hidden from its first line on."""
    revealed = False
    for paragraph in paragraphs(document.element, Styles(document.styles.element)):
        kept: list[Piece] = []
        for place, line in enumerate(split_lines(paragraph.number, paragraph.pieces)):
            is_hidden = all(piece.hidden for piece in line.pieces if piece.text.strip())
            revealed = revealed or bool(is_hidden and _BEGIN.fullmatch(line.text.strip()))
            for index, piece in enumerate(line.pieces):
                # A line's first piece follows the break that the same node made.
                if revealed or not piece.hidden:
                    kept.append(
                        piece._replace(text=f"\n{piece.text}") if place and not index else piece
                    )
            if revealed and _END.fullmatch(line.text.strip()):
                revealed = False
                kept.append(line.pieces[-1]._replace(text="\n"))
        if not paragraph.is_copy:
            yield from split_lines(paragraph.number, kept)


def as_source(document: Document, path: Path) -> WordSource:
    """One line for each line of each paragraph, numbered by paragraph."""
    with refusing_damage(path):
        lines = tuple(_lines(document))
    text, numbers = "\n".join(line.text for line in lines), tuple(line.paragraph for line in lines)
    return WordSource(str(path), text, path.absolute().parent, numbers, "paragraph", lines)


def _doubts(document: WordSource, index: int) -> Iterator[Diagnostic]:
    """Comments and quoted text may look as they like."""
    tokens = tolerant().lex(document.lines[index], dont_ignore=True)
    free = [(t.column or 0, t.end_column or 0) for t in tokens if t.type in ("COMMENT", "STRING")]
    column = 1
    for piece in document.parts[index].pieces:
        end = column + len(piece.text)
        if piece.doubt and not any(first < column and end <= last for first, last in free):
            span = Span(document, index + 1, column, len(piece.text))
            yield Problem.NOT_PLAIN_TEXT.at(span, what=piece.doubt)
        column = end


def blocks(document: WordSource) -> Iterator[Block]:
    opening, name = None, ""
    for index, line in enumerate(document.lines):
        if begin := _BEGIN.fullmatch(line.strip()):
            if opening is not None:
                break
            opening, name = index, begin[1] or ""
        elif opening is not None and _END.fullmatch(line.strip()):
            if doubts := [
                d for inner in range(opening + 1, index) for d in _doubts(document, inner)
            ]:
                raise SpecError(*doubts)
            yield block(document, name, opening, document.lines[opening + 1 : index])
            opening = None
    if opening is not None:
        raise unclosed(document, opening, "end trial")
