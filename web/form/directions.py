"""The direction and the sides that the form adds to a trial, and takes away when they are idle."""

from trialspec.core.choices import Aim
from trialspec.dsl.checks.outcomes.direction import SIGNS, side_of
from trialspec.dsl.trial import UNKNOWN
from trialspec.web.form import examples
from trialspec.web.form.draft import IDLE, Draft
from trialspec.web.form.items import Item, Whose, made

# Starts the name of a shelf that has the direction of an aim that was left.
_LEFT = "direction beside"


def _sides(draft: Draft) -> set[int]:
    """The ways that the stated effects go, or the stated means of the last period."""
    if not (trial := draft.trial):
        return set()
    if not trial.truth.means:
        return {side_of(trial.outcome, effect) for effect in trial.truth.effects}
    rows = zip(trial.layout.sequences, trial.truth.means, strict=True)
    last = [(cell.condition, means[-1].value) for each, means in rows if (cell := each.cells[-1])]
    control = [mean for condition, mean in last if not condition]
    treated = [mean for condition, mean in last if condition]
    return {(new > old) - (new < old) for new in treated for old in control}


def _put(draft: Draft, sides: set[int]) -> None:
    if not any(item.slot == "better" for item in draft.items):
        for words in (each for each in SIGNS if sides == {SIGNS[each]}):
            draft.put(made("analysis", words, Whose.EXAMPLE))


def follow_the_effect(draft: Draft) -> None:
    """Before a `?` or a margin comes, the way that the stated effect goes is kept as the better."""
    if draft.trial and not draft.trial.analysis.margin:
        _put(draft, _sides(draft))


def follow_the_aim(draft: Draft, aim: str) -> None:
    """Before the aim changes. Beside a margin the true effect may be for the worse.

    So the direction that it had there comes back, unless the effect has turned meanwhile.
    """
    shelf = f"{_LEFT} {sorted(_sides(draft))}"
    if examples.has_margin(draft):
        # Equivalence has none, so there it waits on the shelf.
        items = (*draft.items, *draft.shelf.get(IDLE, []))
        draft.shelf[shelf] = [item for item in items if item.slot == "better" and item.is_example]
    elif aim != Aim.SUPERIORITY:
        _put(draft, {SIGNS[item.name] for item in draft.shelf.pop(shelf, [])})
    if aim == Aim.NON_INFERIORITY:
        follow_the_effect(draft)


def follow_the_margin(draft: Draft) -> None:
    """Before it changes its form, as a ratio shows its side and a difference does not."""
    margin = draft.trial and draft.trial.analysis.margin
    if margin and margin.aim is Aim.NON_INFERIORITY:
        _put(draft, {margin.better})


def _is_sought(draft: Draft) -> bool:
    return any(UNKNOWN in item.values for item in draft.all("effect"))


def for_the_aim_alone(draft: Draft) -> list[Item]:
    """Our direction, unless a `?` needs it too. It waits on the shelf while the aim does."""
    ours = [item for item in draft.all("analysis", "better") if item.is_example]
    return [] if _is_sought(draft) else ours


def drop_idle(draft: Draft) -> None:
    """The language lets both stand, so the checker would leave them to change a later answer.

    Where sides are needed, settling supplies those that suit the level as it now is.
    """
    is_waiting = any(item.slot == "aim" for item in draft.shelf.get(IDLE, []))
    needs_direction = _is_sought(draft) or is_waiting or examples.has_margin(draft)
    slots = ("sides",) if needs_direction else ("sides", "better")

    def is_idle(item: Item) -> bool:
        return item.is_example and item.slot in slots

    draft.take(is_idle)
    for why, items in draft.shelf.items():
        if not why.startswith(_LEFT):
            items[:] = (item for item in items if not is_idle(item))
