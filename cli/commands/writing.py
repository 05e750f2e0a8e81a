"""new, fmt, lsp and path."""

from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

import trialspec
from trialspec.cli import console
from trialspec.core import limits
from trialspec.core.diagnostics import NotInstalledError, SpecError
from trialspec.core.messages import Problem, advise
from trialspec.dsl.documents.reading import format_of
from trialspec.dsl.files import STANDARD_INPUT, read_bytes, read_source
from trialspec.dsl.formatter import format_source
from trialspec.grammars import TEXTMATE_GRAMMAR
from trialspec.reports.saving import refuse_unwritable, save

STARTERS = Path(__file__).parent.with_name("starters")


def new(arguments: Namespace) -> int:
    starters = {path.stem: path.read_text("utf-8") for path in sorted(STARTERS.glob("*.trial"))}
    if arguments.list:
        for kind, text in starters.items():
            print(f"{kind:15}{text.splitlines()[0].lstrip('# ')}")
        return console.DONE
    if arguments.kind not in starters:
        cause, fix = (
            f"There is no starter `{arguments.kind}`",
            advise(arguments.kind, starters, most=None),
        )
        raise SpecError(Problem.ARGUMENT.about("new", cause=cause, fix=fix))
    if arguments.output:
        refuse_unwritable(arguments.output)
        if arguments.output.is_file():
            raise SpecError(Problem.UNWRITABLE.about(arguments.output, reason="it exists already"))
    console.deliver([starters[arguments.kind]], arguments.output)
    return console.DONE


def fmt(arguments: Namespace) -> int:
    status = console.DONE
    for file in arguments.files:
        try:
            if _format(file, check=arguments.check) and arguments.check:
                console.note(f"{file} is not formatted. Run this command without --check.")
                status = max(status, console.CHECK_FAILED)
        except SpecError as error:
            console.note(str(error))
            status = console.BAD_INPUT
    return status


def _format(file: str, *, check: bool) -> bool:
    """Whether the file was not formatted. It keeps Windows line ends, and becomes UTF-8."""
    if format_of(file):
        cause, fix = "This is a document, which `fmt` leaves alone", "Name a `.trial` file."
        raise SpecError(Problem.ARGUMENT.about(file, cause=cause, fix=fix))
    source = read_source(file)
    formatted = format_source(source)
    if file == STANDARD_INPUT or not Path(file).is_file():
        console.deliver([] if check else [formatted])
        return formatted != source.text
    before = read_bytes(Path(file), limits.SPECIFICATION_BYTES)
    after = formatted.replace("\n", "\r\n" if b"\r\n" in before else "\n").encode()
    if after != before and not check:
        save({Path(file): after})
    return after != before


def lsp(_: Namespace) -> int:
    if find_spec("pygls") is None:
        raise NotInstalledError.extra("The language server needs pygls", "lsp")
    from trialspec.cli.server import server

    server.start_io()
    return console.DONE


def path(arguments: Namespace) -> int:
    package = Path(trialspec.__file__).with_name("r-package")
    shipped = {
        "r": package / "R" / "trialspec.R",
        "r-package": package,
        "textmate": TEXTMATE_GRAMMAR,
    }
    print(shipped[arguments.file])
    return console.DONE
