"""The direction and the sides that the form adds to a trial, and takes away when they are idle."""

from trialspec.core.choices import Aim
from trialspec.dsl.checks.outcomes.direction import SIGNS, side_of
from trialspec.dsl.trial import UNKNOWN
from trialspec.web.form import examples
from trialspec.web.form.draft import Draft
from trialspec.web.form.items import Item, Whose, made


def follow_the_effect(draft: Draft) -> None:
    """Before a `?` or a margin comes, the way that the stated effect goes is kept as the better."""
    trial = draft.trial
    if not trial or trial.analysis.margin or any(item.slot == "better" for item in draft.items):
        return
    sides = {side_of(trial.outcome, effect) for effect in trial.truth.effects}
    for words in (each for each in SIGNS if sides == {SIGNS[each]}):
        draft.put(made("analysis", words, Whose.EXAMPLE))


def drop_idle(draft: Draft) -> None:
    """The language lets both stand, so the checker would leave them to change a later answer."""
    is_sought = any(UNKNOWN in item.values for item in draft.all("effect"))
    is_non_inferiority = draft.chosen("analysis", "aim") == Aim.NON_INFERIORITY
    is_needed = {
        "better": is_sought or examples.has_margin(draft),
        "sides": is_non_inferiority and bool(draft.get("analysis", "alpha")),
    }

    def is_idle(item: Item) -> bool:
        return item.is_example and not is_needed.get(item.slot, True)

    draft.take(is_idle)
    for items in draft.shelf.values():
        items[:] = (item for item in items if not is_idle(item))
