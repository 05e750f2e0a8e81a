"""What `compare` makes of a reported figure, to be read."""

import math
from collections.abc import Iterator

from trialspec.core.messages import Caution, counted, listing
from trialspec.planning.compare.comparison import MethodComparison
from trialspec.planning.compare.reported import Verdict
from trialspec.planning.compare.tracing import Match
from trialspec.reports.content import Facts, Paragraph, Part
from trialspec.reports.numbers import percent, probability
from trialspec.reports.words.analysis import whose
from trialspec.reports.words.solution import as_answer

# A type I error is worth giving from this multiple of alpha.
_INFLATED = 1.1
# Tests whose powers are this close share a line. A miss by less than the second may be rounding.
_ALIKE, _NEAR = 0.0025, 0.01
_USUAL_TARGETS = 0.8, 0.85, 0.9, 0.95
_ROUNDED_UP = (
    "Each match and its power are for the design rounded up. The figure as reported is smaller, "
    "and may be too few."
)
_TWO_AT_A_TIME = (
    "A trial with several arms is often planned two at a time, which was not tried. "
    "To try it, type only the two arms of one comparison."
)
_COINCIDENCE = (
    "A match can be a coincidence, above all with several changes, a whole number or few digits. "
    "Only the authors can confirm it."
)


def _is_ours(verdict: Verdict) -> bool:
    return bool(verdict.by) and not verdict.by[0].changes


def _is_alike(match: Match, other: Match) -> bool:
    is_close = abs(match.power - other.power) < _ALIKE
    are_tests = match.ends_in_a_test and other.ends_in_a_test
    return is_close and match.changes[:-1] == other.changes[:-1] and are_tests


def _matches(label: str, matches: list[Match]) -> Iterator[tuple[str, str]]:
    while matches:
        first, *rest = matches
        text = f"{first.description}: power {probability(first.power)}"
        if first.type_one_error and first.type_one_error > _INFLATED * first.level:
            text += f", type I error about {first.type_one_error:.2g}"
        if alike := [f"`{each.changes[-1]}`" for each in rest if _is_alike(first, each)]:
            text += f"; and all but the same with {listing(alike, 'or')}"
        yield label, text
        label, matches = "or", [each for each in rest if not _is_alike(first, each)]


def in_short(verdict: Verdict) -> str:
    return "if rounded up, " * verdict.rounded_up + _finding(verdict)


def _finding(verdict: Verdict) -> str:
    if not verdict.by:
        return "explained by a slip" if verdict.slips else "not reproduced"
    changes = len(verdict.by[0].changes)
    text = f"reproduced with {counted(changes, 'change')}" if changes else "reproduced"
    return text + ", or a slip" * bool(verdict.slips)


def power_in_short(verdict: Verdict) -> str:
    if verdict.power is None:
        return ""
    power, less = probability(verdict.power), verdict.power_rounded_down
    if not verdict.rounded_up:
        return power
    return f"under {power}" if less is None else f"{probability(less)} to {power}"


def _no_match(found: MethodComparison, verdict: Verdict) -> str:
    if verdict.is_bound:
        return "no usual method gives that much"
    text = "no usual method gives exactly that" + ("" if verdict.slips else ", and no usual slip")
    if found.quantity:
        return text
    nearest = min(found.methods, key=lambda each: abs((each.power or math.inf) - verdict.value))
    if nearest.power and abs(nearest.power - verdict.value) < _NEAR:
        text += (
            f". But `{nearest.name}` gives {probability(nearest.power)}, and authors often round"
        )
    return text


def _its_power(found: MethodComparison, verdict: Verdict) -> str:
    if (result := verdict.result) is None:
        return "none: that design leaves no test"
    power, aim = result.targeted.power, found.target or verdict.value
    text = f"{probability(power, aim)} by our calculation"
    if test := whose(result):
        text += f" for {test}"
    if not result.parts and any(
        each.code == Caution.PART_OF_A_STUDY.code for each in found.diagnostics
    ):
        text += " for the part of the trial that the warning names"
    if found.target:
        text += f", which {'reaches' if power >= found.target else 'is under'} the target"
        text += ", as the figure is rounded" * (power < found.target and _is_ours(verdict))
    if verdict.rounded_up:
        less = verdict.power_rounded_down
        text += ". That is for the design rounded up; rounded down, it " + (
            "leaves no test" if less is None else f"has {probability(less, aim)}"
        )
    if result.comparisons and not result.weakest:
        weakest = min(each.power for each in result.comparisons)
        text += f". The weakest comparison with control has {probability(weakest)}"
    return text


def _as_a_target(found: MethodComparison, verdict: Verdict) -> str:
    reaching = [f"`{each.name}`" for each in found.methods if (each.power or 0) >= verdict.value]
    reaching = ["ours"] * ((verdict.power or 0) >= verdict.value) + reaching
    who = "every method" if len(reaching) > len(found.methods) else listing(reaching or ["none"])
    return (
        f"{percent(verdict.value)} may be their target, and not a result. In the table it is reached "
        f"by {who}. To trace it so, write `?` for the number that they solved for, add "
        f"`power: {percent(verdict.value)}`, and report that number."
    )


def verdict_parts(found: MethodComparison, verdict: Verdict) -> list[Part]:
    figure = verdict.figure
    if found.quantity:
        taken = "rounded up to" if verdict.rounded_up else "taken as"
        figure += f", {taken} {as_answer(verdict.trial, verdict.quantity, verdict.value)}"
    pairs = [
        ("Reported", figure),
        *_matches("Reproduced by", verdict.by),
        *([] if verdict.by else [("Not reproduced", _no_match(found, verdict))]),
        *_matches("Or by a slip" if verdict.by else "By a slip", verdict.slips),
        ("Its power", _its_power(found, verdict)),
    ]
    notes = [_COINCIDENCE] * any(each.changes for each in verdict.by + verdict.slips)
    if verdict.rounded_up and (verdict.by or verdict.slips):
        notes.insert(0, _ROUNDED_UP)
    if len(verdict.trial.layout.conditions) > 2 and not _is_ours(verdict):
        notes.append(_TWO_AT_A_TIME)
    if not found.quantity and verdict.value in _USUAL_TARGETS and not _is_ours(verdict):
        notes.append(_as_a_target(found, verdict))
    return [Facts(pairs), *map(Paragraph, notes)]
