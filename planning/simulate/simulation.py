"""Simulated power and type I error, beside the calculated power."""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from trialspec.backends.protocol import SIMULATORS, backend_name, simulator
from trialspec.backends.rejections import Tally
from trialspec.compiler.ir.model import Model
from trialspec.compiler.lower import lower
from trialspec.core import limits
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Caution, Problem
from trialspec.dsl.checker import revise
from trialspec.dsl.checks.decisions.several import with_owners
from trialspec.dsl.trial import Trial
from trialspec.planning import workers
from trialspec.planning.answer import answer
from trialspec.planning.progress import Progress, advance, task
from trialspec.planning.result import PowerResult, Simulation
from trialspec.planning.simulate.monte_carlo_error import wilson
from trialspec.planning.simulate.type_one_error import inflation
from trialspec.planning.sweep.grid import (
    Columns,
    answer_column,
    column_name,
    grid,
    scenario_numbers,
)
from trialspec.planning.sweep.grid_warnings import first_of_each_kind, held_as_written


@dataclass(frozen=True)
class Settings:
    replicates: int = 1000
    # None draws one, which the result reports.
    seed: int | None = None
    # None takes the first simulator that can.
    backend: str | None = None
    workers: int | None = None
    scheduler: str | None = None

    def seeded(self) -> "Settings":
        return replace(self, seed=secrets.randbelow(10**9)) if self.seed is None else self

    def __post_init__(self) -> None:
        bounds = {"replicates": (1, limits.REPLICATES), "seed": (0, 2**63), "workers": (1, 1024)}
        for name, (least, most) in bounds.items():
            value = getattr(self, name)
            is_whole = isinstance(value, int | np.integer)
            if (value is not None or name == "replicates") and not (
                is_whole and least <= value <= most
            ):
                fix = f"Give a whole number from {least} to the limit of {most:,}."
                raise SpecError(
                    Problem.ARGUMENT.about(name, cause=f"It cannot be {value}", fix=fix)
                )


@dataclass(frozen=True)
class _Chunk:
    # Another machine is sent the trial, which is the smaller.
    source: Trial | Model
    backend: str
    seed: int
    replicates: range
    scenario: int
    test: int


class _Scenario(NamedTuple):
    source: Trial | Model
    backend: str
    chunk_size: int
    # Which of the model's hypotheses is tested.
    test: int


def _run(chunk: _Chunk) -> Tally:
    model = chunk.source if isinstance(chunk.source, Model) else lower(chunk.source)
    return simulator(chunk.backend).simulate(
        model.testing(chunk.test), chunk.seed, chunk.replicates
    )


def _simulator_for(model: Model, wanted: str | None) -> str:
    name = backend_name(wanted) if wanted else None
    obstacles = {each: simulator(each).obstacle(model) for each in SIMULATORS}
    able = [each for each, obstacle in obstacles.items() if not obstacle]
    if able and name in (None, *able):
        return name or able[0]
    name = name or "numpy"
    fix = f"Use `--backend {able[0]}`" if able else "No other backend can; `power` still applies"
    what, span = obstacles.get(name, "simulate"), model.places.variance
    raise SpecError(Problem.UNSUPPORTED.at(span, backend=f"The {name} backend", what=what, fix=fix))


