"""The root of one smooth function in every scenario at once."""

from collections.abc import Callable

import numpy as np

from trialspec.compiler.arrays import Array

_PRECISION, _TRIES = 1e-12, 60


def root_between(function: Callable[[Array], Array], a: Array, b: Array) -> Array:
    """By the Illinois method. Where the signs at the ends agree, it is the end that is nearer to 0.

    SciPy's solvers would add a quarter of a second to every start.
    """
    f_a, f_b = function(a), function(b)
    b = np.where((f_a * f_b >= 0) & (np.abs(f_a) < np.abs(f_b)), a, b)
    is_open = f_a * f_b < 0
    for _ in range(_TRIES):
        is_open = is_open & (np.abs(f_b) > _PRECISION) & (np.abs(b - a) > _PRECISION)
        if not is_open.any():
            break
        c = np.where(is_open, b - f_b * (b - a) / np.where(is_open, f_b - f_a, 1), b)
        f_c = function(c)
        has_crossed = f_b * f_c < 0
        a, f_a = np.where(has_crossed, b, a), np.where(has_crossed, f_b, f_a / 2)
        b, f_b = c, f_c
    return b
