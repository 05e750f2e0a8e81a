"""Run one command, and turn what stops it into a message and an exit status."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from trialspec.cli import console
from trialspec.cli.arguments import parser
from trialspec.core.diagnostics import NotInstalledError, SpecError


def program() -> int:
    """The `trialspec` process. Collecting garbage while importing and exiting only costs time."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    return main()


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Redirected output is a file for other programs, which expect UTF-8.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        try:
            return _run(argv)
        finally:
            # The language server closes it as it ends.
            if not sys.stdout.closed:
                sys.stdout.flush()
    except KeyboardInterrupt:
        console.note("Interrupted.")
        return console.INTERRUPTED
    except MemoryError:
        console.note("error: There is not enough memory for this trial.")
        return console.BAD_INPUT
    except OSError as error:
        # Python flushes again as it exits, which would print the same error.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return console.DONE
        console.note(f"error: {error}")
        return console.BAD_INPUT


def _run(argv: Sequence[str] | None) -> int:
    top = parser()
    arguments = top.parse_args(argv)
    if "handler" not in arguments:
        top.print_help()
        return console.BAD_INPUT
    module, function = arguments.handler.split(".")
    as_json = getattr(arguments, "json", False)
    try:
        status: int = getattr(import_module(f"trialspec.cli.commands.{module}"), function)(
            arguments
        )
    except SpecError as error:
        console.note(str(error))
        if as_json:
            console.show_json({"error": error.reason, **console.listed(error.diagnostics)})
        return console.BAD_INPUT
    except NotInstalledError as error:
        console.note(f"error: {error}")
        if as_json:
            console.show_json({"error": str(error), **console.listed([])})
        return console.NOT_INSTALLED
    return status
