"""Sizes that vary as much as those of a real sampling frame."""

import numpy as np
import pytest
from samples import changed, errors_of, result_of
from scipy import integrate, stats

import trialspec
from trialspec.backends.native.recruitment import drawn_groups
from trialspec.planning.simulate.check_triggers import risk_of

CLUSTERS, MEAN, ICC = 200, 6, 0.05
FRAME = f"arm a: {CLUSTERS} clusters\narm b: {CLUSTERS} clusters\nicc: {ICC}\n"
FRAME += "outcome: continuous, sd 1\neffect: 0.3\n"


def with_cv(cv, *lines):
    return changed(FRAME, f"size: {MEAN}, cv {cv}", *lines)


def expected(slope, cv):
    """The mean of a function of the size that is 0 at 0, from its slope."""
    sizes = stats.gamma(cv**-2, scale=MEAN * cv**2)
    return integrate.quad(lambda n: slope(n) * sizes.sf(n), 0, np.inf, limit=500)[0]


@pytest.mark.parametrize("cv", [3, 5.16, 10])
@pytest.mark.parametrize("backend", ["numpy", pytest.param("lme4", marks=pytest.mark.r)])
def test_the_information_is_its_mean_over_the_gamma(cv, backend):
    information = expected(lambda n: (1 - ICC) / (1 + (n - 1) * ICC) ** 2, cv)
    found = result_of(with_cv(cv), backend).standard_error
    assert found == pytest.approx((2 / (CLUSTERS * information)) ** 0.5, rel=1e-6)


@pytest.mark.parametrize("cv", [3, 10])
def test_drawn_sizes_have_the_mean_the_cv_and_the_empty_share_that_is_warned_of(cv):
    result = result_of(with_cv(cv))
    sizes = drawn_groups(result.model, 5000, np.random.default_rng(1)).sizes
    assert (sizes.mean(), sizes.std() / sizes.mean()) == pytest.approx((MEAN, cv), rel=0.03)
    (warning,) = result.warnings
    assert f"leave {np.mean(sizes == 0):.0%} of the clusters" in warning


def test_hundreds_of_such_clusters_are_few_enough_to_be_checked():
    assert [risk_of(result_of(with_cv(cv))) for cv in (1, 5.16)] == ["", "so few clusters"]
    assert not result_of(with_cv(1)).warnings


def test_only_the_sizes_cv_can_be_so_large():
    (error,) = errors_of(with_cv(60))
    assert trialspec.parse(error.replacement.applied()).people.cv.value == 0.6
    (error,) = errors_of(with_cv(1, "icc:", "k: 5.16", "mean: 3"))
    assert "from 0 to 3" in error.message
