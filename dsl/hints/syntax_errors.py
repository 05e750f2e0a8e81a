"""Say in a trialist's words why a statement did not parse."""

import unicodedata

from lark import Token

from trialspec.core.diagnostics import Diagnostic, Replacement
from trialspec.core.messages import Problem, listing
from trialspec.core.source import Source, Span
from trialspec.dsl.hints.suggestions import likely_keyword
from trialspec.dsl.lexicon.spelling import keyword_for
from trialspec.dsl.lexicon.vocabulary import STATEMENTS
from trialspec.dsl.parsing.grammar import tolerant
from trialspec.dsl.parsing.outlines import takes_names
from trialspec.dsl.parsing.tokens import colon_in, span_of

_QUOTES = "\"'\u201c\u201d\u201e\u2018\u2019\u00ab\u00bb"
_EXPECTED = {
    "NUMBER": "a value",
    "COMMA": "a comma",
    "SLASH": "an operator",
    "CLOSE_LIST": "`]`",
    "CLOSE_GROUP": "`)`",
    "$END": "the end of the line",
}
_STRAY_FIXES = {
    ";": "Separate items with commas, and start each statement on its own line.",
    "{": "Put lists in square brackets.",
    "%": "Put `%` straight after a number. A comment starts with `#`.",
    "\u2026": "Write out each entry; `.` marks a period that is not observed.",
}
_IN_PLACE_OF = {
    ";": ",",
    "\u2192": "to ",
    "\u00b1": ", sd ",
    **dict.fromkeys("~<$\u2248\u00a3\u20ac", ""),
}


def explain(tokens: list[Token], stopped_at: int, source: Source) -> Diagnostic:
    """`stopped_at` is the index of the token that the parser refused; past the last, the end."""
    first = tokens[0]
    found = tokens[stopped_at] if stopped_at < len(tokens) else None
    meant = likely_keyword(first)
    example = STATEMENTS[meant].without_numbers if meant else "keyword: item, item"
    form = f"Write it like this: `{example}`."
    kinds = [token.type for token in tokens]
    if (
        (colon := colon_in(tokens))
        and 1 < stopped_at < colon
        and takes_names(keyword_for(first) or "trial", 1)
    ):
        name = span_of(tokens[1], source).through(span_of(tokens[colon - 1], source))
        if not {*name.text} & {*_QUOTES, "\\"}:
            return Problem.NAME_IN_PARTS.at(name, name=name.text).replacing(name, f'"{name.text}"')
    if quote := next((t for t in tokens if t.type == "STRAY" and t in _QUOTES), None):
        return Problem.OPEN_QUOTE.at(span_of(quote, source))
    if found is not None and found.type == "STRAY":
        return _stray(found, tokens, source)
    if stopped_at == 0:
        comment = " A comment starts with `#`."
        return Problem.NO_KEYWORD.at(span_of(first, source), found=first, form=form + comment)
    if not {"COLON", "EQUALS"} & set(kinds):
        return _no_colon(tokens, source, example)
    if found is None and kinds.count("OPEN_LIST") > kinds.count("CLOSE_LIST"):
        opening = [token for token in tokens if token.type == "OPEN_LIST"][-1]
        return Problem.OPEN_LIST.at(span_of(opening, source))
    last = span_of(tokens[-1], source)
    if found is tokens[-1] and found == ".":
        error = Problem.STRAY.at(last, character="`.`", fix="Remove it.")
        return error.offering(Replacement(last, "", "Remove it"))
    return Problem.UNEXPECTED.at(
        last.end if found is None else span_of(found, source),
        expected=_expected(tokens[:stopped_at]),
        found=_EXPECTED["$END"] if found is None else f"`{found}`",
        form=form,
    )


def _no_colon(tokens: list[Token], source: Source, example: str) -> Diagnostic:
    first, keyword = span_of(tokens[0], source), keyword_for(tokens[0])
    is_lone = not keyword and [token.type for token in tokens] == ["WORD", "NUMBER"]
    if tokens[1:] and (is_lone or (keyword and not takes_names(keyword, 1))):
        return _colon_after(first, tokens[1:], source)
    if keyword and tokens[2:] and tokens[1].type == "STRING":
        return _colon_after(first.through(span_of(tokens[1], source)), tokens[2:], source)
    return Problem.NO_COLON.at(first, keyword=first.text, example=example)


def _colon_after(head: Span, tokens: list[Token], source: Source) -> Diagnostic:
    rest = span_of(tokens[0], source).through(span_of(tokens[-1], source)).text
    error = Problem.NO_COLON.at(head, keyword=head.text, example=f"{head.text}: {rest}")
    return error.replacing(head, f"{head.text}:")


def _stray(token: Token, tokens: list[Token], source: Source) -> Diagnostic:
    name = unicodedata.name(token, f"U+{ord(token):04X}").lower()
    span = span_of(token, source)
    error = Problem.STRAY.at(
        span,
        character=f"`{token}` ({name})" if token.isprintable() else name,
        fix=_STRAY_FIXES.get(str(token), "Remove it, or put the name that holds it in quotes."),
    )
    if (text := _IN_PLACE_OF.get(str(token))) is None:
        return error
    summary = f"Write `{text.strip()}` in its place" if text else "Remove it"
    # One edit mends all such characters of the line.
    last = [each for each in tokens if each in _IN_PLACE_OF and each.line == token.line][-1]
    whole = span.through(span_of(last, source))
    return error.proposing(
        (Replacement(whole, whole.text.translate(str.maketrans(_IN_PLACE_OF)), summary),)
    )


def _expected(accepted: list[Token]) -> str:
    # A refused token may have left the parser half reduced, so the prefix is parsed again.
    parser = tolerant().parse_interactive()
    for token in accepted:
        parser.feed_token(token)
    possible = parser.accepts()  # type: ignore[no-untyped-call]
    if "COLON" in possible:
        return "a colon"
    return listing((words for kind, words in _EXPECTED.items() if kind in possible), "or")
