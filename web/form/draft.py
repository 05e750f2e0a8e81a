"""A specification while the form edits it.

Beside the text go notes, which change no answer: which numbers are only our examples, and a shelf
with the items that a choice has set aside. Of several outcomes one is shown, and the notes say which.
"""

import json
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import astuple, replace
from functools import cached_property
from pathlib import Path

from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.nouns import Nouns
from trialspec.core.source import Source, Span
from trialspec.dsl.checker import check_program
from trialspec.dsl.checks.decisions.sections import SHARED_ITEMS, programs_by_outcome
from trialspec.dsl.checks.design.layout import read_layout, with_control_named
from trialspec.dsl.checks.design.naming import read_nouns
from trialspec.dsl.checks.design.people import read_people
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.lexicon.vocabulary import STATEMENTS
from trialspec.dsl.parsing.parser import Program, parse_program
from trialspec.dsl.parsing.sections import SHARED, openings, section_of
from trialspec.dsl.parsing.tokens import colon_in, lines, quoted
from trialspec.dsl.tables.account import Reading
from trialspec.dsl.trial import UNKNOWN, Layout, Trial
from trialspec.web.form.items import (
    Item,
    Place,
    Whose,
    is_text,
    made,
)
from trialspec.web.form.lines import Line, head_of, line_of

# As notes: every number of the text is an example.
ALL_EXAMPLES = "examples"
# Two of the shelves: of what does not apply, and of what the user has stated in another way.
IDLE, DISPLACED = "idle", "displaced"
_ORDER = [*STATEMENTS]
# The owner of a shared item that the shown outcome replaces with its own.
_REPLACED = "\0replaced"
LAYOUTS = "arm", "steps", "sequence", "sequences"


def checked(program: Program) -> tuple[Trial | None, list[Diagnostic]]:
    try:
        trial = check_program(program, {})
    except SpecError as error:
        return None, error.diagnostics
    return trial, [*trial.warnings]


