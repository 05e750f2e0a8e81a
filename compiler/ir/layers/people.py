"""The layer of contrasts between people. All who have the same covariance are held once."""

import numpy as np

from trialspec.compiler.arrays import Array, Indices, Mask, collapsed, pick, summed_by
from trialspec.compiler.ir.covariance import Covariance, Summand
from trialspec.compiler.ir.groups import Groups
from trialspec.compiler.ir.layers.layer import Layer
from trialspec.compiler.ir.levels import Level


def _own(covariance: Covariance) -> list[Summand]:
    return [each for each in covariance.summands if each.level is Level.PERSON]


def kinds_of_people(groups: Groups, covariance: Covariance) -> Indices:
    """Of each group. People of one kind have one covariance, for as long as they stay."""
    loadings = (a for each in _own(covariance) for a in (each.loading, each.other) if a is not None)
    kind = groups.sequence * any(each.shape[1] > 1 for each in loadings)
    if groups.followed and (groups.observed != groups.observed[0]).any():
        kind = np.column_stack([kind, np.packbits(groups.observed, axis=1)])
        return np.unique(kind, axis=0, return_inverse=True)[1].ravel()
    return np.unique(kind, return_inverse=True)[1]


def by_pattern(groups: Groups) -> Array:
    """A subcluster's people in each pattern of dropout and each period: (B, K, P, T)."""
    if not groups.loses_people:
        return groups.sizes[:, :, None]
    seen = groups.stays & groups.observed[:, None]
    return groups.leavers[..., groups.last_periods, None] * seen


def pooled(each: Array, kind: Indices) -> Array:
    """From each group's patterns, (B, K, P, ...), to the groups of the layer of people."""
    return summed_by(kind, each).reshape(len(each), -1, *each.shape[3:])


def of_one_person(
    groups: Groups, covariance: Covariance, sequence: Indices, observed: Mask, copies: Array
) -> Layer:
    """Its rows are the periods."""
    period = np.arange(groups.sizes.shape[2])
    summands = [each.at_cells(sequence[:, None], period) for each in _own(covariance)]
    units = {Level.PERSON: 0 * period if groups.followed else period}
    seen = collapsed(collapsed(observed), axis=0)
    return Layer(Level.PERSON, summands, covariance.values, period, units, seen, copies)


def of_people(groups: Groups, covariance: Covariance, *, expanded: bool) -> Layer:
    """It has a group for each kind of people and each pattern of dropout.

    Its copies are linear in the sizes, so the mean size serves for uncertain ones.
    """
    kind, people = kinds_of_people(groups, covariance), by_pattern(groups)
    contrasts = (people - 1) * (people > 0)
    observed = pooled(np.abs(contrasts), kind)
    if groups.loses_people and not expanded:
        # The layer above takes one mean from each period, and not one from each pattern.
        left = (groups.stayers - 1) * (groups.stayers > 0)
        contrasts = -np.diff(left, append=0.0)[..., groups.last_periods, None] * (people > 0)
        observed = pooled(people.max(axis=0, keepdims=True), kind)
    subclusters = (groups.counts * groups.subclusters[:, None])[..., None, None]
    sequence = pick(groups.sequence, np.unique(kind, return_index=True)[1]).repeat(people.shape[2])
    copies = pooled(subclusters * contrasts, kind)
    return of_one_person(groups, covariance, sequence, observed > 0, copies)
