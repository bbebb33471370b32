"""Ignoring another library's warnings for a while, in a way that is safe among threads."""

import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# Python has one list of filters, which `catch_warnings` saves and later puts back. If two threads
# overlapped, the last to leave would put back the other's filter, and it would stay for good.
# Each process has a lock, since a forked child lacks the thread that may have held its parent's.
_turns: dict[int, threading.RLock] = {}


@contextmanager
def ignoring_warnings(start: str = "") -> Iterator[None]:
    """Ignore the warnings whose message has this start. Threads take turns in the block."""
    with _turns.setdefault(os.getpid(), threading.RLock()), warnings.catch_warnings():
        warnings.filterwarnings("ignore", start)
        yield
