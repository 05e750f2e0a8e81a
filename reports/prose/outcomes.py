"""A trial of several outcomes: what decides it, and each outcome's part."""

from collections.abc import Iterator

from trialspec.core.choices import Rule
from trialspec.core.messages import listing
from trialspec.dsl.trial import is_count
from trialspec.planning.result import OutcomeResult, PowerResult
from trialspec.reports.numbers import number, percent, rounded
from trialspec.reports.prose import claim, method, precision
from trialspec.reports.words import analysis, goal, looks
from trialspec.reports.words.clauses import sentence
from trialspec.reports.words.design import quoted
from trialspec.reports.words.solution import answer, extreme

NOT_A_POWER = "which is how often the trial would claim a result, and is not a true power"


def _names(outcomes: list[PowerResult]) -> str:
    return listing(quoted(each.trial.outcome.name) for each in outcomes)


_USUAL_TAIL = 0.025


def purpose(result: PowerResult) -> str:
    """It follows the trial's power."""
    tests = {analysis.targeted_tests(each) for each in result.primaries}
    return _outcomes_meant(result) + "".join(
        f", in {each}" for each in tests if each and len(tests) == 1
    )


def _outcomes_meant(result: PowerResult) -> str:
    trial, name = result.trial, quoted(result.trial.outcome.name)
    if trial.rule is Rule.ALL:
        return f"for a significant result on {goal.all_of(trial)}"
    if trial.rule is Rule.ANY:
        return f"for a significant result on at least one of the {len(result.primaries)} primary outcomes"
    if not result.primaries[1:]:
        return f"for the primary outcome, {name}"
    if any(not each.needs_power for each in trial.primaries):
        return f"for {name}"
    weaker = "weakest" if result.primaries[2:] else "weaker"
    return f"for {name}, the {weaker} of the {len(result.primaries)} primary outcomes"


def correlation(result: PowerResult) -> str:
    """It can follow "We assume". Nothing unless the rule is a joint one."""
    if not (result.trial.joint and result.trial.rule.is_joint):
        return ""
    stated, estimates = result.trial.joint.correlation, result.correlations_of_estimates
    if not stated.value:
        return "that the outcomes are uncorrelated" + ", as no correlation is stated" * (
            not stated.stated
        )
    ends = dict.fromkeys(rounded(end(estimates), 2) for end in (min, max))
    return (
        f"a correlation of {number(stated.value)} between the outcomes, in each random effect and in "
        f"the residual, which gives their estimates one of {' to '.join(ends)}"
    )


def facts(result: PowerResult) -> Iterator[tuple[str, str]]:
    if result.trial.is_for_precision:
        yield (
            "Half-width",
            f"for {quoted(result.trial.outcome.name)}, {precision.as_a_fact(result.deciding)}",
        )
        return
    doubt = "" if claim.is_true_power(result) else f", {NOT_A_POWER}"
    yield (
        "Power",
        f"{analysis.power(result)} {purpose(result)}{doubt}{looks.beside_the_fixed_design(result)}",
    )
    if assumed := correlation(result):
        yield "Together", f"assuming {assumed}"


def lead(result: PowerResult) -> Iterator[str]:
    """For the top of a report."""
    if result.trial.is_for_precision:
        yield precision.claim(
            result.deciding, f"For {quoted(result.trial.outcome.name)}, the trial has"
        )
        return
    power = analysis.power(result, as_percent=True)
    if claim.is_true_power(result):
        yield f"{'As planned it' if result.solved else 'The trial'} has {power} power {purpose(result)}."
    else:
        yield f"The trial has a chance of {power} {purpose(result)}, {NOT_A_POWER}."


def claim_of_the_trial(result: PowerResult, *, follows_the_size: bool) -> Iterator[str]:
    trial, solved = result.trial, result.solved
    if solved and not is_count(solved.quantity):
        last = f"{'about ' if result.simulation else ''}{extreme(result.deciding, solved)}"
        yield sentence(f"{answer(trial, solved, 4)} is {last} that reaches the target")
    if not trial.is_for_precision:
        power, target = claim.shown(result, result.power), percent(trial.target.value)
        aim = f" (target {target})" if trial.target.stated and power != target else ""
        subject = "This gives" if follows_the_size else "The trial has"
        if claim.is_true_power(result):
            yield f"{subject} {power} power{aim} {purpose(result)}."
        else:
            yield f"{subject} a chance of {power} {purpose(result)}, {NOT_A_POWER}."


def rule(result: PowerResult) -> Iterator[str]:
    if result.primaries[1:]:
        is_one_level = len({each.targeted.alpha for each in result.primaries}) == 1
        # A level under the usual one may be the user's own adjustment.
        is_lowered = any(
            each.targeted.alpha / (1 if each.targeted.one_sided else 2) < _USUAL_TAIL
            for each in result.primaries
        )
        how = {
            Rule.ALL: ", and each is tested at the full level",
            Rule.ANY: ", and the significance level is divided equally among them"
            if is_one_level
            else f", and each one's own significance level is divided by {len(result.primaries)}",
            Rule.EACH: ", and each is considered by itself, "
            + ("at its own level" if is_lowered else "without adjustment for multiplicity"),
        }[result.trial.rule]
        yield f"The primary outcomes are {_names(result.primaries)}{how}."
    if assumed := correlation(result):
        yield sentence(f"we assume {assumed}")


def claim_of_one(whole: PowerResult, own: OutcomeResult) -> Iterator[str]:
    which = quoted(own.name) if own.primary else f"the secondary outcome {quoted(own.name)}"
    which += " by itself" * (own.primary and whole.trial.rule.is_joint)
    subject = f"For {which}, the trial has"
    if own.trial.half_width:
        yield precision.claim(own, subject)
        subject = "It has"
    if not precision.is_worth_a_power(own):
        return
    power = claim.shown(own, own.targeted.power)
    if not claim.is_true_power(own):
        said = claim.not_a_power(own, power)
        yield f"For {which}: {said[0].lower()}{said[1:]}"
    else:
        yield f"{subject} {claim.at_least(own)}{power} power, {claim.level(own)}, {claim.purpose(own)}."
    if whole.looks and not own.primary:
        yield "That is if the trial runs to its end."


def methods(result: PowerResult) -> Iterator[str]:
    """Outcomes with the same method share its sentences."""
    by_text: dict[str, list[PowerResult]] = {}
    for each in result.outcomes:
        by_text.setdefault(" ".join(method.method(each)), []).append(each)
    for text, owners in by_text.items():
        whose = "each outcome" if len(by_text) == 1 else _names(owners)
        yield f"For {whose}, {text[0].lower()}{text[1:]}"
    if result.trial.rule.is_joint:
        power = "simulated power" if result.simulation else "own power"
        yield (
            "The joint chance is from the normal distribution of the estimates, "
            f"set to give each outcome its {power}."
        )
