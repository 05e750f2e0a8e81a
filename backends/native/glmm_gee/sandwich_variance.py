"""The sandwich variance of a GEE fit, with its small-sample corrections."""

import numpy as np

from trialspec.compiler.arrays import Array, times, transposed
from trialspec.core.choices import Sandwich

# Residuals are widened by (I - H) to this power: Kauermann and Carroll 2001; Mancl and DeRouen 2001.
_POWERS = {Sandwich.KAUERMANN_CARROLL: -0.5, Sandwich.MANCL_DEROUEN: -1.0, Sandwich.NONE: 0.0}
# Up to that leverage, so many terms of its series leave under a millionth.
_SMALL_LEVERAGE, _TERMS = 0.4, 16


def sandwich_variance(D: Array, errors: Array, bread: Array, kind: Sandwich) -> Array:
    """D and the errors are whitened, which makes each unit's leverage H symmetric."""
    usable = np.isfinite(bread.sum(axis=(1, 2)) + errors.sum(axis=(1, 2)))
    D, errors = (np.nan_to_num(each, posinf=0, neginf=0) for each in (D, errors))
    influence = D @ np.where(usable[:, None, None], bread, 0.0)[:, None]
    if power := _POWERS[kind]:
        errors = _widened(
            errors, np.nan_to_num(influence @ transposed(D), posinf=0, neginf=0), power
        )
    each = times(transposed(influence), errors)
    return np.where(usable[:, None, None], transposed(each) @ each, np.nan)


def _widened(errors: Array, H: Array, power: float) -> Array:
    """(I - H)^power times the errors. Where H is small the binomial series is the quicker."""
    widened = term = errors
    for n in range(_TERMS):
        term = times(H, term) * ((n - power) / (n + 1))
        widened = widened + term
    is_large = np.einsum("...rs,...rs->...", H, H) > _SMALL_LEVERAGE**2
    leverage, directions = np.linalg.eigh(H[is_large])
    # A direction that one unit alone determines has no residual to widen.
    factor = np.where(leverage < 1 - 1e-8, np.abs(1 - leverage) ** power, 0.0)
    widened[is_large] = times(directions, factor * times(transposed(directions), errors[is_large]))
    return widened
