"""The true mean of every cell, and the working standard deviation that follows from it."""

from dataclasses import replace

import numpy as np

from trialspec.compiler.arrays import Array, Mask, collapsed, scenario, stacked, total
from trialspec.compiler.courses import TrueEffect
from trialspec.compiler.ir.families import FAMILIES, IDENTITY, LINKS, Link, Response
from trialspec.compiler.ir.fixed import Column, FixedEffects, Role
from trialspec.compiler.ir.model import Means
from trialspec.compiler.ir.schedule import Schedule
from trialspec.compiler.ir.terms import Scale
from trialspec.compiler.scenarios import Scenarios
from trialspec.compiler.take_up import mixture_of
from trialspec.compiler.variances import total_sd
from trialspec.core.choices import (
    DAYS,
    RATIOS,
    Convention,
    Measure,
    OutcomeKind,
    OutcomeModel,
    Time,
)
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Problem
from trialspec.core.quantities import QUANTITIES
from trialspec.core.source import Span
from trialspec.dsl.trial import Effect, Trial

_AT_THE_MARGIN = "at this margin", "the margin or its direction"
_ROUNDING = 1e-13


def response_of(trial: Trial, scenarios: Scenarios) -> Response:
    outcome, variance = trial.outcome, trial.variance
    family = FAMILIES[outcome.kind, outcome.mean_name]
    is_survival = outcome.kind is OutcomeKind.SURVIVAL
    is_conditional = variance.by_components or (is_survival and variance.by_cv)
    model = OutcomeModel.CONDITIONAL if is_conditional else OutcomeModel.MARGINAL
    time_at_risk = np.ones(1)
    if time := outcome.person_time:
        time_at_risk = (
            scenarios.of(time.length) * DAYS[time.unit] / (time.rate_per * DAYS[time.rate_unit])
        )
    stated = {name: scenarios.of(number) for name, number in outcome.dispersion.items()}
    return Response(
        family,
        family.canonical_link if is_survival else LINKS[outcome.link],
        OutcomeModel.LINEAR if outcome.is_continuous else model,
        outcome.mean_name,
        time_at_risk,
        stated.get("dispersion factor", np.ones(1)),
        stated.get("negative binomial", np.zeros(1)),
    )


def means_of(
    trial: Trial, scenarios: Scenarios, schedule: Schedule, fixed: FixedEffects, observed: Mask
) -> Means:
    _refuse_idle_trend(trial, schedule.on_calendar(observed, False))
    trend = np.array([number.value for number in trial.truth.trend])
    trend = trend[schedule.calendar] if len(trend) else np.zeros(1)
    work_out = _as_listed if trial.truth.means else _from_effects
    return work_out(trial, scenarios, schedule, fixed, observed, trend)


def _as_listed(
    trial: Trial,
    scenarios: Scenarios,
    schedule: Schedule,
    fixed: FixedEffects,
    observed: Mask,
    trend: Array,
) -> Means:
    link = response_of(trial, scenarios).link
    listed = stacked(
        [stacked([scenarios.of(number) for number in row]) for row in trial.truth.means]
    )
    listed = listed[:, schedule.stated]
    linear = link.forward(listed)
    intercept = linear[:, observed][:, :1]
    stated = intercept * (np.arange(len(fixed.columns)) == 0)
    remainder = np.where(observed, linear - intercept[..., None] + trend, 0.0)
    cells = [observed & (schedule.condition == n) for n in range(len(schedule.conditions))]
    by_condition = stacked([listed[:, mine if mine.any() else observed].mean(1) for mine in cells])
    truth = (
        None
        if trial.analysis.time is Time.CATEGORICAL
        else _within_periods(fixed, remainder, observed & (schedule.batch == 0)[:, None])
    )
    predictor = fixed.predict(stated) + remainder
    values = link.inverse(predictor)
    _reject_impossible(trial, scenarios, schedule, values, observed)
    return Means(stated, remainder, predictor, values, by_condition, truth)


def true_effects(trial: Trial, scenarios: Scenarios, schedule: Schedule) -> list[TrueEffect]:
    return [
        TrueEffect.of(
            trial.layout, schedule, n, each.course, coefficients_of(trial, scenarios, each)
        )
        for n, each in enumerate(trial.truth.effects, 1)
    ]


