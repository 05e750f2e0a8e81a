"""The analysis model and its test."""

import re
from typing import NamedTuple

from trialspec.backends.result import TestResult
from trialspec.compiler.cautions import means_change_over_time
from trialspec.compiler.ir.fixed import Role
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.sandwich import SANDWICHES, as_fitted, sandwich_unit
from trialspec.compiler.ir.terms import Component
from trialspec.core.choices import Aim, LayoutKind, OutcomeKind, OutcomeModel, Sandwich, Time
from trialspec.core.messages import listing
from trialspec.core.version import VERSION
from trialspec.dsl.checks.design.visits import pooled_periods
from trialspec.dsl.trial import Trial
from trialspec.planning.result import PowerResult
from trialspec.reports.numbers import percent, probability, whole_degrees
from trialspec.reports.words.design import block_noun, quoted

_FIXED = {Role.PERIOD: "period", Role.TIME: "linear time", Role.ARM: "arm"}
_INDEPENDENCE = "an independence"
_RULES = {
    "satterthwaite": "Satterthwaite's approximation",
    "kenward-roger": "Kenward and Roger's method",
    "clusters": "{unit} minus {groups}",
    "blocks": "blocks minus one",
    "between-within": "the between-within rule",
    "containment": "the containment rule",
    "cluster-periods": "cluster-periods minus fixed effects",
    "residual": "observations minus fixed effects",
    "stated": "as specified",
}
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
    fixed = [
        *fit.fixed,
        "treatment at each exposure time" if model.fixed.by_exposure else "treatment",
    ]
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


def hypothesis_test(result: PowerResult) -> str:
    trial = result.trial
    sides = "one-sided" if result.one_sided else "two-sided"
    level = f"at the {percent(result.alpha)} level"
    if result.ndf > 1:
        kind = f"joint {'F' if result.ddf else 'chi-squared'} test of all conditions"
    else:
        kind = f"{sides} {'z' if result.ddf is None else 't'} test"
    if result.model.fixed.by_exposure:
        kind += ", of the effect averaged over exposure times,"
    if pooled := pooled_periods(trial.layout, trial.truth):
        kind += f", of one effect pooled over the {len(pooled)} follow-up {trial.layout.nouns.period.many},"
    if result.one_sided and not trial.analysis.margin:
        rises = result.model.direction(result.model.main_test)[0] > 0
        kind += " for an increase" if rises else " for a decrease"
    kind = f"a {kind}"
    if result.hypothesis == Aim.EQUIVALENCE:
        kind = (
            kind.replace("a one-sided", "two one-sided").replace(" test", " tests").rstrip(",")
            + ", each"
        )
    if result.ddf is None:
        return f"{kind} {level}, with no small-sample correction (normal approximation)"
    groups = "arms" if trial.layout.kind is LayoutKind.ARMS else "conditions"
    rule = trial.layout.nouns.say(
        _RULES[result.df_rule].format(unit=trial.layout.unit, groups=groups)
    )
    if result.df_rule == "clusters" and trial.analysis.blocks_fixed:
        rule += ", and minus the blocks' effects"
    if result.df_rule == "clusters" and trial.covariates.count:
        rule += ", and minus the covariates"
    return f"{kind} {level}, on {freedom(result.ndf, result.ddf)} ({rule})"


def freedom(ndf: int, ddf: float) -> str:
    if ndf == 1 and whole_degrees(ddf) == "1":
        return "1 degree of freedom"
    return f"{f'{ndf} and ' if ndf > 1 else ''}{whole_degrees(ddf)} degrees of freedom"


def power(result: PowerResult, of: TestResult | None = None, *, as_percent: bool = False) -> str:
    # A solved effect meets the target only to rounding.
    value = round((of or result).power, 9)
    return probability(value, result.trial.target.value, as_percent=as_percent)


def targeted_tests(result: PowerResult) -> str:
    """The tests that the target names, or nothing if that is the main one."""
    trial = result.trial
    if trial.targeted == (0,):
        return ""
    if trial.targeted[1:]:
        return "each contrast" if trial.contrasts else "each comparison with control"
    return quoted(result.model.hypotheses[trial.targeted[0]].name)


def whose(result: PowerResult) -> str:
    """The test that decides the trial, or nothing if there is no other."""
    if not result.weakest:
        return "the joint test" if result.ndf > 1 else ""
    name = quoted(result.targeted.model.main_test.name)
    return f"{name}, the weakest targeted test" if result.trial.targeted[1:] else name


def headline(result: PowerResult, *, as_percent: bool = False) -> str:
    """The power that decides the trial."""
    text = power(result.targeted, as_percent=as_percent)
    if test := whose(result):
        text += f", for {test}"
    if result.weakest and result.ndf > 1:
        text += f"; the joint test has {power(result, as_percent=as_percent)}"
    return text


def simulated(result: PowerResult, *, as_percent: bool = False) -> str:
    """What a simulation or a check found, or nothing if there was none."""
    found = result.simulation or result.check
    if found is None:
        return ""

    def with_interval(rate: float, interval: tuple[float, float], name: str = "") -> str:
        shown, low, high = (
            f"{100 * x:.1f}%" if as_percent else f"{x:.3f}" for x in (rate, *interval)
        )
        return f"{shown} ({name}{low} to {high})"

    failed = (
        f", of which {found.failed:,} could not be fitted and are left out" if found.failed else ""
    )
    test = f", for {quoted(found.test)}," if result.weakest else ""
    fewer = ""
    if result.check and result.check.null_replicates < found.replicates - found.failed:
        fewer = f" in {result.check.null_replicates:,} of them"
    return (
        f"{found.replicates:,} simulated trials (seed {found.seed}{failed}) gave{test} a power of "
        f"{with_interval(found.power, found.power_interval, '95% Monte Carlo interval ')} and a type I "
        f"error of {with_interval(found.type_one_error, found.type_one_error_interval)}{fewer}"
    )


def over_allocations(result: PowerResult, *, as_percent: bool = False) -> str:
    """Nothing unless the listed sizes are in random order."""
    if (spread := result.allocations) is None:
        return ""
    mean, lowest, highest = (
        probability(value, result.trial.target.value, as_percent=as_percent)
        for value in (spread.mean, spread.lowest, spread.highest)
    )
    allocations = f"{spread.count:,} random allocations of the {result.trial.layout.noun.many}"
    lead = (
        "the power is the mean"
        if result.backend == "numpy"
        else f"the power is that of a typical allocation; it has a mean of {mean}"
    )
    return f"{lead} over {allocations}, among which it runs from {lowest} to {highest}"


def further_level(result: PowerResult, index: int) -> str:
    """Of a contrast, or a comparison with control."""
    test = result.model.hypotheses[index]
    level = f"at the {percent(test.alpha[0])} level"
    if test.shared_by == 1:
        return f"{level}, without adjustment for multiplicity"
    return f"{level} (Bonferroni's adjustment for {test.shared_by} comparisons)"


def software(result: PowerResult) -> str:
    return f"trialspec {VERSION}" + (
        "" if result.backend == "numpy" else f" with {result.software}"
    )
