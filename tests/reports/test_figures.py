"""What the figures draw, read back from matplotlib's own objects."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from samples import CASES, EXAMPLES, FALLS, FALLS_POWER, PARALLEL, changed, result_of

import trialspec
from trialspec.reports.figures.catalogue import pictures


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: (figures.append(f), save(f, *a, **k)))

    def axes(text, name):
        trialspec.figure(trialspec.parse(text), name, tmp_path / "a.svg")
        return figures[-1].axes[0]

    return axes


def test_a_curve_is_the_power_of_each_scenario(drawn):
    sizes, powers = drawn(FALLS + "vary size: [9, 2, 5]", "curves").lines[0].get_data()
    assert sizes.tolist() == [2, 5, 9]
    assert powers == pytest.approx([result_of(changed(FALLS, f"size: {n}")).power for n in sizes])


def test_the_curves_around_a_trial_pass_through_it(drawn):
    lines = {line.get_label(): dict(line.get_xydata()) for line in drawn(FALLS, "curves").lines}
    assert lines["ICC 0.1"][5] == lines["as planned"][5] == pytest.approx(FALLS_POWER)


def test_a_solved_grid_shows_the_numbers_needed(drawn):
    axes = drawn((EXAMPLES / "planning/how-many-clusters.trial").read_text(), "curves")
    assert axes.lines[0].get_ydata().tolist() == [14, 16, 23, 35]


@pytest.mark.parametrize(
    "lines",
    [
        (),
        ("effect: 0",),
        ("analysis: one-sided",),
        ("effect: -3", "analysis: df normal"),
        *((f"analysis: one-sided, df {df}",) for df in (10, 200, 5000, "normal")),
    ],
)
def test_the_area_beyond_the_critical_value_is_the_power(drawn, lines):
    text = changed(FALLS, *lines)
    _, alternative, critical = drawn(text, "distribution").lines[:3]
    x, density = alternative.get_data()
    beyond = x >= critical.get_xdata()[0]
    assert np.trapezoid(density[beyond], x[beyond]) == pytest.approx(
        result_of(text).power, abs=0.035
    )


def test_the_means_are_the_expected_ones(drawn):
    lines = drawn(changed(FALLS, "trend: [0, 1, 3]"), "means").lines
    assert [np.diff(line.get_ydata()).tolist() for line in lines] == [[6, 2], [1, 7]]


def test_the_diagram_marks_what_is_not_observed(drawn):
    marks = drawn((CASES / "designs/staircase.trial").read_text(), "diagram").texts
    assert [m.get_position() for m in marks if m.get_text()] == [
        (2, 0),
        (3, 0),
        (0, 1),
        (3, 1),
        (0, 2),
        (1, 2),
    ]


def test_the_correlation_matrix_has_the_tutorials_values(drawn):
    written = [text.get_text() for text in drawn(FALLS, "correlation").texts]
    assert written[:6] == ["1", "0.58", "0.58", "0.1", "0.04", "0.04"]


@pytest.mark.parametrize(
    ("text", "name", "title"),
    [
        (changed(FALLS, "effect: 1e9", "analysis: df normal"), "distribution", "F statistic"),
        (changed(FALLS, "size: ?", "target: power 0.8"), "curves", "Size"),
        (
            FALLS + "vary size: 2 to 20\nvary icc: 0.1 to 1.2 by 0.1\nvary cac: [0.5, 1]",
            "curves",
            "Size",
        ),
        ((CASES / "tutorial/1-rct.trial").read_text(), "curves", "People"),
        (changed(FALLS, "steps: 40 x 1 cluster"), "correlation", "Period of the same observations"),
        (FALLS, "information", "Period"),
    ],
)
def test_unusual_trials_are_drawn_with_finite_axes(drawn, text, name, title):
    axes = drawn(text, name)
    assert axes.get_xlabel() == title
    assert np.isfinite(axes.dataLim.bounds).all()


@pytest.mark.parametrize("name", ["diagram", "correlation"])
def test_only_a_trial_with_periods_has_an_axis_for_them(drawn, name):
    assert [drawn(text, name).xaxis.get_visible() for text in (PARALLEL, FALLS)] == [False, True]


@pytest.mark.parametrize("target", ["", "target: power 0.85"])
def test_only_a_stated_target_has_a_line(drawn, target):
    text = changed(FALLS, target)
    levels = [line.get_ydata()[0] for line in drawn(text, "curves").lines if line.zorder == 0]
    caption = pictures(trialspec.parse(text), result_of(text))["curves"].caption
    assert (levels, "target" in caption) == ([0.85] * bool(target), bool(target))


def test_a_planners_figures_have_the_trials_nouns_and_mark_its_plan(drawn):
    text = (EXAMPLES / "protocols/practices.trial").read_text()
    power, needed = (drawn(text, name) for name in ("power-by-clusters", "clusters-by-size"))
    assert (power.get_xlabel(), needed.get_xlabel()) == (
        "Practices in all",
        "Patients per practice",
    )
    curves = {
        line.get_label(): dict(line.get_xydata()) for line in (*power.lines, *needed.lines[3:])
    }
    assert curves["ICC 0.02"][112] == pytest.approx(curves["Planned: 112, 90.0%"][112])
    assert dict(needed.lines[0].get_xydata())[50] == curves["Planned: 112 of size 50"][50] == 112


def test_the_target_is_drawn_over_the_grid_and_named(drawn):
    axes = drawn(changed(FALLS, "target: power 0.8"), "power-by-clusters")
    (target,) = (line for line in axes.lines if line.get_label() == "Target")
    assert (target.get_ydata()[0], target.zorder > axes.yaxis.zorder) == (0.8, True)
