"""What is estimated, by which model and test, and how its power was found."""

from collections.abc import Iterator

from trialspec.compiler.ir.fixed import Role
from trialspec.compiler.ir.sandwich import as_fitted, sandwich_unit
from trialspec.core.choices import (
    Convention,
    DfRule,
    OutcomeKind,
    OutcomeModel,
    Sandwich,
)
from trialspec.core.messages import Caution, listing
from trialspec.core.nouns import Nouns
from trialspec.planning.result import Check, PowerResult, Simulation
from trialspec.reports.numbers import probability
from trialspec.reports.prose import claim
from trialspec.reports.words import analysis, design, estimand, fitting, margin, outcome
from trialspec.reports.words.clauses import sentence

_STANDARD_ERRORS = {
    Sandwich.KAUERMANN_CARROLL: "Kauermann-Carroll standard errors",
    Sandwich.MANCL_DEROUEN: "Mancl-DeRouen standard errors",
    Sandwich.NONE: "uncorrected sandwich standard errors",
}


def _estimand(result: PowerResult) -> str:
    trial, layout, model = result.trial, result.trial.layout, result.model
    measure = outcome.measure_of(trial)
    if result.comparisons:
        measure = measure.replace("difference", "differences").replace("ratio", "ratios")
    # Only these ratios differ between one cluster and the population.
    if (result.link == "logit" or model.response.is_survival) and model.covariance.links_people:
        whose = "cluster-specific" if layout.clustered else "conditional"
        whose = "person-specific" if outcome.has_person_effects(result) else whose
        measure = f"{whose if outcome.is_conditional(result) else 'population-averaged'} {measure}"
    if model.fixed.has_slope:
        return f"the difference in slopes (the {measure})"
    dose, shape = model.schedule.dose * model.observed, design.shape(layout)
    if is_partial := bool(((dose > 0) & (dose < 1)).any()):
        measure += " at full effect"
    if Role.ARM in model.fixed.roles:
        measure += " as a difference in differences"
    if time := estimand.when(result):
        return f"the {measure}{',' * (Role.ARM in model.fixed.roles)} {time}"
    if shape == "parallel" and (visits := int(dose.any(axis=0).sum())) > 1:
        return f"the {measure} pooled over the {visits} follow-up {layout.nouns.period.many}"
    if shape == "crossover":
        return f"the {measure}, assuming no carry-over,"
    if layout.periods == 1 or is_partial or Role.ARM in model.fixed.roles:
        return f"the {measure}"
    if shape == "parallel":
        return f"the {measure} at follow-up"
    return f"{'' if result.comparisons else 'an '}immediate, constant {measure}"


def _model(result: PowerResult) -> str:
    trial, fit, model = result.trial, fitting.fitted(result), as_fitted(result.model)
    # Over periods the field's own words are clearer than such as "care home-quarter".
    parts, nouns = [], trial.layout.nouns if trial.layout.periods == 1 else Nouns()
    nouns = nouns._replace(block=design.block_noun(trial.layout))
    if trial.layout.periods > 1 and trial.analysis.time == "none":
        parts.append("no effect of time")
    if fixed := [*fit.fixed, *(["treatment-by-time"] if model.fixed.has_slope else [])]:
        parts.append(f"fixed {nouns.say(listing(fixed))} effects")
    if each := estimand.each_time(result):
        since = f" ({nouns.period.one} since crossing over)" * (each != "follow-up")
        parts.append(f"a treatment effect for each {each}{since}")
    if fit.random[2:]:
        # The assumptions have just named each of them.
        parts.append(
            "the stated variances" if trial.variance.by_components else "the stated correlations"
        )
    elif fit.random:
        parts.append(f"random {nouns.say(listing(fit.random))} effects")
    if fit.has_variances_by_arm:
        parts.append("variances by arm")
    if fit.working_correlation:
        parts.append(f"{fit.working_correlation} working correlation")
        if sandwich_unit(model):
            parts.append(
                _STANDARD_ERRORS[model.fitting.sandwich] + fitting.summed_over(trial, model)[1:]
            )
    kind = fit.kind + (fitting.means_fitted(trial) if fit.on_means else "")
    return f"{kind} with {listing(parts)}" if parts else kind


