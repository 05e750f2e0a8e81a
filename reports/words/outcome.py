"""The outcome and the effect."""

import math
from collections.abc import Iterable

import numpy as np

from trialspec.compiler import variances
from trialspec.compiler.cautions import effects_vary, is_biased
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.terms import Component
from trialspec.compiler.scenarios import Scenarios
from trialspec.core.choices import Measure, OutcomeKind, OutcomeModel
from trialspec.core.messages import counted, listing
from trialspec.dsl.checks.outcomes.margins import ratio_of
from trialspec.dsl.trial import Effect, Trial
from trialspec.planning.result import PowerResult
from trialspec.reports.numbers import number, percent
from trialspec.reports.words.design import LONGEST_LIST, quoted

_KINDS: dict[str, str] = {
    OutcomeKind.COUNT: "a count",
    OutcomeKind.SURVIVAL: "the time to an event",
}


def level(trial: Trial, value: float) -> str:
    """A mean, a risk or a rate, with its unit."""
    if trial.outcome.mean_name == "risk":
        return percent(value)
    if time := trial.outcome.person_time:
        per = (
            f"person-{time.rate_unit}"
            if time.rate_per == 1
            else f"{number(time.rate_per)} person-{time.rate_unit}s"
        )
        return f"{number(value)} per {per}"
    return in_units(trial, number(value))


def in_units(trial: Trial, value: str) -> str:
    return (
        f"{value} {trial.outcome.unit}"
        if trial.outcome.unit and trial.outcome.mean_name != "risk"
        else value
    )


def with_article(phrase: str) -> str:
    return f"{'an' if phrase[0] in 'aeiou' else 'a'} {phrase}"


def outcome(result: PowerResult) -> str:
    trial, stated = result.trial, result.trial.outcome
    facts = []
    if not trial.truth.means and stated.control.stated:
        fact = f"a {stated.mean_name} of {level(trial, stated.control.value)} under control"
        if trial.truth.trend:
            fact += f" in the first {trial.layout.nouns.period.one}"
        if stated.link != "identity" and result.outcome_model == OutcomeModel.CONDITIONAL:
            fact += " (where the random effects are zero)"
        facts.append(fact)
    if time := stated.person_time:
        each = f" in each {trial.layout.nouns.period.one}" if trial.layout.periods > 1 else ""
        most = "up to " if stated.kind is OutcomeKind.SURVIVAL else ""
        facts.append(
            f"{most}{counted(time.length.value, time.unit)} at risk per {trial.layout.nouns.person.one}{each}"
        )
    if stated.kind is OutcomeKind.COUNT:
        facts.append(_count_variance(trial))
    if stated.is_continuous and has_scale(trial):
        facts.append(_standard_deviation(trial, result.model))
    kind = _KINDS.get(stated.kind, stated.kind)
    return f"{kind}, with {listing(facts)}" if facts else kind


def has_scale(trial: Trial) -> bool:
    """False when all is in standard deviations."""
    return "sd" not in trial.variance.numbers or trial.variance.numbers["sd"].stated


def _count_variance(trial: Trial) -> str:
    stated = {name: number(each.value) for name, each in trial.outcome.dispersion.items()}
    if k := stated.get("negative binomial"):
        return f"a variance of mean + {k} x mean squared (negative binomial)"
    if factor := stated.get("dispersion factor"):
        return f"a variance of {factor} times the mean (quasi-Poisson)"
    return "a variance equal to the mean (Poisson)"


def events(result: PowerResult) -> str:
    """Among those analysed. Nothing for a continuous outcome."""
    if result.expected_events is None:
        return ""
    text = f"about {counted(round(result.expected_events), 'event')}"
    if (time := result.trial.outcome.person_time) and result.person_time:
        total = round(result.person_time, 0 if result.person_time > 100 else 1)
        text += f" in {number(total)} person-{time.unit}s"
    return text


def total_sd(trial: Trial, sequence: int = 0) -> float:
    return float(variances.total_sd(trial, Scenarios(), sequence)[0])


def _standard_deviation(trial: Trial, model: Model) -> str:
    sds = [in_units(trial, number(total_sd(trial, n))) for n in range(len(trial.layout.sequences))]
    name = (
        "total standard deviation"
        if trial.layout.clustered or trial.layout.blocks
        else "standard deviation"
    )
    if trial.variance.by_cv:
        name = "within-cluster standard deviation"
    if len(set(sds)) > 1:
        pairs = zip(sds, trial.layout.sequences, strict=True)
        return f"a {name} of {listing(f'{sd} in {quoted(s.name)}' for sd, s in pairs)}"
    text = f"a {name} of {sds[0]}"
    if (
        "residual sd" in trial.variance.numbers
        and trial.layout.clustered
        and not trial.variance.by_cv
    ):
        within = number(trial.variance.numbers["residual sd"].value)
        text += f" ({within} within {trial.layout.nouns.cluster.many})"
    return text + where_slopes_vanish(effect.component for effect in model.covariance.effects)


def where_slopes_vanish(components: Iterable[Component]) -> str:
    """With a random slope, an SD or an ICC holds only where the slope's variable is 0."""
    return "".join(dict.fromkeys(f" {c.variable.at_zero}" for c in components if c.variable))


