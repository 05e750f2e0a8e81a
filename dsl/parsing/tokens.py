"""Cut a source into the tokens of its statements, so that each can be parsed alone."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, takewhile

from lark import Token

from trialspec.core.choices import DAYS
from trialspec.core.diagnostics import printable
from trialspec.core.source import Source, Span
from trialspec.dsl.lexicon.spelling import canonical, keyword_at, plain
from trialspec.dsl.parsing.grammar import tolerant

THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?")
NOTHING = re.compile("none|zero|no (true )?(difference|effect)", re.IGNORECASE)
_PER_THOUSANDS = re.compile(r"per10{0,2},000")
_GLUED_TIMES = re.compile(r"[xX](?=[0-9]+$)")
_HYPHEN = re.compile("[-\u2010\u2011\u2013]")


def span_of(token: Token, source: Source) -> Span:
    return Span(source, token.line or 1, token.column or 1, len(token))


def normal(word: Token) -> str:
    if word == "/":
        return "per"
    return "x" if word.type == "TIMES" else str(unicodedata.normalize("NFC", word))


def touch(first: Token, second: Token) -> bool:
    return first.line == second.line and (first.column or 0) + len(first) == second.column


def colon_in(tokens: list[Token]) -> int:
    return next((n for n, token in enumerate(tokens) if token.type in ("COLON", "EQUALS")), 0)


def quoted(text: str) -> str:
    """Text as a specification writes it."""
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return f'"{escaped}"'


def unquoted(token: str) -> str:
    inner = token[1:-1]
    if token[0] == token[-1] == '"':
        inner = re.sub(r'\\(["\\])', r"\1", inner)
    return unicodedata.normalize("NFC", printable(inner))


@dataclass
class Line:
    """One statement, which a list may carry over several lines; or a comment or a blank."""

    tokens: list[Token] = field(default_factory=list)
    # The same, with the comments and the line breaks inside lists.
    written: list[Token] = field(default_factory=list)

    @property
    def keyword(self) -> str:
        return plain(self.tokens[0]) if self.tokens else ""


def lines(source: Source) -> list[Line]:
    found = list(_logical_lines(source))
    names = {str(token) for line in found if line.keyword != "contrast" for token in line.tokens}
    for line in found:
        if line.keyword == "contrast" and line.tokens[0].type == "WORD":
            line.tokens = list(_contrast_tokens(line.tokens, names))
            continue
        if line.keyword == "step":
            line.tokens = [part for token in line.tokens for part in unglued(token)]
        if colon := colon_in(line.tokens):
            head, body = line.tokens[: colon + 1], line.tokens[colon + 1 :]
            keyword, _ = keyword_at([t if t.type == "WORD" else "" for t in head])
            # `/` is the word `per`, but in a contrast.
            body = [t.update(type="WORD") if t.type == "SLASH" else t for t in body]
            body = _without_both_signs(head, _as_nothing(body) if keyword == "effect" else body)
            body = _with_risk_named(body) if keyword == "outcome" else body
            counts = keyword in ("arm", "sequence", "size", "reported")
            line.tokens = head + _with_thousands(
                _without_asides(_without_hyphens(body)), counts=counts
            )
    return found


def _as_nothing(tokens: list[Token]) -> list[Token]:
    """`no difference` is a way to write 0."""
    text = " ".join(tokens)
    is_as_typed = all(
        after.column == (each.end_column or 0) + 1 for each, after in pairwise(tokens)
    )
    return [tokens[0].update("NUMBER", text)] if NOTHING.fullmatch(text) and is_as_typed else tokens


def _without_both_signs(head: list[Token], tokens: list[Token]) -> list[Token]:
    """`margin \u00b13.5` is `margin 3.5`, and so for a half-width."""
    words = {*map(plain, head + tokens)} if "\u00b1" in tokens else set()
    if {"equivalence", "margin"} <= words or "halfwidth" in words:
        return [token for token in tokens if token != "\u00b1"]
    return tokens


def _with_risk_named(tokens: list[Token]) -> list[Token]:
    """`binary, 25%` is `binary, risk 25%`. The added word shares its number's place."""
    if not tokens[2:] or (canonical(tokens[0]), tokens[1], tokens[2].type) != (
        "binary",
        ",",
        "NUMBER",
    ):
        return tokens
    item = [*takewhile(lambda token: token != ",", tokens[2:])]
    is_one_number = all(
        each.type == "WORD" or normal(before).lower() in ("per", "in")
        for before, each in pairwise(item)
    )
    return [*tokens[:2], tokens[2].update("WORD", "risk"), *tokens[2:]] if is_one_number else tokens


