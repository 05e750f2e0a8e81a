"""Each point of a planner's figures is a trial that could be typed."""

import numpy as np
import pytest
from samples import changed, fault, result_of

import trialspec
from trialspec.planning.sweep.resizing import Resizable

REST = "outcome: continuous, sd 1\neffect: 0.4\ncorrelation: icc {icc}\ntarget: power 0.8\n"
ARMS = "arm a: {n} clusters\narm b: {n} clusters\nsize: {m}\n"
# Each with the clusters that one more of `n` adds.
LAYOUTS = [
    (ARMS + REST, 2),
    (ARMS.replace("b: {n}", "b: 2 x {n}") + "attrition: 10%\n" + REST, 3),
    (ARMS + "blocks: pairs\n" + REST.replace("{icc}", "{icc}, block icc 0.01"), 2),
    (
        "arm a: 2 clusters per block\narm b: 2 clusters per block\nblocks: {n}\nsize: {m}\n"
        + REST.replace("{icc}", "{icc}, block icc 0.01"),
        4,
    ),
    (
        "steps: 3 x {n} clusters\nsampling: cohort\nsize: {m}, cv 0.4\n"
        + REST.replace("{icc}", "{icc}, cac 0.8, iac 0.3"),
        3,
    ),
]


def some(line):
    kept = np.flatnonzero(~np.isnan(line.y))
    return [(line.x[n], line.y[n]) for n in kept[[1, len(kept) // 2, -1]]]


@pytest.mark.parametrize(("text", "each"), LAYOUTS)
def test_power_by_clusters_is_that_of_each_trial(text, each):
    result = result_of(text.format(n="?", m=12, icc=0.05))
    curves = Resizable(result).power_by_clusters()
    assert curves.planned == (each * result.solved.value, result.power)
    assert [line.value for line in curves.lines] == [0.05, 0.025, 0.1]
    for line in curves.lines:
        for clusters, power in some(line):
            alone = result_of(text.format(n=round(clusters / each), m=12, icc=line.value))
            assert power == pytest.approx(alone.power)


@pytest.mark.parametrize("planned", ["?", 6])
@pytest.mark.parametrize(("text", "each"), LAYOUTS)
def test_clusters_by_size_is_the_solution_for_each_size(text, each, planned):
    line = Resizable(result_of(text.format(n=planned, m=12, icc=0.05))).clusters_by_size().lines[2]
    for size, clusters in some(line):
        needed = result_of(text.format(n="?", m=round(size), icc=0.1)).solved.value
        # Arms that were written as 6 and 12 may also be, say, 8 and 15.
        assert each * needed - (planned == 6 and "2 x" in text) <= clusters <= each * needed


@pytest.mark.parametrize(
    "lines",
    [
        ["size: 200 in total"],
        ["size: ?"],
        ["arm b: ? clusters"],
        ["effect: ?"],
        ["arm a: 9 clusters, size 30"],
        ["arm a: 4 clusters", "blocks: 2", "correlation: icc 0.05, block icc 0.01"],
        ["arm a:", "arm b:", "steps: [3, 2, 2] clusters", "sampling: cross-sectional"],
        ["arm a:", "arm b:", "steps: ? x 2 clusters", "sampling: cross-sectional"],
    ],
)
def test_the_curve_passes_through_the_trial_as_planned(lines):
    result = result_of(changed((ARMS + REST).format(n=12, m=12, icc=0.05), *lines))
    line = Resizable(result).power_by_clusters().lines[0]
    assert line.y[line.x == result.clusters] == pytest.approx([result.power])


def test_single_people_grow_with_the_clusters_and_are_not_counted_among_them():
    text = "arm a: {people} clusters, size 1, icc 0\narm b: {n} clusters\nsize: 12\n" + REST
    line = Resizable(result_of(text.format(people=90, n=9, icc=0.05))).power_by_clusters().lines[0]
    assert len(set(line.x)) == len(line.x)
    assert line.y[line.x == 14] == pytest.approx(
        [result_of(text.format(people=140, n=14, icc=0.05)).power]
    )


def test_the_curve_of_a_weak_trial_goes_on_to_the_target():
    result = result_of((ARMS + REST).format(n=3, m=12, icc=0.05))
    assert np.nanmax(Resizable(result).power_by_clusters().lines[0].y) > 0.8 > 3 * result.power


def test_by_simulation_the_points_are_simulated():
    trial = trialspec.parse(fault("cluster-covariates"))
    resizable = Resizable(trialspec.power(trial, method="simulation", replicates=5000, seed=2))
    (line,) = resizable.power_by_clusters().lines
    assert line.y[-1] == trialspec.simulate(trial.replace(clusters=line.x[-1] / 2), 1000, 2).power
    (line,) = resizable.clusters_by_size().lines
    asked = trial.replace(size=line.x[0])
    # The formula asks for too few.
    at, below = (
        trialspec.simulate(asked.replace(clusters=line.y[0] / 2 - n), 4000, 3) for n in (0, 1)
    )
    assert below.power < 0.8 < at.power < at.calculated_power
    assert below.calculated_power > 0.8
