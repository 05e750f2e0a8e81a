"""A table's values as the sizes of a layout's clusters."""

from trialspec.core import limits
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import counted, either
from trialspec.dsl.parsing.tokens import THOUSANDS
from trialspec.dsl.tables import headings
from trialspec.dsl.tables.periods import counts_time
from trialspec.dsl.tables.reading import Table
from trialspec.dsl.tables.roles import Role
from trialspec.dsl.tables.sheets.cells import fault_in, is_missing, number_in


def check_shape(table: Table, clusters: int, periods: int) -> None:
    account, values = table.account, table.columns(Role.VALUES)
    if len(table.rows) != clusters:
        raise _wrong_count(table, clusters)
    if len(table.periods) not in (1, periods):
        totals = [column.heading for column in table.columns(Role.TOTALS)]
        beside = f", without {totals[0]}," if totals else ""
        shown = "column" if len(values) > 1 else "period"
        given = f"{counted(len(table.periods), shown)} in {table.extent}{beside}"
        cause = f"has {given} for {counted(periods, 'period')}"
        fix = "Give one column, or one for each period"
        if 1 < len(values) < 9 and all(column.title for column in values):
            fix += ". To read one alone, add " + either(f'column "{c.title}"' for c in values)
        else:
            fix += ". Head a column of numbered clusters with `cluster`, and write sizes without commas"
        raise account.error(cause, fix)
    if _could_be_headings(table):
        fix = (
            "If that row numbers the periods, start it with `cluster`, and add the missing cluster"
        )
        account.doubt(table.cell(0, 0), "whose row is read as a cluster's sizes", fix)


def question_totals(table: Table, periods: int) -> None:
    """Where each period has new people, their total is not the size."""
    column = table.columns(Role.VALUES)[0]
    if len(table.periods) == 1 < periods and headings.is_over_all_periods(column.title):
        fix = "If it is over all periods, give the number in one period. If not, head it `size`"
        table.account.doubt(column.heading, "whose column is read as the size in each period", fix)


def _could_be_headings(table: Table) -> bool:
    """As a first row `Praxis, 0, 3, 6` could, where nothing heads the table."""
    numbers = [x for text in table.rows[0] if (x := number_in(text)) is not None]
    return not any(table.periods) and counts_time(numbers)


def _wrong_count(table: Table, clusters: int) -> SpecError:
    account, given = table.account, len(table.rows)
    tally = f"{counted(given, 'row')} for {counted(clusters, 'cluster')}"
    heading = table.columns(Role.VALUES)[0].heading
    is_known = headings.names_size(heading.text) or headings.is_period(heading.text)
    if given == clusters - 1 and heading.text and not is_known:
        cause = f"where a size could be; if that row is a header, there are only {tally}"
        return account.refuse(heading, cause, "Correct that cell, or add the missing cluster")
    fix = "Give one for each cluster, in the layout's order"
    if len(table.columns(Role.VALUES)) < len(table.periods):
        sparsest = min(range(given), key=lambda n: sum(map(bool, table.rows[n])))
        name = table.columns(Role.NAMES, Role.GROUPS)[-1].cell(sparsest)
        cause = f"has {counted(given, 'cluster')} for the layout's {clusters:,}, and fewest rows for {name}"
        return account.error(cause, "Give every cluster its rows, and spell its name alike in each")
    if given >= 2 * clusters:
        fix += ". If it has a row for each cluster and period, head those columns `cluster` and `period`"
    elif not any(table.periods):
        fix += ". If the first row is of headings, start it with `cluster`"
    return account.error(f"has {tally}, in {table.extent}", fix)


def sizes_of(table: Table, row: int, observed: list[bool]) -> tuple[int, ...]:
    """One size, or one for each period, with 0 where the layout does not observe the cluster."""
    texts = table.rows[row]
    observed = observed if len(texts) > 1 else [True]
    sizes = tuple(
        0 if not seen and (is_missing(text) or fault_in(text)) else _size(table, row, t) * seen
        for t, (text, seen) in enumerate(zip(texts, observed, strict=True))
    )
    if not any(sizes):
        fix = "Give the cluster a size, or remove the cluster"
        raise table.account.refuse(table.cell(row, 0), "and so measures nobody", fix)
    unused = "the sizes in periods that the layout does not observe"
    if any(number_in(text) and not seen for text, seen in zip(texts, observed, strict=True)):
        table.account.left_out += [unused] * (unused not in table.account.left_out)
    return sizes


def _size(table: Table, row: int, period: int) -> int:
    text = table.rows[row][period]
    value = number_in(text)
    if THOUSANDS.fullmatch(text.replace(".", ",")):
        problem = (
            "whose separator could mark thousands or decimals",
            "Write sizes without separators",
        )
    elif value is None or not 0 <= value <= limits.SIZE or not value.is_integer():
        fix = f"Write a whole number up to {limits.SIZE:,}, or 0 where nobody is measured"
        problem = fault_in(text) or ("where a size should be", fix)
    else:
        return int(value)
    raise table.account.refuse(table.cell(row, period), *problem)
