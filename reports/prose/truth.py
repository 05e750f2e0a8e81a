"""The effect that a trial is planned for, in the outcome's own terms."""

from trialspec.compiler.cautions import effects_vary
from trialspec.core.choices import LayoutKind, Measure, OutcomeKind
from trialspec.core.messages import listing
from trialspec.dsl.trial import Trial, is_count
from trialspec.planning.result import PowerResult
from trialspec.reports.words import effects, estimand, outcome
from trialspec.reports.words.design import block_noun, quoted
from trialspec.reports.words.take_up import with_both_effects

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


def digits(result: PowerResult) -> int:
    """Of a number that was worked out. With three, a solved one could miss the target."""
    return 4 if result.solved and not is_count(result.solved.quantity) else 3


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
    is_gradual = any(effect.is_gradual for effect in result.trial.truth.effects)
    return not (is_gradual or effects_vary(result.model))


def states_the_levels(result: PowerResult) -> bool:
    """Whether the effect is said as a change from the value under control."""
    trial = result.trial
    is_known = trial.layout.periods == 1 if trial.truth.means else trial.outcome.control.stated
    return is_known and _has_one_effect_each(result)


def _where(result: PowerResult) -> str:
    """Where the levels hold, if not everywhere."""
    layout, nouns, text = result.trial.layout, result.trial.layout.nouns, ""
    if outcome.is_conditional(result):
        text += f" for a typical {nouns.person.one}" if outcome.has_person_effects(result) else ""
        holder = nouns.cluster if layout.clustered else block_noun(layout)
        text += f" in a typical {holder.one}" if layout.clustered or layout.blocks else ""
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
    analysed = outcome.estimated(trial, coefficient, digits(result))
    if effect and effect.measure.is_ratio:
        stated = outcome.in_its_form(trial, effect.measure, effect.values[0].value, digits(result))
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
    amount = outcome.amount(trial, measure, abs(value), digits(result))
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
        parts.append(f"{outcome.amount(trial, measure, value, digits(result))} with {quoted(name)}")
    return f"if {_subject(trial)} differs from that with {quoted(control)} by {listing(parts)}"


def _at_the_time(result: PowerResult) -> str:
    """The words for a changing effect say it themselves."""
    time = estimand.when(result) if result.trial.analysis.estimand else ""
    if not (time and _has_one_effect_each(result)):
        return ""
    return (
        f" at full effect, tested {time}" if estimand.tests_a_partial_dose(result) else f" {time}"
    )


def if_several(result: PowerResult) -> str:
    """The effects that a trial of several conditions takes to be so."""
    return with_both_effects(result, lambda each: _if_several(each) + _at_the_time(each))


def _if_several(result: PowerResult) -> str:
    trial, parts = result.trial, []
    if not states_the_levels(result):
        is_plain = trial.outcome.is_continuous and _has_one_effect_each(result)
        return _differences_in_means(result) if is_plain else f"given {_effect(result)}"
    for condition, name in enumerate(trial.layout.conditions):
        level = outcome.level(trial, result.model.means.by_condition[0, condition])
        forms = _forms(result, condition) if condition and not trial.outcome.is_continuous else ""
        parts.append(f"{level} with {quoted(name)}{f' ({forms})' if forms else ''}")
    return f"if {_subject(trial)}{_where(result)} is {listing(parts)}"


def effect(result: PowerResult) -> str:
    """It can follow "to detect" and "given"."""
    return with_both_effects(result, lambda each: _effect(each) + _at_the_time(each))


def _effect(result: PowerResult) -> str:
    trial = result.trial
    has_two = len(trial.layout.conditions) == 2
    if has_two and trial.outcome.is_continuous and _has_one_effect_each(result):
        return _difference_in_means(result)
    if has_two and states_the_levels(result) and _coefficients(result)[0]:
        before, after = result.model.means.by_condition[0]
        text = f"a {'rise' if after > before else 'fall'} in {_subject(trial)}"
        text += f" {outcome.levels(trial, before, after, digits(result))}{_where(result)}"
        return f"{text} ({forms})" if (forms := _forms(result, 1)) else text
    return effects.as_stated(result) + (f", in {trial.outcome.name}" if trial.outcome.name else "")


def with_a_margin(result: PowerResult) -> str:
    """What a trial with a margin takes to be so."""
    trial = result.trial
    if any(_coefficients(result)) or not _has_one_effect_each(result):
        return f"given {with_both_effects(result, _effect)}"
    if not states_the_levels(result):
        return f"if there is no true difference in {_subject(trial)}"
    both = "in both arms" if trial.layout.kind is LayoutKind.ARMS else "under both conditions"
    level = outcome.level(trial, result.model.means.by_condition[0, 0])
    return f"if {_subject(trial)} is {level} {both}{_where(result)}"
