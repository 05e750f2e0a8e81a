"""Power by simulation, with any `?` solved by simulation.

The formula guides the search. After each simulation its target is moved by the gap that was found,
on the probit scale, and it is solved again. Few simulations are then needed, whatever `?` is.
"""

import math
from dataclasses import replace

from scipy import special

from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Caution, Problem
from trialspec.dsl.checker import revise
from trialspec.dsl.trial import UNKNOWN, Trial, is_count
from trialspec.planning.answer import answer
from trialspec.planning.progress import Progress, task
from trialspec.planning.result import PowerResult, Simulation, Solved
from trialspec.planning.simulate.monte_carlo_error import standard_error
from trialspec.planning.simulate.simulation import (
    Settings,
    findings,
    of_every_outcome,
    simulate_test,
)
from trialspec.planning.solve.unknown import solve
from trialspec.planning.study import decided, rule_applied

REPLICATES = 10_000
# In whole simulations. A trial that is clearly off the target costs a fifth of one.
_BUDGET, _SCREEN, _CLEARLY_OFF = 6.0, 0.2, 4.0
# Simulation settles these. A short one may miss an inflated error, so the warning on `df` stays.
_OF_THE_FORMULA = (
    Caution.LARGE_VARIANCE,
    Caution.TERM_DROPPED,
    Caution.ONE_VARIANCE_FOR_ALL,
    Caution.WEAK_COMPARISON,
    Caution.UNBALANCED_COVARIATES,
)


def _probit(power: float) -> float:
    return float(special.ndtri(min(max(power, 0.002), 0.998)))


def corrected_target(aim: float, calculated: float, simulated: float) -> float:
    """What the formula must give for a simulation to give `aim`, if their gap stays as it was."""
    return float(special.ndtr(_probit(aim) + _probit(calculated) - _probit(simulated)))


def _as_a_whole(result: PowerResult, settings: Settings) -> Simulation:
    """With the trial's own power. For a study that follows from its outcomes' simulated ones."""
    if not result.parts:
        return simulate_test(result, result.weakest, settings)
    primaries = (each for each in result.parts if not each.trial.outcome.is_secondary)
    found = [simulate_test(each, each.weakest, settings) for each in primaries]
    figures = zip(*((each.power, *each.power_interval) for each in found), strict=True)
    power, low, high = (rule_applied(result.trial, each) for each in figures)
    return replace(found[0], power=power, power_interval=(low, high), calculated_power=result.power)


class _Search:
    def __init__(self, trial: Trial, settings: Settings) -> None:
        self.trial, self.settings = trial, settings
        self.target, self.spent = trial.target.value, 0.0
        self.found: dict[float, Simulation] = {}

    def at(self, value: float, *, in_full: bool = False) -> Simulation:
        """Of the targeted test that the formula finds weakest."""
        if (known := self.found.get(value)) and (
            known.replicates == self.settings.replicates or not in_full
        ):
            return known
        result = answer(revise(self.trial, {UNKNOWN: value}))
        for share in (1.0,) if in_full else (_SCREEN, 1.0):
            settings = replace(
                self.settings, replicates=math.ceil(share * self.settings.replicates)
            )
            found = self.found[value] = _as_a_whole(result, settings)
            self.spent += share
            if abs(found.power - self.target) > _CLEARLY_OFF * standard_error(
                self.target, found.replicates
            ):
                break
        return found

    def guided(self, near: float, errors: float = 0.0) -> float | None:
        """The formula's solution, corrected by the simulation at `near`, for a power some errors higher."""
        found = self.found[near]
        aim = self.target + errors * standard_error(self.target, found.replicates)
        return self._by_formula(corrected_target(aim, found.calculated_power, found.power))

    def ends(self, near: float) -> list[float | None]:
        """The solutions if the power at `near` is at the top of its interval, and at the bottom."""
        found = self.found[near]
        return [
            self._by_formula(corrected_target(self.target, found.calculated_power, power))
            for power in reversed(found.power_interval)
        ]

    def _by_formula(self, target: float) -> float | None:
        try:
            solved = solve(revise(self.trial, {"power": target}))[1]
        except SpecError:
            return None
        return solved.value if solved else None

    def unreachable(self) -> SpecError:
        value, best = max(self.found.items(), key=lambda each: each[1].power)
        cause = f"Simulation found no value that reaches power {self.target:.10g}"
        cause += f"; the best was {best.power:.3f}, at {value:.6g}"
        return SpecError(
            Problem.UNREACHABLE.at(
                self.trial.target.span, cause=cause, advice="Enlarge the trial in another way"
            )
        )

    def least_count(self, value: float, step: int) -> float:
        short, enough = 0.0, math.inf
        while enough - short > step and self.spent < _BUDGET + 2 * math.isinf(enough):
            try:
                reaches = self.at(value).power >= self.target
            except SpecError:
                if math.isinf(enough):
                    raise
                # So small a trial has no test.
                short, value = value, value + step
                continue
            short, enough = (short, value) if reaches else (value, enough)
            # Once the budget runs low, a count that is enough matters more than the least one.
            is_late = math.isinf(enough) and self.spent > _BUDGET / 2
            value = min(
                max(self.guided(value, 2.0 * is_late) or 2 * value, short + step), enough - step
            )
        if math.isinf(enough):
            raise self.unreachable()
        return enough

    def distance(self, value: float) -> float:
        while True:
            found = self.at(value)
            is_on_target = (
                abs(found.power - self.target)
                < standard_error(self.target, self.settings.replicates) / 2
            )
            if is_on_target or self.spent >= _BUDGET:
                break
            if (closer := self.guided(value)) is None or closer in self.found:
                break
            value = closer
        if abs(found.power - self.target) > _CLEARLY_OFF * standard_error(
            self.target, self.settings.replicates
        ):
            raise self.unreachable()
        return value


