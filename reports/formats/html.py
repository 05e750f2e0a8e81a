"""One self-contained page, or a fragment for a notebook."""

import base64
import html
from collections.abc import Iterable, Sequence
from pathlib import Path

from trialspec.core.diagnostics import printable
from trialspec.reports.content import Caption, Code, Facts, Heading, Paragraph, Part, Picture, Table

_STYLE = Path(__file__).with_name("report.css")


def escape(text: str) -> str:
    return html.escape(printable(text))


def document(title: str, parts: Iterable[Part]) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>\n{_STYLE.read_text(encoding='utf-8')}</style>\n"
        f"</head>\n<body>\n<main>\n{fragment([Heading(title, 1), *parts])}\n"
        "</main>\n</body>\n</html>\n"
    )


def fragment(parts: Iterable[Part]) -> str:
    """The class keeps a notebook's MathJax away from dollar signs in users' text."""
    inner = "\n".join(map(_element, parts))
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{inner}\n</div>'


def _cell(tag: str, text: str, side: str = "left") -> str:
    return f'<{tag} style="text-align: {side}">{escape(text)}</{tag}>'


def _row(tag: str, cells: Sequence[str], labels: int) -> str:
    sides = ["left"] * labels + ["right"] * len(cells)
    return f"<tr>{''.join(_cell(tag, cell, sides[n]) for n, cell in enumerate(cells))}</tr>"


def _element(part: Part) -> str:
    match part:
        case Heading(text, level):
            return f"<h{level}>{escape(text)}</h{level}>"
        case Paragraph(text, True):
            return f'<p class="lead">{escape(text)}</p>'
        case Paragraph(text):
            return f"<p>{escape(text)}</p>"
        case Caption(text):
            return f'<p class="caption">{escape(text)}</p>'
        case Facts(pairs):
            body = "\n".join(f"<tr>{_cell('th', a)}{_cell('td', b)}</tr>" for a, b in pairs)
            return f'<table class="facts">\n{body}\n</table>'
        case Table(header, rows, labels):
            body = "\n".join(_row("td", row, labels) for row in rows)
            head = _row("th", header, labels)
            return f"<table>\n<thead>{head}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"
        case Code(text):
            return "<pre><code>{}</code></pre>".format("\n".join(map(escape, text.splitlines())))
        case Picture(_, caption):
            source = f"data:image/svg+xml;base64,{base64.b64encode(part.image('svg')).decode()}"
            return (
                f'<figure><img alt="{escape(caption)}" src="{source}">\n'
                f"<figcaption>{escape(caption)}</figcaption></figure>"
            )
