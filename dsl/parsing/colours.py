"""The kind of each token of the real grammar, for whatever highlights a specification."""

from collections.abc import Iterator
from functools import cache

from lark import Token

from trialspec.dsl.lexicon.spelling import keyword_for, plain
from trialspec.dsl.parsing.forms import item_words
from trialspec.dsl.parsing.grammar import tolerant

_KINDS = {
    "NUMBER": "number",
    "STRING": "string",
    "COMMENT": "comment",
    "STRAY": "stray",
    **dict.fromkeys(("SPACE", "NEWLINE"), "space"),
    **dict.fromkeys(("PLUS", "MINUS", "TIMES", "SLASH", "EQUALS", "QUESTION"), "operator"),
}


@cache
def _item_words() -> set[str]:
    return {plain(word) for word in item_words()}


def coloured(text: str) -> Iterator[tuple[Token, str]]:
    starts_line, in_head = True, False
    for found in tolerant().lex(text, dont_ignore=True):
        kind = _KINDS.get(found.type, "punctuation")
        if found.type == "WORD" and starts_line and keyword_for(found):
            kind, in_head = "keyword", True
        elif found.type == "WORD":
            kind = "item" if plain(found) in _item_words() and not in_head else "name"
        in_head = in_head and found.type not in ("COLON", "EQUALS", "NEWLINE")
        starts_line = found.type == "NEWLINE" or (starts_line and found.type == "SPACE")
        yield found, kind
