"""The table of the values that the text varies."""

from collections.abc import Iterator

from trialspec.dsl.trial import Trial
from trialspec.planning.sweep import grid
from trialspec.planning.sweep.grid_warnings import sweep_warnings
from trialspec.reports.content import Caption, Paragraph, Part, Table
from trialspec.reports.figures.catalogue import whose_power
from trialspec.reports.numbers import number, probability
from trialspec.reports.words import goal, solution
from trialspec.web.form import others
from trialspec.web.form.controls import capital

_SCENARIOS_SHOWN = 100


def scenarios(trial: Trial) -> Iterator[Part]:
    if not trial.axes:
        return
    columns, labels, name = grid.sweep(trial), others.variables(trial), grid.answer_column(trial)
    count = len(columns[name])
    asked = trial.question.quantity if trial.question else ""

    def row(n: int) -> list[str]:
        value = columns[name][n]
        if reason := columns["reason"][n]:
            found = f"none: {reason}"
        elif trial.is_for_precision and not asked:
            found = goal.width(trial, value)
        else:
            found = (
                solution.in_a_column(trial, asked, value)
                if asked
                else probability(value, as_percent=True)
            )
        return [*(number(columns[grid.column_name(axis)][n]) for axis in trial.axes), found]

    first = f" These are the first {_SCENARIOS_SHOWN} of {count:,}." * (count > _SCENARIOS_SHOWN)
    yield Caption(f"Each combination of your values, by the formula.{first}")
    last = f"{capital(solution.as_a_column(trial, asked))} needed" if asked else whose_power(trial)
    header = [*(labels[axis.key] for axis in trial.axes), last]
    yield Table(header, [*map(row, range(min(count, _SCENARIOS_SHOWN)))], labels=0)
    yield from (
        Paragraph(f"Warning: {each.message}") for each in sweep_warnings(trial, check=False)
    )
