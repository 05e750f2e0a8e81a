"""Figures made of cells: the design, the correlation matrix and the information content."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from trialspec.compiler.arrays import Array, as_correlation
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.views import expand
from trialspec.core.nouns import Nouns
from trialspec.planning.information_content import InformationContent
from trialspec.planning.result import PowerResult
from trialspec.reports.figures.canvas import BLUE, GREY, WIDTH, label, period_title, time_title
from trialspec.reports.numbers import number, percent, rounded
from trialspec.reports.words.design import length_of, units

_CONTROL = "#E3E3E3"
_TREATED = (BLUE, "#E69F00", "#222222", "#56B4E9", "#D55E00", "#009E73", "#CC79A7")
_SHADES = ListedColormap(colormaps["Blues"](np.linspace(0.05, 0.85, 256)))
_MOST_TICKS, _MOST_TIMES = 24, 14
_MOST_WRITTEN = 14
_PEOPLE_SHOWN = 3
_MOST_MATRIX_ROWS = 120


def _grid(axes: Axes, colours: Array, across: Sequence[str], down: Sequence[str]) -> None:
    rows, columns = colours.shape[:2]
    small = max(rows, columns) <= 60
    edges = (np.arange(count + 1) - 0.5 for count in (columns, rows))
    axes.pcolormesh(
        *edges, colours, edgecolor="white", linewidth=0.8 if small else 0, rasterized=not small
    )
    axes.invert_yaxis()
    for axis, names in ((axes.xaxis, across), (axes.yaxis, down)):
        step = -(-len(names) // _MOST_TICKS)
        axis.set_ticks(range(0, len(names), step), names[::step])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _write(axes: Axes, colours: Array, texts: Sequence[Sequence[str]], size: float = 8) -> None:
    for (row, column), brightness in np.ndenumerate(colours[..., :3] @ [0.3, 0.59, 0.11]):
        colour = "black" if brightness > 0.5 else "white"
        axes.text(column, row, texts[row][column], ha="center", va="center", c=colour, size=size)


def _periods(count: int) -> list[str]:
    return [str(period + 1) for period in range(count)]


def design(result: PowerResult, figure: Figure) -> None:
    model, layout = result.model, result.trial.layout
    schedule = model.schedule
    condition, dose, observed = (
        schedule.on_calendar(cells, 0)
        for cells in (schedule.condition, schedule.dose, model.observed)
    )
    treated = np.array([to_rgb(colour) for colour in _TREATED])[(condition - 1) % len(_TREATED)]
    colours = dose[..., None] * treated + (1 - dose[..., None]) * to_rgb(_CONTROL)
    colours[~observed] = 1
    counts = [layout.total(layout.sequences[n]) / len(layout.starts) for n in schedule.stated]
    down = [
        f"{label(name, f'sequence {n}')} ({label(units(layout, count), f'{count:g}')})"
        for n, (name, count) in enumerate(zip(schedule.sequences, counts, strict=True), 1)
    ]
    several = len(layout.conditions) > 2
    figure.set_size_inches(
        WIDTH, min(6.0, 1.0 + 0.36 * len(down)) + len(layout.conditions) // 4 / 5
    )
    axes = figure.add_subplot(xlabel=period_title(layout.nouns))
    _grid(axes, colours, _periods(layout.duration), down)
    if length := length_of(layout):
        edges = np.arange(0, layout.duration + 1, -(-layout.duration // _MOST_TIMES))
        axes.set_xticks(edges - 0.5, [number(edge * length.amount) for edge in edges.tolist()])
        axes.set_xlabel(time_title(length))
    axes.xaxis.set_visible(layout.duration > 1 or length is not None)
    if max(dose.shape) <= _MOST_TICKS:
        texts = np.where(several & (condition > 0), condition.astype(str), "").astype(object)
        partial = (dose > 0) & (dose < 1)
        texts[partial] = [percent(share) for share in dose[partial]]
        texts[schedule.on_calendar(~model.observed, False)] = "\u00d7"
        _write(axes, colours, texts.tolist())
    keys = [
        Patch(
            color=_TREATED[(n - 1) % len(_TREATED)] if n else _CONTROL,
            label=(f"{n}: " if several and n else "") + label(name, f"condition {n}"),
        )
        for n, name in enumerate(layout.conditions)
    ]
    if not observed.all():
        keys.append(Patch(facecolor="white", edgecolor=GREY, label="not observed"))
    figure.legend(handles=keys, loc="outside upper right", ncols=4, handlelength=1.5)


def correlation(result: PowerResult, figure: Figure) -> None:
    """A few people show every value that the whole matrix has."""
    model, layout = result.model, result.trial.layout
    periods = np.flatnonzero(model.observed[0])[: _MOST_MATRIX_ROWS // 2]
    people = (_PEOPLE_SHOWN if len(periods) <= 4 else 2) if layout.clustered else 1
    if model.groups.followed:
        period, person = np.tile(periods, people), np.repeat(np.arange(people), len(periods))
    else:
        period, person = np.repeat(periods, people), np.arange(len(periods) * people)
    zeros = np.zeros_like(period)
    # With subclusters, the last person of each period is in another one.
    subcluster = 1 * (person % people == people - 1) if layout.subclusters else zeros
    nesting = {
        Level.BLOCK: zeros,
        Level.CLUSTER: zeros,
        Level.SUBCLUSTER: subcluster,
        Level.PERSON: person,
    }
    V = expand.covariance_matrix(model, expand.Rows(zeros, period, nesting))
    values = as_correlation(V)
    own = np.eye(len(V), dtype=bool)
    low, high = min(0.0, values.min()), min(1.0, 1.5 * values[~own].max(initial=0)) or 1.0
    shades = _SHADES((values - low) / (high - low))
    shades[own] = (*to_rgb("#222222"), 1)
    inner = [f"subcluster {n + 1}, " if layout.subclusters else "" for n in subcluster]
    when = [f", period {t + 1}" if layout.periods > 1 else "" for t in period]
    down = [
        label(layout.nouns.say(usual := f"{at}person {who + 1}{then}"), usual)
        for at, who, then in zip(inner, person, when, strict=True)
    ]
    figure.set_size_inches(WIDTH, float(np.clip(0.7 + 0.33 * len(V), 1.6, 4.6)))
    axes = figure.add_subplot(xlabel=f"{period_title(layout.nouns)} of the same observations")
    _grid(axes, shades, [str(t + 1) for t in period], down)
    axes.xaxis.set_visible(layout.periods > 1)
    if len(V) <= _MOST_WRITTEN:
        _write(
            axes, shades, [[rounded(v) for v in row] for row in values], 6.5 if len(V) > 10 else 8
        )
    else:
        _colour_bar(figure, axes, low, high, "Correlation")


def _colour_bar(figure: Figure, axes: Axes, low: float, high: float, title: str) -> None:
    figure.colorbar(ScalarMappable(Normalize(low, high), _SHADES), ax=axes, label=title)


def _ratio(content: InformationContent, ratio: float | None, name: str) -> str:
    if ratio:
        return f"{ratio:.2f}"
    return "essential" if name in content.essential else ""


def information(content: InformationContent, nouns: Nouns, figure: Figure) -> None:
    values: Any = np.array(content.cells, float)
    high = max(np.nan_to_num(values).max(), 1 + 1e-6)
    shades = _SHADES((values - 1) / (high - 1))
    shades[np.isnan(values)] = 1
    figure.set_size_inches(WIDTH, min(6.0, 1.2 + 0.36 * len(values)))
    axes = figure.add_subplot(xlabel=period_title(nouns))
    down = [label(name, f"sequence {n}") for n, name in enumerate(content.names, 1)]
    _grid(axes, shades, _periods(values.shape[1]), down)
    if max(values.shape) <= _MOST_WRITTEN:
        texts = [
            [_ratio(content, ratio, f"{name}, period {t}") for t, ratio in enumerate(row, 1)]
            for name, row in zip(content.names, content.cells, strict=True)
        ]
        _write(axes, shades, texts)
    _colour_bar(figure, axes, 1, high, "Variance ratio")
