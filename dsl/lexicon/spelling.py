"""The other ways in which protocols spell the language's words. `fmt` writes the canonical one."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import TypeVar

from trialspec.core.quantities import QUANTITIES

Meaning = TypeVar("Meaning")
_SEPARATORS = re.compile(r"[\s_\-\u2010\u2011\u2013]+")
_LONGEST_PHRASE = 5

# Canonical spelling: the others. A plural or a hyphen needs no entry.
SYNONYMS = {
    **{word: quantity.synonyms for word, quantity in QUANTITIES.items() if quantity.synonyms},
    "trial": "title",
    "outcome": "primary outcome, endpoint",
    "binary": "dichotomous",
    "survival": "time to event",
    "one-sided": "one-tailed",
    "two-sided": "two-tailed",
    "cross-sectional": "repeated cross-sectional",
    "sandwich kauermann-carroll": "kauermann-carroll, sandwich kauermann-carroll correction, "
    "kauermann-carroll correction, correction kauermann-carroll, sandwich kc",
    "sandwich mancl-derouen": "mancl-derouen, sandwich mancl-derouen correction, "
    "mancl-derouen correction, correction mancl-derouen, sandwich md",
    "sandwich none": "sandwich uncorrected, uncorrected sandwich, correction none",
    "bonferroni": "bonferroni correction, bonferroni adjustment",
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
