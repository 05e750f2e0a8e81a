"""Maximise many likelihoods at once over a box, by projected Newton steps (Bertsekas 1982)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from trialspec.backends.native.coordinates import Coordinates, Derivatives
from trialspec.backends.native.formula.information import standardised, uncertainty
from trialspec.compiler.arrays import Array, Indices, Mask, cholesky, times, triangular_inverse

# For some of the trials, at their parameters: the deviance and the log-likelihood's derivatives.
Objective = Callable[[Indices, Array], tuple[Array, Derivatives]]


class Stopping(NamedTuple):
    # Twice the gain that a step promises in log-likelihood. A last Newton step squares what is left.
    gain: float = 1e-4
    gain_without_newton: float = 1e-10
    iterations: int = 200
    # The error of a deviance.
    noise: float = 1e-9


_TIGHT = Stopping()
# Scoring is exact for one variance however far away; Newton is the faster only nearby.
_NEARBY = 0.2
_SCORING_ITERATIONS = 4
_CLEARLY_POSITIVE = 1e-6


def maximise(
    objective: Objective, coordinates: Coordinates, count: int, stopping: Stopping = _TIGHT
) -> tuple[Array, Mask]:
    """The point of each trial, and whether it converged. A step is halved where it does harm."""
    point = np.tile(coordinates.start, (count, 1))
    step, best = np.zeros_like(point), np.full(count, np.inf)
    converged = np.zeros(count, bool)
    active = np.arange(count)
    for iteration in range(stopping.iterations):
        proposal = np.clip(point[active] + step[active], coordinates.lowest, coordinates.highest)
        deviance, by_parameter = objective(active, coordinates.parameters(proposal))
        better = deviance < best[active] + stopping.noise + 1e-13 * np.abs(deviance)
        derivatives = coordinates.derivatives(proposal, by_parameter)
        onward, finished = _step(coordinates, proposal, derivatives, iteration, stopping)
        moved = active[better]
        point[moved], best[moved] = proposal[better], deviance[better]
        step[active] = np.where(better[:, None], onward, step[active] / 2)
        converged[active] = finished & better
        active = active[~converged[active]]
        if not len(active):
            break
    last = np.where(converged[:, None], step, 0.0)
    return np.clip(point + last, coordinates.lowest, coordinates.highest), converged


def _step(
    coordinates: Coordinates, point: Array, at: Derivatives, iteration: int, stopping: Stopping
) -> tuple[Array, Mask]:
    gradient = at.gradient
    pressed = np.where(gradient < 0, point <= coordinates.lowest, point >= coordinates.highest)
    free = coordinates.estimated & ~pressed
    step, _ = _solve(at.expected, gradient, at.scale, free)
    gain = (step * gradient).sum(axis=1)
    newton = (gain < _NEARBY) | (iteration >= _SCORING_ITERATIONS)
    exact, concave = _solve(*(a[newton] for a in (at.observed, gradient, at.scale, free)))
    newton[newton] = concave
    step[newton] = exact[concave]
    gain = (step * gradient).sum(axis=1)
    # Pin what would cross a bound, and let the other coordinates make up for that.
    target = np.clip(point + step, coordinates.lowest, coordinates.highest)
    crosses = target != point + step
    again = np.flatnonzero(crosses.any(axis=1))
    matrix = np.where(newton[again, None, None], at.observed[again], at.expected[again])
    pinned = np.where(crosses, target - point, 0.0)[again]
    left = gradient[again] - times(matrix, pinned)
    revised = pinned + _solve(matrix, left, at.scale[again], (free & ~crosses)[again])[0]
    uphill = (revised * gradient[again]).sum(axis=1) > 0
    step[again[uphill]] = revised[uphill]
    return step, gain < np.where(newton, stopping.gain, stopping.gain_without_newton)


def _solve(matrix: Array, gradient: Array, scale: Array, free: Mask) -> tuple[Array, Mask]:
    """An uphill step, and whether the matrix is positive. It stays still where all is flat."""
    scaled, unit = standardised(matrix, scale, free)
    inverse = triangular_inverse(cholesky(scaled))
    step = unit * times(inverse.swapaxes(1, 2), times(inverse, unit * gradient))
    # Only where the matrix is not clearly positive does it take eigenvalues to tell.
    is_positive = (inverse**2).sum(axis=(1, 2)) < 1 / _CLEARLY_POSITIVE
    if len(unclear := np.flatnonzero(~is_positive)):
        shape = uncertainty(matrix[unclear], scale[unclear], free[unclear])
        along = (gradient[unclear, None] @ shape.directions)[:, 0]
        step[unclear] = times(shape.directions, along / np.maximum(np.abs(shape.amounts), 1e-8))
        is_positive[unclear] = shape.amounts.min(axis=1) > -1e-8
    return step, is_positive
