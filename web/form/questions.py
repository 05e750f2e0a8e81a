"""Which number is the `?`. The numbers that it stands for wait on the shelf."""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace

from trialspec.core.diagnostics import SpecError
from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.trial import UNKNOWN, is_count
from trialspec.planning.solve.unknown import solve
from trialspec.web.form import directions, examples
from trialspec.web.form.controls import Act, Control, Option, capital
from trialspec.web.form.draft import Draft
from trialspec.web.form.items import Item, Place, Whose, is_text, made
from trialspec.web.form.settling import refusals, settle

POWER = "power"
# The shelves: of the items as they were, and as they were then asked; of those that keep their number
# beside another arm's `?`; and of a question that the design cannot have.
_BEFORE, _AS_ASKED, _HELD, _WAITING = "before ?", "as asked", "held", "question"
# Counts of 10 and 20 stay in that ratio. Those of 23 and 24 are meant to be equal.
_LARGEST_MULTIPLE = 4
_HELP = {
    POWER: "The chance that the trial, as you describe it, detects the effect.",
    "clusters": "The fewest to randomize that reach the target power.",
    "size": "The fewest people in each cluster that reach the target power.",
    "effect": "The smallest effect that the trial detects with the target power.",
}


def quantity_at(item: Item, index: int) -> str:
    """What a `?` there would ask for, or nothing if it cannot stand there."""
    if item.slot == "units":
        is_last = index == len(item.values) - 1
        return "clusters" if is_last else "steps" if item.keyword == "steps" else ""
    is_solvable = item.slot in QUANTITIES and QUANTITIES[item.slot].is_solvable
    return item.slot if is_solvable and index == 0 and item.keyword != "nouns" else ""


def _numbers(draft: Draft) -> Iterator[tuple[Item, int, str]]:
    for item in draft.items:
        yield from ((item, n, q) for n in range(len(item.values)) if (q := quantity_at(item, n)))


def question(draft: Draft) -> str:
    return next((q for item, n, q in _numbers(draft) if item.values[n] == UNKNOWN), POWER)


def _can_ask(draft: Draft, quantity: str) -> bool:
    own = [item.values[n] for item, n, each in _numbers(draft) if each == quantity]
    sizes = (item.values[n] for item, n, each in _numbers(draft) if each == "size")
    is_listed = any(not _is_single(value) for value in sizes)
    if quantity == "clusters" and is_listed:
        return False
    return quantity == POWER or (bool(own) and all(map(_is_single, own)))


def _is_single(value: str) -> bool:
    return value[0] != "[" and not is_text(value)


def with_multiple(item: Item, multiple: str) -> Item:
    """`2 x 6 clusters`, or `6 clusters` for none."""
    plain = replace(
        item, words=("", item.words[-1]), values=item.values[-1:], whose=item.whose[-1:]
    )
    if not multiple:
        return plain
    words, values = ("", " x ", item.words[-1]), (multiple, *plain.values)
    return replace(plain, words=words, values=values, whose=(Whose.USER, *plain.whose))


