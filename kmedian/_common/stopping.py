"""How a search is cut short."""

import math
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, nullcontext
from typing import TypeVar

from kmedian._kernels.runtime.threads import ThreadPool

_Value = TypeVar("_Value")


class Stop(Exception):
    """Ends a search from wherever it is. `status` says why."""

    def __init__(self, status: str = "time_limit") -> None:
        self.status = status


def finish(work: Generator[None, None, _Value]) -> _Value:
    """Run a piece of work past all its pauses, and return its value."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            value: _Value = end.value
            return value


@contextmanager
def arm_deadline(pool: ThreadPool, started: float, time_limit: float | None) -> Iterator[None]:
    """Have the pool's kernels raise `Stop` from `time_limit` seconds after `started`."""
    if time_limit is not None:
        pool.set_deadline(started + time_limit - time.monotonic(), Stop)
    try:
        pool.check()
        yield
    finally:
        pool.set_deadline(math.inf, Stop)


def pursue(
    work: Iterator[None],
    report: Callable[[], None],
    pool: ThreadPool,
    started: float,
    time_limit: float | None,
) -> str | None:
    """Report first and at each pause, until the work ends. Return why it was cut short, if so."""
    try:
        report()
        with nullcontext() if time_limit is None else arm_deadline(pool, started, time_limit):
            for _ in work:
                report()
    except Stop as stop:
        return stop.status
    finally:
        if isinstance(work, Generator):
            work.close()  # so its phases are traced now, and its memory is freed
    return None


@contextmanager
def lift_deadline(pool: ThreadPool) -> Iterator[None]:
    """Let a piece of work finish whatever the time. It still counts towards the limit."""
    deadline = time.monotonic() + pool.set_deadline(math.inf, Stop)
    try:
        yield
    finally:
        pool.set_deadline(deadline - time.monotonic(), Stop)
