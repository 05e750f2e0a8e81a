"""The bounds of a trial's interim looks."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy import special

from trialspec.planning.result import PowerResult
from trialspec.reports.figures.canvas import GREY, WIDTH, line_style

_HEIGHT, _MOST_LABELS = 3.0, 8


def bounds(result: PowerResult, figure: Figure) -> None:
    assert result.trial.interim
    figure.set_size_inches(WIDTH, _HEIGHT)
    x, z = np.array([(each.information, each.bound) for each in result.looks]).T
    name = "z, from the margin" if result.trial.analysis.margin else "z, in the effect's direction"
    axes = figure.add_subplot(xlabel="Share of the final information", ylabel=name, xlim=(0, 1.05))
    axes.plot(x, z, label="Significant beyond this", **line_style(0, marked=True))
    fixed = -special.ndtri(result.model.main_test.tail[0])
    axes.axhline(fixed, color=GREY, linewidth=0.8, zorder=1, label="Without interim looks")
    if not result.one_sided:
        axes.plot(x, -z, **line_style(0, marked=True))
        axes.axhline(-fixed, color=GREY, linewidth=0.8, zorder=1)
    if futility := result.trial.interim.futility:
        lowest = np.full(len(x) - 1, futility.value)
        axes.plot(x[:-1], lowest, label="Futile below this", **line_style(1, marked=True))
    for point in zip(x, z, strict=True) if len(x) <= _MOST_LABELS else ():
        axes.annotate(f"{point[1]:.2f}", point, (0, 6), textcoords="offset points", ha="center")
    axes.margins(y=0.12)
    axes.set_ylim(bottom=min(axes.get_ylim()[0], 0))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside upper center", ncols=3, fontsize=8)
