"""Datasets with a row for each observation, reduced by the definitions to what REML is given."""

from dataclasses import replace

import numpy as np
from scipy.linalg import helmert

from trialspec.backends.native.reml.patterns import ByPattern
from trialspec.backends.native.reml.sufficient import Statistics
from trialspec.compiler.ir.groups import Blocks
from trialspec.compiler.ir.layers.decomposition import decompose
from trialspec.compiler.ir.layers.people import kinds_of_people
from trialspec.compiler.ir.views.expand import roster


def _by_person(rows, values):
    """Axes are dataset, cluster, subcluster, person and period. What is not observed is NaN."""
    rows = rows.assign(subcluster=rows.get("subcluster", 0))

    def place(name, within):
        return rows.groupby(within)[name].rank(method="dense").to_numpy(int) - 1

    places = (
        rows.cluster.to_numpy(int) - 1,
        place("subcluster", ["cluster"]),
        place("person", ["cluster", "subcluster"]),
        rows.period.to_numpy(int) - 1,
    )
    y = np.full((values.shape[1], *(each.max() + 1 for each in places)), np.nan)
    y[(slice(None), *places)] = values.T
    return y


def of_a_cohort_with_dropout(model, rows, values):
    """The model's clusters must be listed in the order of their sequences."""
    y = _by_person(rows, values)
    seen = ~np.isnan(y[0, :, 0])
    clusters, _, periods = seen.shape
    sizes = 1.0 * seen.sum(axis=1)
    block = rows.groupby("cluster").block.first().to_numpy(int) - 1 if "block" in rows else None
    groups = replace(
        model.groups,
        sequence=roster(model)[1],
        counts=np.ones((1, clusters)),
        sizes=sizes[None],
        observed=sizes > 0,
        blocks=None if block is None else Blocks(block, np.ones((1, block.max() + 1))),
    )
    first, *between, people = decompose(
        groups, model.covariance, model.fixed, blocks_fixed=model.fitting.blocks_fixed
    )
    last = np.where(seen, np.arange(periods), -1).max(axis=2)
    has_pattern = 1.0 * (last[..., None] == groups.last_periods)
    counts, y = has_pattern.sum(axis=1), np.nan_to_num(y)
    means = np.einsum("bksnt,knp->bkspt", y, has_pattern) / counts.clip(1)[:, None, :, None]
    apart = y - np.einsum("bkspt,knp->bksnt", means, has_pattern)
    kind = kinds_of_people(groups, model.covariance)
    is_of_kind = np.eye(kind.max() + 1)[kind]
    scatter = np.einsum("bksnt,bksnu,knp,kc->bcptu", apart, apart, has_pattern, is_of_kind)
    stays, subclusters = 1.0 * (np.arange(periods) <= groups.last_periods[:, None]), y.shape[2]
    of_clusters = ByPattern(means.mean(axis=2), subclusters * counts[None], stays, kind)
    found = [Statistics(first, None, None, of_clusters)]
    for layer in between:
        each = np.arange(clusters).repeat(subclusters - 1)
        contrasts = np.einsum("cs,bkspt->bkcpt", helmert(subclusters), means)
        contrasts = contrasts.reshape(len(y), len(each), *stays.shape)
        layer = replace(layer, copies=layer.copies / (subclusters - 1)).of_groups(each)
        by_pattern = ByPattern(contrasts, counts[None, each], stays, kind[each])
        found.append(Statistics(layer, None, None, by_pattern))
    return [*found, Statistics(people, None, scatter.reshape(len(y), -1, periods, periods))]
