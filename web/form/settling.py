"""After an edit, the checker says what no longer applies and what is now needed.

What it refuses goes to the shelf, and comes back when it applies again. What it misses is taken
from the shelf, or else is an example. So the form holds no second list of the language's rules.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Caution, Problem
from trialspec.dsl.lexicon.vocabulary import OF_THE_TRIAL
from trialspec.web.form import directions, examples
from trialspec.web.form.draft import DISPLACED, IDLE, Draft
from trialspec.web.form.items import Item, Place, Whose, made

REFUSALS = tuple(
    each.code
    for each in (Problem.NOT_APPLICABLE, Problem.CONFLICT, Problem.AMBIGUOUS, Caution.NO_EFFECT)
)
# A list, a name or a share that suited the trial before a choice. After typing, these are errors.
_MISFITS = tuple(
    each.code
    for each in (
        *(Problem.LENGTH, Problem.UNKNOWN_NAME, Problem.UNEVEN, Problem.UNEQUAL_PAIRS),
        *(Problem.PERIODS_DISAGREE, Problem.UNOBSERVED_TREND, Problem.CSV_CONTENT),
    )
)
_NEVER_SHELVED = "units", "pattern", "from", "kind"
# Each round can show the checker more of the trial.
_MOST_ROUNDS = 10

Faults = Collection[tuple[str, Place]]


def refusals(draft: Draft) -> Faults:
    return draft.faults(
        *REFUSALS, *_MISFITS, Caution.DEFAULT_CAC.code, Caution.CV_WITHIN_BLOCKS.code
    )


def settle(draft: Draft, own: Collection[Place], earlier: Faults, *, is_a_choice: bool) -> None:
    """The edit's `own` items stay, and so do those that had their fault `earlier`."""
    if is_a_choice:
        draft.take(lambda item: Whose.FILLER in item.whose and item.place not in own)
    returned = {item.place for item in draft.shelf.get(IDLE, [])}
    for item in draft.shelf.pop(IDLE, []):
        _bring_back(draft, item, own)
    for _ in range(_MOST_ROUNDS):
        draft.read()
        # What came from the shelf goes back there if it does not fit, whatever the edit was.
        misfits = (
            each for each in draft.faults(*_MISFITS, but=own) if is_a_choice or each[1] in returned
        )
        faults = (*draft.faults(*REFUSALS, but=own), *misfits)
        new = [each for each in faults if each not in earlier]
        if not (
            _with_sides(draft)
            or _match_effects(draft)
            or _shelve(draft, new)
            or _supply(draft, earlier)
        ):
            return


def _bring_back(draft: Draft, item: Item, own: Collection[Place]) -> None:
    there = draft.get(item.keyword, item.slot, item.owner)
    if item.place not in own and (there is None or there.is_example):
        draft.put(item)
    else:
        draft.shelve(DISPLACED, [item])


def _with_sides(draft: Draft) -> bool:
    """Beside non-inferiority a level needs its sides. Both 5% and 2.5% then mean the usual test."""
    alpha = draft.get("analysis", "alpha")
    if (
        not alpha
        or draft.get("analysis", "sides")
        or draft.chosen("analysis", "aim") != "non-inferiority"
        # A joint test would refuse them, and then the aim too.
        or (draft.layout and draft.layout.conditions[2:])
    ):
        return False
    sides = "one-sided" if examples.number_in(alpha) <= 0.025 else "two-sided"
    draft.put(made("analysis", sides, Whose.EXAMPLE))
    return True


