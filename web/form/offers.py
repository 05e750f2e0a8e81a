"""The items that a trial could have: those of the grammar that the checker does not refuse in it."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path

from trialspec.core.quantities import REPLACES
from trialspec.dsl.parsing.parser import Program
from trialspec.web.form import examples
from trialspec.web.form.draft import Draft, checked
from trialspec.web.form.items import Item, made, owner_of, statement_with
from trialspec.web.form.settling import REFUSALS

_NO_TABLES = Path(__file__).parent
_MOST_REMEMBERED = 20_000
# Trying them all takes longer than an answer, and their verdicts change only with the trial's shape.
_verdicts: dict[tuple[object, Item], bool] = {}


def _with_item(program: Program, item: Item) -> Program:
    """Without parsing the text again."""
    new, gone = statement_with(item.keyword, item.text), (item.slot, *REPLACES.get(item.name, ()))
    statements, is_placed = [], False
    for statement in program.statements:
        if (statement.keyword, owner_of(statement)) == (item.keyword, item.owner):
            kept = (match for match in statement.matches if match.form.slot not in gone)
            statement = statement._replace(matches=(*kept, *(() if is_placed else new.matches)))
            is_placed = True
        statements.append(statement)
    return replace(program, statements=(*statements, *([] if is_placed else [new])))


class Offers:
    def __init__(self, draft: Draft) -> None:
        self._draft, layout = draft, draft.layout
        self._shape = hash(
            (
                tuple(
                    (item.place, item.name, item.unit, "?" in item.values) for item in draft.items
                ),
                layout and (layout.periods > 1, *map(bool, layout.timing.values())),
                layout and (len(layout.conditions), len(layout.sequences) == 2),
                draft.own_program.section,
                frozenset(each.code for each in draft.diagnostics),
            )
        )

    def allows(self, item: Item) -> bool:
        if (key := (self._shape, item)) not in _verdicts:
            if len(_verdicts) > _MOST_REMEMBERED:
                _verdicts.clear()
            _verdicts[key] = self._is_taken(item)
        return _verdicts[key]

    def _is_taken(self, item: Item) -> bool:
        draft = self._draft
        if item.slot in ("alpha", "better"):
            # They are refused only for want of sides, or for the sign of today's effect.
            return item.slot == "alpha" or draft.chosen("analysis", "aim") != "equivalence"
        if item.keyword == "interim":
            return self._takes_looks(item)
        if item.slot == "half-width" and draft.trial and draft.trial.outcome.link != "identity":
            # For a ratio it is a factor.
            item = item.with_value(0, "1.5")
        if item.keyword in ("batches", "subclusters") and item.slot != item.keyword:
            if not draft.all(item.keyword):
                return False
        elif item.keyword == "sampling" and draft.layout and draft.layout.periods == 1:
            return False
        return self._is_unrefused(item)

    def _takes_looks(self, item: Item) -> bool:
        """The ways to place them replace each other, so each is tried alone."""
        draft = self._draft
        if item.slot not in examples.PLACINGS:
            return bool(draft.all("interim"))
        if item.slot == "after periods" and draft.layout and draft.layout.duration == 1:
            return False
        return bool(draft.all("interim")) or self._is_unrefused(item)

    def _is_unrefused(self, item: Item) -> bool:
        program = _with_item(self._program, item)
        if item.slot == "aim":
            # It is not judged until it has a margin.
            program = _with_item(program, made("analysis", "margin 1"))
        _, found = checked(program)
        own = statement_with(item.keyword, item.text).span.source
        return not any(each.code in REFUSALS and each.span.source is own for each in found)

    @cached_property
    def _program(self) -> Program:
        """Without its tables, which would be read again for every item."""
        if not any(item.name == "from" for item in self._draft.items):
            return self._draft.own_program
        return Draft(self._draft.text, _NO_TABLES, self._draft.notes).own_program

    def of(self, keyword: str, owner: str = "") -> list[Item]:
        every = (replace(item, owner=owner) for item in examples.catalogue()[keyword])
        return [item for item in every if self.allows(item)]
