"""Group sequential bounds, and the chance of crossing them (Jennison and Turnbull 2000).

With a share t of the information, the score S = Z sqrt(t) has variance t and independent increments.
So its density among the trials that go on is carried from look to look by one integral (Armitage,
McPherson and Rowe 1969). Arrays have a row for each scenario, and a column for each look.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from trialspec.backends.native.decisions.normal import probit
from trialspec.backends.native.decisions.roots import root_between
from trialspec.compiler.arrays import Array
from trialspec.core.choices import Boundary

HAYBITTLE_PETO_Z = 3.0
# Standard deviations from the mean, beyond which a density counts for nothing.
_REACH = 10.0
# Nodes for each standard deviation of the smallest increment. They give about ten digits.
_NODES_PER_SD, _CELLS_AT_ONCE = 2.2, 2_000_000

_legendre = cache(np.polynomial.legendre.leggauss)


class Exits(NamedTuple):
    """The chance of first stopping at each look: by rejecting, and for any reason."""

    rejecting: Array
    stopping: Array

    @property
    def power(self) -> Array:
        power: Array = self.rejecting.sum(axis=1).clip(0, 1)
        return power


def exits(shares: Array, means: Array, bounds: Array, lowest: Array, *, two_sided: bool) -> Exits:
    """Z has these means. A trial rejects beyond `bounds`, and also stops under `lowest`."""
    arrays = np.stack(np.broadcast_arrays(shares, means, bounds, lowest))
    shares, means, bounds, lowest = arrays
    floors = np.maximum(lowest, -bounds) if two_sided else lowest
    starts = np.maximum(floors, means - _REACH)
    ends = np.maximum(np.minimum(bounds, means + _REACH), starts)
    steps = np.sqrt(np.diff(shares, prepend=0.0))
    widths = ((ends - starts) * np.sqrt(shares))[:, :-1] / np.minimum(steps[:, :-1], steps[:, 1:])
    nodes = 16 * (1 + np.ceil(_NODES_PER_SD * widths.max(axis=1, initial=0) / 16).astype(int))
    found = np.empty((2, *shares.shape))
    for count in np.unique(nodes).tolist():
        rows, width = np.flatnonzero(nodes == count), max(1, _CELLS_AT_ONCE // count**2)
        for part in np.split(rows, range(width, len(rows), width)):
            limits = (each[part] for each in (bounds, floors, starts, ends))
            scores = (each * np.sqrt(shares[part]) for each in (means[part], *limits))
            found[:, part] = _carried(steps[part], *scores, count=count, two_sided=two_sided)
    return Exits(*found)


def _carried(steps: Array, *scores: Array, count: int, two_sided: bool) -> Array:
    means, bounds, floors, starts, ends = (each[:, :, None] for each in scores)
    nodes, weights = _legendre(count)
    rises, found = np.diff(means, axis=1, prepend=0.0), np.empty((2, *steps.shape))
    score, mass = np.zeros((len(steps), 1)), np.ones((len(steps), 1))
    for look in range(steps.shape[1]):
        centre, sd = score + rises[:, look], steps[:, look, None]
        above, below, under_floor = (
            (mass * special.ndtr(distance / sd)).sum(axis=1)
            for distance in (
                centre - bounds[:, look],
                -bounds[:, look] - centre,
                floors[:, look] - centre,
            )
        )
        found[0, :, look] = above + below * two_sided
        if look == steps.shape[1] - 1:
            found[1, :, look] = 1 - found[1, :, :look].sum(axis=1)
            break
        found[1, :, look] = above + under_floor
        half = (ends[:, look] - starts[:, look]) / 2
        score = starts[:, look] + half * (1 + nodes)
        kernel = np.exp(-(((score[:, :, None] - centre[:, None]) / sd[:, None]) ** 2) / 2)
        mass = half * weights * (kernel @ mass[:, :, None])[:, :, 0] / (sd * np.sqrt(2 * np.pi))
    return found.clip(0, 1)


def _z(tail: Array) -> Array:
    return -probit(tail)


def _spent_in_a_tail(shares: Array, bounds: Array, *, two_sided: bool) -> Array:
    """At each look, under the null hypothesis. Futility is ignored, so it does not bind."""
    never = np.full(1, -np.inf)
    spent = exits(shares, np.zeros(1), bounds, never, two_sided=two_sided).rejecting
    return spent / (1 + two_sided)


def bounds_of(boundary: Boundary, shares: Array, tail: Array, *, two_sided: bool) -> Array:
    """As z. `tail` is the alpha of one side. NaN where Haybittle and Peto's looks spend all of it."""
    # Most batches have one set of looks, to within rounding.
    table = np.column_stack(np.broadcast_arrays(*shares.round(12).T, tail))
    distinct, which = np.unique(table, axis=0, return_inverse=True)
    shares, tail = distinct[:, :-1], distinct[:, -1]
    if boundary is Boundary.HAYBITTLE_PETO:
        early = np.full(shares[:, :-1].shape, HAYBITTLE_PETO_Z)
        spent = _spent_in_a_tail(shares[:, :-1], early, two_sided=two_sided).sum(axis=1)
        bounds = _with_next(early, shares, tail, tail - spent, two_sided=two_sided)
        bounds[spent >= tail] = np.nan
    elif boundary.is_spending:
        bounds = _spending(boundary, shares, tail[:, None], two_sided=two_sided)
    else:
        bounds = _classical(boundary, shares, tail, two_sided=two_sided)
    return bounds[which.ravel()]


def _classical(boundary: Boundary, shares: Array, tail: Array, *, two_sided: bool) -> Array:
    """Pocock's (1977) is one constant, and O'Brien and Fleming's (1979) one over sqrt(t)."""
    shape = shares ** (0 if boundary is Boundary.POCOCK else -0.5)

    def surplus(constant: Array) -> Array:
        spent = _spent_in_a_tail(shares, constant[:, None] * shape, two_sided=two_sided)
        return _z(spent.sum(axis=1)) - _z(tail)

    # It lies between the fixed design's and Bonferroni's.
    return root_between(surplus, _z(tail), _z(tail / shares.shape[1]))[:, None] * shape


def _spending(boundary: Boundary, shares: Array, tail: Array, *, two_sided: bool) -> Array:
    """Lan and DeMets's (1983) functions. Each side spends its own alpha, as in gsDesign and rpact."""
    if boundary is Boundary.POCOCK_SPENDING:
        so_far = tail * np.log1p((np.e - 1) * shares)
    else:
        so_far = 2 * special.ndtr(-_z(tail / 2) / np.sqrt(shares))
    bounds, more = _z(so_far[:, :1]), np.diff(so_far, prepend=0.0)
    for look in range(1, shares.shape[1]):
        bounds = _with_next(
            bounds, shares[:, : look + 1], so_far[:, look], more[:, look], two_sided=two_sided
        )
    return bounds


def _with_next(
    earlier: Array, shares: Array, so_far: Array, more: Array, *, two_sided: bool
) -> Array:
    """One more bound, which spends `more`, and so brings what is spent up to `so_far`."""

    def surplus(bound: Array) -> Array:
        spent = _spent_in_a_tail(shares, np.column_stack([earlier, bound]), two_sided=two_sided)
        return _z(spent[:, -1]) - _z(more)

    return np.column_stack([earlier, root_between(surplus, _z(so_far), _z(more))])
