"""Finds the grammar's phrases among the words that were typed.

Words can often be read in several ways: `sites` are blocks or clusters, and `size` is a keyword or
a name. The parser is offered each reading, and the first that it takes is the one meant. That is
why no word is reserved.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import groupby, islice, product

from lark import Token, UnexpectedToken
from lark.parsers.lalr_interactive_parser import InteractiveParser

from trialspec.core.nouns import Noun
from trialspec.dsl.lexicon.nouns import Lexicon
from trialspec.dsl.lexicon.spelling import canonical, parts, phrases, plain
from trialspec.dsl.parsing.grammar import language, terminals
from trialspec.dsl.parsing.tokens import normal

# Bounds on the search, far above what any item needs.
_MOST_LETTERS, _MOST_PHRASES, _MOST_READINGS = 200, 8, 100


class Phrase(Token):
    """A phrase as the grammar spells it."""

    # The run of words that it is part of, and their nouns, by their fields in `Nouns`.
    typed: Sequence[Token]
    nouns: Mapping[str, Noun]


def phrase_for(text: str, typed: Sequence[Token], nouns: Mapping[str, Noun]) -> Phrase:
    phrase = Phrase(terminals()[text], text)
    phrase.typed, phrase.nouns = typed, nouns
    return phrase


def scanned(tokens: Sequence[Token], start: str, lexicon: Lexicon) -> list[Token] | None:
    """The tokens with phrases in place of words, or None if no reading is in the language."""
    parser = language().parse_interactive(start=start)
    # This parser only recognises. Without a tree to build, its copies share nothing that changes.
    parser.parser_state.parse_conf.callbacks = {}
    settled: list[Token] = []
    paths: list[tuple[InteractiveParser, list[Token]]] = [(parser, [])]
    # A noun never stands for a keyword: `hospitals: 12` is not `blocks: 12`.
    nouns: Lexicon = {}
    for piece in _pieces([*tokens, Token("$END", "")]):
        first = piece[0]
        options = _options(piece, nouns) if first.type in ("WORD", "TIMES") else [piece]
        paths = [
            (moved, fed + option)
            for parser, fed in paths
            for option in options
            if option[0].type in parser.choices()  # type: ignore[no-untyped-call]
            and (moved := _fed(parser, option, in_place=len(options) == 1))
        ]
        if not paths:
            return None
        if len(paths) == 1 or first.type in ("COMMA", "$END"):
            settled += paths[0][1]
            paths = [(paths[0][0], [])]
        if first.type in ("COLON", "EQUALS", "COMMA"):
            nouns = lexicon
    return settled[:-1]


def _pieces(tokens: list[Token]) -> Iterator[list[Token]]:
    """Each run of words, and each other token."""
    for are_words, run in groupby(tokens, lambda token: token.type in ("WORD", "TIMES")):
        together = [*run]
        yield from [together] if are_words else ([token] for token in together)


def _fed(
    parser: InteractiveParser, tokens: list[Token], *, in_place: bool
) -> InteractiveParser | None:
    parser = parser if in_place else parser.copy(deepcopy_values=False)  # type: ignore[no-untyped-call]
    try:
        for token in tokens:
            parser.feed_token(token)
    except UnexpectedToken:
        return None
    return parser


def _options(run: list[Token], lexicon: Lexicon) -> list[list[Token]]:
    """The words as phrases, and last as they are, for names."""
    words = " ".join(map(normal, run))
    found: dict[tuple[str, ...], Mapping[str, Noun]] = {}
    for letters, nouns in _readings(words, lexicon) if len(words) <= _MOST_LETTERS else ():
        for cut in _cuts(letters, _MOST_PHRASES) if letters else ():
            found.setdefault(cut, nouns)
    options: list[list[Token]] = [
        [phrase_for(text, run, nouns) for text in cut] for cut, nouns in found.items()
    ]
    return [*options, run]


def _readings(words: str, lexicon: Lexicon) -> Iterator[tuple[str, dict[str, Noun]]]:
    """As typed; with synonyms replaced; and with each noun replaced by each unit that it can be."""
    yield plain(words), {}
    yield canonical(words), {}
    choices: list[list[tuple[str, dict[str, Noun]]]] = [
        [(role, {role: known[0]}) for role in known[1]] if known else [(phrase, {})]
        for phrase, known in phrases(parts(words), lexicon)
    ]
    for each in islice(product(*choices), _MOST_READINGS):
        if nouns := {role: noun for _, found in each for role, noun in found.items()}:
            yield canonical(" ".join(word for word, _ in each)), nouns


@cache
def _by_letters() -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for phrase in terminals():
        letters = "".join(parts(phrase))
        # What `plain` and `canonical` make of "people" within a phrase, and of a final "batch".
        others = {"person": ["people"], "batch": ["batche"]}.get(phrase, [])
        for spelling in {letters, plain(phrase), *others}:
            found.setdefault(spelling, []).append(phrase)
    return found


@lru_cache(maxsize=4096)
def _cuts(letters: str, most: int) -> list[tuple[str, ...]]:
    """Each way to cut letters into phrases, since spaces and hyphens count for nothing."""
    if not letters or not most:
        return [] if letters else [()]
    return [
        (phrase, *rest)
        for end in range(len(letters), 0, -1)
        for phrase in _by_letters().get(letters[:end], ())
        for rest in _cuts(letters[end:], most - 1)
    ]
