"""Run R code: in this process through rpy2, or else with Rscript."""

import contextlib
import importlib.metadata
import io
import os
import signal
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from trialspec.backends.codegen.r import locating
from trialspec.backends.codegen.r.text import string
from trialspec.core.diagnostics import NotInstalledError
from trialspec.core.messages import listing

DRIVER = Path(__file__).with_name("driver.R")
# Set to `rscript` to keep R out of this process.
ROUTE_VARIABLE = "TRIALSPEC_R"
_LIBRARY_PATH = "LD_LIBRARY_PATH"
_USUAL_PACKAGES = ["lme4", "lmerTest", "glmmTMB"]

Runner = Callable[[str, list[str]], list[str]]
_running: set[subprocess.Popen[bytes]] = set()


@dataclass(frozen=True)
class Output:
    rows: list[list[float]]
    warnings: list[str]
    error: str
    software: str


def run(code: str, packages: list[str]) -> Output:
    # R may only be called from the thread that started it.
    may_embed = threading.current_thread() is threading.main_thread()
    embedded = _embedded() if may_embed and os.environ.get(ROUTE_VARIABLE) != "rscript" else None
    found: dict[str, list[str]] = {}
    for line in (embedded or _with_rscript)(code, packages):
        kind, _, text = line.partition("\t")
        found.setdefault(kind, []).append(text)
    if missing := found.get("missing"):
        raise NotInstalledError(f"R lacks {listing(missing)}. {_install_advice(missing)}")
    route = f"rpy2 {importlib.metadata.version('rpy2')}" if embedded else "Rscript"
    return Output(
        rows=[[float(x.replace("NA", "nan")) for x in row.split()] for row in found.get("row", [])],
        warnings=list(dict.fromkeys(found.get("warning", []))),
        error=" ".join(found.get("error", [])),
        software=f"{' '.join(found.get('software', ['R']))}, through {route}",
    )


def _install_advice(packages: list[str], base: str = "") -> str:
    debian = " ".join(f"r-cran-{package.lower()}" for package in packages)
    return (
        f"On Debian or Ubuntu run `sudo apt-get install {base}{debian}`; elsewhere, in R, "
        f"`install.packages(c({', '.join(map(string, packages))}))`."
    )


@cache
def _embedded() -> Runner | None:
    if locating.rscript() is None:
        return None
    on_interrupt, libraries = signal.getsignal(signal.SIGINT), os.environ.get(_LIBRARY_PATH)
    try:
        # An rpy2 that does not match this R fails in many ways, and prints as it does.
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            from rpy2 import rinterface

            rinterface.initr()
            driver = rinterface.evalr(DRIVER.read_text(encoding="utf-8"))
    except Exception:
        return None
    finally:
        signal.signal(signal.SIGINT, on_interrupt)
        # rpy2 puts the system's libraries first, where a child Python would find the wrong one.
        os.environ.pop(_LIBRARY_PATH, None)
        os.environ.update({} if libraries is None else {_LIBRARY_PATH: libraries})

    def call(code: str, packages: list[str]) -> list[str]:
        text = rinterface.StrSexpVector
        with _interruptible(rinterface.openrlib.rlib):
            return [str(line) for line in driver(text([code]), text(packages))]

    return call


@contextlib.contextmanager
def _interruptible(library: Any) -> Iterator[None]:
    """Ctrl-C stops R first. A KeyboardInterrupt raised while R runs would be lost in a callback."""
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    flag, pressed = "UserBreak" if os.name == "nt" else "R_interrupts_pending", threading.Event()

    def on_interrupt(*_: object) -> None:
        pressed.set()
        setattr(library, flag, 1)

    signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed.is_set():
            setattr(library, flag, 0)
            raise KeyboardInterrupt


def _with_rscript(code: str, packages: list[str]) -> list[str]:
    rscript = locating.rscript()
    if rscript is None:
        advice = _install_advice(_USUAL_PACKAGES, "r-base ")
        where = "on the PATH, under R_HOME or in the Windows registry"
        raise NotInstalledError(f"R is not installed: there is no Rscript {where}. {advice}")
    with tempfile.TemporaryDirectory() as folder:
        script, report, main = (Path(folder, name) for name in ("script.R", "report", "main.R"))
        script.write_text(code, encoding="utf-8")
        main.write_text(
            f"driver <- {DRIVER.read_text(encoding='utf-8')}\n"
            "given <- commandArgs(trailingOnly = TRUE)\n"
            "code <- readLines(given[1], encoding = 'UTF-8')\n"
            "writeLines(driver(code, given[-(1:2)]), given[2], useBytes = TRUE)\n",
            encoding="utf-8",
        )
        status, said = _wait_for([rscript, str(main), str(script), str(report), *packages])
        if status or not report.exists():
            return [f"error\t{said or f'Rscript ended with status {status}.'}"]
        return report.read_text(encoding="utf-8", errors="replace").splitlines()


def _wait_for(command: list[str]) -> tuple[int, str]:
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=subprocess.PIPE) as process:
        _running.add(process)
        try:
            said = process.communicate()[1]
        finally:
            process.kill()
            _running.discard(process)
    return process.returncode, " ".join(said.decode(errors="replace").split())


def stop_scripts() -> None:
    """End the Rscript processes that other threads are waiting for."""
    for process in list(_running):
        process.kill()
