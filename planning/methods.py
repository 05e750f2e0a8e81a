"""Power as the user asks for it: calculated and checked, or simulated."""

from collections.abc import Sequence
from pathlib import Path

from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Problem, advise
from trialspec.core.source import Source
from trialspec.dsl.arguments import Argument
from trialspec.dsl.documents.reading import read_blocks
from trialspec.dsl.rewriting import blocks_with
from trialspec.dsl.trial import Trial
from trialspec.planning.answer import answer, diagnose
from trialspec.planning.progress import Progress
from trialspec.planning.result import PowerResult
from trialspec.planning.simulate.self_check import checked

METHODS = "formula", "simulation"


def power(
    trial: Trial,
    backend: str = "numpy",
    method: str = "formula",
    *,
    check: bool = True,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> PowerResult:
    if method not in METHODS:
        raise SpecError(
            Problem.ARGUMENT.about(
                "method", cause=f"`{method}` is not a method", fix=advise(method, METHODS)
            )
        )
    if method == "simulation":
        # Loaded only here, so that the formula starts sooner.
        from trialspec.planning.simulate.by_simulation import REPLICATES, answer_by_simulation
        from trialspec.planning.simulate.simulation import Settings

        settings = Settings(
            REPLICATES if replicates is None else replicates, seed, backend, workers
        )
        return answer_by_simulation(trial, settings, progress)
    if replicates is not None or seed is not None:
        cause = "Replicates and a seed are for simulation"
        fix = "Choose the method `simulation`, or leave them out."
        raise SpecError(Problem.ARGUMENT.about("method", cause=cause, fix=fix))
    result = answer(trial, backend)
    return checked(result) if check else result


def _all_of(source: Source) -> list[Diagnostic]:
    result, diagnostics = diagnose(source)
    return checked(result).diagnostics if result else diagnostics


def diagnose_file(path: str | Path, settings: Sequence[Argument] = ()) -> list[Diagnostic]:
    try:
        blocks = blocks_with(read_blocks(path), settings)
        return [found for block in blocks for found in _all_of(block.source)]
    except SpecError as error:
        return error.diagnostics


def for_report(
    trial: Trial,
    backend: str = "numpy",
    method: str = "formula",
    replicates: int | None = None,
    seed: int | None = None,
) -> PowerResult:
    """A calculated power is checked whether or not it is at risk."""
    result = power(trial, backend, method, check=False, replicates=replicates, seed=seed)
    return result if result.simulation else checked(result, always=True)
