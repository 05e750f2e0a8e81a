"""Run independent jobs: here, on all cores, or on a Dask cluster."""

import os
from asyncio import CancelledError
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, islice
from typing import Any, TypeVar

from trialspec.backends.codegen.r.session import stop_scripts
from trialspec.core.diagnostics import NotInstalledError, SpecError
from trialspec.core.messages import Problem

Job = TypeVar("Job")
Result = TypeVar("Result")
_CONNECTION_SECONDS = 10
# Jobs are handed out in rounds, so that millions of them are never all pending.
_PENDING = 1000


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _rounds(jobs: Iterable[Job]) -> Iterator[list[Job]]:
    remaining = iter(jobs)
    while some := list(islice(remaining, _PENDING)):
        yield some


def on_this_machine(
    work: Callable[[Job], Result], jobs: Iterable[Job], workers: int
) -> Generator[Result, None, None]:
    """Results in order. Threads suffice: NumPy releases the lock, and R runs in subprocesses."""
    rounds = _rounds(jobs)
    first = next(rounds, [])
    if workers == 1 or len(first) == 1:
        yield from map(work, chain(first, chain.from_iterable(rounds)))
        return
    with ThreadPoolExecutor(workers) as pool:
        try:
            for some in chain([first], rounds):
                yield from pool.map(work, some)
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            stop_scripts()
            raise


def on_dask(
    work: Callable[[Job], Result], jobs: Iterable[Job], address: str
) -> Generator[Result, None, None]:
    """Results in order."""
    try:
        from distributed import Client
    except ImportError:
        raise NotInstalledError.extra("A scheduler needs Dask", "dask") from None
    try:
        client = Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, TypeError):
        cause = "No Dask scheduler answers at this address"
        fix = "Start one with `dask scheduler`, and give the address that it prints."
        raise SpecError(Problem.ARGUMENT.about(address, cause=cause, fix=fix)) from None
    with client:
        for some in _rounds(jobs):
            for future in client.map(work, some, pure=False):
                yield _result(future, address)


def _result(future: Any, address: str) -> Any:
    try:
        return future.result()
    except (SpecError, NotInstalledError):
        raise
    # Whatever went wrong on another machine arrives as its own exception.
    except (Exception, CancelledError) as error:
        cause = f"The Dask cluster could not do the work ({type(error).__name__}: {error})"
        fix = "Check that its workers are running, with this version of trialspec."
        raise SpecError(Problem.ARGUMENT.about(address, cause=cause, fix=fix)) from None
