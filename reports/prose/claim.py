"""How much power the trial has, and for what."""

from collections.abc import Iterator
from dataclasses import replace

from trialspec.compiler.cautions import effects_vary, is_beyond_margin, is_biased
from trialspec.core.choices import Aim, LayoutKind, Measure, OutcomeKind
from trialspec.core.messages import listing
from trialspec.dsl.trial import Margin, Trial, is_count
from trialspec.planning.result import PowerResult, Solved
from trialspec.reports.numbers import percent, whole_percent
from trialspec.reports.words import analysis, outcome
from trialspec.reports.words.clauses import sentence
from trialspec.reports.words.design import LONGEST_LIST, quoted
from trialspec.reports.words.margin import margin_as_tested
from trialspec.reports.words.solution import answer, extreme

# An outcome whose name has one of these says itself what it measures.
_MEASURES = {
    "mean",
    "average",
    "risk",
    "rate",
    "incidence",
    "prevalence",
    "proportion",
    "coverage",
    "mortality",
}


def _digits(result: PowerResult) -> int:
    """Of a number that was worked out. With three, a solved one could miss the target."""
    return 4 if result.solved and not is_count(result.solved.quantity) else 3


def shown(result: PowerResult, power: float) -> str:
    # A solved effect meets the target only to rounding.
    return whole_percent(round(power, 9), result.trial.target.value)


def is_true_power(result: PowerResult) -> bool:
    is_null = result.margin is not None and is_beyond_margin(result.model)[0]
    return not (is_null or is_biased(result.model))


def _subject(trial: Trial) -> str:
    """What rises or falls."""
    name, level = trial.outcome.name, trial.outcome.mean_name
    if trial.outcome.kind is OutcomeKind.SURVIVAL:
        # Its name may be the event, the time to it, or its absence.
        text = "the risk of an event" if level == "risk" else "the event rate"
        return f"{text} ({name})" if name else text
    if not name:
        return f"the {level}"
    if _MEASURES & {*name.lower().split()}:
        return name
    return {
        "mean": f"mean {name}",
        "risk": f"the probability of {name}",
        "rate": f"the rate of {name}",
    }[level]


def _has_one_effect_each(result: PowerResult) -> bool:
    is_gradual = any(effect.values[1:] for effect in result.trial.truth.effects)
    return not (is_gradual or effects_vary(result.model))


def states_the_levels(result: PowerResult) -> bool:
    """Whether the effect is said as a change from the value under control."""
    trial = result.trial
    is_known = trial.layout.periods == 1 if trial.truth.means else trial.outcome.control.stated
    return is_known and _has_one_effect_each(result)


def _where(result: PowerResult) -> str:
    """Where the levels hold, if not everywhere."""
    nouns = result.trial.layout.nouns
    text = f" in a typical {result.trial.layout.noun.one}" if outcome.is_conditional(result) else ""
    return (
        f"{text} at the first {nouns.period.one}'s level" if outcome.trend(result.trial) else text
    )


def _coefficients(result: PowerResult) -> list[float]:
    coefficients = result.model.main_test.L @ result.model.true_coefficients[0]
    by_condition = result.model.means.by_condition[0]
    # Least squares leaves a trace of an effect of 0.
    return [
        float(each) if after != by_condition[0] or not _has_one_effect_each(result) else 0.0
        for each, after in zip(coefficients, by_condition[1:], strict=True)
    ]


def _forms(result: PowerResult, condition: int) -> str:
    """A ratio as it was stated and as it is analysed. The two levels show a difference."""
    trial, coefficient = result.trial, _coefficients(result)[condition - 1]
    effect = trial.truth.effects[condition - 1] if trial.truth.effects else None
    analysed = outcome.estimated(trial, coefficient, _digits(result))
    if effect and effect.measure.is_ratio:
        stated = outcome.in_its_form(trial, effect.measure, effect.values[0].value, _digits(result))
        is_converted = outcome.as_tested(trial, effect.measure, coefficient)
        return f"{stated}, analysed as {analysed}" if is_converted else stated
    return "" if result.link == "identity" else analysed


def _of_a_mean(result: PowerResult, condition: int) -> tuple[float, Measure]:
    """In standard deviations, if it was stated in those."""
    effects = result.trial.truth.effects
    if effects and effects[condition - 1].measure is Measure.STANDARDISED:
        return effects[condition - 1].values[0].value, Measure.STANDARDISED
    return _coefficients(result)[condition - 1], Measure.DIFFERENCE


def _difference_in_means(result: PowerResult) -> str:
    trial, (value, measure) = result.trial, _of_a_mean(result, 1)
    amount = outcome.amount(trial, measure, abs(value), _digits(result))
    change = f"a {'fall' if value < 0 else 'rise'} of {amount} in {_subject(trial)}"
    if states_the_levels(result) and value:
        before, after = result.model.means.by_condition[0]
        levels = outcome.levels(trial, before, after)
        is_said = measure is Measure.DIFFERENCE and trial.outcome.unit
        return f"{change}, {levels.removesuffix(f' {trial.outcome.unit}') if is_said else levels}{_where(result)}"
    if value < 0 or result.one_sided:
        return change
    if trial.outcome.name:
        return f"a difference of {amount} in {_subject(trial)}"
    return f"a difference in means of {amount}"


