"""Each way to draw and fit a trial, in one so large that the formula holds."""

import pytest
from samples import changed

import trialspec

REPLICATES = 400
ARMS = """arm a: 30 clusters
arm b: 30 clusters
size: 10
outcome: binary, risk 0.4
effect: odds ratio 0.65
analysis: alpha 0.2
"""
COUNT = "outcome: count, rate 1", "effect: rate ratio 0.85"
COHORT = "periods: 1 baseline", "sampling: cohort"
PEOPLE = "arm a: 120 people", "arm b: 120 people", "size:"
INDEPENDENCE = "analysis: alpha 0.2, working independence"


def near(rate):
    return pytest.approx(rate, abs=4 * (rate * (1 - rate) / REPLICATES) ** 0.5)


@pytest.mark.parametrize(
    ("lines", "said", "unsaid"),
    [
        (PEOPLE, ["maximum likelihood"], ["Laplace", "quadrature", "dispersion", "planned"]),
        ([*PEOPLE, INDEPENDENCE], ["GEE", "independence"], ["mixed model"]),
        ([*PEOPLE, *COHORT, "correlation: iac 0.5"], ["GEE", "estimated"], ["mixed model"]),
        (
            [*PEOPLE, *COHORT, "correlation: iac 0.4", "attrition: 40%"],
            ["GEE", "Kauermann"],
            ["exponential"],
        ),
        (
            [*PEOPLE, *COHORT, "effect: risk ratio 0.75", "components: person 0.02"],
            ["GEE", "mixed model"],
            ["quadrature"],
        ),
        (
            [*PEOPLE, *COHORT, *COUNT, "components: person 0.1, person decay 0.9"],
            ["quadrature", "lacks the decay"],
            ["open cohort", "GEE"],
        ),
        (
            [*PEOPLE, *COUNT, COHORT[0], "sampling: open cohort, churn 0.1",
             "components: person 0.15", "attrition: 20%"],
            ["quadrature", "open cohort"],
            ["decay", "GEE"],
        ),
        (
            ["outcome: count, rate 1, dispersion factor 2", COUNT[1], "components: cluster 0.02"],
            ["Laplace", "dispersion"],
            ["quadrature"],
        ),
        (
            ["outcome: survival, risk 0.6", "effect: hazard ratio 0.8", "components: cluster 0.05"],
            ["Laplace", "exponential"],
            ["GEE"],
        ),
        (
            ["effect: -0.08", "components: cluster 0.003", "analysis: alpha 0.2, df satterthwaite"],
            ["Laplace", "planned"],
            ["GEE"],
        ),
        (
            ["outcome: continuous, sd 40", "effect: 8", "icc: 0.1", "size: 10, cv 0.4", INDEPENDENCE],
            ["GEE", "independence"],
            ["REML"],
        ),
        (
            ["outcome: count, rate 200", "effect: rate ratio 0.985", "icc: 0.1"],
            ["GEE"],
            ["independence"],
        ),
        (
            ["outcome: continuous, sd 1", "effect: 0.2", "icc: 0.05", "batches: 2",
             f"size: {([2] * 15 + [40] * 15) * 2}, in random order"],
            ["REML"],
            ["GEE"],
        ),
    ],
)  # fmt: skip
def test_the_fit_is_named_and_has_the_formulas_power(lines, said, unsaid):
    result = trialspec.simulate(trialspec.parse(changed(ARMS, *lines)), REPLICATES, 1, workers=1)
    assert [words for words in (*said, *unsaid) if words in result.analysis] == said
    assert 0.4 < result.calculated_power < 0.9
    assert (result.power, result.type_one_error) == (near(result.calculated_power), near(0.2))
    assert (result.replicates, result.failed) == (REPLICATES, 0)


CONTINUOUS = "outcome: continuous, sd 1", "effect: 0.2"
HUGE_BLOCKS = "arm a: 1500 clusters", "arm b: 1500 clusters", "blocks: 2"


