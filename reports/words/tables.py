"""What was read from a trial's tables, and what was left out."""

from trialspec.core.messages import counted, listing
from trialspec.dsl.tables.account import Reading
from trialspec.dsl.trial import Trial
from trialspec.reports.words.design import LONGEST_LIST


def tables_read(trial: Trial) -> str:
    """A sentence for each table, or nothing if the trial reads none."""
    return ". ".join(how_it_was_read(reading) for reading in trial.tables)


def how_it_was_read(reading: Reading) -> str:
    sheet = f", sheet `{reading.sheet}`" if reading.sheet else ""
    shape = f"{counted(reading.rows, 'row')}{_periods(reading.periods)}"
    parts = [f"`{reading.path}`{sheet} gives the {reading.holds} in {reading.cells} ({shape})"]
    parts += reading.choices
    if left := reading.left_out:
        more = [f"{len(left) - LONGEST_LIST:,} more"] if len(left) > LONGEST_LIST else []
        parts.append(f"left out: {listing([*left[:LONGEST_LIST], *more])}")
    return "; ".join(parts)


def _periods(labels: tuple[str, ...]) -> str:
    if len(labels) == 1:
        return f" under `{labels[0]}`" if labels[0] else ""
    ends = f", from `{labels[0]}` to `{labels[-1]}`" if labels[0] and labels[-1] else ""
    return f" by {counted(len(labels), 'period')}{ends}"
