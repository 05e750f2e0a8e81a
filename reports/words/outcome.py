"""The outcome: its levels, its variation, and the forms of an effect on it."""

import math
import re
from collections.abc import Iterable, Iterator

from trialspec.compiler import variances
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.sandwich import person_effects
from trialspec.compiler.ir.terms import Component
from trialspec.compiler.scenarios import Scenarios
from trialspec.core.choices import Course, Measure, OutcomeKind, OutcomeModel
from trialspec.core.messages import counted, listing
from trialspec.dsl.checks.outcomes.margins import ratio_of
from trialspec.dsl.lexicon.nouns import noun_for
from trialspec.dsl.trial import Trial
from trialspec.planning.result import PowerResult
from trialspec.reports.numbers import number
from trialspec.reports.words.clauses import Clause
from trialspec.reports.words.design import LONGEST_LIST, quoted

_KINDS: dict[str, str] = {
    OutcomeKind.COUNT: "a count",
    OutcomeKind.SURVIVAL: "the time to an event",
}


def is_in_percent(trial: Trial) -> bool:
    """Whether a continuous outcome's numbers were written with `%`, and so are held as shares."""
    spreads = (trial.variance.numbers.get(name) for name in ("sd", "residual sd"))
    means = (mean for row in trial.truth.means for mean in row)
    written = (each for each in (trial.outcome.control, *spreads, *means) if each and each.stated)
    return trial.outcome.is_continuous and any(each.span.is_percentage for each in written)


def _unit(trial: Trial) -> str:
    if time := trial.outcome.person_time:
        if time.rate_per == 1:
            return f"per person-{time.rate_unit}"
        return f"per {number(time.rate_per)} person-{time.rate_unit}s"
    return "%" if trial.outcome.mean_name == "risk" or is_in_percent(trial) else trial.outcome.unit


def _figure(trial: Trial, value: float, digits: int) -> str:
    is_share = trial.outcome.mean_name == "risk" or is_in_percent(trial)
    return number(100 * value if is_share else value, digits)


def _with_unit(figure: str, unit: str) -> str:
    """A short unit such as `ms` is a symbol, and has no singular."""
    is_one = figure.lstrip("-") == "1" and len(unit) > 3 and re.fullmatch("[a-z ]+s", unit)
    return f"{figure} {noun_for(unit).one if is_one and 'per ' not in unit else unit}".rstrip()


def level(trial: Trial, value: float, digits: int = 0) -> str:
    """A mean, a risk or a rate, with its unit."""
    figure = _figure(trial, value, digits or (3 if trial.outcome.mean_name == "risk" else 4))
    return f"{figure}%" if _unit(trial) == "%" else _with_unit(figure, _unit(trial))


def levels(trial: Trial, before: float, after: float, digits: int = 0) -> str:
    """The unit stands once."""
    first = level(trial, before).removesuffix(f" {_unit(trial)}")
    return f"from {first} to {level(trial, after, digits)}"


def difference(trial: Trial, value: float, digits: int = 4) -> str:
    """Between two of those, with its unit."""
    figure, unit = _figure(trial, value, digits), _unit(trial)
    if trial.outcome.is_continuous and not has_scale(trial):
        unit = "standard deviations"
    elif unit == "%":
        unit = "percentage points"
    return _with_unit(figure, unit) if value else figure


def size_of(trial: Trial, coefficient: float, digits: int = 4) -> str:
    """A coefficient as a difference with its unit, or as a ratio."""
    if trial.outcome.link == "identity":
        return difference(trial, coefficient, digits)
    return number(estimated_size(trial, coefficient), digits)


def with_article(phrase: str) -> str:
    return f"{'an' if phrase[0] in 'aeiou' else 'a'} {phrase}"


def under_control(result: PowerResult) -> Iterator[Clause]:
    trial, stated = result.trial, result.trial.outcome
    if trial.truth.means or not stated.control.stated:
        return
    text = f"a {stated.mean_name} of {level(trial, stated.control.value)} under control"
    if trial.truth.trend:
        text += f" in the first {trial.layout.nouns.period.one}"
    if is_conditional(result):
        text += " (where the random effects are zero)"
    yield Clause(text, key=stated.mean_name)


def is_conditional(result: PowerResult) -> bool:
    """Whether its levels and its effect are those of one cluster, and not of the population."""
    return result.link != "identity" and result.outcome_model == OutcomeModel.CONDITIONAL


def has_person_effects(result: PowerResult) -> bool:
    return result.trial.layout.periods > 1 and bool(person_effects(result.model))


