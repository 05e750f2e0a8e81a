"""Which row of a table of sizes belongs to which cluster of the layout."""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Sequence
from dataclasses import replace

from trialspec.core.choices import LayoutKind
from trialspec.core.messages import listing
from trialspec.dsl.tables import headings
from trialspec.dsl.tables.account import Account, quote
from trialspec.dsl.tables.designs import Design
from trialspec.dsl.tables.frames import Column
from trialspec.dsl.tables.periods import order_of
from trialspec.dsl.tables.reading import BETWEEN_PERIODS, Table
from trialspec.dsl.tables.roles import Role
from trialspec.dsl.tables.sheets.cells import CONTROL, INTERVENTION, folded, meaning_of
from trialspec.dsl.tables.sizes import check_shape
from trialspec.dsl.trial import Layout

# These say which arm only under a heading such as `treatment`.
_ANSWERS = {"yes", "no", "y", "n", "true", "false", "on", "off", "active", "0", "1"}


def rows_for(
    table: Table, layout: Layout, design: Design | None, *, is_allocated: bool
) -> list[int]:
    """The table's row for each cluster, in the layout's order."""
    rows = _by_sequence(table, layout, design, is_allocated=is_allocated)
    if not (layout.blocks or layout.batches):
        return rows
    places = layout.cluster_places()
    if not is_allocated:
        # Clusters that are yet to be randomized have no sequence.
        places = [place._replace(sequence=0) for place in places]
    columns = table.columns(Role.NAMES, Role.GROUPS, Role.NOTES)
    batches = [c for c in columns if headings.stem(c.title).startswith("batch")]
    if layout.batches:
        rows = _by_level(table, batches, rows, [(p.sequence, p.batch) for p in places], "batch")
    if layout.blocks:
        noun = layout.nouns.block.one
        blocks = [c for c in columns if c not in batches and _names_block(c, noun)]
        rows = _by_level(table, blocks, rows, places, noun)
    return rows


def _names_block(column: Column, noun: str) -> bool:
    """A trial's word for a block, such as `site`, could also head its clusters' names."""
    is_own = headings.stem(column.title) == noun.lower() and not column.is_unique
    return is_own or headings.names_stratum(column.title)


def _by_level(
    table: Table,
    columns: list[Column],
    rows: list[int],
    places: Sequence[tuple[int, ...]],
    noun: str,
) -> list[int]:
    """A column's labels decide the last part of each row's place, and the rest of it is kept."""
    account = table.account
    for column in columns:
        texts = _filled_down(column).texts
        keys = _keys(texts)
        labels = list(dict.fromkeys(keys))
        if noun != "batch":
            # Sorted, so that each arm's own table numbers its blocks alike.
            labels.sort(key=lambda text: (len(text), text))
        elif order := order_of([texts[keys.index(label)] for label in labels]):
            labels = [labels[n] for n in order.positions]
        number = {label: n for n, label in enumerate(labels)}
        given = [(*place[:-1], number[keys[n]]) for place, n in zip(places, rows, strict=True)]
        if found := _paired(places, given):
            account.choices.append(f"{quote(column.title)} gives each cluster's {noun}")
            used = f"({quote(column.title)})"
            account.left_out[:] = [each for each in account.left_out if not each.endswith(used)]
            return [rows[n] for n in found]
    for column in columns[:1]:
        cause = f"whose column does not fit the layout, so the rows' order decides each {noun}"
        fix = (
            f"Give each {noun} an equal share of every arm or sequence, and name those in a column"
        )
        account.doubt(column.heading, cause, fix)
    return rows


def _by_sequence(
    table: Table, layout: Layout, design: Design | None, *, is_allocated: bool
) -> list[int]:
    labels = design.table.columns(Role.NAMES, Role.GROUPS) if design else []
    is_one_a_row = design is not None and len(design.counts) * len(layout.starts) == layout.units
    named = design.table.columns(Role.NAMES) if design and is_one_a_row else []
    rows = _by_name(table, [column for column in named if column.is_unique])
    check_shape(table, layout.units, layout.periods)
    if not is_allocated:
        return rows or list(range(layout.units))
    indices = [0] * layout.units
    for index, places in enumerate(layout.cluster_numbers()):
        for place in places:
            indices[place] = index
    names = [layout.sequences[index].name for index in indices]
    spellings = [] if design and layout.sequences[0].rows else [names]
    if design:
        # Each cluster's row of the design, batch after batch.
        counted = [n for n, count in enumerate(design.counts) for _ in range(count)]
        own = counted * len(layout.starts) if layout.sequences[0].rows else indices
        spellings = [[column.texts[n] for n in own] for column in labels] + spellings
    elif layout.kind is LayoutKind.ARMS and len(layout.sequences) == 2:
        spellings.append([(CONTROL, INTERVENTION)[index] for index in indices])
    if (found := _conditions(table)) is None:
        return rows or _by_group(table, spellings, names)
    column, given = found
    patterns = [
        "".join("." if cell is None else str(min(cell.condition, 1)) for cell in sequence.cells)
        for sequence in layout.sequences
    ]
    wanted = [patterns[index] for index in indices]
    can_tell = len({*patterns}) == len(patterns) and not table.columns(Role.GROUPS)
    if not rows and can_tell and (rows := _paired(wanted, given)):
        table.account.choices.append(f"its rows are shared out by {quote(column.title)}")
    rows = rows or _by_group(table, spellings, names)
    wrong = [n for own, n in zip(wanted, rows, strict=True) if _contradicts(own, given[n])]
    for n in wrong[:1]:
        cause = f"whose conditions for the cluster of row {column.lines[n]} are not the layout's"
        table.account.doubt(column.heading, cause, "Correct one of them, or remove the column")
    return rows


