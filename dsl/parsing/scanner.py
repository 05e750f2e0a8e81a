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
from trialspec.dsl.lexicon.nouns import UNIT, Lexicon
from trialspec.dsl.lexicon.spelling import canonical, parts, phrases, plain, without_fillers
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
    keyword = str(tokens[0]) if start == "statement" else ""
    for piece in _pieces([*tokens, Token("$END", "")]):
        first = piece[0]
        options = _options(piece, lexicon, keyword) if first.type in ("WORD", "TIMES") else [piece]
        paths = [
            (moved, fed + option)
            for parser, fed in paths
            for option in options
            # A line does not start with words that say nothing.
            if (option[0].type in parser.choices() if option else first is not tokens[0])  # type: ignore[no-untyped-call]
            and (moved := _fed(parser, option, in_place=len(options) == 1))
        ]
        if not paths:
            return None
        if len(paths) == 1 or first.type in ("COMMA", "$END"):
            settled += paths[0][1]
            paths = [(paths[0][0], [])]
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


def _options(run: list[Token], lexicon: Lexicon, keyword: str) -> list[list[Token]]:
    """The words as phrases; then as they are, for names; and last as nothing, if they say nothing."""
    words = " ".join(map(normal, run))
    if len(words) > _MOST_LETTERS:
        return [run]
    found: dict[tuple[str, ...], Mapping[str, Noun]] = {}
    ways = dict.fromkeys((words, without_fillers(words), without_fillers(words, keyword)))
    for letters, nouns in (reading for way in ways for reading in _readings(way, lexicon)):
        for cut in _cuts(letters, _MOST_PHRASES) if letters else ():
            found.setdefault(cut, nouns)
    options: list[list[Token]] = [
        [phrase_for(text, run, nouns) for text in cut] for cut, nouns in found.items()
    ]
    return [*options, run, []] if "" in ways and words.strip("_") else [*options, run]


def _readings(words: str, lexicon: Lexicon) -> Iterator[tuple[str, dict[str, Noun]]]:
    """As typed; with synonyms replaced; and with each noun replaced by each unit that it can be."""
    yield plain(words), {}
    named = [*phrases(parts(words), lexicon)]
    # The outcome's unit is no synonym: `falls` that are counted are no reduction.
    if not any(known and UNIT in known[1] for _, known in named):
        yield canonical(words), {}
    choices: list[list[tuple[str, dict[str, Noun]]]] = [
        [*((role, {role: known[0]}) for role in known[1]), (phrase, {})]
        if known
        else [(phrase, {})]
        for phrase, known in named
    ]
    for each in islice(product(*choices), _MOST_READINGS):
        if nouns := {role: noun for _, found in each for role, noun in found.items()}:
            in_ours = " ".join(word for word, _ in each)
            yield from ((spell(in_ours), nouns) for spell in (plain, canonical))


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
