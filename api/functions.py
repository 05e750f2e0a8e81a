"""The public functions. Bad input raises SpecError, and a missing backend NotInstalledError."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, overload

from trialspec.backends.protocol import emitter
from trialspec.compiler.ir.views import expand
from trialspec.core.diagnostics import Diagnostic, TrialWarning
from trialspec.core.source import Source
from trialspec.dsl import trial as checked
from trialspec.dsl.arguments import variation
from trialspec.dsl.checker import read_trial
from trialspec.dsl.documents.reading import only, read_blocks
from trialspec.dsl.rewriting import with_values
from trialspec.notebook import (
    DesignEffects,
    Figure,
    InformationContent,
    MethodComparison,
    Model,
    PowerResult,
    Prose,
    Review,
    Simulation,
    Trial,
    Validation,
)
from trialspec.planning import information_content as content
from trialspec.planning import methods, parts, validation
from trialspec.planning.answer import solved_model, targeted_model
from trialspec.planning.compare import comparison
from trialspec.planning.compare.z_test import with_z_test
from trialspec.planning.formulas import design_effects as formulas
from trialspec.planning.simulate import simulation
from trialspec.planning.solve import unknown as solving
from trialspec.planning.sweep import grid as sweeping
from trialspec.planning.sweep.grid_warnings import sweep_warnings
from trialspec.reports import paragraph as wording
from trialspec.reports.figures.catalogue import format_for, picture_named
from trialspec.reports.protocols import render as protocols
from trialspec.reports.report import write_report
from trialspec.reports.saving import save

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["Model", "PowerResult", "Simulation", "Trial"]
Vary = Mapping[str, Iterable[float | str]]


def _given(trial: object) -> checked.Trial:
    if not isinstance(trial, checked.Trial):
        kind = type(trial).__name__
        raise TypeError(
            f"Expected a trial, not {kind}. Get one from trialspec.load or trialspec.parse."
        )
    return trial


def _varied(trial: object, vary: Vary | None) -> checked.Trial:
    if not isinstance(vary, Mapping | None):
        kind = type(vary).__name__
        raise TypeError(f'`vary` is a dictionary such as {{"icc": [0.01, 0.05]}}, not {kind}.')
    variations = [variation(str(name), values) for name, values in (vary or {}).items()]
    return with_values(_given(trial), variations=variations)


def _warn(diagnostics: Iterable[Diagnostic]) -> None:
    """Text, a table or a file cannot hold the warnings, so they go to the caller's line."""
    for diagnostic in diagnostics:
        warnings.warn(TrialWarning(diagnostic), stacklevel=3)


def _frame(columns: sweeping.Columns) -> "DataFrame":
    from pandas import DataFrame

    return DataFrame(columns, copy=False)


def load(path: str | Path, name: str | None = None) -> Trial:
    """Read a specification from a file.

    Args:
        path: A `.trial` file, or a Markdown, LaTeX or Word document that embeds some.
        name: Which of a document's specifications, if it has several.

    Raises:
        SpecError: If it cannot be read or has errors. Its `diagnostics` list them all.
    """
    return Trial.like(read_trial(only(read_blocks(path), name).source))


def parse(text: str, folder: str | Path = ".") -> Trial:
    """Read a specification from text.

    Args:
        text: The statements, one a line.
        folder: What the paths of its tables are relative to.

    Raises:
        SpecError: If it has errors. Its `diagnostics` list them all.
    """
    return Trial.like(read_trial(Source("<text>", text, Path(folder).absolute())))


def check(path: str | Path) -> list[Diagnostic]:
    """Every error and warning of the file or document at `path`. It does not raise them."""
    return methods.diagnose_file(path)


def solve(trial: Trial) -> Trial:
    """The trial with its `?` replaced. `power(trial).solved` gives the value.

    Raises:
        SpecError: If no value reaches the target.
    """
    return Trial.like(solving.solve(_given(trial))[0])


def compile(trial: Trial) -> Model:
    """The trial's model, whose X and V are expanded person by person when they are asked for.

    Raises:
        SpecError: If the effect cannot be estimated, or no trial could have these numbers.
    """
    _warn(parts.of_another_outcome(_given(trial)))
    return Model(solved_model(trial))


def dataset(trial: Trial) -> "DataFrame":
    """The trial's exemplary dataset: every observation at its expected value.

    Raises:
        SpecError: As `compile`, and if it has too many rows.
    """
    _warn(parts.of_another_outcome(_given(trial)))
    return _frame(expand.dataset(solved_model(trial)))


