"""Which analyses have a sandwich variance, and over what it is summed."""

import math
from dataclasses import replace

from trialspec.compiler.ir.covariance import Covariance
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.terms import Component, RandomEffect
from trialspec.core.choices import DfRule, OutcomeModel, Sandwich

SANDWICHES = {
    Sandwich.KAUERMANN_CARROLL: "Kauermann and Carroll's sandwich variance",
    Sandwich.MANCL_DEROUEN: "Mancl and DeRouen's sandwich variance",
    Sandwich.NONE: "the uncorrected sandwich variance",
}
# A block of up to this many clusters, or people, is too small for a fixed effect of its own.
_SMALL_BLOCK = {True: 2, False: 9}
_MANY_BLOCKS = 50


def person_effects(model: Model) -> list[RandomEffect]:
    return [
        e
        for e in model.covariance.effects
        if e.level is Level.PERSON and e.component is not Component.RESIDUAL
    ]


def _lacks_a_likelihood(model: Model) -> bool:
    """Person effects are integrated out only on a canonical link, and without overdispersion."""
    response = model.response
    is_canonical = response.link is response.family.canonical_link and not response.is_overdispersed
    return bool(person_effects(model)) and model.schedule.periods > 1 and not is_canonical


def _is_marginal(model: Model) -> bool:
    if model.response.model is OutcomeModel.CONDITIONAL:
        return _lacks_a_likelihood(model)
    return not model.is_linear_mixed


def _sums_over_blocks(model: Model) -> bool:
    """Pairs are units of a sandwich, but a few large strata are not: they are covariates."""
    groups, fitting = model.groups, model.fitting
    if groups.blocks is None:
        return False
    if fitting.df_rule is DfRule.BLOCKS or model.covariance.has_slope(Level.BLOCK):
        return True
    blocks = groups.block_count[0]
    is_small = model.recruited.randomized[0] / blocks <= _SMALL_BLOCK[groups.clustered]
    return model.covariance.has(Component.BLOCK) and bool(is_small or blocks >= _MANY_BLOCKS)


def sandwich_unit(model: Model) -> Level | None:
    """None where the fit is by likelihood."""
    if not _is_marginal(model):
        return None
    if _sums_over_blocks(model):
        return Level.BLOCK
    if model.groups.clustered:
        return Level.CLUSTER
    is_repeated = model.groups.followed and model.schedule.periods > 1
    is_plain = not (is_repeated or model.groups.blocks or model.fitting.working_covariance)
    return None if is_plain else Level.PERSON


def most_simulated_df(model: Model) -> float:
    """Satterthwaite's rule knows nothing of a sandwich that is summed over a few blocks."""
    is_capped = model.fitting.df_rule.uses_reml and sandwich_unit(model) is Level.BLOCK
    return float(model.groups.block_count[0] - 1) if is_capped else math.inf


def as_fitted(model: Model) -> Model:
    """A marginal analysis gives fixed effects to blocks that are not the units of its sandwich.

    Every block holds an equal share of each sequence, so the formula's variance all but stays.
    """
    if not model.covariance.has(Component.BLOCK):
        return model
    if not _is_marginal(model) or _sums_over_blocks(model):
        return model
    terms = model.covariance.terms
    return replace(
        model,
        covariance=Covariance(tuple(each for each in terms if each.level is not Level.BLOCK)),
        absorbed=tuple(each for each in terms if each.level is Level.BLOCK),
        fitting=replace(model.fitting, blocks_fixed=True),
    )
