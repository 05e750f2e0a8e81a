"""Take-up and contamination, and the two effects that follow from them."""

from collections.abc import Callable
from dataclasses import replace

from trialspec.core.messages import listing
from trialspec.dsl.trial import Trial
from trialspec.planning.result import PowerResult
from trialspec.reports.numbers import percent
from trialspec.reports.words import estimand, outcome
from trialspec.reports.words.clauses import Clause


def in_whom(trial: Trial) -> str:
    """It follows a stated effect. Nothing if everyone gets what they are allocated."""
    return " in those who get the intervention" * trial.truth.is_diluted


def assumptions(trial: Trial) -> list[Clause]:
    if not (stated := trial.truth.take_up) or not stated.dilutes:
        return []
    people, (share, contamination) = (
        trial.layout.nouns.person.many,
        (n.value for n in stated.numbers),
    )
    found = [
        Clause(f"take-up by {percent(share)} of {people} under the intervention", key="take-up")
    ]
    if contamination:
        text = f"contamination of {percent(contamination)} of those under control"
        more = ", baseline included" * (trial.layout.periods > 1 and not trial.truth.changes)
        found.append(Clause(text, more, "contamination"))
    return found


def _by_intention(result: PowerResult) -> str:
    trial, model = result.trial, result.model
    effects = (model.main_test.L @ model.true_coefficients[0]).round(12)
    text = outcome.estimated(trial, effects[0], 3)
    text = listing([text, *(outcome.size_of(trial, each, 3) for each in effects[1:])])
    if trial.truth.changes and not model.fixed.has_slope:
        return f"{text} {estimand.when(result) or 'on average'}"
    is_plain = not (effects[1:].size or trial.truth.changes or outcome.trend(trial))
    if is_plain and not trial.outcome.is_continuous:
        before, after = (outcome.level(trial, each) for each in model.means.by_condition[0])
        text += f" ({after} against {before})"
    return text


def with_both_effects(result: PowerResult, say: Callable[[PowerResult], str]) -> str:
    """`say` words the effect of a trial in which everyone gets what they are allocated."""
    trial, model = result.trial, result.model
    if (received := model.means.received) is None:
        return say(result)
    whole = replace(trial, truth=replace(trial.truth, take_up=None))
    stated = say(replace(result, trial=whole, model=replace(model, means=received)))
    return f"{stated}{in_whom(trial)}, which by intention to treat is {_by_intention(result)}"
