"""The direction and the sides that the form adds to a trial, and takes away when they are idle."""

from trialspec.core.choices import Aim
from trialspec.dsl.checks.outcomes.direction import SIGNS, side_of
from trialspec.dsl.trial import UNKNOWN
from trialspec.web.form import examples
from trialspec.web.form.draft import Draft
from trialspec.web.form.items import Item, Whose, made


def _put(draft: Draft, sides: set[int]) -> None:
    if not any(item.slot == "better" for item in draft.items):
        for words in (each for each in SIGNS if sides == {SIGNS[each]}):
            draft.put(made("analysis", words, Whose.EXAMPLE))


def follow_the_effect(draft: Draft) -> None:
    """Before a `?` or a margin comes, the way that the stated effect goes is kept as the better."""
    if (trial := draft.trial) and not trial.analysis.margin:
        _put(draft, {side_of(trial.outcome, effect) for effect in trial.truth.effects})


def follow_the_margin(draft: Draft) -> None:
    """Before it changes its form, as a ratio shows its side and a difference does not."""
    margin = draft.trial and draft.trial.analysis.margin
    if margin and margin.aim is Aim.NON_INFERIORITY:
        _put(draft, {margin.better})


def drop_idle(draft: Draft) -> None:
    """The language lets both stand, so the checker would leave them to change a later answer.

    Where sides are needed, settling supplies those that suit the level as it now is.
    """
    is_sought = any(UNKNOWN in item.values for item in draft.all("effect"))
    slots = ("sides",) if is_sought or examples.has_margin(draft) else ("sides", "better")

    def is_idle(item: Item) -> bool:
        return item.is_example and item.slot in slots

    draft.take(is_idle)
    for items in draft.shelf.values():
        items[:] = (item for item in items if not is_idle(item))
