"""Power over the grid that `vary` spans."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trialspec.backends.native.formula.evaluate import evaluate
from trialspec.backends.protocol import backend_name
from trialspec.compiler.arrays import Array, Indices
from trialspec.compiler.ir.counting import counts
from trialspec.compiler.ir.model import Model
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Problem
from trialspec.core.quantities import QUANTITIES, objection
from trialspec.dsl.trial import UNKNOWN, Axis, Trial, own_key
from trialspec.planning.answer import answer
from trialspec.planning.batch import Batch, Values, subset
from trialspec.planning.progress import advance, task
from trialspec.planning.solve.unknown import Unknown
from trialspec.planning.standard import revise
from trialspec.planning.sweep.study_columns import deciding_column, figures_of

Columns = dict[str, NDArray[Any]]
_TOTALS = "total_clusters", "total_people", "observations"
# Solving holds several arrays for each scenario that is still being searched.
_SOLVED_AT_ONCE = 50_000
_WEAKEST = "weakest power"
_ANALYSED = "analysed_clusters", "analysed_people", "analysed_observations"


def column_name(axis: Axis) -> str:
    return {"power": "target", UNKNOWN: axis.quantity}.get(axis.key, axis.key)


def _further_columns(trial: Trial) -> list[str]:
    names = [contrast.name for contrast in trial.contrasts]
    if max(trial.targeted) > len(names):
        control, *treated = trial.layout.conditions
        names += [f"{name} against {control}" for name in treated]
    return [f"power: {name}" for name in names]


def _targeted_column(trial: Trial) -> str:
    if not trial.is_plain:
        return deciding_column(trial)
    return (
        _WEAKEST if trial.targeted[1:] else ["power", *_further_columns(trial)][trial.targeted[0]]
    )


def answer_column(trial: Trial) -> str:
    """The column that answers the file's question: the targeted power, or what `?` stands for."""
    if trial.question is None:
        return _targeted_column(trial)
    name = trial.question.quantity
    return f"solved {name}" if any(axis.key == name for axis in trial.axes) else name


def grid(trial: Trial) -> dict[str, Array]:
    """Each axis's value in every scenario. The first `vary` changes slowest."""
    if not trial.axes:
        cause, example = "Nothing varies", "a line such as `vary icc: [0.01, 0.05, 0.1]`"
        raise SpecError(Problem.MISSING.at(trial.layout.span, cause=cause, example=example))
    mesh = np.meshgrid(*(np.array(axis.values) for axis in trial.axes), indexing="ij")
    return {axis.key: values.ravel() for axis, values in zip(trial.axes, mesh, strict=True)}


def scenario_numbers(values: Values, row: int) -> dict[str, float]:
    return {key: float(column[row]) for key, column in values.items()}


class _Table:
    """The results so far. A row holds numbers or a reason, never both."""

    def __init__(self, trial: Trial, rows: int) -> None:
        self.tests = _further_columns(trial) if trial.is_plain else []
        self.figures = [] if trial.is_plain else figures_of(trial)
        self.solved = [answer_column(trial)] if trial.question else []
        # Each of several outcomes can have losses of its own.
        self.analysed = _ANALYSED if trial.losses and not trial.outcomes else ()
        own = [each.name for each in self.figures] or ["power", *self.tests, "ncp", "ddf"]
        names = [*self.solved, *own, *_TOTALS, *self.analysed]
        self.numbers = {name: np.full(rows, np.nan) for name in names}
        self.reasons = np.full(rows, "", object)

    def refuse(self, rows: Indices | int, *diagnostics: Diagnostic) -> None:
        self.reasons[rows] = sys.intern(SpecError(*diagnostics).reason)
        for column in self.numbers.values():
            column[rows] = np.nan


def sweep(trial: Trial, backend: str = "numpy") -> Columns:
    """A column for each axis, then the results. An invalid scenario has NaN, and its `reason`."""
    values = grid(trial)
    table = _Table(trial, len(next(iter(values.values()))))
    for axis in trial.axes:
        _refuse_outside_domain(axis, values[axis.key], table)
    valid = np.flatnonzero(table.reasons == "")
    is_batched = backend_name(backend) == "numpy" and not (
        trial.question and trial.question.quantity == "steps"
    )
    with task(len(valid)):
        if is_batched:
            for rows, shape in _shapes(trial, values, valid):
                others = {key: column[rows] for key, column in values.items() if key not in shape}
                try:
                    _fill(revise(trial, shape) if shape else trial, others, rows, table)
                except SpecError as error:
                    table.refuse(rows, *error.diagnostics)
        else:
            for row in valid.tolist():
                _fill_one(trial, scenario_numbers(values, row), row, backend, table)
                advance(1)
    axes = {column_name(axis): values[axis.key] for axis in trial.axes}
    if trial.targeted[1:] and trial.is_plain:
        targeted = [table.numbers[table.tests[index - 1]] for index in trial.targeted]
        table.numbers[_WEAKEST] = np.min(targeted, axis=0)
    return {**axes, **table.numbers, "reason": table.reasons}


