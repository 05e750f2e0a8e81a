"""The data of a chart whose axes the visitor chooses. It is a sweep, as `vary` would give."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from trialspec.compiler.arrays import Array
from trialspec.core.quantities import CLUSTERING, QUANTITIES
from trialspec.dsl.arguments import variation
from trialspec.dsl.checker import revise
from trialspec.dsl.rewriting import with_answer, with_values
from trialspec.dsl.trial import UNKNOWN, Axis, Trial, is_count
from trialspec.planning.answer import answer
from trialspec.planning.sweep.default_sweep import axis_around, is_slow
from trialspec.planning.sweep.grid import answer_column, sweep
from trialspec.planning.sweep.grid_warnings import held_as_written
from trialspec.reports.figures.catalogue import whose_power
from trialspec.reports.numbers import number
from trialspec.reports.prose.claim import is_true_power
from trialspec.reports.spreadsheet import as_csv
from trialspec.reports.words import goal
from trialspec.reports.words.names import name_of
from trialspec.web.form.controls import capital
from trialspec.web.form.others import variables

# A power, and the value of the `?` if there is one.
Plan = tuple[float, float | None]
_POINTS, _FEW_POINTS = 40, 8
_MOST_LINES, _MOST_POINTS = 8, 500
_POWER, _NEEDED, _NONE = "power", "needed", "none"


def _spread(trial: Trial, axis: Axis, factors: Array) -> Axis:
    """About the planned value. An effect is scaled from where it would be none, or at the margin."""
    planned = trial.numbers[axis.key]
    trial = trial.outcome_of(planned)
    margin = trial.analysis.margin
    is_effect = "effect" in planned.keys
    is_level = is_effect and axis.quantity == trial.outcome.mean_name
    if is_effect and margin and margin.measure.is_ratio and not is_level and planned.value > 0:
        values = planned.value * margin.value.value ** (1 - factors)
    elif is_effect and margin and not margin.measure.is_ratio:
        values = planned.value - margin.better * abs(margin.value.value) * (1 - factors)
    elif is_level:
        values = (
            trial.outcome.control.value + (planned.value - trial.outcome.control.value) * factors
        )
    else:
        return axis_around(trial, axis.key, axis.quantity, planned, factors)
    domain = QUANTITIES[axis.quantity].domain
    return replace(axis, values=tuple(v for v in np.unique(values).tolist() if domain.holds(v)))


def _axis(trial: Trial, key: str, factors: Array, most: int) -> Axis:
    """The text's own values if it varies that number."""
    if own := next((axis for axis in trial.axes if axis.key == key), None):
        values = sorted({*own.values})
        return replace(own, values=tuple(values[:: math.ceil(len(values) / most)]))
    # Through the text, so that it is checked as a `vary` line is.
    varied = with_values(trial, variations=[variation(key, "1")])
    spread = _spread(trial, varied.axes[-1], factors)
    values = sorted({*(float(f"{v:.4g}") for v in spread.values), trial.numbers[key].value})
    return replace(spread, values=tuple(values))


def _usual_axes(trial: Trial, keys: list[str], asked: str) -> list[str]:
    varied = [axis.key for axis in sorted(trial.axes, key=lambda axis: -len(axis.values))]
    along = (asked, trial.layout.unit, "size", "effect")
    x = next(key for key in (*varied, *along, *keys) if key in keys)
    return [x, next((key for key in (*varied, *CLUSTERING) if key in keys and key != x), _NONE)]


def _plain(values: Array) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def chart(written: Trial, choices: list[str], simulated: Plan | None) -> dict[str, Any]:
    """`choices` are what to show, against what, and for which lines. Each may be empty."""
    result, (show, x, lines) = answer(written), choices
    power, solved = simulated or (
        result.figure,
        result.solved.value if result.solved else None,
    )
    asked = written.question.quantity if written.question else ""
    shows = {_POWER: "Power" if is_true_power(result) else "Trials that reject"}
    if written.is_for_precision:
        shows = {_POWER: goal.figure_name(result.trial)}
    if asked:
        shows[_NEEDED] = capital(f"{name_of(written, asked)} needed")
    show = show if show in shows else _POWER
    trial = written
    if solved is not None and show == _POWER:
        trial = with_answer(revise(written, {UNKNOWN: solved}))
    if trial.outcomes and show == _POWER:
        trial = trial.led_by(next(e for e in trial.outcomes if e.outcome.name == result.of_outcome))
    labels = variables(trial)
    usual = _usual_axes(trial, [*labels], asked)
    x = x if x in labels else usual[0]
    if lines not in (*labels, _NONE) or lines == x:
        lines = next((key for key in (usual[1], usual[0]) if key != x), _NONE)
        lines = lines if lines in CLUSTERING or lines in (a.key for a in trial.axes) else _NONE
    is_few = (
        is_slow(result) or QUANTITIES.get(x, QUANTITIES["size"]).is_structural or asked == "steps"
    )
    along = np.linspace(0.05, 2.5, _FEW_POINTS if is_few else _POINTS)
    along = along[along > 0.3] if show == _NEEDED else along
    axes = [_axis(trial, x, along, _MOST_POINTS)]
    if lines != _NONE:
        axes.append(_axis(trial, lines, np.array([0.5, 1, 2]), _MOST_LINES))
    swept = replace(trial, axes=tuple(axes))
    columns = sweep(swept)
    table = columns[answer_column(swept)].reshape(len(axes[0].values), -1)
    # Our own range may run past what any trial could have, which needs no comment.
    is_kept = ~np.isnan(table).all(axis=1) | any(axis.key == x for axis in trial.axes)
    is_kept |= not is_kept.any()
    columns = {name: own[is_kept.repeat(table.shape[1])] for name, own in columns.items()}
    table = table[is_kept]
    own = trial.numbers[lines].value if axes[1:] else None
    series = [
        {"name": "" if value is None else number(value), "y": _plain(y), "is_planned": value == own}
        for value, y in zip(axes[1].values if axes[1:] else [None], table.T, strict=True)
    ]
    return {
        "choices": [show, x, lines],
        "options": [
            [*shows.items()],
            [*labels.items()],
            [(_NONE, "One line"), *(pair for pair in labels.items() if pair[0] != x)],
        ],
        "x": np.array(axes[0].values)[is_kept].tolist(),
        "series": series,
        "titles": [shows[show], labels[x], labels.get(lines, "")],
        "is_whole": [
            show == _NEEDED and is_count(asked),
            QUANTITIES[axes[0].quantity].domain.whole,
        ],
        "planned": [trial.numbers[x].value, solved if show == _NEEDED else power],
        "target": goal.target_figure(result.trial) if show == _POWER else None,
        "is_a_share": show == _POWER and not written.is_for_precision,
        "caption": " ".join(_caption(swept, show, columns["reason"], is_simulated=bool(simulated))),
        "csv": "".join(as_csv(columns)),
    }


def _caption(trial: Trial, show: str, reasons: Array, *, is_simulated: bool) -> list[str]:
    said = ["The ring is the trial as planned."]
    if is_simulated:
        said = ["The lines are the formula's. The ring is the plan, by simulation."]
    if show == _POWER and (whose := whose_power(trial)) != "Power":
        said.insert(0, f"{whose} is shown.")
    if reason := next(filter(None, reasons), ""):
        said.append(f"Some points have no answer, as here. {reason}")
    return said + [each.cause for each in held_as_written(trial)]
