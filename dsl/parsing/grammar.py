"""The grammars as Lark parsers, and what can be read off their rules."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from itertools import chain
from pathlib import Path

import lark
from lark import Lark, Token, Tree

from trialspec.grammars import LARK_GRAMMAR, TOLERANT_GRAMMAR

# The terminals of one instance of each of these rules, where which it is does not matter.
STAND_INS = {
    "amount": ("NUMBER",),
    "fraction": ("NUMBER",),
    "_time_at_risk": ("YEAR",),
    "list": ("OPEN_LIST", "NUMBER", "CLOSE_LIST"),
    "text": ("STRING",),
    "name": ("WORD",),
    "sum": ("WORD",),
    "_colon": ("COLON",),
}


@cache
def language() -> Lark:
    return _parser(LARK_GRAMMAR.read_text("utf-8"), ["statement", "lone_line"])


@cache
def tolerant() -> Lark:
    """Its lexer knows none of the language's words, so it also cuts text into tokens."""
    return _parser(
        LARK_GRAMMAR.read_text("utf-8") + TOLERANT_GRAMMAR.read_text("utf-8"), ["outline"]
    )


def _parser(text: str, starts: list[str]) -> Lark:
    """Its tables take longer to build than a power takes to compute, so they are kept as bytecode is.

    Lark's own cache is not used: it unpickles from the shared temporary folder.
    """
    imported = LARK_GRAMMAR.with_name("tokens.lark").read_text("utf-8")
    name = hashlib.sha256(f"{text}{imported}{starts}{lark.__version__}".encode()).hexdigest()[:16]
    folders = [LARK_GRAMMAR.with_name("__pycache__")]
    with suppress(RuntimeError):  # There may be no home.
        folders.append(
            Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "trialspec")
        )
    for folder in folders:
        # A missing or damaged copy is only built again.
        with suppress(Exception), (folder / f"{name}.tables").open("rb") as kept:
            return Lark.load(kept)
    parser = Lark(
        text, start=starts, parser="lalr", lexer="basic", source_path=str(LARK_GRAMMAR),
        keep_all_tokens=True, maybe_placeholders=False,
    )  # fmt: skip
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with (unfinished := folder / f"{name}.{os.getpid()}").open("wb") as stream:
                parser.save(stream)
            unfinished.replace(folder / f"{name}.tables")
            break
    return parser


def parsed(tokens: Iterable[Token], start: str = "statement") -> Tree[Token]:
    """Tokens that already have the language's terminals as their types."""
    parser = language().parse_interactive(start=start)
    for token in tokens:
        parser.feed_token(token)
    tree: Tree[Token] = parser.feed_token(Token("$END", ""))
    return tree


@cache
def terminals() -> dict[str, str]:
    """Each word or phrase of the grammar, and the name of its terminal."""
    every = language().terminals
    return {each.pattern.value: each.name for each in every if each.pattern.value[0].isalpha()}


@cache
def _rules() -> dict[str, list[list[str]]]:
    rules = defaultdict(list)
    for rule in language().rules:
        rules[str(rule.origin.name)].append([str(symbol.name) for symbol in rule.expansion])
    return dict(rules)


@cache
def _expanded(symbol: str) -> list[tuple[str, ...]]:
    """Each rule in its first form, and with each of its parts in each of its others."""
    if symbol in STAND_INS or symbol not in _rules():
        return [STAND_INS.get(symbol, (symbol,))]
    found = []
    for rule in _rules()[symbol]:
        if "COMMA" in rule or symbol in rule or not all(map(_expanded, rule)):
            continue
        firsts = [_expanded(part)[0] for part in rule]
        for place, part in enumerate(rule):
            found += [
                (*chain(*firsts[:place], way, *firsts[place + 1 :]),) for way in _expanded(part)
            ]
    return [*dict.fromkeys(found)]


@cache
def sentences(keyword: str) -> list[list[Token]]:
    """Ways to write a statement with one item. Between them they use all its rules."""
    words = {name: phrase for phrase, name in terminals().items()}
    found = _expanded(keyword.replace("-", "_"))
    return [[Token(kind, words.get(kind, "")) for kind in kinds] for kinds in found]
