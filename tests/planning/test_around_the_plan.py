"""The sensitivity table and the default curves, against the same trials written out."""

import numpy as np
import pytest
from samples import FALLS, changed, result_of
from scipy import stats

import trialspec
from trialspec.core.quantities import QUANTITIES
from trialspec.planning.sweep.default_sweep import neighbourhood
from trialspec.planning.sweep.sensitivity import alternatives

ARMS = """arm a: 10 clusters
arm b: 10 clusters
size: 20
outcome: continuous, sd 2
effect: 0.7
correlation: icc 0.04
"""
BINARY = "outcome: binary, risk 0.3", "effect: odds ratio 0.5"
WEDGE = "arm a:", "arm b:", "steps: 3 x 4 clusters", "sampling: cross-sectional"
PEOPLE = "arm a: 50 people", "arm b: 50 people", "size:", "correlation:"


def t_test(clusters=10, size=20, sd=2, effect=0.7, icc=0.04):
    """Of the clusters' means."""
    ncp, ddf = effect**2 * clusters * size / (2 * sd**2 * (1 + (size - 1) * icc)), 2 * clusters - 2
    return stats.ncf.sf(stats.f.isf(0.05, 1, ddf), 1, ddf, ncp)


def rows(*lines):
    text = changed(ARMS, *lines)
    return alternatives(trialspec.parse(text), result_of(text))


def test_the_rows_of_a_parallel_trial():
    found = rows()
    assert [row[:3] for row in found] == [
        ("icc", 0.04, 0.02),
        ("icc", 0.04, 0.08),
        ("sd", 2, 1.8),
        ("sd", 2, 2.2),
        ("size", 20, 16),
        ("effect", 0.7, 0.56),
    ]
    for row in found:
        assert (row.power, row.needed) == (pytest.approx(t_test(**{row.key: row.value})), None)


def test_each_row_is_solved_again():
    found = rows("arm a: ? clusters", "arm b: ? clusters", "target: power 0.9")

    def least(**moved):
        return next(n for n in range(2, 99) if t_test(n, **moved) >= 0.9)

    assert len(found) == 6
    for row in found:
        assert row.needed == least(**{row.key: row.value})
        assert row.power == pytest.approx(t_test(least(), **{row.key: row.value}))


def test_the_unknown_has_no_row_and_a_row_may_have_no_solution():
    found = {(row.key, row.value): row.needed for row in rows("size: ?", "target: power 0.85")}
    assert "size" not in {key for key, _ in found}
    assert t_test(size=1e7, icc=0.08) < 0.85
    assert found["icc", 0.08] is None
    assert found["icc", 0.02] == next(n for n in range(1, 999) if t_test(size=n, icc=0.02) >= 0.85)


@pytest.mark.parametrize(
    ("key", "line", "planned", "values", "lines"),
    [
        ("icc", "icc: {}", 0.6, [0.3], ["correlation:"]),
        ("icc", "icc: {}", 0.01234, [0.00617, 0.0247], ["correlation:"]),
        ("icc", "icc: {}", 0, [0.01, 0.05], ["correlation:"]),
        ("icc", "icc: {}", 0.02, [0.005, 0.1], ["correlation:", "vary icc: [0.05, 0.1, 0.005, 2]"]),
        ("icc", "icc: {}", 0.02, [0.05, 0.1], ["correlation:", "vary icc: [0.02, 0.05, 0.1]"]),
        (
            "effect",
            "effect: {}",
            0,
            [-0.1],
            ["analysis: non-inferiority, margin 0.4, higher is better"],
        ),
        (
            "effect",
            "effect: {}",
            -0.1,
            [0],
            ["analysis: non-inferiority, margin 0.3, lower is better"],
        ),
        ("effect", "effect: {}", -0.1, [-0.2], ["analysis: equivalence, margin 0.5"]),
        (
            "effect",
            "effect: odds ratio {}",
            1,
            [1.19],
            [BINARY[0], "analysis: non-inferiority, margin 2"],
        ),
        ("lost clusters", "attrition: {} of clusters", 0.1, [0.05, 0.2], []),
        (
            "person decay",
            "correlation: icc 0.04, iac 0.5, person decay {}",
            0.8,
            [0.6],
            [*WEDGE[:3], "sampling: cohort"],
        ),
        ("cv", "size: 20, cv {}", 0.4, [0.3, 0.5], []),
        ("size", "size: {}", 7, [6], []),
        ("size", "size: {}", 3, [2], []),
        ("size", "size: {}", 2, [], []),
        ("size", "size: {}", 1, [], []),
        ("attrition", "attrition: {}", 0.2, [0.1, 0.4], []),
        ("risk", "outcome: binary, risk {}", 0.3, [0.24, 0.36], BINARY[1:]),
        ("risk", "outcome: binary, risk {}", 0.9, [0.72], BINARY[1:]),
        ("rate", "outcome: count, rate {}", 2, [1.6, 2.4], ["effect: rate ratio 0.8"]),
        ("effect", "effect: odds ratio {}", 0.5, [0.5743], BINARY[:1]),
        ("effect", "effect: {}", -0.1, [-0.08], BINARY[:1]),
        ("between-cluster cv", "correlation: k {}", 0.2, [0.15, 0.25], BINARY),
        ("cluster", "components: cluster {}", 0.1, [0.05, 0.2], [*BINARY, "correlation:"]),
        (
            "cluster-period",
            "components: cluster 0.1, cluster-period {}",
            0.04,
            [0.02, 0.08],
            [*WEDGE, *BINARY, "correlation:"],
        ),
        (
            "residual",
            "components: cluster 0.1, treatment 0.05, residual {}",
            4,
            [3.2, 4.8],
            [*WEDGE, "outcome: continuous", "correlation:"],
        ),
        (
            "within-subcluster icc",
            "correlation: within-subcluster icc {}, between-subcluster icc 0.02",
            0.1,
            [0.05, 0.2],
            ["subclusters: 3"],
        ),
        # Twice as much would be above the correlation within a subcluster.
        (
            "between-subcluster icc",
            "correlation: within-subcluster icc 0.1, between-subcluster icc {}",
            0.06,
            [0.03],
            ["subclusters: 3"],
        ),
        ("cac", "correlation: icc 0.04, cac {}", 0.8, [0.6], WEDGE),
        ("cac", "correlation: icc 0.04, cac {}", 1, [0.75], WEDGE),
        ("cac", "correlation: icc 0.04, decay 0.8, cac {}", 1, [], WEDGE),
        ("cac", "correlation: icc 0.04, decay 0.8, cac {}", 0.8, [0.6], WEDGE),
        ("decay", "correlation: icc 0.04, decay {}", 0.8, [0.6], WEDGE),
        ("decay", "correlation: icc 0.04, decay {}", 1, [], WEDGE),
        ("iac", "correlation: icc 0.04, iac {}", 0.4, [0.3], [*WEDGE[:3], "sampling: cohort"]),
    ],
)
def test_what_an_assumption_is_moved_to(key, line, planned, values, lines):
    found = [row for row in rows(*lines, line.format(planned)) if row.key == key]
    assert [(row.planned, row.value) for row in found] == [(planned, each) for each in values]
    for row in found:
        alone = result_of(changed(ARMS, *lines, line.format(row.value)))
        assert row.power == pytest.approx(alone.power)


