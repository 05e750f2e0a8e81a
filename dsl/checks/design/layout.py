"""Arms, steps and sequences, each lowered to sequences of conditions over periods."""

import math
import operator
import re
from dataclasses import replace
from itertools import accumulate

from trialspec.core import limits
from trialspec.core.choices import LayoutKind
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Caution, Problem
from trialspec.core.source import Span
from trialspec.dsl.checks.clauses import Clause
from trialspec.dsl.checks.design.levels import with_levels
from trialspec.dsl.checks.design.periods import check_total, read_timing
from trialspec.dsl.checks.design.times import read_length
from trialspec.dsl.checks.reader import Reader, entries, is_gap
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import CONTROL, Cell, Layout, Number, Sequence

CONTROL_NAME, INTERVENTION_NAME = "control", "intervention"
_NAMES_A_CONTROL = re.compile(
    r"(?i)\b(control|placebo|sham|usual|comparator|^comparison|standard[ _-]?(of[ _-]?)?care|tau|soc)(\b|_)"
)


def read_layout(reader: Reader) -> Layout | None:
    """The layout, or None if an error leaves its shape unknown."""
    builders = {"arm": _arms, "steps": _steps, "sequence": _sequences, "sequences": _from_file}
    clauses = sorted(filter(None, map(reader.one, builders)), key=lambda clause: clause.span.line)
    if not clauses:
        example = "two `arm` lines, `steps: N x N clusters`, or `sequence` lines"
        reader.missing("arm", "The trial has no layout", example)
        return None
    first = clauses[0]
    for other in clauses[1:]:
        fix = "Describe the layout in one way"
        reader.conflict(other.head, f"`{other.keyword}`", f"`{first.keyword}`", first.span, fix)
    if not reader.within_limit(
        first.span, "Sequences", len(reader.all(first.keyword)), limits.SEQUENCES
    ):
        return None
    length = read_length(reader)
    timing = read_timing(reader, first.keyword, length)
    layout = builders[first.keyword](reader, timing)
    if (
        layout is None
        or timing is None
        or len(clauses) > 1
        or reader.damaged("arm")
        or reader.damaged("periods")
    ):
        return None
    if not _is_sound(reader, layout):
        return None
    if layout := with_levels(reader, replace(layout, length=length)):
        check_total(reader, layout)
    return layout


def _units(reader: Reader, clauses: list[Clause]) -> tuple[bool, list[Number]] | None:
    """Whether the trial is clustered, and the number of units in each arm or sequence."""
    counts = []
    first, apart = clauses[0].items.get("units"), _counted_apart(reader, clauses)
    for clause in clauses:
        match = clause.items.get("units")
        if match is None:
            cause = f"`{clause.name}` does not say how many are randomized to it"
            reader.missing("arm", cause, "an item such as `N clusters` or `N people`", clause.span)
        elif first and match.name != first.name:
            reader.report(
                Problem.MIXED_UNITS,
                match.span,
                unit=match.name,
                other=first.name,
                place=first.span.place,
                people=(match if match.name == "people" else first).values[-1].span.text,
            )
        else:
            common = [] if clause.name in apart else [match.name]
            counts.append(_count(reader, match, f"{match.name} {clause.name}", *common))
    if first is None or len(counts) < len(clauses):
        return None
    return first.name == "clusters", counts


def arms_of_single_people(reader: Reader) -> set[str]:
    """Those of size 1, beside arms of groups. They are not to change with the others' numbers."""
    clauses, shared = reader.all("arm") or reader.all("sequence"), reader.item("size", "size")
    sizes = {clause.name: clause.items.get("size", shared) for clause in clauses}
    single = {
        name
        for name, size in sizes.items()
        if size and isinstance(size.values[0], syntax.Numeral) and size.values[0].value == 1
    }
    return single if len(single) < len(sizes) else set()


def _counted_apart(reader: Reader, clauses: list[Clause]) -> set[str]:
    """The arms that `vary clusters` leaves alone. If the others have a `?`, it is for these."""
    stated = {
        clause.name
        for clause in clauses
        if (units := clause.items.get("units")) and isinstance(units.values[-1], syntax.Numeral)
    }
    single = stated & arms_of_single_people(reader)
    return single if single < stated else set()


def _count(reader: Reader, match: Match, *keys: str) -> Number:
    """`6 clusters`, or `2 x 6 clusters`, in which it is the 6 that varies or is unknown."""
    count = reader.number(match.values[-1], match.name, *keys)
    if len(match.values) == 1:
        return count
    times = reader.number(match.values[0], "multiple")
    return Number.derived(operator.mul, match.span, times, count, keys=count.keys)


