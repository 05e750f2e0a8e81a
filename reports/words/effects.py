"""The effects as they were stated, and any bias in estimating them."""

import numpy as np

from trialspec.compiler.cautions import effects_vary, is_biased
from trialspec.compiler.ir.fixed import Role
from trialspec.compiler.ir.model import Model
from trialspec.core.choices import Measure
from trialspec.core.messages import listing
from trialspec.dsl.trial import Effect, Trial
from trialspec.planning.result import PowerResult
from trialspec.reports.words.design import LONGEST_LIST, quoted
from trialspec.reports.words.outcome import (
    amount,
    as_tested,
    estimated,
    in_its_form,
    levels,
    measure_of,
    size_of,
    trend,
    with_article,
)


def _differs_under_control(model: Model) -> bool:
    """Within one period, as with an imbalance at baseline."""
    under_control = (model.observed & (model.schedule.condition == 0)).T
    means = model.means.predictor[0].T
    return any(
        len(set(row[mine].round(9))) > 1 for row, mine in zip(means, under_control, strict=True)
    )


def bias(result: PowerResult) -> str:
    """What the analysis estimates, or nothing if that is the true effect."""
    model = result.model
    if not is_biased(model):
        return ""
    coefficients = model.main_test.L @ model.coefficients[0]
    expected = listing(estimated(result.trial, each, digits=3) for each in coefficients)
    cause = "does not allow fully for the period effects"
    if effects_vary(model):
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
    trial, model, names = result.trial, result.model, result.trial.layout.conditions
    coefficients = model.main_test.L @ model.true_coefficients[0]
    phrases = []
    for condition, coefficient in enumerate(coefficients, 1):
        if trial.truth.effects:
            effect = trial.truth.effects[condition - 1]
            phrase = _stated(trial, model, effect, condition)
            if tested := as_tested(trial, effect.measure, coefficient):
                phrase += f", analysed as {tested}" + " on average" * effect.by_exposure
        elif effects_vary(model):
            phrase = _against_control(trial, model, condition)
        else:
            phrase = estimated(trial, coefficient)
        if len(names) == 2:
            return phrase
        phrases.append(f"{phrase} for {quoted(names[condition])}")
    return f"{listing(phrases)}, each against {quoted(names[0])}"


def _stated(trial: Trial, model: Model, effect: Effect, condition: int) -> str:
    change = levels(trial, *model.means.by_condition[0, [0, condition]])
    when = f" at the first {trial.layout.nouns.period.one}'s level" if trend(trial) else ""
    if effect.measure is Measure.TO:
        return f"a change in the {trial.outcome.mean_name} {change}{when}"
    if effect.by_exposure and len(effect.values) > 1:
        *earlier, last = (amount(trial, effect.measure, each.value) for each in effect.values)
        values = [*(each.partition(" ")[0] for each in earlier), last]
        course = listing(values) if len(values) <= LONGEST_LIST else f"{values[0]} to {values[-1]}"
        text = with_article(measure_of(trial, effect.measure))
        mean = model.main_test.L[condition - 1] @ model.true_coefficients[0]
        average = size_of(trial, mean, 3)
        periods = trial.layout.nouns.period.many
        text += f" of {course} in successive {periods} of exposure"
        return text if as_tested(trial, effect.measure, mean) else f"{text} (on average {average})"
    text = in_its_form(trial, effect.measure, effect.values[0].value)
    return text if trial.outcome.is_continuous else f"{text} ({change}{when})"
