"""The outcome's own words, known by their place: its unit, its event, and those who are at risk."""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice

from trialspec.core.nouns import Noun
from trialspec.dsl.lexicon.nouns import (
    UNIT,
    Lexicon,
    can_be_a_noun,
    can_be_a_unit,
    name_of_a_mean,
)
from trialspec.dsl.lexicon.spelling import canonical, plain, without_fillers
from trialspec.dsl.lexicon.vocabulary import POINTS
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.outlines import match_item, runs, with_head_as_item, words_of
from trialspec.dsl.parsing.places import MOST_WORDS, after_a_number, fits

_MEASURED = "outcome", "arm", "effect", "analysis", "target"


def with_words_of_the_outcome(statements: Sequence[syntax.Statement], lexicon: Lexicon) -> Lexicon:
    """As in `sd 21 minutes`, `cure rate 85%` and `per 1000 live births`."""
    joined = dict(lexicon)
    kind = next((m.name for each in statements for m in each.matches if m.form.slot == "kind"), "")
    is_continuous = kind == "continuous"
    if not is_continuous and any(each.unread or not each.keyword for each in statements):
        # A `10 point reduction` in a risk.
        noun, roles = joined.get("point", (Noun("point", "points"), ()))
        joined["point"] = noun, (*roles, POINTS)
    for keywords, item in islice(
        _unread_amounts(sorted(statements, key=_is_an_effect)), MOST_WORDS
    ):
        # Any other outcome has a unit only in its rate, as in `rate 2 falls per year`.
        is_measured = is_continuous or "rate" in canonical(words_of(item))
        joined |= (
            _name_of_the_risk(item, kind) if not is_continuous and "outcome" in keywords else {}
        )
        if any(match_item(item, keyword, joined) for keyword in keywords):
            continue
        # `rate 5 infections per 1000 catheter-days` has two such words.
        found = [*_meanings(item, joined, is_measured=is_measured)]
        for entries in (*combinations(found, 1), *combinations(found, 2)):
            wider = joined | {plain(words): entry for words, entry in entries}
            if any(all(fits(item, words, k, wider) for words, _ in entries) for k in keywords):
                joined = wider
                break
    return joined


def _name_of_the_risk(item: syntax.Item, kind: str) -> Lexicon:
    """`cure rate 85%` and `neonatal mortality 58 per 1000`"""
    words = next(runs(item.atoms))[1].removesuffix(" of")
    meant = (
        name_of_a_mean(words, kind, is_a_share=item.atoms[-1].span.is_percentage) if words else ""
    )
    return {plain(words): (Noun(words, words), (meant,))} if meant else {}


def _is_an_effect(statement: syntax.Statement) -> bool:
    """The outcome's own lines come first, as they name its unit most plainly."""
    return statement.keyword in ("effect", "analysis", "target")


def _meanings(
    item: syntax.Item, lexicon: Lexicon, *, is_measured: bool
) -> Iterator[tuple[str, tuple[Noun, tuple[str, ...]]]]:
    is_own = canonical(without_fillers(next(runs(item.atoms))[1])).endswith(
        ("sd", "mean", "rate", "variance")
    )
    for words in islice(after_a_number(item), 8):
        noun, roles = lexicon.get(plain(words), (Noun(words, words), ()))
        if is_measured and can_be_a_unit(words, is_of_an_effect=not is_own):
            yield words, (noun, (*roles, UNIT))
        if not roles and can_be_a_noun(words, "person"):
            yield words, (noun, ("person",))


def _unread_amounts(
    statements: Sequence[syntax.Statement],
) -> Iterator[tuple[tuple[str, ...], syntax.Item]]:
    """Each with the statements that it may be an item of."""
    for statement in statements:
        if statement.keyword in _MEASURED:
            # An arm's item that starts with a number is its count.
            counts = statement.keyword == "arm"
            items = [
                i for i in statement.unread if not counts or isinstance(i.atoms[0], syntax.Word)
            ]
            yield from (((statement.keyword,), item) for item in items)
        elif not statement.keyword and (outline := statement.outline):
            lone = filter(None, (with_head_as_item(outline), *outline.items[1:]))
            yield from ((("outcome", "effect", "analysis", "target"), item) for item in lone)
