"""The trace: one record for each phase of a call, logged under `kmedian` at DEBUG."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from kmedian._kernels.runtime.threads import ThreadPool

_LOGGER = logging.getLogger("kmedian")
_UNTRACED = nullcontext()

# Gives the cost and the bound so far.
Totals = Callable[[], tuple[float, float]]


def no_totals() -> tuple[float, float]:
    """The cost and the bound of a phase that ends before there is any solution."""
    return math.inf, 0.0


def phase(name: str, pool: ThreadPool, totals: Totals = no_totals) -> AbstractContextManager[None]:
    """Log this phase when it ends, however it ends. Work is counted in edges scanned."""
    return _traced(name, pool, totals) if _LOGGER.isEnabledFor(logging.DEBUG) else _UNTRACED


@contextmanager
def _traced(name: str, pool: ThreadPool, totals: Totals) -> Iterator[None]:
    edges, passes, started = pool.edges, pool.passes, time.perf_counter()
    try:
        yield
    finally:
        cost, bound = totals()
        figures = {
            "phase": name,
            "work": pool.edges - edges,
            "seconds": time.perf_counter() - started,
            "cost": cost,
            "bound": bound,
            "passes": pool.passes - passes,
            "list_bytes": pool.peak_list_bytes,
        }
        text = "%(phase)s: work %(work)d, %(seconds).4f s, cost %(cost).10g, bound %(bound).10g"
        _LOGGER.debug(text, figures, extra=figures)
