"""A planner's two questions: power against the number of clusters, and that number against their size."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from trialspec.core.choices import Rule
from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.trial import Trial
from trialspec.planning.result import PowerResult
from trialspec.planning.sweep.resizing import Curves
from trialspec.reports.figures.canvas import GREY, WIDTH, label, line_style
from trialspec.reports.numbers import number, percent, rounded
from trialspec.reports.prose.claim import is_true_power
from trialspec.reports.words import goal
from trialspec.reports.words.analysis import power
from trialspec.reports.words.people import per_unit

_HEIGHT, _MOST_MARKERS = 2.9, 12
_LONGEST_TITLE, _LONGEST_KEY, _LONGEST_LEGEND = 85, 32, 60
_TOGETHER = {Rule.EACH: "The weakest", Rule.ALL: "All together", Rule.ANY: "Any of them"}


def _title(text: str, otherwise: str) -> str:
    shown = label(text, otherwise, _LONGEST_TITLE)
    return shown[0].upper() + shown[1:]


def _key_name(trial: Trial, key: str) -> str:
    """In the trial's nouns, if they fit a legend."""
    usual = QUANTITIES[key].short or key.replace("icc", "ICC").replace("cv", "CV")
    if key in ("cluster", "cluster-period"):
        usual += " variance"
    if trial.variance.has_own_iccs:
        usual = f"largest {usual}"
    own = trial.layout.nouns.say(usual)
    return label(own if len(own) <= _LONGEST_KEY else usual, usual, _LONGEST_KEY)


def _draw(figure: Figure, result: PowerResult, curves: Curves, planned: str) -> Axes:
    figure.set_size_inches(WIDTH, _HEIGHT)
    axes, key = figure.add_subplot(), curves.key
    for index, line in enumerate(curves.lines):
        name = "By simulation" if result.simulation else None
        if key:
            name = f"{_key_name(result.trial, key)} {number(line.value)}"
        if line.outcome:
            name = label(line.outcome, f"Outcome {index}")
        elif curves.lines[-1].outcome:
            name = _TOGETHER[result.trial.rule]
        style = line_style(index, marked=len(line.x) <= _MOST_MARKERS)
        axes.plot(line.x, line.y, label=name, linewidth=1.2 if index else 2, **style)
    axes.plot(*curves.planned, "o", c="black", mfc="white", markersize=7, label=planned, zorder=3)
    axes.grid(axis="y", color="#EEEEEE")
    axes.set_axisbelow(True)
    axes.set_xlim(left=0)
    _count(axes.xaxis)
    return axes


def _legend(figure: Figure, axes: Axes) -> None:
    names = axes.get_legend_handles_labels()[1]
    columns = len(names) if sum(map(len, names)) <= _LONGEST_LEGEND else 2
    figure.legend(loc="outside upper center", ncols=columns, fontsize=8, columnspacing=1)


def _count(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def power_by_clusters(result: PowerResult, curves: Curves, figure: Figure) -> None:
    trial, layout = result.trial, result.trial.layout
    shown = (
        rounded(result.figure)
        if trial.is_for_precision
        else power(result.targeted, as_percent=True)
    )
    axes = _draw(figure, result, curves, f"Planned: {number(curves.planned[0])}, {shown}")
    if target := goal.target_figure(trial):
        axes.axhline(target, color=GREY, linewidth=0.8, zorder=1, label="Target")
    is_afresh = not (layout.clustered or trial.people.followed) and layout.periods > 1
    scope = layout.nouns.say("in each period") if is_afresh else "in all"
    axes.set_xlabel(_title(f"{layout.noun.many} {scope}", layout.unit))
    if trial.is_for_precision:
        least = float(trial.outcome.link != "identity")
        # With very few clusters an interval is so wide that it would flatten all the rest.
        most = least + 2.5 * (max(result.figure, target or 0) - least)
        axes.set(ylim=(least, most), ylabel=goal.figure_name(trial))
    else:
        axes.set(ylim=(0, 1.02), ylabel="Power" if is_true_power(result) else "Trials that reject")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    _legend(figure, axes)


def clusters_by_size(result: PowerResult, curves: Curves, figure: Figure) -> None:
    trial, nouns = result.trial, result.trial.layout.nouns
    size, clusters = curves.planned
    axes = _draw(figure, result, curves, f"Planned: {number(clusters)} of size {number(size, 3)}")
    axes.set_xlabel(_title(f"{nouns.person.many} {per_unit(trial)}", "size"))
    has_width = any(each.half_width for each in trial.primaries)
    target = "the target" if has_width else f"{percent(trial.target.value)} power"
    aim = f"for {target}"
    axes.set_ylabel(_title(f"{nouns.cluster.many} in all", "clusters") + f"\n{aim}")
    axes.set_ylim(bottom=0)
    _count(axes.yaxis)
    _legend(figure, axes)
    if all(np.isnan(line.y).all() for line in curves.lines):
        text = f"No number reaches {target} at these sizes."
        axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes)
