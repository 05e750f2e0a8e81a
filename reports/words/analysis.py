"""The analysis model and its test."""

from trialspec.backends.result import TestResult
from trialspec.compiler.cautions import means_change_over_time
from trialspec.compiler.ir.fixed import Role
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.sandwich import SANDWICHES, as_fitted, sandwich_unit
from trialspec.compiler.ir.terms import Component
from trialspec.core.choices import Aim, OutcomeKind, OutcomeModel, Sandwich, Time
from trialspec.core.messages import listing
from trialspec.core.version import VERSION
from trialspec.dsl.checks.design.visits import pooled_periods
from trialspec.dsl.trial import Trial
from trialspec.planning.result import PowerResult
from trialspec.reports.numbers import degrees, number, percent, probability
from trialspec.reports.words.design import quoted

_FIXED = {Role.PERIOD: "period (categorical)", Role.TIME: "time (linear)", Role.ARM: "arm"}
_RULES = {
    "satterthwaite": "Satterthwaite's approximation",
    "kenward-roger": "Kenward and Roger's method",
    "clusters": "{unit} minus conditions",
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
    "pooled": "follows from the mean of the conditions' {mean}s",
}


def analysis_model(result: PowerResult) -> str:
    trial, model = result.trial, as_fitted(result.model)
    link, random = f"the {trial.outcome.link} link", _random_effects(model)
    on_means = trial.people.sampling == "open cohort" and trial.layout.periods > 1
    data = (
        f" of the {'cluster-period' if trial.layout.clustered else 'period'} means"
        if on_means
        else ""
    )
    parts = [trial.layout.nouns.say(_fixed_effects(trial, model))]
    is_survival = trial.outcome.kind is OutcomeKind.SURVIVAL
    if not trial.outcome.is_continuous and not is_survival:
        parts.insert(0, link)
    if trial.analysis.working_independence or result.outcome_model == OutcomeModel.MARGINAL:
        kind = "a marginal proportional hazards model" if is_survival else "a marginal model (GEE)"
        parts.append(working_correlation(model, is_estimated=result.simulation is not None))
        parts += _sandwich(trial, model)
        random, on_means = [], on_means and not trial.analysis.working_independence
    elif trial.outcome.is_continuous:
        kind = "a linear mixed model" if random or on_means else "a linear model"
    elif is_survival:
        kind = (
            "a proportional hazards (frailty) model" if random else "a proportional hazards model"
        )
    elif random or on_means:
        kind = "a conditional model (generalized linear mixed model)"
    else:
        kind = "a generalized linear model"
    if on_means:
        random = [effect for effect in random if not effect.startswith("person")]
    if random:
        parts.append(
            f"{'random effects' if random[1:] else 'a random effect'} of {trial.layout.nouns.say(listing(random))}"
        )
    if (
        any(effect.arms for effect in model.covariance.effects)
        and not trial.analysis.working_independence
    ):
        parts.append("variances by arm")
    if on_means:
        parts.append(
            trial.layout.nouns.say(
                "a covariance between periods that allows for the people whom they share"
            )
        )
    *first, last = parts
    return f"{kind}{data} with {', '.join([*first, f'and {last}']) if first else last}"


def _sandwich(trial: Trial, model: Model) -> list[str]:
    if (unit := sandwich_unit(model)) is None:
        return []
    over = f", summed over the {trial.layout.nouns.block.many}" if unit is Level.BLOCK else ""
    return [SANDWICHES[model.fitting.sandwich] + over]


def _fixed_effects(trial: Trial, model: Model) -> str:
    fixed = [_FIXED[role] for role in model.fixed.roles if role in _FIXED]
    if len(trial.layout.starts) > 1 and trial.analysis.time is not Time.NONE:
        fixed = _in_batches(trial, model, fixed)
    if model.fitting.blocks_fixed:
        fixed.append("block")
    fixed.append("treatment at each exposure time" if model.fixed.by_exposure else "treatment")
    terms = f"fixed effects of {listing(fixed)}" if fixed[1:] else f"a fixed effect of {fixed[0]}"
    if Role.ARM in model.fixed.roles:
        return f"{terms} (difference in differences)"
    if trial.layout.periods > 1 and trial.analysis.time == "none":
        return f"{terms} (none of time)"
    return terms


def _in_batches(trial: Trial, model: Model, fixed: list[str]) -> list[str]:
    has_time = bool({Role.PERIOD, Role.TIME} & set(model.fixed.roles))
    if trial.analysis.time_shared:
        return [f"calendar {fixed[0]}", *fixed[1:]] if has_time else fixed
    return [f"each batch's own {fixed[0]}", *fixed[1:]] if has_time else ["batch", *fixed]


def _random_effects(model: Model) -> list[str]:
    names = (
        effect.component.word.replace(" treatment", "-by-treatment")
        + (" (autoregressive over periods)" if effect.rate else "")
        for effect in model.covariance.effects
        if not effect.is_residual
    )
    return list(dict.fromkeys(names))


def working_correlation(model: Model, *, is_estimated: bool) -> str:
    """The calculation takes the working correlation to be the stated one."""
    shared = {effect.component for effect in model.covariance.effects if not effect.is_residual}
    if model.fitting.working_covariance or not shared:
        return "an independence working correlation"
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
    return f"{name} working correlation" + (
        "" if is_estimated else ", which is taken to be the true one"
    )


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
    text = f"the {role} variance {source} (the {analysis.convention} convention)"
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
    level = f"at the {percent(result.alpha)} level (alpha {number(result.alpha)})"
    if result.ndf > 1:
        kind = f"joint {'F' if result.ddf else 'chi-squared'} test of all conditions"
    else:
        kind = f"{sides} {'z' if result.ddf is None else 't' if result.one_sided else 'F'} test"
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
    rule = trial.layout.nouns.say(_RULES[result.df_rule].format(unit=trial.layout.unit))
    if result.df_rule == "clusters" and trial.analysis.blocks_fixed:
        rule += ", and minus the blocks' effects"
    if result.df_rule == "clusters" and trial.covariates.count:
        rule += ", and minus the covariates"
    both = degrees(result.ddf) if result.one_sided else f"{result.ndf} and {degrees(result.ddf)}"
    return f"{kind} {level}, with {both} degrees of freedom ({rule})"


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
    if test.shared_by == 1:
        level = (
            f"alpha {number(test.alpha[0])}"
            if result.trial.analysis.bonferroni
            else "the same level"
        )
        return f"at {level}, without adjustment for multiplicity"
    return f"at alpha {number(test.alpha[0])} (Bonferroni's adjustment for {test.shared_by} comparisons)"


def software(result: PowerResult) -> str:
    return f"trialspec {VERSION}" + (
        "" if result.backend == "numpy" else f" with {result.software}"
    )
