"""Ignoring another library's warnings for a while, in a way that is safe among threads."""

import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# Python has one list of filters, which `catch_warnings` saves and later puts back. If two threads
# overlapped, the last to leave would put back the other's filter, and it would stay for good.
_turn = threading.RLock()


def _renew_turn() -> None:
    """A forked child lacks the thread that may have held the lock."""
    global _turn
    _turn = threading.RLock()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_renew_turn)


@contextmanager
def ignoring_warnings(start: str = "") -> Iterator[None]:
    """Ignore the warnings whose message has this start. Threads take turns in the block."""
    with _turn, warnings.catch_warnings():
        warnings.filterwarnings("ignore", start)
        yield