def _differences_in_means(result: PowerResult) -> str:
    trial, (control, *treated) = result.trial, result.trial.layout.conditions
    parts = []
    for condition, name in enumerate(treated, 1):
        value, measure = _of_a_mean(result, condition)
        parts.append(
            f"{outcome.amount(trial, measure, value, _digits(result))} with {quoted(name)}"
        )
    return f"if {_subject(trial)} differs from that with {quoted(control)} by {listing(parts)}"


def _if_several(result: PowerResult) -> str:
    """The effects that a trial of several conditions takes to be so."""
    trial, parts = result.trial, []
    if not states_the_levels(result):
        is_plain = trial.outcome.is_continuous and _has_one_effect_each(result)
        return _differences_in_means(result) if is_plain else f"given {effect(result)}"
    for condition, name in enumerate(trial.layout.conditions):
        level = outcome.level(trial, result.model.means.by_condition[0, condition])
        forms = _forms(result, condition) if condition and not trial.outcome.is_continuous else ""
        parts.append(f"{level} with {quoted(name)}{f' ({forms})' if forms else ''}")
    return f"if {_subject(trial)}{_where(result)} is {listing(parts)}"


def effect(result: PowerResult) -> str:
    """It can follow "to detect" and "given"."""
    trial = result.trial
    has_two = len(trial.layout.conditions) == 2
    if has_two and trial.outcome.is_continuous and _has_one_effect_each(result):
        return _difference_in_means(result)
    if has_two and states_the_levels(result) and _coefficients(result)[0]:
        before, after = result.model.means.by_condition[0]
        text = f"a {'rise' if after > before else 'fall'} in {_subject(trial)}"
        text += f" {outcome.levels(trial, before, after, _digits(result))}{_where(result)}"
        return f"{text} ({forms})" if (forms := _forms(result, 1)) else text
    return outcome.effects(result) + (f", in {trial.outcome.name}" if trial.outcome.name else "")


def _truth(result: PowerResult) -> str:
    """What a trial with a margin takes to be so."""
    trial = result.trial
    if any(_coefficients(result)) or not _has_one_effect_each(result):
        return f"given {effect(result)}"
    if not states_the_levels(result):
        return f"if there is no true difference in {_subject(trial)}"
    both = "in both arms" if trial.layout.kind is LayoutKind.ARMS else "under both conditions"
    level = outcome.level(trial, result.model.means.by_condition[0, 0])
    return f"if {_subject(trial)} is {level} {both}{_where(result)}"


def _aim(result: PowerResult, margin: Margin) -> str:
    trial, value, measure = result.trial, result.margin or 0.0, margin.measure
    amount = outcome.amount(trial, measure, abs(value), _digits(result))
    if margin.aim is Aim.EQUIVALENCE and measure.is_ratio:
        return f"equivalence within {outcome.in_its_form(trial, measure, 1 / value, _digits(result))} to {amount}"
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
        return f"to show {_aim(result, margin)}{_as_tested(result, margin)}, {_truth(result)}"
    if tests := analysis.targeted_tests(result):
        tests = tests if trial.targeted[1:] else f"the comparison {tests}"
        return f"for {tests}, {_if_several(result)}"
    if result.comparisons:
        groups = "arms" if layout.kind is LayoutKind.ARMS else "conditions"
        return f"to detect some difference among the {len(layout.conditions)} {groups}, {_if_several(result)}"
    return f"to detect {effect(result)}"


def level(result: PowerResult) -> str:
    """Of the test that decides the trial."""
    tested, alpha = result.targeted, percent(result.targeted.alpha)
    if result.hypothesis == Aim.EQUIVALENCE:
        return f"by two one-sided tests at the {alpha} level"
    sides = "" if tested.ndf > 1 else "one-sided " if tested.one_sided else "two-sided "
    shared_by = tested.model.main_test.shared_by
    rule = f" (Bonferroni's adjustment for {shared_by} comparisons)" if shared_by > 1 else ""
    return f"at the {sides}{alpha} level{rule}"


def at_least(result: PowerResult) -> str:
    return "at least " if result.trial.targeted[1:] and result.targeted.power < 0.995 else ""


def not_a_power(result: PowerResult, rate: str) -> str:
    """For a biased analysis, or a truth beyond the margin."""
    if bias := outcome.bias(result):
        return (
            f"When the truth is {outcome.effects(result)}, the test rejects in {rate} of trials, "
            f"which is not a true power: {bias}."
        )
    return (
        f"The assumed truth, {outcome.effects(result)}, is not within the margin, so "
        f"{result.hypothesis} would be claimed wrongly in {rate} of trials. That is not a true power."
    )


def _detectable(result: PowerResult, solved: Solved, power: str) -> Iterator[str]:
    how = f"with {power} power {level(result)}"
    if solved.opposite is None:
        yield f"The smallest detectable effect is {effect(result)}, {how}."
        return
    # Either may be the smaller.
    other = answer(result.trial, replace(solved, value=solved.opposite), _digits(result))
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
            yield sentence(
                f"{answer(trial, solved, _digits(result))} is {extreme(result, solved)} that reaches the target"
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
    return "" if test.shared_by > 1 else ", without adjustment for multiplicity"


def further_tests(result: PowerResult) -> Iterator[str]:
    names = result.trial.layout.conditions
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
