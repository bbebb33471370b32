"""A second process, for what this one cannot measure: peak memory, another build, a cut-off."""

import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self


class Timed(NamedTuple):
    """What a call returned and how long it took. A call that was cut off has the value None."""

    value: Any
    seconds: float


def timed(function: Callable[..., Any], *args: Any) -> Timed:
    """Call a function once, by the wall clock."""
    start = time.perf_counter()
    value = function(*args)
    return Timed(value, time.perf_counter() - start)


def thread_variables(threads: int) -> dict[str, str]:
    """The environment that gives the numerical libraries this many threads."""
    return {f"{name}_NUM_THREADS": str(threads) for name in ("OMP", "OPENBLAS", "MKL")}


class Worker:
    """Calls functions in a child process, which starts when needed and again after a cut-off.

    `prepare` runs first in each child, off the clock. Exceptions are raised again in the caller.
    """

    def __init__(
        self,
        prepare: Callable[[], object] | None = None,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self._prepare, self._environment = prepare, {**os.environ, **(environment or {})}
        self._child: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._stop()

    def call(self, function: Callable[..., Any], *args: Any, cutoff: float | None = None) -> Timed:
        """Time `function(*args)` in the child. If it is cut off it counts as `cutoff` seconds."""
        if self._child is None:
            self._start()
        # Protocol 5 streams arrays without a copy, which would count towards the child's peak.
        pickle.dump((function, args), self._child.stdin, protocol=5)
        self._child.stdin.flush()
        with ThreadPoolExecutor(1) as reader:
            try:
                answer = reader.submit(pickle.load, self._child.stdout).result(cutoff)
            except BaseException as error:
                self._child.kill()  # which also lets the reader finish
                answer = error
        if isinstance(answer, BaseException):
            self._stop()
            if isinstance(answer, TimeoutError) and cutoff is not None:
                return Timed(None, cutoff)
            if isinstance(answer, EOFError):
                raise ChildProcessError("the child process died; it may have run out of memory")
            raise answer
        return Timed(*answer)

    def _start(self) -> None:
        self._child = subprocess.Popen(
            [sys.executable, "-m", "bench.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=Path(__file__).parents[1],
            env=self._environment,
        )
        if self._prepare is not None:
            self.call(self._prepare)

    def _stop(self) -> None:
        child, self._child = self._child, None
        if child is not None:
            child.kill()
            with suppress(BrokenPipeError):
                child.communicate()


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a peer prints must not mix with the answers
    requests = os.fdopen(0, "rb")
    while requests.peek(1):
        answer: object
        try:
            function, args = pickle.load(requests)
            answer = tuple(timed(function, *args))
        except Exception as error:
            answer = error
        pickle.dump(answer, answers, protocol=5)
        answers.flush()


if __name__ == "__main__":
    _serve()
