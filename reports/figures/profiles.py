"""The expected means, and the test statistic's two distributions."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator
from scipy import stats

from trialspec.backends.native.formula.distribution import critical_value, tanh_sinh
from trialspec.compiler.arrays import Array
from trialspec.core.choices import Aim
from trialspec.planning.result import PowerResult
from trialspec.reports.figures.canvas import (
    BLUE,
    GREY,
    MOST_LINES,
    label,
    line_style,
    period_title,
    time_title,
)
from trialspec.reports.numbers import degrees, number
from trialspec.reports.prose.claim import is_true_power
from trialspec.reports.words.analysis import power
from trialspec.reports.words.design import length_of
from trialspec.reports.words.margin import expected_half_width

# Densities are drawn for no larger values: the curves no longer change to the eye.
_LARGEST_DDF, _LARGEST_NCP = 1e6, 1e6


def means(result: PowerResult, figure: Figure) -> None:
    model, trial, layout = result.model, result.trial, result.trial.layout
    values = np.where(model.observed, model.means.values[0], np.nan)
    values = model.schedule.on_calendar(values, np.nan)
    relative = not trial.truth.means and not trial.outcome.control.stated
    outcome = trial.outcome
    lines = [
        f"Expected {outcome.mean_name}" + (", relative to control" if relative else ""),
        " ".join(
            filter(
                None,
                (label(outcome.name, ""), outcome.unit and f"({label(outcome.unit, 'units')})"),
            )
        ),
        "by intention to treat" * trial.truth.is_diluted,
    ]
    title = "\n".join(filter(None, lines))
    axes = figure.add_subplot(ylabel=title)
    names = [label(name, f"sequence {n}") for n, name in enumerate(model.schedule.sequences, 1)]
    axes.margins(y=0.15)
    if layout.duration == 1:
        axes.plot(values[:, 0], "o", color=BLUE, markersize=7)
        axes.set_xticks(range(len(names)), names, rotation=90 if len(names) > 5 else 0)
        axes.set_xlim(-0.6, len(names) - 0.4)
        axes.grid(axis="y", color="#E3E3E3")
        return
    shown = np.unique(np.linspace(0, len(names) - 1, MOST_LINES).round().astype(int))
    length = length_of(layout)
    for place, index in enumerate(shown):
        # A small shift keeps equal means from hiding one another.
        periods = np.arange(1, layout.duration + 1) + 0.03 * (place - (len(shown) - 1) / 2)
        # In real time, a period's mean stands at its middle.
        x = (periods - 0.5) * length.amount if length else periods
        axes.plot(x, values[index], label=names[index], **line_style(place, marked=True))
    if length:
        axes.set(xlabel=time_title(length), xlim=(0, layout.duration * length.amount))
        axes.xaxis.set_major_locator(MultipleLocator(length.amount * -(-layout.duration // 10)))
    else:
        axes.set_xlabel(period_title(layout.nouns))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    some = f"{len(shown)} of {len(names)} sequences" if len(shown) < len(names) else None
    figure.legend(loc="outside right upper", title=some)


def _equivalence(result: PowerResult, figure: Figure) -> None:
    """Two tests must reject, so no one statistic has the power as its area."""
    test, effect, se = result.model.main_test, result.effect or 0.0, result.standard_error or 1.0
    lower, upper = (0.0 if limit is None else float(limit[0]) for limit in (test.lower, test.null))
    half_width = expected_half_width(result)
    x = np.linspace(min(lower - se, effect - 4 * se), max(upper + se, effect + 4 * se), 1200)
    density = stats.norm.pdf(x, effect, se)
    shown = (x > lower + half_width) & (x < upper - half_width)
    scale = "" if result.link == "identity" else f" ({result.link} scale)"
    axes = figure.add_subplot(
        xlabel=f"Estimate{scale}", ylabel="Density", ylim=(0, 1.6 * density.max())
    )
    axes.plot(x, density, color=BLUE, label="At the true effect")
    axes.fill_between(
        x,
        density,
        where=shown,
        fc=BLUE,
        alpha=0.3,
        label="Equivalence shown, at the expected standard error",
    )
    axes.vlines([lower, upper], 0, density.max(), "black", "--", label="Limits")
    axes.legend(loc="upper right")


def _noncentral_t(ddf: float, shift: float, x: Array) -> Array:
    """The density of (Z + shift) / u, averaged over u. SciPy's overflows beyond about 170 df."""
    nodes, weights = tanh_sinh(1 / 48, 120)
    u = np.sqrt(stats.chi2.ppf(nodes, ddf) / ddf)
    density: Array = stats.norm.pdf(x[:, None] * u - shift) @ (u * weights)
    return density


def distributions(result: PowerResult, figure: Figure) -> None:
    if result.hypothesis == Aim.EQUIVALENCE:
        _equivalence(result, figure)
        return
    if result.simulation:
        result = replace(result, power=result.simulation.calculated_power)
    ndf = result.ndf
    ddf = min(result.ddf or np.inf, _LARGEST_DDF)
    ncp = min(result.ncp, _LARGEST_NCP)
    alpha = np.array([2 * result.alpha if result.one_sided else result.alpha])
    critical = critical_value(ndf, np.array([result.ddf or np.inf]), alpha)[0]
    null: Any
    if result.one_sided:
        name, critical = "z" if result.ddf is None else "t", critical**0.5
        shift = min(ncp**0.5, 35) * (-1 if result.power < result.alpha else 1)
        null, shifted, shown = stats.t(ddf), partial(_noncentral_t, ddf, shift), result.ncp**0.5
        x = np.linspace(min(shift, 0) - 4, max(1.5 * critical, shift + 5), 600)
        freedom = degrees(result.ddf)
    else:
        name, null, moved = "F", stats.f(ndf, ddf), stats.ncf(ndf, ddf, max(ncp, 1e-9))
        shifted, shown = partial(moved.pdf), result.ncp
        end = max(2 * critical, min(float(moved.ppf(0.97)), 6 * (1 + ncp / ndf)))
        x = end * np.linspace(0.01, 1, 600) ** 2
        freedom = f"{ndf}, {degrees(result.ddf)}"
    x = np.sort(np.append(x, critical))
    under_null, density, beyond = null.pdf(x), shifted(x), x >= critical
    axes = figure.add_subplot(xlabel=f"{name} statistic", ylabel="Density", xlim=(x[0], x[-1]))
    central = f"{'No effect' if result.margin is None else 'At the margin'}: central {name}" + (
        "" if name == "z" else f"({freedom})"
    )
    axes.plot(x, under_null, "--", color="black", label=central)
    axes.plot(x, density, color=BLUE, label=f"With the effect: non-centrality {number(shown)}")
    name = "Power" if is_true_power(result) else "Chance of rejecting"
    axes.fill_between(x, density, where=beyond, fc=BLUE, alpha=0.3, label=f"{name} {power(result)}")
    axes.fill_between(x, under_null, where=beyond, fc="black", alpha=0.5, label="Type I error")
    axes.axvline(critical, color=GREY, linewidth=0.8, label=f"Critical value {number(critical)}")
    # F's density is infinite at 0, so the height is set by what lies further out.
    bulk = x > (x[0] if result.one_sided else critical / 3)
    axes.set_ylim(
        0, (1.7 if result.one_sided else 1.5) * max(density[bulk].max(), under_null[bulk].max())
    )
    axes.legend(loc="upper right", frameon=True, edgecolor="none", framealpha=0.9)
