"""A LaTeX article that needs only standard packages. Pictures are files beside it."""

import re
from collections.abc import Iterable, Sequence

from trialspec.core.diagnostics import printable
from trialspec.reports.content import Caption, Code, Facts, Heading, Paragraph, Part, Picture, Table

IMAGE_FORMAT = "pdf"
_LETTERS_IN_A_LINE, _GAP, _NARROWEST = 85, 2, 0.15
_ESCAPES = str.maketrans(
    {
        **{letter: f"\\{letter}" for letter in "#$%&_{}"},
        **{letter: f"{{{letter}}}" for letter in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        "\u201c": "``",
        "\u201d": "''",
    }
)
_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[margin=2.5cm]{geometry}
\usepackage{array,graphicx,iftex,longtable}
\ifPDFTeX
  \usepackage[T1]{fontenc}
  \IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
  % pdfLaTeX stops at a letter that it lacks, so its code is shown. LuaLaTeX needs none of this.
  \newcommand{\fallback}[2]{\ifcsname u8:\detokenize{#1}\endcsname\else
    \DeclareUnicodeCharacter{#2}{[U+#2]}\fi}
\else
  \usepackage{fontspec}
  \newcommand{\fallback}[2]{}
\fi
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\setlength{\emergencystretch}{3em}"""


def escape(text: str) -> str:
    return re.sub("-(?=-)", "-{}", printable(text).translate(_ESCAPES))


def image(_: Picture, path: str) -> str:
    return rf"\noindent\includegraphics[width=\linewidth]{{{path}}}"


def document(title: str, parts: Iterable[Part], folder: str) -> str:
    body = "\n\n".join(_block(part, folder) for part in (Heading(title, 1), *parts))
    foreign = sorted({letter for letter in body if not letter.isascii()})
    fallbacks = [rf"\fallback{{{letter}}}{{{ord(letter):04X}}}" for letter in foreign]
    return "\n".join([_PREAMBLE, *fallbacks, r"\begin{document}", body, r"\end{document}", ""])


def _row(cells: Sequence[str]) -> str:
    """The star keeps a table's rows on one page with its header."""
    return " & ".join(map(escape, cells)) + r" \\*"


def _table(columns: str, rows: Iterable[str]) -> str:
    return "\n".join([rf"\begin{{longtable}}[l]{{@{{}}{columns}@{{}}}}", *rows, r"\end{longtable}"])


def _first_column(rows: Sequence[Sequence[str]]) -> str:
    """It wraps if the table would be wider than the page."""
    first, *others = (_GAP + max(map(len, column)) for column in zip(*rows, strict=True))
    if first + sum(others) <= _LETTERS_IN_A_LINE:
        return "l"
    share = max(_NARROWEST, 1 - sum(others) / _LETTERS_IN_A_LINE)
    return rf">{{\raggedright}}p{{{share:.2f}\linewidth}}"


def _code_line(line: str) -> str:
    """Not `verbatim`, which a user's comment could end."""
    spaced = escape(line).replace(" ", "\\ ").replace("'", r"\textquotesingle{}")
    return rf"\mbox{{}}{spaced}\par"


def _block(part: Part, folder: str) -> str:
    match part:
        case Heading(text, 1):
            return rf"{{\LARGE\bfseries\raggedright {escape(text)}\par}}"
        case Heading(text):
            return rf"\section*{{{escape(text)}}}"
        case Paragraph(text, True):
            return rf"\textbf{{{escape(text)}}}"
        case Caption(text):
            return rf"{{\small {escape(text)}\par}}\nopagebreak"
        case Paragraph(text):
            return escape(text)
        case Facts(pairs):
            lines = (rf"\textbf{{{escape(a)}}} & {escape(b)} \\" for a, b in pairs)
            return _table(r"lp{0.8\linewidth}", lines)
        case Table(header, rows, labels):
            columns = (
                _first_column([header, *rows]) + "l" * (labels - 1) + "r" * (len(header) - labels)
            )
            return _table(columns, [_row(header), r"\hline", *map(_row, rows)])
        case Code(text):
            start = r"{\ttfamily\scriptsize\raggedright\setlength{\parskip}{0pt}"
            return "\n".join([start, *map(_code_line, text.splitlines()), "}"])
        case Picture(name, caption):
            picture = image(part, f"{folder}/{name}.{IMAGE_FORMAT}")
            return (
                f"\\begin{{minipage}}{{\\linewidth}}\n{picture}\n\n"
                f"{{\\small {escape(caption)}\\par}}\n\\end{{minipage}}\\bigskip"
            )
