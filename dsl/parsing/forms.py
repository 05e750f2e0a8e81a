"""The form of an item: its words and the kinds of its values, read off its parse tree."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import groupby
from typing import NamedTuple

from lark import Token, Tree

from trialspec.core.quantities import QUANTITIES, Quantity
from trialspec.dsl.lexicon.spelling import plain
from trialspec.dsl.lexicon.vocabulary import CHOICES, Word
from trialspec.dsl.parsing.grammar import parsed, sentences, terminals

NUMBER, LIST, TEXT = "<amount>", "<list>", "<text>"
VALUES = {"amount": NUMBER, "fraction": NUMBER, "list": LIST, "text": TEXT}
# These rules qualify an item. Any other rule inside one stands for a word: its own name.
_QUALIFIERS = (
    *VALUES, "count", "counts", "times", "per", "by_exposure", "measured_in", "starting",
    "at_baseline", "in_control", "in_sds",
)  # fmt: skip


class Form(NamedTuple):
    # What it gives. A statement takes one item for each.
    slot: str
    # Its words, but for those of its qualifiers.
    words: str
    # Its phrases and the kinds of its values, in order.
    parts: tuple[str, ...]
    # What its number counts, and the unit of each `per`.
    noun: str
    per: tuple[str, ...]

    @property
    def kinds(self) -> list[str]:
        return [part for part in self.parts if part in VALUES.values()]

    @property
    def phrases(self) -> list[str]:
        """Its runs of words."""
        runs = groupby(self.parts, lambda part: part in VALUES.values())
        return [" ".join(run) for are_values, run in runs if not are_values]

    @property
    def letters(self) -> str:
        return plain("".join(self.phrases))

    @property
    def name(self) -> str:
        """The word under which it is described."""
        names = (self.words, self.slot, self.noun)
        return next((name for name in names if name in CHOICES or name in QUANTITIES), self.slot)

    @property
    def choice(self) -> str:
        """The `linear` of `time linear`."""
        return self.words.removeprefix(f"{self.slot} ")

    @property
    def record(self) -> Word | Quantity | None:
        has_numbers = NUMBER in self.parts or LIST in self.parts
        return CHOICES.get(self.name) or (QUANTITIES.get(self.name) if has_numbers else None)

    def written(self, values: Iterable[str] = ()) -> str:
        """With the user's values. Where there are none it has N, which nobody can copy."""
        text = self.record.example if self.record else '"..."'
        blanks, given = {NUMBER: "N", LIST: "[...]", TEXT: text}, iter(values)
        return " ".join(next(given, blanks[p]) if p in blanks else p for p in self.parts)

    @property
    def example(self) -> str:
        value = self.record.example if self.record else ""
        fits = value and self.kinds == [LIST if value[0] == "[" else NUMBER]
        return self.written([value] if fits else [])


def leaves(tree: Tree[Token]) -> Iterator[Token | Tree[Token]]:
    """An item's phrases and values."""
    for child in tree.children:
        yield from [child] if isinstance(child, Token) or child.data in VALUES else leaves(child)


@cache
def spelt(rule: str) -> str:
    """A rule's name as the language's word, which may have a hyphen."""
    words = rule.replace("_", " ")
    known = (*terminals(), *QUANTITIES)
    return next((phrase for phrase in known if phrase.replace("-", " ") == words), words)


def form_of(item: Tree[Token]) -> Form:
    rules = [child for child in item.children if isinstance(child, Tree)]
    words = " ".join(
        str(child) if isinstance(child, Token) else spelt(child.data)
        for child in item.children
        if isinstance(child, Token) or child.data not in _QUALIFIERS
    )
    return Form(
        slot=words if item.data.endswith("_item") else spelt(item.data),
        words=words,
        parts=tuple(str(x) if isinstance(x, Token) else VALUES[x.data] for x in leaves(item)),
        noun=next((str(r.children[-1]) for r in rules if r.data in ("count", "counts")), ""),
        per=tuple(str([*leaves(rule)][-1]) for rule in rules if rule.data == "per"),
    )


def _items_of(statement: Tree[Token]) -> list[Tree[Token]]:
    return [each for each in statement.children if isinstance(each, Tree) and each.data != "name"]


@cache
def forms_of(keyword: str) -> list[Form]:
    """All that the grammar has, for hints and completion. The common and the short come first."""
    # Two items without a comma between them are no form of either.
    every = (_items_of(parsed(sentence)) for sentence in sentences(keyword))
    found = [form_of(items[0]) for items in every if len(items) == 1 and keyword != "contrast"]
    names = [form.name for form in found]
    rare = [word for word, each in QUANTITIES.items() if each.needs in ("blocks", "subclusters")]
    return sorted(
        dict.fromkeys(found),
        key=lambda f: (f.name in rare, names.index(f.name), LIST in f.parts, len(f.parts)),
    )


@cache
def numbers_of(keyword: str) -> list[Quantity]:
    """Those that a statement's items name."""
    named = (str(token) for sentence in sentences(keyword) for token in sentence[1:])
    return [QUANTITIES[word] for word in dict.fromkeys(named) if word in QUANTITIES]


def item_words() -> list[str]:
    """Every word of the grammar, longest first, for highlighting."""
    words = {word for phrase in terminals() for word in phrase.split()}
    return sorted(words, key=lambda word: (-len(word), word))