def test_people_without_clusters_have_no_cac():
    lines = "periods: 1 baseline", "sampling: cohort", "correlation: iac 0.4"
    assert {row.key for row in rows(*PEOPLE[:3], *lines)} == {"iac", "sd", "effect"}


def curves(*lines):
    return neighbourhood(result_of(changed(ARMS, *lines)))


def test_the_curves_are_of_size_and_icc():
    by_size, by_icc = curves()
    shares = np.append(np.linspace(0.05, 2.5, 40), 1)
    assert by_size.axes[0].values == tuple(np.unique(np.ceil(20 * shares)))
    assert by_size.axes[1].values == pytest.approx([0.02, 0.04, 0.08])
    assert by_icc.axes[0].values == pytest.approx(np.sort(0.04 * shares))
    assert by_icc.axes[1].values == (10, 20, 40)
    assert (by_size.planned, by_icc.planned) == (20, 0.04)
    for each in (by_size, by_icc):
        mesh = np.meshgrid(*(axis.values for axis in each.axes), indexing="ij")
        numbers = {axis.key: values.ravel() for axis, values in zip(each.axes, mesh, strict=True)}
        assert each.power == pytest.approx(t_test(**numbers))
        assert each.planned_power == pytest.approx(t_test())


LISTED = f"size: {[15, 25] * 10}"


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["correlation: icc 0"], {"size": [10, 20, 40], "icc": [0.015, 0.03, 0.06]}),
        (["correlation: icc 0.5"], {"size": [10, 20, 40], "icc": [0.25, 0.5]}),
        (["size: 5"], {"size": [3, 5, 10], "icc": [0.02, 0.04, 0.08]}),
        (
            [*BINARY, "correlation: k 0.2"],
            {"size": [10, 20, 40], "between-cluster cv": [0.1, 0.2, 0.4]},
        ),
        (
            [*BINARY, "correlation:", "components: cluster 0.1"],
            {"size": [10, 20, 40], "cluster": [0.05, 0.1, 0.2]},
        ),
        ([LISTED], {"icc": [0.02, 0.04, 0.08], "effect": [0.35, 0.7, 1.4]}),
        ([LISTED, *BINARY], {"icc": [0.02, 0.04, 0.08], "effect": [0.25, 0.5, 0.5**0.5]}),
        (PEOPLE, {"people": [25, 50, 100], "effect": [0.35, 0.7, 1.4]}),
        (
            [*PEOPLE[2:], PEOPLE[0], "arm b: 60 people"],
            {"effect": [0.35, 0.7, 1.4], "sd": [1, 2, 4]},
        ),
    ],
)
def test_the_two_numbers_that_matter_most_are_halved_and_doubled(lines, expected):
    first, second = curves(*lines)
    assert [first.axes[0].key, second.axes[0].key] == [*expected]
    for axis in (first.axes[1], second.axes[1]):
        assert axis.values == pytest.approx(expected[axis.key])


def test_a_random_order_gets_few_points():
    lines = "arm a: 2 clusters", "arm b: 2 clusters", "size: [5, 9, 20, 30], in random order"
    assert len(curves(*lines)[0].axes[0].values) == 7


def test_a_record_with_plausible_values_is_all_that_the_sensitivity_table_needs(monkeypatch):
    monkeypatch.setitem(QUANTITIES, "churn", QUANTITIES["churn"]._replace(plausible=(2,)))
    text = changed(FALLS, "sampling: open cohort, churn 0.2")
    (row,) = (r for r in alternatives(trialspec.parse(text), result_of(text)) if r.key == "churn")
    assert (row.planned, row.value) == (0.2, 0.4)
    assert row.power == pytest.approx(result_of(text.replace("churn 0.2", "churn 0.4")).power)
