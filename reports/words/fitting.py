"""The analysis model, and the method that gives its power."""

import re
from typing import NamedTuple

from trialspec.compiler.cautions import means_change_over_time
from trialspec.compiler.ir.fixed import Role
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.sandwich import SANDWICHES, as_fitted, sandwich_unit
from trialspec.compiler.ir.terms import Component
from trialspec.core.choices import OutcomeKind, OutcomeModel, Sandwich, Time
from trialspec.core.messages import listing
from trialspec.dsl.trial import Trial
from trialspec.planning.result import PowerResult
from trialspec.reports.words.design import block_noun
from trialspec.reports.words.estimand import each_time

_FIXED = {Role.PERIOD: "period", Role.TIME: "linear time", Role.ARM: "arm"}
_INDEPENDENCE = "an independence"
_CONVENTIONS = {
    "by-cell": "follows from the {mean} of {cell}",
    "average": "is the mean of the conditions' variances",
    "pooled": "follows from the pooled {mean}, the mean of the conditions' {mean}s",
}


class Fitted(NamedTuple):
    """The analysis model, in parts. The effects are in our nouns, and not in the trial's."""

    kind: str
    # Besides treatment.
    fixed: list[str]
    random: list[str]
    # Of a marginal model.
    working_correlation: str
    # Whether an open cohort is analysed by its means.
    on_means: bool
    has_variances_by_arm: bool


def _kind(result: PowerResult, *, is_marginal: bool, is_mixed: bool) -> str:
    if result.trial.outcome.kind is OutcomeKind.SURVIVAL:
        if is_marginal:
            return "a marginal proportional hazards model"
        return f"a proportional hazards {'(frailty) ' if is_mixed else ''}model"
    if is_marginal:
        return "GEE"
    family = "linear" if result.trial.outcome.is_continuous else "generalized linear"
    return f"a {family} {'mixed ' if is_mixed else ''}model"


def fitted(result: PowerResult) -> Fitted:
    trial, model = result.trial, as_fitted(result.model)
    is_independent = trial.analysis.working_independence
    is_marginal = is_independent or result.outcome_model == OutcomeModel.MARGINAL
    is_open = trial.people.sampling == "open cohort" and trial.layout.periods > 1
    random, on_means = _random_effects(model), is_open and not is_independent
    if not (random or on_means or sandwich_unit(model)):
        # With nothing to correlate, GEE is the plain model.
        is_marginal = False
    kind = _kind(result, is_marginal=is_marginal, is_mixed=bool(random) or on_means)
    random = [each for each in random if not (on_means and each.startswith("person"))]
    return Fitted(
        kind,
        _fixed_effects(trial, model),
        [] if is_marginal else random,
        working_correlation(model) if is_marginal else "",
        on_means,
        any(effect.arms for effect in model.covariance.effects) and not is_independent,
    )


def means_fitted(trial: Trial) -> str:
    return f" of the {'cluster-period' if trial.layout.clustered else 'period'} means"


def analysis_model(result: PowerResult) -> str:
    trial, model, fit = result.trial, as_fitted(result.model), fitted(result)
    say = trial.layout.nouns.say
    treatment = "treatment by time" if model.fixed.has_slope else "treatment"
    fixed = [*fit.fixed, f"treatment at each {each}" if (each := each_time(result)) else treatment]
    parts = [
        say(f"fixed effects of {listing(fixed)}" if fixed[1:] else f"a fixed effect of {fixed[0]}")
    ]
    if Role.ARM in model.fixed.roles:
        parts[0] += " (difference in differences)"
    elif trial.layout.periods > 1 and trial.analysis.time == "none":
        parts[0] += " (none of time)"
    if not trial.outcome.is_continuous and trial.outcome.kind is not OutcomeKind.SURVIVAL:
        parts.insert(0, f"the {trial.outcome.link} link")
    if name := fit.working_correlation:
        is_true = result.simulation is None and name != _INDEPENDENCE
        parts.append(f"{name} working correlation{' (taken to be the true one)' * is_true}")
        parts += _sandwich(trial, model)
    if random := fit.random:
        parts.append(
            f"{'random effects' if random[1:] else 'a random effect'} of {say(listing(random))}"
        )
    if fit.has_variances_by_arm:
        parts.append("variances by arm")
    if fit.on_means:
        parts.append(say("a covariance between periods that allows for the people whom they share"))
    *first, last = parts
    kind = "a marginal model (GEE)" if fit.kind == "GEE" else fit.kind
    kind += means_fitted(trial) if fit.on_means else ""
    return f"{kind} with {', '.join([*first, f'and {last}']) if first else last}"


