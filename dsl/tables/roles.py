"""Gives each column one role."""

from collections import Counter
from enum import Enum
from itertools import pairwise
from statistics import median

from trialspec.core.messages import either
from trialspec.dsl.tables import headings
from trialspec.dsl.tables.account import Account
from trialspec.dsl.tables.frames import Column
from trialspec.dsl.tables.keys import Vocabulary
from trialspec.dsl.tables.sheets.cells import is_numeric, meaning_of, number_in


class Role(Enum):
    NAMES = "names"
    # The arm or the sequence that each cluster is in.
    GROUPS = "groups"
    COUNTS = "counts"
    VALUES = "values"
    TOTALS = "totals"
    NOTES = "notes"


Roles = dict[Column, Role]


def having(roles: Roles, *wanted: Role) -> list[Column]:
    return [column for column, role in roles.items() if role in wanted]


def holds_values(column: Column, vocabulary: Vocabulary) -> bool:
    """Most of its cells do, so that one typing error does not change its role."""
    counts = Counter(column.texts)
    values = sum(counts[text] for text in column.distinct if vocabulary.is_value(text))
    return 2 * values >= sum(counts[text] for text in column.distinct)


def label_role(column: Column, vocabulary: Vocabulary) -> Role | None:
    """The role of a column whose heading says that it describes the clusters."""
    title = column.title
    is_flag = headings.names_treatment(title) and (
        column.distinct <= {"0", "1", "2"} or not any(map(is_numeric, column.distinct))
    )
    if headings.names_group(title) or (is_flag and not vocabulary.is_design):
        return Role.GROUPS
    if headings.names_unit(title) or headings.is_identifier(title):
        return Role.NAMES
    if headings.names_stratum(title):
        return Role.NOTES
    is_named = headings.names_clusters(title) and not holds_values(column, vocabulary)
    return Role.NAMES if is_named else None


def roles_beside(chosen: list[Column], columns: list[Column], vocabulary: Vocabulary) -> Roles:
    """When the column of values is known, the others can only describe the clusters."""

    def role(column: Column) -> Role:
        is_worded = column.is_unique and not holds_values(column, vocabulary)
        return label_role(column, vocabulary) or (Role.NAMES if is_worded else Role.NOTES)

    return {column: Role.VALUES if column in chosen else role(column) for column in columns}


def roles_of(columns: list[Column], vocabulary: Vocabulary, account: Account) -> Roles:
    """For a table with a column for each period."""
    titles = Counter(column.title for column in columns)
    roles: Roles = {}
    for column in columns:
        is_one_of_many = (
            column.title and titles[column.title] > 1 and holds_values(column, vocabulary)
        )
        roles[column] = Role.VALUES if is_one_of_many else _role(column, columns, roles, vocabulary)
    if vocabulary.is_design:
        for column in having(roles, Role.VALUES):
            roles[column] = _role_in_design(column, roles, account)
    elif len(having(roles, Role.VALUES)) > 1 and roles[columns[0]] is Role.VALUES:
        roles[columns[0]] = _role_of_first_numbers(having(roles, Role.VALUES), account)
    if not having(roles, Role.VALUES):
        roles[_last_resort(columns, roles, vocabulary, account)] = Role.VALUES
    first, *more = having(roles, Role.VALUES)
    if not (vocabulary.is_design or more or headings.names_size(first.title)):
        for other in having(roles, Role.NOTES):
            if _heads_sizes(other) or headings.is_average(other.title):
                fix = 'Choose the column of sizes with `column "..."`'
                raise account.refuse(
                    other.heading, f"as well as {first.top}, and either could be the sizes", fix
                )
    return roles


def _role(column: Column, columns: list[Column], earlier: Roles, vocabulary: Vocabulary) -> Role:
    title, is_first, is_leading = column.title, not earlier, Role.VALUES not in earlier.values()
    if role := label_role(column, vocabulary):
        return role
    if not holds_values(column, vocabulary) or (is_first and _names_the_arms(columns, vocabulary)):
        says_when = not vocabulary.is_design and all(map(headings.is_period, column.distinct))
        if is_leading and (
            is_first or not headings.is_period(title) or column.is_unique or says_when
        ):
            return Role.NAMES if column.is_unique or is_first else Role.NOTES
        return Role.VALUES if _could_be_a_period(column, earlier, vocabulary) else Role.NOTES
    is_unused = title and not any(column.texts) and not _is_period(column, columns)
    if is_unused and (not vocabulary.is_design or any(_is_period(c, columns) for c in columns)):
        return Role.NOTES
    if vocabulary.is_design and headings.counts_clusters(title):
        return Role.COUNTS
    if headings.names_total(title) or (
        headings.is_only_total(title) and not headings.is_period(title)
    ):
        return Role.TOTALS
    if (headings.is_average(title) and not _is_period(column, columns)) or headings.is_spread(
        title
    ):
        return Role.NOTES
    # In `clinic, year, n` the year says when, and is not a period's sizes.
    if headings.names_period(title) and any(_heads_sizes(other) for other in columns):
        return Role.NOTES
    if is_first and len(columns) > 1:
        # Programs leave the corner over their row names empty.
        is_unheaded = not title and all(other.title for other in columns[1:])
        is_label = headings.names_clusters(title) and not vocabulary.is_design
        if is_label or (is_unheaded and (column.is_unique or not vocabulary.is_design)):
            return Role.NAMES
    return Role.NAMES if is_leading and title.strip(".") in ("#", "No", "no") else Role.VALUES


