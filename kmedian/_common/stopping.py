"""How a search is cut short."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from kmedian._kernels.team import Team


class Stop(Exception):
    """Ends a search from wherever it is. `status` says why."""

    def __init__(self, status: str = "time_limit") -> None:
        self.status = status


@contextmanager
def arm_deadline(team: Team, started: float, time_limit: float | None) -> Iterator[None]:
    """Have the team's kernels raise `Stop` from `time_limit` seconds after `started`."""
    if time_limit is not None:
        team.set_deadline(started + time_limit - time.monotonic(), Stop)
    try:
        team.check()
        yield
    finally:
        team.set_deadline(math.inf, Stop)


@contextmanager
def lift_deadline(team: Team) -> Iterator[None]:
    """Let a piece of work finish whatever the time. It still counts towards the limit."""
    deadline = time.monotonic() + team.set_deadline(math.inf, Stop)
    try:
        yield
    finally:
        team.set_deadline(deadline - time.monotonic(), Stop)
