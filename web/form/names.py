"""The trial's own words, which change no number."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial

from trialspec.core.nouns import Nouns
from trialspec.dsl.parsing.sections import name_of
from trialspec.dsl.parsing.tokens import quoted, unquoted
from trialspec.web.form.controls import Act, Control, UnreadableError
from trialspec.web.form.draft import Draft
from trialspec.web.form.items import Item, Place, made


def _set_text(draft: Draft, keyword: str, word: str, text: str) -> Collection[Place]:
    item = made(keyword, f'{word} "x"'.strip()).with_value(0, quoted(text))
    if text:
        draft.put(item)
    else:
        draft.take(lambda each: each.place == item.place)
    return [item.place]


def _set_noun(draft: Draft, role: str, text: str) -> Collection[Place]:
    """The lines that count in the old noun get the language's own, which is always understood."""
    old, usual = getattr(draft.nouns, role), getattr(Nouns(), role)
    pattern = re.compile(rf"(?i)\b(?:({re.escape(old.many)})|{re.escape(old.one)})\b")

    def plainly(item: Item) -> Item:
        if item.keyword in ("contrast", "nouns"):
            return item
        words = (pattern.sub(lambda m: usual.many if m[1] else usual.one, w) for w in item.words)
        return replace(item, words=tuple(words))

    if old != usual:
        for item in draft.items:
            if plainly(item) != item:
                draft.put(plainly(item))
        draft.shelf = {why: [*map(plainly, items)] for why, items in draft.shelf.items()}
    return _set_text(draft, "nouns", usual.many, text)


def _name_outcome(draft: Draft, name: str) -> Collection[Place]:
    others = [name_of(each) for n, each in enumerate(draft.openings, 1) if n != draft.shown]
    if others and name.lower() in ("", *map(str.lower, others)):
        raise UnreadableError("Each outcome needs a name of its own.")
    draft.name_outcome(name)
    return ()


def _name_arm(draft: Draft, old: str, new: str) -> Collection[Place]:
    if not new or (new != old and draft.get("arm", "units", new)):
        raise UnreadableError("Each arm needs a name of its own.")
    for keyword in ("arm", "effect"):
        draft.rename(keyword, old, new)
    return ()


def controls(draft: Draft) -> Iterator[Control]:
    def field(label: str, value: str, act: Act, said: str = "", default: str = "") -> Control:
        key = f"name|{label}"
        return Control(key, "names", "text", label, value, act, said, default=default,
                       is_in_view=bool(value) and not label.startswith("Arm"), is_a_value=True)  # fmt: skip

    def text_of(keyword: str, slot: str) -> str:
        return unquoted(item.values[-1]) if (item := draft.get(keyword, slot)) else ""

    yield field("Title", text_of("trial", "title"), partial(_set_text, draft, "trial", ""))
    for role, label, such in (
        ("cluster", "The clusters are", "practices"),
        ("person", "The people are", "patients"),
    ):
        own, usual = getattr(draft.nouns, role), getattr(Nouns(), role)
        value = text_of("nouns", usual.many) or (own.many if own != usual else "")
        yield field(
            label, value, partial(_set_noun, draft, role), f"A plural, such as {such}.", usual.many
        )
    if draft.all("outcome"):
        yield field("Name of the outcome", draft.outcome_name, partial(_name_outcome, draft))
    if draft.chosen("outcome", "kind") == "continuous":
        act = partial(_set_text, draft, "outcome", "unit")
        yield field("Its unit", text_of("outcome", "unit"), act, "Such as mmHg.")
    for number, item in enumerate(draft.all("arm", "units"), 1):
        yield field(f"Arm {number} is called", item.owner, partial(_name_arm, draft, item.owner))
