"""Power and p-values from the F distribution, with infinite degrees of freedom as chi-squared.

These use scipy.special: it loads faster than scipy.stats, whose ncf.sf is wrong at 0.
"""

import numpy as np
from scipy import special

from trialspec.compiler.arrays import Array

# ncfdtr fails near 0, where power differs from alpha by less than the non-centrality.
_NO_EFFECT = 1e-12
# Beyond this the F and the chi-squared distribution agree to rounding.
_EFFECTIVELY_INFINITE = 1e12


def critical_value(ndf: int, ddf: Array, alpha: Array) -> Array:
    """The F that is exceeded with probability alpha. The reciprocal keeps a small alpha exact."""
    ddf, alpha = np.broadcast_arrays(ddf, alpha)
    if len(ddf) > 1 and (ddf == ddf[0]).all() and (alpha == alpha[0]).all():
        return np.broadcast_to(critical_value(ndf, ddf[:1], alpha[:1]), ddf.shape)
    normal = ddf > _EFFECTIVELY_INFINITE
    critical = np.empty(ddf.shape)
    critical[normal] = special.chdtri(ndf, alpha[normal]) / ndf
    critical[~normal] = 1 / special.fdtri(ddf[~normal], ndf, alpha[~normal])
    return critical


def power(ncp: Array, ndf: int, ddf: Array, alpha: Array) -> Array:
    """Of the F test, which for one numerator degree of freedom is the two-sided t test."""
    ncp, ddf, alpha = np.broadcast_arrays(ncp, ddf, alpha)
    critical = critical_value(ndf, ddf, alpha)
    normal = ddf > _EFFECTIVELY_INFINITE
    missed = np.empty(ncp.shape)
    missed[normal] = special.chndtr(ndf * critical[normal], ndf, ncp[normal])
    missed[~normal] = special.ncfdtr(ndf, ddf[~normal], ncp[~normal], critical[~normal])
    lost = np.isnan(missed) & (ncp > 100)
    missed[lost] = _missed_at_huge_ncp(ncp[lost], ndf, ddf[lost], critical[lost])
    return np.where(ncp < _NO_EFFECT, alpha, np.clip(1 - missed, alpha, 1))


def one_sided_power(shift: Array, ddf: Array, alpha: Array) -> Array:
    """`shift` is the expected estimate in standard errors, negative if on the side not tested."""
    shift, ddf, alpha = np.broadcast_arrays(shift, ddf, alpha)
    critical = critical_value(1, ddf, 2 * alpha)
    normal = ddf > _EFFECTIVELY_INFINITE
    missed = np.empty(shift.shape)
    missed[normal] = special.ndtr((np.sqrt(critical) - shift)[normal])
    missed[~normal] = special.nctdtr(ddf[~normal], shift[~normal], np.sqrt(critical[~normal]))
    lost = np.isnan(missed) & (shift > 5)
    missed[lost] = _missed_at_huge_ncp(shift[lost] ** 2, 1, ddf[lost], critical[lost])
    # SciPy's series also fail here and there below 0. One test is two with a limit at infinity.
    if (lost := np.isnan(missed) & np.isfinite(shift)).any():
        missed[lost] = 1 - equivalence_power(
            -shift[lost], np.full(1, np.inf), ddf[lost], alpha[lost]
        )
    bounded = np.where(shift > 0, np.clip(1 - missed, alpha, 1), np.clip(1 - missed, 0, alpha))
    return np.where(np.abs(shift) < _NO_EFFECT, alpha, bounded)


def _missed_at_huge_ncp(ncp: Array, ndf: int, ddf: Array, critical: Array) -> Array:
    """SciPy's series give up here, where F's numerator is all but constant."""
    ddf = np.minimum(ddf, _EFFECTIVELY_INFINITE)
    return special.chdtrc(ddf, ddf * (ncp + ndf) / (ndf * critical))


def tanh_sinh(step: float = 1 / 24, reach: int = 72) -> tuple[Array, Array]:
    """Nodes and weights on (0, 1), for an integrand that may be rough at the ends."""
    t = step * np.arange(-reach, reach + 1)
    nodes = special.expit(np.pi * np.sinh(t))
    return nodes, step * np.pi * np.cosh(t) * nodes * special.expit(-np.pi * np.sinh(t))


def equivalence_power(lower: Array, upper: Array, ddf: Array, alpha: Array) -> Array:
    """The chance that two one-sided t tests with one variance estimate both reject (Phillips 1990).

    `lower` and `upper` are the limits less the true effect, in standard errors. Given the estimated
    standard error, u times the true one, the estimate must lie between lower + t u and upper - t u.
    """
    lower, upper, ddf, alpha = (
        each[:, None] for each in np.broadcast_arrays(lower, upper, ddf, alpha)
    )
    t = np.sqrt(critical_value(1, ddf[:, 0], 2 * alpha[:, 0]))[:, None]
    normal, half = ddf > _EFFECTIVELY_INFINITE, np.minimum(ddf, 1e9) / 2
    nodes, weights = tanh_sinh()
    # The interval is empty beyond this quantile of u.
    most = np.where(normal, 1.0, special.gammainc(half, half * ((upper - lower) / (2 * t)) ** 2))
    u = np.where(
        normal, 1.0, np.sqrt(special.gammaincinv(np.where(normal, 1.0, half), most * nodes) / half)
    )
    inside = np.maximum(special.ndtr(upper - t * u) - special.ndtr(lower + t * u), 0)
    power: Array = np.clip(most[:, 0] * (inside @ weights), 0, 1)
    return power