def _sequence(name: str, count: Number, cells: tuple[Cell | None, ...], clause: Clause) -> Sequence:
    per = clause.items["units"].form.per
    return Sequence(name, count, cells, clause.span, (), "block" in per, "batch" in per)


def _arms(reader: Reader, timing: dict[str, int] | None) -> Layout | None:
    clauses = reader.all("arm")
    units = _units(reader, clauses)
    if units is None or timing is None:
        return None
    clustered, counts = units
    sequences = tuple(
        _sequence(
            clause.name,
            count,
            (CONTROL,) * timing["baseline"]
            + (Cell(index, 1.0) if index else CONTROL,) * timing["follow-up"],
            clause,
        )
        for index, (clause, count) in enumerate(zip(clauses, counts, strict=True))
    )
    names = tuple(clause.name for clause in clauses)
    # Papers often list the intervention first.
    controls = [clause for clause in clauses if _NAMES_A_CONTROL.search(clause.name)]
    if controls and controls[0] is not clauses[0]:
        reader.report(
            Caution.CONTROL_NOT_FIRST, controls[0].span, name=controls[0].name, first=names[0]
        )
    return Layout(LayoutKind.ARMS, clustered, names, sequences, clauses[0].span, timing)


def _steps(reader: Reader, timing: dict[str, int] | None) -> Layout | None:
    match = reader.item("steps", "units")
    if match is None:
        return None
    unit, span = match.name, reader.place("steps")
    counts = [reader.number(atom, unit, unit) for atom in entries(match.values[-1])]
    if len(match.values) == 2:
        steps = reader.number(match.values[0], "steps", "steps").value
        if isinstance(match.values[0], syntax.Unknown) and math.isnan(steps):
            # The rest is checked against the shortest wedge, until the steps are solved for.
            steps = 2
        counts *= 0 if math.isnan(steps) else int(steps)
    if timing is None or not counts:
        return None
    baseline, per_step, transition, extra = timing.values()
    periods = baseline + len(counts) * per_step + transition + extra
    if not reader.within_limit(span, "Periods", periods, limits.PERIODS):
        return None
    sequences = []
    for step, count in enumerate(counts):
        before = (CONTROL,) * (baseline + step * per_step) + (None,) * transition
        cells = before + (Cell(1, 1.0),) * (periods - len(before))
        sequences.append(_sequence(f"step {step + 1}", count, cells, reader.all("steps")[0]))
    conditions = CONTROL_NAME, INTERVENTION_NAME
    return Layout(LayoutKind.STEPS, unit == "clusters", conditions, tuple(sequences), span, timing)


class _Conditions:
    """Numbers the conditions in the order in which they appear."""

    def __init__(self) -> None:
        self.names = {CONTROL_NAME: 0}

    def cell(self, value: str | float) -> Cell:
        name, dose = (value, 1.0) if isinstance(value, str) else (INTERVENTION_NAME, value)
        if name == CONTROL_NAME or dose == 0:
            return CONTROL
        return Cell(self.names.setdefault(name, len(self.names)), dose)


def _sequences(reader: Reader, _: dict[str, int] | None) -> Layout | None:
    clauses = reader.all("sequence")
    conditions = _Conditions()

    def cell(atom: syntax.Atom) -> Cell | None:
        if is_gap(atom):
            return None
        if isinstance(atom, syntax.Word | syntax.Text):
            return conditions.cell(atom.text)
        return conditions.cell(reader.number(atom, "pattern").value)

    patterns: list[tuple[Cell | None, ...]] = []
    for clause in clauses:
        match = clause.items.get("pattern")
        if match is None:
            cause = f"`{clause.name}` has no pattern"
            reader.missing("sequence", cause, "an item such as `pattern [0, 1]`", clause.span)
            continue
        cells = tuple(map(cell, entries(match.values[0])))
        each = "every sequence the same periods, with `.` where it is not observed"
        periods = len(patterns[0] if patterns else cells)
        if not reader.wrong_length(match.span, "This pattern", len(cells), periods, each):
            patterns.append(cells)
    units = _units(reader, clauses)
    if units is None or len(patterns) < len(clauses):
        return None
    sequences = tuple(
        _sequence(clause.name, count, cells, clause)
        for clause, count, cells in zip(clauses, units[1], patterns, strict=True)
    )
    return Layout(
        LayoutKind.SEQUENCES, units[0], tuple(conditions.names), sequences, clauses[0].span
    )


