"""A process that does one visitor's jobs in turn, and is killed if one takes too much."""

import asyncio
import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Awaitable, Callable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from types import ModuleType
from typing import Any

import psutil

from trialspec.core import limits
from trialspec.core.diagnostics import NotInstalledError, SpecError

Reply = dict[str, Any]
Request = dict[str, str]
_POLL_SECONDS, _POLLS_BETWEEN_WEIGHINGS = 0.005, 20
_TOO_MUCH = "This needs more {what} than the page allows. Use the `trialspec` command for it."
_STARTING = threading.Lock()


def _context() -> Any:
    """Where it can, a worker starts as a copy of a process that has loaded everything."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if sys.platform == "win32":
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["trialspec.web.jobs", "trialspec.reports.figures.grids"])
    return context


def _launch(process: BaseProcess) -> None:
    """A new process would run the main module again, and a host's launcher may have no guard."""
    with _STARTING:
        main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            process.start()
        finally:
            sys.modules["__main__"] = main


def _serve(connection: Connection) -> None:
    from trialspec.web.jobs import JOBS

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":
        import resource

        # Addresses run ahead of the memory in use. This stops one huge allocation between weighings.
        resource.setrlimit(resource.RLIMIT_AS, (3 * limits.WEB_MEMORY_BYTES,) * 2)
    with contextlib.suppress(EOFError, OSError):
        while True:
            name, request = connection.recv()
            try:
                reply = JOBS[name](request, lambda done, total: connection.send(done / total))
            except SpecError as error:
                reply = {"error": error.reason}
            except NotInstalledError as error:
                reply = {"error": str(error)}
            except MemoryError:
                reply = {"error": _TOO_MUCH.format(what="memory")}
            connection.send(reply)


class Worker:
    def __init__(self, seconds: float) -> None:
        self._seconds, self._turn = seconds, asyncio.Lock()
        self._process: BaseProcess | None = None

    async def _start(self) -> None:
        context = _context()
        self._connection, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        await asyncio.to_thread(_launch, process)
        theirs.close()
        self._process = process

    def _family(self) -> list[psutil.Process]:
        """With any R that it has started."""
        with contextlib.suppress(psutil.Error):
            if self._process and self._process.is_alive():
                own = psutil.Process(self._process.pid)
                return [own, *own.children(recursive=True)]
        return []

    def stop(self) -> None:
        for process in self._family():
            with contextlib.suppress(psutil.Error):
                process.kill()
        self._process = None

    def _is_too_large(self) -> bool:
        with contextlib.suppress(psutil.Error):
            return sum(each.memory_info().rss for each in self._family()) > limits.WEB_MEMORY_BYTES
        return False

    async def run(
        self,
        name: str,
        request: Request,
        progress: Callable[[float], Awaitable[None]] | None = None,
    ) -> Reply:
        """Cancelling it stops the work."""
        async with self._turn:
            try:
                if self._process is None:
                    await self._start()
                await asyncio.to_thread(self._connection.send, (name, request))
                return await self._reply(progress)
            except (EOFError, OSError):
                self.stop()
                return {
                    "error": "The calculation stopped unexpectedly. Try it with the `trialspec` command."
                }
            except asyncio.CancelledError:
                self.stop()
                raise

    async def _reply(self, progress: Callable[[float], Awaitable[None]] | None) -> Reply:
        deadline, polls = time.monotonic() + self._seconds, 0
        while True:
            while self._connection.poll():
                if isinstance(message := self._connection.recv(), dict):
                    return message
                if progress:
                    await progress(message)
            polls += 1
            is_late = time.monotonic() > deadline
            if is_late or (polls % _POLLS_BETWEEN_WEIGHINGS == 0 and self._is_too_large()):
                self.stop()
                return {"error": _TOO_MUCH.format(what="time" if is_late else "memory")}
            await asyncio.sleep(_POLL_SECONDS)
