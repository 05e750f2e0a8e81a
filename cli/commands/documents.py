"""report, paragraph, figure and render."""

from argparse import Namespace
from functools import partial

from trialspec.cli import console
from trialspec.core.messages import counted, listing
from trialspec.planning.methods import for_report
from trialspec.reports import paragraph as wording
from trialspec.reports.figures.catalogue import format_for, picture_named
from trialspec.reports.protocols import render as protocols
from trialspec.reports.report import write_report
from trialspec.reports.saving import save


def report(arguments: Namespace) -> int:
    trial = console.trial_of(arguments)
    result = for_report(
        trial, arguments.backend, arguments.method, arguments.replicates, arguments.seed
    )
    written = write_report(trial, result, arguments.output)
    console.warn(result.diagnostics)
    console.note(f"Wrote {listing(map(str, written))}.")
    return console.DONE


def paragraph(arguments: Namespace) -> int:
    result = console.power_of(console.trial_of(arguments), arguments, check=not arguments.no_check)
    console.warn(result.diagnostics)
    text = wording.paragraph(result)
    source = {"formatted": wording.formatted(text, arguments.to)} if arguments.to else {}
    if arguments.json:
        console.show_json({"paragraph": text, **source, "warnings": result.warnings})
    else:
        print(source.get("formatted", text))
    return console.DONE


def figure(arguments: Namespace) -> int:
    trial = console.trial_of(arguments)
    result = console.power_of(trial, arguments, check=True)
    picture = picture_named(trial, result, arguments.figure)
    save({arguments.output: picture.image(format_for(arguments.output))})
    console.warn([*picture.warnings, *result.diagnostics])
    return console.DONE


def render(arguments: Namespace) -> int:
    settings = console.settings_of(arguments)
    answer = partial(console.power_of, arguments=arguments, check=True)
    rendering = protocols.render(arguments.document, arguments.output, settings, answer)
    console.warn(rendering.warnings)
    if not arguments.check:
        rendering.save()
        console.note(
            f"Wrote {arguments.output}, with {counted(rendering.filled, 'placeholder')} filled."
        )
        return console.DONE
    stale = rendering.stale()
    for path in stale:
        console.note(f"{path} is stale. Run this command without --check.")
    return console.CHECK_FAILED if stale else console.DONE
