"""One trial to one result, with any backend."""

from dataclasses import replace

from trialspec.backends.protocol import backend_name
from trialspec.compiler.ir.model import Model
from trialspec.compiler.lower import lower
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Problem
from trialspec.core.source import Source
from trialspec.dsl.checker import read_trial
from trialspec.dsl.trial import UNKNOWN, Trial, is_count
from trialspec.planning.allocations import in_a_typical_allocation
from trialspec.planning.one_model import result_of
from trialspec.planning.precision import widest_allowed
from trialspec.planning.result import PowerResult, Solved
from trialspec.planning.solve.unknown import solve
from trialspec.planning.standard import revise
from trialspec.planning.study import decided


def answer(trial: Trial, name: str = "numpy") -> PowerResult:
    name = backend_name(name)
    trial, solved = solve(trial)
    result = _as_sized(trial, name)
    if name != "numpy" and solved and is_count(solved.quantity):
        result, solved = _settled_by(name, result, solved)
    return replace(result, solved=solved)


def _as_sized(trial: Trial, name: str) -> PowerResult:
    parts = [result_of(each.without_looks, name) for each in trial.each_outcome]
    return parts[0] if trial.is_one_model else decided(trial, parts)


def solved_model(trial: Trial) -> Model:
    """With several outcomes, of the one that decides the trial."""
    if trial.outcomes:
        return answer(trial).deciding.model
    trial = solve(trial)[0].without_looks
    return lower(in_a_typical_allocation(trial, 1)[0] if trial.people.in_random_order else trial)


def targeted_model(trial: Trial) -> Model:
    """With the test that decides the trial as its main one."""
    return (
        solved_model(trial)
        if trial.targeted == (0,) and not trial.outcomes
        else answer(trial).targeted.model
    )


def diagnose(source: Source) -> tuple[PowerResult | None, list[Diagnostic]]:
    """Some faults show only in the calculation, so checking a file means answering it."""
    try:
        result = answer(read_trial(source))
    except SpecError as error:
        return None, error.diagnostics
    return result, result.diagnostics


def is_enough(result: PowerResult) -> bool:
    """Whether it reaches every target."""
    trial = result.trial
    is_narrow = all((e.half_width or 0) <= widest_allowed(e.trial)[0] for e in result.primaries)
    return is_narrow and (trial.is_for_precision or result.targeted.power >= trial.target.value)


def _settled_by(name: str, result: PowerResult, solved: Solved) -> tuple[PowerResult, Solved]:
    """The least count by another backend's own figures. NumPy's count is only where it starts."""
    trial, count = result.trial, int(solved.value)
    has_below = (solved.power_below, solved.half_width_below) != (None, None)
    for _ in range(10):
        if not is_enough(result):
            count, has_below = count + solved.step, True
            result = _as_sized(revise(trial, {UNKNOWN: count}), name)
            continue
        if not has_below or count <= solved.step:
            return result, replace(solved, value=count, power_below=None, half_width_below=None)
        below = _as_sized(revise(trial, {UNKNOWN: count - solved.step}), name)
        if not is_enough(below):
            power = None if trial.is_for_precision else below.targeted.power
            return result, replace(solved, value=count, power_below=power)
        count, result = count - solved.step, below
    raise SpecError(Problem.UNSETTLED.at(trial.target.span, backend=name, quantity=solved.quantity))