def _contradicts(one: str, other: str) -> bool:
    return len(one) == len(other) and {"0", "1"} in map(set, zip(one, other, strict=True))


def _conditions(table: Table) -> tuple[Column, list[str]] | None:
    """A long table's column of conditions, if it has one, and each cluster's, as in `0.11`."""
    symbols: dict[str | None, str] = {CONTROL: "0", "0": "0", INTERVENTION: "1", "1": "1"}
    for column in table.columns(Role.NOTES):
        series = [text.lower().split(BETWEEN_PERIODS) for text in column.texts]
        is_headed = headings.names_treatment(column.title) or headings.names_group(column.title)
        known = {
            text: symbols.get(meaning_of(text) or text, ".")
            for text in set().union(*series)
            if is_headed or (len(text) > 1 and text not in _ANSWERS)
        }
        if series[0][1:] and {"0", "1"} <= {*known.values()}:
            return column, ["".join(known.get(text, ".") for text in row) for row in series]
    return None


def _keys(texts: Sequence[str]) -> list[str]:
    """Labels without what people vary: case, accents, punctuation, and `Site 01` for `1`."""

    def key(text: str) -> str:
        first, _, rest = re.sub(r"(?<=[^\W\d])(?=[0-9])|_", " ", text, count=1).partition(" ")
        is_prefixed = headings.names_unit(first) or headings.names_group(first)
        text = re.sub(r"^([0-9]+)\.0+$", r"\1", rest if rest and is_prefixed else text)
        return folded(text)

    keys = {text: key(text) for text in set(texts)}
    # `Ward A` and `Unit A` stay apart.
    if len({*keys.values()}) < len({text.casefold() for text in keys}):
        return [text.casefold() for text in texts]
    return [keys[text] for text in texts]


def _paired(wanted: Sequence[Hashable], given: Sequence[Hashable]) -> list[int] | None:
    """For each that is wanted, the next row with that label. None unless they all pair off."""
    if Counter(wanted) != Counter(given):
        return None
    rows: dict[Hashable, deque[int]] = defaultdict(deque)
    for n, label in enumerate(given):
        rows[label].append(n)
    return [rows[label].popleft() for label in wanted]


def _by_name(table: Table, names: list[Column]) -> list[int] | None:
    """None where either table has no names, or where they have none in common."""
    # A program's row numbers do not say which cluster is which.
    own = [
        column
        for column in table.columns(Role.NAMES)
        if not all(map(str.isdecimal, column.texts))
        or (column.title and not headings.is_serial(column.title))
    ]
    pairs = [
        (theirs, _keys(theirs.texts), ours, _keys(ours.texts)) for theirs in names for ours in own
    ]
    if not pairs:
        return None

    def merit(pair: tuple[Column, list[str], Column, list[str]]) -> tuple[bool, int]:
        shared = len({*pair[1]} & {*pair[3]})
        return 2 * shared > len(pair[1]) and not all(map(str.isdecimal, pair[2].texts)), shared

    theirs, wanted, ours, given = max(pairs, key=merit)
    account, known, present = table.account, {*wanted}, {*given}
    if (rows := _paired(wanted, given)) is not None:
        account.choices.append("its rows are matched to the design's by name")
        for other, _, named, _ in pairs:
            if other is not theirs and named is not ours:
                _question_conflict(other, named.only(rows), ours, account)
        return rows
    seen: Counter[str] = Counter()
    odd = next(
        (n for n, key in enumerate(given) if seen.update([key]) or seen[key] > (key in known)), None
    )
    absent = [
        quote(text) for text, key in zip(theirs.texts, wanted, strict=True) if key not in present
    ]
    fix = "Give each cluster the same name in both tables"
    if odd is None:
        raise account.error(f"has no row for the design's {listing(absent[:5])}", fix)
    cause = "which is there twice" if given[odd] in known else "which the design does not have"
    cause += f" (it has {absent[0]})" if absent and given[odd] not in known else ""
    in_place = all(
        a == b or (a not in present and b not in known) for a, b in zip(wanted, given, strict=False)
    )
    if not in_place or (known & present and len(given) % len(wanted)):
        raise account.refuse(ours.cell(odd), cause, fix)
    account.doubt(ours.cell(odd), f"{cause}, so the rows are matched by their order", fix)
    return None