def _shelve(draft: Draft, faults: list[tuple[str, Place]]) -> bool:
    places = {place: code for code, place in faults if place[2] not in _NEVER_SHELVED}
    if draft.layout and draft.layout.periods == 1 and not places:
        # The language lets it stand, though it means nothing.
        places = {item.place: IDLE for item in draft.all("sampling")}
    if ("analysis", "", "aim") in places:
        places |= {item.place: IDLE for item in directions.for_the_aim_alone(draft)}
    for item in (*draft.all("arm"), *draft.all("sequence")):
        if not draft.get(item.keyword, "units", item.owner):
            places[item.place] = IDLE
    for item in (taken := draft.take(lambda item: item.place in places)):
        if Whose.FILLER not in item.whose:
            is_a_conflict = places[item.place] == Problem.CONFLICT.code
            is_displaced = is_a_conflict and item.keyword not in ("effect", "arm")
            draft.shelve(DISPLACED if is_displaced else IDLE, [item])
    return bool(taken)


def _match_effects(draft: Draft) -> bool:
    """Gives each condition one effect. The first keeps its effect under whatever name it gets."""
    if draft.layout is None or draft.all("arm", "mean") or draft.all("sequence", "mean"):
        return False
    treated, stated = draft.layout.conditions[1:], draft.all("effect", "effect")
    owners = [item.owner for item in stated]
    if {*owners} == {*treated} or (not treated[1:] and owners in ([""], ["size"])):
        return False
    taken = draft.take(lambda item: item.keyword == "effect")
    known = {
        item.owner: item
        for item in (*draft.shelf.get(DISPLACED, []), *taken)
        if item.slot == "effect"
    }
    first = next((i for i in taken if i.slot == "effect" and i.owner not in treated[1:]), None)
    if treated[0] in owners:
        first = known[treated[0]]
    offered = examples.effects(draft)
    model = first or next(iter(offered.values()))
    for name in treated:
        own = known.get(name) if name != treated[0] else model
        item = own if own and own.name == model.name else model.marked(Whose.EXAMPLE)
        draft.put(replace(item, owner=name if treated[1:] else ""))
    for item in (each for each in taken if each.slot == "better"):
        draft.put(replace(item, keyword="analysis", owner=""))
    draft.shelve(
        DISPLACED, [i for i in taken if i.slot == "effect" and i.owner not in ("", *treated)]
    )
    return True


def _supply(draft: Draft, earlier: Faults) -> bool:
    """One at a time, as what is brought back may meet several needs."""
    # A trial that went without a `cac` or a `block cv` before is left so.
    accepted = {code for code, _ in earlier}
    needs = (each for each in draft.diagnostics if each.code not in accepted)
    asked = (each for need in needs for each in _asked_for(draft, need))
    # An example that is a share of the ICC waits for that.
    for keyword, name in sorted(asked, key=lambda each: each[1] in examples.SHARES_OF_THE_ICC):
        shelved = (each for each in draft.shelf.get(DISPLACED, []) if each.keyword == keyword)
        item = next((each for each in shelved if each.name == name and not each.owner), None)
        item = item or examples.example(draft, keyword, name)
        if item and not draft.get(keyword, item.slot):
            draft.put(item)
            return True
    return False


def _asked_for(draft: Draft, diagnostic: Diagnostic) -> Iterator[tuple[str, str]]:
    """The statement and the word that its fix first quotes."""
    if diagnostic.code == Caution.DEFAULT_CAC.code:
        yield (
            ("components", "cluster-period") if draft.all("components") else ("correlation", "cac")
        )
    if diagnostic.code == Caution.CV_WITHIN_BLOCKS.code:
        # Hayes and Bennett's k is that within pairs, and their analysis is matched.
        yield from (("analysis", "blocks fixed"), ("correlation", "block cv"))
    if diagnostic.code != Problem.MISSING.code or not (
        quote := re.search("`(.+?)`", diagnostic.fix)
    ):
        return
    head, _, rest = quote[1].rpartition(":")
    word = re.sub(r"\bN\b.*|,.*", "", rest).strip() or head
    homes = [head] if head else [each for each in OF_THE_TRIAL if each not in ("arm", "effect")]
    for keyword in homes:
        if any(item.name == word for item in examples.catalogue().get(keyword, ())):
            yield keyword, word
