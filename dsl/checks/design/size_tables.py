"""The table that `size` names, with a row for each cluster or for each person."""

from trialspec.core import limits
from trialspec.core.choices import Sampling
from trialspec.core.diagnostics import Replacement, SpecError
from trialspec.core.messages import Problem, either
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.parsing import syntax
from trialspec.dsl.tables.people import columns_to_count, count_people
from trialspec.dsl.tables.reading import Table, read_table


def table_of_sizes(reader: Reader, path: syntax.Text, clusters: float, periods: int) -> Table:
    sheet, match = reader.text("size", "sheet"), reader.item("size", "count by")
    if match is None or not isinstance(by := match.values[0], syntax.Text):
        return _of_clusters(reader, path, clusters, periods)
    if column := reader.item("size", "column"):
        reader.conflict(column.span, "`column`", "`count by`", match.span, "Keep one of them")
    if reader.one("subclusters"):
        reason = "a size is for one subcluster, and this counts a whole cluster's people"
        reader.refuse(match.span, reason, "Give the size of one subcluster")
    sampling = reader.choice("sampling", "sampling", Sampling.CROSS_SECTIONAL)
    followed = sampling != Sampling.CROSS_SECTIONAL
    return count_people(path, sheet, by, clusters, periods, followed=followed)


def _of_clusters(reader: Reader, path: syntax.Text, clusters: float, periods: int) -> Table:
    sheet, column = reader.text("size", "sheet"), reader.text("size", "column")
    try:
        table = read_table(path, frozenset(), sheet, column, clusters, periods)
    except SpecError:
        _refuse_rows_of_people(reader, path, clusters, periods)
        raise
    if len(table.rows) != clusters:
        _refuse_rows_of_people(reader, path, clusters, periods)
    return table


def _refuse_rows_of_people(
    reader: Reader, path: syntax.Text, clusters: float, periods: int
) -> None:
    titles = columns_to_count(path, reader.text("size", "sheet"), clusters, periods)
    items = [
        f'count by "{title}"'
        for title in titles[: limits.SUGGESTIONS]
        if not {'"', "\\"} & {*title}
    ]
    if not items or reader.one("subclusters"):
        return
    column = reader.item("size", "column")
    error = Problem.CSV_CONTENT.at(
        path.span,
        path=path.text,
        cause="has many rows for each cluster, as if each were a person",
        fix=f"If so, {'in place of `column` write' if column else 'add'} {either(items)}",
    )
    edits = (
        Replacement(column.span, item)
        if column
        else Replacement(path.span, f"{path.span.text}, {item}")
        for item in items
    )
    raise SpecError(error.offering(*edits))
