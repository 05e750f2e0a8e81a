"""What a trial counts: its clusters, people and observations, and the rules made from them."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trialspec.compiler.arrays import (
    Array,
    Mask,
    as_diagonal,
    collapsed,
    diagonal,
    eigen,
    outer,
    total,
    transposed,
)
from trialspec.compiler.ir.covariance import Covariance
from trialspec.compiler.ir.families import IDENTITY
from trialspec.compiler.ir.fixed import FixedEffects, independent_columns
from trialspec.compiler.ir.groups import Groups
from trialspec.compiler.ir.hypotheses import Hypothesis
from trialspec.compiler.ir.layers.layer import Layer, without_intercept
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.terms import RandomEffect
from trialspec.core import limits
from trialspec.core.choices import DfRule, OutcomeModel
from trialspec.core.messages import refuse_over


class Counts(NamedTuple):
    clusters: Array
    people: Array
    observations: Array


def counts(groups: Groups, churn: Array) -> Counts:
    """An open cohort's people are a core that stays, and others who are each seen once."""
    people = (1 - churn) * groups.members + churn * groups.observations
    return Counts(groups.clusters, people, groups.observations)


def _over_people(model: Model, of_mean: Callable[[Array], Array]) -> float:
    """The sum over a lone trial's observations of a function of their true means.

    A conditional model states the means where its random effects are 0, so those are averaged over.
    """
    response, groups = model.response, model.groups
    nodes, weights, sd = np.zeros(1), np.ones(1), np.zeros(1)
    if response.model is OutcomeModel.CONDITIONAL and response.link is not IDENTITY:
        nodes, weights = np.polynomial.hermite_e.hermegauss(60)
        sd = np.sqrt(Covariance((*model.covariance.terms, *model.absorbed)).of_linear_predictor)
    with np.errstate(all="ignore"):
        means = response.link.inverse(model.means.predictor[..., None] + sd[..., None] * nodes)
        means = means.clip(1e-300, 1 if response.mean_name == "risk" else 1e100)
        by_cell = np.where(model.observed, of_mean(means) @ weights / weights.sum(), 0)
    each = (groups.sizes * by_cell[:, groups.sequence]).sum(axis=2)
    return float((groups.subclusters * groups.over_clusters(each))[0])


def expected_events(model: Model) -> float:
    return _over_people(model, model.response.expected)


def follow_ups_at_risk(model: Model) -> float:
    """The time at risk, in whole follow-ups. A survival event ends its person's."""
    response = model.response
    if not response.is_survival:
        return float(model.groups.observations[0])
    return _over_people(
        model, lambda rate: response.expected(rate) / (rate * response.time_at_risk[0])
    )


def highest_chance(model: Model) -> float:
    """Of an event, in any cell of a lone trial."""
    return float(model.response.expected(model.means.values)[0][model.observed].max())


def observed_gram(fixed: FixedEffects, groups: Groups, *, centred: bool = False) -> Array:
    """X'X over the observed cells, with each group counted once, and perhaps about its mean."""
    middle = as_diagonal(groups.observed)[None]
    design = fixed.of_groups(groups.sequence, np.ones((1, len(groups))))
    gram: Array = design.sandwich(without_intercept(middle) if centred else middle)[0]
    return gram


def _absorbed(model: Model) -> Array:
    """The fixed effects that are not held as columns of X. All are constant within clusters."""
    blocks = model.groups.block_count - 1 if model.fitting.blocks_fixed else np.zeros(1)
    return blocks + model.fitting.cluster_covariates


def _rank_of_x(model: Model) -> Array:
    return len(model.fixed.columns) + _absorbed(model)


def _varying_columns(model: Model) -> Mask:
    """The columns of X that are not constant within the units that are randomized."""
    groups = model.groups
    if not groups.clustered and not groups.followed:
        return np.zeros(len(model.fixed.columns), bool)
    within, whole = (
        observed_gram(model.fixed, groups, centred=each).diagonal() for each in (True, False)
    )
    return within > 1e-10 * whole