def variation(result: PowerResult) -> Iterator[Clause]:
    """What one person's variance rests on, besides the mean."""
    trial, stated = result.trial, result.trial.outcome
    if time := stated.person_time:
        each = f" in each {trial.layout.nouns.period.one}" if trial.layout.periods > 1 else ""
        most = "up to " if stated.kind is OutcomeKind.SURVIVAL else ""
        length, person = counted(time.length.value, time.unit), trial.layout.nouns.person.one
        yield Clause(f"{most}{length} at risk per {person}{each}", key="person-time")
    if stated.kind is OutcomeKind.COUNT:
        yield _count_variance(trial)
    if stated.is_continuous and has_scale(trial):
        yield Clause(_standard_deviation(trial, result.model), key="sd")


def outcome(result: PowerResult) -> str:
    facts = [each.in_full for each in (*under_control(result), *variation(result))]
    kind = _KINDS.get(result.trial.outcome.kind, result.trial.outcome.kind)
    return f"{kind}, with {listing(facts)}" if facts else kind


def has_scale(trial: Trial) -> bool:
    """False when all is in standard deviations."""
    return "sd" not in trial.variance.numbers or trial.variance.numbers["sd"].stated


def _count_variance(trial: Trial) -> Clause:
    stated = {name: number(each.value) for name, each in trial.outcome.dispersion.items()}
    if k := stated.get("negative binomial"):
        text = f"negative binomial counts with a variance of mean + {k} x mean squared"
        return Clause(text, key="negative binomial")
    if factor := stated.get("dispersion factor"):
        text = f"counts with a variance of {factor} times their mean"
        return Clause(text, " (quasi-Poisson)", "dispersion factor")
    return Clause("Poisson counts", " (a variance equal to the mean)")


def events(result: PowerResult, *, with_time: bool = True) -> str:
    """Among those analysed. Nothing for a continuous outcome."""
    if result.expected_events is None:
        return ""
    text = f"about {counted(round(result.expected_events), 'event')}"
    if (time := result.trial.outcome.person_time) and result.person_time and with_time:
        total = round(result.person_time, 0 if result.person_time > 100 else 1)
        text += f" in {number(total)} person-{time.unit}s"
    return text


def total_sd(trial: Trial, sequence: int = 0) -> float:
    return float(variances.total_sd(trial, Scenarios(), sequence)[0])


def _standard_deviation(trial: Trial, model: Model) -> str:
    sds = [level(trial, total_sd(trial, n)) for n in range(len(trial.layout.sequences))]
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
        within = level(trial, trial.variance.numbers["residual sd"].value)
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
    if measure == "difference":
        measure = "difference in means" if name == "mean" else f"{name} difference"
    return measure + per_period(trial)


def per_period(trial: Trial) -> str:
    """Nothing unless the analysis estimates a slope."""
    return f" per {trial.layout.nouns.period.one}" * (trial.fitted_course(1) is Course.SLOPE)


def estimated_size(trial: Trial, coefficient: float) -> float:
    """A coefficient as a difference or a ratio."""
    return coefficient if trial.outcome.link == "identity" else math.exp(min(coefficient, 700))


def estimated(trial: Trial, coefficient: float, digits: int = 4) -> str:
    return f"{with_article(measure_of(trial))} of {size_of(trial, coefficient, digits)}"


def as_tested(trial: Trial, measure: Measure, *coefficients: float) -> str:
    """An effect or a margin in the analysis's own form, or nothing if it was stated in that."""
    if trial.outcome.is_continuous or measure is (ratio_of(trial.outcome) or Measure.DIFFERENCE):
        return ""
    if measure is Measure.TO and trial.outcome.link == "identity":
        return ""
    return listing(estimated(trial, each, digits=3) for each in coefficients)


def amount(trial: Trial, measure: Measure, value: float, digits: int = 4) -> str:
    """An effect or a margin, with its unit."""
    if measure is Measure.STANDARDISED:
        whose = " under control" if any("sd" in own for own in trial.variance.own) else ""
        return _with_unit(number(value, digits), "standard deviations") + whose
    return number(value, digits) if measure.is_ratio else difference(trial, value, digits)


def in_its_form(trial: Trial, measure: Measure, value: float, digits: int = 4) -> str:
    name = measure_of(trial, Measure.DIFFERENCE if measure is Measure.STANDARDISED else measure)
    return f"{with_article(name)} of {amount(trial, measure, value, digits)}"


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
