"""Split a trial's observations into independent layers, whose size does not depend on the people.

Take n alike units of one level within a unit of the level above: the people of a subcluster who are
observed in the same periods, a cluster's subclusters, or a block's clusters of one group. An
orthogonal change of basis turns their n vectors into their mean and n - 1 contrasts (Nelder 1965,
"The analysis of randomized experiments with orthogonal block structure"). The contrasts have a mean
of 0, are independent of all else, and have the covariance of one unit from the effects at its level
and within it. They inform only the variances. The mean goes on to the level above, where an effect
of this level has 1 / n of its variance.

So each level gives one layer, with n - 1 copies for each unit of the level above. The outermost
level keeps all its units, and it alone has an X. Every formula is a polynomial in the counts, so it
holds for expected counts that are not whole, or that are below 1.

Units that are not alike keep a mean each: a cluster's patterns of dropout, and a block's groups of clusters.
An `expanded` layer has rows for all of them. Otherwise its rows are the periods, and those units are
absorbed, by `dropout.py` and `blocks.py`. The results are the same.
"""

from dataclasses import replace

import numpy as np

from trialspec.compiler.arrays import Array, Indices, Mask, collapsed
from trialspec.compiler.ir.covariance import Covariance, Summand
from trialspec.compiler.ir.fixed import Design, FixedEffects
from trialspec.compiler.ir.groups import Blocks, Groups
from trialspec.compiler.ir.layers.blocks import InBlocks
from trialspec.compiler.ir.layers.layer import Layer
from trialspec.compiler.ir.layers.people import of_one_person, of_people
from trialspec.compiler.ir.levels import Level


def decompose(
    groups: Groups,
    covariance: Covariance,
    fixed: FixedEffects | Design,
    *,
    cv: float = 0.0,
    blocks_fixed: bool = False,
    covariates: int = 0,
    expanded: bool = False,
) -> list[Layer]:
    """From the outside in. `fixed` is X by sequence, or already for these groups."""
    # Only a block's lasting effects can be absorbed.
    expanded |= any(t.level is Level.BLOCK and t.structure.by_period for t in covariance.terms)
    sized = groups.over_sizes(cv)
    clusters = _layer(Level.CLUSTER, sized, covariance, sized.counts, expanded=expanded)
    if isinstance(fixed, FixedEffects):
        fixed = fixed.of_groups(sized.sequence, sized.counts)
    fixed = fixed.of_periods(clusters.period)
    if blocks_fixed and sized.blocks:
        # The blocks' intercepts replace the overall one.
        fixed = replace(fixed, common=fixed.common * (np.arange(fixed.common.shape[1]) > 0))
    layers = [replace(clusters, design=fixed)]
    if not expanded:
        layers = [replace(layers[0], blocks=InBlocks.of(sized, covariance, fixed=blocks_fixed))]
    elif sized.blocks:
        layers = [
            _of_blocks(sized, sized.blocks, covariance, layers[0], fixed, blocks_fixed=blocks_fixed)
        ]
        contrasts = (sized.counts - sized.blocks.counts[:, sized.blocks.kind]) * (sized.counts > 0)
        if contrasts.any():
            layers.append(replace(clusters, copies=contrasts[..., None] * clusters.observed))
    if covariates:
        # Each covariate is fitted to one contrast between clusters, shared among the groups.
        used = clusters.copies * covariates / sized.clusters[:, None, None]
        layers += [
            replace(clusters, copies=-used),
            replace(clusters, copies=used, has_own_intercept=True),
        ]
    if Level.SUBCLUSTER in groups.levels:
        contrasts = sized.counts * (sized.subclusters[:, None] - 1)
        layers.append(_layer(Level.SUBCLUSTER, sized, covariance, contrasts, expanded=expanded))
    return [*layers, of_people(groups, covariance, expanded=expanded)]


def _divided(summand: Summand, units: Array) -> Summand:
    """For the mean over this many units."""
    if (units == 1).all():
        return summand
    root = np.sqrt(np.where(units > 0, units, 1.0))
    return summand.with_loadings(lambda loading: loading / root)


def _layer(
    level: Level, groups: Groups, covariance: Covariance, copies: Array, *, expanded: bool
) -> Layer:
    """A row is the mean of one unit's people in one period; if `expanded`, of one pattern of dropout."""
    subclusters = (
        groups.subclusters[:, None, None] if level < Level.SUBCLUSTER else np.ones((1, 1, 1))
    )
    averaged_over = {Level.CLUSTER: np.ones((1, 1, 1)), Level.SUBCLUSTER: subclusters}
    if groups.loses_people and not expanded:
        period = pattern = np.arange(groups.sizes.shape[2])
        people = collapsed(groups.stayers * groups.observed)
        person = of_one_person(
            groups, covariance, groups.sequence, groups.observed[None], people * subclusters
        )
    else:
        (pattern, period, people), person = groups.patterns, None
        averaged_over[Level.PERSON] = people * subclusters
    summands = [
        _divided(summand.at_cells(groups.sequence[:, None], period), averaged_over[summand.level])
        for summand in covariance.summands
        if summand.level >= level and summand.level in averaged_over
    ]
    units = {each: pattern if each is Level.PERSON else 0 * pattern for each in averaged_over}
    observed = collapsed(collapsed(people > 0), axis=0)
    copies = copies[..., None] * observed
    return Layer(level, summands, covariance.values, period, units, observed, copies, person=person)


def _of_blocks(
    groups: Groups,
    blocks: Blocks,
    covariance: Covariance,
    clusters: Layer,
    design: Design,
    *,
    blocks_fixed: bool,
) -> Layer:
    """A block's rows are those of its groups' mean clusters, one group after another."""
    members, is_member = _members(blocks)
    kinds, width = members.shape
    per_block = groups.counts_per_block

    def joined(array: Array | Indices) -> Array:
        each = np.broadcast_to(array, (len(array), len(groups), len(clusters.period)))
        return np.asarray(each[:, members], float).reshape(len(array), kinds, -1)

    period = np.tile(clusters.period, width)
    sequence = joined(groups.sequence[None, :, None])[0].astype(np.intp)
    summands = [
        summand.at_cells(sequence, period)
        for summand in covariance.summands
        if summand.level is Level.BLOCK
    ]
    summands += [
        _divided(summand, per_block[..., None]).with_loadings(joined)
        for summand in clusters.summands
    ]
    place = np.repeat(np.arange(width), len(clusters.period))
    units = {
        level: place * (unit.max() + 1) + np.tile(unit, width)
        for level, unit in clusters.units.items()
    }
    observed = (joined(clusters.observed * per_block[..., None]) > 0) & is_member[:, place]
    common = np.tile(design.common, (width, 1))
    own = design.own.take(design.which[members], -3)
    own = own.reshape(*design.own.shape[:-3], kinds, len(period), -1)
    return Layer(
        Level.BLOCK,
        summands,
        covariance.values,
        period,
        {Level.BLOCK: 0 * place, **units},
        collapsed(observed, axis=0),
        blocks.counts[..., None] * observed,
        Design(common, own, np.arange(kinds), blocks.counts, sequence, period),
        has_own_intercept=blocks_fixed,
    )


def _members(blocks: Blocks) -> tuple[Indices, Mask]:
    """The groups in each kind of block, padded to one length, and which are not padding."""
    widths = np.bincount(blocks.kind)
    is_member = np.arange(widths.max()) < widths[:, None]
    members = np.zeros(is_member.shape, np.intp)
    members[is_member] = np.argsort(blocks.kind, kind="stable")
    return members, is_member
