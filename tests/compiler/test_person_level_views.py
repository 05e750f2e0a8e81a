"""The exemplary dataset and the matrices, against the trial written out person by person."""

import random

import numpy as np
import pytest
import reference
from designs import EVERY_KIND
from samples import FALLS, changed
from scipy import special

import trialspec


def sorted_rows(*columns):
    return np.array(sorted(zip(*(np.round(each, 9) for each in columns), strict=True)))


@pytest.mark.parametrize("make", EVERY_KIND)
@pytest.mark.parametrize("seed", range(12))
def test_random_designs_have_the_references_observations(tmp_path, make, seed):
    design = make(random.Random(seed))
    trial, expected = trialspec.load(design.saved(tmp_path)), reference.matrices(design)
    rows, model = trialspec.dataset(trial), trialspec.compile(trial)
    batch, block, cluster, subcluster, period, person, _, dose, *_ = reference._observations(design)
    mean = {"identity": np.positive, "logit": special.expit, "log": np.exp}[design.link]
    columns = {
        "cluster": cluster + 1,
        "period": period + batch * design.every + 1,
        "treatment": dose,
        "mean": mean(expected.eta),
        **({"batch": batch + 1} if design.batches else {}),
        **({"block": block + 1} if design.blocks else {}),
    }
    # A row of V, less its order, is told by its sum and its diagonal.
    found = sorted_rows(*(rows[name] for name in columns), model.V.sum(axis=1), model.V.diagonal())
    assert found == pytest.approx(
        sorted_rows(*columns.values(), expected.V.sum(axis=1), expected.V.diagonal())
    )
    assert sorted(set(rows.person)) == list(range(1, len(set(person)) + 1))
    if design.subclusters:
        assert (rows.subcluster.min(), rows.subcluster.nunique()) == (1, len(set(subcluster)))
    assert model.X.shape == (len(rows), len(model.columns))
    assert len(set(model.columns)) == len(model.columns) == np.linalg.matrix_rank(model.X)
    mine = (rows.cluster == 2).to_numpy()
    assert np.allclose(model.cluster(2).V, model.V[np.ix_(mine, mine)])
    assert np.allclose(model.cluster(2).X[:, -1], model.X[mine, -1]) or "cluster" in design.r2


ARMS = changed(FALLS, "steps:", "sampling:", "correlation: icc 0.1, block icc 0.05", "blocks: 2")
ARMS += "arm a: 10 clusters\narm b: 10 clusters\n"


def test_lost_clusters_are_shared_among_the_blocks_and_have_no_rows():
    trial = trialspec.parse(changed(ARMS, "attrition: 20%, 20% of clusters"))
    rows = trialspec.dataset(trial)
    assert rows.groupby(["sequence", "block"]).cluster.nunique().tolist() == [4] * 4
    assert set(rows.groupby("cluster").size()) == {4}
    lost = min({*range(1, 21)} - {*rows.cluster})
    with pytest.raises(trialspec.SpecError, match="lost"):
        trialspec.compile(trial).cluster(lost).V.sum()


def test_people_without_clusters_are_lost_by_arm():
    lines = (
        "arm a: 20 people",
        "arm b: 30 people, attrition 20%",
        "size:",
        "blocks:",
        "correlation:",
    )
    rows = trialspec.dataset(trialspec.parse(changed(ARMS, *lines)))
    assert rows.groupby("condition").person.nunique().to_dict() == {"a": 20, "b": 24}


@pytest.mark.parametrize("number", [0, 21])
def test_clusters_are_numbered_from_one(number):
    model = trialspec.compile(trialspec.parse(ARMS))
    assert model.cluster(1).V.shape == model.cluster(20).V.shape == (5, 5)
    with pytest.raises(trialspec.SpecError, match="from 1 to 20"):
        model.cluster(number).V.sum()


def test_a_block_is_the_same_share_of_each_arms_own_variance():
    trial = trialspec.parse(changed(ARMS, "arm b: 10 clusters, sd 10, icc 0.2"))
    rows = trialspec.dataset(trial)
    block, cluster, person = (
        rows[name].to_numpy()[:, None] == rows[name].to_numpy()
        for name in ("block", "cluster", "person")
    )
    sd, icc = (np.where(rows.condition == "a", *pair) for pair in ((5, 10), (0.1, 0.2)))
    correlation = np.select([person, cluster, block], [1, icc, 0.05])
    assert np.allclose(trialspec.compile(trial).V, correlation * np.outer(sd, sd))


def test_fixed_blocks_and_covariates_have_columns_that_leave_the_means_alone():
    lines = "analysis: blocks fixed", "covariates: cluster r2 0.5, 2 cluster covariates"
    trial = trialspec.parse(changed(ARMS, *lines))
    model, rows = trialspec.compile(trial), trialspec.dataset(trial)
    columns = dict(zip(model.columns, model.X.T, strict=True))
    assert (columns["block 2"] == (rows.block == 2)).all()
    for name in ("covariate 1", "covariate 2"):
        assert set(rows.assign(x=columns[name]).groupby("cluster").x.nunique()) == {1}
    assert np.linalg.matrix_rank(model.X) == 5
    assert model.X @ model.beta == pytest.approx(rows["mean"].to_numpy())
