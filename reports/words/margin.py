"""Non-inferiority and equivalence."""

import math

import numpy as np

from trialspec.backends.native.formula.distribution import critical_value
from trialspec.core.choices import Aim
from trialspec.dsl.trial import Margin
from trialspec.planning.result import PowerResult
from trialspec.reports.numbers import number, percent
from trialspec.reports.words import outcome


def margin(result: PowerResult, stated: Margin) -> str:
    test = result.model.main_test
    limits = (float(each[0]) for each in (test.lower, test.null) if each is not None)
    tested = outcome.as_tested(result.trial, stated.measure, *limits)
    return _as_stated(result, stated) + (f", which is tested as {tested}" if tested else "")


def _as_stated(result: PowerResult, stated: Margin) -> str:
    trial, value = result.trial, result.margin or 0.0
    if stated.aim is Aim.EQUIVALENCE:
        lower = outcome.in_its_form(
            trial, stated.measure, 1 / value if stated.measure.is_ratio else -value
        )
        return f"equivalence, within limits of {lower} and {outcome.amount(trial, stated.measure, value)}"
    text = (
        f"non-inferiority, with {outcome.in_its_form(trial, stated.measure, value)} as the margin"
    )
    return (
        f"{text} ({result.better} is better)"
        if result.better
        else f"{text}, in the unfavourable direction"
    )


def decision(result: PowerResult, stated: Margin) -> str:
    """The confidence interval that the test amounts to."""
    interval = f"the two-sided {percent(result.confidence_level)} confidence interval"
    if stated.aim is Aim.EQUIVALENCE:
        return f"it is shown if {interval} lies within those limits"
    if result.better is None:
        return f"it is shown if {interval} excludes the margin on the favourable side"
    limit, side = ("lower", "above") if stated.better > 0 else ("upper", "below")
    return f"it is shown if the {limit} limit of {interval} is {side} the margin"


def expected_half_width(result: PowerResult) -> float:
    """Of the confidence interval on the link scale, at the standard error that is expected."""
    critical = critical_value(
        1, np.array([result.ddf or math.inf]), np.array([1 - result.confidence_level])
    )
    return float(critical[0] ** 0.5 * (result.standard_error or 0))


def expected_interval(result: PowerResult) -> str:
    """At the true effect."""
    half_width, effect = expected_half_width(result), result.effect or 0
    low, high = (
        number(outcome.estimated_size(result.trial, effect + each), 3)
        for each in (-half_width, half_width)
    )
    return f"{low} to {high} for the {outcome.measure_of(result.trial)} ({percent(result.confidence_level)})"
