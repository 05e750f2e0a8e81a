"""Draw who takes part in each simulated trial, where the model holds expected numbers."""

from dataclasses import replace

import numpy as np

from trialspec.compiler.arrays import Array, pick
from trialspec.compiler.ir.fixed import Design
from trialspec.compiler.ir.groups import Blocks, Groups
from trialspec.compiler.ir.model import Model

# Among more people than this, chance imbalance in a covariate takes under 1% of the information.
_FEW_PEOPLE = 100
# For each number in its matrix, relative to one in the matrix of a cluster.
_COST_OF_A_WHOLE_BLOCK = 5


def covariate_count(model: Model) -> int:
    """Those of the units that are randomized, which chance leaves unbalanced.

    The coefficient of any other covariate is estimated within those units, and is all but known.
    """
    if model.groups.clustered:
        return model.fitting.cluster_covariates
    return int("person r2" in model.assumptions.numbers and model.groups.members[0] <= _FEW_PEOPLE)


def is_drawn_one_by_one(model: Model) -> bool:
    return is_random(model) or covariate_count(model) > 0 or _is_absorbed(model)


def _is_absorbed(model: Model) -> bool:
    """Absorbing takes clusters one by one. Alike blocks are held whole instead, where that is less work."""
    groups = model.groups
    if groups.loses_people or groups.blocks is None or model.is_expanded:
        return groups.loses_people
    whole = groups.blocks.counts.shape[1] * model.expanded_rows**2
    return bool(_COST_OF_A_WHOLE_BLOCK * whole > groups.counts.sum() * model.schedule.periods**2)


def units_drawn(model: Model) -> float:
    """How many groups there are, where they are drawn one by one."""
    groups = model.recruited
    by_person = covariate_count(model) and not groups.clustered
    return float(groups.randomized_by_group.sum() if by_person else groups.counts.sum())


def is_random(model: Model) -> bool:
    return model.has_losses or model.in_random_order or not model.has_whole_numbers


def one_by_one(groups: Groups) -> Groups:
    """Every cluster as a group of its own, and every block as a kind of its own."""
    counts = groups.counts[0].round().astype(np.intp)
    group = np.repeat(np.arange(len(groups)), counts)
    clusters = replace(groups.select(group), counts=np.ones((1, len(group))))
    if groups.blocks is None:
        return clusters
    alike, kind = groups.blocks.counts[0].astype(np.intp), groups.blocks.kind[group]
    place = np.arange(len(group)) - (counts.cumsum() - counts)[group]
    block = (alike.cumsum() - alike)[kind] + place * alike[kind] // counts[group]
    return replace(clusters, blocks=Blocks(block, np.ones((1, alike.sum()))))


def drawn_groups(model: Model, count: int, random: np.random.Generator) -> Groups:
    """With a `cv`, every cluster of every trial gets a size of its own. One of 0 gives no data."""
    if not is_random(model):
        is_apart = is_drawn_one_by_one(model)
        return people_apart(model, one_by_one(model.groups)) if is_apart else model.groups
    clusters, cv = one_by_one(model.recruited), model.size_cv
    shape = count, len(clusters), 1
    relative = random.gamma(cv**-2, cv**2, shape) if model.has_uncertain_sizes else 1
    planned = (
        _reallocated(model, clusters, count, random) if model.in_random_order else clusters.sizes
    )
    # Rounding at random keeps the mean size.
    sizes = np.floor(planned * relative + random.random(shape)) * clusters.observed
    if model.has_losses:
        sizes = _after_losses(model, sizes, random)
    return people_apart(model, replace(clusters, counts=np.sign(sizes.max(axis=2)), sizes=sizes))


def people_apart(model: Model, groups: Groups) -> Groups:
    """From `one_by_one`. People who are randomized and have a covariate become groups of one."""
    if groups.clustered or not covariate_count(model):
        return groups
    recruited = one_by_one(model.recruited).sizes[0].max(axis=1).round().astype(np.intp)
    recruited = np.broadcast_to(recruited, len(groups))
    group = np.repeat(np.arange(len(groups)), recruited)
    place = np.arange(len(group)) - (recruited.cumsum() - recruited)[group]
    people = groups.select(group)
    there = 1.0 * (people.sizes > place[:, None])
    return replace(people, counts=there.max(axis=2), sizes=there)


def _reallocated(model: Model, clusters: Groups, count: int, random: np.random.Generator) -> Array:
    """Each trial is randomized anew, within blocks and batches."""
    sizes = (
        clusters.sizes[0]
        if clusters.observed.all()
        else clusters.sizes[0].max(axis=1, keepdims=True)
    )
    sizes = np.broadcast_to(sizes, (len(clusters), sizes.shape[1]))
    sequences = len(model.assumptions.sequences)
    strata = clusters.sequence // sequences + len(clusters) * clusters.block_kind
    shuffled = np.argsort(strata + random.random((count, len(clusters))), axis=1)
    allocated: Array = sizes[shuffled][:, np.argsort(strata, kind="stable").argsort()]
    return allocated


def _after_losses(model: Model, sizes: Array, random: np.random.Generator) -> Array:
    """Each person and each cluster is lost at random. A cluster's subclusters lose alike."""
    recruited, analysed = model.recruited, model.groups
    group = np.repeat(np.arange(len(recruited)), recruited.counts[0].round().astype(np.intp))
    retained = pick(
        analysed.sizes[0] / np.where(recruited.sizes[0] > 0, recruited.sizes[0], np.inf), group
    )
    if not recruited.followed:
        left = 1.0 * random.binomial(sizes.astype(np.int64), retained)
    else:
        # Those still there in a period are a random share of those who were there before.
        expected = sizes * retained
        left, there = np.zeros(sizes.shape), sizes.max(axis=2)
        before = there.copy()
        for period in range(sizes.shape[2]):
            seen = expected[..., period] > 0
            staying = np.where(seen, expected[..., period] / np.maximum(before, 1e-300), 1.0)
            there = 1.0 * random.binomial(there.astype(np.int64), staying.clip(0, 1))
            left[..., period], before = there * seen, np.where(seen, expected[..., period], before)
    kept = random.random(sizes.shape[:2]) < (analysed.counts / recruited.counts)[:, group]
    after: Array = left * kept[..., None]
    return after


def design_of(model: Model, groups: Groups, count: int, random: np.random.Generator) -> Design:
    """X for the groups that were drawn. Covariates are standard normal, and new in every trial.

    The outcomes need none of their effect, which would move their coefficients and nothing else.
    """
    design = model.fixed.of_groups(groups.sequence, groups.counts)
    if not (covariates := covariate_count(model)):
        return design
    shape = count, len(groups), len(design.period)
    measured = 1 if groups.clustered or groups.followed else shape[2]
    values = random.standard_normal((*shape[:2], measured, covariates))
    parts = (
        np.broadcast_to(each, (*shape, each.shape[-1]))
        for each in (design.own[design.which], values)
    )
    return replace(design, own=np.concatenate([*parts], axis=-1), which=np.arange(len(groups)))


def with_covariate_columns(model: Model, L: Array) -> Array:
    """L, for the columns of `design_of`."""
    return np.pad(L, ((0, 0), (0, covariate_count(model))))
