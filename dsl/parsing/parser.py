"""Tokens to statements, with Lark."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from lark import Token, Transformer, UnexpectedToken
from lark.exceptions import VisitError

from trialspec.core import limits
from trialspec.core.diagnostics import Diagnostic, SpecError, printable
from trialspec.core.messages import Problem
from trialspec.core.source import Source, Span
from trialspec.dsl.hints import syntax_errors
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.numerals import doubtful_commas, value_of
from trialspec.dsl.parsing.tokens import grammar, lines, span_of

_OPERATORS = {"PLUS": "+", "MINUS": "-", "TIMES": "*", "SLASH": "/"}


@dataclass(frozen=True)
class Program:
    """A parsed specification, not yet checked."""

    source: Source
    statements: tuple[syntax.Statement, ...]
    errors: tuple[Diagnostic, ...]
    # The first words of the statements that did not parse, so that they are not called missing.
    unparsed: frozenset[str]


def parse_program(source: Source) -> Program:
    if len(source.text) > limits.SPECIFICATION_BYTES:
        raise SpecError(
            Problem.LIMIT.at(
                source.start,
                what="Characters in the specification",
                amount=len(source.text),
                limit=limits.SPECIFICATION_BYTES,
                fix="Move long lists to CSV files",
            )
        )
    statements: list[syntax.Statement] = []
    errors: list[Diagnostic] = []
    unparsed: set[str] = set()
    for line in lines(source):
        if not line.tokens:
            continue
        try:
            statements.append(_statement(line.tokens, source))
        except SpecError as error:
            errors += error.diagnostics
            unparsed.add(str(line.tokens[0]))
            if len(errors) > limits.DIAGNOSTICS_SHOWN:
                raise SpecError(*errors) from None
    return Program(source, tuple(statements), tuple(errors), frozenset(unparsed))


def _statement(tokens: list[Token], source: Source) -> syntax.Statement:
    if doubts := list(doubtful_commas(tokens, source)):
        raise SpecError(*doubts)
    _limit_nesting(tokens, source)
    parser = grammar().parse_interactive()
    fed = 0
    try:
        for token in tokens:
            parser.feed_token(token)
            fed += 1
        tree = parser.feed_eof(tokens[-1])  # type: ignore[no-untyped-call]
    except UnexpectedToken:
        raise SpecError(syntax_errors.explain(tokens, fed, source)) from None
    try:
        return _Builder(source).transform(tree)
    except VisitError as error:
        raise error.orig_exc from None


def _limit_nesting(tokens: list[Token], source: Source) -> None:
    """Brackets and runs of signs both deepen the tree, which is walked by recursion."""
    depths, signs = [0], 0
    for token in tokens:
        if token.type == "OPEN_GROUP":
            depths.append(depths[-1] + max(signs, 1))
        elif token.type == "CLOSE_GROUP" and len(depths) > 1:
            depths.pop()
        signs = signs + 1 if token.type in ("PLUS", "MINUS") else 0
        if (depth := depths[-1] + max(signs - 1, 0)) > limits.CONTRAST_NESTING:
            raise SpecError(
                Problem.LIMIT.at(
                    span_of(token, source),
                    what="Levels of nesting",
                    amount=depth,
                    limit=limits.CONTRAST_NESTING,
                    fix="Multiply out the brackets",
                )
            )


def unquoted(token: str) -> str:
    inner = token[1:-1]
    if token[0] == token[-1] == '"':
        inner = re.sub(r'\\(["\\])', r"\1", inner)
    return unicodedata.normalize("NFC", printable(inner))


class _Builder(Transformer[Token, syntax.Statement]):
    """One method for each rule of the grammar."""

    def __init__(self, source: Source) -> None:
        super().__init__(visit_tokens=False)
        self._source = source

    def _span(self, children: list[Any]) -> Span:
        first, last = (
            span_of(child, self._source) if isinstance(child, Token) else child.span
            for child in (children[0], children[-1])
        )
        return first.through(last)

    def statement(self, children: list[Any]) -> syntax.Statement:
        keyword, label, _, body = children
        word = self.word([keyword])
        if isinstance(body, tuple):
            return syntax.Statement(word, label, body, None, self._span([word, body[-1]]))
        return syntax.Statement(word, label, (), body, self._span([word, body]))

    def label(self, tokens: list[Token]) -> tuple[syntax.Word | syntax.Text, ...]:
        return tuple(self.text([t]) if t.type == "STRING" else self.word([t]) for t in tokens)

    def items(self, children: list[Any]) -> tuple[syntax.Item, ...]:
        return _nodes(children)

    def item(self, children: list[Any]) -> syntax.Item:
        return syntax.Item(_nodes(children), self._span(children))

    def word(self, tokens: list[Token]) -> syntax.Word:
        text = "x" if tokens[0].type == "TIMES" else unicodedata.normalize("NFC", tokens[0])
        return syntax.Word(str(text), self._span(tokens))

    def text(self, tokens: list[Token]) -> syntax.Text:
        return syntax.Text(unquoted(tokens[0]), self._span(tokens))

    def number(self, tokens: list[Token]) -> syntax.Numeral:
        span = self._span(tokens)
        value = value_of(tokens[-1], span)
        return syntax.Numeral(0.0 - value if tokens[0].type == "MINUS" else value, span)

    def unknown(self, tokens: list[Token]) -> syntax.Unknown:
        return syntax.Unknown(self._span(tokens))

    def gap(self, tokens: list[Token]) -> syntax.Gap:
        return syntax.Gap(self._span(tokens))

    def sum(self, children: list[Any]) -> syntax.Chain:
        operators = (_OPERATORS[token.type] for token in children[1::2])
        rest = tuple(zip(operators, children[2::2], strict=True))
        return syntax.Chain(children[0], rest, self._span(children))

    product = sum

    def signed(self, children: list[Any]) -> syntax.Chain:
        span = self._span(children)
        sign = syntax.Numeral(-1.0 if children[0].type == "MINUS" else 1.0, span)
        return syntax.Chain(sign, (("*", children[1]),), span)

    def group(self, children: list[Any]) -> syntax.Chain:
        return syntax.Chain(children[1], (), self._span(children))

    def list(self, children: list[Any]) -> syntax.List:
        return syntax.List(_nodes(children), self._span(children))


def _nodes(children: list[Any]) -> tuple[Any, ...]:
    return tuple(child for child in children if not isinstance(child, Token))
