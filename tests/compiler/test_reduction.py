"""The calculation on cluster-period means, against one with a row for every person."""

import numpy as np
import pytest
import reference
from designs import EVERY_KIND, random_design_with_levels
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import trialspec


@pytest.mark.parametrize("make", EVERY_KIND)
@given(random=st.randoms(use_true_random=True))
def test_power_is_that_of_the_person_level_calculation(tmp_path, make, random):
    assert_is_the_person_level_power(make(random), tmp_path)


@settings(max_examples=60)
@given(random=st.randoms(use_true_random=True))
def test_so_it_is_where_even_small_blocks_are_absorbed(tmp_path, monkeypatch, random):
    monkeypatch.setattr("trialspec.compiler.ir.model._FEW_ROWS", 0)
    design = random_design_with_levels(random)
    assume(design.blocks)
    assert_is_the_person_level_power(design, tmp_path)


def assert_is_the_person_level_power(design, tmp_path):
    assume(design.rule != "kenward-roger" or len(design.effects) == 1)
    expected, trial = reference.power(design), trialspec.load(design.saved(tmp_path))
    if expected.power is None:
        with pytest.raises(trialspec.SpecError, match="No degrees of freedom"):
            trialspec.power(trial, check=False)
        return
    result = trialspec.power(trial, check=False)
    assert result.ncp == pytest.approx(expected.ncp, rel=1e-7)
    assert (result.ddf or np.inf) == pytest.approx(expected.ddf, rel=1e-6)
    assert result.power == pytest.approx(expected.power, abs=1e-7)
    assert result.analysed_observations == expected.observations


@settings(max_examples=40)
@pytest.mark.parametrize("make", EVERY_KIND)
@given(random=st.randoms(use_true_random=True))
def test_the_expanded_matrices_are_the_plain_ones_in_another_order(tmp_path, make, random):
    design = make(random)
    design.r2.pop("cluster", None)
    expected, model = (
        reference.matrices(design),
        trialspec.compile(trialspec.load(design.saved(tmp_path))),
    )
    assert np.linalg.eigvalsh(model.V) == pytest.approx(np.linalg.eigvalsh(expected.V))
    ours, theirs = (np.linalg.inv(m.X.T @ np.linalg.solve(m.V, m.X)) for m in (model, expected))
    assert np.linalg.det(model.L @ ours @ model.L.T) == pytest.approx(
        np.linalg.det(expected.L @ theirs @ expected.L.T)
    )


@pytest.mark.parametrize("blocks", ["random", "fixed"])
def test_information_content_with_dropout_in_blocks_is_that_of_leaving_rows_out(blocks):
    trial = trialspec.parse(f"""steps: 3 x 2 clusters
        blocks: 2
        sampling: cohort
        size: [4, 8, 4, 4, 8, 12]
        attrition: [0, 0.25, 0.5, 0.5]
        outcome: continuous
        effect: 1
        components: block 2, block treatment 0.5, cluster 1, person 3, residual 2
        analysis: blocks {blocks}""")
    model, rows = trialspec.compile(trial), trialspec.dataset(trial)

    def variance(kept):
        X, V = model.X[kept], model.V[np.ix_(kept, kept)]
        return (model.L @ np.linalg.inv(X.T @ np.linalg.solve(V, X)) @ model.L.T).item()

    step, period = (rows.cluster.to_numpy() - 1) // 2, rows.period.to_numpy() - 1
    expected = [
        [variance((step != s) | (period != t)) / variance(step >= 0) for t in range(4)]
        for s in range(3)
    ]
    assert np.array(trialspec.information_content(trial).cells) == pytest.approx(np.array(expected))
