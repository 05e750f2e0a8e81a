"""`baseline correlation` r leaves 1 - r^2 of the variance, as in ANCOVA."""

import pytest
import sas
from samples import changed, errors_of, result_of, summary_of, swept_and_alone

import trialspec

CLUSTERS = """arm usual: 15 clusters
arm new: 15 clusters
periods: 1 baseline
sampling: cohort
size: 12
outcome: continuous, sd 1
effect: 0.3
correlation: icc 0.1, baseline correlation 0.6
analysis: df normal
"""
PEOPLE = changed(
    CLUSTERS,
    "arm usual: 40 people",
    "arm new: 40 people",
    "size:",
    "correlation: baseline correlation 0.6",
)
ANCOVA = 1 - 0.6**2
OF_CLUSTERS = 2 * (1 + 11 * 0.1) / (15 * 12) * ANCOVA
NESTED = "within-subcluster icc 0.2, between-subcluster icc 0.1, baseline correlation 0.6"
# Within blocks, 0.8 of the variance is left, and it has a correlation of 0.4 / 0.8.
BLOCKED = changed(PEOPLE, "blocks: 4", "correlation: block icc 0.2, baseline correlation 0.6")


@pytest.mark.parametrize(
    ("text", "variance"),
    [
        (CLUSTERS, OF_CLUSTERS),
        (CLUSTERS.replace(", baseline correlation", "\nPre-post correlation:"), OF_CLUSTERS),
        (PEOPLE, 2 / 40 * ANCOVA),
        (BLOCKED, 2 / 40 * 0.8 * (1 - 0.5**2)),
        (
            changed(CLUSTERS, "subclusters: 2", f"correlation: {NESTED}"),
            2 / 15 * (0.1 + 0.1 / 2 + 0.8 / 24) * ANCOVA,
        ),
    ],
)
def test_the_variance_is_that_of_ancova(text, variance):
    result = result_of(text)
    assert result.standard_error**2 == pytest.approx(variance)
    assert sas.run(trialspec.emit(result.trial, "sas"))[1][0] == pytest.approx(result.power)


@pytest.mark.r
def test_r_starts_from_it(write):
    assert trialspec.validate(write(CLUSTERS), ["numpy", "lme4"]).agree
    assert "baseline_correlation <- 0.6" in trialspec.emit(trialspec.parse(CLUSTERS))


def test_it_varies():
    name = "baseline correlation"
    swept, alone = swept_and_alone(CLUSTERS, name, f"{name} 0.6", [0, 0.3, 0.9])
    assert swept == pytest.approx(alone)


def test_the_summary_says_how_it_is_taken():
    assert (
        "0.6 between baseline and follow-up (taken as the cluster and individual autocorrelations)"
        in summary_of(CLUSTERS)
    )


@pytest.mark.parametrize(
    ("lines", "said", "edits"),
    [
        (["periods:", "sampling:"], "`periods: 1 baseline` and `sampling: cohort`", 1),
        (["periods: 2 follow-up"], "nobody is measured at baseline", 0),
        (["sampling: cross-sectional"], "`cac 0.6`", 2),
        (["sampling:"], "must say whether it follows", 1),
        (["cac: 0.8"], "`iac 0.6` in its place", 1),
        (["within-person icc: 0.7"], "`cac 0.6` in its place", 1),
        (["cac: 0.8, iac 0.5"], "Keep one of them.", 0),
        (["correlation: icc 0.1, baseline correlation 0.6, decay 0.9"], "`iac 0.6`", 1),
    ],
)
def test_it_is_refused_with_the_lines_that_say_it(lines, said, edits):
    (error,) = errors_of(changed(CLUSTERS, *lines))
    assert (said in error.message, len(error.replacements)) == (True, edits)
    for edit in error.replacements:
        assert result_of(edit.applied()).power > 0
