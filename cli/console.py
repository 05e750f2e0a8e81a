"""What commands read and print. Answers go to standard output, and all else to standard error."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from trialspec.core.diagnostics import Diagnostic, SpecError, render
from trialspec.core.messages import Problem
from trialspec.dsl.inputs import files_of
from trialspec.reports.content import Part
from trialspec.reports.formats import text
from trialspec.reports.saving import refuse_unwritable, save

if TYPE_CHECKING:
    from trialspec.backends.result import Record
    from trialspec.dsl.arguments import Argument
    from trialspec.dsl.trial import Trial
    from trialspec.planning.result import PowerResult
    from trialspec.reports.spreadsheet import Columns

DONE, CHECK_FAILED, BAD_INPUT, NOT_INSTALLED, INTERRUPTED = 0, 1, 2, 3, 130


def _pairs(option: str, texts: list[str]) -> Iterator[tuple[str, str, str]]:
    for given in texts:
        # An arm's name can hold an equals sign, and a value cannot.
        name, _, value = given.rpartition("=")
        if not name.strip():
            cause, fix = "This is not a name with a value", f"Write it like `{option} icc=0.05`."
            raise SpecError(Problem.ARGUMENT.about(f"{option} {given}", cause=cause, fix=fix))
        yield name.strip(), value, option


def settings_of(arguments: Namespace) -> list["Argument"]:
    from trialspec.dsl.arguments import setting

    return [setting(*pair) for pair in _pairs("--set", arguments.set)]


def trial_of(arguments: Namespace) -> "Trial":
    """The one specification that a command is for. Its outputs are checked before any work."""
    from trialspec.dsl.arguments import variation
    from trialspec.dsl.checker import read_trial
    from trialspec.dsl.documents.reading import only, read_blocks
    from trialspec.dsl.rewriting import settings_for, with_values

    block = only(read_blocks(arguments.file), arguments.name)
    settings = settings_for(block, [block], settings_of(arguments))
    variations = [variation(*pair) for pair in _pairs("--vary", getattr(arguments, "vary", []))]
    trial = with_values(read_trial(block.source), settings, variations)
    for path in filter(None, (getattr(arguments, name, None) for name in ("output", "plot"))):
        refuse_unwritable(path, files_of(block.opening.source))
    if name := getattr(arguments, "outcome", None):
        from trialspec.planning.parts import outcome_named

        return outcome_named(trial, name)
    return trial


def power_of(trial: "Trial", arguments: Namespace, *, check: bool) -> "PowerResult":
    from trialspec.planning import methods

    backend, workers = getattr(arguments, "backend", "numpy"), getattr(arguments, "workers", None)
    return methods.power(
        trial,
        backend,
        arguments.method,
        check=check,
        replicates=arguments.replicates,
        seed=arguments.seed,
        workers=workers,
    )


def note(message: str) -> None:
    print(message, file=sys.stderr)


def warn(diagnostics: Iterable[Diagnostic]) -> None:
    if shown := render(diagnostics):
        note(shown)


def listed(diagnostics: Iterable[Diagnostic]) -> dict[str, object]:
    return {"diagnostics": [diagnostic.to_dict() for diagnostic in diagnostics]}


def json_text(value: object, indent: int | None = 2) -> str:
    return json.dumps(value, indent=indent, allow_nan=False) + "\n"


def show_json(value: object) -> None:
    sys.stdout.write(json_text(value))


def deliver(pieces: Iterable[str], path: Path | None = None) -> None:
    if path:
        save({path: pieces})
    else:
        sys.stdout.writelines(pieces)


def deliver_columns(
    arguments: Namespace, columns: "Columns", warnings: Sequence[Diagnostic], answer: str = ""
) -> None:
    from trialspec.reports.spreadsheet import as_csv, as_json

    warn(warnings)
    messages = [warning.message for warning in warnings]
    deliver(
        as_json(columns, messages, answer) if arguments.json else as_csv(columns), arguments.output
    )


def shown(arguments: Namespace, record: "Record", parts: list[Part]) -> list[str]:
    return [json_text(record.to_dict()) if arguments.json else text.document(parts)]
