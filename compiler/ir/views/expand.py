"""Person-level views of a lone trial's model: the exemplary dataset, X and V.

They hold those who are expected to be analysed, with numbers that are not whole rounded.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trialspec.compiler.arrays import Array, Indices, pick
from trialspec.compiler.ir.layers.layer import Layer
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.views.covariates import covariate_values
from trialspec.core import limits
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Problem, refuse_over


@dataclass(frozen=True)
class Rows:
    """One entry for each observation, all counted from 0.

    Within a subcluster, a cohort's rows go by person and then period; others by period and person.
    """

    sequence: Indices
    period: Indices
    # Which unit of each level it belongs to.
    units: dict[Level, Indices]

    def __len__(self) -> int:
        return len(self.period)


class Roster(NamedTuple):
    """Clusters in the layout's order. Without clusters, people: each a cluster of size 1."""

    number: Indices
    sequence: Indices
    block: Indices
    sizes: Indices  # (clusters, T)


def _randomized(model: Model) -> Indices:
    """How many each group has."""
    return np.asarray(model.recruited.randomized_by_group[0].round(), np.intp)


def roster(model: Model, numbers: Indices | None = None) -> Roster:
    """Of all who are randomized, or of those with these numbers. Who is lost has sizes of 0."""
    groups, counts = model.groups, _randomized(model)
    numbers = np.arange(counts.sum()) if numbers is None else numbers
    in_sequence = np.bincount(groups.sequence, counts).astype(np.intp)
    if groups.listing is None:
        group = np.searchsorted(counts.cumsum(), numbers, side="right")
        in_order = by_group = numbers
    else:
        group = groups.listing[numbers]
        keys = groups.sequence[groups.listing], groups.listing
        in_order, by_group = (np.argsort(np.argsort(key, kind="stable"))[numbers] for key in keys)
    sequence = groups.sequence[group]
    place = in_order - (in_sequence.cumsum() - in_sequence)[sequence]
    block = place // (in_sequence[sequence] // int(groups.block_count[0]))
    sizes = np.broadcast_to(pick(groups.sizes[0], group), (len(numbers), groups.sizes.shape[2]))
    # A group's losses are dealt out over its blocks, from the last place in each.
    alike = (
        groups.blocks.counts[0, groups.blocks.kind[group]].astype(np.intp)
        if groups.blocks
        else np.ones_like(group)
    )
    its_block, in_block = np.divmod(
        by_group - (counts.cumsum() - counts)[group], counts[group] // alike
    )
    rank = (in_block * alike + its_block)[:, None]
    if groups.clustered:
        kept = np.diff(groups.counts[0].cumsum().round(), prepend=0)
        analysed = np.maximum(sizes.round(), sizes > 0) * (rank < kept[group, None])
    else:
        analysed = 1.0 * (rank < (sizes * alike[:, None]).round())
    return Roster(numbers, sequence, block, analysed.astype(np.intp))


def _rows(model: Model, clusters: Roster) -> Rows:
    subclusters = int(model.groups.subclusters[0])
    sizes = np.repeat(clusters.sizes, subclusters, axis=0)
    flat = sizes.ravel()
    subcluster, period = np.divmod(np.repeat(np.arange(flat.size), flat), sizes.shape[1])
    person = np.arange(len(period))
    if model.groups.followed:
        members = sizes.max(axis=1)
        person += (members.cumsum() - members)[subcluster] - np.repeat(flat.cumsum() - flat, flat)
        order = np.argsort(person, kind="stable")
        subcluster, period, person = subcluster[order], period[order], person[order]
    cluster = subcluster // subclusters
    if model.groups.subclusters_are_new:
        subcluster = subcluster * sizes.shape[1] + period
    units = (clusters.block[cluster], clusters.number[cluster], subcluster, person)
    return Rows(clusters.sequence[cluster], period, dict(zip(Level, units, strict=True)))


def all_rows(model: Model) -> Rows:
    what = "Rows of the exemplary dataset"
    fix = "Inspect a smaller trial; power itself needs no rows"
    refuse_over(
        limits.DATASET_ROWS, model.recruited.observations[0], what, model.places.people, fix
    )
    return _rows(model, roster(model))


def cluster_rows(model: Model, number: int) -> Rows:
    """The rows of one cluster, counted from 1. Without clusters, those of one person."""
    most, unit = _randomized(model).sum(), "clusters" if model.groups.clustered else "people"
    cause, fix = f"There is no number {number} among the {unit}", f"Choose one from 1 to {most:,}."
    if 1 <= number <= most:
        cluster = roster(model, np.array([number - 1]))
        if rows := cluster.sizes.sum() * model.groups.subclusters[0]:
            _refuse_large_matrix(model, rows, "Inspect the same trial with a smaller size")
            return _rows(model, cluster)
        cause, fix = f"Number {number} stands for the {unit} that are lost", "Choose a lower one."
    raise SpecError(Problem.ARGUMENT.about("cluster", cause=cause, fix=fix))


def _refuse_large_matrix(model: Model, rows: float, fix: str) -> None:
    refuse_over(limits.MATRIX_ROWS, rows, "Rows of V", model.places.people, fix)


def further_columns(model: Model) -> list[str]:
    """The columns of X that the model absorbs. Their true coefficients are 0."""
    blocks = int(model.groups.block_count[0]) if model.fitting.blocks_fixed else 1
    covariates = [f"covariate {n + 1}" for n in range(model.fitting.cluster_covariates)]
    return [f"block {number + 1}" for number in range(1, blocks)] + covariates


def design_matrix(model: Model, rows: Rows) -> Array:
    further = len(further_columns(model))
    cells = len(rows) * (len(model.fixed.columns) + further)
    refuse_over(
        limits.MODEL_CELLS, cells, "Numbers in X", model.places.people, "Inspect one cluster"
    )
    covariates = model.fitting.cluster_covariates
    blocks = rows.units[Level.BLOCK][:, None] == np.arange(1, further - covariates + 1)
    values = np.zeros((_randomized(model).sum() if covariates else 0, covariates))
    if covariates:
        clusters = roster(model)
        kept = clusters.sizes.any(axis=1)
        values[kept] = covariate_values(model, clusters.sequence[kept], clusters.block[kept])
    own = values[rows.units[Level.CLUSTER]] if covariates else np.zeros((len(rows), 0))
    return np.hstack([model.fixed.rows(rows.sequence, rows.period), blocks, own])


def covariance_matrix(model: Model, rows: Rows) -> Array:
    _refuse_large_matrix(model, len(rows), "Inspect one cluster")
    layer = Layer.of_rows(model.covariance, rows.sequence[None], rows.period, rows.units)
    V: Array = layer.covariance[0, 0]
    return V


def dataset(model: Model) -> dict[str, np.ndarray]:
    """The exemplary dataset: every observation at its expected value."""
    rows, schedule = all_rows(model), model.schedule
    cells = rows.sequence, rows.period
    return {
        **{
            level.word: rows.units[level] + 1
            for level in model.groups.levels
            if level < Level.PERSON
        },
        "sequence": np.array(schedule.sequences, object)[rows.sequence],
        **({"batch": schedule.batch[rows.sequence] + 1} if schedule.starts[1:] else {}),
        "period": schedule.calendar[cells] + 1,
        "person": rows.units[Level.PERSON] + 1,
        "condition": np.array(schedule.conditions, object)[schedule.condition[cells]],
        "treatment": schedule.dose[cells],
        "mean": model.response.expected(model.means.values)[0][cells],
    }
