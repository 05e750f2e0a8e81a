"""What only closed forms can check: sizes beyond R, and averages over sizes."""

import numpy as np
import pytest
from samples import PARALLEL, changed, result_of
from scipy import integrate, stats

from trialspec.backends.native.formula.distribution import one_sided_power

ARMS = "arm usual: 3 clusters, mean 0", "arm new: 3 clusters, mean 10"


@pytest.mark.parametrize("size", [1, 166_667, 10_000_000])
@pytest.mark.parametrize("rule", ["satterthwaite", "kenward-roger"])
def test_equal_clusters_give_the_t_test_of_their_means(size, rule):
    lines = f"size: {size}", "correlation: icc 0.589", f"analysis: df {rule}"
    result = result_of(changed(PARALLEL, *ARMS, *lines))
    ncp = 100 / (25 * (0.589 + 0.411 / size) * 2 / 3)
    assert (result.ncp, result.ddf) == (pytest.approx(ncp), 4)
    assert result.power == pytest.approx(stats.ncf.sf(stats.f.isf(0.05, 1, 4), 1, 4, ncp))


@pytest.mark.parametrize(("size", "cv", "icc"), [(20, 0.6, 0.05), (5000, 1.5, 0.3), (3, 0.1, 0.01)])
def test_a_cv_averages_the_information_over_a_gamma_distribution(size, cv, icc):
    sizes = stats.gamma(cv**-2, scale=size * cv**2)

    def information(quantile):
        n = sizes.ppf(quantile)
        return n / (25 * (1 + (n - 1) * icc))

    lines = f"size: {size}, cv {cv}", f"correlation: icc {icc}", "analysis: df normal"
    average = integrate.quad(information, 0, 1, points=np.logspace(-6, -1, 6))[0]
    assert result_of(changed(PARALLEL, *ARMS, *lines)).ncp == pytest.approx(100 * average * 3 / 2)


def test_arms_with_their_own_spread_give_welchs_degrees_of_freedom():
    result = result_of(
        "arm a: 10 people, sd 1\narm b: 6 people, sd 3\noutcome: continuous\neffect: 2"
    )
    first, second = 1 / 10, 9 / 6
    assert result.ddf == pytest.approx((first + second) ** 2 / (first**2 / 9 + second**2 / 5))


@pytest.mark.parametrize(("ddf", "alpha"), [(50, 1e-4), (1000, 1e-4), (1000, 1e-6), (2, 1e-6)])
def test_one_sided_power_is_a_number_in_both_tails(ddf, alpha):
    shifts, critical = np.append(np.linspace(-6, 0, 301), [40, 900]), stats.t.isf(alpha, ddf)
    found = one_sided_power(shifts, np.array([1.0 * ddf]), np.array([alpha]))
    sds = np.sqrt(stats.chi2.ppf((np.arange(5000) + 0.5) / 5000, ddf) / ddf)
    expected = stats.norm.sf(critical * sds - shifts[:, None]).mean(axis=1)
    assert found == pytest.approx(expected, abs=2e-4)
    assert (found[shifts < 0] <= alpha).all()
