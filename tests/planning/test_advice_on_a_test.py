"""When a type I error counts as inflated, and which other test is then named."""

import pytest
from samples import changed, result_of
from scipy import stats

from trialspec.planning.simulate.type_one_error import inflation, is_in_doubt

ARMS = """arm a: 6 clusters
arm b: 6 clusters
size: 20
outcome: continuous, sd 1
effect: 0.5
correlation: icc 0.05
"""
BINARY = "outcome: binary, risk 0.3", "effect: odds ratio 0.6"
MIXED = *BINARY, "correlation:", "components: cluster 0.1"
WEDGE = "arm a:", "arm b:", "steps: 2 x 3 clusters", "sampling: cross-sectional"
BLOCK = "correlation: icc 0.05, block icc 0.02"
BY_GEE = "outcome: binary, risk 0.3", "effect: risk ratio 0.8", "sampling: cohort", "correlation:"


def is_inflated(rejected, trials, alpha):
    """In the words of docs/simulation.md."""
    found = stats.binomtest(rejected, trials, alpha, alternative="greater")
    return found.pvalue < 1 / 500 and wilson(rejected, trials).low > 1.2 * alpha


def wilson(rejected, trials):
    return stats.binomtest(rejected, trials).proportion_ci(method="wilson")


# With few trials chance is the stricter condition, and with many the interval.
@pytest.mark.parametrize(("trials", "alpha"), [(60, 0.05), (200, 0.05), (500, 0.01), (3000, 0.05)])
def test_the_fewest_rejections_that_are_too_many(trials, alpha):
    result = result_of(changed(ARMS, f"analysis: alpha {alpha}"))
    least = next(n for n in range(int(alpha * trials), trials) if is_inflated(n, trials, alpha))
    assert inflation(result, 0, trials) == inflation(result, (least - 1) / trials, trials) == []
    (warning,) = inflation(result, least / trials, trials)
    low, high = wilson(least, trials)
    assert warning.code == "inflated-error"
    assert f"{least / trials:.3f} ({low:.3f} to {high:.3f})" in warning.cause


@pytest.mark.parametrize("trials", [100, 600])
def test_a_rate_is_in_doubt_while_it_is_high_and_could_be_harmful(trials):
    for rejected in range(trials // 25, trials // 6):
        looks_high = rejected > 0.05 * trials and wilson(rejected, trials).high > 0.08
        expected = looks_high and not is_inflated(rejected, trials, 0.05)
        assert is_in_doubt(rejected, trials, 0.05) == expected


@pytest.mark.parametrize(
    ("lines", "statement"),
    [
        ([*WEDGE, "trend: [0, 0.1, 0.2]", "analysis: time none, df normal"], "time categorical"),
        (["analysis: df normal"], "df satterthwaite"),
        # The usual rule has 10, and must have a tenth fewer.
        (["analysis: df 11.2"], "df satterthwaite"),
        (["analysis: df 11"], "df kenward-roger"),
        ([], "df kenward-roger"),
        (["analysis: df kenward-roger"], "df N"),
        (["blocks: 2", BLOCK, "analysis: df kenward-roger, blocks fixed"], "df N"),
        ([*BINARY, "analysis: df normal"], "df clusters"),
        ([*BINARY, "analysis: sandwich none"], "sandwich kauermann-carroll"),
        (BINARY, "sandwich mancl-derouen"),
        ([*BINARY, "analysis: sandwich mancl-derouen"], "df N"),
        ([*BINARY, "blocks: 2", BLOCK, "analysis: df normal"], "df satterthwaite"),
        ([*BINARY, "blocks: 2", BLOCK, "analysis: df normal, blocks fixed"], "df clusters"),
        (["analysis: working independence, df normal"], "df clusters"),
        (["analysis: working independence"], "sandwich mancl-derouen"),
        (["blocks: pairs", BLOCK, "analysis: working independence, df normal"], "df blocks"),
        (MIXED, "df N"),
        ([*MIXED, "analysis: df normal"], "df satterthwaite"),
        ([*MIXED, "blocks: 2", "analysis: blocks fixed"], "blocks random"),
        # It is fitted by GEE, but a conditional model takes no `sandwich`.
        ([*BY_GEE, "periods: 1 baseline", "components: cluster 0.01, person 0.02"], "df N"),
    ],
)
def test_the_statement_that_is_suggested(lines, statement):
    (warning,) = inflation(result_of(changed(ARMS, *lines)), 0.2, 1000)
    assert f"`{statement}`" in warning.fix
