"""How much power the trial has, and for what."""

from collections.abc import Iterator
from dataclasses import replace

from trialspec.compiler.cautions import is_beyond_margin, is_biased
from trialspec.core.choices import Aim, LayoutKind
from trialspec.core.messages import listing
from trialspec.dsl.trial import Margin, is_count
from trialspec.planning.result import PowerResult, Solved
from trialspec.reports.numbers import percent, whole_percent
from trialspec.reports.prose.truth import digits, effect, if_several, with_a_margin
from trialspec.reports.words import analysis, effects, estimand, goal, outcome
from trialspec.reports.words.clauses import sentence
from trialspec.reports.words.design import LONGEST_LIST, quoted
from trialspec.reports.words.margin import margin_as_tested
from trialspec.reports.words.solution import answer, extreme


def shown(result: PowerResult, power: float, trials: int = 0) -> str:
    """`trials` is for a power that rests on other simulated trials than the result's own."""
    trials = trials or analysis.fitted_trials(result)
    # A solved effect meets the target only to rounding.
    return whole_percent(round(power, 9), result.trial.target.value, trials)


def _is_beyond_its_margin(result: PowerResult) -> bool:
    return result.margin is not None and bool(is_beyond_margin(result.model)[0])


def is_true_power(result: PowerResult) -> bool:
    if result.outcomes:
        return all(map(is_true_power, result.primaries))
    return not (_is_beyond_its_margin(result) or is_biased(result.model))


def _aim(result: PowerResult, margin: Margin) -> str:
    trial, value, measure = result.trial, result.margin or 0.0, margin.measure
    amount = outcome.amount(trial, measure, abs(value), digits(result))
    if margin.aim is Aim.EQUIVALENCE and measure.is_ratio:
        return f"equivalence within {outcome.in_its_form(trial, measure, 1 / value, digits(result))} to {amount}"
    if margin.aim is Aim.EQUIVALENCE:
        return f"equivalence within a margin of {amount} either way"
    of = f" for the {measure}" if measure.is_ratio else ""
    return f"non-inferiority with a margin of {amount}{of}"


def _as_tested(result: PowerResult, stated: Margin) -> str:
    tested = margin_as_tested(result, stated)
    return f" (tested as {tested})" if tested else ""


def purpose(result: PowerResult) -> str:
    """It follows "power"."""
    trial, layout = result.trial, result.trial.layout
    if margin := trial.analysis.margin:
        time = f" {estimand.when(result)}".rstrip() or outcome.per_period(trial)
        aim = f"{_aim(result, margin)}{time}{_as_tested(result, margin)}"
        return f"to show {aim}, {with_a_margin(result)}"
    if tests := analysis.targeted_tests(result):
        tests = tests if trial.targeted[1:] else f"the comparison {tests}"
        return f"for {tests}, {if_several(result)}"
    if result.comparisons:
        groups = "arms" if layout.kind is LayoutKind.ARMS else "conditions"
        return f"to detect some difference among the {len(layout.conditions)} {groups}, {if_several(result)}"
    return f"to detect {effect(result)}"


def level(result: PowerResult) -> str:
    """Of the test that decides the trial."""
    tested, alpha = result.targeted, percent(result.targeted.alpha)
    divided = goal.alpha_divided(result.trial)
    if result.hypothesis == Aim.EQUIVALENCE:
        return f"by two one-sided tests at the {alpha} level{divided}"
    sides = "" if tested.ndf > 1 else "one-sided " if tested.one_sided else "two-sided "
    shared_by = tested.model.main_test.shared_by
    rule = f" (Bonferroni's adjustment for {shared_by} comparisons)" if shared_by > 1 else ""
    overall = "overall " * bool(result.looks)
    return f"at the {overall}{sides}{alpha} level{rule}{divided}"


def at_least(result: PowerResult) -> str:
    return "at least " if result.trial.targeted[1:] and result.targeted.power < 0.995 else ""


def not_a_power(result: PowerResult, rate: str) -> str:
    """For a biased analysis, or a truth beyond the margin."""
    if bias := effects.bias(result):
        beyond = ", which is not within the margin" * _is_beyond_its_margin(result)
        return (
            f"When the truth is {effects.as_stated(result)}{beyond}, the test rejects in {rate} of trials, "
            f"which is not a true power: {bias}."
        )
    return (
        f"The assumed truth, {effects.as_stated(result)}, is not within the margin, so "
        f"{result.hypothesis} would be claimed wrongly in {rate} of trials. That is not a true power."
    )


def _detectable(result: PowerResult, solved: Solved, power: str) -> Iterator[str]:
    # A simulation finds the effect only to within its error.
    power = f"about {percent(solved.target)}" if result.simulation else power
    how = f"with {power} power {level(result)}"
    if solved.opposite is None:
        yield f"The smallest detectable effect is {effect(result)}, {how}."
        return
    # Either may be the smaller.
    other = answer(result.trial, replace(solved, value=solved.opposite), digits(result))
    yield f"The trial can just detect {effect(result)}, {how}."
    yield f"In the other direction it can detect {other}."


def claim(result: PowerResult, *, follows_the_size: bool) -> Iterator[str]:
    trial, solved, power = result.trial, result.solved, shown(result, result.targeted.power)
    is_simple = not (result.comparisons or trial.analysis.margin)
    if not is_true_power(result):
        yield not_a_power(result, power)
    elif solved and not is_count(solved.quantity) and is_simple:
        yield from _detectable(result, solved, power)
    else:
        if solved and not is_count(solved.quantity):
            last = f"{'about ' if result.simulation else ''}{extreme(result, solved)}"
            yield sentence(
                f"{answer(trial, solved, digits(result))} is {last} that reaches the target"
            )
        target = percent(trial.target.value)
        aim = f" (target {target})" if trial.target.stated and power != target else ""
        subject = "This gives" if follows_the_size else "The trial has"
        yield f"{subject} {at_least(result)}{power} power{aim}, {level(result)}, {purpose(result)}."


def _unless_said(result: PowerResult, index: int) -> str:
    """The level of further tests, which the claim has given if it is about them."""
    test = result.model.hypotheses[index]
    if test.alpha[0] != result.targeted.alpha:
        return f", {analysis.further_level(result, index)}"
    return "" if test.shared_by > 1 else f", {analysis.unadjusted(result)}"


def further_tests(result: PowerResult) -> Iterator[str]:
    names = result.trial.layout.conditions
    if not result.has_power:
        return
    if result.comparisons:
        powers = [shown(result, test.power) for test in result.comparisons]
        each = listing(
            f"{power} for {quoted(name)}" for power, name in zip(powers, names[1:], strict=True)
        )
        if len(powers) > LONGEST_LIST:
            each = (
                f"at least {shown(result, min(test.power for test in result.comparisons))} for each"
            )
        yield f"Against {quoted(names[0])} alone, power is {each}{_unless_said(result, -1)}."
    if result.contrasts:
        each = listing(
            f"{shown(result, test.power)} for {quoted(test.name)}" for test in result.contrasts
        )
        of = "contrasts have" if result.contrasts[1:] else "contrast has"
        yield f"The planned {of} a power of {each}{_unless_said(result, 1)}."
    if result.weakest and result.ndf > 1:
        yield f"A joint test of all the conditions has {shown(result, result.power)} power."
