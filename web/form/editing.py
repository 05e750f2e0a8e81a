"""The whole form of a draft, and one edit of it."""

from dataclasses import fields as parts_of
from typing import Any

from trialspec.core import limits
from trialspec.core.diagnostics import SpecError, printable
from trialspec.core.messages import listing
from trialspec.web.form import (
    correlations,
    designs,
    directions,
    estimands,
    fields,
    names,
    others,
    outcomes,
    patterns,
    questions,
    several,
    uploads,
)
from trialspec.web.form.controls import NEEDED, UNREADABLE, Control, UnreadableError
from trialspec.web.form.draft import IDLE, Draft
from trialspec.web.form.items import Item
from trialspec.web.form.lines import head_of
from trialspec.web.form.offers import Offers
from trialspec.web.form.settling import refusals, settle

_TYPED = "number", "values", "text"
# In the outcome's section, the value under control comes between its kind and the aim.
_LATE = "aim", "course", "measure", "effect|"


def controls(draft: Draft) -> list[Control]:
    offers = Offers(draft)
    general, special = (
        [*fields.controls(draft, offers)],
        [*outcomes.controls(draft, offers), *estimands.controls(draft, offers)],
    )
    tests = [
        each for each in general if each.section == "outcome" and each.key.startswith("analysis|")
    ]
    return [
        questions.control(draft),
        *designs.controls(draft),
        *several.controls(draft),
        *correlations.controls(draft),
        *(each for each in special if not each.key.startswith(_LATE)),
        *(each for each in general if each not in tests),
        *(each for each in special if each.key.startswith(_LATE)),
        *tests,
        *uploads.controls(draft),
        *names.controls(draft),
        *others.controls(draft, offers),
    ]


def view(draft: Draft, every: list[Control]) -> dict[str, Any]:
    """What the page draws."""
    shown = [part.name for part in parts_of(Control) if part.name not in ("act", "places")]
    return {
        "controls": [{name: getattr(each, name) for name in shown} for each in every],
        "grid": patterns.grid(draft, designs.design_of(draft)),
        "previews": uploads.previews(draft),
        "idle": _idle(draft),
    }


def _as_a_line(item: Item) -> str:
    return f"`{head_of(item.keyword, item.owner)}: {item.text}`"


def _idle(draft: Draft) -> str:
    """The user may think that the answer still has them, so this stays beside it."""
    own = [_as_a_line(item) for item in draft.shelf.get(IDLE, []) if not item.is_example]
    return f"Left out of this answer, until they apply again: {listing(own)}." if own else ""


def _named(draft: Draft, key: str) -> Control | None:
    return next((each for each in controls(draft) if each.key == key), None)


def _why_unreadable(control: Control) -> UnreadableError:
    return UnreadableError("This name cannot be used." if control.kind == "text" else UNREADABLE)


def _require_readable(draft: Draft, control: Control) -> None:
    try:
        draft.read()
    except SpecError:
        raise _why_unreadable(control) from None
    if not draft.is_readable:
        raise _why_unreadable(control)


def edit(draft: Draft, key: str, value: str) -> str:
    """Gives a notice of the user's numbers that it set aside. After an error the draft is spoilt."""
    if not draft.is_readable:
        raise UnreadableError("Mend the errors in the text first.")
    control = _named(draft, key)
    if control is None or (
        control.options and (value, True) not in {(o.value, o.is_allowed) for o in control.options}
    ):
        raise UnreadableError("The trial has changed, and no longer has this.")
    value = printable(value).strip() if control.kind in _TYPED else value
    if control.kind == "number" and not value and not control.value:
        return ""
    before, earlier = draft.items, refusals(draft)
    own = control.act(value)
    directions.drop_idle(draft)
    _require_readable(draft, control)
    settle(
        draft,
        own,
        earlier,
        is_a_choice=not (control.is_a_value and value not in ("", "?") and control.value != "?"),
    )
    _require_readable(draft, control)
    if control.kind == "number":
        # A field takes only what the language then reads, all of it, as that field's number.
        shown = after.value if (after := _named(draft, key)) else ""
        if shown.replace(" ", "") != value.replace(" ", ""):
            raise UnreadableError(UNREADABLE if value else NEEDED)
    return _set_aside(draft, before, control)


def _set_aside(draft: Draft, before: list[Item], control: Control) -> str:
    """Those that went to a shelf, but for the control's own and those that a `?` stands for."""
    now = {(item.slot, item.values or item.name) for item in draft.items}
    converted = {item.place for item in draft.items if not item.is_example}
    asked = {item.place for item in draft.items if "?" in item.values}
    shelved = {(item.place, item.name) for items in draft.shelf.values() for item in items}
    gone = [
        _as_a_line(item)
        for item in before
        if (item.place, item.name) in shelved
        and (item.slot, item.values or item.name) not in now
        and not (item.is_example or item.slot == "pattern" or "?" in item.values)
        and item.place not in (*asked, *control.places)
        and not (control.key == "measure" and item.place in converted)
    ]
    if not (gone := [*dict.fromkeys(gone)]):
        return ""
    more = len(gone) - 2 * limits.SUGGESTIONS
    shown = [*gone[: 2 * limits.SUGGESTIONS], f"{more} more"] if more > 1 else gone
    return f"Set aside until you change back: {listing(shown)}."
