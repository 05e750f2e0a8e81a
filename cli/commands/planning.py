"""sweep, information and simulate."""

from argparse import Namespace

import numpy as np

from trialspec.cli import console
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Problem
from trialspec.planning.answer import answer, targeted_model
from trialspec.planning.information_content import information_content
from trialspec.planning.parts import of_another_outcome
from trialspec.planning.simulate import simulation
from trialspec.planning.sweep import grid as sweeping
from trialspec.planning.sweep.default_sweep import grids_around
from trialspec.planning.sweep.grid_warnings import sweep_warnings
from trialspec.reports import tables
from trialspec.reports.figures import catalogue
from trialspec.reports.saving import save


def sweep(arguments: Namespace) -> int:
    if arguments.around and arguments.vary:
        cause, fix = (
            "It chooses its own grid, so `--vary` would change nothing",
            "Keep one of them.",
        )
        raise SpecError(Problem.ARGUMENT.about("--around", cause=cause, fix=fix))
    trial = console.trial_of(arguments)
    if arguments.around:
        trial = grids_around(answer(trial))[0][0]
    if arguments.plot:
        catalogue.format_for(arguments.plot)
        catalogue.refuse_too_many_panels(trial)
    columns = sweeping.sweep(trial, arguments.backend)
    if arguments.plot:
        picture = catalogue.sweep_picture(trial, lambda: columns, contours=arguments.contours)
        save({arguments.plot: picture.image(catalogue.format_for(arguments.plot))})
    warnings = sweep_warnings(trial, check=not arguments.no_check)
    console.deliver_columns(arguments, columns, warnings, sweeping.answer_column(trial))
    _note_refusals(columns)
    return console.DONE


def _note_refusals(columns: sweeping.Columns) -> None:
    reasons = columns["reason"]
    if refused := np.count_nonzero(reasons):
        console.note(f"No answer for {refused:,} of {len(reasons):,} scenarios; see `reason`.")


def information(arguments: Namespace) -> int:
    trial = console.trial_of(arguments)
    model = targeted_model(trial)
    content = information_content(model)
    if arguments.plot:
        kind = catalogue.format_for(arguments.plot)
        save({arguments.plot: catalogue.information_picture(trial, model).image(kind)})
    console.warn([*trial.warnings, *of_another_outcome(trial)])
    console.deliver(console.shown(arguments, content, tables.information_tables(content)))
    return console.DONE


def simulate(arguments: Namespace) -> int:
    trial = console.trial_of(arguments)
    settings = simulation.Settings(
        arguments.replicates,
        arguments.seed,
        arguments.backend,
        arguments.workers,
        arguments.scheduler,
    )
    if arguments.grid or arguments.vary:
        columns, warnings = simulation.simulate_grid(trial, settings)
        answers = sweeping.answer_column(trial) if trial.question else "power"
        console.deliver_columns(arguments, columns, warnings, answers)
        _note_refusals(columns)
        return console.DONE
    result = simulation.simulate(trial, settings)
    if trial.axes:
        console.note("This is the trial as written. Add --grid for the scenarios of `vary`.")
    console.deliver(
        console.shown(arguments, result, tables.simulation_tables(result)), arguments.output
    )
    return console.DONE