# By Laplace a block's clusters share one matrix: two of 1,500 x 1,500 are over the 2,000,000 numbers allowed.
@pytest.mark.parametrize(
    "lines",
    [
        [
            "sampling: cohort",
            *CONTINUOUS,
            "periods: 1 baseline, 99 follow-up",
            "arm a: 200 clusters",
            "size: 10, cv 0.5",
            "correlation: icc 0.1, cac 1, iac 0.3",
        ],
        [*HUGE_BLOCKS, "components: block 0.1, cluster 0.1"],
        [*COHORT, "size: 20000", "correlation: icc 0.1, cac 1, iac 0.3"],
    ],
)
def test_a_trial_that_is_too_large_to_hold_is_refused(lines):
    with pytest.raises(trialspec.SpecError, match="limit of 2,000,000"):
        trialspec.simulate(trialspec.parse(changed(ARMS, *lines)), 1, 1)


def test_unlike_clusters_of_a_huge_block_need_no_matrix_of_the_block():
    lines = *HUGE_BLOCKS, *CONTINUOUS, "size: 10, cv 0.5", "correlation: icc 0.1, block icc 0.05"
    assert trialspec.simulate(trialspec.parse(changed(ARMS, *lines)), 20, 1).power == 1


def test_alike_wide_blocks_are_held_once_however_many():
    wedge = (
        "arm a:",
        "arm b:",
        "steps: 8 x 10000 clusters",
        "blocks: 5000",
        "sampling: cross-sectional",
    )
    lines = *wedge, *CONTINUOUS, "correlation: icc 0.1, cac 0.8, block icc 0.05"
    assert trialspec.simulate(trialspec.parse(changed(ARMS, *lines)), 20, 1).power == 1


def test_alike_clusters_are_held_once_however_many():
    lines = *HUGE_BLOCKS, *CONTINUOUS, "correlation: icc 0.1, block icc 0.05"
    assert trialspec.simulate(trialspec.parse(changed(ARMS, *lines)), 20, 1).power == 1


@pytest.mark.parametrize(
    ("name", "least", "most"), [("replicates", 1, None), ("seed", 0, 2**63), ("workers", 1, 1024)]
)
def test_the_settings_are_whole_numbers_within_their_bounds(name, least, most):
    trial = trialspec.parse(changed(ARMS, *PEOPLE, *CONTINUOUS))

    def simulated(value):
        return trialspec.simulate(trial, **{"replicates": 1, "seed": 1, name: value})

    assert [simulated(value).replicates for value in (least, most or least)] == [1, 1]
    for value in (least - 1, least + 0.5, (most or 10_000_000) + 1):
        with pytest.raises(trialspec.SpecError, match=name):
            simulated(value)


def test_a_seed_gives_one_answer_with_any_workers():
    trial = trialspec.parse(changed(ARMS, *PEOPLE, *CONTINUOUS))
    alone, shared, other = (
        trialspec.simulate(trial, 4500, seed, workers=workers)
        for seed, workers in ((0, 1), (0, 2), (1, 1))
    )
    assert (shared, shared.seed, shared.replicates) == (alone, 0, 4500)
    assert other.power != alone.power


@pytest.mark.parametrize(
    "lines",
    [["size: 10, cv 0.3"], ["size: 2", "attrition: 40%"], ["attrition: 10% of clusters"]],
    ids=["a cv", "empty cells", "lost clusters"],
)
def test_a_cluster_that_misses_a_period_still_counts(lines):
    wedge = "arm a:", "arm b:", "steps: 3 x 10 clusters", "sampling: cross-sectional"
    effect = "effect: 0.7" if "size: 2" in lines else "effect: 0.3"
    gaps = "periods: 1 transition", "correlation: icc 0.05, cac 1"
    text = changed(changed(ARMS, *wedge, *gaps, CONTINUOUS[0], effect), *lines)
    result = trialspec.simulate(trialspec.parse(text), REPLICATES, 1, workers=1)
    assert (result.power, result.type_one_error) == (near(result.calculated_power), near(0.2))
    assert result.failed == 0


@pytest.mark.parametrize("options", [{"seed": 0}, {"replicates": 100}, {"method": "guess"}])
def test_the_formula_takes_no_setting_of_simulation(options):
    with pytest.raises(trialspec.SpecError) as caught:
        trialspec.power(trialspec.parse(changed(ARMS, *PEOPLE)), **options)
    assert [each.code for each in caught.value.diagnostics] == ["argument"]


def test_a_simulation_has_a_thousand_replicates_unless_told():
    trial = trialspec.parse(changed(ARMS, *PEOPLE, *CONTINUOUS))
    assert trialspec.simulate(trial, seed=1).replicates == 1000
