"""Nouns that no list could hold, such as `tents`. Their place says what they are."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

from trialspec.core.nouns import Noun
from trialspec.dsl.lexicon.nouns import (
    Lexicon,
    can_be_a_noun,
    head_of,
    is_for_anyone,
    lexicon_of,
    noun_for,
    usual_roles,
)
from trialspec.dsl.lexicon.spelling import plain
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.outlines import match_item

LAYOUTS = "arm", "steps", "sequence", "sequences"
# What each statement counts, from the top down: a line may name the level above, as in `per tent`.
# A layout counts people instead if the trial has no clusters.
_COUNTS = {
    "blocks": "block",
    **dict.fromkeys(LAYOUTS, "cluster"),
    "subclusters": "subcluster",
    "size": "person",
}
_ONE_WORD = re.compile(r"[^\s/-]+")
MOST_WORDS = 50


class _Placed(NamedTuple):
    words: str
    noun: Noun
    role: str
    in_layout: bool


def with_placed_nouns(
    statements: Sequence[syntax.Statement], lexicon: Lexicon, declared: Mapping[str, Noun]
) -> Lexicon:
    """`statements` were read with `lexicon`, and may read better with the one that this gives."""
    counted: list[_Placed] = []
    for keyword, role in _COUNTS.items():
        so_far = _joined(
            [e._replace(role="cluster") if e.in_layout else e for e in counted], lexicon
        )
        for statement in (each for each in statements if each.keyword == keyword):
            counted += _counted(statement, role, so_far)
    if any(statement.keyword == "blocks" for statement in statements):
        counted = [e for e in counted if not e.in_layout or usual_roles(e.noun) != ("block",)]
    in_size = next((e.noun for e in counted if e.role == "person" and not e.in_layout), None)
    has_clusters = any(map(needs_clusters, statements))
    placed = [
        each._replace(role=_role_in_layout(each, in_size, has_clusters, lexicon))
        if each.in_layout
        else each
        for each in counted
    ]
    # What `nouns` says holds, wherever the word stands.
    said = {word: lexicon[word] for word in lexicon_of(declared.values())}
    return {**_joined([each for each in placed if each.role], lexicon), **said}


def _counted(statement: syntax.Statement, role: str, lexicon: Lexicon) -> Iterator[_Placed]:
    in_layout = statement.keyword in LAYOUTS
    for match in statement.matches:
        own = "person" if match.form.noun == "people" else role
        if match.form.noun and (noun := match.nouns.get(own)):
            yield _Placed(noun.many, noun, own, in_layout)
    for item in statement.unread:
        for words in after_a_number(item):
            noun = noun_for(words, is_counted=True)
            with_it = {**lexicon, plain(words): (noun, (role,))}
            if can_be_a_noun(words, role) and fits(item, words, statement.keyword, with_it):
                yield _Placed(words, noun, role, in_layout)
                break


def after_a_number(item: syntax.Item) -> Iterator[str]:
    """The next word, the next two, and so on."""
    for place, atom in enumerate(item.atoms[:6]):
        if isinstance(atom, syntax.Numeral | syntax.Unknown | syntax.List):
            after = item.atoms[place + 1 : place + 7]
            run = [*takewhile(lambda each: isinstance(each, syntax.Word), after)]
            text = run[0].span.through(run[-1].span).text if run else ""
            yield from (text[: word.end()] for word in _ONE_WORD.finditer(text))


def fits(item: syntax.Item, words: str, keyword: str, lexicon: Lexicon) -> bool:
    """Not where the words end in another item, whose comma is missing."""
    split = words.split()
    endings = (syntax.Word(" ".join(split[n:]), item.span) for n in range(len(split)))
    return bool(match_item(item, keyword, lexicon)) and not any(
        match_item(syntax.Item((ending,), item.span), keyword, {}) for ending in endings
    )


def needs_clusters(statement: syntax.Statement) -> bool:
    return statement.keyword in ("size", "subclusters") or any(
        match.form.slot in ("size", "icc", "between-cluster cv") for match in statement.matches
    )


def _role_in_layout(
    counted: _Placed, in_size: Noun | None, has_clusters: bool, lexicon: Lexicon
) -> str:
    """Nothing if its place leaves that open."""
    usual = usual_roles(counted.noun)
    if "person" not in usual:
        return "cluster" if has_clusters or "cluster" in usual else ""
    # `200 patients` beside `size: 20` are not 200 clusters, but `20 nurses` beside `15 patients` are.
    if in_size is None:
        is_open = plain(counted.words) in lexicon or is_for_anyone(counted.noun)
        return "cluster" if has_clusters and not is_open else "person"
    are_the_same = head_of(in_size) == head_of(counted.noun) or (
        is_for_anyone(counted.noun) and "person" in usual_roles(in_size)
    )
    return "person" if are_the_same else "cluster"


def _joined(placed: list[_Placed], lexicon: Lexicon) -> Lexicon:
    """Each noun is first what its place makes it. Its last word stands for it, as `areas` does."""
    joined = dict(lexicon)
    taken = {plain(form) for each in placed for form in each.noun}
    # The layout comes last, so that it has the first say.
    for each in sorted(dict.fromkeys(placed), key=lambda each: each.in_layout)[:MOST_WORDS]:
        head = head_of(each.noun)
        alike = {o.noun for o in placed if o.role == each.role and head_of(o.noun) == head}
        # `control schools` and `intervention schools` are schools.
        noun = each.noun if len({plain(other.many) for other in alike}) == 1 else head
        spellings = [each.words, *each.noun, *(form for form in head if plain(form) not in taken)]
        # `blocks` can name the clusters, but `people` and `clusters` are never another word.
        for word in {*map(plain, spellings)} - {"person", "cluster", each.role}:
            roles = joined[word][1] if word in joined else ()
            joined[word] = noun, tuple(dict.fromkeys((each.role, *roles)))
        if each.role == "cluster":
            joined[plain(f"{head.one} icc")] = noun, ("icc",)
    return joined
