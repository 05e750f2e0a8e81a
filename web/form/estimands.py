"""The effect over time: how it truly runs, and which part of it the analysis tests."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial

from trialspec.compiler.design import schedule_of
from trialspec.compiler.estimand import times_under
from trialspec.compiler.means import true_effects
from trialspec.compiler.scenarios import Scenarios
from trialspec.core.choices import Course, Measure
from trialspec.core.diagnostics import SpecError
from trialspec.dsl.checks.outcomes.margins import ratio_of
from trialspec.dsl.lexicon.vocabulary import CHOICES
from trialspec.dsl.trial import Trial
from trialspec.reports.words.outcome import has_scale, is_in_percent
from trialspec.web.form import examples, fields
from trialspec.web.form.controls import NEEDED, Control, Option, UnreadableError, options
from trialspec.web.form.draft import Draft
from trialspec.web.form.items import Item, Place, Whose, made
from trialspec.web.form.offers import Offers
from trialspec.web.form.outcomes import is_of_the_effect
from trialspec.web.form.questions import keeping_the_question

_PLACE = "analysis", "", "estimand"
# Each way to write it, with its label.
_ESTIMANDS = {
    "constant effect": "One constant effect",
    "at last follow-up": "Last follow-up",
    "at follow-up 1": "One follow-up",
    "over all follow-ups": "All follow-ups",
    "over follow-ups 1 to 2": "Some follow-ups",
    "at last exposure": "Longest exposure",
    "at exposure 1": "One exposure time",
    "over all exposures": "All exposure times",
    "over exposures 1 to 2": "Some exposure times",
}
_COURSES: dict[str, str] = {
    Course.CONSTANT: "Is constant",
    Course.BY_EXPOSURE: "Varies by exposure",
    Course.SLOPE: "Changes by a slope",
}


def _choose_estimand(draft: Draft, ways: dict[str, Item], name: str) -> Collection[Place]:
    if draft.chosen("analysis", "estimand") != name:
        draft.take(lambda item: item.place == _PLACE)
        if name:
            draft.put(ways[name].marked(Whose.EXAMPLE if ways[name].values else Whose.USER))
    return [_PLACE]


def _set_time(draft: Draft, item: Item, index: int, value: str) -> Collection[Place]:
    if not value:
        raise UnreadableError(NEEDED)
    draft.put(item.with_value(index, value))
    return [_PLACE]


def _estimand(draft: Draft, offers: Offers) -> Iterator[Control]:
    stated = draft.get("analysis", "estimand")
    written = {made("analysis", text): label for text, label in _ESTIMANDS.items()}
    ways = {item.name: item for item in written}
    shown = [
        Option(item.name, label)
        for item, label in written.items()
        if offers.allows(item) or (stated and stated.name == item.name)
    ]
    yield Control(
        "estimand",
        "analysis",
        "choice",
        "What is estimated",
        stated.name if stated else "",
        partial(_choose_estimand, draft, ways),
        CHOICES[stated.name].help if stated and stated.name in CHOICES else "",
        (Option("", "Not stated"), *shown),
        places=(_PLACE,) if stated and not stated.values else (),
    )
    for index, value in enumerate(stated.values) if stated else ():
        assert stated
        field = fields.number_field(draft, stated)
        label = field.label.partition(" (")[0]
        yield replace(
            field,
            key=f"estimand|{index}",
            label=f"{label}: {('from', 'to')[index]}" if stated.values[1:] else label,
            value=value,
            help="" if index else field.help,
            act=partial(_set_time, draft, stated, index),
            is_example=bool(stated.whose[index]),
        )


def _examples(trial: Trial, course: Course) -> Iterator[str]:
    """For each condition, an effect in the link's own form with the same average as it has now."""
    schedule, ratio = schedule_of(trial.layout), ratio_of(trial.outcome)
    is_a_share = trial.outcome.mean_name == "risk" or is_in_percent(trial)
    name = ratio or f"{trial.outcome.mean_name} {Measure.DIFFERENCE}"
    for condition, effect in enumerate(true_effects(trial, Scenarios(), schedule), 1):
        last = int(times_under(trial.layout, schedule, course, condition).max())
        size = effect.average[0] / ((1 + last) / 2 if course is Course.SLOPE else 1)
        value = f"{100 * size:.3g}%" if is_a_share else f"{size:.3g}"
        value = f"{math.exp(size):.3g}" if ratio else value
        if course is Course.BY_EXPOSURE:
            value = f"[{', '.join([value] * last)}] by exposure"
        text = value if trial.outcome.is_continuous else f"{name} {value}"
        yield f"slope {text}" if course is Course.SLOPE else text


def _choose_course(draft: Draft, old: str, new: str) -> Collection[Place]:
    trial, stated = draft.trial, draft.all("effect", "effect")
    if old == new:
        return ()
    try:
        texts = [*_examples(trial, Course(new))] if trial else []
    except SpecError:
        texts = []
    if not (trial and texts):
        raise UnreadableError("Mend the errors in the trial first.")
    kind = examples.kind_of(draft)
    if not draft.swap(is_of_the_effect, f"{kind} {old}", f"{kind} {new}"):
        owners = trial.layout.conditions[1:] if texts[1:] else [stated[0].owner]
        for owner, text in zip(owners, texts, strict=True):
            draft.put(made("effect", text, Whose.EXAMPLE, owner))
    return ()


def controls(draft: Draft, offers: Offers) -> Iterator[Control]:
    is_timed = draft.layout and draft.layout.periods > 1
    if is_timed or draft.get("analysis", "estimand"):
        yield from _estimand(draft, offers)
    if not (stated := draft.all("effect", "effect")):
        return
    course = examples.course_of(stated[0])
    # In standard deviations alone, the other courses would need an SD.
    if course != Course.CONSTANT or (is_timed and (not draft.trial or has_scale(draft.trial))):
        act = keeping_the_question(draft, partial(_choose_course, draft, course))
        yield Control(
            "course", "outcome", "choice", "The true effect", course, act, options=options(_COURSES)
        )
