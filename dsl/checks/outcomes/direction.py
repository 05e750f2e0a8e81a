"""`higher is better` and `lower is better`, in `effect` or in `analysis`."""

from dataclasses import replace

from trialspec.core.choices import Aim, Measure
from trialspec.core.diagnostics import Replacement
from trialspec.core.messages import Problem
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.trial import UNKNOWN, Effect, Outcome, Truth

SIGNS = {"higher is better": 1, "lower is better": -1}


def stated_directions(reader: Reader) -> list[Match]:
    return [match for match in reader.matches if match.form.slot == "better"]


def with_direction(reader: Reader, outcome: Outcome, truth: Truth) -> Truth:
    """It says which way a `?` is sought. Beside a margin it says where that lies instead."""
    if not (stated := stated_directions(reader)):
        return truth
    first = stated[0]
    for other in (each for each in stated if each.name != first.name):
        this, that = f"`{other.name}`", f"`{first.name}`"
        reader.conflict(other.span, this, that, first.span, "Keep one of them")
        return truth
    is_superiority = reader.choice("analysis", "aim", Aim.SUPERIORITY) == Aim.SUPERIORITY
    if not is_superiority or reader.item("analysis", "margin") or reader.damaged("analysis"):
        return truth
    if truth.means:
        reason = f"the stated {outcome.mean_name}s give the direction, and there is no margin"
        reader.refuse(first.span, reason, "Remove it, or add `non-inferiority` and a `margin`")
    sign = SIGNS[first.name]
    for effect in (each for each in truth.effects if side_of(outcome, each) == -sign):
        # One condition may be expected to do harm, so an effect's own item is for it alone.
        own = (c for c in reader.all("effect") if c.items.get("effect"))
        line = next(c for c in own if c.items["effect"].span.line == effect.span.line)
        if match := line.items.get("better") or reader.item("analysis", "better"):
            _refuse(reader, match, effect, sign)
    return replace(
        truth,
        effects=tuple(
            replace(each, direction=sign) if UNKNOWN in each.values[0].keys else each
            for each in truth.effects
        ),
    )


def side_of(outcome: Outcome, effect: Effect) -> int:
    """1 for an increase and -1 for a decrease. 0 if it is neither, or is not known."""
    if UNKNOWN in effect.values[0].keys:
        return effect.direction
    none = outcome.control.value if effect.measure is Measure.TO else float(effect.measure.is_ratio)
    changes = [number.value - none for number in effect.values]
    return any(change > 0 for change in changes) - any(change < 0 for change in changes)


def _refuse(reader: Reader, match: Match, effect: Effect, sign: int) -> None:
    other = next(words for words in SIGNS if SIGNS[words] != sign)
    error = Problem.NOT_APPLICABLE.at(
        match.span,
        reason=f"the effect `{effect.span.text}` is {'a decrease' if sign > 0 else 'an increase'}",
        fix=f"Correct the effect, or write `{other}`",
    )
    is_alone = len(reader.all("effect")) == len(stated_directions(reader)) == 1
    reader.diagnostics.append(error.offering(Replacement(match.span, other)) if is_alone else error)
