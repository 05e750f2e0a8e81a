"""The other ways in which protocols spell the language's words. `fmt` writes the canonical one."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from typing import TypeVar

from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.lexicon.vocabulary import CHOICES, FILLERS, FILLERS_IN, PARTS, STATEMENTS

Meaning = TypeVar("Meaning")
_SEPARATORS = re.compile(r"[\s_'\u2019\-\u2010\u2011\u2013]+")
_LONGEST_PHRASE = 7
# Synonyms of `per` that are elsewhere words of their own.
_ALSO_WORDS = "each", "every", "a"

# Canonical spelling: the others. A plural or a hyphen needs no entry.
SYNONYMS = {
    word: record.synonyms
    for records in (QUANTITIES, STATEMENTS, CHOICES, PARTS)
    for word, record in records.items()
    if record.synonyms
}


@lru_cache(maxsize=8192)
def plain(words: str) -> str:
    """Words without what people vary: case, spaces, hyphens and the plural."""
    joined = _SEPARATORS.sub("", words.lower().replace("/", " per "))
    return {"people": "person"}.get(joined, joined.removesuffix("s") or joined)


def parts(words: str) -> list[str]:
    return _SEPARATORS.split(words.lower().replace("/", " per "))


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


@lru_cache(maxsize=8192)
def canonical(words: str) -> str:
    """As `plain`, with every synonym replaced."""
    found = phrases(parts(words), _canonical_words())
    return plain("".join(meaning or phrase for phrase, meaning in found))


@cache
def _fillers(keyword: str) -> dict[str, bool]:
    own = [*spellings(keyword), *FILLERS_IN.get(keyword, "").split(", ")] if keyword else []
    return {plain(each): True for each in (*FILLERS.split(", "), *own) if each}


@lru_cache(maxsize=8192)
def without_fillers(words: str, keyword: str = "") -> str:
    found = phrases(parts(words), _fillers(keyword))
    # As in `20 patients each`. Anywhere else it is `per`.
    left = " ".join(phrase for phrase, is_filler in found if not is_filler).removesuffix(" each")
    # `12 clusters per arm` can do without its `per`, but `size 200 per arm` cannot.
    return left if left or not {"per", "each"} & {*parts(words)} else words


# `sequences` is a statement of its own, and no plural.
_KEYWORDS = {plain(word): word for word in STATEMENTS if word != "sequences"}


def keyword_for(words: str) -> str:
    """The statement that these words are, or nothing."""
    exact = words.lower() if words.lower() in STATEMENTS else _KEYWORDS.get(plain(words))
    ways = (canonical(each) for each in (words, without_fillers(words)))
    return exact or next((_KEYWORDS[way] for way in ways if way in _KEYWORDS), "")


def keyword_at(head: Sequence[str]) -> tuple[str, int]:
    """The statement that a head starts with, and how many words that takes. An empty one is no word."""
    # The fewest words first, so that no longer keyword can take the name from `effect size: 5`.
    lengths = (n for n in range(1, min(len(head), 4) + 1) if all(head[:n]))
    keyword, length = next(
        ((k, n) for n in lengths if (k := keyword_for(" ".join(head[:n])))), ("", 0)
    )
    # But `attrition rate` is all one keyword.
    is_whole = keyword and all(head) and _canonical_words().get(plain(" ".join(head))) == keyword
    return keyword, len(head) if is_whole else length


def respelt(words: str, kept: Mapping[str, object]) -> str:
    """With synonyms replaced, and all else as it was typed. `kept` has plain keys."""
    found = phrases(
        words.split(), {**_canonical_words(), **dict.fromkeys((*kept, *_ALSO_WORDS), "")}
    )
    return " ".join(meaning or phrase for phrase, meaning in found)
