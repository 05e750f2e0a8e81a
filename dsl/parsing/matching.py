"""Match an item to a form of the vocabulary."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import groupby, islice, product

from trialspec.core.nouns import Noun, Nouns
from trialspec.core.source import Span
from trialspec.dsl.lexicon.nouns import COMMON, Lexicon, lexicon_of, noun_for
from trialspec.dsl.lexicon.spelling import canonical, parts, phrases, plain
from trialspec.dsl.lexicon.vocabulary import KEYWORDS, LIST, NUMBER, TEXT, Form, Keyword
from trialspec.dsl.parsing import syntax

_KINDS = {syntax.List: LIST, syntax.Text: TEXT}
_BY_PLAIN_WORD = {plain(word): k for word, k in KEYWORDS.items() if word != "sequences"}
# These repeat other statements' items, or have items that alone would read as counts.
_NOT_HOMES = ("arm", "sequence", "sequences", "steps", "components", "nouns", "vary", "size")
_MOST_READINGS = 100


@dataclass(frozen=True)
class Match:
    """An item, the form that it has, and the values in it."""

    form: Form
    values: tuple[syntax.Atom, ...]
    span: Span
    # The item's own words for units, by their fields in `Nouns`.
    nouns: Mapping[str, Noun] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.form.name


def keyword_for(word: str) -> Keyword | None:
    found = KEYWORDS.get(word.lower()) or _BY_PLAIN_WORD.get(plain(word))
    return found or _BY_PLAIN_WORD.get(canonical(word))


def runs(atoms: Iterable[syntax.Atom]) -> Iterator[tuple[str, str]]:
    """The kind of each value, and the text of each run of words; the other is empty."""
    for is_word, run in groupby(atoms, lambda atom: isinstance(atom, syntax.Word)):
        if is_word:
            yield "", " ".join(a.text for a in run if isinstance(a, syntax.Word))
        else:
            yield from ((_KINDS.get(type(atom), NUMBER), "") for atom in run)


def words_of(item: syntax.Item) -> str:
    return " ".join(words for _, words in runs(item.atoms) if words)


def values_of(item: syntax.Item) -> list[str]:
    return [atom.span.text for atom in item.atoms if not isinstance(atom, syntax.Word)]


def shape_of(atoms: Iterable[syntax.Atom]) -> tuple[str, ...]:
    return tuple(kind or canonical(words) for kind, words in runs(atoms))


@cache
def _forms(word: str) -> dict[tuple[str, ...], Form]:
    return {form.shape: form for form in reversed(KEYWORDS[word].forms)}


def _readings(words: str, lexicon: Lexicon) -> list[tuple[str, dict[str, Noun]]]:
    """The words, with each noun replaced by each unit that it can be."""
    choices: list[list[tuple[str, dict[str, Noun]]]] = []
    for phrase, known in phrases(parts(words), lexicon):
        meanings = [(role, {role: known[0]}) for role in known[1]] if known else [(phrase, {})]
        # The forms start with `people per`, but say `per cluster`.
        choices.append([("people" if w == "person" else w, nouns) for w, nouns in meanings])
    return [
        (
            canonical(" ".join(word for word, _ in each)),
            {r: n for _, ns in each for r, n in ns.items()},
        )
        for each in islice(product(*choices), _MOST_READINGS)
    ]


def match_item(item: syntax.Item, keyword: Keyword, lexicon: Lexicon = COMMON) -> Match | None:
    forms, written = _forms(keyword.word), list(runs(item.atoms))
    values = tuple(atom for atom in item.atoms if not isinstance(atom, syntax.Word))
    as_typed = tuple(kind or plain(words) for kind, words in written)
    if form := forms.get(as_typed) or forms.get(shape_of(item.atoms)):
        return Match(form, values, item.span)
    choices: Iterable[list[tuple[str, dict[str, Noun]]]] = (
        [(kind, {})] if kind else _readings(words, lexicon) for kind, words in written
    )
    for reading in islice(product(*choices), _MOST_READINGS):
        if form := forms.get(tuple(part for part, _ in reading)):
            nouns = {role: noun for _, found in reading for role, noun in found.items()}
            return Match(form, values, item.span, nouns)
    return None


def homes_of(item: syntax.Item) -> list[tuple[Keyword, Match]]:
    """The statements that take an item, but for those that only repeat it."""
    keywords = (k for word, k in KEYWORDS.items() if word not in ("arm", "sequence", "vary"))
    return [(k, match) for k in keywords if (match := match_item(item, k, {}))]


def with_head_as_item(statement: syntax.Statement) -> syntax.Item | None:
    """`odds ratio: 0.7` as the item `odds ratio 0.7`."""
    if not statement.items:
        return None
    first = statement.items[0]
    atoms = (statement.keyword, *statement.label, *first.atoms)
    return syntax.Item(atoms, statement.keyword.span.through(first.span))


def only_home(item: syntax.Item) -> Keyword | None:
    homes = [keyword for keyword, _ in homes_of(item)]
    return homes[0] if len(homes) == 1 and homes[0].word not in _NOT_HOMES else None


def resolved(statement: syntax.Statement) -> tuple[Keyword | None, syntax.Statement, bool]:
    """A statement's keyword, the statement as that keyword takes it, and whether it is a lone item."""
    head = statement.keyword, *statement.label
    for length in range(min(len(head), 4), 0, -1):
        if all(isinstance(part, syntax.Word) for part in head[:length]):
            words = " ".join(part.text for part in head[:length])
            if keyword := keyword_for(words):
                whole = syntax.Word(words, head[0].span.through(head[length - 1].span))
                return keyword, replace(statement, keyword=whole, label=head[length:]), False
    if (item := with_head_as_item(statement)) and (home := only_home(item)):
        return home, replace(statement, label=(), items=(item, *statement.items[1:])), True
    return None, statement, False


def declared_nouns(statements: Iterable[syntax.Statement]) -> dict[str, Noun]:
    """Those of the `nouns` statement, by their fields in `Nouns`."""
    keyword, found = KEYWORDS["nouns"], {}
    for statement in statements:
        for item in statement.items if keyword_for(statement.keyword.text) is keyword else ():
            match = match_item(item, keyword, {})
            texts = (
                [v.text.strip() for v in match.values if isinstance(v, syntax.Text)]
                if match
                else []
            )
            if match and all(texts):
                found[match.form.slot] = Noun(*texts) if texts[1:] else noun_for(texts[0])
    return found


def lexicon_with(declared: Mapping[str, Noun]) -> Lexicon:
    lexicon = dict(COMMON)
    reserved = {plain(form) for noun in Nouns() for form in noun}
    for role, noun in declared.items():
        lexicon |= {w: entry for w, entry in lexicon_of([noun], role).items() if w not in reserved}
    return lexicon
