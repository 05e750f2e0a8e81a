"""The people of simulated trials, whose numbers a rejection rate shows only faintly."""

import numpy as np
import pytest
from samples import changed, result_of

from trialspec.backends.native.glmm_gee import simulate as cells

GAPS = """sequence a: 2 clusters, pattern [0, ., 1, 1]
sequence b: 2 clusters, pattern [0, 0, 0, .]
size: 10
sampling: cohort
outcome: binary, risk 0.3
effect: odds ratio 0.6
components: cluster 0.1, person 0.5
"""
SEEN = np.repeat([[1, 0, 1, 1], [1, 1, 1, 0]], 2, axis=0)


def drawn(*lines):
    """(trials, clusters, periods): all the people, and those who can be seen in other periods."""
    rows = cells.rows_of(result_of(changed(GAPS, *lines)).model, 4000, np.random.default_rng(1))
    assert rows.people.min() >= 0
    in_period = rows.period[:, None] == np.arange(4)
    lasting = np.isin(np.arange(len(rows.period)), [n for s in rows.sets if len(s) > 1 for n in s])
    return rows.people @ in_period, rows.people @ (in_period * lasting[:, None])


@pytest.mark.parametrize("churn", [0.2, 0.6])
def test_any_two_periods_of_an_open_cohort_share_all_but_the_churn(churn):
    people, core = drawn(f"sampling: open cohort, churn {churn}")
    assert (people == 10 * SEEN).all()
    assert core.mean(axis=0) == pytest.approx(10 * (1 - churn) * SEEN, abs=0.04)


def test_an_open_cohort_loses_from_each_cell_at_random():
    people, _ = drawn("sampling: open cohort, churn 0.1", "attrition: 30%")
    assert people.mean(axis=0) == pytest.approx(7 * SEEN, abs=0.1)
    assert people.var(axis=0) == pytest.approx(2.1 * SEEN, abs=0.2)


def test_a_closed_cohorts_people_leave_for_good():
    people, _ = drawn("attrition: 20% per period")
    staying = 0.8 ** np.arange(4)
    assert people.mean(axis=0) == pytest.approx(10 * staying * SEEN, abs=0.1)
    assert people.var(axis=0) == pytest.approx(10 * staying * (1 - staying) * SEEN, abs=0.25)
    assert (np.diff(people[:, 0, [0, 2, 3]]) <= 0).all()


def test_whole_clusters_are_lost_at_random():
    first = drawn("attrition: 25% of clusters")[0][..., 0]
    assert set(first.ravel()) == {0, 10}
    assert first.mean(axis=0) == pytest.approx(7.5, abs=0.3)


@pytest.mark.parametrize("level", ["blocks", "batches"])
def test_each_trial_is_randomized_anew_within_its_blocks_or_batches(level):
    sizes = [1, 2, 10, 20] if level == "batches" else [1, 10, 2, 20]
    lines = f"{level}: 2", "analysis: blocks fixed" if level == "blocks" else "analysis:"
    first = drawn(*lines, f"size: {sizes}, in random order")[0][..., 0]
    assert (np.sort(first) == [1, 2, 10, 20]).all()
    assert sorted(first.mean(axis=0)) == pytest.approx([1.5, 1.5, 15, 15], rel=0.03)


def test_a_marginal_cohort_that_misses_periods_keeps_its_correlation():
    text = changed(GAPS, "components:", "correlation: icc 0.05, cac 1, within-person icc 0.4")
    model, random = result_of(text).model, np.random.default_rng(1)
    data = cells.draw(model, cells.rows_of(model, 2000, random), 0 * model.coefficients[0], random)
    # The last cluster is under control in the three periods in which it is seen.
    totals = data.events[:, -1, :3]
    own, others = 0.4 + 0.6 * np.eye(3), 9 * 0.05
    assert totals.mean(axis=0) == pytest.approx(3, abs=0.15)
    assert np.cov(totals.T) == pytest.approx(10 * 0.21 * (own + others), abs=0.3)
