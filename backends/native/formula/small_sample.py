"""Satterthwaite's and Kenward and Roger's approximations, in the letters of `information.py`.

For one row l of L, Satterthwaite's degrees of freedom are (Giesbrecht and Burns 1985)

    2 (l C l')^2 / (g' W g),        g_i = l C P_i C l'.

Kenward and Roger (1997) widen C to C + 2 C [sum of W_ij (Q_ij - P_i C P_j)] C, and match the moments
of the F statistic. Their A1, A2, B, g and c1 to c3 keep their names, in lower case.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from trialspec.backends.native.formula.derivatives import DerivativesOfV
from trialspec.backends.native.formula.information import (
    Information,
    Uncertainty,
)
from trialspec.compiler.arrays import Array, diagonal, eigen, flat, symmetric_inverse, transposed
from trialspec.core.choices import DfRule

# Fewer degrees of freedom than this are none: the critical value overflows.
LEAST_DF = 0.01


class Reference(NamedTuple):
    """What a Wald statistic is built from, and compared with."""

    covariance: Array  # of L beta: (B, q, q)
    ddf: Array


def _covariance_of_test(information: Information, L: Array) -> tuple[Array, Array]:
    """The covariance of L beta, and its derivative by each parameter."""
    rows = L @ information.C
    return rows @ L.T, rows[:, None] @ information.P @ transposed(rows)[:, None]


def satterthwaite(information: Information, uncertainty: Uncertainty, L: Array) -> Reference:
    covariance, derivatives = _covariance_of_test(information, L)
    if len(L) == 1:
        variances, gradients = covariance[:, 0], derivatives[..., 0]
    else:
        variances, axes = eigen(covariance)
        gradients = diagonal(transposed(axes)[:, None] @ derivatives @ axes[:, None])
    each = 2 * variances**2 / uncertainty.variance(transposed(gradients))
    return Reference(covariance, each[:, 0] if len(L) == 1 else _combined(each))


def _combined(each: Array) -> Array:
    """As lmerTest: the F whose mean is that of the average of the squared t statistics."""
    least = each.min(axis=1)
    mean_of_f = (each / (each - 2)).mean(axis=1)
    matched = np.where(least <= 2, 2.0, 2 * mean_of_f / (mean_of_f - 1))
    alike = np.ptp(each, axis=1) < 1e-8 * np.maximum(least, 1)
    return np.where(alike | (least < LEAST_DF), least, matched)


def adjusted_covariance(
    information: Information, W: Array, layers: Iterable[DerivativesOfV]
) -> Array:
    """Kenward and Roger's covariance of beta, to first order as in pbkrtest."""
    C, P, blocks = information.C, information.P, information.blocks

    def weighted(each: Array) -> Array:
        summed = W @ flat(each)
        return summed.reshape(len(summed), *each.shape[1:])

    excess = -(P @ C[:, None] @ weighted(P)).sum(axis=1)
    for dV in layers:
        if design := dV.layer.design:
            middle = dV.second(W)
            excess = excess + design.sandwich(middle)
            if blocks and dV.layer.blocks:
                excess = excess + blocks.effects.sandwich(dV.layer.blocks.products(design, middle))
    if blocks:
        excess = excess + np.einsum("bijnp,bijnq->bpq", blocks.weighted, weighted(blocks.moved))
    adjusted: Array = C + 2 * C @ excess @ C
    return adjusted


def kenward_roger(
    information: Information, uncertainty: Uncertainty, L: Array, adjusted_c: Array
) -> Reference:
    """The covariance includes the factor by which the joint F statistic is scaled."""
    W, adjusted = uncertainty.covariance, L @ adjusted_c @ L.T
    plain = satterthwaite(information, uncertainty, L)
    q = len(L)
    if q == 1:
        return Reference(adjusted, plain.ddf)
    covariance, derivatives = _covariance_of_test(information, L)
    relative = symmetric_inverse(covariance)[:, None] @ derivatives
    traces = diagonal(relative).sum(axis=-1)
    a1 = np.einsum("...i,...ij,...j->...", traces, W, traces)
    a2 = np.einsum("...ij,...iab,...jba->...", W, relative, relative)
    b = (a1 + 6 * a2) / (2 * q)
    g = ((q + 1) * a1 - (q + 4) * a2) / ((q + 2) * a2)
    c1, c2, c3 = (top / (3 * q + 2 * (1 - g)) for top in (g, q - g, q + 2 - g))
    top, bottom = 1 - a2 / q, 1 - c2 * b
    # Both vanish, and their ratio is 1, when a balanced trial has two degrees of freedom.
    ratio = np.where(np.abs(top) + np.abs(bottom) < 1e-9, 1.0, top / bottom)
    ddf = 4 + (q + 2) / (ratio**2 * (1 + c1 * b) / (1 - c3 * b) - 1)
    factor = np.where(np.abs(ddf - 2) < 0.01, 1.0, ddf * top / (ddf - 2))
    usable = (plain.ddf >= LEAST_DF) & (factor > 0)
    return Reference(adjusted / factor[:, None, None], np.where(usable, ddf, 0.0))


def references(
    rule: DfRule,
    information: Information,
    uncertainty: Uncertainty,
    layers: Iterable[DerivativesOfV],
    tests: Iterable[Array],
) -> list[Reference]:
    """For each L, by one of the two rules."""
    if rule is DfRule.SATTERTHWAITE:
        return [satterthwaite(information, uncertainty, L) for L in tests]
    adjusted = adjusted_covariance(information, uncertainty.covariance, layers)
    return [kenward_roger(information, uncertainty, L, adjusted) for L in tests]
