"""The correlations of subclusters over time, against the matrix that they spell out."""

import itertools
import math

import numpy as np
import pytest
import sas
from samples import changed, errors_of, result_of, summary_of, swept_and_alone

import trialspec

WITHIN, BETWEEN = "within-subcluster between-period icc", "between-subcluster between-period icc"
ICCS = "correlation: within-subcluster icc 0.2, between-subcluster icc 0.1"
WEDGE = f"""steps: 2 x 3 clusters
subclusters: 2
sampling: cross-sectional
size: 3
outcome: continuous, sd 1
effect: 0.8
{ICCS}, {WITHIN} 0.12, {BETWEEN} 0.04
analysis: df normal
"""
COHORT = changed(
    WEDGE, "sampling: cohort", f"{ICCS}, {WITHIN} 0.12, {BETWEEN} 0.04, within-person icc 0.5"
)


def standard_error(within, between, person):
    """By generalized least squares, with each pair's correlation written out."""
    people = [*itertools.product(range(3), range(2), range(3))]

    def correlation(a, b):
        if a[0] == b[0]:
            return 1 if a == b else 0.2 if a[1] == b[1] else 0.1
        return person if a[1:] == b[1:] else within if a[1] == b[1] else between

    V = np.array([[correlation(a, b) for a in people] for b in people])
    designs = (np.array([[*np.eye(3)[t], t > step] for t, *_ in people]) for step in range(2))
    return np.linalg.inv(sum(3 * X.T @ np.linalg.solve(V, X) for X in designs))[-1, -1] ** 0.5


@pytest.mark.parametrize(
    ("text", "correlations"),
    [
        (WEDGE, (0.12, 0.04, 0.12)),
        (COHORT, (0.12, 0.04, 0.5)),
        (changed(WEDGE, f"{ICCS}, {WITHIN} 0.14, cac 0.4"), (0.14, 0.04, 0.14)),
        (changed(WEDGE, f"{ICCS}, {WITHIN} 0.04, {BETWEEN} 0.04"), (0.04, 0.04, 0.04)),
        (changed(WEDGE, f"{ICCS}, {BETWEEN} 0.04"), (0.08, 0.04, 0.08)),
        (changed(WEDGE, "subclusters: 2, new each period", f"{ICCS}, {BETWEEN} 0.04"), (0.04,) * 3),
    ],
)
def test_they_are_the_correlations_that_they_name(text, correlations):
    result = result_of(text)
    assert result.standard_error == pytest.approx(standard_error(*correlations))
    program = trialspec.emit(result.trial, "sas")
    assert sas.run(program)[1][0] == pytest.approx(result.power)


@pytest.mark.r
def test_r_starts_from_them(write):
    assert trialspec.validate(write(COHORT), ["numpy", "lme4"]).agree
    assert "cac <-" not in trialspec.emit(trialspec.parse(COHORT))


def test_they_vary_and_an_impossible_value_has_no_power():
    swept, alone = swept_and_alone(COHORT, WITHIN, f"{WITHIN} 0.12", [0.04, 0.1, 0.14])
    assert swept == pytest.approx(alone)
    for line in (f"vary {WITHIN}: [0.03, 0.15]", "vary within-subcluster icc: [0.1, 0.11]"):
        table = trialspec.sweep(trialspec.parse(changed(WEDGE, line)))
        assert all(map(math.isnan, table.power))


def test_the_paragraph_gives_them_as_stated():
    assert "ICC of 0.12 within a subcluster" in trialspec.paragraph(trialspec.parse(WEDGE))
    text = summary_of(WEDGE)
    assert "ICC of 0.12 within a subcluster (a subcluster autocorrelation of 0.8)" in text


def test_the_iccs_of_one_period_can_say_so():
    line = "correlation: within-subcluster within-period icc 0.2, within-period between-subcluster icc 0.1"
    assert result_of(WEDGE.replace(ICCS, line)).power == result_of(WEDGE).power


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ([f"{ICCS}, {WITHIN} 0.12"], f"Add `{BETWEEN}`"),
        ([f"{ICCS}, {WITHIN} 0.03, {BETWEEN} 0.04"], "from 0.04 to 0.14"),
        ([f"{ICCS}, {WITHIN} 0.15, {BETWEEN} 0.04"], "from 0.04 to 0.14"),
        ([f"{ICCS}, {WITHIN} 0.12, {BETWEEN} 0.11"], "most alike within a period"),
        ([f"{ICCS}, {BETWEEN} 0.04, cac 0.4"], "together with `cac`"),
        ([f"{ICCS}, {BETWEEN} 0.04, subcluster decay 0.9"], "with a decay"),
        (["subclusters: 2, new each period"], "seen twice"),
        (["blocks: 3", f"{ICCS}, {BETWEEN} 0.04, block icc 0.05"], "share their block"),
        (["subclusters:", f"correlation: icc 0.1, {BETWEEN} 0.04"], "no subclusters"),
    ],
)
def test_what_cannot_be_is_refused_once(lines, said):
    (error,) = errors_of(changed(WEDGE, *lines))
    assert said in error.message
