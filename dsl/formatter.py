"""One layout for every specification. It changes spelling and spacing, and moves lone items home."""

from collections.abc import Iterator
from itertools import groupby

from lark import Token

from trialspec.core.diagnostics import SpecError, display_width
from trialspec.core.source import Source
from trialspec.dsl.lexicon.nouns import COMMON
from trialspec.dsl.lexicon.spelling import plain
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.parser import parse_program
from trialspec.dsl.parsing.tokens import Line, lines, unquoted

_SINGULAR = {"clusters": "cluster", "people": "person"}
_OPERATORS = {"MINUS": "-", "TIMES": "*"}
_ASCII_NUMBER = str.maketrans("\u2212\u2013", "--", " \u00a0\u202f")
_INDENT = "  "

Place = tuple[int | None, int | None]
# The code and the comment of one line.
Row = tuple[str, str]


def format_source(source: Source) -> str:
    """A file with a syntax error is refused; one with other errors is formatted."""
    program = parse_program(source)
    if program.errors:
        raise SpecError(*program.errors)
    statements = iter(program.statements)
    blocks: list[list[Row]] = []
    homes: dict[str, list[Row]] = {}
    lone: list[tuple[str, list[Row]]] = []
    for line in lines(source):
        statement = next(statements) if line.tokens else None
        if statement is None or not statement.keyword:
            blocks.append([*_rows(line, {}, in_body=False)])
            continue
        blocks.append([*_rows(line, _spellings(statement, line), in_body=statement.is_lone)])
        if statement.is_lone:
            lone.append((statement.keyword, blocks[-1]))
        elif not statement.label or statement.keyword == "outcome":
            homes.setdefault(statement.keyword, blocks[-1])
    for word, block in lone:
        _move_home(word, block, homes.setdefault(word, block))
    rows = [row for block in blocks for row in block]
    paragraphs = (list(group) for filled, group in groupby(rows, any) if filled)
    return "\n".join("".join(_aligned(paragraph)) for paragraph in paragraphs)


def _move_home(keyword: str, lone: list[Row], home: list[Row]) -> None:
    """The first lone item of a statement that is not there becomes that statement."""
    code, comment = lone[0]
    if home is lone:
        lone[0] = f"{keyword}: {code}", comment
        return
    home[-1] = f"{home[-1][0]}, {code}", " ".join(filter(None, (home[-1][1], comment)))
    home += lone[1:]
    lone.clear()


def _aligned(rows: list[Row]) -> Iterator[str]:
    column = max(
        (display_width(code) for code, comment in rows if code.strip() and comment), default=0
    )
    for code, comment in rows:
        gap = " " * (column + 2 - display_width(code)) if code.strip() and comment else ""
        yield f"{code}{gap}{comment}\n"


def _spellings(statement: syntax.Statement, line: Line) -> dict[Place, str]:
    """The grammar's spelling for each word. A run of them goes to its first, and nouns stay."""
    phrases: list[tuple[str, list[Token]]] = []
    if not statement.is_lone and plain(statement.head.text) not in COMMON:
        phrases.append((statement.keyword, line.tokens[: len(statement.head.text.split())]))
    for match in (each for each in statement.matches if not each.nouns):
        singular = _SINGULAR if match.values and match.values[-1].span.text == "1" else {}
        phrases += [(singular.get(text, text), typed) for text, typed in match.phrases]
    spellings = {(token.line, token.column): "" for _, typed in phrases for token in typed}
    for text, (first, *_) in phrases:
        spellings[first.line, first.column] += f" {text}"
    return {place: text.lstrip() for place, text in spellings.items()}


def _text(token: Token) -> str:
    if token.type == "NUMBER":
        return token.translate(_ASCII_NUMBER)
    if token.type == "STRING" and not token[0] == token[-1] == '"':
        return '"{}"'.format(unquoted(token).replace("\\", "\\\\").replace('"', '\\"'))
    return _OPERATORS.get(token.type, str(token))


def _pieces(line: Line, spellings: dict[Place, str], in_body: bool) -> Iterator[tuple[Token, str]]:
    """The tokens that stay, each with its text and the space before it."""
    is_contrast, before, is_sign = line.keyword == "contrast", "", False
    for token, after in zip(line.tokens, [*(t.type for t in line.tokens[1:]), ""], strict=True):
        kind, text = token.type, spellings.get((token.line, token.column), _text(token))
        if kind in ("COLON", "EQUALS"):
            kind, text, in_body = "COLON", "" if in_body else ":", True
        if not text or (kind == "COMMA" and after in ("", "CLOSE_LIST")):
            continue
        opens = before in ("", "OPEN_LIST", "OPEN_GROUP")
        tight = is_sign or opens or kind in ("COLON", "COMMA", "CLOSE_LIST", "CLOSE_GROUP")
        yield token, text if tight else f" {text}"
        follows_value = is_contrast and before in ("WORD", "STRING", "NUMBER", "CLOSE_GROUP")
        before, is_sign = kind, kind in ("PLUS", "MINUS") and not follows_value


def _rows(line: Line, spellings: dict[Place, str], *, in_body: bool) -> Iterator[Row]:
    """A list that spans lines keeps its line breaks."""
    code = dict.fromkeys((token.line for token in line.written), "")
    for token, text in _pieces(line, spellings, in_body) if line.tokens else ():
        code[token.line] += text
    comments = {token.line: token.rstrip() for token in line.written if token.type == "COMMENT"}
    for index, (number, text) in enumerate(code.items()):
        indent = _INDENT if index and not text.startswith("]") else ""
        if text or number in comments or not index:
            yield indent + text.strip(), comments.get(number, "")
