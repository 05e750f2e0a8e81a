"""Power, or a solved quantity, over one or more numbers."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from trialspec.compiler.arrays import Array
from trialspec.compiler.ir.terms import Component
from trialspec.core.nouns import Nouns
from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.trial import UNKNOWN, Axis, Trial, is_count, own_key
from trialspec.planning.result import PowerResult
from trialspec.planning.sweep.default_sweep import Slice
from trialspec.planning.sweep.grid import Columns, answer_column
from trialspec.reports.figures.canvas import GREY, MOST_LINES, WIDTH, label, line_style
from trialspec.reports.numbers import number
from trialspec.reports.words import goal
from trialspec.reports.words.names import name_of, unknown_name
from trialspec.reports.words.solution import where_counted

_MOST_MARKERS = 25
_LONGEST_IN_TWO_COLUMNS = 24
_LONGEST_OF_AN_OUTCOME = 44


def _name(trial: Trial, axis: Axis) -> str:
    for own in trial.outcomes:
        if (key := axis.key.removesuffix(own_key("", own.outcome.name))) != axis.key:
            alone = _name(own, replace(axis, key=key))
            return label(own_key(alone, own.outcome.name), alone, _LONGEST_OF_AN_OUTCOME)
    key = axis.quantity if axis.key in (UNKNOWN, "effect", "to") else axis.key
    if axis.key in ("effect", "to") and key == trial.outcome.mean_name:
        return name_of(trial, "effect")
    variance = " variance" if key in {component.word for component in Component} else ""
    if key == "size" and trial.people.basis:
        return key
    if key == "size":
        return (
            key
            if trial.layout.nouns == Nouns()
            else label(f"size ({trial.layout.nouns.person.many})", key)
        )
    if variance or key in ("clusters", "people", "blocks", "subclusters"):
        return label(trial.layout.nouns.say(key) + variance, key)
    unit = (
        trial.outcome.unit if key in ("difference", "reduction", "increase", "sd", "mean") else ""
    )
    if key == "period length" and trial.layout.length:
        unit = trial.layout.length.unit.many
    title = (key in QUANTITIES and QUANTITIES[key].short) or key
    return label(title + (f" ({unit})" if unit else ""), axis.quantity)


def _needed(trial: Trial, quantity: str) -> str:
    where = "" if quantity == "size" else where_counted(trial, quantity)
    name = label(unknown_name(trial, quantity), quantity)
    return f"{_title(name)} needed{label(where, ', as the value of ?')}"


def _figure_name(trial: Trial) -> str:
    """A half-width is on one outcome's scale, so it says whose it is."""
    name = goal.figure_name(trial)
    if trial.outcomes and trial.is_for_precision:
        return label(f"{name}: {trial.outcome.name}", name, _LONGEST_OF_AN_OUTCOME)
    return name


def _title(name: str) -> str:
    return name[0].upper() + name[1:]


def _axis_title(trial: Trial, axis: Axis) -> str:
    """An axis has room to say what a size is for, and a legend has not."""
    if axis.key == "size" and trial.people.basis:
        return _title(label(unknown_name(trial, "size"), "size"))
    return _title(_name(trial, axis))


def _name_x(axes: Axes, trial: Trial, axis: Axis) -> None:
    axes.set_xlabel(_axis_title(trial, axis))
    if QUANTITIES[axis.quantity].domain.whole:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _lines(axes: Axes, trial: Trial, varied: Sequence[Axis], values: Array) -> None:
    """`values` has a column for each line."""
    x = np.array(varied[0].values)
    order = x.argsort()
    for index, column in enumerate(values.reshape(len(x), -1).T):
        name = (
            f"{_name(trial, varied[1])} {number(varied[1].values[index], 2)}"
            if varied[1:]
            else None
        )
        marked = len(x) <= _MOST_MARKERS
        name = None if np.isnan(column).all() else name
        axes.plot(x[order], column[order], label=name, **line_style(index, marked=marked))
    _name_x(axes, trial, varied[0])
    if trial.question is None:
        if target := goal.target_figure(trial):
            axes.axhline(target, color=GREY, linewidth=0.7, zorder=0)
        axes.set_ylabel(_figure_name(trial))
        if not trial.is_for_precision:
            axes.set_ylim(0, 1.02)
    else:
        axes.set_ylabel(_needed(trial, trial.question.quantity))
        axes.yaxis.set_major_locator(MaxNLocator(integer=is_count(trial.question.quantity)))