def _between_within(model: Model, hypothesis: Hypothesis) -> Array:
    groups, varies = model.groups, _varying_columns(model)
    if not (varies & hypothesis.L.any(axis=0)).any():
        return groups.randomized - int((~varies).sum()) - _absorbed(model)
    if model.assumptions.difference_in_differences:
        return (
            groups.cluster_periods
            - groups.randomized
            - (int(model.observed.sum()) - len(model.observed))
        )
    return groups.observations - groups.randomized - int(varies.sum())


def _spanning(effect: RandomEffect, *, estimated: Mask) -> RandomEffect:
    """An effect whose covariance has the same column space as its part of Z."""
    rate = effect.rate and effect.rate._replace(
        value=collapsed(1.0 * (effect.rate.value == 1), axis=0)
    )
    present = collapsed(1.0 * estimated, axis=0)
    return replace(effect, variance=present, loading=effect.support[None], rate=rate)


def _outside_z(layer: Layer) -> Array:
    """The projection on what Z leaves of a layer's rows."""
    # Means over many units have tiny loadings, and only the pattern of the loadings matters.
    summands = [
        replace(t, loading=t.loading / np.abs(t.loading).max(axis=2, keepdims=True).clip(1e-300))
        for t in layer.summands
    ]
    spanned = replace(layer, summands=summands).covariance
    if layer.has_own_intercept:
        spanned = spanned + outer(1.0 * layer.observed, 1.0 * layer.observed)
    lengths, basis = eigen(spanned)
    projection: Array = (basis * (lengths < 1e-11 * len(layer.period))[..., None, :]) @ transposed(
        basis
    )
    return projection


def _containment(model: Model, _: Hypothesis) -> Array:
    """N - rank [X Z]: what Z leaves of each layer, less the rank of X in that."""
    estimated = {parameter.name: parameter.estimated for parameter in model.covariance.parameters}
    shared = (effect for effect in model.covariance.effects if not effect.is_residual)
    Z = Covariance.uncorrelated(_spanning(each, estimated=estimated[each.name]) for each in shared)
    left, grams = [], []
    model, fix = replace(model, size_cv=0.0), "Choose another rule than `df containment`"
    rows, span = model.expanded_rows, model.places.layout
    refuse_over(limits.LAYER_ROWS, rows, "Means of one cluster or block", span, fix)
    if model.groups.blocks or model.groups.loses_people:
        distinct = len(model.groups) if model.groups.blocks else model.groups.sizes.shape[1]
        cells = distinct * model.groups.rows * rows
        refuse_over(limits.MODEL_CELLS, cells, "Numbers in the model's matrices", span, fix)
    layers = model.layers_of(Z, expanded=True)
    for layer in (piece for whole in layers for piece in whole.pieces()):
        projection = _outside_z(layer)
        left.append((layer.copies * diagonal(projection)).sum(axis=(1, 2)))
        if design := layer.design:
            grams.append(
                replace(design, counts=np.ones((1, len(design.which)))).sandwich(projection)
            )
    lengths = observed_gram(model.fixed, model.groups).diagonal()
    distinct, which = np.unique(total(grams).round(12), axis=0, return_inverse=True)
    ranks = np.array([independent_columns(gram, lengths).sum() for gram in distinct])
    degrees: Array = (total(left) - ranks[which.ravel()]).round(6)
    return degrees


RULES: dict[DfRule, Callable[[Model, Hypothesis], Array]] = {
    DfRule.CLUSTERS: lambda model, _: (
        model.groups.randomized - len(model.schedule.conditions) - _absorbed(model)
    ),
    DfRule.BLOCKS: lambda model, _: model.groups.block_count - 1,
    DfRule.BETWEEN_WITHIN: _between_within,
    DfRule.CONTAINMENT: _containment,
    DfRule.CLUSTER_PERIODS: lambda model, _: model.groups.cluster_periods - _rank_of_x(model),
    DfRule.RESIDUAL: lambda model, _: model.groups.observations - _rank_of_x(model),
    DfRule.NORMAL: lambda _model, _: np.full(1, np.inf),
    DfRule.STATED: lambda model, _: model.fitting.stated_df,
}