def _test(result: PowerResult) -> str:
    tested, rule = result.described, DfRule(result.df_rule)
    if tested.ddf is None:
        return f"a large-sample {'chi-squared' if tested.ndf > 1 else 'z'} test"
    kind = "an F test" if tested.ndf > 1 else "a t test"
    kind = "t tests" if result.trial.targeted[1:] or result.hypothesis == "equivalence" else kind
    if result.simulation and rule.uses_reml and result.model.is_linear_mixed:
        # Each simulated trial has its own.
        return f"{kind} on {rule.title()} degrees of freedom"
    if result.simulation and (capped := analysis.capped_freedom(tested)):
        return f"{kind} on {capped}"
    whose = f" ({rule.title()})" if rule.uses_reml else ""
    return f"{kind} on {analysis.freedom(tested.ndf, tested.ddf)}{whose}"


def _by_simulation(result: PowerResult, found: Simulation) -> Iterator[str]:
    low, high, error = (f"{each:.1%}" for each in (*found.power_interval, found.type_one_error))
    failed = f"; {found.failed:,} could not be fitted" if found.failed else ""
    yield (
        f"Power is for {_test(result)}, by simulation of {found.replicates:,} trials in "
        f"{analysis.software(result)} (seed {found.seed}{failed}; 95% interval {low} to {high}; "
        f"type I error {error})."
    )
    # These are not always simulated with the model that the trial will use.
    if result.model.response.is_survival or result.outcome_model == OutcomeModel.CONDITIONAL:
        yield f"Each was fitted by {found.analysis}."


def _by_formula(result: PowerResult) -> Iterator[str]:
    stated = result.trial.analysis
    is_chosen = stated.convention is not Convention.BY_CELL or stated.as_residual
    if is_chosen and result.trial.outcome.kind is not OutcomeKind.SURVIVAL:
        yield sentence(fitting.convention(result))
    how = "the sandwich variance" if stated.working_independence else "generalized least squares"
    what = "The interval is that of" if not result.has_power else "Power is for"
    yield f"{what} {_test(result)}, by {how} in {analysis.software(result)}."
    if (check := result.check) and check.mostly_failed:
        yield f"However, {analysis.simulated(result)}."
    elif check and (found := " and ".join(_found_by(check, result))):
        yield f"However, a check by {check.replicates:,} simulated trials gave {found}."


def _found_by(check: Check, result: PowerResult) -> Iterator[str]:
    """Only what was warned of, and is beyond Monte Carlo error."""
    if result.warns_of(Caution.SIMULATION_DIFFERS) and not check.covers(result.targeted.power):
        failed = f" among the {check.fitted:,} that could be fitted" if check.failed else ""
        yield f"{claim.shown(result, check.power, check.fitted)} power{failed}"
    if result.warns_of(Caution.INFLATED_ERROR):
        fewer = f" in {check.null_replicates:,} of them" * (
            check.null_replicates < check.replicates
        )
        yield f"a type I error of {probability(check.type_one_error, as_percent=True)}{fewer}"


def method(result: PowerResult) -> Iterator[str]:
    """Of one outcome."""
    monitored, result = result, result.without_looks
    what = _estimand(result)
    if result.trial.truth.is_diluted:
        what = f"{what.removesuffix(',')}, on the principle of intention to treat,"
    yield f"We will estimate {what} by {_model(result)}."
    if stated := result.trial.analysis.margin:
        yield sentence(f"{stated.aim} is shown if {margin.decision(monitored, stated)}")
    yield from (
        _by_simulation(result, result.simulation) if result.simulation else _by_formula(result)
    )
    if monitored.looks:
        has_doubt = result.warns_of(Caution.SIMULATION_DIFFERS) or result.warns_of(
            Caution.INFLATED_ERROR
        )
        if result.simulation or has_doubt:
            yield "The simulated trials are of the fixed design, without the looks."
        how = "" if result.ddf is None else ", with the bounds applied as nominal p-values"
        yield f"The looks are allowed for by numerical integration of the normal distribution{how}."
