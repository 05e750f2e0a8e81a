"""A field for each number of the grammar, and a list for each of its choices.

Labels and help come from the language's records, so a new item needs nothing here.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial

from trialspec.core.quantities import QUANTITIES, REPLACES
from trialspec.dsl.lexicon.spelling import plain
from trialspec.dsl.lexicon.vocabulary import CHOICES, OF_THE_TRIAL, STATEMENTS
from trialspec.dsl.trial import UNKNOWN
from trialspec.web.form import directions, examples, questions
from trialspec.web.form.controls import NEEDED, Control, Option, UnreadableError, capital
from trialspec.web.form.draft import DISPLACED, IDLE, Draft
from trialspec.web.form.items import Item, Place, is_text, made
from trialspec.web.form.offers import Offers

# A statement that is not here goes with the analysis.
_SECTIONS = {
    "design": ("steps", "sequence", "sequences", "periods", "batches", "blocks"),
    "people": ("subclusters", "sampling", "size", "attrition"),
    "outcome": ("outcome", "person-time", "effect", "take-up", "contamination", "trend"),
    "correlation": ("correlation", "components", "covariates"),
    "arms": ("arm",),
    "looks": ("interim",),
    "question": ("target",),
    "reported": ("reported",),
}
# Where they apply, these are in view even if the trial does not state them.
_USUAL = (
    "futility z",
    "pairs",
    "transition",
    "alpha",
    "block cv",
    "higher is better",
    "for each",
    "bonferroni",
)
# Other modules make the controls for these statements and slots.
_ELSEWHERE = (
    "trial",
    "nouns",
    "vary",
    "source",
    "contrast",
    "units",
    "pattern",
    "kind",
    "aim",
    "estimand",
    *("role", "rule", "between outcomes"),
)
# These have a control only where the text has them: they repeat others, or replace a choice.
_NOT_OFFERED = "periods", "in total", "control value", "between-cluster cv"
_LISTS = {
    "sampling": "Who is measured",
    "blocks": "Blocks in the model",
    "pairs": "Matched pairs",
    "better": "Which way is better",
    "time": "Time in the model",
    "df": "Rule for the degrees of freedom",
    "variance": "Variance of a risk or rate",
    "returning": "Subclusters over time",
    "boundary": "Bound for stopping",
    "for each": "Reach it in every comparison",
}


def section_of(item: Item) -> str:
    if item.slot in ("margin", "better"):
        return "outcome"
    return next((name for name, own in _SECTIONS.items() if item.keyword in own), "analysis")


def set_number(draft: Draft, item: Item, index: int, value: str) -> Collection[Place]:
    there = draft.get(item.keyword, item.slot, item.owner)
    if there and there.name != item.name:
        if not value:
            return ()
        draft.shelve(DISPLACED, [there])
    if not value:
        if item.slot in ("units", "effect"):
            raise UnreadableError(NEEDED)
        draft.take(lambda each: each.place == item.place)
        is_a_count = item.slot == item.keyword and item.keyword in ("batches", "subclusters")
        if is_a_count or item.slot in examples.PLACINGS:
            draft.shelve(DISPLACED, draft.take(lambda each: each.keyword == item.keyword))
        draft.unshelve(IDLE, item)
        return ()
    if value == UNKNOWN and (quantity := questions.quantity_at(item, index)):
        if quantity == "effect":
            directions.follow_the_effect(draft)
        questions.answer_all(draft, but=quantity)
        questions.put_unknown(draft, draft.get(item.keyword, item.slot, item.owner) or item, index)
    else:
        replaced = REPLACES.get(item.name, ())
        if item.slot in examples.PLACINGS:
            replaced = tuple(slot for slot in examples.PLACINGS if slot != item.slot)
        draft.shelve(
            DISPLACED, draft.take(lambda i: i.keyword == item.keyword and i.name in replaced)
        )
        draft.put(item.with_value(index, value))
    return [item.place]


def own_words(draft: Draft, item: Item, *known: str) -> str:
    """What the text says of a number beyond its label, as the `months` of `6 months baseline`."""
    said = " ".join(
        [
            *known,
            item.name,
            examples.mean_word(draft),
            *(w for noun in draft.nouns for w in noun),
            "x",
        ]
    )
    usual = {plain(word) for word in re.split(r"[\s-]", said)}
    rest = replace(
        item, values=("", *item.values[1:]) if item.slot != "units" else ("",) * len(item.values)
    )
    words = rest.text.split()
    while words and all(plain(part) in usual for part in words[0].split("-")):
        del words[0]
    while words and "per" not in words and all(plain(p) in usual for p in words[-1].split("-")):
        del words[-1]
    return f" ({' '.join(words)})" if words else ""


def _label(draft: Draft, item: Item) -> str:
    record = QUANTITIES.get(item.name)
    label = (record.field or record.name) if record else item.name
    if item.keyword == "arm":
        label = label.removesuffix(" under control")
    if item.slot == "size":
        holder = "subcluster" if draft.all("subclusters") else "cluster"
        label = "total size" if item.name == "in total" else f"{holder} size"
    elif item.slot == "margin":
        named = item.words[0].removeprefix("margin").strip()
        return f"Margin ({named or examples.margin_measure(draft)})"
    label = capital(label if item.name == "cac" else draft.nouns.say(label))
    return f"{label} in {item.owner}" if item.owner else label


def _help(draft: Draft, item: Item) -> str:
    record = QUANTITIES.get(item.name) or CHOICES.get(item.name) or STATEMENTS[item.keyword]
    if item.slot == "mean" and item.keyword == "outcome":
        is_timed = draft.layout and draft.layout.periods > 1
        return f"Without the intervention{', in the first period' * bool(is_timed)}."
    # The rest of such a help is about the units, which have a list of their own.
    has_units = (item.keyword, item.name) in examples.UNITS
    return draft.nouns.say(re.split(r"(?<=\.) ", record.help)[0] if has_units else record.help)


def _default(draft: Draft, item: Item) -> str:
    """What the checker has taken, which can depend on the trial."""
    number = draft.trial.numbers.get(item.name) if draft.trial and not item.owner else None
    return f"{number.value:g}" if number and not number.stated and number.value else ""


def key_of(item: Item) -> str:
    return "|".join((item.keyword, item.owner, item.name))


def number_field(draft: Draft, item: Item, *, label: str = "", said: str = "") -> Control:
    """For an item of the trial, or for one that it could have."""
    is_stated = item in draft.items
    label = label or _label(draft, item)
    if (
        is_stated
        and (item.keyword, _unit_name(item)) not in examples.UNITS
        and item.slot != "margin"
    ):
        like = (e.text for e in examples.catalogue().get(item.keyword, ()) if e.name == item.name)
        label += own_words(draft, item, label, *like)
    return Control(
        key_of(replace(item, name=_unit_name(item))),
        section_of(item),
        "number",
        label,
        item.values[0] if is_stated else "",
        partial(set_number, draft, item, 0),
        said or _help(draft, item),
        default=_default(draft, item),
        is_example=is_stated and bool(item.whose[0]),
        is_in_view=is_stated or item.name in _USUAL,
        places=(item.place,) if is_stated else (),
        is_a_value=is_stated,
    )


def _unit_name(item: Item) -> str:
    return "size" if item.name == "in total" else item.name


def unit_list(draft: Draft, field: Control, item: Item, units: dict[str, str]) -> Iterator[Control]:
    """How a stated number is counted. Choosing another way keeps the number."""
    ways = {text: made(item.keyword, text.format("2")) for text in units}
    alike = [text for text, way in ways.items() if way.unit == item.unit]
    now = next((text for text in alike if ways[text].words == item.words), next(iter(alike), ""))
    shown = [Option(text, draft.nouns.say(label)) for text, label in units.items()]
    if not now:
        shown.append(Option("", own_words(draft, item).strip(" ()") or item.words[-1].strip()))

    def act(text: str) -> Collection[Place]:
        if text:
            draft.declare_nouns()
            is_ours = item.slot == "size" and item.whose[0]
            value = examples.SIZES[text] if is_ours else item.values[0]
            draft.put(ways[text].with_value(0, value, item.whose[0]))
        return [item.place]

    if shown[1:] and item.values[0][0] != "[":
        label = f"Unit of {field.label[0].lower()}{field.label[1:]}"
        key = f"{field.key}|unit"
        yield Control(
            key, field.section, "choice", label, now, act, options=(*shown,), beside=field.key
        )


def _units(draft: Draft, offers: Offers, item: Item) -> dict[str, str]:
    every = examples.UNITS.get((item.keyword, _unit_name(item)), {})
    ways = {text: made(item.keyword, text.format("2")) for text in every}
    units = {t: every[t] for t, way in ways.items() if way.unit == item.unit or offers.allows(way)}
    if "{}" in units and item.slot == "size":
        holder = "subcluster" if draft.all("subclusters") else "cluster"
        is_timed = draft.layout and draft.layout.periods > 1
        is_afresh = is_timed and draft.chosen("sampling", "sampling") != "cohort"
        units["{}"] = f"per {holder}" + " and period" * bool(is_afresh)
        if not is_afresh and ways["{} per cluster in total"].unit != item.unit:
            units.pop("{} per cluster in total", None)
    if item.slot == "attrition" and "{} per period" in units:
        units["{}"] = "by the end"
    return units


def _choice(draft: Draft, choices: list[Item], allowed: list[Item]) -> Control:
    first = choices[0]
    stated = draft.get(first.keyword, first.slot)
    stated = stated if stated and not stated.values else None

    def act(name: str) -> Collection[Place]:
        old = draft.take(lambda item: item.place == first.place)
        draft.shelve(DISPLACED, [item for item in old if item.values])
        for item in (each for each in choices if each.name == name):
            draft.put(item)
        return [first.place]

    names = [
        item.name for item in choices if item in allowed or (stated and stated.name == item.name)
    ]
    shown = [Option(name, capital(name.removeprefix(f"{first.slot} "))) for name in names]
    if first.keyword != "sampling" or not stated:
        shown.insert(0, Option("", "Not stated"))
    is_switch = len(choices) == 1
    described = CHOICES[stated.name if stated else first.name].help
    return Control(
        key_of(replace(first, name=f"{first.slot} choice")),
        section_of(first),
        "switch" if is_switch else "choice",
        draft.nouns.say(
            _LISTS.get(
                first.name if is_switch else first.slot,
                capital(first.name if is_switch else first.slot),
            )
        ),
        stated.name if stated else "",
        act,
        draft.nouns.say(described) if stated or is_switch else "",
        tuple(shown),
        is_example=bool(stated and stated.is_example),
        is_in_view=bool(stated) or first.name in _USUAL,
        places=(first.place,) if stated else (),
    )


def _is_offered(draft: Draft, item: Item) -> bool:
    """Beside what the checker refuses, what would be idle or is said in another way."""
    layout, has_components = draft.layout, bool(draft.all("components"))
    if item.name in _NOT_OFFERED or item.keyword == "effect":
        return False
    if item.keyword in ("correlation", "components"):
        return has_components == (item.keyword == "components")
    if item.slot == "mean":
        return item.keyword == "outcome" and item.name == examples.mean_word(draft)
    if item.slot == "better":
        return examples.has_margin(draft) or questions.question(draft) == "effect"
    if item.name == "for each":
        return bool((layout and layout.conditions[2:]) or draft.all("contrast"))
    is_over_time = item.slot in ("time", "arm effect")
    return not (is_over_time and layout and layout.periods == 1)


def _of_a_statement(draft: Draft, offers: Offers, keyword: str, owner: str) -> Iterator[Control]:
    every = [replace(item, owner=owner) for item in examples.catalogue()[keyword]]
    every = [item for item in every if item.slot not in _ELSEWHERE]
    allowed = [item for item in every if _is_offered(draft, item) and offers.allows(item)]
    stated = [
        item for item in draft.all(keyword) if item.owner == owner and item.slot not in _ELSEWHERE
    ]
    for slot in dict.fromkeys(item.slot for item in (*every, *stated)):
        own = next((item for item in stated if item.slot == slot), None)
        choices = [item for item in every if item.slot == slot and not item.values]
        if (own and not own.values) or any(item in allowed for item in choices):
            yield _choice(draft, choices, allowed)
        is_a_number = own and own.values and not is_text(own.values[0])
        numbers = {_unit_name(e): e for e in allowed if e.slot == slot and e.values}
        if own and is_a_number:
            numbers = {own.name: own} if slot == "mean" else {**numbers, _unit_name(own): own}
        elif own and own.name == "from":
            numbers = {}
        for item in numbers.values():
            yield (field := number_field(draft, item))
            if item is own and (units := _units(draft, offers, item)):
                yield from unit_list(draft, field, item, units)


def controls(draft: Draft, offers: Offers) -> Iterator[Control]:
    keywords = (each for each in OF_THE_TRIAL if each not in (*_ELSEWHERE, "effect"))
    # Few trials have subclusters, so they follow the size and the losses.
    for keyword in sorted(keywords, key=lambda each: each == "subclusters"):
        is_named = keyword in ("arm", "sequence")
        owners = [item.owner for item in draft.all(keyword, "units")] if is_named else [""]
        for owner in owners:
            yield from _of_a_statement(draft, offers, keyword, owner)
    for item in draft.all("effect", "control value"):
        yield number_field(draft, item)
    for item in draft.all("effect", "better"):
        choices = [each for each in examples.catalogue()["effect"] if each.slot == "better"]
        if not item.owner:
            yield _choice(draft, choices, choices)
