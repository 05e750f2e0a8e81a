"""CommonMark with pipe tables. Pictures are files beside it."""

import re
from collections.abc import Iterable, Sequence

from trialspec.core.diagnostics import printable
from trialspec.reports.content import Caption, Code, Facts, Heading, Paragraph, Part, Picture, Table

IMAGE_FORMAT = "png"
# With what Pandoc adds: maths, sub- and superscripts, citations and attributes.
_SPECIAL = re.compile(r"[\\*_\[\]|#$~^@{}]|^[-+=:](?![0-9])|(?<=^[0-9])[.)](?= )")
# knitr runs what stands between backticks even if they have backslashes.
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "`": "&#96;"})
_PLAIN_IN_YAML = re.compile(r"[^\W_]|[ .,()%/+;?=-]")
# knitr's and Quarto's inline code and shortcodes act even inside a block of code.
_ACTS_IN_CODE = re.compile(r"(?<=`)(?=r[ #]|\{)|(?<=\{)(?=\{<)")
_WORD_JOINER = "\u2060"


def escape(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", printable(text)).translate(_ENTITIES)


def escape_in_yaml(text: str) -> str:
    """Pandoc reads metadata as Markdown. Entities are safe in every kind of YAML string."""
    return "".join(c if _PLAIN_IN_YAML.fullmatch(c) else f"&#{ord(c)};" for c in printable(text))


def image(picture: Picture, path: str) -> str:
    return f"![{escape(picture.caption)}]({path})"


def document(title: str, parts: Iterable[Part], folder: str) -> str:
    return "\n\n".join(_block(part, folder) for part in (Heading(title, 1), *parts)) + "\n"


def _row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(map(escape, cells))} |"


def _block(part: Part, folder: str) -> str:
    match part:
        case Heading(text, level):
            return f"{'#' * level} {escape(text)}"
        case Paragraph(text, True):
            return f"**{escape(text)}**"
        case Paragraph(text) | Caption(text):
            return escape(text)
        case Facts(pairs):
            return "\n".join(f"- **{escape(label)}:** {escape(text)}" for label, text in pairs)
        case Table(header, rows, labels):
            rule = "|" + " :-- |" * labels + " --: |" * (len(header) - labels)
            return "\n".join([_row(header), rule, *map(_row, rows)])
        case Code(text, language):
            fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
            lines = (_ACTS_IN_CODE.sub(_WORD_JOINER, printable(line)) for line in text.splitlines())
            return "\n".join([fence + language, *lines, fence])
        case Picture(name):
            return image(part, f"{folder}/{name}.{IMAGE_FORMAT}")
