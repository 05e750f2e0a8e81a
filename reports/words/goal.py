"""What a trial must reach: a power, or a half-width."""

from trialspec.core.choices import Measure, Rule
from trialspec.core.messages import listing
from trialspec.dsl.trial import Trial
from trialspec.planning.precision import widest_allowed
from trialspec.reports.numbers import number, percent
from trialspec.reports.words import outcome
from trialspec.reports.words.design import quoted


def figure_name(trial: Trial) -> str:
    """What it is judged by, for an axis or a column."""
    if not trial.is_for_precision:
        return "Power"
    return "Half-width" + " (as a factor)" * (trial.outcome.link != "identity")


def target_figure(trial: Trial) -> float | None:
    """Where a chart has its line."""
    if trial.is_for_precision:
        return float(widest_allowed(trial)[0])
    return trial.target.value if trial.target.stated else None


def width(trial: Trial, value: float, digits: int = 4) -> str:
    """A half-width, with its unit. A near miss of the target keeps the digits that show it."""
    allowed, is_ratio = float(widest_allowed(trial)[0]), trial.outcome.link != "identity"
    digits += is_ratio
    while value > allowed >= float(f"{value:.{digits}g}") and digits < 12:
        digits += 1
    value = float(f"{value:.{digits}g}")
    return (
        f"a factor of {number(value, digits)}"
        if is_ratio
        else outcome.difference(trial, value, digits)
    )


def allowed(trial: Trial) -> str:
    """The target half-width, as it was stated."""
    assert trial.half_width
    value = trial.half_width.value.value
    if trial.half_width.is_in_sds:
        in_sds = outcome.amount(trial, Measure.STANDARDISED, value)
        in_units = width(trial, float(widest_allowed(trial)[0]))
        # The half-widths beside it are in the outcome's units.
        return f"{in_units}, which is {in_sds}" if outcome.has_scale(trial) else in_sds
    return width(trial, value, 6)


def all_of(trial: Trial) -> str:
    count = len(trial.primaries)
    return "both primary outcomes" if count == 2 else f"all {count} primary outcomes"


def goal(trial: Trial, *, as_percent: bool = False) -> str:
    """It can follow "the fewest that give"."""
    target, parts = trial.target.value, []
    if not trial.is_for_precision:
        power = f"{percent(target)} power" if as_percent else f"power {number(target)}"
        powered = [each for each in trial.primaries if each.needs_power]
        whose = {
            Rule.ALL: f"{all_of(trial)} together",
            Rule.ANY: "at least one primary outcome",
            Rule.EACH: "each primary outcome"
            if len(powered) == len(trial.primaries) > 1
            else listing(quoted(each.outcome.name) for each in powered),
        }[trial.rule]
        parts.append(f"{power} for {whose}" if trial.outcomes else power)
    for each in (each for each in trial.primaries if each.half_width):
        whose = f" for {quoted(each.outcome.name)}" if trial.outcomes else ""
        whose += " for every comparison" * bool(each.interval_tests[1:] and not whose)
        parts.append(f"a half-width of at most {allowed(each)}{whose}")
    return listing(parts)


def alpha_divided(trial: Trial) -> str:
    """It follows a level. Nothing unless any primary outcome is enough."""
    count = trial.analysis.alpha_shared_by
    whole = trial.analysis.alpha.value / trial.analysis.alpha_divisor * count
    tests = " and the comparisons" * (
        trial.analysis.bonferroni and bool(trial.layout.conditions[2:])
    )
    return f" ({percent(whole)} divided among {count} primary outcomes{tests})" * (count > 1)