class _Run:
    """The chunks of one or more scenarios. All use the same seed, which sharpens comparisons."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.seed = int(settings.seeded().seed or 0)
        self.workers = settings.workers or workers.cores()
        self.scenarios: list[_Scenario] = []

    def add(self, trial: Trial, model: Model, test: int) -> None:
        name = _simulator_for(model, self.settings.backend)
        if test and name != "numpy":
            facts = {"what": "simulate a contrast", "fix": "Use `--backend numpy`"}
            span = model.hypotheses[test].span
            raise SpecError(Problem.UNSUPPORTED.at(span, backend=f"The {name} backend", **facts))
        size = simulator(name).chunk_size(model, self.settings.replicates, self.workers)
        source = trial if self.settings.scheduler else model
        self.scenarios.append(_Scenario(source, name, size, test))

    def _chunks(self) -> Iterator[_Chunk]:
        every = range(self.settings.replicates)
        for index, (source, name, size, test) in enumerate(self.scenarios):
            for start in every[::size]:
                yield _Chunk(source, name, self.seed, every[start : start + size], index, test)

    def tallies(self, progress: Progress | None = None) -> list[Tally]:
        tallies = [Tally()] * len(self.scenarios)
        if self.settings.scheduler:
            results = workers.on_dask(_run, self._chunks(), self.settings.scheduler)
        else:
            results = workers.on_this_machine(_run, self._chunks(), self.workers)
        trials = self.settings.replicates * len(self.scenarios)
        with closing(results), task(trials, progress):
            for chunk, tally in zip(self._chunks(), results, strict=True):
                tallies[chunk.scenario] = tallies[chunk.scenario].plus(tally)
                advance(len(chunk.replicates))
        return tallies

    def result(self, scenario: int, calculated: PowerResult, tally: Tally) -> Simulation:
        _, name, _, test = self.scenarios[scenario]
        if not tally.fitted:
            raise SpecError(Problem.NO_FITS.at(calculated.trial.layout.span))
        found = Simulation(
            power=tally.rejected / tally.fitted,
            power_interval=wilson(tally.rejected, tally.fitted),
            type_one_error=tally.rejected_under_null / tally.fitted,
            type_one_error_interval=wilson(tally.rejected_under_null, tally.fitted),
            calculated_power=calculated.powers[test],
            alpha=float(calculated.model.hypotheses[test].alpha[0]),
            df_rule=calculated.df_rule,
            replicates=tally.fitted + tally.failed,
            failed=tally.failed,
            boundary=tally.boundary,
            seed=self.seed,
            backend=name,
            software=simulator(name).software(calculated.model),
            solved=calculated.solved,
            warnings=calculated.warnings,
            analysis=simulator(name).analysis(calculated.model),
            test=calculated.model.hypotheses[test].name,
        )
        more = [each.message for each in findings(calculated.of_test(test), found)]
        return replace(found, warnings=[*found.warnings, *more])


def findings(result: PowerResult, found: Simulation) -> list[Diagnostic]:
    """The warnings that a simulation of the main test of `result` gives."""
    warnings = inflation(result, found.type_one_error, found.fitted)
    if found.failed > found.replicates / 10:
        warnings.append(Caution.FITS_FAIL.at(result.trial.layout.span, found=found))
    return warnings


def simulate(trial: Trial, settings: Settings, progress: Progress | None = None) -> Simulation:
    """Each outcome is simulated by itself, and without looks."""
    result, settings = answer(trial), settings.seeded()
    parts = _with_effects(result)
    if trial.is_one_model:
        return simulate_test(result, result.weakest, settings, progress)
    with task(settings.replicates * len(parts), progress):
        found = [simulate_test(each, each.weakest, settings) for each in parts]
    pairs = zip(parts, found, strict=True)
    warnings = with_owners({p.trial.outcome.name: findings(p.targeted, own) for p, own in pairs})
    warnings = [*_left_out(result), *result.diagnostics, *warnings]
    whole = of_every_outcome(result, parts, found)
    return replace(whole, solved=result.solved, warnings=[each.message for each in warnings])


def _with_effects(result: PowerResult) -> list[PowerResult]:
    """Its outcomes that have a power, without looks."""
    if found := [each for each in result.parts or [result] if each.has_power]:
        return found
    cause, example = "Simulation gives a power, which needs an effect", "a line such as `effect: N`"
    raise SpecError(Problem.MISSING.at(result.trial.outcome.span, cause=cause, example=example))


def _left_out(result: PowerResult) -> Iterator[Diagnostic]:
    trial, fix = result.trial, "`power` with `--method simulation` allows for that"
    if trial.interim:
        yield Caution.PART_OF_A_STUDY.at(
            trial.interim.span, part="the fixed design", rest="the looks", fix=fix
        )
    elif trial.joint and trial.rule.is_joint:
        facts = {"part": "each outcome by itself", "rest": "their joint chance", "fix": fix}
        yield Caution.PART_OF_A_STUDY.at(trial.joint.span, **facts)


def of_every_outcome(
    result: PowerResult, parts: Sequence[PowerResult], found: Sequence[Simulation]
) -> Simulation:
    """The deciding outcome's simulation, with all the outcomes' own if there are several."""
    if not result.outcomes:
        return found[0]
    pairs = zip(parts, found, strict=True)
    named = [replace(own, name=part.trial.outcome.name) for part, own in pairs]
    return replace(
        next((e for e in named if e.name == result.of_outcome), named[0]), outcomes=named
    )


def simulate_test(
    result: PowerResult, test: int, settings: Settings, progress: Progress | None = None
) -> Simulation:
    run = _Run(settings)
    run.add(result.trial, result.model, test)
    return run.result(0, result, run.tallies(progress)[0])


def simulated_power(trial: Trial, test: int, settings: Settings) -> float:
    """Without warnings. NaN if the trial cannot be drawn, or never fitted."""
    run = _Run(settings)
    try:
        run.add(trial, lower(trial), test)
        (tally,) = run.tallies()
    except SpecError:
        return np.nan
    return tally.rejected / tally.fitted if tally.fitted else np.nan


def simulate_grid(
    trial: Trial, settings: Settings, progress: Progress | None = None
) -> tuple[Columns, list[Diagnostic]]:
    """Every scenario of `vary`, with a row for each outcome.

    One that cannot be simulated has NaN, and its `reason`. Each kind of warning is given for the
    first scenario that has it.
    """
    values, run = grid(trial), _Run(settings)
    count = len(next(iter(values.values())))
    if count > limits.SIMULATED_SCENARIOS:
        what, limit = "Scenarios to simulate", limits.SIMULATED_SCENARIOS
        span, fix = trial.axes[-1].span, "Use `sweep` for the grid, and simulate a part of it"
        raise SpecError(Problem.LIMIT.at(span, what=what, amount=count, limit=limit, fix=fix))
    names = [each.outcome.name for each in trial.each_outcome]
    values, count = {key: own.repeat(len(names)) for key, own in values.items()}, count * len(names)
    reasons, results, left_out = np.full(count, "", object), {}, []
    for row in range(count):
        try:
            whole = answer(revise(trial, scenario_numbers(values, row)))
            part = replace((whole.parts or [whole])[row % len(names)], solved=whole.solved)
            (result,) = _with_effects(part)
            run.add(result.trial, result.model, result.weakest)
            results[row], left_out = result, [*_left_out(whole)]
        except SpecError as error:
            reasons[row] = error.reason
    solved = [answer_column(trial)] if trial.question else []
    numbers = {name: np.full(count, np.nan) for name in (*solved, *_GRID_COLUMNS)}
    by_scenario, tests = [], np.full(count, "", object)
    for scenario, (row, tally) in enumerate(zip(results, run.tallies(progress), strict=True)):
        result = results[row]
        try:
            found = run.result(scenario, result, tally)
        except SpecError as error:
            reasons[row] = error.reason
            continue
        warnings = [*result.diagnostics, *findings(result.targeted, found)]
        tests[row] = found.test
        by_scenario.append((scenario_numbers(values, row), warnings))
        for column, cell in zip(numbers.values(), _as_row(found), strict=True):
            column[row] = cell
    axes = {column_name(axis): values[axis.key] for axis in trial.axes}
    named = {"test": tests} if trial.targeted != (0,) else {}
    named |= {"outcome": np.array(names * (count // len(names)), object)} if trial.outcomes else {}
    warnings = [*left_out, *held_as_written(trial), *first_of_each_kind(by_scenario)]
    return {**axes, **numbers, **named, "reason": reasons}, warnings


_GRID_COLUMNS = (
    *("power", "power_low", "power_high"),
    *("type_one_error", "type_one_error_low", "type_one_error_high"),
    *("calculated_power", "replicates", "failed", "boundary", "seed"),
)


def _as_row(result: Simulation) -> Sequence[Any]:
    return (
        *([result.solved.value] if result.solved else []),
        *(result.power, *result.power_interval),
        *(result.type_one_error, *result.type_one_error_interval),
        *(result.calculated_power, result.replicates, result.failed, result.boundary, result.seed),
    )
