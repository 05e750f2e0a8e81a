"""A layout as a grid of cells, each of which can be clicked."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from trialspec.core import limits
from trialspec.dsl.checks.reader import entries
from trialspec.dsl.parsing.tokens import quoted
from trialspec.dsl.trial import UNKNOWN, Cell, Layout
from trialspec.web.form import questions
from trialspec.web.form.controls import Control, UnreadableError
from trialspec.web.form.draft import DISPLACED, LAYOUTS, Draft
from trialspec.web.form.items import Item, Place, Whose, made, statement_with

Rows = list[list[str]]
CONTROL, TREATED, GAP = "0", "1", "."
_MEANINGS = {CONTROL: "control", TREATED: "intervention", GAP: "not observed", "NA": "not observed"}
# A larger grid could not be read, or clicked.
_MOST_CELLS = 1500


def is_of_the_layout(item: Item) -> bool:
    is_a_stage = item.keyword == "periods" and item.slot != "period length"
    return is_a_stage or item.keyword in LAYOUTS


def _entries(listed: str) -> list[str]:
    atom = statement_with("trend", listed).matches[0].values[0]
    return [entry.span.text for entry in entries(atom)]


def _symbol(layout: Layout, cell: Cell | None) -> str:
    if cell is None or not cell.condition:
        return CONTROL if cell else GAP
    return quoted(layout.conditions[cell.condition]) if layout.conditions[2:] else f"{cell.dose:g}"


def rows_of(draft: Draft) -> Rows:
    """Patterns are taken as written, as they are no sound layout at every click."""
    if patterns := draft.all("sequence", "pattern"):
        return [_entries(item.values[0]) for item in patterns]
    if (layout := draft.layout) is None:
        return []
    return [[_symbol(layout, cell) for cell in each.cells] for each in layout.sequences]


def counts_of(draft: Draft) -> list[Item]:
    """One for each row."""
    counts = [item for item in draft.items if item.slot == "units"]
    if (steps := draft.get("steps", "units")) is None:
        return counts
    one = questions.with_multiple(steps, "")
    values = _entries(one.values[0]) if not steps.values[1:] else one.values * len(rows_of(draft))
    return [replace(one, values=(value,)) for value in values]


def write(draft: Draft, names: list[str], rows: Rows, counts: list[Item]) -> None:
    """In place of the trial's sequences. Each keeps its count, and a new one copies the last."""
    old = draft.take(lambda item: item.keyword == "sequence" and item.owner not in names)
    draft.shelve(DISPLACED, [item for item in old if item.slot != "pattern"])
    is_alike = len({item.text for item in counts}) == 1
    for place, (name, row) in enumerate(zip(names, rows, strict=True)):
        count = replace(counts[min(place, len(counts) - 1)], keyword="sequence", owner=name)
        if place >= len(counts) and not is_alike:
            count = draft.unshelve(DISPLACED, count) or count.marked(Whose.EXAMPLE)
        draft.put(count)
        pattern = made("sequence", "pattern [0]", owner=name)
        draft.put(pattern.with_value(0, f"[{', '.join(row)}]"))


def numbered(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def _next_symbol(rows: Rows, symbol: str) -> str:
    every = [cell for row in rows for cell in row]
    names = [cell for cell in dict.fromkeys(every) if cell[0] not in "0123456789." and cell != "NA"]
    cycle = [
        *([CONTROL] if CONTROL in every or not names[1:] else []),
        *([TREATED] if TREATED in every or not names else []),
        *names,
        GAP,
    ]
    return cycle[(cycle.index(symbol) + 1) % len(cycle)] if symbol in cycle else GAP


def _changed(rows: Rows, action: str) -> Rows:
    match action.split():
        case ["add", "sequence"] if len(rows) < limits.SEQUENCES:
            return [*rows, rows[-1]]
        case ["remove", "sequence"] if rows[1:]:
            return rows[:-1]
        case ["add", "period"] if len(rows[0]) < limits.PERIODS:
            return [[*row, row[-1]] for row in rows]
        case ["remove", "period"] if all(row[1:] for row in rows):
            return [row[:-1] for row in rows]
    for place, row in enumerate(rows):
        for period, symbol in enumerate(row):
            if action == f"{place} {period}":
                row = [*row[:period], _next_symbol(rows, symbol), *row[period + 1 :]]
                return [*rows[:place], row, *rows[place + 1 :]]
    raise UnreadableError("The layout cannot be changed in that way.")


def controls(draft: Draft, design: str) -> Iterator[Control]:
    def act(action: str) -> Collection[Place]:
        rows, counts = _changed(rows_of(draft), action), counts_of(draft)
        names = [item.owner for item in counts][: len(rows)] if design == "grid" else []
        if design != "grid":
            draft.declare_nouns()
            draft.shelf[shelf_of(design)] = draft.take(is_of_the_layout)
        free = [name for name in numbered(2 * len(rows)) if name not in names]
        write(draft, [*names, *free][: len(rows)], rows, counts)
        return ()

    if _is_editable(draft):
        yield Control(
            "grid", "design", "cell", "Layout", "", questions.keeping_the_question(draft, act)
        )


def shelf_of(design: str) -> str:
    """A baseline is only a period of the same arms."""
    return "parallel" if design == "baseline" else design


def _is_editable(draft: Draft) -> bool:
    rows = rows_of(draft)
    return bool(rows) and not draft.all("sequences") and len(counts_of(draft)) == len(rows)


def grid(draft: Draft, design: str) -> dict[str, Any] | None:
    """What the page draws. Arms that are measured once need no picture."""
    rows, steps = rows_of(draft), draft.get("steps", "units")
    is_plain = all(len(row) == 1 for row in rows) and design != "grid"
    if is_plain or sum(map(len, rows)) > _MOST_CELLS or (steps and steps.values[:-1] == (UNKNOWN,)):
        return None
    names = [item.owner for item in draft.all("sequence", "pattern")]
    names = names or [each.name for each in (draft.layout.sequences if draft.layout else ())]
    others = [c for c in dict.fromkeys(c for row in rows for c in row) if c not in _MEANINGS]

    def cell(symbol: str) -> dict[str, str]:
        name = symbol.strip('"')
        if symbol in _MEANINGS:
            return {"says": _MEANINGS[symbol], "shows": name, "look": _MEANINGS[symbol].split()[0]}
        if symbol[0] in "0123456789.":
            return {"says": f"{symbol} of the effect", "shows": symbol, "look": "partial"}
        place = others.index(symbol)
        return {"says": name, "shows": chr(ord("A") + place % 26), "look": f"other-{place % 3}"}

    shown = [
        {"name": name, "cells": [*map(cell, row)]} for name, row in zip(names, rows, strict=True)
    ]
    return {"rows": shown, "is_editable": _is_editable(draft)}
