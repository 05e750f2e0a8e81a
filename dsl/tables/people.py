"""Tables with a row for each person, which are counted by a column of clusters."""

import re
from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from functools import cache

from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import counted, listing, near_misses
from trialspec.dsl.parsing import syntax
from trialspec.dsl.tables import headings, long
from trialspec.dsl.tables.account import Account, quote
from trialspec.dsl.tables.appearance import question_appearance
from trialspec.dsl.tables.finding import HEADINGS_WITHIN, Found, refuse_ragged, row_with
from trialspec.dsl.tables.frames import Column, columns_of
from trialspec.dsl.tables.keys import NOTE_LABEL, Vocabulary
from trialspec.dsl.tables.reading import Table, column_under
from trialspec.dsl.tables.roles import Role, Roles, label_role
from trialspec.dsl.tables.sheets.cells import fault_in, folded, is_missing
from trialspec.dsl.tables.sheets.files import read_grid
from trialspec.dsl.tables.sheets.grids import Grid, Row

# As a spreadsheet labels the subtotal of `North`: `North Total`, or `North Count`.
_SUBTOTAL = re.compile(r"(.+) (?:sub)?(?:total|count)|(?:sub)?total (?:for )?(.+)", re.IGNORECASE)
_SUMS = re.compile("total|sum|overall|count", re.IGNORECASE)


def count_people(
    path: syntax.Text, sheet: str, by: syntax.Text, clusters: float, periods: int, *, followed: bool
) -> Table:
    """`clusters` and `periods` are the layout's, or 0 if they are not known."""
    account, vocabulary = Account(path), Vocabulary(frozenset(), [])
    grid = read_grid(account, sheet)
    columns = _columns(grid, _heading_row(grid, by, account), by.text, account)
    (names,) = column_under(columns, by.text, account)
    members = _members(names, clusters, account)
    # A name that is merged over its people's rows is not in doubt, as a merged size is.
    question_appearance(replace(grid, merged=set()), {names: Role.VALUES}, vocabulary, account)
    others = [column for column in columns if column is not names]
    changing = [column for column in others if _change_in(column, members) is not None]
    timed = _periods(changing, periods, account, followed=followed)
    labels, when = timed or ([names.title], [0] * len(names.texts))
    _question_repeats(changing, members, when, account)
    roles: Roles = {names: Role.VALUES, names.only(rows[0] for rows in members): Role.NAMES}
    for column in others:
        if column not in changing:
            filled = (next((n for n in rows if column.texts[n]), rows[0]) for rows in members)
            roles[column.only(filled)] = label_role(column, vocabulary) or Role.NOTES
        elif headings.names_group(column.title) and headings.is_corner(column.title) and not timed:
            cause = (
                f"which differs from others of its cluster, so {quote(column.title)} is not used"
            )
            fix = "Give each cluster one arm or sequence, and a name that no other has"
            account.doubt(column.cell(_change_in(column, members) or 0), cause, fix)
    tallies = (Counter(when[n] for n in rows) for rows in members)
    sizes = [[str(tally[t]) for t in range(len(labels))] for tally in tallies]
    return Table(
        account, vocabulary, grid.sheet, {}, roles, labels, sizes,
        lambda n, _: names.cell(members[n][0]), people=len(names.texts),
    )  # fmt: skip


def columns_to_count(path: syntax.Text, sheet: str, clusters: float, periods: int) -> list[str]:
    """Of a table that looks like one of people: the headings over as many names as it has clusters."""
    account = Account(path)
    try:
        grid = read_grid(account, sheet)
        if len(grid.rows) <= 2 * clusters * periods or not clusters > 0:
            return []
        top = _widest(grid)
        columns = _columns(grid, top, grid.rows[top].first.text, account)
    except SpecError:
        return []
    if any(headings.is_bare_count(c.title) or "size" in headings.words(c.title) for c in columns):
        return []
    fitting = [c for c in columns if c.title and len({*map(_key, c.distinct)}) == clusters]
    named = [column for column in fitting if headings.names_clusters(column.title)]
    return [column.heading.text for column in named or fitting]


def likely_headings(grid: Grid) -> list[str]:
    return grid.rows[_widest(grid)].filled if grid.rows else []


def _widest(grid: Grid) -> int:
    """The first of the early rows with most cells, which is likely that of the headings."""
    widths = [len(row.filled) for row in grid.rows[:HEADINGS_WITHIN]]
    return widths.index(max(widths))


def _key(name: str) -> str:
    return folded(name) or name


def _heading_row(grid: Grid, by: syntax.Text, account: Account) -> int:
    if not grid.rows or not by.text.strip():
        raise account.error("has no column to count by", "Name the column of clusters")
    try:
        return row_with(grid.rows, by.text, account)
    except SpecError as error:
        found = replace(error.diagnostics[0], span=by.span)
        meant = near_misses(by.text, likely_headings(grid))
        is_sure = len(meant) == 1 and not {'"', "\\"} & {*meant[0]}
        raise SpecError(found.replacing(by.span, f'"{meant[0]}"') if is_sure else found) from None


def _columns(grid: Grid, top: int, by: str, account: Account) -> list[Column]:
    """Of the people's rows alone."""
    heading, below = grid.rows[top], grid.rows[top + 1 :]
    place = [text.casefold() for text in heading.cells].index(" ".join(by.casefold().split()))
    account.left_out += [
        f"the title {quote(r.first.text)} in {r.first.address}" for r in grid.rows[:top]
    ]
    names = Counter(row.at(place) for row in below)
    width = Counter(len(row.filled) for row in below).most_common(1)[0][0] if below else 0
    body = []
    for row in below:
        if row.filled == heading.filled:
            account.left_out.append(f"the repeated headings in {row.first.address}")
        elif what := _other_than_a_person(row, place, names, width):
            account.left_out.append(f"the {what} {quote(row.first.text)} in {row.first.address}")
        else:
            body.append(row)
    if not body:
        raise account.error(f"has nothing under `{by}`", "Add a row for each person")
    found = Found([heading], body)
    refuse_ragged(found, account)
    return columns_of(found, account, may_turn=False)