def _from_effects(
    trial: Trial,
    scenarios: Scenarios,
    schedule: Schedule,
    fixed: FixedEffects,
    observed: Mask,
    trend: Array,
) -> Means:
    response = response_of(trial, scenarios)
    link, control = response.link, scenarios.of(trial.outcome.control)
    start, effects = link.forward(control), true_effects(trial, scenarios, schedule)
    untreated = start[:, None, None] + trend

    def means_with(intercept: Array, effects: list[TrueEffect], by_condition: list[Array]) -> Means:
        stated = _coefficients(fixed, observed, intercept, effects)
        remainder = (observed * trend)[None]
        predictor = fixed.predict(stated) + remainder
        values = link.inverse(predictor)
        return Means(stated, remainder, predictor, values, stacked(by_condition), stated)

    levels = [control, *(link.inverse(start + each.average) for each in effects)]
    received = means_with(start, effects, levels)
    if trial.truth.changes:
        received = _departing(received, untreated + _in_cells(effects), link, observed)
    _reject_impossible(trial, scenarios, schedule, received.values, observed)
    if (mixture := mixture_of(trial, scenarios, response)) is None:
        return received

    # Contamination goes with one intervention only, so the first effect is the one that it brings.
    first, whole = effects[0], effects[0].whole * (mixture.contamination > 0)[:, None, None]
    _reject_impossible(trial, scenarios, schedule, link.inverse(untreated + whole), observed)
    doses = [(0 * first.average, first.average), *((each.average,) * 2 for each in effects)]
    diluted = means_with(
        start + mixture.shift(start, 0 * first.by_time[:, 0], first.by_time[:, 0]),
        [e._replace(by_time=mixture.by_intention(start[:, None], e.by_time)) for e in effects],
        [link.inverse(start + mixture.shift(start, *each)) for each in doses],
    )
    predictor = untreated + mixture.shift(untreated, _in_cells(effects), whole)
    return replace(_departing(diluted, predictor, link, observed), received=received)


def _in_cells(effects: list[TrueEffect]) -> Array:
    return total(each.in_cells for each in effects)


def _coefficients(
    fixed: FixedEffects, observed: Mask, intercept: Array, effects: list[TrueEffect]
) -> Array:
    def of(index: int, column: Column) -> Array:
        if column.role is Role.EFFECT:
            return effects[column.which - 1].coefficient(fixed, index, observed)
        return intercept if column.role is Role.INTERCEPT else np.zeros(1)

    return stacked([of(*each) for each in enumerate(fixed.columns)])


def _departing(means: Means, predictor: Array, link: Link, observed: Mask) -> Means:
    """With this predictor, if more than rounding sets it apart from what X holds."""
    gap = predictor - means.predictor
    size = np.abs(np.where(observed, predictor, 0)).max(axis=(1, 2), keepdims=True)
    departure = np.where(observed & (np.abs(gap) > _ROUNDING * size), gap, 0.0)
    if not departure.any():
        return means
    return replace(
        means,
        remainder=means.remainder + departure,
        predictor=predictor,
        values=link.inverse(predictor),
        departure=departure,
    )


def _within_periods(fixed: FixedEffects, means: Array, observed: Mask) -> Array | None:
    """The effects that listed means show when conditions are compared within periods."""
    sequence, period = np.nonzero(observed)
    kept = np.array([column.role in (Role.ARM, Role.EFFECT) for column in fixed.columns])
    X = np.hstack([period[:, None] == np.unique(period), fixed.rows(sequence, period)[:, kept]])
    fit, _, rank, _ = np.linalg.lstsq(X, np.nan_to_num(means[:, observed].T))
    if rank < X.shape[1]:
        return None
    coefficients = np.zeros((len(means), len(kept)))
    coefficients[:, kept] = fit[-kept.sum() :].T
    return coefficients


def _refuse_idle_trend(trial: Trial, observed: Mask) -> None:
    """The layout was checked already; a file of sizes can empty a period too."""
    for period in np.flatnonzero(~observed.any(axis=0)):
        if trial.truth.trend and (number := trial.truth.trend[period]).value:
            raise SpecError(Problem.UNOBSERVED_TREND.at(number.span, period=period + 1))


def coefficients_of(trial: Trial, scenarios: Scenarios, effect: Effect) -> Array:
    values = stacked([scenarios.of(number) for number in effect.values])
    return on_link_scale(trial, scenarios, effect.measure, values, effect.span)


