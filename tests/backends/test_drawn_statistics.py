"""The continuous data that are drawn with dropout or unlike clusters in blocks, by what their fits recover."""

import numpy as np
import pytest
from samples import changed, result_of

from trialspec.backends.native.recruitment import drawn_groups
from trialspec.backends.native.reml.fit import fit
from trialspec.backends.native.reml.sufficient import draw

COHORT = """steps: 3 x 12 clusters
sampling: cohort
size: 8
attrition: 25% per period
outcome: continuous
effect: 1
"""
OF_PEOPLE = {"person": 4, "residual": 2}
OF_CLUSTERS = {"cluster": 3, "cluster-period": 1.5}
OF_SUBCLUSTERS = {"subcluster": 2.5, "subcluster-period": 1}


@pytest.mark.parametrize(
    ("lines", "more"),
    [
        (["size: 8, cv 0.5"], {}),
        (["periods: 1 transition", "size: 60"], {"person decay": 0.7}),
        (["subclusters: 3"], OF_SUBCLUSTERS),
        (["subclusters: 40", "periods: 0 baseline"], OF_SUBCLUSTERS),
        (["blocks: 12"], {"block": 8}),
        (["blocks: 12", "attrition:", "size: 8, cv 0.5"], {"block": 8, "block treatment": 6}),
    ],
    ids=["cv", "gaps", "few subclusters", "many subclusters", "blocks", "blocks without dropout"],
)
def test_the_fits_centre_on_the_stated_variances_and_vary_as_the_formula_says(lines, more):
    stated = OF_CLUSTERS | OF_PEOPLE | more
    items = ", ".join(f"{name} {value}" for name, value in stated.items())
    result = result_of(changed(COHORT, *lines, f"components: {items}"))
    model, random, count = result.model, np.random.default_rng(1), 400
    fits = fit(model, draw(model, drawn_groups(model, count, random), count, random))
    assert fits.converged.all()
    for name, value in stated.items():
        estimates = fits.parameters[:, model.covariance.place(name)]
        error = estimates.std() / count**0.5
        assert estimates.mean() == pytest.approx(value, abs=3.5 * error + 0.02 * value), name
    assert fits.estimates.std() == pytest.approx(result.standard_error, rel=0.12)