def _contours(
    axes: Axes, trial: Trial, varied: Sequence[Axis], values: Array, levels: Array
) -> None:
    x, y = (np.array(axis.values) for axis in varied)
    grid = np.sort(x), np.sort(y), values[np.ix_(x.argsort(), y.argsort())].T
    axes.contourf(*grid, levels=levels, cmap="Blues", alpha=0.45)
    bold = np.isclose(levels, trial.target.value) & (trial.question is None and trial.target.stated)
    lines = axes.contour(*grid, levels=levels, colors="black", linewidths=np.where(bold, 1.8, 0.6))
    axes.clabel(lines, fmt=number, fontsize=8)
    _name_x(axes, trial, varied[0])
    axes.set_ylabel(_axis_title(trial, varied[1]))


def sweep(trial: Trial, columns: Columns, contours: bool, figure: Figure) -> None:
    """The longest axis runs along x, the next gives the lines or y, and the rest give panels."""
    order = sorted(range(len(trial.axes)), key=lambda n: -len(trial.axes[n].values))
    varied = [trial.axes[n] for n in order]
    shape = [len(axis.values) for axis in trial.axes]
    values = columns[answer_column(trial)].reshape(shape).transpose(order)
    can_contour = len(varied) > 1 and len(set(varied[1].values)) > 1
    contours = can_contour and (contours or len(varied[1].values) > MOST_LINES)
    levels = np.unique(np.append(np.arange(11) / 10, [0.95, trial.target.value]))
    if trial.question or trial.is_for_precision:
        locator = MaxNLocator(
            10, integer=bool(trial.question and is_count(trial.question.quantity))
        )
        levels = np.array(locator.tick_values(np.nanmin(values), np.nanmax(values)))
    panels = list(product(*(range(len(axis.values)) for axis in varied[2:])))
    across = min(len(panels), 2 if len(panels) == 4 else 3)
    down = -(-len(panels) // across)
    figure.set_size_inches(WIDTH, 1.6 + 2.0 * down)
    first = None
    for place, panel in enumerate(panels, 1):
        axes = figure.add_subplot(down, across, place, sharey=first)
        first = first or axes
        part = values.reshape(*values.shape[:2], -1)[..., place - 1]
        if contours:
            _contours(axes, trial, varied[:2], part, levels)
        else:
            _lines(axes, trial, varied[:2], part)
        held = zip(varied[2:], panel, strict=True)
        axes.set_title(
            ", ".join(f"{_name(trial, axis)} {number(axis.values[n])}" for axis, n in held)
        )
        if (place - 1) % across:
            axes.set_ylabel("")
    if contours:
        figure.suptitle(
            _needed(trial, trial.question.quantity) if trial.question else _figure_name(trial)
        )
    elif first and len(varied) > 1:
        figure.legend(*first.get_legend_handles_labels(), loc="outside upper center", ncols=4)


def neighbourhood(result: PowerResult, slices: Sequence[Slice], figure: Figure) -> None:
    figure.set_size_inches(WIDTH, 3.5)
    for place, each in enumerate(slices, 1):
        axes = figure.add_subplot(1, len(slices), place)
        _lines(axes, result.trial, each.axes, each.power)
        axes.plot(each.planned, each.planned_power, "o", c="black", mfc="white", label="as planned")
        axes.locator_params(axis="x", nbins=5)
        is_long = max(map(len, axes.get_legend_handles_labels()[1])) > _LONGEST_IN_TWO_COLUMNS
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2 - is_long, fontsize=8)
