"""compare, emit and validate."""

import os
from argparse import Namespace

from trialspec.backends.protocol import emitter
from trialspec.cli import console
from trialspec.planning import methods, parts, validation
from trialspec.planning.progress import bar
from trialspec.reports import spreadsheet, tables
from trialspec.reports.saving import refuse_unwritable, save, suffix_of


def compare(arguments: Namespace) -> int:
    from trialspec.planning.compare.comparison import review
    from trialspec.reports.comparison import comparison_parts, review_parts

    first, *others = paths = arguments.paths
    found = review(paths, arguments.name, console.settings_of(arguments), every=arguments.all)
    is_folder = os.path.isdir(first)  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
    if others or is_folder or found.trials[1:] or found.diagnostics:
        console.deliver(console.shown(arguments, found, review_parts(found)))
    else:
        (one,) = found.trials
        console.deliver(console.shown(arguments, one, comparison_parts(one)))
    console.warn(found.diagnostics)
    return console.BAD_INPUT if found.diagnostics else console.DONE


def emit(arguments: Namespace) -> int:
    emitter(arguments.to)  # An unknown language is refused before any work.
    code, warnings = parts.program(methods.power(console.trial_of(arguments)), arguments.to)
    console.deliver([code], arguments.output)
    console.warn(warnings)
    return console.DONE


def validate(arguments: Namespace) -> int:
    output = arguments.output
    if output:
        suffix_of(output, (".csv", ".json"))
        refuse_unwritable(output, validation.inputs(arguments.paths))
    tolerance = validation.TOLERANCE if arguments.tolerance is None else arguments.tolerance
    backends = [name for given in arguments.backend for name in given.split(",")]
    settings = console.settings_of(arguments)
    with bar("files") as advance:
        found = validation.validate(arguments.paths, backends, tolerance, advance, settings)
    if output:
        as_csv = spreadsheet.as_csv(tables.validation_columns(found))
        results = [result for each in found.files for result in each.results.values()]
        inputs = {file for result in results for file in result.trial.files}
        is_csv = output.suffix.lower() == ".csv"
        save({output: as_csv if is_csv else console.json_text(found.to_dict())}, inputs)
    console.deliver(console.shown(arguments, found, tables.validation_tables(found)))
    return console.DONE if found.agree else console.CHECK_FAILED