def _solved(trial: Trial, start: Solved, settings: Settings) -> tuple[Solved, Simulation]:
    search, is_whole = _Search(trial, settings), is_count(start.quantity)
    value = (
        search.least_count(start.value, start.step) if is_whole else search.distance(start.value)
    )
    last = search.at(value, in_full=True)
    ends = search.ends(value)
    low, *_, high = sorted([value, *filter(None, ends)] * 2)
    below = search.found.get(value - start.step) if is_whole else None
    if below and below.power_interval[1] >= search.target:
        low = min(low, value - start.step)
    solved = replace(
        start,
        value=int(value) if is_whole else value,
        power_below=below.power if below else None,
        opposite=None,
        interval=(low, None if ends[1] is None else high),
    )
    return solved, last


def answer_by_simulation(
    trial: Trial, settings: Settings, progress: Progress | None = None
) -> PowerResult:
    """Every power in the result is a simulated one."""
    for width in filter(None, (each.half_width for each in trial.primaries)):
        facts = {
            "what": "reach a half-width",
            "fix": "Use the formula, or give a `power` in its place",
        }
        raise SpecError(Problem.UNSUPPORTED.at(width.value.span, backend="Simulation", **facts))
    settings, result, known = settings.seeded(), answer(trial), {}
    tests = sum(len(each.powers) for each in result.parts or [result])
    # A search seldom takes all of its budget, so its bar ends early.
    simulations = tests + (_BUDGET * len(trial.primaries) if result.solved else 0)
    with task(int(simulations * settings.replicates), progress):
        if result.solved:
            solved, last = _solved(trial, result.solved, settings)
            result = replace(answer(revise(trial, {UNKNOWN: solved.value})), solved=solved)
            known[result.weakest] = last
        if not result.parts:
            return _of_one_model(result, settings, known)
        parts = [
            _of_one_model(each, settings, {}) if each.has_power else each for each in result.parts
        ]
    whole = replace(decided(result.trial, parts), solved=result.solved)
    simulated = [each for each in parts if each.simulation]
    found = of_every_outcome(whole, simulated, [e.simulation for e in simulated if e.simulation])
    return replace(whole, simulation=replace(found, solved=whole.solved, warnings=whole.warnings))


def _of_one_model(
    result: PowerResult, settings: Settings, known: dict[int, Simulation]
) -> PowerResult:
    """`known` has the tests that are simulated already."""
    found = [
        known.get(index) or simulate_test(result, index, settings)
        for index in range(len(result.powers))
    ]
    further = [
        replace(test, power=each.power)
        for test, each in zip(result.further_tests, found[1:], strict=True)
    ]
    warnings = [
        d for d in result.diagnostics if d.code not in {each.code for each in _OF_THE_FORMULA}
    ]
    result = replace(
        result,
        power=found[0].power,
        contrasts=further[: len(result.contrasts)],
        comparisons=further[len(result.contrasts) :],
        method="simulation",
        allocations=None,
        diagnostics=[],
    )
    # Of each kind the targeted test's, or else that of the first test that has one.
    seen: dict[str, Diagnostic] = {}
    for index in reversed([result.weakest, *range(len(found))]):
        seen |= {each.code: each for each in findings(result.of_test(index), found[index])}
    result = result.warned(*warnings, *seen.values())
    simulation = replace(found[result.weakest], solved=result.solved, warnings=result.warnings)
    return replace(result, simulation=simulation)
