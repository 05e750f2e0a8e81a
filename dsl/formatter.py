"""One layout for every specification. It changes spelling and spacing, and moves lone items home."""

from collections.abc import Iterator
from itertools import groupby

from lark import Token

from trialspec.core.diagnostics import SpecError, display_width
from trialspec.core.source import Source
from trialspec.dsl.lexicon.nouns import COMMON, Lexicon
from trialspec.dsl.lexicon.spelling import plain
from trialspec.dsl.lexicon.vocabulary import Keyword
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.matching import declared_nouns, lexicon_with, match_item, resolved
from trialspec.dsl.parsing.parser import parse_program, unquoted
from trialspec.dsl.parsing.tokens import Line, lines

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
    statements, lexicon = iter(program.statements), lexicon_with(declared_nouns(program.statements))
    blocks: list[list[Row]] = []
    homes: dict[str, list[Row]] = {}
    lone: list[tuple[str, list[Row]]] = []
    for line in lines(source):
        keyword, statement, is_lone = (
            resolved(next(statements)) if line.tokens else (None, None, False)
        )
        spellings = (
            _spellings(keyword, statement, is_lone, line, lexicon) if keyword and statement else {}
        )
        blocks.append([*_rows(line, spellings, in_body=is_lone)])
        if keyword and is_lone:
            lone.append((keyword.word, blocks[-1]))
        elif keyword and statement and (not statement.label or keyword.word == "outcome"):
            homes.setdefault(keyword.word, blocks[-1])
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


def _spellings(
    keyword: Keyword, statement: syntax.Statement, is_lone: bool, line: Line, lexicon: Lexicon
) -> dict[Place, str]:
    """The vocabulary's spelling for each word. A phrase goes to its first word, and nouns stay."""
    spellings: dict[Place, str] = {}
    if not is_lone and plain(statement.keyword.text) not in COMMON:
        head = line.tokens[: len(statement.keyword.text.split())]
        spellings = {(token.line, token.column): "" for token in head}
        spellings[_place(statement.keyword)] = keyword.word
    for item in statement.items:
        if (match := match_item(item, keyword, lexicon)) and not match.nouns:
            runs = groupby(item.atoms, lambda atom: isinstance(atom, syntax.Word))
            words = [list(run) for is_word, run in runs if is_word]
            is_one = bool(match.values) and match.values[-1].span.text == "1"
            for run, phrase in zip(words, match.form.phrases, strict=True):
                spellings.update(dict.fromkeys(map(_place, run), ""))
                spellings[_place(run[0])] = _SINGULAR.get(phrase, phrase) if is_one else phrase
    return spellings


def _place(atom: syntax.Atom) -> Place:
    return atom.span.line, atom.span.column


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
