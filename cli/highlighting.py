"""A Pygments lexer, which Sphinx, MkDocs and minted find as `trial`."""

from collections.abc import Iterator
from typing import Any

from pygments import token
from pygments.lexer import Lexer

from trialspec.dsl.lexicon.spelling import keyword_for, plain
from trialspec.dsl.parsing.forms import item_words
from trialspec.dsl.parsing.grammar import tolerant

_ITEM_WORDS = {plain(word) for word in item_words()}
_KINDS = {
    "NUMBER": token.Number,
    "STRING": token.String,
    "COMMENT": token.Comment.Single,
    "STRAY": token.Error,
    **dict.fromkeys(("SPACE", "NEWLINE"), token.Whitespace),
    **dict.fromkeys(("PLUS", "MINUS", "TIMES", "SLASH", "EQUALS", "QUESTION"), token.Operator),
}


class TrialLexer(Lexer):
    """It colours the tokens of the real grammar."""

    name = "trialspec"
    aliases = ("trial", "trialspec")
    filenames = ("*.trial",)

    def get_tokens_unprocessed(self, text: str) -> Iterator[tuple[int, Any, str]]:
        starts_line, in_head = True, False
        for found in tolerant().lex(text, dont_ignore=True):
            kind = _KINDS.get(found.type, token.Punctuation)
            if found.type == "WORD" and starts_line and keyword_for(found):
                kind, in_head = token.Keyword, True
            elif found.type == "WORD":
                known = plain(found) in _ITEM_WORDS and not in_head
                kind = token.Name.Builtin if known else token.Name
            in_head = in_head and found.type not in ("COLON", "EQUALS", "NEWLINE")
            starts_line = found.type == "NEWLINE" or (starts_line and found.type == "SPACE")
            yield found.start_pos or 0, kind, str(found)