def _refuse_outside_domain(axis: Axis, column: Array, table: _Table) -> None:
    objections = {v: o for v in axis.values if (o := objection(axis.quantity, v, axis.span))}
    if objections:
        reasons = {value: SpecError(diagnostic).reason for value, diagnostic in objections.items()}
        rows = np.flatnonzero(np.isin(column, list(reasons)))
        table.reasons[rows] = [reasons[value] for value in column[rows].tolist()]


def _shapes(
    trial: Trial, values: Values, rows: Indices
) -> Iterator[tuple[Indices, dict[str, float]]]:
    """Rows that share the numbers that shape the model's arrays."""
    structural = {key for key, quantity in QUANTITIES.items() if quantity.is_structural}
    structural |= {own_key(key, each.outcome.name) for key in structural for each in trial.outcomes}
    keys = [key for key in values if key in structural | trial.people.cv.rests_on]
    if not len(rows):
        return
    if not keys:
        yield rows, {}
        return
    table = np.column_stack([values[key][rows] for key in keys])
    distinct, which, sizes = np.unique(table, axis=0, return_inverse=True, return_counts=True)
    groups = np.split(rows[np.argsort(which.ravel(), kind="stable")], sizes.cumsum()[:-1])
    for shape, group in zip(distinct.tolist(), groups, strict=True):
        yield group, dict(zip(keys, shape, strict=True))


def _fill(trial: Trial, values: Values, rows: Indices, table: _Table) -> None:
    # A key that no number has still makes a batch, whose faults are recorded and not raised.
    values = values or {"": np.zeros(len(rows))}
    if trial.question is None:
        _fill_known(trial, values, rows, table)
        return
    for start in range(0, len(rows), _SOLVED_AT_ONCE):
        part = slice(start, start + _SOLVED_AT_ONCE)
        unknown = Unknown(trial, trial.question, subset(values, part))
        table.numbers[table.solved[0]][rows[part]] = unknown.values
        found = ~np.isnan(unknown.values)
        for index in np.flatnonzero(~found):
            table.refuse(rows[part][index], unknown.why_unsolved(int(index)))
        if found.any():
            known = subset({**unknown.others, UNKNOWN: unknown.values}, found)
            _fill_known(trial, known, rows[part][found], table)


def _fill_known(trial: Trial, values: Values, rows: Indices, table: _Table) -> None:
    batch = Batch(trial, values)
    if table.figures:
        _fill_figures(batch, values, rows, table)
        return
    for chunk, model in batch.models(values):
        main, *contrasts = evaluate(model, model.hypotheses[: 1 + len(table.tests)])
        results = {
            "power": main.power,
            "ncp": main.ncp,
            "ddf": np.where(np.isinf(main.ddf), np.nan, main.ddf),
            **dict(zip(table.tests, (contrast.power for contrast in contrasts), strict=True)),
            **_totals(model, table),
        }
        for name, column in results.items():
            table.numbers[name][rows[chunk]] = column
        for index in np.flatnonzero(model.faults.failed):
            table.refuse(rows[chunk][index], model.faults.reason(int(index)))
        if not trial.people.in_random_order:
            advance(len(rows[chunk]))
    if trial.people.in_random_order:
        # One at a time, as each takes all its allocations.
        for place, row in enumerate(rows):
            one = subset(values, slice(place, place + 1))
            (means,) = batch.powers(one, range(1 + len(table.tests)))
            for name, mean in zip(("power", *table.tests), means, strict=True):
                table.numbers[name][row] = mean
            advance(1)


def _totals(model: Model, table: _Table) -> dict[str, Array]:
    return {
        **dict(zip(_TOTALS, counts(model.recruited, model.churn), strict=True)),
        **dict(zip(table.analysed, counts(model.groups, model.churn), strict=False)),
    }


def _fill_figures(batch: Batch, values: Values, rows: Indices, table: _Table) -> None:
    for chunk, model in batch.models(values):
        for name, column in _totals(model, table).items():
            table.numbers[name][rows[chunk]] = column
    outcomes = [Batch(each, values) for each in batch.trial.each_outcome]
    columns = {each.name: each.of_scenarios(batch, outcomes, values) for each in table.figures}
    for name, column in columns.items():
        table.numbers[name][rows] = column
    for index in np.flatnonzero(np.isnan([*columns.values()]).any(axis=0)):
        own = subset(values, slice(index, index + 1))
        faults = filter(None, (each.fault(own) for each in (batch, *outcomes)))
        table.refuse(
            rows[index], next(faults, Problem.NO_RELIABLE_ANSWER.at(batch.trial.layout.span))
        )
    advance(len(rows))


def _fill_one(trial: Trial, numbers: dict[str, float], row: int, name: str, table: _Table) -> None:
    try:
        result = answer(revise(trial, numbers), name)
    except SpecError as error:
        table.refuse(row, *error.diagnostics)
        return
    results = {each.name: each.of_a_result(result) for each in table.figures} or {
        "power": result.power,
        "ncp": result.ncp,
        "ddf": np.nan if result.ddf is None else result.ddf,
        **dict(zip(table.tests, result.powers[1:], strict=False)),
    }
    results |= {
        **dict(zip(_TOTALS, (result.clusters, result.people, result.observations), strict=True)),
        **{name: getattr(result, name) for name in table.analysed},
        **({table.solved[0]: result.solved.value} if result.solved else {}),
    }
    for column, value in results.items():
        table.numbers[column][row] = value
