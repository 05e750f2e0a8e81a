"""Several outcomes: which one the form shows, adding and removing one, and the rule between them."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from itertools import count

from trialspec.core import limits
from trialspec.core.choices import Rule
from trialspec.dsl.checks.decisions.sections import SHARED_ITEMS
from trialspec.dsl.parsing.sections import SHARED, name_of, section_of
from trialspec.dsl.parsing.syntax import Statement
from trialspec.dsl.parsing.tokens import quoted
from trialspec.web.form import fields
from trialspec.web.form.controls import Act, Control, options
from trialspec.web.form.draft import Draft, as_an_example
from trialspec.web.form.items import Item, Place, made

_SECTION = "outcomes"
# When a second outcome is added, these go before the first, and hold for both.
_FOR_ALL = (*SHARED, "attrition", "take-up", "contamination", "contrast")
_NOT_COPIED = (*SHARED, "vary", "source")
# A shelf of an outcome that is not shown has this after its number; so have its examples.
_AWAY, _EXAMPLES = " away: ", "examples"
_RULES = {
    "": "Each must reach the power by itself",
    Rule.ALL.value: "All must be significant (co-primary)",
    Rule.ANY.value: "One is enough, with alpha divided",
}


def _is_own(item: Item) -> bool:
    return item.keyword not in _FOR_ALL and item.slot not in SHARED_ITEMS


def _show(draft: Draft, text: str, shown: int) -> None:
    """What one outcome has set aside, and its examples, wait until it is shown again."""
    before, away, back = draft.items, f"{draft.shown or 1}{_AWAY}", f"{shown}{_AWAY}"
    shelf = {**draft.shelf, _EXAMPLES: [item for item in before if any(item.whose)]}
    draft.shelf = {
        why: [i for i in own if _AWAY in why or not _is_own(i)] for why, own in draft.shelf.items()
    }
    draft.shelf |= {
        away + why: [*filter(_is_own, own)] for why, own in shelf.items() if _AWAY not in why
    }
    draft.rewrite(text, shown)
    for why in [why for why in draft.shelf if why.startswith(back)]:
        draft.shelve(why.removeprefix(back), draft.shelf.pop(why))
    draft.mark([*draft.shelf.pop(_EXAMPLES, []), *(item for item in before if not _is_own(item))])


def _lines(draft: Draft, statement: Statement) -> list[str]:
    return draft.program.source.lines[statement.span.line - 1 : statement.last_line]


def _without(draft: Draft, statements: Collection[Statement]) -> list[str]:
    gone = {n for each in statements for n in range(each.span.line, each.last_line + 1)}
    return [line for n, line in enumerate(draft.program.source.lines, 1) if n not in gone]


def _own_statements(draft: Draft) -> list[Statement]:
    """Those of the shown outcome, from its `outcome` line on."""
    every = draft.program.statements
    if draft.shown:
        own = [s for s in every if section_of(s.span.line, draft.openings) == draft.shown]
        return [each for each in own if each.keyword not in SHARED]
    own = [each for each in every if each.keyword not in _FOR_ALL and not _is_for_all(each)]
    return sorted(own, key=lambda each: each.keyword != "outcome" or each.is_lone)


def _add(draft: Draft, _value: str) -> Collection[Place]:
    """A copy of the shown outcome, whose numbers are examples until they are changed."""
    taken = [*map(name_of, draft.openings), draft.outcome_name]
    names = (
        name for n in count(len(draft.openings) or 1) if (name := f"outcome {n + 1}") not in taken
    )
    draft.name_outcome(draft.outcome_name or "outcome 1")
    draft.read()
    _, *others = own = _own_statements(draft)
    text = draft.text.rstrip()
    if not draft.shown:
        moved = [line for each in own for line in _lines(draft, each)]
        text = "\n".join(["\n".join(_without(draft, own)).rstrip(), "", *moved])
    items = [each.text for each in draft.all("outcome") if each.slot != "role"]
    # Looks are for one primary outcome.
    items += ["secondary"] * bool(draft.all("interim") or draft.get("outcome", "role"))
    copied = (
        e for e in others if e.keyword not in (*_NOT_COPIED, "outcome") and not _is_for_all(e)
    )
    lines = [f"outcome {quoted(next(names))}: {', '.join(items)}"]
    lines += [line for each in copied for line in _lines(draft, each)]
    _show(draft, "\n".join([text, "", *lines, ""]), (len(draft.openings) or 1) + 1)
    draft.change(
        lambda item: as_an_example(item) if _is_own(item) and item.keyword != "vary" else item
    )
    return ()


def _is_for_all(statement: Statement) -> bool:
    return any(match.form.slot in SHARED_ITEMS for match in statement.matches)


def _remove(draft: Draft, _: str) -> Collection[Place]:
    own = _own_statements(draft)
    kept = [item for item in draft.items if item.slot in SHARED_ITEMS]
    is_last_but_one = len(draft.openings) == 2
    draft.rewrite("\n".join(_without(draft, own)).rstrip() + "\n", 1)
    draft.shelf = {}
    if is_last_but_one:
        draft.merge_repeats()
        draft.take(lambda item: item.slot in ("role", "rule", "between outcomes"))
    for item in (each for each in kept if each.slot == "power" or not is_last_but_one):
        draft.put(item)
    return ()


def _choose(draft: Draft, keyword: str, slot: str, text: str) -> Collection[Place]:
    if text:
        draft.put(made(keyword, text))
    else:
        draft.take(lambda item: item.place == (keyword, "", slot))
    return [(keyword, "", slot)]


def _switch(draft: Draft, value: str) -> Collection[Place]:
    _show(draft, draft.text, int(value))
    return ()


def controls(draft: Draft) -> Iterator[Control]:
    def choice(key: str, label: str, value: str, act: Act, labels: dict[str, str]) -> Control:
        item = next((each for each in draft.items if each.slot == key), None)
        places = (item.place,) if item else ()
        return Control(
            key, _SECTION, "choice", label, value, act, options=options(labels), places=places
        )

    if draft.shown:
        names = {str(n): name_of(each) for n, each in enumerate(draft.openings, 1)}
        yield choice("shown", "The form shows", str(draft.shown), partial(_switch, draft), names)
        role = draft.chosen("outcome", "role").replace("primary", "")
        roles = {"": "Primary", "secondary": "Secondary: it decides nothing"}
        yield choice(
            "role", "This outcome is", role, partial(_choose, draft, "outcome", "role"), roles
        )
    section = draft.own_program.section
    if (rule := draft.chosen("analysis", "rule")) or (section and section.primaries > 1):
        act = partial(_choose, draft, "analysis", "rule")
        yield choice("rule", "The primary outcomes", rule, act, _RULES)
    if (between := draft.get("correlation", "between outcomes")) or rule:
        field = fields.number_field(draft, between or made("correlation", "between outcomes 0.5"))
        yield replace(field, section=_SECTION, is_in_view=True, default="0")
    if draft.all("outcome") and len(draft.openings) < limits.OUTCOMES:
        act = partial(_add, draft)
        yield Control(
            "add outcome",
            _SECTION,
            "button",
            "Add an outcome",
            "",
            act,
            is_in_view=bool(draft.shown),
        )
    if draft.shown:
        yield Control(
            "remove outcome", _SECTION, "button", "Remove this outcome", "", partial(_remove, draft)
        )