def _multiples(counts: list[Item]) -> list[int]:
    is_mixed = len({item.is_example for item in counts}) > 1
    if is_mixed or not all(len(item.values) == 1 and item.values[0].isdecimal() for item in counts):
        return [1] * len(counts)
    numbers = [int(item.values[0]) for item in counts]
    multiples = [number // (math.gcd(*numbers) or 1) for number in numbers]
    return (
        multiples
        if 0 < min(multiples) <= max(multiples) <= _LARGEST_MULTIPLE
        else [1] * len(counts)
    )


def _keep_the_spread(draft: Draft, asked: Item) -> None:
    """An SD of the sizes cannot stand beside an unknown mean size, but its CV can."""
    if not (trial := draft.trial):
        return
    is_shared_out = trial.people.basis and trial.people.basis.scope in ("trial", "arm")
    if asked.slot == "size" or (asked.slot == "units" and is_shared_out):
        for sd in draft.take(lambda item: item.name == "size sd"):
            draft.put(made("size", f"cv {trial.people.cv.value:.4g}", sd.whose[0]))


def put_unknown(draft: Draft, item: Item, index: int, multiple: int = 1) -> None:
    if item.values[index] == UNKNOWN:
        return
    _keep_the_spread(draft, item)
    asked = item.with_value(index, UNKNOWN)
    asked = with_multiple(asked, str(multiple)) if multiple > 1 else asked
    draft.shelve(_BEFORE, [item])
    draft.shelve(_AS_ASKED, [asked])
    draft.put(asked)


def _ask(draft: Draft, quantity: str) -> None:
    own = [(item, n) for item, n, each in _numbers(draft) if each == quantity]
    held = {item.place for item in draft.shelf.get(_HELD, [])}
    own = [each for each in own if each[0].place not in held] or own
    multiples = _multiples([item for item, _ in own]) if quantity == "clusters" and own else []
    for place, (item, index) in enumerate(own):
        put_unknown(draft, item, index, multiples[place] if multiples else 1)


def _example(draft: Draft, item: Item, quantity: str) -> str:
    if quantity == "effect":
        own = examples.effects(draft).get(item.name)
    elif quantity == "clusters":
        return "100" if item.name == "people" else "3" if item.keyword == "steps" else "12"
    else:
        own = examples.example(draft, item.keyword, item.name) if quantity == "margin" else None
    return (
        own.values[0]
        if own
        else QUANTITIES[item.name if quantity == "effect" else quantity].example
    )


def answer_all(draft: Draft, *, but: str = "", solved: str = "") -> None:
    """Each `?` becomes the user's number that it was, or else the `solved` one or an example."""
    for item, index, quantity in [*_numbers(draft)]:
        if item.values[index] != UNKNOWN or quantity == but:
            continue
        before, asked = (draft.unshelve(why, item) for why in (_BEFORE, _AS_ASKED))
        at = -1 if quantity == "clusters" else index
        if solved and before and before.whose[at]:
            before = None
        if before and asked and asked.text == item.text:
            draft.put(before)
        elif before and asked:
            value = before.values[at]
            if len(asked.values) > len(before.values):
                value = str(int(value) // int(asked.values[0]))
            draft.put(item.with_value(index, value, before.whose[at]))
        else:
            value = solved or _example(draft, item, quantity)
            draft.put(item.with_value(index, value, Whose.EXAMPLE))


def _solved_count(draft: Draft) -> str:
    if draft.whole and is_count(question(draft)):
        with suppress(SpecError):
            if solved := solve(draft.whole)[1]:
                return f"{solved.value:.0f}"
    return ""


def keeping_the_question(draft: Draft, act: Act) -> Act:
    """For a choice that replaces the items where a `?` may stand."""

    def kept(value: str) -> Collection[Place]:
        waiting = draft.shelf.pop(_WAITING, [])
        asked = waiting[0].name if waiting and question(draft) == POWER else question(draft)
        for item, index, quantity in _numbers(draft):
            draft.unshelve(_HELD, item)
            if quantity == question(draft) and item.values[index] != UNKNOWN:
                draft.shelve(_HELD, [item])
        answer_all(draft)
        draft.read()
        earlier, own = refusals(draft), act(value)
        if asked == POWER:
            return own
        settle(draft, own, earlier, is_a_choice=True)
        if _can_ask(draft, asked):
            _ask(draft, asked)
        else:
            draft.shelf[_WAITING] = [Item("target", "", "", asked, ("",), (), (Whose.USER,), "")]
        return own

    return kept


def control(draft: Draft) -> Control:
    def act(quantity: str) -> Collection[Place]:
        draft.shelf[_WAITING], draft.shelf[_HELD] = [], []
        if quantity == "effect":
            directions.follow_the_effect(draft)
        answer_all(draft, solved=_solved_count(draft))
        _ask(draft, quantity)
        return ()

    now, counts = question(draft), [item for item in draft.items if item.slot == "units"]
    unit = draft.nouns.say(counts[0].name if counts else "clusters")
    labels = {POWER: "Power", "clusters": capital(unit), "size": "Size", "effect": "Effect"}
    labels.setdefault(now, capital(now))
    offered = tuple(Option(q, label, q == now or _can_ask(draft, q)) for q, label in labels.items())
    said = draft.nouns.say(_HELP.get(now, "The number that is `?` is found for the target power."))
    return Control(
        "question", "question", "cards", "What do you want to find?", now, act, said, offered
    )
