"""power, check, matrices, dataset and design-effect."""

from argparse import Namespace

from trialspec.cli import console
from trialspec.compiler.ir.views import expand
from trialspec.core.diagnostics import Diagnostic, SpecError, render
from trialspec.core.messages import counted
from trialspec.dsl.checker import read_trial
from trialspec.dsl.documents.reading import chosen, read_blocks
from trialspec.dsl.rewriting import blocks_with
from trialspec.planning import methods, parts
from trialspec.planning.answer import solved_model
from trialspec.planning.compare.z_test import with_z_test
from trialspec.reports import spreadsheet
from trialspec.reports.formats import text
from trialspec.reports.matrices import Matrices
from trialspec.reports.saving import save
from trialspec.reports.summary import summary


def power(arguments: Namespace) -> int:
    results = {}
    errors: list[Diagnostic] = []
    blocks = chosen(read_blocks(arguments.file), arguments.name)
    for block in blocks_with(blocks, console.settings_of(arguments)):
        try:
            trial = read_trial(block.source)
            result = console.power_of(trial, arguments, check=not arguments.no_check)
            results[block.name] = with_z_test(trial, result)
        except SpecError as error:
            errors += error.diagnostics
    if errors:
        raise SpecError(*errors)
    if arguments.json:
        each = [{"name": name, **result.to_dict()} for name, result in results.items()]
        console.show_json(each[0] if len(each) == 1 else {"trials": each})
    else:
        print("\n\n".join(text.document(summary(r, name)) for name, r in results.items()), end="")
    return console.DONE


def check(arguments: Namespace) -> int:
    settings = console.settings_of(arguments)
    diagnostics = [d for file in arguments.files for d in methods.diagnose_file(file, settings)]
    errors = sum(diagnostic.severity == "error" for diagnostic in diagnostics)
    if arguments.json:
        console.show_json(console.listed(diagnostics))
    elif diagnostics:
        totals = counted(errors, "error"), counted(len(diagnostics) - errors, "warning")
        console.note(f"{render(diagnostics)}\n\n{', '.join(totals)}.")
    else:
        print("No errors or warnings.")
    return console.BAD_INPUT if errors else console.DONE


def matrices(arguments: Namespace) -> int:
    trial = console.trial_of(arguments)
    found = Matrices(solved_model(trial), None if arguments.all else arguments.cluster)
    console.warn([*trial.warnings, *parts.of_another_outcome(trial)])
    if folder := arguments.folder:
        sheets = found.sheets().items()
        files = {folder / f"{name}.csv": spreadsheet.as_csv(sheet) for name, sheet in sheets}
        save(files, trial.files, [folder])
    if arguments.json:
        console.deliver([console.json_text(found.to_dict(), indent=None)])
    elif not folder:
        console.deliver([text.document(found.tables())])
    return console.DONE


def dataset(arguments: Namespace) -> int:
    trial = console.trial_of(arguments)
    warnings = [*trial.warnings, *parts.of_another_outcome(trial)]
    console.deliver_columns(arguments, expand.dataset(solved_model(trial)), warnings)
    return console.DONE


def design_effect(arguments: Namespace) -> int:
    from trialspec.planning.formulas.design_effects import design_effects
    from trialspec.reports.tables import design_effect_tables

    result = methods.power(console.trial_of(arguments))
    found = design_effects(parts.one_model(result))
    console.deliver(console.shown(arguments, found, design_effect_tables(found)))
    return console.DONE