def _from_file(reader: Reader, _: dict[str, int] | None) -> Layout | None:
    # Loaded only here, so that a trial without tables starts sooner.
    from trialspec.dsl.tables.designs import design_of
    from trialspec.dsl.tables.reading import read_table

    match, units = reader.item("sequences", "from"), reader.item("sequences", "units")
    if match is None or not isinstance(path := match.values[0], syntax.Text):
        reader.missing("sequences", "The file of the design is not given", '`from "design.csv"`')
        return None
    named = (clause.name for clause in reader.all("effect") if clause.name)
    try:
        names = frozenset((CONTROL_NAME, INTERVENTION_NAME, *named))
        sheet, column = reader.text("sequences", "sheet"), reader.text("sequences", "column")
        design = design_of(read_table(path, names, sheet, column), units.span.text if units else "")
    except SpecError as error:
        reader.diagnostics += error.diagnostics
        return None
    reader.design = design
    reader.record(design.table)
    conditions = _Conditions()
    known = {
        text: None if it is None else conditions.cell(it) for text, it in design.values.items()
    }
    patterns = [tuple(map(known.__getitem__, row)) for row in design.table.rows]
    if units is None:
        sequences = _alike_rows(patterns, design.counts, path.span)
    else:
        count, clause = _count(reader, units, units.name), reader.all("sequences")[0]
        sequences = tuple(
            _sequence(f"sequence {n}", count, cells, clause) for n, cells in enumerate(patterns, 1)
        )
    clustered = units is None or units.name == "clusters"
    return Layout(LayoutKind.SEQUENCES, clustered, tuple(conditions.names), sequences, path.span)


def _alike_rows(
    patterns: list[tuple[Cell | None, ...]], counts: list[int], span: Span
) -> tuple[Sequence, ...]:
    """A sequence for each pattern, with its clusters' places in the table."""
    members: dict[tuple[Cell | None, ...], list[int]] = {}
    for cells, count, end in zip(patterns, counts, accumulate(counts), strict=True):
        members.setdefault(cells, []).extend(range(end - count, end))
    return tuple(
        Sequence(f"sequence {n}", Number(len(rows), span), cells, span, tuple(rows), per_batch=True)
        for n, (cells, rows) in enumerate(members.items(), 1)
    )


def _is_sound(reader: Reader, layout: Layout) -> bool:
    before = len(reader.diagnostics)
    span = layout.span
    total = sum(s.units.value for s in layout.sequences if not math.isnan(s.units.value))
    if layout.clustered:
        reader.within_limit(span, "Clusters", total, limits.CLUSTERS)
    reader.within_limit(span, "Periods", layout.periods, limits.PERIODS)
    reader.within_limit(span, "Sequences", len(layout.sequences), limits.SEQUENCES)
    reader.within_limit(span, "Conditions", len(layout.conditions), limits.CONDITIONS)
    for sequence in layout.sequences:
        if not any(sequence.cells):
            reader.report(Problem.NEVER_OBSERVED, sequence.span, what=f"`{sequence.name}`")
    if len(layout.conditions) < 2:
        cause, fix = (
            ("The trial has one arm", "Add a second `arm`")
            if layout.kind == "arms"
            else ("Every period is under control", "Put a 1 where the intervention is given")
        )
        reader.report(Problem.ONE_CONDITION, span, cause=cause, fix=fix)
    return len(reader.diagnostics) == before


def with_control_named(layout: Layout, effects: set[str]) -> Layout:
    """In patterns written wholly with names, the one condition without an effect is the control."""
    has_control = any(CONTROL in sequence.cells for sequence in layout.sequences)
    without = [n for n, name in enumerate(layout.conditions) if n and name not in effects]
    if has_control or len(without) != 1 or layout.conditions[without[0]] == INTERVENTION_NAME:
        return layout
    order = [without[0], *(n for n in range(1, len(layout.conditions)) if n != without[0])]
    if len(order) < 2:
        return layout

    def renumbered(cell: Cell | None) -> Cell | None:
        if cell is None:
            return None
        return Cell(n, cell.dose) if (n := order.index(cell.condition)) else CONTROL

    return replace(
        layout,
        conditions=tuple(layout.conditions[n] for n in order),
        sequences=tuple(
            replace(s, cells=tuple(map(renumbered, s.cells))) for s in layout.sequences
        ),
    )


def clause_of_each_sequence(reader: Reader, layout: Layout) -> list[Clause | None]:
    """The `arm` or `sequence` line behind each sequence; steps and files have none."""
    clauses = reader.all("arm") or reader.all("sequence")
    return [*clauses] if clauses else [None] * len(layout.sequences)
