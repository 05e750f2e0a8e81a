"""Who is measured: the sampling, and the clusters' sizes."""

import math
from dataclasses import replace

from trialspec.core.choices import Sampling
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Problem, counted
from trialspec.dsl.checks.design.layout import arms_of_single_people, clause_of_each_sequence
from trialspec.dsl.checks.design.shares import (
    basis_of,
    is_total,
    query_group,
    query_words,
    shared_out,
)
from trialspec.dsl.checks.design.times import share_of, time_in
from trialspec.dsl.checks.design.variation import cv_from_sd
from trialspec.dsl.checks.reader import Reader, entries
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import ALLOCATED, ALLOCATION, UNKNOWN, Layout, Number, People, SizeTable


def _sampling(reader: Reader) -> Sampling:
    return Sampling(reader.choice("sampling", "sampling", Sampling.CROSS_SECTIONAL))


def read_people(reader: Reader, layout: Layout | None) -> People:
    sampling = _sampling(reader)
    if layout and layout.periods > 1 and not reader.item("sampling", "sampling"):
        cause = "A trial with several periods must say whether it follows the same people"
        example = "`sampling: cross-sectional` or `sampling: cohort`"
        edits = (reader.addition("sampling", each) for each in ("cross-sectional", "cohort"))
        reader.missing("sampling", cause, example, layout.span, *edits)
    churn = Number(0.0, reader.place("sampling"), stated=False)
    stated_churn = reader.item("sampling", "churn")
    if sampling == "open cohort":
        churn = reader.optional("sampling", "churn")
        if not stated_churn:
            reader.missing("sampling", "An open cohort must give its churn", "`churn N`")
    elif stated_churn and not reader.damaged("sampling"):
        reader.refuse(stated_churn.span, "only an open cohort has churn", "Write `open cohort`")
    if layout and not layout.clustered:
        return _unclustered(reader, layout, sampling, churn)
    sizes, cv = _sizes(reader, layout)
    people = People(sampling, churn, sizes, cv, reader.place("size"))
    if layout and sizes:
        people = _with_order(reader, layout, people)
        _refuse_parts_of_no_file(reader)
        people = _with_basis(reader, layout, people)
        if (sd := _sd(reader)) and all(isinstance(size, Number) for size in sizes):
            people = replace(people, cv=cv_from_sd(reader, sd, layout, people))
    if layout and sizes and people.followed:
        _refuse_changing_cohort(reader, layout, people)
    return people


def _sd(reader: Reader) -> Match | None:
    match = reader.item("size", "cv")
    return match if match and match.name == "size sd" else None


def _with_order(reader: Reader, layout: Layout, people: People) -> People:
    shared, order = reader.item("size", "size"), reader.item("size", "order")
    tables = [size for size in people.sizes if not isinstance(size, Number)]
    is_one_list = shared and tables and not any("size" in c.items for c in reader.all("arm"))
    is_complete = all(all(row) for table in tables for row in table)
    if order and not is_one_list:
        reader.refuse(order.span, "it is for one list or file with the sizes of all clusters")
    elif order and not is_complete:
        fix = "Give each cluster one size"
        reader.refuse(
            order.span, "a cluster without a size in some period cannot join every sequence", fix
        )
    return replace(
        people,
        can_be_reordered=bool(is_one_list and is_complete),
        in_random_order=order is not None and ALLOCATED not in reader.revisions,
        allocation=int(reader.revisions.get(ALLOCATION, 0)),
    )


def _refuse_parts_of_no_file(reader: Reader) -> None:
    match = reader.item("size", "size")
    for slot in ("sheet", "column", "count by"):
        if (part := reader.item("size", slot)) and not (match and match.name == "from"):
            reader.refuse(part.span, "the sizes do not come from a file")


def _with_basis(reader: Reader, layout: Layout, people: People) -> People:
    """From the sizes as they are written to those of one cell."""
    shared = reader.item("size", "size")
    own = [c.items.get("size") if c else None for c in clause_of_each_sequence(reader, layout)]
    first, *others = filter(None, (shared, *own))
    before = len(reader.diagnostics)
    basis, *bases = (basis_of(reader, each, layout, people.sampling) for each in (first, *others))
    if len(reader.diagnostics) > before:
        return people
    query_group(reader, first, layout)
    query_words(reader, first, layout)
    for match, other in zip(others, bases, strict=True):
        if other != basis:
            fix = "Give every arm a size of its own, all in the same way"
            reader.conflict(
                match.span, f"`{match.span.text}`", f"`{first.span.text}`", first.span, fix
            )
            return people
    if basis is None:
        return people
    written = [size for size in people.sizes if isinstance(size, Number)]
    return replace(people, sizes=shared_out(written, basis, layout), basis=basis)


def _unclustered(reader: Reader, layout: Layout, sampling: Sampling, churn: Number) -> People:
    own = (clause.items.get("size") for clause in reader.all("arm"))
    for given in filter(None, (reader.one("size"), *own)):
        fix = "Remove it, or count `clusters` in the layout"
        reader.refuse(given.span, "this trial randomizes people, not clusters", fix)
    one, no_cv = (Number(value, layout.span, stated=False) for value in (1.0, 0.0))
    return People(sampling, churn, (one,) * len(layout.sequences), no_cv, layout.span)


