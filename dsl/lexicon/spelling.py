"""The other ways in which protocols spell the language's words. `fmt` writes the canonical one."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import TypeVar

from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.lexicon.vocabulary import CHOICES, STATEMENTS

Meaning = TypeVar("Meaning")
_SEPARATORS = re.compile(r"[\s_\-\u2010\u2011\u2013]+")
_LONGEST_PHRASE = 5

# Canonical spelling: the others. A plural or a hyphen needs no entry.
SYNONYMS = {
    word: record.synonyms
    for records in (QUANTITIES, STATEMENTS, CHOICES)
    for word, record in records.items()
    if record.synonyms
}


def plain(words: str) -> str:
    """Words without what people vary: case, spaces, hyphens and the plural."""
    joined = _SEPARATORS.sub("", words.lower())
    return {"people": "person"}.get(joined, joined.removesuffix("s") or joined)


def parts(words: str) -> list[str]:
    return _SEPARATORS.split(words.lower())


def spellings(word: str) -> list[str]:
    """A canonical word, and the others for it."""
    return [word, *filter(None, SYNONYMS.get(word, "").split(", "))]


def phrases(
    words: Sequence[str], known: Mapping[str, Meaning]
) -> Iterator[tuple[str, Meaning | None]]:
    """The words in turn, with the longest known phrase taken as one. `known` has plain keys."""
    start = 0
    while start < len(words):
        ends = range(min(len(words), start + _LONGEST_PHRASE), start, -1)
        end = next((n for n in ends if plain("".join(words[start:n])) in known), start + 1)
        phrase = " ".join(words[start:end])
        yield phrase, known.get(plain(phrase))
        start = end


@cache
def _canonical_words() -> dict[str, str]:
    return {plain(other): word for word in SYNONYMS for other in spellings(word)[1:]}


def canonical(words: str) -> str:
    """As `plain`, with every synonym replaced."""
    found = phrases(parts(words), _canonical_words())
    return plain("".join(meaning or phrase for phrase, meaning in found))


# `sequences` is a statement of its own, and no plural.
_KEYWORDS = {plain(word): word for word in STATEMENTS if word != "sequences"}


def keyword_for(words: str) -> str:
    """The statement that these words are, or nothing."""
    exact = words.lower() if words.lower() in STATEMENTS else _KEYWORDS.get(plain(words))
    return exact or _KEYWORDS.get(canonical(words), "")


def keyword_at(head: Sequence[str]) -> tuple[str, int]:
    """The statement that a head starts with, and how many words that takes. An empty one is no word."""
    # The fewest words first, so that no longer keyword can take the name from `effect size: 5`.
    lengths = (n for n in range(1, min(len(head), 4) + 1) if all(head[:n]))
    return next(((k, n) for n in lengths if (k := keyword_for(" ".join(head[:n])))), ("", 0))
