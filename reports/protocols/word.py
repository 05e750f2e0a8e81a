"""Render Word. A value takes the formatting of the run in which its placeholder starts."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from docx.document import Document
from docx.opc.constants import CONTENT_TYPE
from docx.opc.coreprops import CoreProperties
from docx.opc.part import PartFactory
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.parts.story import StoryPart
from docx.shared import Length, Twips

from trialspec.core.diagnostics import printable
from trialspec.core.source import Source, Span
from trialspec.dsl.arguments import Argument
from trialspec.dsl.documents import word
from trialspec.dsl.documents.blocks import whole_line
from trialspec.dsl.documents.reading import blocks_in
from trialspec.dsl.documents.word_text import Element, Piece, Styles, bindings, paragraphs
from trialspec.reports.content import Picture
from trialspec.reports.formats.word import WIDTH, inline_picture, saved
from trialspec.reports.protocols.placeholders import Answer, Filling, Placeholders
from trialspec.reports.protocols.rendering import Rendering

_STORIES = {
    CONTENT_TYPE.WML_HEADER: "header",
    CONTENT_TYPE.WML_FOOTER: "footer",
    CONTENT_TYPE.WML_FOOTNOTES: "footnotes",
    CONTENT_TYPE.WML_ENDNOTES: "endnotes",
}
# python-docx would keep notes as opaque bytes.
for _content_type in _STORIES:
    PartFactory.part_type_for.setdefault(_content_type, StoryPart)


def render(source: Path, path: Path, settings: Sequence[Argument], answer: Answer) -> Rendering:
    document = word.open_word(source)
    lines = word.as_source(document, source)
    blocks = blocks_in(lines, "word")
    placeholders = Placeholders(blocks, settings, answer)
    specified = {
        piece.node
        for block in blocks
        for line in lines.parts[block.opening.line :][: len(block.source.lines) - 1]
        for piece in line.pieces
        if piece.text
    }
    with word.refusing_damage(source):
        page, styles = _page_width(document), Styles(document.styles.element)
        properties = document.core_properties
    filled = 0
    for story, name in _stories(document, str(source)):
        for paragraph in paragraphs(story.element, styles):
            for hidden in (False, True):
                pieces = [
                    p
                    for p in paragraph.pieces
                    if p.hidden == hidden and p.node not in specified and p.node.tag != qn("w:p")
                ]
                fillings = _fillings(placeholders, name, paragraph.number, pieces)
                for filling in reversed(fillings):
                    _fill(pieces, filling, story, page)
                filled += 0 if paragraph.is_copy else len(fillings)
    _fill_properties(properties, placeholders, f"{source} (properties)")
    placeholders.raise_errors()
    with word.refusing_damage(source):
        content = saved(document)
        _warn_of_unfilled(content, placeholders, lines.start)
    return Rendering(
        path,
        content,
        placeholders.files,
        placeholders.warnings,
        filled,
        essence=_text_parts,
    )


def _line(name: str, number: int, text: str) -> Span:
    return whole_line(Source(name, printable(text), numbers=(number,), unit="paragraph"), 0)


def _fillings(
    placeholders: Placeholders, name: str, number: int, pieces: list[Piece]
) -> list[Filling]:
    text = "".join(piece.text for piece in pieces)
    return (
        [*placeholders.fillings(text, _line(name, number, text), in_tex=False)]
        if "{{" in text
        else []
    )


def _fill_properties(properties: CoreProperties, placeholders: Placeholders, name: str) -> None:
    for field in ("title", "subject", "comments", "keywords"):
        text = getattr(properties, field)
        if any(placeholders.mentions(text)):
            for each in reversed(
                [*placeholders.fillings(text, _line(name, 1, text), in_tex=False)]
            ):
                if isinstance(each.value, str):
                    text = (
                        text[: each.start] + printable(" ".join(each.paragraphs)) + text[each.end :]
                    )
            # Word allows a property no more.
            setattr(properties, field, text[:255])


def _warn_of_unfilled(content: bytes, placeholders: Placeholders, start: Span) -> None:
    """Looks at all the XML that was written: comments, charts, equations and alt text too."""
    whole = Source(start.source.name, "").start
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in (name for name in archive.namelist() if name.endswith(".xml")):
            markup = archive.read(member).decode(errors="replace")
            if "{" in markup:
                shown = re.sub("<w:delText.*?</w:delText>|<[^<>{]*>", "", markup)
                for text in dict.fromkeys(found[0] for found in placeholders.mentions(shown)):
                    placeholders.warn_of_unfilled(
                        whole, text, f"outside the ordinary text, in {member}"
                    )


def _stories(document: Document, name: str) -> Iterator[tuple[StoryPart, str]]:
    yield document.part, name
    for part in list(document.part.package.iter_parts()):
        if part.content_type in _STORIES and isinstance(part, StoryPart):
            yield part, f"{name} ({_STORIES[part.content_type]})"


def _page_width(document: Document) -> int:
    widths = (
        (section.page_width or 0) - (section.left_margin or 0) - (section.right_margin or 0)
        for section in document.sections
    )
    return min([WIDTH, *(width for width in widths if width > 0)])


def _room(node: Element, page: int) -> Length:
    """The width for a picture: its cell's, or the page's."""
    cells = [
        Twips(width * 0.9)
        for cell in node.iterancestors(qn("w:tc"))
        for written in cell.xpath("w:tcPr/w:tcW[@w:type='dxa']/@w:w")
        if written.isdecimal() and (width := int(written[:9]))
    ]
    return Length(min([page, *cells]))


def _set_text(node: Element, text: str) -> Element:
    node.text = text
    node.set(qn("xml:space"), "preserve")
    return node


def _fill(pieces: list[Piece], filling: Filling, story: StoryPart, page: int) -> None:
    """Fill from the right: what stands before a placeholder is then still as it was read."""
    position, whole = 0, "".join(piece.text for piece in pieces)
    is_alone = not (whole[: filling.start] + whole[filling.end :]).strip()
    for node, read, *_ in pieces:
        start, end = filling.start - position, filling.end - position
        position += len(read)
        if start >= len(read) or end <= 0 or not read:
            continue
        for binding in bindings(node):
            binding.getparent().remove(binding)
        text = node.text or ""
        if node.tag != qn("w:t"):
            node.getparent().remove(node)
        elif start < 0:
            _set_text(node, text[end:])
        elif isinstance(filling.value, Picture):
            drawing = OxmlElement("w:drawing")
            drawing.append(inline_picture(story, filling.value, _room(node, page)))
            _set_text(node, text[:start]).addnext(drawing)
            drawing.addnext(_set_text(OxmlElement("w:t"), text[end:]))
        else:
            first, *rest = filling.paragraphs if is_alone else [" ".join(filling.paragraphs)]
            _set_text(node, text[:start] + printable(first) + text[end:])
            for each in reversed(rest):
                _add_after_a_blank_line(node, each, story)


def _add_after_a_blank_line(node: Element, text: str, story: StoryPart) -> None:
    """In the same paragraph, so that the document keeps its paragraphs and their numbering."""
    added = [
        OxmlElement("w:br"),
        OxmlElement("w:br"),
        _set_text(OxmlElement("w:t"), printable(text)),
    ]
    styles = story.package.main_document_part.styles.element
    is_justified = ".//w:jc[@w:val='both']"
    # Word would stretch the line before a break in justified text, unless it ends with a tab.
    if styles.xpath(is_justified) or node.xpath(f"ancestor::w:p[1]/{is_justified}"):
        added.insert(0, OxmlElement("w:tab"))
    for each in reversed(added):
        node.addnext(each)


def _text_parts(content: bytes) -> object:
    """The checksums of all but the pictures, whose fingerprints are in the text."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return None
    return {m.filename: None if m.filename.endswith(".png") else m.CRC for m in members}