def _without_hyphens(tokens: list[Token]) -> list[Token]:
    """`10-point drop` is `10 point drop`, but the `90-day` of `90-day mortality 25%` is one word."""
    found: list[Token | None] = [*tokens]
    for place, (number, hyphen, word) in enumerate(
        zip(tokens, tokens[1:], tokens[2:], strict=False)
    ):
        are_joined = (number.type, hyphen.type, word.type) == ("NUMBER", "MINUS", "WORD")
        if are_joined and touch(number, hyphen) and touch(hyphen, word):
            after = (token.type for token in tokens[place + 3 : place + 9] if token.type != "WORD")
            found[place + 1] = None
            if plain(word) in DAYS and next(after, "") in ("NUMBER", "EQUALS"):
                found[place], found[place + 2] = number.update("WORD", number + hyphen + word), None
    return [token for token in found if token]


def _without_asides(tokens: list[Token]) -> list[Token]:
    """`mean 54 (sd 5)` is `mean 54, sd 5`."""
    marks = [n for n, token in enumerate(tokens) if token in ("(", ")", ",")]
    found: list[Token | None] = [*tokens]
    for start, end in pairwise(marks):
        is_aside = tokens[start] + tokens[end] == "()" and start and tokens[start - 1] != ","
        is_last = tokens[end + 1 : end + 2] in ([], [","])
        if is_aside and is_last and any(token.type == "WORD" for token in tokens[start:end]):
            found[start], found[end] = tokens[start].update("COMMA", ","), None
    return [token for token in found if token]


def _with_thousands(tokens: list[Token], *, counts: bool) -> list[Token]:
    """The comma is no decimal one in `per 1,000`, nor in a count such as `3,150 births`."""
    joined: list[Token] = []
    start = 0
    while start < len(tokens):
        end = start + 1
        while end < min(len(tokens), start + 9) and _continues(tokens[end - 1], tokens[end]):
            end += 1
        end -= end - start > 1 and tokens[end - 1] == ","
        before = normal(joined[-1]).lower() if joined else ","
        # As the output prints `1,200 per 100,000`.
        is_rate = _PER_THOUSANDS.match("".join(map(normal, tokens[end : end + 4])))
        is_count = counts and before == "," and [t.type for t in tokens[end : end + 1]] == ["WORD"]
        if THOUSANDS.fullmatch(text := "".join(tokens[start:end])) and (
            is_count or is_rate or before in ("per", "in")
        ):
            joined.append(tokens[start].update(value=text))
        else:
            joined += tokens[start:end]
        start = end
    return joined


def _continues(last: Token, token: Token) -> bool:
    return (last.type, token.type) in (("NUMBER", "COMMA"), ("COMMA", "NUMBER")) and touch(
        last, token
    )


def _physical_lines(source: Source) -> Iterator[list[Token]]:
    tokens: list[Token] = []
    for token in tolerant().lex(source.text + "\n", dont_ignore=True):
        if token.type != "SPACE":
            tokens.append(token)
        if token.type == "NEWLINE":
            yield tokens
            tokens = []


def _logical_lines(source: Source) -> Iterator[Line]:
    line, in_list = Line(), False
    for written in _physical_lines(source):
        tokens = [token for token in written if token.type not in ("COMMENT", "NEWLINE")]
        # No list holds a colon, so one shows that the list above was left open.
        if in_list and any(token.type == "COLON" for token in tokens):
            yield line
            line, in_list = Line(), False
        line.tokens += tokens
        line.written += written
        for token in tokens:
            if token.type in ("OPEN_LIST", "CLOSE_LIST"):
                in_list = token.type == "OPEN_LIST"
        if not in_list:
            yield line
            line = Line()
    if line.written:
        yield line


def _part(token: Token, kind: str, start: int, end: int) -> Token:
    return Token(kind, token[start:end], line=token.line, column=(token.column or 1) + start)


def unglued(token: Token) -> list[Token]:
    """The `x6` of `4x6` lexes as a word."""
    if token.type == "WORD" and _GLUED_TIMES.match(token):
        return [_part(token, "WORD", 0, 1), _part(token, "NUMBER", 1, len(token))]
    return [token]


def _contrast_tokens(tokens: list[Token], names: set[str]) -> Iterator[Token]:
    """`high-low` is a difference, unless the file uses it as a name."""
    yield tokens[0].update(type="CONTRAST")
    in_expression = False
    for token in tokens[1:]:
        if in_expression and token.type == "WORD" and str(token) not in names:
            start = 0
            for hyphen in _HYPHEN.finditer(token):
                yield _part(token, "WORD", start, hyphen.start())
                yield _part(token, "MINUS", hyphen.start(), hyphen.end())
                start = hyphen.end()
            yield _part(token, "WORD", start, len(token))
        else:
            yield token
        in_expression = in_expression or token.type in ("COLON", "EQUALS")
