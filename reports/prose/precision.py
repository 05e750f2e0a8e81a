"""The confidence interval of a trial that is sized by its precision."""

from trialspec.planning.result import PowerResult
from trialspec.reports.numbers import percent
from trialspec.reports.prose import truth
from trialspec.reports.words import estimand, goal, outcome
from trialspec.reports.words.design import quoted


def interval(result: PowerResult) -> str:
    """Which one it is."""
    trial, widest = result.trial, result.widest
    what = f"the {outcome.measure_of(trial)} {estimand.when(result)}".rstrip()
    if trial.interval_tests[1:]:
        what += ", in the least precise comparison"
    elif trial.interval_tests != (0,):
        what += f", in {quoted(widest.model.main_test.name)}"
    return f"{percent(widest.confidence_level)} confidence interval for {what}"


def as_a_fact(result: PowerResult) -> str:
    return f"{goal.width(result.trial, result.half_width or 0.0)}, of the {interval(result)}"


def is_worth_a_power(result: PowerResult) -> bool:
    """Beside a half-width, `effect: 0` only gives the variance. A margin makes it a real aim."""
    trial = result.trial
    is_idle = trial.half_width and not (trial.needs_power or result.ncp or trial.analysis.margin)
    return result.has_power and not is_idle


def claim(result: PowerResult, subject: str) -> str:
    trial = result.trial
    width, allowed = goal.width(trial, result.half_width or 0.0, 3), goal.allowed(trial)
    aim = f" (target {allowed.removeprefix('a factor of ')})" if width != allowed else ""
    reach = (
        f"that reaches {width} either side of the estimate"
        if result.link != "identity"
        else f"with a half-width of {width}"
    )
    given = (
        ""
        if trial.outcome.is_continuous or result.comparisons
        else f" and the truth is {truth.effect(result)}"
    )
    comma = "," * ("," in interval(result))
    return (
        f"{subject} {_article(result)} {interval(result)}{comma} {reach}{aim}, "
        f"if the variances are estimated at their assumed values{given}."
    )


def _article(result: PowerResult) -> str:
    """As in "an 80% interval", which pilots often use."""
    return "an" if interval(result).startswith("8") else "a"
