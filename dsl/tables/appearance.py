"""What a workbook shows that its values do not."""

from trialspec.core.messages import counted, listing
from trialspec.dsl.tables.account import Account, letters
from trialspec.dsl.tables.keys import Vocabulary
from trialspec.dsl.tables.roles import Role, Roles, having
from trialspec.dsl.tables.sheets.grids import Grid


def question_appearance(grid: Grid, roles: Roles, vocabulary: Vocabulary, account: Account) -> None:
    """What is hidden, struck out or merged counts, though the sheet may not look as if it did."""
    if not (grid.hidden_rows or grid.hidden_columns or grid.struck or grid.merged):
        return
    used = having(roles, Role.NAMES, Role.COUNTS, Role.VALUES)
    cells = [(column.cell(n), roles[column]) for column in used for n in range(len(column.texts))]
    values = [cell for cell, role in cells if role is Role.VALUES]
    hidden = [f"row {n}" for n in sorted({cell.row for cell in values} & grid.hidden_rows)]
    hidden += [
        f"column {letters(n)}" for n in sorted({c.column for c in values} & grid.hidden_columns)
    ]
    if hidden:
        more = [counted(len(hidden) - 3, "other")] if hidden[3:] else []
        cause = f"has hidden cells, which are read like the rest: {listing([*hidden[:3], *more])}"
        account.warn(cause, "Show them if they belong to the trial, or else delete them")
    if struck := next((cell for cell, _ in cells if cell[:2] in grid.struck), None):
        fix = "Delete what does not belong to the trial"
        account.doubt(struck, "which is struck out but is read like the rest", fix)
    shared = Role.COUNTS if vocabulary.is_design else Role.VALUES
    if merged := next((c for c, role in cells if role is shared and c[:2] in grid.merged), None):
        cause = (
            "from a merged cell, which could be the number for each of its cells or for them all"
        )
        raise account.refuse(merged, cause, "Unmerge it, and give each cell its own number")