class Draft:
    """`program`, `layout` and the like are of the text as it was last `read`."""

    def __init__(self, text: str, folder: Path, notes: str = "") -> None:
        self.folder = folder
        self.shelf: dict[str, list[Item]] = {}
        examples, shelf, *shown = json.loads(notes) if notes not in ("", ALL_EXAMPLES) else ([], {})
        # The outcome that is shown, from 1; or 0 if there is only one.
        self.shown = int(shown[0]) if shown else 0
        self._read(text)
        if notes == ALL_EXAMPLES:
            self.change(as_an_example)
        self.mark(map(_from_json, examples))
        self.shelf = {why: [*map(_from_json, items)] for why, items in shelf.items()}

    def _read(self, text: str) -> None:
        source = Source("trial", text, self.folder, is_confined=True)
        self.program = parse_program(source)
        for name in ("own_program", "_checked", "whole", "layout", "nouns"):
            self.__dict__.pop(name, None)
        self.openings = opened = openings(self.program.statements)
        self.shown = min(max(self.shown, 1), len(opened))
        statements = {
            each.span.line: each
            for each in self.program.statements
            if each.keyword in (*SHARED, "vary")
            or section_of(each.span.line, opened) in (0, self.shown)
            or (each.matches and all(match.form.slot in SHARED_ITEMS for match in each.matches))
        }
        found: dict[int, Line] = {}
        for line in lines(source):
            if line.tokens and (statement := statements.get(line.tokens[0].line or 0)):
                comments = tuple(str(t).rstrip() for t in line.written if t.type == "COMMENT")
                colon = line.tokens[colon_in(line.tokens)].column or 1
                found[statement.span.line] = line_of(statement, colon, comments)
        self._lines: list[Line] = []
        number = 1
        while number <= len(source.lines):
            self._lines.append(found.get(number) or Line([source.lines[number - 1]]))
            self._lines[-1].section = section_of(number, opened)
            number += len(self._lines[-1].raw)
        own = {item.place for line in self._lines if line.section for item in line.items}
        for each in self._lines:
            if not each.section and each.keyword not in SHARED:
                each.items = tuple(
                    replace(i, owner=_REPLACED) if i.place in own else i for i in each.items
                )

    def rewrite(self, text: str, shown: int) -> None:
        """For a change of the outcomes themselves. No number is then an example."""
        self.shown = shown
        self._read(text)

    def read(self) -> None:
        if (text := self.text) != self.program.source.text:
            before = self.items
            self._read(text)
            self.mark(before)

    def mark(self, earlier: Iterable[Item]) -> None:
        """An example stays one for as long as it is unchanged."""
        known = {(item.place, item.name, len(item.values)): item for item in earlier}

        def marked(item: Item) -> Item:
            if (old := known.get((item.place, item.name, len(item.values)))) is None:
                return item
            pairs = zip(item.values or [""], old.values or [""], old.whose, strict=True)
            return replace(item, whose=tuple(w if a == b else Whose.USER for a, b, w in pairs))

        self.change(marked)

    @property
    def text(self) -> str:
        return "\n".join(row for line in self._lines for row in line.written())

    @property
    def notes(self) -> str:
        examples = [astuple(item) for item in self.items if any(item.whose)]
        shelf = {why: [*map(astuple, items)] for why, items in self.shelf.items() if items}
        return json.dumps([examples, shelf, *[self.shown] * bool(self.shown)])

    @property
    def is_readable(self) -> bool:
        """Whether every line is in the language, and no item is given twice."""
        places = [item.place for item in self.items]
        whole = (line for line in self._lines if line.statement and not line.statement.is_lone)
        heads = [(line.head, line.section) for line in whole if line.head != "contrast"]
        places = [place for place in places if not (self.shown and place[0] == "vary")]
        is_parsed = not self.program.errors and not any(s.outline for s in self.program.statements)
        return is_parsed and len({*places}) == len(places) and len({*heads}) == len(heads)

    @cached_property
    def own_program(self) -> Program:
        """That of the outcome that is shown."""
        with suppress(SpecError):
            return programs_by_outcome(self.program)[self.shown - 1] if self.shown else self.program
        return self.program

    @cached_property
    def _checked(self) -> tuple[Trial | None, list[Diagnostic]]:
        return checked(self.own_program)

    @cached_property
    def whole(self) -> Trial | None:
        """With all its outcomes, where `trial` is the one that is shown."""
        return checked(self.program)[0] if self.shown else self.trial

    @property
    def trial(self) -> Trial | None:
        return self._checked[0]

    @property
    def diagnostics(self) -> list[Diagnostic]:
        return self._checked[1]

    @cached_property
    def layout(self) -> Layout | None:
        """Also where its counts are at fault, so that the form keeps its shape meanwhile."""
        kept = (s for s in self.program.statements if s.keyword not in ("blocks", "batches"))
        for program in (self.program, replace(self.program, statements=tuple(kept))):
            if layout := read_layout(Reader(program, {})):
                return with_control_named(layout, {item.owner for item in self.all("effect")})
        return None

    @property
    def readings(self) -> Sequence[Reading]:
        """How its tables were read, also where something else is at fault."""
        if self.trial:
            return self.trial.tables
        reader = Reader(self.program, {})
        read_people(reader, read_layout(reader))
        return reader.tables

    @cached_property
    def nouns(self) -> Nouns:
        return read_nouns(Reader(self.program, {}), None)._replace(period=Nouns().period)

    @property
    def items(self) -> list[Item]:
        return [item for line in self._lines for item in line.items if item.owner != _REPLACED]

    def all(self, keyword: str, slot: str = "") -> list[Item]:
        return [each for each in self.items if each.keyword == keyword and slot in ("", each.slot)]

    def get(self, keyword: str, slot: str, owner: str = "") -> Item | None:
        return next((each for each in self.items if each.place == (keyword, owner, slot)), None)

    def chosen(self, keyword: str, slot: str) -> str:
        return item.name if (item := self.get(keyword, slot)) else ""

    def at(self, span: Span) -> list[Item]:
        """The items that a diagnostic is about. One at a statement's head is about them all."""
        for line in self._lines:
            if (own := line.statement) and own.span.line <= span.line <= own.last_line:
                pairs = zip(own.matches, line.items, strict=False)
                return [item for m, item in pairs if _overlap(m.span, span)] or [*line.items]
        return []

    def faults(self, *codes: str, but: Collection[Place] = ()) -> list[tuple[str, Place]]:
        """Each such diagnostic's code with each place that it is about, unless one is in `but`."""
        found = []
        for each in (each for each in self.diagnostics if each.code in codes):
            places = [item.place for item in self.at(each.span)]
            if not any(place in but for place in places):
                found += [(each.code, place) for place in places]
        return found

    def change(self, edit: Callable[[Item], Item]) -> None:
        for line in self._lines:
            line.items = tuple(map(edit, line.items))

    def put(self, item: Item) -> None:
        """In place of what its slot holds."""
        old = self.get(item.keyword, item.slot, item.owner)
        line = None if old and old.words == item.words else self._line_for(*item.place)
        if line and not old:
            line.items += (item,)
        self.change(lambda each: item if each.place == item.place else each)

    def take(self, is_wanted: Callable[[Item], object]) -> list[Item]:
        """Removes these items."""
        for place in [item.place for item in self.items if is_wanted(item)]:
            self._line_for(*place)
        taken = [item for item in self.items if is_wanted(item)]
        for line in self._lines:
            line.items = tuple(item for item in line.items if item not in taken)
        return taken

    def shelve(self, why: str, items: list[Item]) -> None:
        new = {(item.place, item.name) for item in items}
        kept = (each for each in self.shelf.get(why, []) if (each.place, each.name) not in new)
        self.shelf[why] = [*kept, *items]

    def unshelve(self, why: str, like: Item) -> Item | None:
        """The item of that place and name, if the shelf has it."""
        own = self.shelf.get(why, [])
        found = next((i for i in own if (i.place, i.name) == (like.place, like.name)), None)
        self.shelf[why] = [item for item in own if item is not found]
        return found

    def swap(self, is_part: Callable[[Item], object], old: str, new: str) -> bool:
        """Shelves one version of a part of the trial, and brings back another if there is one."""
        self.shelf[old] = self.take(is_part)
        for why in (IDLE, DISPLACED):
            waiting = self.shelf.get(why, [])
            self.shelf[f"{old}, {why}"] = [*filter(is_part, waiting)]
            rest = (item for item in waiting if not is_part(item))
            self.shelf[why] = [*rest, *self.shelf.pop(f"{new}, {why}", [])]
        items = self.shelf.pop(new, [])
        for item in items:
            self.put(item)
        return bool(items)

    @property
    def outcome_name(self) -> str:
        statements = (s for s in self.own_program.statements if s.keyword == "outcome")
        return " ".join(part.text for statement in statements for part in statement.label)

    def name_outcome(self, name: str) -> None:
        line = self._line_for("outcome", "", "kind")
        line.head, line.statement = f"outcome {quoted(name)}" if name else "outcome", None

    def rename(self, keyword: str, old: str, new: str) -> None:
        for line in (each for each in self._lines if (each.keyword, each.owner) == (keyword, old)):
            line.owner, line.head, line.statement = new, head_of(keyword, new), None
            line.items = tuple(replace(item, owner=new) for item in line.items)

    def declare_nouns(self) -> None:
        """A noun that only its place explains would go with the item that has it."""
        for role, usual, own in zip(Nouns._fields, Nouns(), self.nouns, strict=True):
            if own != usual and role not in self.program.nouns and role != "block":
                self.put(made("nouns", f"{usual.many} {quoted(own.many)}"))

    def merge_repeats(self) -> None:
        """When one outcome is left, its lines join those that were shared. Its own items win."""
        for place in dict.fromkeys(item.place for item in self.items):
            line = self._line_for(*place)
            line.items = tuple({item.place: item for item in line.items}.values())

    def _section_for(self, place: Place) -> int:
        """Where an item stands, or else where it belongs."""
        holders = (line for line in self._lines if any(item.place == place for item in line.items))
        is_shared = place[0] in (*SHARED, "vary") or place[2] in SHARED_ITEMS
        return next((line.section for line in holders), 0 if is_shared else self.shown)

    def _line_for(self, keyword: str, owner: str, slot: str) -> Line:
        """The statement's one line, which any lone items join, with its items ready to be parted."""
        section = self._section_for((keyword, owner, slot))
        own = [line for line in self._lines if (line.keyword, line.owner) == (keyword, owner)]
        own = [line for line in own if line.section == section or keyword in SHARED]
        if keyword == "contrast" and not owner:
            own = [line for line in own if not line.items][:1]
        if not any(line.items for line in own):
            return self._new_line(keyword, owner, section)
        home = next((x for x in own if x.statement and not x.statement.is_lone and x.items), None)
        home = home or next(line for line in own if line.items)
        for line in (each for each in own if each is not home):
            home.items, line.items = home.items + line.items, ()
        if start := next((item for item in home.items if item.slot == "control value"), None):
            home.items = tuple(item for item in home.items if item is not start)
            self._keep_control_value(start)
        return home

    def _keep_control_value(self, start: Item) -> None:
        """The 30% of `effect: from 30% to 24%` cannot stand without its `to`."""
        if not self.get("outcome", "mean"):
            level = replace(start, words=("", *start.words[1:])).text
            self.put(replace(made("outcome", f"control {level}"), whose=start.whose))

    def _new_line(self, keyword: str, owner: str, section: int) -> Line:
        """After the others of its kind, or else in the order of the language's statements."""
        line, rank = Line([], keyword, owner, head_of(keyword, owner)), _ORDER.index(keyword)
        line.section = section
        near = [n for n, each in enumerate(self._lines) if each.keyword and each.section == section]
        used = [(_ORDER.index(self._lines[n].keyword), n) for n in near]
        if keyword in LAYOUTS:
            rank = _ORDER.index(LAYOUTS[-1])
        earlier = [n for other, n in used if other <= rank]
        first = used[0][1] if used else len(self._lines) - (self._lines[-1].raw == [""])
        if self.shown and not earlier:
            # An outcome's lines follow its `outcome` line, and those that are shared come before any.
            first = near[0] + 1 if section else 0
        own = [n for n in earlier if self._lines[n].keyword == keyword]
        self._lines.insert((own or earlier)[-1] + 1 if earlier else first, line)
        return line


def as_an_example(item: Item) -> Item:
    for index, value in enumerate(item.values):
        if value != UNKNOWN and not is_text(value) and item.slot != "pattern":
            item = item.with_value(index, value, Whose.EXAMPLE)
    return item


def _overlap(one: Span, other: Span) -> bool:
    first, last = sorted((one, other), key=lambda span: span.column)
    return one.line == other.line and last.column < first.column + first.length


def _from_json(parts: list[object]) -> Item:
    keyword, owner, slot, name, words, values, whose, unit = json.loads(json.dumps(parts))
    return Item(keyword, owner, slot, name, (*words,), (*values,), (*map(Whose, whose),), unit)
