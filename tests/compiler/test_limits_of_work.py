"""Work past a limit of docs/limits.md is refused before it starts, and alike clusters cost none."""

import gc
import tracemalloc

import pytest
from samples import changed, result_of

import trialspec

LONG = """arm a: 300 clusters
arm b: 300 clusters
periods: 1 baseline, 249 follow-up
sampling: cross-sectional
size: 4
outcome: continuous, sd 1
effect: 0.01
correlation: icc 0.1, cac 0.5
analysis: df normal
"""
SHORT = changed(LONG, "periods: 1 baseline")
SLOPE = "outcome: continuous", "correlation:", "components: cluster 1, treatment 1, residual 1"
# 402 sequences, each with a matrix of 250 x 250 if their variances differ.
MANY = (
    "arm a:",
    "arm b:",
    "steps: 201 x 2 clusters",
    "periods: 48 extra",
    "batches: 2, every 0 periods",
)


@pytest.mark.parametrize(
    ("lines", "limit"),
    [
        ([f"size: {[*range(1, 601)]}"], 25_000_000),
        ([*MANY, "analysis: df normal, time none", *SLOPE], 25_000_000),
        (
            ["steps: 40 x 2 clusters", *MANY[:2], "periods: 209 extra", "size: 4, cv 0.5"],
            25_000_000,
        ),
        (
            [
                "periods: 1 baseline, 60 follow-up",
                "sampling: cohort",
                "iac: 0.5",
                "attrition: 10%",
                "analysis: working independence",
            ],
            1500,
        ),
        (
            [*MANY[:4], "batches: 2, every 9 periods", "analysis: df normal, time shared"],
            25_000_000,
        ),
        ([*MANY, "analysis: df normal, time by batch"], 25_000_000),
    ],
    ids=["distinct sizes", "distinct variances", "a cv", "dropout", "shared time", "time by batch"],
)
def test_a_model_past_its_limit(lines, limit):
    with pytest.raises(trialspec.SpecError, match=f"limit of {limit:,}\\."):
        trialspec.compile(trialspec.parse(changed(LONG, *lines)))


DROPOUT = "sampling: cohort", "iac: 0.5", "attrition: 10%"


def test_a_long_cohort_with_dropout_is_limited_by_its_periods_and_not_its_patterns():
    text = changed(LONG, "periods: 1 baseline, 60 follow-up", *DROPOUT)
    assert 0.05 < result_of(text).power < result_of(changed(text, "attrition:")).power
    with pytest.raises(trialspec.SpecError, match=r"(?s)limit of 1,500.*another rule"):
        result_of(changed(text, "analysis: df containment"))
    with pytest.raises(trialspec.SpecError, match="64,000,000 is over the limit of 25,000,000"):
        result_of(changed(text, "periods: 1 baseline, 399 follow-up"))


def test_sequences_that_share_their_variances_count_once():
    text = changed(LONG, *MANY, "analysis: df normal, time none")
    assert trialspec.compile(trialspec.parse(text)).L.shape == (1, 2)


def test_views_of_the_people_have_limits_that_power_has_not():
    text = changed(SHORT, "size: 4167")
    assert result_of(text).observations == 5_000_400
    with pytest.raises(trialspec.SpecError, match="5,000,400 is over the limit of 5,000,000"):
        trialspec.dataset(trialspec.parse(text))
    with pytest.raises(trialspec.SpecError, match="2,002 is over the limit of 2,000"):
        trialspec.compile(trialspec.parse(changed(SHORT, "size: 1001"))).cluster(1).V.sum()
    with pytest.raises(trialspec.SpecError, match="4,800 is over the limit of 2,000"):
        trialspec.compile(trialspec.parse(SHORT)).V.sum()


def test_a_sweep_has_the_limit_of_clusters_too():
    table = trialspec.sweep(trialspec.parse(changed(SHORT, "vary clusters: [50000, 50001]")))
    assert ["limit of 100,000" in reason for reason in table.reason] == [False, True]


def test_a_simulated_grid_has_a_limit():
    with pytest.raises(trialspec.SpecError, match="1,001 is over the limit of 1,000"):
        trialspec.simulate_grid(trialspec.parse(changed(SHORT, "vary size: 1 to 1001")), 1, 1)


@pytest.mark.parametrize("line", ["size: 4", "size 4"])
def test_reading_stops_once_there_are_too_many_errors_to_show(line):
    with pytest.raises(trialspec.SpecError) as caught:
        trialspec.parse(SHORT + f"{line}\n" * 300)
    assert 100 <= len(caught.value.diagnostics) < 110


def test_a_clusters_rows_are_those_of_all_its_subclusters():
    iccs = "correlation: within-subcluster icc 0.1, between-subcluster icc 0.05, cac 1"
    model = trialspec.compile(trialspec.parse(changed(SHORT, "subclusters: 251", iccs)))
    with pytest.raises(trialspec.SpecError, match="2,008 is over the limit of 2,000"):
        model.cluster(1).X.sum()


@pytest.mark.parametrize("losses", ["attrition:", "attrition: 30%"])
def test_a_model_keeps_only_two_matrices_for_each_cluster(losses):
    lines = "periods: 1 baseline, 29 follow-up", f"size: {[*range(2, 602)]}", "analysis:"
    trial = trialspec.parse(changed(LONG, *lines, "sampling: cohort", "iac: 0.5", losses))
    # Imports and the parser are not the model's.
    trialspec.power(trial, check=False)
    tracemalloc.start()
    result = trialspec.power(trial, check=False)
    gc.collect()
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    # V and its inverse, of 8 bytes a number.
    assert kept < 2.6 * result.clusters * 30**2 * 8