def measure_of(trial: Trial, measure: str = "") -> str:
    """The name of an effect; by default, of the one that the analysis estimates."""
    name = trial.outcome.mean_name
    by_link = {"identity": "difference", "logit": "odds ratio", "log": f"{name} ratio"}
    if trial.outcome.kind is OutcomeKind.SURVIVAL:
        by_link["log"] = Measure.HAZARD_RATIO
    measure = measure or by_link[trial.outcome.link]
    if measure != "difference":
        return measure
    return "difference in means" if name == "mean" else f"{name} difference"


def estimated_size(trial: Trial, coefficient: float) -> float:
    """A coefficient as a difference or a ratio."""
    return coefficient if trial.outcome.link == "identity" else math.exp(min(coefficient, 700))


def estimated(trial: Trial, coefficient: float, digits: int = 4) -> str:
    size = number(estimated_size(trial, coefficient), digits)
    size = in_units(trial, size) if trial.outcome.link == "identity" else size
    return f"{with_article(measure_of(trial))} of {size}"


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
    low, high = (number(estimated_size(trial, round(end(found), 12))) for end in (min, max))
    if low == high:
        return estimated(trial, float(np.mean(found)))
    return f"{with_article(measure_of(trial))} that runs from {low} to {high}"


def as_tested(trial: Trial, measure: Measure, *coefficients: float) -> str:
    """An effect or a margin in the analysis's own form, or nothing if it was stated in that."""
    if trial.outcome.is_continuous or measure is (ratio_of(trial.outcome) or Measure.DIFFERENCE):
        return ""
    if measure is Measure.TO and trial.outcome.link == "identity":
        return ""
    return listing(estimated(trial, each, digits=3) for each in coefficients)


def effects(result: PowerResult) -> str:
    trial, model, names = result.trial, result.model, result.trial.layout.conditions
    coefficients = model.main_test.L @ model.true_coefficients[0]
    phrases = []
    for condition, coefficient in enumerate(coefficients, 1):
        if trial.truth.effects:
            effect = trial.truth.effects[condition - 1]
            phrase = _stated(trial, model, effect, condition)
            if tested := as_tested(trial, effect.measure, coefficient):
                phrase += f", analysed as {tested}"
        elif effects_vary(model):
            phrase = _against_control(trial, model, condition)
        else:
            phrase = estimated(trial, coefficient)
        if len(names) == 2:
            return phrase
        phrases.append(f"{phrase} for {quoted(names[condition])}")
    return f"{listing(phrases)}, each against {quoted(names[0])}"


def _stated(trial: Trial, model: Model, effect: Effect, condition: int) -> str:
    values = [number(value.value) for value in effect.values]
    before, after = (level(trial, model.means.by_condition[0, n]) for n in (0, condition))
    when = f" at the first {trial.layout.nouns.period.one}'s level" if trend(trial) else ""
    if effect.measure is Measure.TO:
        return f"a change in the {trial.outcome.mean_name} from {before} to {after}{when}"
    if effect.by_exposure and len(values) > 1:
        course = listing(values) if len(values) <= LONGEST_LIST else f"{values[0]} to {values[-1]}"
        text = with_article(measure_of(trial, effect.measure))
        average = estimated(trial, model.main_test.L[condition - 1] @ model.true_coefficients[0], 3)
        periods = trial.layout.nouns.period.many
        return f"{text} of {course} in successive {periods} of exposure (on average {average})"
    text = in_its_form(trial, effect.measure, effect.values[0].value)
    return text if trial.outcome.is_continuous else f"{text} (from {before} to {after}{when})"


def amount(trial: Trial, measure: Measure, value: float) -> str:
    """An effect or a margin, with its unit."""
    if measure is Measure.STANDARDISED:
        whose = " under control" if any("sd" in own for own in trial.variance.own) else ""
        return f"{number(value)} standard deviations{whose}"
    return number(value) if measure.is_ratio else in_units(trial, number(value))


def in_its_form(trial: Trial, measure: Measure, value: float) -> str:
    name = measure_of(trial, Measure.DIFFERENCE if measure is Measure.STANDARDISED else measure)
    return f"{with_article(name)} of {amount(trial, measure, value)}"


def stated_means(trial: Trial) -> str:
    """Nothing when the effect is stated instead."""
    if not trial.truth.means:
        return ""
    name, layout = trial.outcome.mean_name, trial.layout
    rows = [
        [level(trial, mean.value) for mean, cell in zip(row, s.cells, strict=True) if cell]
        for row, s in zip(trial.truth.means, layout.sequences, strict=True)
    ]
    if sum(map(len, rows)) > 3 * LONGEST_LIST:
        return f"{name}s as specified for each sequence and period"
    rows = [[f"{row[0]} throughout"] if row[1:] and len(set(row)) == 1 else row for row in rows]
    pairs = zip(rows, layout.sequences, strict=True)
    phrases = [f"{listing(row)} in {quoted(s.name)}" for row, s in pairs]
    if layout.periods == 1:
        return f"{name}s of {listing(phrases)}"
    return f"{name}s by period of {', and of '.join(phrases)}"


def trend(trial: Trial) -> str:
    """Nothing when there is none."""
    values = [
        trial.truth.trend[t].value for t in trial.layout.observed_periods if trial.truth.trend
    ]
    if not any(values):
        return ""
    course = f"from {number(min(values))} to {number(max(values))}"
    if len(values) <= LONGEST_LIST:
        course = f"of {listing(map(number, values))}"
    scale = "" if trial.outcome.link == "identity" else f" on the {link_scale(trial)} scale"
    return f"period effects {course}{scale}"


def link_scale(trial: Trial) -> str:
    return "log hazard" if trial.outcome.kind is OutcomeKind.SURVIVAL else trial.outcome.link