def _heads_sizes(column: Column) -> bool:
    return headings.names_size(column.title) and not headings.is_period(column.title)


def _names_the_arms(columns: list[Column], vocabulary: Vocabulary) -> bool:
    """As `Control` and `Intervention` do in a first column, if no period uses those words."""
    first, *rest = columns
    used = vocabulary.conditions.union(*(column.distinct for column in rest))
    is_apart = not any(is_numeric(text) or text in used for text in first.distinct)
    return (
        is_apart and bool(rest) and len(first.distinct) > 1 and not headings.is_period(first.title)
    )


def _could_be_a_period(column: Column, earlier: Roles, vocabulary: Vocabulary) -> bool:
    """Of a column of words. A design's words are remarks only where the headings set them apart."""
    values = having(earlier, Role.VALUES)
    if _is_period(column, [*values, column]) and not headings.names_period(column.title):
        return not any(map(headings.is_only_period, column.distinct))
    if not vocabulary.is_design:
        return not column.is_unique and not any(each.title for each in values)
    return 2 * sum(headings.is_period(each.label) for each in values) <= len(values)


def _is_period(column: Column, columns: list[Column]) -> bool:
    """By its own heading, or as one of a series such as `V1`, `V2` where no heading is plainer."""
    title = column.title
    if headings.names_treatment(title):
        # It is a period beside `baseline`, but a cluster's arm beside `period 1` and `period 2`.
        return sum(headings.has_digit(other.title) for other in columns) < 2
    if headings.is_period(title) or (
        headings.names_size(title) and headings.is_period(column.label)
    ):
        return True
    others = [other.title for other in columns if other is not column and other.title]
    if not title or sum(map(headings.is_period, others)) > max(1, len(others) // 2):
        return False
    stem = headings.stem(title)
    return any(stem == headings.stem(other) or len(title) == len(other) == 1 for other in others)


def _role_in_design(column: Column, roles: Roles, account: Account) -> Role:
    """Whole numbers over 1 are no conditions: they name the rows, count them or describe them."""
    title, values = column.title, having(roles, Role.VALUES)
    numbers = [x for text in column.texts if (x := number_in(text)) is not None]
    is_whole = bool(numbers) and all(x.is_integer() for x in numbers)
    is_plural, is_count = headings.names_units(title), headings.is_bare_count(title)
    is_label = headings.names_clusters(title) or is_count
    is_timed = _is_period(column, values) and not is_count and not headings.names_period(title)
    if is_timed or not is_whole or len(values) < 2 or not (is_label or max(numbers) > 1):
        return Role.VALUES
    rest = [other.texts for other in values if other is not column]
    counts_up = len(numbers) > 1 and numbers == [numbers[0] + n for n in range(len(numbers))]
    are_alike = len(set(zip(*rest, strict=True))) < len(column.texts)
    is_unique = len(set(numbers)) == len(numbers)
    named = having(roles, Role.NAMES)
    are_codes = is_unique and ((counts_up and numbers[0] <= 1) or are_alike or min(numbers) > 99)
    # Beside `Sequence`, a column `Clusters` of 1, 2, 3 counts them unless rows are alike.
    is_beside = (is_count or is_plural) and having(roles, Role.GROUPS) and not are_alike
    if column is values[0] and not named and are_codes and not is_beside:
        return Role.NAMES
    are_clusters = any(headings.names_unit(each.title) and each.is_unique for each in named)
    if is_plural or (is_count and not are_clusters):
        # A hospital's wards could be the clusters, or only its parts.
        are_parts = are_clusters and "clusters" not in headings.words(title)
        if is_count or are_codes or are_parts or (is_unique and not named and not is_beside):
            fix = (
                "Head it `number of clusters` if so, `cluster` if it names them, or else remove it"
            )
            account.doubt(
                column.heading, "which is read as the number of clusters in each row", fix
            )
        return Role.COUNTS
    if is_label and column is values[0] and not named:
        return Role.NAMES
    if title and any(headings.is_period(other.title) for other in values if other is not column):
        is_known = (headings.names_size(title) and not is_count) or headings.is_period(title)
        if are_clusters or is_known or headings.names_size(title):
            # Rows that all differ are more like sequences, and so could hold more clusters.
            is_few = min(numbers) > 0 and max(numbers) < (20 if are_alike else 100)
            says_when = headings.names_period(title.split()[-1]) and "per" not in title.split()
            if is_few and not (is_known or says_when or having(roles, Role.COUNTS)):
                cause = "whose column is left out, but could count the clusters in each row"
                account.doubt(
                    column.heading, cause, "Head it `number of clusters` if so, or else remove it"
                )
            return Role.NOTES
        fix = "Head it `number of clusters` or `cluster` if it counts or names them, or else remove it"
        raise account.refuse(column.heading, "whose numbers are not conditions", fix)
    return Role.VALUES


def _role_of_first_numbers(columns: list[Column], account: Account) -> Role:
    """A first column of distinct whole numbers could be the first period's sizes, or names."""
    first, *rest = columns
    if len(first.texts) < 3 or not first.is_unique or not all(map(str.isdecimal, first.texts)):
        return Role.VALUES
    if first.title:
        if (
            _is_period(first, columns)
            or headings.names_size(first.title)
            or meaning_of(first.title)
        ):
            return Role.VALUES
    else:
        values = [float(text) for text in first.texts]
        others = [[x for c in rest if (x := number_in(c.texts[n]))] for n in range(len(values))]
        ratios = [x / median(row) for x, row in zip(values, others, strict=True) if x and row]
        counts_up = values == [values[0] + n for n in range(len(values))]
        in_step = bool(ratios) and max(ratios) < 3 * min(ratios) and 1 / 3 < median(ratios) < 3
        if len(set(ratios)) == 1 or (in_step and not counts_up):
            return Role.VALUES
    cause = f"over {', '.join(first.texts[1:3])}, which could be cluster numbers or sizes"
    fix = "Head that column `cluster` if it names the clusters, or `period 1` if it holds sizes"
    if first.texts == [str(n + 1) for n in range(len(first.texts))]:
        account.doubt(first.cell(0), "whose column is read as the clusters' numbers", fix)
        return Role.NAMES
    raise account.refuse(first.cell(0), cause, fix)


def _last_resort(
    columns: list[Column], roles: Roles, vocabulary: Vocabulary, account: Account
) -> Column:
    """A column such as `Total` or `arm` holds the values when no other does."""
    usable = [c for c in columns if c.distinct and holds_values(c, vocabulary)]
    usable = [
        c for c in usable if not headings.is_identifier(c.title) and roles[c] is not Role.COUNTS
    ]
    likely = [column for column in usable if roles[column] is not Role.NAMES] or usable
    if len(likely) > 1:
        choices = either(f'column "{column.title}"' for column in likely)
        raise account.refuse(
            likely[0].top, "but no column is clearly that of the values", f"Add {choices}"
        )
    if not likely:
        raise account.refuse(columns[-1].top, "and no column of values", "Add a column of values")
    (column,) = likely
    is_expected = headings.names_size(column.title) or headings.is_average(column.title)
    if not (vocabulary.is_design or is_expected or headings.is_bare_count(column.title)):
        account.doubt(column.top, "whose column is read as the sizes", "If so, head it `size`")
    return column


def question_odd_periods(values: list[Column], vocabulary: Vocabulary, account: Account) -> None:
    """Each of several columns of values is a period, so its heading must be able to name one."""
    odd = [column for column in values if not _is_period(column, values)]
    odd = odd or [column for column in values[:1] if headings.is_not_a_start(column.label)]
    titled = [column for column in odd if column.title]
    if len(values) < 2 or (not titled and len(values) - len(odd) < 2):
        return
    fix = "If it is a period, head it as one, such as `period 1`. If not, remove it"
    if not vocabulary.is_design:
        fix += ', or choose the one column of sizes with `column "..."`'
        sizes = [
            column
            for column in values
            if headings.stem(column.title) in ("n", "size", "cluster size")
        ]
        if len(odd) == len(values) and sizes and sizes != values[:1]:
            raise account.refuse(odd[0].top, f"beside the sizes under `{sizes[0].title}`", fix)
    if len(odd) == len(values):
        fix += (
            ". If the columns are clusters, turn the table, or name its rows `period 1` and so on"
        )
    periods = [column for column in values if column not in odd]
    if vocabulary.is_design and len(periods) > len(odd) and not _goes_back(periods):
        for column in (
            each for each in odd if not periods[0].heading < each.heading < periods[-1].heading
        ):
            if _goes_back([each for each in values if each is column or each not in odd]):
                raise account.refuse(column.top, "whose column does not fit among the periods", fix)
    for column in (titled or odd)[: 1 if len(odd) == len(values) else None]:
        account.doubt(column.top, "whose column is read as a period", fix)


def _goes_back(columns: list[Column]) -> bool:
    """Whether any cluster has less of the intervention than it had before."""
    rows = set(zip(*(column.texts for column in columns), strict=True))
    doses = ([x for text in row if (x := number_in(text)) is not None] for row in rows)
    return any(later < earlier for row in doses for earlier, later in pairwise(row))
