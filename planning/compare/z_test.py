"""The same model with a z test, which is what most other programs give."""

from dataclasses import replace

from trialspec.backends.native.formula.evaluate import evaluate
from trialspec.core.choices import DfRule
from trialspec.dsl.trial import Trial, is_count
from trialspec.planning.allocations import in_a_typical_allocation
from trialspec.planning.batch import targeted_power
from trialspec.planning.compare.asked import Asked
from trialspec.planning.formulas.design import Design
from trialspec.planning.result import PowerResult, ZTest

_WORTH_SAYING = 0.01


def _with_rule(trial: Trial, rule: DfRule) -> Trial:
    return replace(trial, analysis=replace(trial.analysis, df_rule=rule))


def power_by(trial: Trial, rule: DfRule) -> float:
    return targeted_power(_with_rule(trial, rule))


def allocated(trial: Trial) -> Trial:
    """Sizes in random order, in a typical allocation. A z test finds one soonest."""
    if trial.people.allocation or not trial.people.in_random_order:
        return trial
    return in_a_typical_allocation(_with_rule(trial, DfRule.NORMAL), 1)[0]


def z_power(design: Design) -> float:
    if design.trial.people.in_random_order:
        return power_by(design.trial, DfRule.NORMAL)
    return min(float(each.power[0]) for each in evaluate(design.model, design.tests, DfRule.NORMAL))


def with_z_test(trial: Trial, result: PowerResult) -> PowerResult:
    """If its answer is another. One cluster more or less matters, where one person does not."""
    if result.simulation or result.targeted.ddf is None or not trial.is_plain:
        return result
    power = z_power(Design(result.trial, result.model))
    differs = abs(power - result.targeted.power) > _WORTH_SAYING
    if not (trial.question and result.solved):
        return replace(result, z_test=ZTest(power, None)) if differs else result
    quantity = trial.question.quantity
    is_coarse = is_count(quantity) and quantity not in ("people", "size")
    if not (differs or is_coarse):
        return result
    asked = Asked(trial, trial.question)
    value = asked.solve(z_power, result.solved.value)
    if value is None or value == result.solved.value:
        return replace(result, z_test=ZTest(power, None)) if differs else result
    return replace(result, z_test=ZTest(power, value))
