"""Tokens to statements, with Lark."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from lark import Token, UnexpectedToken

from trialspec.core import limits
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import refuse_over
from trialspec.core.nouns import Noun, Nouns
from trialspec.core.quantities import DECAYS
from trialspec.core.source import Source
from trialspec.dsl.hints import syntax_errors
from trialspec.dsl.lexicon.nouns import Lexicon, lexicon_with, noun_for
from trialspec.dsl.lexicon.spelling import keyword_at, keyword_for
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.grammar import parsed, tolerant
from trialspec.dsl.parsing.numerals import doubtful_commas
from trialspec.dsl.parsing.outcome_words import with_words_of_the_outcome
from trialspec.dsl.parsing.outlines import recovered
from trialspec.dsl.parsing.places import with_placed_nouns
from trialspec.dsl.parsing.scanner import phrase_for, scanned
from trialspec.dsl.parsing.sections import openings, section_of
from trialspec.dsl.parsing.tokens import colon_in, lines, span_of
from trialspec.dsl.parsing.trees import outline_of, statement_of

_ENDS_A_PART = ("WORD", "TIMES", "STRING", "NUMBER", "QUESTION", "CLOSE_LIST")
_STARTS_A_PART = ("WORD", "TIMES", "STRING", "NUMBER", "QUESTION", "OPEN_LIST", "PLUS", "MINUS")


class Section(NamedTuple):
    """Where a program is one outcome's part of a file that has several."""

    name: str
    # How many of the file's outcomes are primary.
    primaries: int


@dataclass(frozen=True)
class Program:
    """A parsed specification, not yet checked."""

    source: Source
    statements: tuple[syntax.Statement, ...]
    errors: tuple[Diagnostic, ...]
    # The first words of the statements that did not parse, so that they are not called missing.
    unparsed: frozenset[str]
    # Those of the `nouns` statement, by their fields in `Nouns`.
    nouns: Mapping[str, Noun]
    # The common nouns, those, and the words that their place explains.
    lexicon: Lexicon
    section: Section | None = None

    @property
    def matches(self) -> list[syntax.Match]:
        return [match for statement in self.statements for match in statement.matches]


def parse_program(source: Source) -> Program:
    what, fix = "Characters in the specification", "Move long lists to CSV files"
    refuse_over(limits.SPECIFICATION_BYTES, len(source.text), what, source.start, fix)
    every = [line.tokens for line in lines(source) if line.tokens]
    nouns = _declared_nouns(every, source)
    common = lexicon_with(nouns)
    first = _program(every, source, nouns, lambda _: common)
    placed, opened = with_placed_nouns(first.statements, common, nouns), openings(first.statements)

    def seen_from(section: int) -> list[syntax.Statement]:
        return [s for s in first.statements if section_of(s.span.line, opened) in (0, section)]

    # `points` can be one outcome's unit, and hundredths of another's risk.
    own = [with_words_of_the_outcome(seen_from(n + 1), placed) for n in range(len(opened) or 1)]
    lexicon = {word: meaning for each in own for word, meaning in each.items()}
    if lexicon == common:
        return replace(first, lexicon=common)
    by_section = [lexicon, *own]
    again = _program(every, source, nouns, lambda line: by_section[section_of(line, opened)])
    return replace(again, lexicon=lexicon)


def _program(
    every: list[list[Token]],
    source: Source,
    nouns: Mapping[str, Noun],
    lexicon_at: Callable[[int], Lexicon],
) -> Program:
    statements: list[syntax.Statement] = []
    errors: list[Diagnostic] = []
    unparsed: set[str] = set()
    for tokens in every:
        try:
            statements.append(_statement(tokens, source, lexicon_at(tokens[0].line or 1)))
        except SpecError as error:
            errors += error.diagnostics
            unparsed.add(str(tokens[0]))
            if len(errors) > limits.DIAGNOSTICS_SHOWN:
                raise SpecError(*errors) from None
    opened = openings(statements)
    having = {section_of(s.span.line, opened) for s in statements if s.keyword == "components"}
    statements = [
        _beside_components(s) if having & {0, section_of(s.span.line, opened)} else s
        for s in statements
    ]
    return Program(source, tuple(statements), tuple(errors), frozenset(unparsed), nouns, {})


def _beside_components(statement: syntax.Statement) -> syntax.Statement:
    """`decay: 0.8` has two homes, and joins the one that the trial has."""
    is_decay = statement.matches and all(match.name in DECAYS for match in statement.matches)
    return statement._replace(keyword="components") if statement.is_lone and is_decay else statement


def _declared_nouns(every: list[list[Token]], source: Source) -> dict[str, Noun]:
    """They are read first, since any line may use them."""
    roles, found = {noun.many: role for role, noun in Nouns()._asdict().items()}, {}
    for tokens in (each for each in every if keyword_for(each[0]) == "nouns"):
        with suppress(SpecError):
            for match in _statement(tokens, source, {}).matches:
                texts = [v.text.strip() for v in match.values if isinstance(v, syntax.Text)]
                if all(texts):
                    found[roles[match.form.slot]] = Noun(*texts) if texts[1:] else noun_for(*texts)
    return found


def _statement(tokens: list[Token], source: Source, lexicon: Lexicon) -> syntax.Statement:
    if doubts := list(doubtful_commas(tokens, source)):
        raise SpecError(*doubts)
    _limit_nesting(tokens, source)
    for start, line in (("lone_line", _as_lone_item(tokens)), ("statement", _with_keyword(tokens))):
        if line and (found := scanned(line, start, lexicon)):
            return statement_of(parsed(found, start), tokens, source)
    return recovered(_outline(tokens, source), lexicon)


def _without_equals(tokens: list[Token]) -> list[Token]:
    """`icc = 0.05` is `icc 0.05`."""
    kinds = ["", *(token.type for token in tokens), ""]
    return [
        token
        for token, before, after in zip(tokens, kinds, kinds[2:], strict=False)
        if not (token.type == "EQUALS" and before in _ENDS_A_PART and after in _STARTS_A_PART)
    ]


def _as_lone_item(tokens: list[Token]) -> list[Token]:
    colon = colon_in(tokens)
    if {token.type for token in tokens[:colon]} != {"WORD"}:
        return []
    return _without_equals([*tokens[:colon], Token("EQUALS", "="), *tokens[colon + 1 :]])


def _with_keyword(tokens: list[Token]) -> list[Token]:
    colon = colon_in(tokens)
    keyword, length = keyword_at(
        [t if t.type in ("WORD", "CONTRAST") else "" for t in tokens[:colon]]
    )
    if not keyword:
        return []
    body = tokens[colon + 1 :] if keyword == "contrast" else _without_equals(tokens[colon + 1 :])
    return [phrase_for(keyword, tokens[:length], {}), *tokens[length : colon + 1], *body]


def _outline(tokens: list[Token], source: Source) -> syntax.Outline:
    parser, fed = tolerant().parse_interactive(), 0
    try:
        for token in tokens:
            parser.feed_token(token)
            fed += 1
        tree = parser.feed_eof(tokens[-1])  # type: ignore[no-untyped-call]
    except UnexpectedToken:
        raise SpecError(syntax_errors.explain(tokens, fed, source)) from None
    return outline_of(tree, tokens, source)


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
            what, fix = "Levels of nesting", "Multiply out the brackets"
            refuse_over(limits.CONTRAST_NESTING, depth, what, span_of(token, source), fix)
