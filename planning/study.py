"""The result of a study, from those of its outcomes by themselves and without looks."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from itertools import combinations

from trialspec.backends.native import backend as native
from trialspec.backends.protocol import backend
from trialspec.backends.result import Decision
from trialspec.compiler.study import lower_study
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Caution, Problem
from trialspec.dsl.checks.decisions.several import with_owners
from trialspec.dsl.trial import ALLOCATION, Trial
from trialspec.planning.batch import AS_WRITTEN, Batch
from trialspec.planning.looks import with_looks
from trialspec.planning.precision import share_of_allowed
from trialspec.planning.result import OutcomeResult, PowerResult
from trialspec.planning.standard import revise


def decided(trial: Trial, parts: Sequence[PowerResult]) -> PowerResult:
    """The parts say which backend decides, and whether their powers are simulated."""
    primaries = [each for each in parts if not each.trial.outcome.is_secondary]
    first, decision = primaries[0], None
    if trial.people.in_random_order:
        trial = revise(trial, {ALLOCATION: first.trial.people.allocation})
    if trial.interim or trial.rule.is_joint:
        study = lower_study(trial)
        powers = [each.targeted.power for each in primaries] if first.simulation else []
        # NumPy goes first in any case, for its refusals.
        decision = native.decide(study, powers)
        if first.backend != "numpy" and not powers:
            decision = backend(first.backend).decide(study)
        elif trial.people.in_random_order and not powers:
            decision = decision._replace(power=_over_allocations(trial))
    return assembled(trial, parts, decision)


def _over_allocations(trial: Trial) -> float:
    power = float(Batch(trial, AS_WRITTEN).power(AS_WRITTEN)[0])
    if not power >= 0:
        assert trial.interim
        cause = "In some allocations of the clusters a look adds too little information"
        raise SpecError(Problem.BOUNDS.at(trial.interim.span, cause=cause, fix="Move the looks"))
    return power


def assembled(trial: Trial, parts: Sequence[PowerResult], decision: Decision | None) -> PowerResult:
    outcomes = [
        with_looks(own, part, decision) if own.interim and decision else part
        for own, part in zip(trial.each_outcome, parts, strict=True)
    ]
    if not trial.outcomes:
        return replace(outcomes[0], trial=trial)
    primaries = [each for each in outcomes if not each.trial.outcome.is_secondary]
    deciding = _deciding(trial, primaries)
    own = {each for outcome in trial.outcomes for each in outcome.warnings}
    found = with_owners({each.trial.outcome.name: each.diagnostics for each in outcomes})
    # Those of `vary` belong to no outcome.
    said = {(each.code, each.span) for each in own}
    found += [each for each in trial.warnings if (each.code, each.span) not in said]
    is_joint = trial.rule.is_joint
    whole = replace(
        deciding.targeted,
        power=decision.power if decision else deciding.targeted.power,
        half_width=deciding.half_width,
        contrasts=[],
        comparisons=[],
        trial=trial.led_by(replace(deciding.trial, people=trial.people)),
        diagnostics=[],
        check=None,
        unchecked_because=None,
        allocations=None,
        outcomes=[*map(_named, outcomes)],
        of_outcome=deciding.trial.outcome.name,
        rule=trial.rule.value,
        between_outcomes=trial.joint.correlation.value if trial.joint and is_joint else None,
        correlations_of_estimates=[*decision.correlations] if decision else [],
        parts=tuple(parts),
        decision=decision,
    )
    return whole.warned(*found, *(_opposite_effects(trial, primaries) if is_joint else ()))


def _deciding(trial: Trial, primaries: list[PowerResult]) -> PowerResult:
    """The weakest, of those that have any `?`. Of equals the first, whatever rounding says."""
    primaries = [each for each in primaries if each.trial.has_its_own_unknown] or primaries
    if trial.is_for_precision:
        return max(primaries, key=lambda each: round(share_of_allowed(each.trial, each.figure), 10))
    powered = [each for each in primaries if each.trial.needs_power or trial.rule.is_joint]
    return min(powered, key=lambda each: round(each.targeted.power, 10))


def rule_applied(trial: Trial, powers: Sequence[float]) -> float:
    """The trial's power, if its primary outcomes have these by themselves and without looks."""
    if trial.interim or trial.rule.is_joint:
        return native.decide(lower_study(trial), powers).power
    return min(powers)


def _named(result: PowerResult) -> OutcomeResult:
    own = {each.name: getattr(result, each.name) for each in fields(PowerResult)}
    outcome = result.trial.outcome
    return OutcomeResult(**own, name=outcome.name, primary=not outcome.is_secondary)


def _opposite_effects(trial: Trial, primaries: list[PowerResult]) -> Iterator[Diagnostic]:
    """Someone who says that two outcomes agree may have turned one of them round."""
    assert trial.joint
    correlation = trial.joint.correlation
    sides = {
        each.trial.outcome.name: (model := each.targeted.model).direction(model.main_test)[0]
        for each in primaries
        if each.hypothesis != "equivalence"
    }
    if len({*sides.values()}) < 2:
        return
    advice = "Check its sign"
    if len(sides) > 2:
        advice = (
            "It holds for every pair, so no sign suits them all. If they improve together, "
            "reverse the scale of some so that all go one way, and give a positive correlation"
        )
    for one, other in combinations(sides, 2):
        if sides[one] * sides[other] * correlation.value < 0:
            directions = "one direction" if sides[one] == sides[other] else "opposite directions"
            facts = {"one": one, "other": other, "directions": directions, "advice": advice}
            yield Caution.OPPOSITE_EFFECTS.at(correlation.span, **facts)
            return
