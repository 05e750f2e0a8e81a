"""How one unit's random effect is correlated between periods that are `lag` apart."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trialspec.compiler.arrays import Array, Indices


@dataclass(frozen=True)
class Structure:
    name: str
    # From the lags (R, R), the rate (B,) and the order of the derivative by the rate: (B, R, R).
    correlation: Callable[[Indices, Array, int], Array]
    # Whether the unit has a value for each period, and not one for all.
    by_period: bool
    # Whether those values are independent, so that the unit in a period is a group of its own.
    independent: bool = False


def _powers(lags: Indices, rate: Array, order: int) -> Array:
    steps = np.arange(lags.max() + 1)
    by_lag = rate[:, None] ** np.maximum(steps - order, 0)
    for taken in range(order):
        by_lag = by_lag * (steps - taken)
    powers: Array = by_lag[:, lags]
    return powers


LASTING = Structure("lasting", lambda lags, *_: np.ones((1, *lags.shape)), by_period=False)
FRESH = Structure(
    "new each period", lambda lags, *_: 1.0 * (lags == 0)[None], by_period=True, independent=True
)
DECAYING = Structure("autoregressive", _powers, by_period=True)
