"""How far long work has got. Work within other work adds to the same count, so one bar covers it all."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass

# Called with the work done and the work in all.
Progress = Callable[[int, int], None]
_QUIET_SECONDS = 0.5


@dataclass
class _Count:
    show: Progress
    done: int = 0
    total: int = 0


_current: ContextVar[_Count | None] = ContextVar("progress", default=None)


@contextmanager
def bar(unit: str) -> Iterator[Progress]:
    """On a terminal, and nothing otherwise."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda *_: None
        return
    from tqdm import tqdm

    with tqdm(unit=f" {unit}", leave=False, delay=_QUIET_SECONDS) as shown:

        def show(done: int, total: int) -> None:
            shown.total = total
            shown.update(done - shown.n)

        yield show


@contextmanager
def task(trials: int, progress: Progress | None = None) -> Iterator[None]:
    """Work on about so many trials. The outermost task tells its `progress`, or else shows a bar."""
    if count := _current.get():
        count.total = max(count.total, count.done + trials)
        yield
        return
    with nullcontext(progress) if progress else bar("trials") as show:
        token = _current.set(_Count(show, total=trials))
        try:
            yield
        finally:
            _current.reset(token)


def advance(trials: int) -> None:
    """So many more are done."""
    if count := _current.get():
        count.done += trials
        count.total = max(count.total, count.done)
        count.show(count.done, count.total)
