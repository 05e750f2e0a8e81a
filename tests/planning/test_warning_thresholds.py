"""Each warning is given just beyond the bound of the manual, and not just short of it."""

import warnings
from dataclasses import replace

import pytest
from samples import changed, fault, result_of
from scipy import optimize, stats

import trialspec
from trialspec.planning.simulate.simulation import findings

ARMS = """arm a: 6 clusters
arm b: 6 clusters
size: 20
outcome: continuous, sd 1
effect: 0.5
correlation: icc 0.05
"""
WEDGE = changed(ARMS, "arm a:", "arm b:", "steps: 2 x 3 clusters", "sampling: cross-sectional")
BINARY = "outcome: binary, risk 0.3", "effect: odds ratio 0.6"


def said(text, code):
    return " ".join(d.cause for d in result_of(text).diagnostics if d.code == code)


def power(text):
    return result_of(text).power


def on_both_sides(gap, low, high):
    """The values at which the gap in power is a little under 0.02, and a little over."""
    return [
        optimize.brentq(lambda x, g=g: gap(x) - g, low, high, xtol=1e-4) for g in (0.019, 0.021)
    ]


@pytest.mark.parametrize(
    ("code", "text", "other", "effect", "ends"),
    [
        ("generous-df", changed(ARMS, "analysis: df normal"), "analysis:", "{}", (0.01, 0.4)),
        ("generous-df", changed(ARMS, "analysis: df 30"), "analysis:", "{}", (0.01, 0.4)),
        (
            "generous-df",
            changed(ARMS, *BINARY, "analysis: df normal"),
            "analysis: df clusters",
            "odds ratio {}",
            (0.5, 0.99),
        ),
        (
            "generous-df",
            changed(ARMS, "analysis: working independence, df normal"),
            "analysis: working independence, df clusters",
            "{}",
            (0.01, 0.4),
        ),
        (
            "term-dropped",
            changed(ARMS, "correlation: icc 0"),
            "correlation: icc 1e-9",
            "{}",
            (0.01, 0.3),
        ),
        (
            "term-dropped",
            changed(WEDGE, "correlation: icc 0.05, cac 1"),
            "correlation: icc 0.05, cac 0.999999999",
            "{}",
            (0.01, 0.4),
        ),
        (
            "few-blocks",
            fault("strata-independence"),
            "analysis: working independence, blocks fixed",
            "risk ratio {}",
            (0.7, 0.999),
        ),
        (
            "weighted-cox",
            fault("survival-in-a-wedge"),
            "analysis: working independence",
            "hazard ratio {}",
            (0.63, 0.999),
        ),
    ],
    ids=["z", "stated", "GEE", "independence", "icc", "cac", "blocks", "Cox"],
)
def test_another_analysis_is_named_when_it_moves_power_by_over_two_points(
    code, text, other, effect, ends
):
    def trials(value):
        written = changed(text, f"effect: {effect.format(value)}")
        return written, changed(written, other)

    def gap(value):
        first, second = map(power, trials(value))
        return abs(first - second)

    near, far = map(trials, on_both_sides(gap, *ends))
    assert not said(near[0], code)
    assert all(f"{power(each):.3f}" in said(far[0], code) for each in far)


@pytest.mark.parametrize(
    ("clusters", "covariates", "effect"),
    [(6, 1, 0.12), (6, 1, 0.45), (10, 3, 0.1), (10, 3, 0.35), (30, 1, 0.2)],
)
def test_chance_imbalance_against_the_beta_distribution(clusters, covariates, effect):
    lines = f"arm a: {clusters} clusters", f"arm b: {clusters} clusters", f"effect: {effect}"
    text = changed(ARMS, *lines, f"covariates: cluster r2 0.5, {covariates} cluster covariates")
    ncp, ddf = effect**2 * clusters / 2 / (0.025 + 0.95 / 20), 2 * clusters - 2 - covariates
    critical = stats.f.isf(0.05, 1, ddf)
    lost = stats.beta(covariates / 2, (ddf + 1) / 2).ppf([(n + 0.5) / 500 for n in range(500)])
    balanced, mean = (stats.ncf.sf(critical, 1, ddf, ncp * (1 - x)).mean() for x in (0, lost))
    cause = said(text, "unbalanced-covariates")
    assert bool(cause) == (balanced - mean > 0.02)
    if cause:
        assert float(cause.split()[-1].rstrip(".")) == pytest.approx(mean, abs=0.01)