def summed_over(trial: Trial, model: Model) -> str:
    """Nothing unless a sandwich's units are the blocks."""
    if sandwich_unit(model) is not Level.BLOCK:
        return ""
    return f", summed over the {block_noun(trial.layout).many}"


def _sandwich(trial: Trial, model: Model) -> list[str]:
    if sandwich_unit(model) is None:
        return []
    return [SANDWICHES[model.fitting.sandwich] + summed_over(trial, model)]


def _fixed_effects(trial: Trial, model: Model) -> list[str]:
    fixed = [_FIXED[role] for role in model.fixed.roles if role in _FIXED]
    if len(trial.layout.starts) > 1 and trial.analysis.time is not Time.NONE:
        fixed = _in_batches(trial, model, fixed)
    return [*fixed, "block"] if model.fitting.blocks_fixed else fixed


def _in_batches(trial: Trial, model: Model, fixed: list[str]) -> list[str]:
    has_time = bool({Role.PERIOD, Role.TIME} & set(model.fixed.roles))
    if trial.analysis.time_shared:
        return [f"calendar {fixed[0]}", *fixed[1:]] if has_time else fixed
    return [f"batch-specific {fixed[0]}", *fixed[1:]] if has_time else ["batch", *fixed]


def _random_effects(model: Model) -> list[str]:
    names = (
        re.sub("^treatment", "cluster treatment", effect.component.word).replace(
            " treatment", "-by-treatment"
        )
        + (" (autoregressive)" if effect.rate else "")
        for effect in model.covariance.effects
        if not effect.is_residual
    )
    return list(dict.fromkeys(names))


def working_correlation(model: Model) -> str:
    shared = {effect.component for effect in model.covariance.effects if not effect.is_residual}
    if model.fitting.working_covariance or not shared:
        return _INDEPENDENCE
    if model.covariance.decays:
        name = "an autoregressive (decaying)"
    elif shared == {Component.CLUSTER_PERIOD}:
        name = "a within-period exchangeable"
    elif len({component.level for component in shared} - {Level.PERSON}) > 1:
        name = "a multilevel (extended) exchangeable"
    elif len(shared) == 1:
        name = "an exchangeable"
    else:
        name = "a block exchangeable" if Component.PERSON in shared else "a nested exchangeable"
    return name


def convention(result: PowerResult) -> str:
    """Which variance a binary or count outcome has."""
    trial, model = result.trial, result.model
    if trial.outcome.is_continuous:
        return ""
    if trial.outcome.kind is OutcomeKind.SURVIVAL:
        return "the information that each person gives is their chance of an event"
    analysis, variance = trial.analysis, trial.variance
    role = (
        "residual" if analysis.as_residual or variance.by_components or variance.by_cv else "total"
    )
    cell = trial.layout.nouns.say(
        "each sequence in each period" if trial.layout.periods > 1 else "each arm"
    )
    source = _CONVENTIONS[analysis.convention].format(mean=trial.outcome.mean_name, cell=cell)
    text = f"the {role} variance {source}"
    if analysis.convention != "by-cell" and means_change_over_time(model):
        text += f", so it ignores that the {trial.outcome.mean_name}s change over time"
    return text


def method(result: PowerResult) -> str:
    model = result.model
    text = "generalized least squares on an exemplary dataset (Stroup's method)"
    if result.trial.analysis.working_independence:
        text = "the sandwich variance of an exemplary dataset, under the stated correlations"
    if not result.trial.outcome.is_continuous:
        text += f", with the model linearised at the expected {result.trial.outcome.mean_name}s"
    if sandwich_unit(model) and model.fitting.sandwich is not Sandwich.KAUERMANN_CARROLL:
        text += ", with no allowance for the choice of sandwich"
    if model.has_uncertain_sizes:
        text += result.trial.layout.nouns.say(", averaging the information over the cluster sizes")
    return text