def _sizes(reader: Reader, layout: Layout | None) -> tuple[tuple[Number | SizeTable, ...], Number]:
    shared, stated_cv = reader.item("size", "size"), reader.item("size", "cv")
    clauses = clause_of_each_sequence(reader, layout) if layout else []
    own = [clause.items.get("size") if clause else None for clause in clauses]
    listed = [match for match in (shared, *own) if match and _is_listed(match)]
    if listed and stated_cv:
        reader.refuse(stated_cv.span, "the sizes are listed, so their variation is known")
    other = listed[0] if listed else _sd(reader)
    cv = Number(0.0, other.span, stated=False) if other else reader.optional("size", "cv")
    sizes: dict[int, Number | SizeTable] = {}

    def assign(match: Match, indices: list[int], *keys: str) -> None:
        if not _is_listed(match):
            quantity = _quantity(match, layout, has_cv=bool(stated_cv))
            sizes.update(dict.fromkeys(indices, reader.number(match.values[0], quantity, *keys)))
            return
        try:
            sizes.update(_listed(reader, match, layout, indices))
        except SpecError as error:
            reader.diagnostics += error.diagnostics

    sharing = [index for index, match in enumerate(own) if match is None]
    single = arms_of_single_people(reader)
    if shared:
        names = [clause.name for index in sharing if (clause := clauses[index])]
        # The line is an arm's own, if all the other arms have theirs.
        named = [f"size {names[0]}"] if len(names) == 1 else []
        assign(shared, sharing, *named, *([] if single & {*names} else ["size"]))
        if layout and not sharing:
            reader.refuse(shared.span, "every arm has a size of its own")
    elif layout and sharing:
        cause = "A clustered trial must say how many people a cluster measures in each period"
        reader.missing("size", cause, "a line such as `size: N`", layout.span)
    for index, (clause, match) in enumerate(zip(clauses, own, strict=True)):
        if clause and match:
            common = [] if clause.name in single else ["size"]
            assign(match, [index], f"size {clause.name}", *common)
    complete = len(sizes) == len(own)
    return tuple(sizes[index] for index in range(len(own))) if complete else (), cv


def _quantity(match: Match, layout: Layout | None, *, has_cv: bool) -> str:
    """Whose domain a single size has."""
    atom = match.values[0]
    if time_in(match) and (layout is None or share_of(time_in(match), layout.length) != 1):
        return "recruitment"
    if has_cv or (isinstance(atom, syntax.Numeral) and atom.value % 1):
        return "mean size"
    return "in total" if is_total(match) else "size"


def _is_listed(match: Match) -> bool:
    return isinstance(match.values[0], syntax.List | syntax.Text)


def _listed(
    reader: Reader, match: Match, layout: Layout | None, indices: list[int]
) -> dict[int, SizeTable]:
    """Share out a list or a file of sizes among the sequences that it is for."""
    # Loaded only here, so that a trial without tables starts sooner.
    from trialspec.dsl.checks.design.size_tables import table_of_sizes
    from trialspec.dsl.tables.pairing import rows_for
    from trialspec.dsl.tables.sizes import question_totals, sizes_of

    source = match.values[0]
    clusters = sum(layout.total(layout.sequences[i]) for i in indices) if layout else 0
    table = (
        table_of_sizes(reader, source, clusters, layout.periods if layout else 0)
        if isinstance(source, syntax.Text)
        else None
    )
    values = [] if table else [reader.number(atom, "size").value for atom in entries(source)]
    if layout is None:
        return {}
    sequences = [layout.sequences[index] for index in indices]
    blocks = layout.blocks and layout.blocks.count
    if any(UNKNOWN in count.keys for count in (blocks, *(s.units for s in sequences)) if count):
        reader.refuse(source.span, "the number of clusters is unknown", "Give one size, with `cv`")
        return {}
    totals = [layout.total(sequence) for sequence in sequences]
    if not sequences or any(map(math.isnan, (*values, *totals))):
        return {}
    sharing = replace(layout, sequences=tuple(sequences))
    if table is None and len(values) != sum(totals):
        raise SpecError(
            Problem.LENGTH.at(
                source.span,
                what="This list",
                given=counted(len(values), "size"),
                needed=counted(sum(totals), "cluster"),
                each="one for each cluster, in the layout's order",
            )
        )
    places = dict(zip(indices, sharing.cluster_numbers(), strict=True))
    if table is None:
        return {i: tuple((int(values[n]),) for n in own) for i, own in places.items()}
    rows = rows_for(table, sharing, reader.design, is_allocated=not reader.item("size", "order"))
    if _sampling(reader) is Sampling.CROSS_SECTIONAL:
        question_totals(table, layout.periods)
    seen = {i: [cell is not None for cell in layout.sequences[i].cells] for i in indices}
    sizes = {i: tuple(sizes_of(table, rows[n], seen[i]) for n in own) for i, own in places.items()}
    reader.record(table)
    return sizes


def _refuse_changing_cohort(reader: Reader, layout: Layout, people: People) -> None:
    for index, table in enumerate(people.sizes):
        for member, row in enumerate(() if isinstance(table, Number) else table):
            seen = [size for size in row if size]
            is_closed = people.sampling is Sampling.COHORT
            if seen != sorted(seen, reverse=True) if is_closed else len(set(seen)) > 1:
                cluster = layout.cluster_numbers()[index][member] + 1
                changes, cohort = (
                    ("rises", "a closed cohort") if is_closed else ("changes", "an open cohort")
                )
                reader.report(
                    Problem.CHANGING_COHORT,
                    people.span,
                    cluster=cluster,
                    changes=changes,
                    cohort=cohort,
                )
                return