def test_an_order_of_sizes_that_moves_power_by_over_two_points():
    def trial(effect, sizes):
        lines = "arm a: 2 clusters", "arm b: 2 clusters", "analysis: df normal"
        return changed(ARMS, *lines, f"size: {sizes}", f"effect: {effect}")

    # Four clusters of two sizes have only these two powers.
    even, uneven = [5, 50, 5, 50], [5, 5, 50, 50]
    near, far = on_both_sides(lambda x: power(trial(x, even)) - power(trial(x, uneven)), 0.01, 0.5)
    for sizes in (even, uneven):
        assert not said(trial(near, sizes), "order-matters")
        expected = f"from {power(trial(far, uneven)):.3f} to {power(trial(far, even)):.3f}"
        assert expected in said(trial(far, sizes), "order-matters")
    assert not said(trial(far, f"{even}, in random order"), "order-matters")


MARGIN = "analysis: non-inferiority, margin {}, higher is better"
CONDITIONAL = changed(ARMS, *BINARY, "correlation:")
COUNT = "outcome: count, rate 2", "effect: rate ratio 0.8"
THREE = changed(ARMS, "effect:", "arm c: 6 clusters", "effect b: 0.3", "effect c: 0.9")
VISITS = changed(ARMS, "sampling: cross-sectional")


