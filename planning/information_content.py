"""Information content: how much the effect's variance grows without a cell, sequence or period.

As in Kasza and Forbes (2019). A part is left out by marking its means as not observed, and only the
groups that have such a mean are worked out again.
"""

from dataclasses import dataclass

import numpy as np

from trialspec.backends.result import Record
from trialspec.compiler.arrays import Array, Mask
from trialspec.compiler.design import refuse_large_model
from trialspec.compiler.ir.layers.gls import PartialInverse
from trialspec.compiler.ir.model import Model


@dataclass(frozen=True)
class InformationContent(Record):
    """Variance without a part over variance with it.

    A cell is one sequence in one period, with all its clusters. The ratio is None for what is not
    observed, and for what is `essential`: without it the effect cannot be estimated.
    """

    names: list[str]
    cells: list[list[float | None]]
    sequences: list[float | None]
    periods: list[float | None]
    essential: list[str]


def information_content(model: Model) -> InformationContent:
    """For a joint test the ratio is of determinants, to the power 1 / rows."""
    names, (sequences, periods) = list(model.schedule.sequences), model.observed.shape
    refuse_large_model(
        model.places.layout,
        sequences * periods * max(len(model.fixed.columns), model.rows_of_a_cluster) ** 2,
    )
    L = model.main_test.L
    whole = np.array([model.gls.information[0], model.gls.score_covariance[0]])
    essential: list[str] = []
    with_all = _log_volume(whole, whole, L)

    def ratio(name: str, sequence: int | slice, period: int | slice) -> float | None:
        part = np.zeros((sequences, periods), bool)
        part[sequence, period] = model.observed[sequence, period]
        if not part.any():
            return None
        growth = _log_volume(whole - _lost(model, part), whole, L) - with_all
        if np.isinf(growth):
            essential.append(name)
            return None
        # Only rounding takes it below 1, unless the estimate is unweighted and gains by the loss.
        return max(0.0 if model.gls.true_layers else 1.0, float(np.exp(growth / len(L))))

    return InformationContent(
        names,
        [
            [ratio(f"{name}, period {t + 1}", s, t) for t in range(periods)]
            for s, name in enumerate(names)
        ],
        [ratio(name, s, slice(None)) for s, name in enumerate(names)],
        [ratio(f"period {t + 1}", slice(None), t) for t in range(periods)],
        essential,
    )


def _lost(model: Model, part: Mask) -> Array:
    """What X' W X and the middle of the sandwich lose without these cells."""
    gls = model.gls
    lost = np.zeros((2, *gls.information.shape[1:]))
    blocks = gls.blocks
    for index, (whole, design) in enumerate(gls.designs):
        gone = part[design.sequence, design.period]
        if len(groups := np.flatnonzero(gone.any(axis=1))):
            layer, X = whole.of_groups(groups), design.select(groups)
            before = layer.precision
            after = layer.without(gone[groups]).precision
            lost += X.sandwich(before - after)[0]
            if blocks and layer.blocks:
                blocks = blocks.less(layer.blocks.products(X, before - after))
            if gls.true_layers:
                V = gls.true_layers[index].of_groups(groups).covariance
                lost[1] = X.sandwich(before @ V @ before - after @ V @ after)[0]
    if blocks and gls.blocks:
        lost += (blocks.taken - gls.blocks.taken)[0]
    return lost


def _log_volume(parts: Array, whole: Array, L: Array) -> float:
    """Of the covariance of L beta, when some of the other coefficients may have dropped out."""
    information, middle = parts
    left = PartialInverse(information, whole[0])
    if not left.can_estimate(L):
        return np.inf
    rows = L @ left.inverse
    return float(np.linalg.slogdet(rows @ middle @ rows.T)[1])
