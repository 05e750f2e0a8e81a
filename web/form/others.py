"""Figures other than the plan's: the values to `vary`, and one that is `reported` elsewhere."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial

from trialspec.core.diagnostics import SpecError
from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.arguments import variation
from trialspec.dsl.trial import Trial, own_key
from trialspec.planning.solve.unknown import EACH, each_sequence
from trialspec.reports.words.names import name_of
from trialspec.web.form import fields, questions
from trialspec.web.form.controls import Control, UnreadableError, capital, is_all_alike
from trialspec.web.form.draft import Draft
from trialspec.web.form.items import Place, made
from trialspec.web.form.offers import Offers

_COUNTS = "clusters", "people", "steps", "blocks", "batches"


def _label(trial: Trial, key: str) -> str:
    layout = trial.layout
    word = max((w for w in QUANTITIES if f"{key} ".startswith(f"{w} ")), key=len)
    owner = key.removeprefix(word).strip()
    if word == layout.unit:
        label = layout.noun.many + ("" if owner else f" {each_sequence(trial)}")
        first = layout.sequences[0]
        label += f" per {layout.nouns.block.one}" * first.per_block
        label += " per batch" * bool(first.per_batch and layout.batches)
        label += ", times its ratio" * any(
            each.units.formula for each in layout.sequences if key in each.units.keys
        )
    elif word == "effect":
        spans = trial.numbers[key].span
        match = next(m for m in trial.program.matches if m.values and m.values[0].span == spans)
        measure = match.name
        label = f"{trial.outcome.mean_name} under the intervention" if measure == "to" else measure
    elif word == "size":
        label = name_of(trial, word)
    else:
        label = QUANTITIES[word].field or QUANTITIES[word].name
        label = (
            label
            if word == "cac"
            else layout.nouns.say(label.removesuffix(" under control" * bool(owner)))
        )
    return capital(f"{label} in {owner}" if owner else label)


def variables(trial: Trial) -> dict[str, str]:
    """The keys worth varying, each with its label."""
    varied = [axis.key for axis in trial.axes]
    if not trial.outcomes:
        return _of_one_outcome(trial, varied)
    found: dict[str, str] = {}
    for own in trial.each_outcome:
        name = own.outcome.name
        in_use = [key for key in own.numbers if {key, own_key(key, name)} & {*varied}]
        for key, label in _of_one_outcome(own, in_use).items():
            number, alone = own.numbers[key], own_key(key, name)
            # One line that they all share is one number.
            is_shared = all(
                key in e.numbers and e.numbers[key].span == number.span for e in trial.outcomes
            )
            if key in varied or is_shared:
                found.setdefault(key, label)
            if alone in varied or not (key in varied or is_shared or own.outcome.is_secondary):
                found[alone] = f"{label}, {name}"
    return {key: label for key, label in found.items() if key in trial.numbers}


def _of_one_outcome(trial: Trial, varied: list[str]) -> dict[str, str]:
    """A key that all arms share needs them to be alike."""
    numbers = trial.numbers
    found: dict[str, str] = {}
    counts = [
        each.units.inputs[-1] if each.units.formula else each.units
        for each in trial.layout.sequences
    ]
    for key, number in numbers.items():
        shared = (
            key if key in QUANTITIES else next((k for k in number.keys if k in QUANTITIES), key)
        )
        alike = [n for n in (*numbers.values(), *counts) if shared in n.keys]
        is_fitting = is_all_alike(n.value for n in alike) == (key == shared)
        is_repeated = any(numbers[other] is number for other in (*found, *varied))
        is_fixed = shared in _COUNTS and trial.lists_its_clusters
        is_idle = not (number.stated or key == "alpha") or (key == "power" and not trial.question)
        if key in varied or (is_fitting and not (is_repeated or is_fixed or is_idle)):
            found[key] = _label(trial, key)
    return found


def _set_values(draft: Draft, name: str, text: str) -> Collection[Place]:
    place = ("vary", name, "values")
    if not text:
        draft.take(lambda item: item.place == place)
        return ()
    try:
        draft.put(made("vary", variation(name, text.strip("[]")).text, owner=name))
    except SpecError as error:
        raise UnreadableError(error.reason) from None
    return [place]


def _vary(draft: Draft) -> Iterator[Control]:
    trial = draft.whole
    labels = variables(trial) if trial else {}
    names = {key: key for key in labels}
    for axis in trial.axes if trial else ():
        names[axis.key] = draft.at(axis.span)[0].owner
    names |= {
        item.owner: item.owner for item in draft.all("vary") if item.owner not in names.values()
    }
    for key, name in names.items():
        item = draft.get("vary", "values", name)
        yield Control(
            f"vary|{name}",
            "vary",
            "values",
            f"{labels.get(key, capital(key))}: values",
            item.text.strip("[]") if item else "",
            partial(_set_values, draft, name),
            is_in_view=item is not None,
            places=(item.place,) if item else (),
            is_a_value=True,
        )


def _reported(draft: Draft, offers: Offers) -> Iterator[Control]:
    asked = questions.question(draft)
    unit = next((item.name for item in draft.items if item.slot == "units"), "clusters")
    word = unit if asked == "clusters" else asked
    is_a_count = word in ("clusters", "people", "steps", "blocks", "subclusters")
    layout = draft.layout
    each = EACH[layout.kind] if layout and asked == "clusters" else "as in the form"
    ways = {f"{{}} {word}" if is_a_count else f"{word} {{}}": each}
    if asked in ("clusters", "size"):
        ways |= {f"{{}} {noun} in total": f"{noun} in all" for noun in (unit, "people")}
    blank = made("reported", next(iter(ways)).format("2"))
    said = "What a protocol or another program gives. Type every digit that you have."
    for item in draft.all("reported") or [blank]:
        is_power = item.slot == "reported power"
        label = f"Reported {'power' if is_power else draft.nouns.say(word)}"
        field = fields.number_field(draft, item, label=label, said=said)
        has_ways = item is not blank and len(ways) > 1 and not is_power
        yield (
            field := replace(
                field,
                key=item.slot,
                is_in_view=True,
                default="",
                label=label if has_ways else field.label,
            )
        )
        if has_ways:
            made_ways = {text: made("reported", text.format("2")) for text in ways}
            allowed = {t: ways[t] for t, way in made_ways.items() if offers.allows(way)}
            yield from fields.unit_list(draft, field, item, allowed)


def controls(draft: Draft, offers: Offers) -> Iterator[Control]:
    yield from _vary(draft)
    yield from _reported(draft, offers)