@pytest.mark.parametrize(
    ("code", "text", "line", "quiet", "warned"),
    [
        ("large-variance", CONDITIONAL, "components: cluster {}", 0.5, 0.501),
        ("large-variance", changed(CONDITIONAL, *COUNT), "components: cluster {}", 0.5, 0.501),
        (
            "large-variance",
            changed(WEDGE, *BINARY, "correlation:"),
            "components: cluster 0.25, cluster-period {}",
            0.25,
            0.251,
        ),
        # An SD of half the way from the nearest mean to its bound.
        (
            "wide-variance",
            changed(CONDITIONAL, "effect: -0.1"),
            "components: cluster {}",
            0.0099,
            0.0101,
        ),
        (
            "wide-variance",
            changed(CONDITIONAL, "effect: 0.5"),
            "components: cluster {}",
            0.0099,
            0.0101,
        ),
        (
            "wide-variance",
            changed(CONDITIONAL, COUNT[0], "effect: 1"),
            "components: cluster {}",
            0.99,
            1.01,
        ),
        # Two risks allow the root of their odds ratio.
        (
            "binary-correlation",
            changed(WEDGE, BINARY[0], "effect: odds ratio 0.25", "sampling: cohort"),
            "correlation: icc 0.05, within-person icc {}",
            0.499,
            0.501,
        ),
        ("beyond-margin", changed(ARMS, MARGIN.format(0.3)), "effect: {}", -0.299, -0.3),
        (
            "beyond-margin",
            changed(ARMS, "analysis: equivalence, margin 0.3"),
            "effect: {}",
            0.299,
            0.3,
        ),
        (
            "beyond-margin",
            changed(ARMS, "analysis: equivalence, margin 0.3"),
            "effect: {}",
            -0.299,
            -0.3,
        ),
        ("extreme-margin", changed(ARMS, *BINARY), MARGIN, 0.334, 0.333),
        ("extreme-margin", changed(ARMS, *BINARY), MARGIN, "odds ratio 0.3", 0.3),
        ("percent-ratio", changed(ARMS, *BINARY), "effect: risk ratio {}", "50%", "49%"),
        ("percent-ratio", changed(ARMS, *BINARY), "effect: risk ratio {}", "0.2", "20%"),
        ("percent-difference", changed(ARMS, *COUNT), "effect: {}", "-0.2", "-20%"),
        ("percent-difference", changed(ARMS, MARGIN.format(1)), "effect: {}", "0%", "1%"),
        (
            "percent-difference",
            changed(ARMS, "effect: 5%"),
            "outcome: continuous, sd {}",
            "9%",
            0.09,
        ),
        ("percent-difference", ARMS, MARGIN, 0.2, "20%"),
        ("pooled-visits", VISITS, "periods: 1 baseline, {} follow-up", 1, 2),
        (
            "pooled-visits",
            changed(VISITS, "periods: 2 follow-up"),
            "effect: {}",
            "[1, 1] by exposure",
            1,
        ),
        *(
            (
                "pooled-visits",
                changed(VISITS, "arm a:", "arm b:", "sequence a: 6 clusters, pattern [0, 0, 0]"),
                "sequence b: 6 clusters, pattern {}",
                *patterns,
            )
            for patterns in [("[0, 0.5, 0.5]", "[0, 1, 1]"), ("[1, 0, 1]", "[1, ., 1]")]
        ),
        (
            "one-variance-for-all",
            changed(WEDGE, BINARY[0], "effect: -0.1", "analysis: variance average"),
            "trend: [0, 0, {}]",
            0,
            0.001,
        ),
        (
            "means-not-fitted",
            changed(WEDGE, "analysis: time linear"),
            "trend: [0, 1, {}]",
            2,
            2.001,
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_bound(code, text, line, quiet, warned):
    assert not said(changed(text, line.format(quiet)), code)
    assert said(changed(text, line.format(warned)), code)


def test_a_weak_comparison_lies_between_its_power_and_the_joint_one():
    result = result_of(THREE)
    weak, joint = result.comparisons[0].power, result.power
    targets = weak - 0.001, weak + 0.001, joint - 0.001, joint + 0.001, f"{weak + 0.001}, for each"
    found = [said(changed(THREE, f"target: power {each}"), "weak-comparison") for each in targets]
    assert [*map(bool, found)] == [False, True, True, False, False]
    assert not said(THREE, "weak-comparison")


def of_a_sweep(text, words):
    """The scenarios that are named by the warnings with these words."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        trialspec.sweep(trialspec.parse(text), check=False)
    messages = [str(each.message) for each in caught]
    return [each.partition("At ")[2].partition(":")[0] for each in messages if words in each]


@pytest.mark.parametrize(
    ("written", "values", "expected"),
    [
        (0.72, [0.9, 0.1, 0.6, 0.7], ["`cluster 0.7`"]),
        (0.1, [0.7, 0.9, 0.1, 0.6], ["`cluster 0.9`"]),
        (0.1, [0.7, 0.9, 0.6], ["`cluster 0.6`"]),
        (0.9, [0.1, 0.2], []),
    ],
)
def test_a_sweep_warns_once_and_of_the_nearest_scenario_first(written, values, expected):
    text = changed(CONDITIONAL, f"components: cluster {written}", f"vary cluster: {values}")
    assert of_a_sweep(text, "linearises") == expected


def test_a_sweep_warns_of_its_lowest_scenario_and_of_no_mixed_one():
    text = changed(ARMS, MARGIN.format(0.3), "vary effect: [0.5, -0.4, 0.9]")
    lowest = of_a_sweep(changed(text, "vary size: [20, 30, 10]"), "beyond the margin")
    assert lowest == ["`effect -0.4` and `size 10`"]
    # Only the lowest effect with the lowest margin is beyond it.
    both = changed(text, "vary margin: [0.3, 0.5]")
    assert of_a_sweep(both, "beyond the margin") == ["`effect -0.4` and `margin 0.3`"]
    apart = changed(both, "analysis: non-inferiority, margin 0.3, lower is better", "effect: 0")
    apart = changed(apart, "vary effect: [0, 0.4]")
    assert of_a_sweep(apart, "beyond the margin") == []


def test_an_invalid_scenario_does_not_hide_the_warnings_of_the_others():
    lines = "components: cluster 0.1", "vary cluster: [0.1, 0.9]", "vary size: [0, 20]"
    assert of_a_sweep(changed(CONDITIONAL, *lines), "linearises") == ["`cluster 0.9` and `size 20`"]


@pytest.mark.parametrize(("failed", "is_warned"), [(20, False), (21, True)])
def test_fits_that_fail_in_over_a_tenth_of_the_trials(failed, is_warned):
    found = replace(trialspec.simulate(trialspec.parse(ARMS), 200, 1, workers=1), failed=failed)
    assert ("fits-fail" in [d.code for d in findings(result_of(ARMS), found)]) is is_warned
