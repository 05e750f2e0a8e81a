"""A test as a normal statistic. Its drift is that at which a z test has the test's own power."""

import numpy as np
from scipy import special

from trialspec.backends.native.decisions.normal import Events, probit
from trialspec.backends.native.decisions.roots import root_between
from trialspec.backends.native.formula.distribution import critical_value
from trialspec.backends.native.formula.evaluate import Answers
from trialspec.compiler.arrays import Array
from trialspec.compiler.ir.hypotheses import Hypothesis, Sides
from trialspec.compiler.ir.model import Model

# A power this near to 0 or 1 no longer tells drifts apart.
_CERTAIN = 1e-12


def drift(model: Model, test: Hypothesis, answers: Answers) -> Array:
    """It is positive in the direction of the true effect, or of the aim."""
    power, z = answers.power, -special.ndtri(test.tail)
    side = model.direction(test) * np.sign(model.distance_from_null(test, model.coefficients)[:, 0])
    found = z + probit(power)
    if test.sides is Sides.TWO:

        def surplus(size: Array) -> Array:
            return -probit(special.ndtr(z - size) - special.ndtr(-z - size)) - probit(power)

        found = side * root_between(surplus, 0 * found, np.maximum(found, 0))
    # Abramowitz and Stegun's 26.7.10, for the non-central t.
    t = np.sqrt(critical_value(1, answers.ddf, 2 * test.tail))
    size = np.sqrt(answers.ncp)
    far = side * (z + (size - t) / np.sqrt(1 + t**2 / (2 * answers.ddf)))
    return np.where(power > 1 - _CERTAIN, far, np.where(power < _CERTAIN, side * size, found))


def rejection(model: Model, test: Hypothesis, answers: Answers) -> Events:
    """Where the test rejects, in standard errors from the expected estimate."""
    if test.lower is not None:
        low, high = _between_limits(model, test, test.lower, answers)
        return Events(low[:, None], high[:, None], np.array([False]))
    z, direction = -special.ndtri(test.tail), model.direction(test)
    mean = direction * drift(model, test, answers)
    is_two_sided = test.sides is Sides.TWO
    low = np.where(is_two_sided | (direction < 0), -z, -np.inf) - mean
    high = np.where(is_two_sided | (direction > 0), z, np.inf) - mean
    return Events(low[:, None], high[:, None], np.array([True]))


def _between_limits(
    model: Model, test: Hypothesis, lower: Array, answers: Answers
) -> tuple[Array, Array]:
    """Equivalence is shown in an interval. It lies as far inside both limits as gives the power."""
    estimate = model.coefficients @ test.L[0]
    low, high = ((limit - estimate) / answers.error for limit in (lower, test.null))

    def surplus(inset: Array) -> Array:
        inside = special.ndtr(high - inset) - special.ndtr(low + inset)
        return probit(inside) - probit(answers.power)

    inset = root_between(surplus, 0 * low, (high - low) / 2)
    return low + inset, high - inset