def _question_conflict(theirs: Column, ours: Column, by: Column, account: Account) -> None:
    """Identifiers can match by chance, while the names beside them are of other clusters."""
    rows = defaultdict(set)
    for n, text in enumerate(theirs.texts):
        for word in headings.words(text):
            rows[word].add(n)
    for n, text in enumerate(ours.texts):
        like = {m for word in headings.words(text) if len(rows[word]) == 1 for m in rows[word]}
        if like and n not in like:
            cause = (
                f"but {quote(by.top.text)} matches its row to the design's {quote(theirs.texts[n])}"
            )
            account.doubt(ours.cell(n), cause, "Give each cluster the same labels in both tables")
            return


def _filled_down(column: Column) -> Column:
    """A label that is written once holds for the rows under it."""
    texts: list[str] = []
    for text in column.texts:
        texts.append(text or (texts[-1] if texts else ""))
    return replace(column, texts=texts)


def _by_group(table: Table, spellings: list[list[str]], sequences: list[str]) -> list[int]:
    """By a column that gives each cluster's arm or sequence, or else in the table's order."""
    account, in_order = table.account, list(range(len(table.rows)))
    groups = [_filled_down(column) for column in table.columns(Role.GROUPS)]
    others = table.columns(Role.NAMES, Role.NOTES)
    worded = [c for c in others if not any(map(str.isdecimal, c.distinct))]
    for column in (*groups, *worded):
        keys, meant = _keys(column.texts), _arms(column, is_headed=column in groups)
        for wanted in spellings:
            if rows := _paired(_keys(wanted), keys) or _paired(wanted, meant):
                account.choices.append(f"its rows are shared out by {quote(column.top.text)}")
                return rows
    for column in groups[:1]:
        names = list(dict.fromkeys(sequences))
        fix = f"Write the layout's own names in it ({listing(map(quote, names[:4]))}), as often as it has each"
        # Labels that are not the layout's are taken in the order in which they stand, or else sort.
        runs = list(dict.fromkeys(column.texts))
        for labels in (runs, sorted(runs, key=lambda text: (len(text), text))):
            called = dict(zip(labels, names, strict=False))
            rows = _paired(sequences, [called.get(text, "") for text in column.texts])
            if rows and (rows == in_order or labels is not runs):
                taken = listing(
                    f"{quote(a)} is taken for {quote(b)}" for a, b in [*called.items()][:3]
                )
                account.doubt(column.heading, f"in whose column {taken}", fix)
                return rows
        cause = "whose column does not fit the layout, so the rows are taken in their order"
        account.doubt(column.heading, cause, fix)
    if not groups and len(set(sequences)) > 1 < len(set(map(tuple, table.rows))):
        for column in (c for c in others if _could_allocate(_filled_down(c), sequences)):
            cause = "whose column could say which arm or sequence each cluster is in, but is not used for that"
            fix = (
                "If it does, head it `arm` or `sequence`, or sort the rows by it. If not, remove it"
            )
            account.doubt(column.top, cause, fix)
    return in_order


def _arms(column: Column, *, is_headed: bool) -> list[str]:
    """Of two labels, one that is clearly a condition leaves the other condition to the other."""
    stems = [headings.stem(text) for text in column.texts]
    meanings = {
        stem: meaning_of(stem)
        for stem in set(stems)
        if (len(stem) > 1 or {*stems} == {"c", "i"}) and (is_headed or stem not in _ANSWERS)
    }
    unused = {CONTROL, INTERVENTION} - {*meanings.values()}
    other = unused.pop() if len(unused) == 1 and len({*stems}) == 2 and all(stems) else ""
    return [meanings.get(stem) or other for stem in stems]


def _could_allocate(column: Column, sequences: list[str]) -> bool:
    """Whether it ranks the rows, or splits them as the layout does, but in another order."""
    texts = column.texts
    is_place = headings.names_unit(column.title) and not column.is_unique
    is_index = not column.title and all(map(str.isdecimal, texts))
    if is_place or is_index or headings.names_stratum(column.title):
        return False
    if column.is_unique:
        ranks = _keys([str(n + 1) for n in range(len(texts))])
        if {*(numbers := _keys(texts))} == {*ranks}:
            return numbers != ranks
        if len({*sequences}) == len(texts) and all(map(headings.is_period, texts)):
            order = order_of(texts)
            return order is None or order.positions != sorted(order.positions)
        # As in `Treated 1` and `Treated 2`.
        texts = [headings.stem(text) for text in texts]
    labels = list(dict.fromkeys(texts))
    if len(labels) == len(texts) or sorted(Counter(texts).values()) != sorted(
        Counter(sequences).values()
    ):
        return False
    order = order_of(labels)
    is_sorted = order is None or order.positions == sorted(order.positions)
    called = dict(zip(labels, dict.fromkeys(sequences), strict=True))
    return not is_sorted or [called[text] for text in texts] != sequences