def on_link_scale(
    trial: Trial,
    scenarios: Scenarios,
    measure: Measure,
    values: Array,
    span: Span,
    *,
    is_margin: bool = False,
) -> Array:
    """Effects (B, n) as coefficients. One in another measure is converted at the control value."""
    link, control = response_of(trial, scenarios).link, scenarios.of(trial.outcome.control)[:, None]
    if measure is Measure.STANDARDISED:
        return values * total_sd(trial, scenarios)[:, None]
    natural = _own_link(measure, link)
    shift = (
        np.log(values)
        if measure.is_ratio
        else values - control
        if measure is Measure.TO
        else values
    )
    treated = natural.inverse(natural.forward(control) + shift)
    # An effect on its own link is checked cell by cell, together with the trend.
    if not trial.outcome.is_continuous and (natural is not link or is_margin):
        impossible = _impossible(trial, treated)
        words = _AT_THE_MARGIN if is_margin else ("with this effect",)
        scenarios.faults.reject(
            impossible.any(axis=1),
            lambda at: _out_of_range(
                trial, scenario(treated, at)[scenario(impossible, at)][0], *words
            ).moved(span),
        )
    if natural is link:
        return shift
    return np.where(shift == 0, 0.0, link.forward(treated) - link.forward(control))


def in_its_form(trial: Trial, scenarios: Scenarios, measure: Measure, coefficient: Array) -> Array:
    """The inverse of `on_link_scale`, but that a ratio stays on the log scale."""
    link, control = response_of(trial, scenarios).link, scenarios.of(trial.outcome.control)
    if measure is Measure.STANDARDISED:
        return coefficient / total_sd(trial, scenarios)
    treated, natural = link.inverse(link.forward(control) + coefficient), _own_link(measure, link)
    return treated if measure is Measure.TO else natural.forward(treated) - natural.forward(control)


def _own_link(measure: Measure, link: Link) -> Link:
    return link if measure is Measure.HAZARD_RATIO else LINKS[RATIOS.get(measure, IDENTITY.name)]


def _impossible(trial: Trial, means: Array) -> Mask:
    domain = QUANTITIES[trial.outcome.mean_name].domain
    # A risk of 0.3 - 0.1 - 0.2 is 0, although rounding leaves a little.
    margin = 1e-15 if trial.outcome.link == IDENTITY.name else 0.0
    return ~((means > domain.low + margin) & (means < domain.high - margin))


def _reject_impossible(
    trial: Trial, scenarios: Scenarios, schedule: Schedule, values: Array, observed: Mask
) -> None:
    if trial.outcome.is_continuous:
        return
    impossible = _impossible(trial, values) & observed

    def why(at: int) -> Diagnostic:
        # A fault under control is the trend's alone, so it is named first.
        sequence, period = min(
            np.argwhere(scenario(impossible, at)), key=lambda cell: schedule.dose[*cell]
        )
        where = f"in period {period + 1} of `{schedule.sequences[sequence]}`"
        diagnostic = _out_of_range(trial, scenario(values, at)[sequence, period], where)
        if trial.truth.trend and (not schedule.dose[sequence, period] or trial.truth.means):
            return diagnostic.moved(trial.truth.trend[schedule.calendar[sequence, period]].span)
        return diagnostic

    scenarios.faults.reject(impossible.any(axis=(1, 2)), why)


def _out_of_range(
    trial: Trial, value: float, where: str, others: str = "the effect or the trend"
) -> Diagnostic:
    mean = trial.outcome.mean_name
    # No two risks differ by 1 or more.
    is_in_points = mean == "risk" and round(abs(value - trial.outcome.control.value), 9) >= 1
    hint = " A difference in percentage points needs its `%`." if is_in_points else ""
    facts = {"value": round(value, 12), "where": where, "allowed": QUANTITIES[mean].domain.allowed}
    return Problem.MEAN_RANGE.at(trial.truth.span, mean=mean, others=others, hint=hint, **facts)


def _working_sd(convention: Convention, response: Response, means: Means, observed: Mask) -> Array:
    """The standard deviation of one observation on the link scale, for each cell."""
    if response.is_continuous:
        return np.ones((1, 1, 1))
    if convention is Convention.AVERAGE:
        average: Array = response.working_variance(means.by_condition).mean(axis=1, keepdims=True)
        return np.sqrt(average)[..., None]
    if convention is Convention.POOLED:
        return np.sqrt(response.working_variance(means.by_condition.mean(axis=1, keepdims=True)))[
            ..., None
        ]
    return collapsed(np.where(observed, np.sqrt(response.working_variance(means.values)), 1.0))


def scales_of(trial: Trial, response: Response, means: Means, observed: Mask) -> dict[Scale, Array]:
    """The value of each unit that a random effect can be in, by cell."""
    scales = {
        Scale.LINK: np.ones((1, 1, 1)),
        Scale.WORKING_SD: _working_sd(trial.analysis.convention, response, means, observed),
    }
    if trial.variance.by_cv:
        scales[Scale.MEAN] = collapsed(np.where(observed, response.relative_sd(means.values), 1.0))
    return scales