def _other_than_a_person(row: Row, place: int, names: Counter[str], width: int) -> str:
    """`row` for one that sums up the others, `note`, or nothing. `width` is a usual row's."""
    first, name = row.first.text, row.at(place)
    is_shared = name and names[name] > 1
    # Nearly every row ends here, so that a large table is read quickly.
    if is_shared and not _SUMS.search(f"{first} {name}"):
        return ""
    part = _SUBTOTAL.fullmatch(name)
    if part and (names[part[1] or part[2]] or part[1] == "Grand"):
        return "row"
    if any(headings.is_only_total(text) and headings.names_total(text) for text in (first, name)):
        return "row"
    # A person may be called `Max`, and a cluster `SD`.
    if is_shared:
        return ""
    if any(
        test(first) for test in (headings.is_only_total, headings.is_average, headings.is_spread)
    ):
        return "row" if len(row.filled) < width or name in ("", first) else ""
    return (
        "note" if NOTE_LABEL.match(first) or (len(row.filled) == 1 < width and " " in first) else ""
    )


def _members(names: Column, clusters: float, account: Account) -> list[list[int]]:
    """Each cluster's rows. Clusters keep the order in which they first appear."""
    keys = {text: _key(text) for text in dict.fromkeys(names.texts)}
    for text in (text for text in keys if is_missing(text) or fault_in(text)):
        cause = f"under {quote(names.title)}, so that person has no cluster"
        fix = "Give every row its cluster, or remove the row"
        raise account.refuse(names.cell(names.texts.index(text)), cause, fix)
    found: dict[str, list[int]] = {}
    for n, text in enumerate(names.texts):
        found.setdefault(keys[text], []).append(n)
    members = [*found.values()]
    if clusters > 0 and len(members) != clusters:
        fewest = (f"{names.cell(rows[0])} ({len(rows):,})" for rows in sorted(members, key=len)[:3])
        cause = (
            f"has {counted(len(members), 'cluster')} under {quote(names.title)} for the layout's "
            f"{clusters:,.0f}. Those with fewest rows are {listing(fewest)}"
        )
        raise account.error(cause, "Spell each cluster's name alike, or change the layout's counts")
    account.choices.append(
        f"each row is a person, and its {counted(len(members), 'cluster')} are listed as they first appear"
    )
    first = {key: names.texts[rows[0]] for key, rows in found.items()}
    if joined := [
        f"{quote(t)} as {quote(first[key])}" for t, key in keys.items() if t != first[key]
    ]:
        more = [counted(len(joined) - 3, "other spelling")] if joined[3:] else []
        account.choices.append(f"it counts {listing([*joined[:3], *more])}")
    return members


def _change_in(column: Column, members: list[list[int]]) -> int | None:
    """The first row that differs from its cluster's first. An empty cell differs from nothing."""
    key = cache(_key)
    for rows in members:
        filled = ((n, key(column.texts[n])) for n in rows if column.texts[n])
        _, first = next(filled, (0, ""))
        if (odd := next((n for n, each in filled if each != first), None)) is not None:
            return odd
    return None


def _periods(
    changing: list[Column], periods: int, account: Account, *, followed: bool
) -> tuple[list[str], list[int]] | None:
    """The periods' labels and each row's period, if a column or two have as many as the layout."""
    times = [column for column in changing if headings.names_period(column.title)]
    years = [column for column in times if headings.calendar_unit(column.title) == "year"][:1]
    times.sort(key=lambda column: bool(headings.calendar_unit(column.title)))
    for columns in [[c] for c in times] + [[*years, c] for c in times if years and c not in years]:
        when = [*zip(*([text.lower() for text in c.texts] for c in columns), strict=True)]
        found = [each for each in dict.fromkeys(when) if not any(map(is_missing, each))]
        if len(found) == periods > 1:
            long.refuse_gaps(columns, account)
            order = [found[n] for n in long.order_in_time(found, columns, account)]
            account.choices.append(f"{quote(columns[-1].title)} gives each one's period")
            labels = [" ".join(c.texts[when.index(each)] for c in columns) for each in order]
            return labels, [*map({each: t for t, each in enumerate(order)}.__getitem__, when)]
    unfit = [c for c in times if "period" in headings.words(c.title)]
    if unfit or (periods > 1 and not followed):
        cause = "has no column with the layout's periods, so all of a cluster's rows are its size in each"
        fix = (
            "Give each row its `period`, one of as many as the layout has, or keep the rows of one"
        )
        account.warn(cause, fix)
    return None


def _question_repeats(
    changing: list[Column], members: list[list[int]], when: list[int], account: Account
) -> None:
    """A table of visits has several rows for one person."""
    for column in [each for each in changing if headings.names_person(each.title)][:1]:
        first: dict[Hashable, int] = {}
        for cluster, rows in enumerate(members):
            for n in (n for n in rows if not is_missing(column.texts[n])):
                if (earlier := first.setdefault((cluster, when[n], column.texts[n]), n)) != n:
                    cause = f"as in {column.cell(earlier).address}, and each row counts as a person"
                    account.doubt(column.cell(n), cause, "Keep one row for each person")
                    return
