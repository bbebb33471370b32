"""Ends work in an executor that nobody waits for any more, as after Ctrl-C.

Only a program's main thread is sure to see Ctrl-C. So it raises a flag, which the kernels of its
workers look at whenever they look for Ctrl-C themselves.
"""

import os
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import ContextVar
from typing import Any, TypeVar

_Value = TypeVar("_Value")


class Abandoned(Exception):
    """Ends a call whose answer nobody waits for."""


class FileFlag:
    """A flag that other processes on this machine see: a file that is there or not."""

    def __init__(self) -> None:
        from tempfile import gettempdir

        self._path = ""
        with suppress(OSError):  # with no folder to write to, the flag is never set
            self._path = os.path.join(gettempdir(), f"kmedian-{os.urandom(8).hex()}.stop")

    def is_set(self) -> bool:
        """Whether the work is abandoned."""
        return os.path.exists(self._path)

    def set_until_done(self, futures: Sequence[Any]) -> None:
        """Set the flag, and remove its file once these futures have ended."""

        def remove_if_done(_: object) -> None:
            if all(future.done() for future in futures):
                with suppress(OSError):
                    os.remove(self._path)

        if not all(future.done() for future in futures):
            with suppress(OSError):
                open(self._path, "x").close()
            for future in futures:
                future.add_done_callback(remove_if_done)


class ThreadFlag(threading.Event):
    """A flag for the threads of this process."""

    def set_until_done(self, futures: Sequence[Any]) -> None:
        """Set the flag. It leaves nothing to remove."""
        self.set()


_flag: ContextVar[FileFlag | ThreadFlag | None] = ContextVar("abandoned", default=None)


def until_abandoned(
    flag: FileFlag | ThreadFlag | None, work: Callable[..., _Value], *arguments: Any
) -> _Value:
    """Return `work(*arguments)`. The calls in it raise `Abandoned` soon after the flag is set."""
    token = _flag.set(flag)
    try:
        return work(*arguments)
    finally:
        _flag.reset(token)


def raise_if_abandoned() -> None:
    """Raise `Abandoned` if this thread works for a caller that no longer waits."""
    if (flag := _flag.get()) is not None and flag.is_set():
        raise Abandoned
