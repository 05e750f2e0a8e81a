"""The effects as they were stated, and any bias in estimating them."""

import numpy as np

from trialspec.compiler.cautions import (
    effects_vary,
    has_the_wrong_sign,
    is_biased,
    is_biased_by_pooling,
)
from trialspec.compiler.ir.fixed import Role
from trialspec.compiler.ir.model import Model
from trialspec.core.choices import Measure
from trialspec.core.messages import listing
from trialspec.dsl.trial import Effect, Trial
from trialspec.planning.result import PowerResult
from trialspec.reports.words.design import LONGEST_LIST, quoted
from trialspec.reports.words.estimand import when
from trialspec.reports.words.outcome import (
    amount,
    as_tested,
    estimated,
    in_its_form,
    level,
    levels,
    measure_of,
    per_period,
    size_of,
    trend,
    with_article,
)
from trialspec.reports.words.take_up import with_both_effects


def _differs_under_control(model: Model) -> bool:
    """Within one period, as with an imbalance at baseline."""
    under_control = (model.observed & (model.schedule.condition == 0)).T
    means = model.means.predictor[0].T
    return any(
        len(set(row[mine].round(9))) > 1 for row, mine in zip(means, under_control, strict=True)
    )


def _beside_the_truth(result: PowerResult) -> str:
    trial, model = result.trial, result.model
    truth = (model.main_test.L @ model.true_coefficients[0]).round(12)
    errors = (model.main_test.L @ model.coefficients[0] - truth).round(12)
    average, error = (listing(size_of(trial, x, 3) for x in each) for each in (truth, errors))
    text = f", against a true average of {average} (a bias "
    text += f"of {error})" if result.link == "identity" else f"by a factor of {error})"
    return text + ", which is in the wrong direction" * bool(has_the_wrong_sign(model)[0])


def bias(result: PowerResult) -> str:
    """What the analysis estimates, or nothing if that is the true effect."""
    model = result.model
    if not is_biased(model):
        return ""
    coefficients = model.main_test.L @ model.coefficients[0]
    expected = listing(estimated(result.trial, each, digits=3) for each in coefficients)
    cause = "does not allow fully for the period effects"
    if is_biased_by_pooling(model):
        cause = "fits one effect where the true one changes over time"
        expected += _beside_the_truth(result)
    elif effects_vary(model):
        cause = "fits one effect where the stated means have several"
        if _differs_under_control(model) and Role.ARM not in model.fixed.roles:
            cause = "takes all under control to be alike, where the stated means differ"
    return f"the analysis {cause}, so it is biased: on average it estimates {expected}"


def _against_control(trial: Trial, model: Model, condition: int) -> str:
    """The effects that listed means show, each against the control of its period."""
    predictor, schedule, found = model.means.predictor[0], model.schedule, []
    for period, seen in enumerate(model.observed.T):
        control, treated = (seen & (schedule.condition[:, period] == n) for n in (0, condition))
        if control.any():
            found += [*(predictor[treated, period] - predictor[control, period].mean())]
    if not found:
        return "the stated course"
    low, high = (size_of(trial, round(end(found), 12)) for end in (min, max))
    if low == high:
        return estimated(trial, float(np.mean(found)))
    return f"{with_article(measure_of(trial))} that runs from {low} to {high}"


def as_stated(result: PowerResult) -> str:
    return with_both_effects(result, _as_received)


def _as_received(result: PowerResult) -> str:
    trial, model, names = result.trial, result.model, result.trial.layout.conditions
    coefficients = model.main_test.L @ model.true_coefficients[0]
    phrases = []
    for condition, coefficient in enumerate(coefficients, 1):
        if trial.truth.effects:
            effect = trial.truth.effects[condition - 1]
            phrase = _stated(trial, model, effect, condition)
            phrase += _as_analysed(result, effect, coefficient)
        elif effects_vary(model):
            phrase = _against_control(trial, model, condition)
        else:
            phrase = estimated(trial, coefficient)
        if len(names) == 2:
            return phrase
        phrases.append(f"{phrase} for {quoted(names[condition])}")
    return f"{listing(phrases)}, each against {quoted(names[0])}"


def _as_analysed(result: PowerResult, effect: Effect, coefficient: float) -> str:
    """What is tested of a stated effect, if that is another number."""
    trial, time = result.trial, when(result) if result.trial.analysis.estimand else ""
    is_one = not effect.is_gradual
    if tested := as_tested(trial, effect.measure, coefficient):
        return f", analysed as {tested}" + ("" if is_one else f" {time or 'on average'}")
    if is_one or result.model.fixed.has_slope:
        return ""
    is_as_stated = effect.measure not in (Measure.TO, Measure.STANDARDISED)
    size = (size_of if is_as_stated else estimated)(trial, round(coefficient, 12), 3)
    return f" ({size} {time})" if time else f" (on average {size})"


def _stated(trial: Trial, model: Model, effect: Effect, condition: int) -> str:
    period, value = trial.layout.nouns.period, effect.values[0].value
    change = levels(trial, *model.means.by_condition[0, [0, condition]])
    where = f" at the first {period.one}'s level" if trend(trial) else ""
    measure = Measure.DIFFERENCE if effect.measure is Measure.STANDARDISED else effect.measure
    if effect.measure is Measure.TO and effect.values[1:]:
        steps = listing(level(trial, each.value) for each in effect.values)
        start = level(trial, trial.outcome.control.value)
        change = f"from {start} to {steps} in successive {period.many} of exposure"
    if effect.measure is Measure.TO:
        return f"a change in the {trial.outcome.mean_name} {change}{where}"
    if effect.is_slope:
        name = with_article(measure_of(trial, measure).removesuffix(per_period(trial)))
        step = "a factor of " * measure.is_ratio + amount(trial, effect.measure, value)
        end = model.assumptions.effects[condition - 1].last_time
        total = value**end if measure.is_ratio else value * end
        reach = (
            f", to {amount(trial, effect.measure, float(f'{total:.3g}'))} after {period.counted(end)}"
            * (end > 1)
        )
        return f"{name} that changes by {step} per {period.one}{reach}"
    if effect.values[1:]:
        *earlier, last = (amount(trial, effect.measure, each.value) for each in effect.values)
        values = [*(each.partition(" ")[0] for each in earlier), last]
        course = listing(values) if len(values) <= LONGEST_LIST else f"{values[0]} to {values[-1]}"
        return f"{with_article(measure_of(trial, measure))} of {course} in successive {period.many} of exposure"
    text = in_its_form(trial, effect.measure, value)
    return text if trial.outcome.is_continuous else f"{text} ({change}{where})"
