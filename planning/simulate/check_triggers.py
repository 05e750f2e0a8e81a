"""Where the formula is at risk of being off. The bounds come from `make calibration`."""

import numpy as np

from trialspec.compiler.arrays import Array
from trialspec.compiler.ir.counting import highest_chance
from trialspec.compiler.ir.groups import Groups
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.sandwich import as_fitted, sandwich_unit
from trialspec.core.choices import OutcomeModel
from trialspec.planning.result import PowerResult

# The units that are enough, with equal sizes and with unequal ones.
_ENOUGH_FOR_REML, _ENOUGH_OTHERWISE = (16, 32), (32, 60)
_ENOUGH_IN_A_FIXED_BLOCK = 20
_UNEQUAL_CV = 0.2
_FEW_EVENTS = 400
_LARGE_LINK_VARIANCE = 0.3
# Beyond this chance of an event, survival times are more alike than whether there is an event.
_MOST_HAVE_EVENTS = 0.5
# Squared CVs of a count that chance decides. Either costs up to about 4% of the information.
_UNCERTAIN_IN_A_BLOCK, _UNCERTAIN_IN_A_CLUSTER = 0.04, 0.08


def risk_of(result: PowerResult) -> str:
    """What puts the formula at risk, in words that can follow "with"; or nothing."""
    model, nouns = as_fitted(result.model), result.trial.layout.nouns
    is_reml, is_correlated = model.is_linear_mixed, model.covariance.links_people
    # A real fit takes what it misses for variance.
    if model.means.pools_a_changing_effect:
        return "one effect fitted to a changing one"
    if is_reml and not is_correlated and not model.has_losses:
        return ""
    with_equal, with_unequal = _ENOUGH_FOR_REML if is_reml else _ENOUGH_OTHERWISE
    enough = with_unequal if _size_cv(model) > _UNEQUAL_CV else with_equal
    units = nouns.cluster.many if model.groups.clustered else nouns.person.many
    if _effective_units(model) < enough:
        return f"so few {units}"
    if _rests_on_blocks(model, is_reml=is_reml) and model.groups.block_count[0] < enough:
        return f"so few {nouns.block.many}"
    # Laplace's fit of three columns can have a type I error of 8%, even with 60 clusters.
    if not is_reml and any(term.columns[2:] for term in model.covariance.terms):
        return "so many correlated random effects"
    if _breaks_blocks(model):
        return f"losses from such small {nouns.block.many}"
    if is_correlated and model.groups.clustered and _size_is_left_to_chance(model):
        return f"{units} so small that chance decides their sizes"
    # Unlike REML, the other fits do not allow for what these effects take from the variances.
    per_block = model.groups.randomized[0] / model.groups.block_count[0]
    if model.fitting.blocks_fixed and not is_reml and per_block < _ENOUGH_IN_A_FIXED_BLOCK:
        return f"a fixed effect for every {nouns.block.one}"
    if _rarer_events(result) < _FEW_EVENTS:
        return "so few events"
    is_by_icc = model.response.is_survival and sandwich_unit(model) and is_correlated
    if is_by_icc and highest_chance(model) > _MOST_HAVE_EVENTS:
        return "so high a chance of an event"
    if result.link != "identity" and _link_variance(model) >= _LARGE_LINK_VARIANCE:
        return f"such large variances on the {result.link} scale"
    return ""


def _size_cv(model: Model) -> float:
    if not model.groups.clustered:
        return 0.0
    sizes = model.groups.sizes[model.groups.sizes > 0]
    return max(model.size_cv, float(sizes.std() / sizes.mean()))


def _effective_units(model: Model) -> float:
    """The clusters, or else the people. A large arm does not make up for a small one."""
    groups = model.groups
    by_sequence = np.bincount(model.schedule.stated[groups.sequence], groups.randomized_by_group[0])
    units = float(groups.randomized[0])
    if len(by_sequence) > 1:
        units *= min(1, 2 * (1 - by_sequence.max() / by_sequence.sum()))
    # Unweighted, the large clusters dominate: this is Kish's effective sample size.
    if model.fitting.working_covariance:
        return units / (1 + _size_cv(model) ** 2)
    # Beyond a CV of 1, a few of the gamma's clusters hold nearly everyone.
    return units * min(1, 2 / (1 + model.size_cv**2))


def _rests_on_blocks(model: Model, *, is_reml: bool) -> bool:
    """Whether the variation between blocks decides the standard error."""
    if model.groups.blocks is None:
        return False
    return model.covariance.has_slope(Level.BLOCK) or not (is_reml or model.fitting.blocks_fixed)


def _chance_cv_squared(recruited: Array, analysed: Array) -> float:
    """Of a count that is rounded at random, and whose members are then lost at random.

    Information is concave in a count, so the formula's expected count overstates it.
    """
    recruited, analysed = np.broadcast_arrays(recruited, analysed)
    recruited, analysed = recruited[analysed > 0], analysed[analysed > 0]
    binomial = 1 / analysed - 1 / recruited
    rounding = (recruited % 1) * (1 - recruited % 1) / recruited**2
    return float(np.mean(binomial + rounding))


def _in_one_block(groups: Groups) -> Array:
    """Each group's clusters, or else its people in each period."""
    return groups.counts_per_block if groups.clustered else groups.sizes


def _breaks_blocks(model: Model) -> bool:
    if model.groups.blocks is None or not model.has_losses:
        return False
    recruited, analysed = _in_one_block(model.recruited), _in_one_block(model.groups)
    return _chance_cv_squared(recruited, analysed) > _UNCERTAIN_IN_A_BLOCK


def _size_is_left_to_chance(model: Model) -> bool:
    return _chance_cv_squared(model.recruited.sizes, model.groups.sizes) > _UNCERTAIN_IN_A_CLUSTER


def _rarer_events(result: PowerResult) -> float:
    """The events, or for a binary outcome the non-events if they are fewer."""
    events = result.expected_events
    if events is None:
        return np.inf
    if result.trial.outcome.kind == "binary":
        return min(events, result.analysed_observations - events)
    return events


def _link_variance(model: Model) -> float:
    """Of a conditional model's random effects. A frailty's can be stated as `k`."""
    if model.response.model is not OutcomeModel.CONDITIONAL:
        return 0.0
    return float(np.max(model.covariance.of_linear_predictor))
