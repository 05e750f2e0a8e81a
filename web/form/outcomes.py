"""The kind of outcome, the aim, and the effect. Each kind and each measure keeps its own numbers."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial

from trialspec.core.choices import Aim, Course
from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.checks.outcomes.changes import WAYS
from trialspec.dsl.lexicon.spelling import parts
from trialspec.dsl.lexicon.vocabulary import CHOICES
from trialspec.web.form import directions, examples, fields, measures
from trialspec.web.form.controls import Control, Option, capital, options
from trialspec.web.form.draft import DISPLACED, Draft
from trialspec.web.form.items import Item, Place, Whose, made
from trialspec.web.form.offers import Offers
from trialspec.web.form.questions import keeping_the_question

_KINDS = {
    "continuous": "Continuous",
    "binary": "Binary",
    "count": "Count or rate",
    "survival": "Time to an event",
}
# A `vary` or a `source` whose name has one of these words is on the outcome's scale.
_OF_THE_EFFECT = {
    "effect",
    "to",
    "difference",
    "ratio",
    "reduction",
    "increase",
    "efficacy",
    "margin",
}
_OF_THE_OUTCOME = {"mean", "risk", "rate", "sd", "variance"}


def _is_about(item: Item, words: set[str]) -> bool:
    return item.keyword in ("vary", "source") and bool(words & {*parts(item.owner)})


def is_of_the_effect(item: Item) -> bool:
    return item.slot in ("effect", "margin") or _is_about(item, _OF_THE_EFFECT)


def _is_of_the_outcome(item: Item) -> bool:
    is_own = (
        item.keyword in ("outcome", "person-time", "trend", "components") and item.slot != "kind"
    )
    is_an_amount = item.slot in ("mean", "sd", "control value") or _is_about(item, _OF_THE_OUTCOME)
    return is_own or is_an_amount or is_of_the_effect(item)


def _measure(draft: Draft) -> str:
    return next((item.name for item in draft.all("effect", "effect")), "")


def _put_examples(draft: Draft, measure: str) -> None:
    offered = examples.effects(draft)
    model = offered.get(measure) or next(iter(offered.values()))
    for owner in [item.owner for item in draft.all("effect", "effect")] or [""]:
        draft.put(replace(model, owner=owner))


def _suit_the_aim(draft: Draft) -> None:
    """An example that was for the other aim: no effect without a margin, or some beside one."""
    effects, measure = draft.all("effect", "effect"), _measure(draft)
    control = draft.get("outcome", "mean")
    nothing = 1.0 if measure.endswith("ratio") else 0.0
    nothing = examples.number_in(control) if measure == "to" and control else nothing
    is_ours = effects and all(
        item.is_example and examples.course_of(item) is Course.CONSTANT for item in effects
    )
    if is_ours and (examples.number_in(effects[0]) == nothing) != examples.has_margin(draft):
        _put_examples(draft, "" if measure == "to" else measure)


def _choose_kind(draft: Draft, kind: str) -> Collection[Place]:
    old = draft.chosen("outcome", "kind")
    if old == kind:
        return ()
    trial, effects = draft.trial, draft.all("effect", "effect")
    # The kind goes first, so that the line stays where it is.
    draft.put(made("outcome", kind))
    draft.take(lambda item: item.slot == "control value")
    control, start = (
        draft.get("outcome", "mean"),
        made("outcome", examples.OUTCOME[kind], Whose.EXAMPLE),
    )
    if not draft.swap(_is_of_the_outcome, old, kind):
        is_shared = control and control.name == start.name
        draft.put(control if control and is_shared else start)
        if trial and is_shared and not all(item.is_example for item in effects):
            # Both risks hold for a binary outcome and for a time to an event.
            measures.put_effects(draft, trial, effects, "to")
    if draft.all("components"):
        draft.shelve(DISPLACED, draft.take(lambda item: item.keyword == "correlation"))
    _suit_the_aim(draft)
    return ()


def _choose_measure(draft: Draft, measure: str) -> Collection[Place]:
    kind, old = examples.kind_of(draft), _measure(draft)
    if old == measure:
        return ()
    trial, stated = measures.trial_to_convert(draft, measure), draft.items
    directions.follow_the_margin(draft)
    is_back = draft.swap(is_of_the_effect, f"{kind} {old}", f"{kind} {measure}")
    if trial and measures.put_effects(draft, trial, stated, measure):
        measures.put_margin(draft, trial, stated)
    elif not is_back:
        _put_examples(draft, measure)
    elif measure != "to":
        _suit_the_aim(draft)
    return ()


def _choose_aim(draft: Draft, aim: str) -> Collection[Place]:
    directions.follow_the_aim(draft, aim)
    draft.take(lambda item: item.slot == "aim")
    if aim != Aim.SUPERIORITY:
        draft.put(made("analysis", aim))
    _suit_the_aim(draft)
    return [("analysis", "", "aim")]


def _name(draft: Draft, measure: str) -> str:
    if measure == "to":
        return f"{examples.mean_word(draft)} under the intervention"
    is_ours = measure in WAYS and measure != _measure(draft)
    is_relative = any(
        item.name == measure and "relative" in item.text for item in draft.all("effect")
    )
    return f"relative {measure}" if is_ours or is_relative else measure


def _effect(draft: Draft, item: Item) -> Control:
    label, said = capital(_name(draft, item.name) if item.name == "to" else item.name), ""
    if item.name == "difference":
        label = "True difference" if examples.has_margin(draft) else "Difference to detect"
        said = "The intervention minus control."
    if examples.has_margin(draft):
        said = "What you expect to be true, which is often no effect."
    field = fields.number_field(draft, item, label=label, said=said or QUANTITIES[item.name].help)
    if examples.course_of(item) is Course.BY_EXPOSURE:
        field = replace(field, kind="values")
    return replace(field, label=f"{field.label}: {item.owner}") if item.owner else field


def controls(draft: Draft, offers: Offers) -> Iterator[Control]:
    kept = partial(keeping_the_question, draft)
    choice = partial(Control, section="outcome", kind="choice")
    kind = draft.chosen("outcome", "kind")
    yield choice(
        "kind",
        label="Outcome",
        value=kind,
        act=kept(partial(_choose_kind, draft)),
        options=options(_KINDS if kind else {"": "Choose one", **_KINDS}),
    )
    aim = draft.chosen("analysis", "aim") or Aim.SUPERIORITY.value
    aims = [item for item in examples.catalogue()["analysis"] if item.slot == "aim"]
    ways = [Option(i.name, capital(i.name), i.name == aim or offers.allows(i)) for i in aims]
    why_not = "" if all(way.is_allowed for way in ways) else " A margin is for two conditions."
    yield choice(
        "aim",
        label="Aim",
        value=aim,
        act=kept(partial(_choose_aim, draft)),
        help=CHOICES[aim].help.removesuffix(" The default.") + why_not,
        options=tuple(ways),
        places=(("analysis", "", "aim"),),
    )
    stated = draft.all("effect", "effect")
    if (measure := _measure(draft)) and examples.course_of(stated[0]) is not Course.SLOPE:
        forms = dict.fromkeys([*examples.effects(draft), measure])
        yield choice(
            "measure",
            label="Effect given as",
            value=measure,
            act=kept(partial(_choose_measure, draft)),
            options=tuple(
                Option(
                    name, capital(_name(draft, name)), name == measure or measures.fits(draft, name)
                )
                for name in forms
            ),
        )
    yield from (_effect(draft, item) for item in draft.all("effect", "effect"))
