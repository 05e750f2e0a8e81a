"""Warnings that come from calculating the same trial in another way."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trialspec.backends.native.formula import imbalance
from trialspec.backends.native.formula.evaluate import evaluate
from trialspec.compiler.cautions import means_change_over_time
from trialspec.compiler.hypotheses import hypotheses
from trialspec.compiler.ir.covariance import Covariance
from trialspec.compiler.ir.families import IDENTITY
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.sandwich import as_fitted, sandwich_unit
from trialspec.compiler.ir.terms import Component, Rate
from trialspec.compiler.lower import lower
from trialspec.compiler.scenarios import Scenarios
from trialspec.core.choices import RATIOS, Convention, DfRule, Measure, OutcomeModel
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Caution, listing
from trialspec.core.quantities import QUANTITIES
from trialspec.dsl.checks.outcomes.margins import ratio_of
from trialspec.dsl.trial import Number, Trial
from trialspec.planning.standard import on_link, revise, standard

# A difference in power that would change a plan.
MATTERS = 0.02
_RULES_THAT_COUNT_TERMS = (DfRule.SATTERTHWAITE, DfRule.KENWARD_ROGER, DfRule.CONTAINMENT)
_WHOSE = {
    DfRule.SATTERTHWAITE: "Satterthwaite's",
    DfRule.CLUSTERS: "the sandwich variance's",
    DfRule.BLOCKS: "the sandwich variance's",
}


def main_power(model: Model, rule: DfRule | None = None) -> float:
    return float(evaluate(model, model.hypotheses[:1], rule)[0].power[0])


@dataclass(frozen=True)
class Plan:
    """A trial, and the one of its tests that decides whether it reaches its target."""

    trial: Trial
    test: int
    # With that test as its main one.
    model: Model
    power: float

    def power_of(self, other: Trial) -> float:
        return main_power(lower(other).testing(self.test))

    def power_if(self, **changes: Any) -> float:
        """With another analysis."""
        return self.power_of(replace(self.trial, analysis=replace(self.trial.analysis, **changes)))


def other_calculations(plan: Plan) -> Iterator[Diagnostic]:
    for compare in (
        _generous_df,
        _dropped_terms,
        _one_variance_for_all,
        _unbalanced_covariates,
        _decaying_covariates,
        _few_blocks,
        _weighted_cox,
        _mixed_hazards,
        _converted_margin,
    ):
        try:
            yield from compare(plan)
        except SpecError:
            # Nobody could run the other analysis.
            continue


def usual_rule(trial: Trial, model: Model) -> DfRule | None:
    """The rule for the degrees of freedom that holds the level, where one is known."""
    unit, one_arm_alone = sandwich_unit(model), any(trial.unclustered_arms)
    if trial.analysis.working_independence:
        return None if one_arm_alone else DfRule.BLOCKS if unit is Level.BLOCK else DfRule.CLUSTERS
    has_random_blocks = trial.layout.blocks and not trial.analysis.blocks_fixed
    if unit and unit is not Level.BLOCK and not (one_arm_alone or has_random_blocks):
        return DfRule.CLUSTERS
    return DfRule.SATTERTHWAITE


def _generous_df(plan: Plan) -> Iterator[Diagnostic]:
    trial, analysis = plan.trial, plan.trial.analysis
    usual = usual_rule(trial, plan.model)
    is_plain = not (
        trial.outcome.is_continuous or trial.layout.blocks or any(trial.unclustered_arms)
    )
    if not usual or analysis.df_rule is usual or (is_plain and analysis.df_rule is DfRule.CLUSTERS):
        return
    try:
        other = evaluate(plan.model, plan.model.hypotheses[:1], usual)[0]
    except SpecError:
        yield Caution.VARIANCE_NOT_ESTIMABLE.at(analysis.span)
        return
    if plan.power > other.power[0] + MATTERS:
        rule = f"{analysis.df.value:g}" if analysis.df_rule == "stated" else analysis.df_rule
        figures = {"power": plan.power, "ddf": other.ddf[0], "other": other.power[0]}
        words = {"whose": _WHOSE[usual], "usual": usual, "units": trial.layout.noun.many}
        yield Caution.GENEROUS_DF.at(analysis.span, rule=f"`df {rule}`", **figures, **words)


def _could_be_estimated(trial: Trial, name: str) -> bool:
    """Whether an analysis of such a trial would usually have this term."""
    number, numbers = trial.numbers[name], trial.numbers
    if name in ("cac", "cluster-period") and trial.layout.clustered and trial.layout.periods > 1:
        return numbers["decay"].value == 1
    return number.stated and name not in ("cac", "cluster-period")


def _dropped_terms(plan: Plan) -> Iterator[Diagnostic]:
    """A variance of exactly 0 is not estimated, so power jumps between 0 and nearly 0."""
    if plan.trial.analysis.df_rule not in _RULES_THAT_COUNT_TERMS:
        return
    trial, terms = standard(plan.trial), plan.model.covariance.terms
    unit = sum(t.columns[0].variance[0] for t in terms) if trial.variance.by_components else 1
    for name, number in trial.numbers.items():
        if number.value not in QUANTITIES[name].drops_a_term_at or not _could_be_estimated(
            trial, name
        ):
            continue
        inward = -1 if number.value else unit
        near = number.value + 1e-3 * inward
        try:
            estimated = plan.power_of(revise(trial, {name: number.value + 1e-9 * inward}))
            if estimated < plan.power - MATTERS:
                nearby = plan.power_of(revise(trial, {name: near}))
                figures = {
                    "power": plan.power,
                    "estimated": estimated,
                    "nearby": nearby,
                    "near": near,
                }
                yield Caution.TERM_DROPPED.at(number.span, name=name, value=number.value, **figures)
        except SpecError:
            # Such a term cannot be estimated at all, so no analysis would have it.
            continue


def _one_variance_for_all(plan: Plan) -> Iterator[Diagnostic]:
    analysis = plan.trial.analysis
    if analysis.convention != "by-cell" and means_change_over_time(plan.model):
        other = plan.power_if(convention=Convention.BY_CELL)
        facts = {"convention": analysis.convention, "mean": plan.trial.outcome.mean_name}
        yield Caution.ONE_VARIANCE_FOR_ALL.at(analysis.span, power=plan.power, other=other, **facts)


def _unbalanced_covariates(plan: Plan) -> Iterator[Diagnostic]:
    if (span := plan.trial.covariates.span) and imbalance.can_be_unbalanced(plan.model):
        other = imbalance.power_with_imbalance(plan.model, plan.model.main_test)
        if other < plan.power - MATTERS:
            units = plan.trial.layout.noun.many
            yield Caution.UNBALANCED_COVARIATES.at(span, power=plan.power, other=other, units=units)


def _decaying_covariates(plan: Plan) -> Iterator[Diagnostic]:
    """An r2 scales a decaying effect whole, but only its covariance from first to last period lasts."""
    trial, covariates = plan.trial, plan.trial.covariates
    if not (covariates.span and covariates.r2 and trial.layout.periods > 1):
        return
    terms = {term.columns[0].name: term for term in plan.model.covariance.terms}
    unadjusted = lower(replace(trial, covariates=replace(covariates, r2={}))).covariance
    if not unadjusted.decays:
        return
    for term in unadjusted.terms:
        effect, *slopes = term.columns
        if effect.rate and (r2 := covariates.r2.get(f"{effect.level.word} r2")):
            explained = r2.value * effect.rate.value ** (trial.layout.periods - 1)
            # What is left is taken to decay too, at its correlation between adjacent periods.
            rate = Rate(f"{effect.name} decay", (effect.rate.value - explained) / (1 - explained))
            left = replace(effect, variance=effect.variance * (1 - explained), rate=rate)
            terms[effect.name] = replace(term, columns=(left, *slopes))
    other = main_power(replace(plan.model, covariance=Covariance(tuple(terms.values()))))
    if other < plan.power - MATTERS:
        yield Caution.DECAYING_COVARIATES.at(covariates.span, power=plan.power, other=other)


def _few_blocks(plan: Plan) -> Iterator[Diagnostic]:
    layout, analysis, model = plan.trial.layout, plan.trial.analysis, plan.model
    if not (layout.blocks and analysis.df_rule is DfRule.BLOCKS and sandwich_unit(model)):
        return
    # An effect that varies between blocks has only the blocks to be tested on.
    if analysis.blocks_fixed or model.covariance.has(Component.BLOCK_TREATMENT):
        return
    other = plan.power_if(blocks_fixed=True, df_rule=DfRule.CLUSTERS)
    if other > plan.power + MATTERS:
        words = {
            "blocks": layout.nouns.block.counted(layout.block_count),
            "units": layout.noun.many,
        }
        yield Caution.FEW_BLOCKS.at(layout.blocks.span, power=plan.power, other=other, **words)


def _weighted_cox(plan: Plan) -> Iterator[Diagnostic]:
    model, analysis = plan.model, plan.trial.analysis
    if not model.response.is_survival or not sandwich_unit(model) or analysis.working_independence:
        return
    fixed, rule = as_fitted(model).fitting.blocks_fixed, analysis.df_rule
    items = "working independence" + ", blocks fixed" * (fixed != analysis.blocks_fixed)
    changes: dict[str, Any] = {"working_independence": True, "blocks_fixed": fixed}
    if rule.uses_reml and any(plan.trial.unclustered_arms):
        planned = float(f"{evaluate(model, model.hypotheses[:1])[0].ddf[0]:.3g}")
        rule, items = DfRule.STATED, f"{items}, df {planned:g}"
        changes["df"] = Number(planned, analysis.span)
    elif rule.uses_reml:
        rule = DfRule.BLOCKS if plan.trial.layout.blocks and not fixed else DfRule.CLUSTERS
    other = plan.power_if(df_rule=rule, **changes)
    # What the weights gain, apart from the degrees of freedom.
    normal = plan.power_if(df_rule=DfRule.NORMAL, **changes)
    if other < plan.power - MATTERS and normal < main_power(model, DfRule.NORMAL) - MATTERS / 2:
        figures = {"power": plan.power, "other": other, "normal": normal, "items": items}
        yield Caution.WEIGHTED_COX.at(plan.trial.outcome.span, **figures)


def _mixed_hazards(plan: Plan) -> Iterator[Diagnostic]:
    """Those at the higher hazard leave first, so a Cox model sees neither the mean rate nor the mean risk."""
    truth = plan.trial.truth
    if not (plan.model.response.is_survival and truth.take_up and truth.is_diluted):
        return
    take_up = truth.take_up._replace(by_time_at_risk=True)
    other = lower(replace(plan.trial, truth=replace(truth, take_up=take_up))).testing(plan.test)
    if abs((power := main_power(other)) - plan.power) > MATTERS:
        ratios = np.exp(other.main_test.L @ other.coefficients[0])
        yield Caution.MIXED_HAZARDS.at(
            next((n.span for n in take_up.numbers if n.stated), truth.span),
            mean=plan.trial.outcome.mean_name,
            ratio=listing(f"{each:.3g}" for each in ratios),
            power=plan.power,
            other=power,
        )


def _at_later_control(plan: Plan) -> str:
    """A sentence on the margin converted at control's last mean, if that is another."""
    trial, model = plan.trial, plan.model
    under_control = model.observed & (model.schedule.condition * model.schedule.dose == 0)
    means = np.broadcast_to(model.means.values[0], under_control.shape)
    last = float(means.T[under_control.T][-1])
    if np.isclose(last, trial.outcome.control.value):
        return ""
    outcome = replace(trial.outcome, control=Number(last, trial.outcome.span))
    tests = hypotheses(replace(trial, outcome=outcome), Scenarios(), model.fixed)
    power = main_power(replace(model, hypotheses=tests))
    return (
        f". Converted at control's later {outcome.mean_name} of {last:.4g}, "
        f"the margin has power {power:.3f}"
    )


