"""Run specifications through several backends, and compare the answers."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from trialspec.backends.protocol import BACKENDS, backend_name
from trialspec.backends.result import Record, TestResult
from trialspec.core.diagnostics import NotInstalledError, SpecError
from trialspec.core.messages import Problem
from trialspec.core.source import Source
from trialspec.dsl.arguments import Argument
from trialspec.dsl.checker import read_trial, revise
from trialspec.dsl.documents.reading import files_at, nothing_found, read_blocks, read_document
from trialspec.dsl.inputs import files_of
from trialspec.dsl.rewriting import blocks_with
from trialspec.dsl.trial import ALLOCATED
from trialspec.planning.answer import answer
from trialspec.planning.progress import Progress
from trialspec.planning.result import PowerResult
from trialspec.planning.simulate.self_check import checked

TOLERANCE = 1e-6
# Power near 1 hides a wrong non-centrality, so that and the degrees of freedom are compared too,
# relative to their size, at this multiple of the tolerance.
RELATIVE_ALLOWANCE = 100


@dataclass(frozen=True)
class Comparison(Record):
    """One specification. The differences are the largest over its backends and hypotheses."""

    file: str
    # Its name in a document.
    name: str
    agree: bool
    verdict: str
    results: dict[str, PowerResult]
    # Why each other backend gave no answer.
    skipped: dict[str, str]
    power_difference: float | None = None
    ncp_difference: float | None = None
    ddf_difference: float | None = None


@dataclass(frozen=True)
class Validation(Record):
    agree: bool
    tolerance: float
    software: dict[str, str]
    files: list[Comparison]


def validate(
    paths: Iterable[str | Path],
    backends: Sequence[str] = (),
    tolerance: float = TOLERANCE,
    progress: Progress | None = None,
    settings: Sequence[Argument] = (),
) -> Validation:
    if not 0 <= tolerance < 1:
        cause, fix = f"It cannot be {tolerance}", "Give a difference in power, such as 1e-6."
        raise SpecError(Problem.ARGUMENT.about("tolerance", cause=cause, fix=fix))
    names = list(dict.fromkeys(map(backend_name, backends or BACKENDS)))
    files = list(dict.fromkeys(found for path in paths for found in files_at(path)))
    comparisons = []
    for done, (path, named) in enumerate(files, 1):
        try:
            blocks = blocks_with(read_blocks(path, may_be_empty=not named), settings)
            comparisons += [_compare(path, b.name, b.source, names, tolerance) for b in blocks]
        except SpecError as error:
            comparisons.append(Comparison(path, "", False, error.reason, {}, {}))
        if progress:
            progress(done, len(files))
    if not comparisons:
        raise SpecError(nothing_found("validate"))
    software = {
        name: max(used, key=len)
        for name in names
        if (used := [c.results[name].software for c in comparisons if name in c.results])
    }
    return Validation(all(c.agree for c in comparisons), tolerance, software, comparisons)


def inputs(paths: Iterable[str | Path]) -> Iterator[Path]:
    """Every file that validating these could read."""
    for path, _ in (found for each in paths for found in files_at(each)):
        yield Path(path)
        if os.path.isfile(path):  # noqa: PTH113 (a pipe can be read only once)
            with suppress(SpecError):
                yield from files_of(read_document(path))


def _tests_of(result: PowerResult) -> list[PowerResult | TestResult]:
    found: list[PowerResult | TestResult] = [result, *result.further_tests]
    for part in result.parts:
        found += _tests_of(part)
    return found


def _chances_of(result: PowerResult) -> list[float]:
    return [
        c
        for each in result.looks
        for c in (each.rejecting, each.stopping, each.stopping_under_null)
    ]


def _other_figures_of(result: PowerResult) -> list[float]:
    """A half-width is compared by its logarithm, as it can be of any size."""
    widths = (each.half_width for each in result.each_outcome if each.trial.half_width)
    return [
        *(figure for each in result.looks for figure in (each.information, each.nominal_alpha)),
        *result.correlations_of_estimates,
        *(math.log(each) for each in widths if each),
    ]


def _compare(
    file: str, name: str, source: Source, backends: list[str], tolerance: float
) -> Comparison:
    try:
        trial = read_trial(source)
        # The backends are compared on the formula, so of the self-check only its warnings stay.
        native = replace(checked(answer(trial)), check=None, unchecked_because=None)
        if trial.people.in_random_order:
            # R computes one allocation, so every backend gets that one.
            trial = revise(native.trial, {ALLOCATED: 1})
            native = replace(
                answer(trial), warnings=native.warnings, diagnostics=native.diagnostics
            )
    except SpecError as error:
        return Comparison(file, name, False, error.reason, {}, {})
    results, skipped = {}, {}
    for backend in backends:
        try:
            results[backend] = native if backend == "numpy" else answer(trial, backend)
        except SpecError as error:
            skipped[backend] = " ".join(diagnostic.message for diagnostic in error.diagnostics)
        except NotInstalledError as error:
            skipped[backend] = str(error)
    if len(results) < 2:
        verdict = "Not compared: fewer than two backends answered."
        return Comparison(file, name, False, verdict, results, skipped)
    tests = list(zip(*map(_tests_of, results.values()), strict=True))
    powers = [[test.power for test in same] for same in tests]
    powers += map(list, zip(*map(_chances_of, results.values()), strict=True))
    others = [*map(list, zip(*map(_other_figures_of, results.values()), strict=True))]
    ncps = [[test.ncp for test in same] for same in tests]
    ddfs = [[test.ddf or 0 for test in same] for same in tests]
    agree = all(max(same) - min(same) <= tolerance for same in powers) and all(
        max(same) - min(same) <= RELATIVE_ALLOWANCE * tolerance * max(1, *same)
        for same in ncps + ddfs + others
    )
    gaps = (max(max(same) - min(same) for same in rows) for rows in (powers, ncps, ddfs))
    return Comparison(file, name, agree, "Agree." if agree else "Differ.", results, skipped, *gaps)
