"""Tables with a row for each cluster and period."""

from dataclasses import dataclass

from trialspec.core.messages import either, listing
from trialspec.dsl.tables import headings
from trialspec.dsl.tables.account import Account, quote
from trialspec.dsl.tables.frames import Column
from trialspec.dsl.tables.keys import Vocabulary
from trialspec.dsl.tables.periods import after_baseline, order_of
from trialspec.dsl.tables.roles import holds_values, label_role
from trialspec.dsl.tables.sheets.cells import folded, is_missing, is_numeric
from trialspec.dsl.tables.sheets.grids import refuse_too_large


@dataclass(frozen=True)
class Keys:
    """The columns that say which cluster and which period a row is for."""

    clusters: list[Column]
    # With the year first, if there is one.
    periods: list[Column]

    @property
    def columns(self) -> list[Column]:
        return [*self.clusters, *self.periods]

    def only(self, kept: dict[Column, Column]) -> "Keys":
        return Keys([kept[c] for c in self.clusters], [kept[c] for c in self.periods])


def _rows(columns: list[Column]) -> list[tuple[str, ...]]:
    return list(zip(*(column.texts for column in columns), strict=True))


def keys_of(columns: list[Column], vocabulary: Vocabulary) -> Keys | None:
    """None unless a column says the period, and clusters have several rows."""
    times = [column for column in columns if headings.names_period(column.title)]
    others = [column for column in columns if column not in times and column.title]
    named = [column for column in others if headings.names_clusters(column.title)]
    if not times or any(_tells_clusters_apart(column) for column in named):
        return None
    worded = [column for column in others if not holds_values(column, vocabulary)]
    repeated = [
        column for column in named or worded[:1] if len({*column.texts}) < len(column.texts)
    ]
    years = [column for column in times if headings.calendar_unit(column.title) == "year"][:1]
    # `period` says more than a date beside it, and a month says little without its year.
    times.sort(key=lambda column: (bool(headings.calendar_unit(column.title)), column in years))
    periods = [
        [*years, column]
        if headings.calendar_unit(column.title) not in ("", "year", "date")
        else [column]
        for column in times
    ] + [[*years, column] for column in times if column not in years]
    periods = [each for each in periods if len(set(_rows(each))) > 1]
    if not repeated or not periods:
        return None
    # Of a region's and a clinic's identifiers, the clinic's has more values.
    finest = max(repeated, key=lambda column: len(column.distinct))
    choices = [Keys(clusters, each) for clusters in ([finest], repeated) for each in periods]
    sound = (keys for keys in choices if len(set(_rows(keys.columns))) == len(finest.texts))
    return next(sound, choices[0])


def _tells_clusters_apart(column: Column) -> bool:
    """Whether each row is one cluster. An `id` could just number the rows."""
    return headings.names_unit(column.title) and column.is_unique


def only_values(
    columns: list[Column], keys: Keys, vocabulary: Vocabulary, account: Account
) -> Column:
    free = [
        c
        for c in columns
        if c.title and c not in keys.columns and not headings.is_identifier(c.title)
    ]
    free = [column for column in free if not headings.names_period(column.title)]
    usable = [
        column for column in free if column.distinct and holds_values(column, vocabulary)
    ] or free
    likely = [column for column in usable if not label_role(column, vocabulary)]
    likely = likely or (usable if vocabulary.is_design else [])
    if len(likely) != 1:
        choices = either(f'column "{c.title}"' for c in likely) if likely else "a column of values"
        cause = "but the headings do not show which column holds the values"
        raise account.refuse((likely or keys.periods)[0].heading, cause, f"Add {choices}")
    return likely[0]


def refuse_gaps(columns: list[Column], account: Account) -> None:
    for column in columns:
        if (n := next((n for n, t in enumerate(column.texts) if is_missing(t)), None)) is not None:
            fix = "Give every row its cluster and its period"
            raise account.refuse(column.cell(n), f"under {quote(column.title)}", fix)


def widened(keys: Keys, account: Account) -> tuple[list[str], list[list[int | None]]]:
    """The periods, and each cluster's row for each. Clusters keep the order in which they appear."""
    refuse_gaps(keys.columns, account)
    clusters: dict[tuple[str, ...], dict[tuple[str, ...], int]] = {}
    times = _rows(keys.periods)
    names = _rows(keys.clusters)
    plain = {name: tuple(map(folded, name)) for name in set(names)}
    # Spellings are of one cluster unless they share a period.
    if len(set(zip(map(plain.get, names), times, strict=True))) == len(names):
        names = [plain[name] for name in names]
    for n, (cluster, time) in enumerate(zip(names, times, strict=True)):
        if (first := clusters.setdefault(cluster, {}).setdefault(time, n)) != n:
            column = keys.periods[-1]
            cause = f"which repeats the cluster and period of row {column.lines[first]}"
            raise account.refuse(column.cell(n), cause, "Keep one row for each cluster and period")
    found = list(dict.fromkeys(times))
    refuse_too_large(len(clusters), len(found), account)
    periods = [found[n] for n in order_in_time(found, keys.periods, account)]
    return list(map(" ".join, periods)), [
        [own.get(t) for t in periods] for own in clusters.values()
    ]


def order_in_time(
    times: list[tuple[str, ...]], columns: list[Column], account: Account
) -> list[int]:
    """Exports sort `10` before `2` and `after` before `before`, so the rows' order is not trusted."""
    unit, first = headings.calendar_unit(columns[-1].title), columns[-1].cell(0)
    labels = [" ".join(("year",) * (len(t) > 1 and is_numeric(t[0])) + t) for t in times]
    order = order_of(labels, unit) or after_baseline(labels, unit)
    if order is None:
        cause = f"and the order of its periods is not clear ({', '.join(labels[:3])})"
        raise account.refuse(first, cause, "Number them, or write dates as in 2025-01-31")
    if order.is_guess:
        shown = listing(quote(labels[n]) for n in order.positions[:4])
        cause = f"gives no year for the periods from cell {first.address}, which are read as starting {shown}"
        account.warn(cause, "Add a column `year`, or number the periods from 1")
    return order.positions
