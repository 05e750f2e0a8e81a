"""Non-inferiority and equivalence."""

import math

from trialspec.core.choices import Aim
from trialspec.core.messages import listing
from trialspec.dsl.trial import Margin
from trialspec.planning.result import PowerResult
from trialspec.reports.numbers import percent
from trialspec.reports.words import outcome


def _limits(result: PowerResult) -> list[float]:
    """On the link scale, the lower first."""
    test = result.model.main_test
    return sorted(float(each[0]) for each in (test.lower, test.null) if each is not None)


def margin_as_tested(result: PowerResult, stated: Margin) -> str:
    """Nothing if it was stated in the analysis's own form."""
    return outcome.as_tested(result.trial, stated.measure, *_limits(result))


def margin(result: PowerResult, stated: Margin) -> str:
    tested = margin_as_tested(result, stated)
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
    """When the aim is shown: the confidence interval that the test amounts to."""
    interval = f"the {percent(result.confidence_level)} confidence interval"
    if result.looks:
        tails = (each.nominal_alpha * (2 if result.one_sided else 1) for each in result.looks)
        levels = listing(
            percent(round(1 - each, 2 - math.floor(math.log10(each)))) for each in tails
        )
        interval = f"the confidence interval at a look ({levels} in turn)"
    limits = [outcome.size_of(result.trial, each, 3) for each in _limits(result)]
    if stated.aim is Aim.EQUIVALENCE:
        return f"{interval} lies between {limits[0].partition(' ')[0]} and {limits[1]}"
    if result.better is None:
        return f"{interval} excludes the margin on the favourable side"
    return f"{interval} lies {'above' if stated.better > 0 else 'below'} {limits[0]}"


def expected_half_width(result: PowerResult) -> float:
    """Of the confidence interval on the link scale, at the standard error that is expected."""
    width = result.half_width or 0.0
    return width if result.link == "identity" else math.log(width)


def expected_interval(result: PowerResult) -> str:
    """At the true effect."""
    half_width, effect = expected_half_width(result), result.effect or 0
    low, high = (
        outcome.size_of(result.trial, effect + each, 3) for each in (-half_width, half_width)
    )
    measure, level = outcome.measure_of(result.trial), percent(result.confidence_level)
    return f"{low.partition(' ')[0]} to {high} for the {measure} ({level})"
