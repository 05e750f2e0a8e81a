"""A Pygments lexer, which Sphinx, MkDocs and minted find as `trial`."""

from collections.abc import Iterator
from typing import Any

from pygments import token
from pygments.lexer import Lexer

from trialspec.dsl.parsing.colours import coloured

_TOKENS = {
    "number": token.Number,
    "string": token.String,
    "comment": token.Comment.Single,
    "stray": token.Error,
    "space": token.Whitespace,
    "operator": token.Operator,
    "punctuation": token.Punctuation,
    "keyword": token.Keyword,
    "item": token.Name.Builtin,
    "name": token.Name,
}


class TrialLexer(Lexer):
    """It colours the tokens of the real grammar."""

    name = "trialspec"
    aliases = ("trial", "trialspec")
    filenames = ("*.trial",)

    def get_tokens_unprocessed(self, text: str) -> Iterator[tuple[int, Any, str]]:
        for found, kind in coloured(text):
            yield found.start_pos or 0, _TOKENS[kind], str(found)