def _converted_margin(plan: Plan) -> Iterator[Diagnostic]:
    trial, test = plan.trial, plan.model.main_test
    margin, tested = trial.analysis.margin, ratio_of(trial.outcome) or Measure.DIFFERENCE
    if not margin or trial.outcome.is_continuous or margin.measure is tested:
        return

    def described(measure: Measure, *values: float) -> str:
        name = measure if measure.is_ratio else f"{trial.outcome.mean_name} difference"
        return f"{'an' if name[0] == 'o' else 'a'} {name} of {listing((f'{x:.3g}' for x in values), 'or')}"

    limits = [float(each[0]) for each in (test.lower, test.null) if each is not None]
    link, figure = RATIOS.get(margin.measure, IDENTITY.name), ""
    fix = f"To state the margin that is tested, write `margin {tested} N`"
    fix += ", with the effect in that form or with `to`"
    if plan.model.response.model is OutcomeModel.MARGINAL and not plan.model.response.is_survival:
        fix = f"To test the stated margin, write `link {link}`, with any trend on that scale"
        with suppress(SpecError):
            figure = (
                f". A test of the stated margin has power {plan.power_of(on_link(trial, link)):.3f}"
            )
    else:
        with suppress(SpecError):
            figure = _at_later_control(plan)
    yield Caution.MARGIN_CONVERTED.at(
        margin.value.span,
        stated=described(margin.measure, margin.value.value),
        tested=described(tested, *(np.exp(limits) if tested.is_ratio else limits)),
        mean=trial.outcome.mean_name,
        control=trial.outcome.control.value,
        figure=figure,
        fix=fix,
    )