def power(
    trial: Trial,
    backend: str = "numpy",
    *,
    method: str = "formula",
    check: bool = True,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> PowerResult:
    """Power, after solving for any `?`.

    Args:
        trial: From `load` or `parse`.
        backend: `numpy`, `lme4` or `glmmtmb`.
        method: `formula`, or `simulation`, which also solves by simulation.
        check: Whether a formula that is at risk is checked by a short simulation.
        replicates: For simulation. The default is 10,000.
        seed: For simulation. The default is a new one, which the result reports.
        workers: For simulation. The default is all cores.

    Raises:
        SpecError: If the trial has no answer, or the backend cannot express it.
        NotInstalledError: If the backend needs R or a package that is missing.
    """
    found = methods.power(
        _given(trial),
        backend,
        method,
        check=check,
        replicates=replicates,
        seed=seed,
        workers=workers,
    )
    return PowerResult.published(with_z_test(trial, found))


@overload
def compare(trial: Trial, *, all: bool = False) -> MethodComparison: ...
@overload
def compare(trial: str | Path | Iterable[str | Path], *, all: bool = False) -> Review: ...
def compare(
    trial: Trial | str | Path | Iterable[str | Path], *, all: bool = False
) -> MethodComparison | Review:
    """Our answer beside each published method that applies, and what explains a `reported` figure.

    Args:
        trial: One trial; or files, documents and folders. Their results are then in `trials`, and
            the errors of any that could not be compared are in `diagnostics`.
        all: Whether to say why each other method does not apply.

    Raises:
        SpecError: As `power`, if there is nothing to compare.
    """
    if not isinstance(trial, str | Path | Iterable):
        return MethodComparison.like(comparison.compare(_given(trial), every=all))
    paths = [trial] if isinstance(trial, str | Path) else [*trial]
    if any(isinstance(each, checked.Trial) for each in paths):
        raise TypeError("Expected one trial, or several paths. Compare each trial by itself.")
    found = comparison.review(paths, every=all)
    return Review.like(replace(found, trials=[*map(MethodComparison.like, found.trials)]))


def design_effects(trial: Trial) -> DesignEffects:
    """Each design effect that applies to the trial, and why the others do not.

    Raises:
        SpecError: As `power`.
    """
    return DesignEffects.like(
        formulas.design_effects(parts.one_model(methods.power(_given(trial))))
    )


def information_content(trial: Trial) -> InformationContent:
    """How much the effect's variance grows without each cell, sequence and period of the trial.

    Raises:
        SpecError: As `compile`.
    """
    _warn(parts.of_another_outcome(_given(trial)))
    return InformationContent.like(content.information_content(targeted_model(trial)))


def sweep(
    trial: Trial, backend: str = "numpy", *, check: bool = True, vary: Vary | None = None
) -> "DataFrame":
    """A row for each scenario of `vary`. An invalid one has missing values and a `reason`.

    Args:
        trial: Each of its `vary` lines is an axis.
        backend: As in `power`.
        check: As in `power`, for the few scenarios whose warnings are given.
        vary: Further axes, such as `{"icc": [0.01, 0.05]}`. Each replaces any line for its number.

    Raises:
        SpecError: If nothing varies, or `vary` has an unknown name or something that is no number.
        NotInstalledError: As `power`.
    """
    varied = _varied(trial, vary)
    columns = sweeping.sweep(varied, backend)
    _warn(sweep_warnings(varied, check=check))
    return _frame(columns)


def simulate(
    trial: Trial,
    replicates: int = simulation.Settings.replicates,
    seed: int | None = None,
    backend: str | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Simulation:
    """Simulated power and type I error, beside the calculated power.

    Args:
        trial: Any `?` in it is solved by the formula.
        replicates: The trials to draw.
        seed: It gives one answer with any number of workers. The default is a new one.
        backend: `numpy` (the default) or `lme4`.
        workers: The default is all cores.
        scheduler: The address of a Dask cluster to run on.

    Raises:
        SpecError: As `power`, and if such data cannot be drawn or none can be fitted.
        NotInstalledError: If R or Dask is needed and missing.
    """
    settings = simulation.Settings(replicates, seed, backend, workers, scheduler)
    return Simulation.like(simulation.simulate(_given(trial), settings))


def simulate_grid(
    trial: Trial,
    replicates: int = simulation.Settings.replicates,
    seed: int | None = None,
    backend: str | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    vary: Vary | None = None,
) -> "DataFrame":
    """`simulate`, with the same arguments, for each scenario of `sweep`.

    Raises:
        SpecError: If nothing varies, or too much. A scenario that fails gets a `reason`.
        NotInstalledError: As `simulate`.
    """
    settings = simulation.Settings(replicates, seed, backend, workers, scheduler)
    columns, found = simulation.simulate_grid(_varied(trial, vary), settings)
    _warn(found)
    return _frame(columns)


def emit(trial: Trial, to: str = "r") -> str:
    """A program that computes the trial's power. Writing it needs neither R nor SAS.

    Args:
        trial: Any `?` in it is solved first.
        to: `r` (lme4), `glmmtmb` or `sas`.

    Raises:
        SpecError: As `power`, and if that language cannot express the model.
    """
    emitter(to)  # An unknown language is refused before any work.
    program, found = parts.program(methods.power(_given(trial)), to)
    _warn(found)
    return program


def validate(
    paths: str | Path | Iterable[str | Path],
    backends: Sequence[str] = (),
    tolerance: float = validation.TOLERANCE,
) -> Validation:
    """Compare the backends. A file's own errors are reported in its row.

    Args:
        paths: Files, documents and folders.
        backends: By default all are tried.
        tolerance: The difference in power that is allowed.

    Raises:
        SpecError: If an argument is wrong.
        NotInstalledError: If a backend that is needed is missing.
    """
    every = [paths] if isinstance(paths, str | Path) else paths
    names = backends.split(",") if isinstance(backends, str) else backends
    return Validation.like(validation.validate(every, names, tolerance))


def paragraph(
    trial: Trial,
    *,
    method: str = "formula",
    check: bool = True,
    replicates: int | None = None,
    seed: int | None = None,
) -> str:
    """The sample size text for a protocol. The arguments are those of `power`.

    A blank line parts the trial from the method. A notebook shows it as prose.

    Raises:
        SpecError: As `power`.
    """
    result = methods.power(
        _given(trial), method=method, check=check, replicates=replicates, seed=seed
    )
    _warn(result.diagnostics)
    return Prose(wording.paragraph(result))


def report(
    trial: Trial,
    path: str | Path,
    backend: str = "numpy",
    *,
    method: str = "formula",
    replicates: int | None = None,
    seed: int | None = None,
) -> None:
    """Write a report, with an R script beside it. The other arguments are those of `power`.

    Args:
        path: Its ending chooses HTML, Word, Markdown or LaTeX.

    Raises:
        SpecError: As `power`, and if the file cannot be written.
        NotInstalledError: As `power`.
    """
    result = methods.for_report(_given(trial), backend, method, replicates, seed)
    write_report(trial, result, Path(path))
    _warn(result.diagnostics)


def figure(
    trial: Trial,
    name: str,
    path: str | Path | None = None,
    *,
    method: str = "formula",
    replicates: int | None = None,
    seed: int | None = None,
) -> Figure | None:
    """Save one of the trial's figures, or show it. The other arguments are those of `power`.

    Args:
        name: `power-by-clusters`, `clusters-by-size`, `curves`, `diagram`, `means`, `correlation`,
            `distribution`, `information` or `bounds`.
        path: Its ending chooses SVG, PNG or PDF. Without it the figure is returned, for a notebook.

    Raises:
        SpecError: As `power`, and if the name is unknown or the file cannot be written.
    """
    result = methods.power(_given(trial), method=method, replicates=replicates, seed=seed)
    picture = picture_named(trial, result, name)
    if path is not None:
        save({Path(path): picture.image(format_for(Path(path)))}, trial.files)
    _warn([*picture.warnings, *result.diagnostics])
    return Figure(picture) if path is None else None


def render(
    document: str | Path,
    path: str | Path,
    *,
    method: str = "formula",
    replicates: int | None = None,
    seed: int | None = None,
) -> None:
    """Write a copy of a document with its placeholders filled. The other arguments are those of `power`.

    Args:
        document: Markdown, LaTeX or Word, with specifications in it.
        path: The copy, of the same kind.

    Raises:
        SpecError: If a specification or a placeholder has an error. Nothing is then written.
    """
    answer = partial(methods.power, method=method, replicates=replicates, seed=seed)
    rendering = protocols.render(Path(document), Path(path), (), answer)
    rendering.save()
    _warn(rendering.warnings)
