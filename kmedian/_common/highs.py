"""Runs SciPy's HiGHS so that it starts no thread that outlives a call, and obeys Ctrl-C.

HiGHS keeps a pool of workers for each thread that has called it, and a forked child that calls it
from that thread waits for them forever. So it is called from a new thread, and told to use no
other. It cannot be interrupted either. So a linear program that takes long is solved in a
process, which can be killed.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from kmedian._common.abandoning import raise_if_abandoned

# Seconds between looks for Ctrl-C while HiGHS works.
_POLL_INTERVAL = 0.05
# A linear program gets this many seconds in this process: about what starting another one takes.
_FIRST_TRY = 0.5
# With more variables HiGHS needs longer than that before it first looks at the time.
_MOST_VARIABLES = 40_000
_LIMIT_REACHED = 1  # SciPy's status
# As much as a main thread has. HiGHS overflows the 128 kB that musl gives to others by default.
_STACK_BYTES = 2**23
# A lock for each process, since a forked child lacks the thread that may have held its parent's.
_starting: dict[int, threading.Lock] = {}
_CHILD = """
import os, pickle, sys, threading, warnings
sys.path[:] = pickle.load(sys.stdin.buffer)
program = pickle.load(sys.stdin.buffer)
from scipy.optimize import linprog
# Standard input closes when the parent ends, however that happens.
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
warnings.simplefilter("ignore")
pickle.dump(linprog(**program), sys.stdout.buffer)
sys.stdout.flush()
os._exit(0)
"""


def linprog(*, options: dict[str, Any], **program: Any) -> Any:
    """`scipy.optimize.linprog`."""
    from scipy import optimize

    def solve_here(**limit: float) -> Any:
        # The first call of HiGHS in a thread decides how many workers it has there.
        optimize.milp([1], options=_Unlisted(threads=1))
        return optimize.linprog(**program, options=options | limit)

    if len(program["c"]) <= _MOST_VARIABLES:
        answer = _in_thread(lambda: solve_here(time_limit=_FIRST_TRY))
        if answer.status != _LIMIT_REACHED:
            return answer
    answer = _in_process(program | {"options": options | {"threads": 1}})
    return _in_thread(solve_here) if answer is None else answer


class _Unlisted(dict[str, Any]):
    """Options that `milp` passes on to HiGHS without the warning that it gives for unknown ones.

    It looks for those by iterating. A filter for the warning would be felt by the whole process.
    """

    def __iter__(self) -> Iterator[str]:
        return iter(())


def _in_thread(work: Callable[[], Any]) -> Any:
    outcome: dict[str, Any] = {}

    def run() -> None:
        try:
            outcome["value"] = work()
        except BaseException as error:
            outcome["error"] = error

    thread = threading.Thread(target=run, name="kmedian-highs")
    try:
        _start(thread)
    except RuntimeError:  # the system refuses a thread
        return work()
    while thread.is_alive():
        thread.join(_POLL_INTERVAL)
        raise_if_abandoned()
    if "error" in outcome:
        raise outcome.pop("error")
    return outcome["value"]


def _start(thread: threading.Thread) -> None:
    """Start it with a large stack. The size is a setting of the process, so threads take turns."""
    with _starting.setdefault(os.getpid(), threading.Lock()):
        usual = threading.stack_size(_STACK_BYTES)
        try:
            thread.start()
        finally:
            threading.stack_size(usual)


def _in_process(program: dict[str, Any]) -> Any | None:
    """Return None if no Python can be started, as in a program that embeds it, or if that fails."""
    if not os.path.basename(sys.executable or "").lower().startswith("python"):
        return None
    try:
        child = subprocess.Popen(
            [sys.executable, "-P", "-c", _CHILD],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None

    def converse() -> Any | None:
        assert child.stdin is not None
        assert child.stdout is not None
        # Each of these means that the child has ended without an answer.
        with suppress(OSError, EOFError, pickle.UnpicklingError), child.stdin, child.stdout:
            pickle.dump(sys.path, child.stdin)
            pickle.dump(program, child.stdin)
            child.stdin.flush()
            return pickle.load(child.stdout)
        return None

    try:
        return _in_thread(converse)
    finally:
        child.kill()
        child.wait()
