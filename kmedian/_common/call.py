"""The start of a call: its threads, its memory, and the customers that nothing can serve."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np

from kmedian._common.abandoning import raise_if_abandoned
from kmedian._common.tabulating import make_table
from kmedian._costs.base import CostSource
from kmedian._costs.data import Costs
from kmedian._costs.metric import is_called
from kmedian._costs.problem import Problem
from kmedian._costs.source import index_bytes
from kmedian._errors import InfeasibleError, InputError
from kmedian._instance.arrays import check_total
from kmedian._instance.instance import Instance
from kmedian._instance.machine import available_memory
from kmedian._instance.options import check_memory_limit, check_threads
from kmedian._instance.refusals import name_customers
from kmedian._kernels.runtime.threads import ThreadPool
from kmedian._typing import Mask

# What a call needs whatever it recomputes: vectors over customers and over candidates, and the
# lists that it cannot do without.
BYTES_PER_CUSTOMER = 400
BYTES_PER_CENTER = 100
# The part of a customer's that is room for a core.
CORE_BYTES_PER_CUSTOMER = 100
# With capacities, each customer's best few edges and their network take so much more.
CAPACITY_BYTES_PER_CUSTOMER = 600
# Instances with fewer pairs fit anywhere, and are too quick to spend time asking the system.
FEW_PAIRS = 2**20
# The share of the machine's or container's memory that a call may take by default.
DEFAULT_SHARE = 0.6
# So many bytes of an index are within the error of any estimate.
_SMALL_INDEX = 2**20


@contextmanager
def start(
    instance: Instance,
    threads: object,
    memory_limit: object,
    prepare: Callable[[CostSource, int, ThreadPool], CostSource] | None = None,
    progress: bool = False,
    is_hurried: bool = False,
) -> Iterator[Problem]:
    """Check the two options, and give the instance as a problem whose threads end on exit.

    `prepare` puts the costs into the form that the call reads, given the memory that is spare.
    A function's table is made first, with a bar if `progress`.
    """
    size = check_threads(threads)
    has_capacities = instance._capacities is not None
    memory = spare_memory(
        instance.n_customers, instance.n_centers, memory_limit, instance._costs, has_capacities
    )
    raise_if_abandoned()
    with ThreadPool(min(size, 256), raise_if_abandoned) as pool:
        memory = make_table(instance._costs, memory, pool.check, progress, is_hurried)
        source = instance._open(pool)
        if is_called(instance._costs):  # only now are its costs known
            check_total(source.dearest, instance._weights)
        source = source.ordered.indexed if prepare is None else prepare(source, memory, pool)
        yield Problem(source, instance._weights, pool, memory)


def tabulate_for(instance: Instance, memory_limit: object, show: bool, is_hurried: bool) -> None:
    """Make the table of a function's costs now, if a call with these options would."""
    if instance._dask is None and is_called(instance._costs):
        memory = spare_memory(instance.n_customers, instance.n_centers, memory_limit)
        make_table(instance._costs, memory, raise_if_abandoned, show, is_hurried)


@contextmanager
def quiet_arithmetic() -> Iterator[Callable[[], AbstractContextManager[None]]]:
    """Let the solver overflow in silence, since what is not finite proves nothing there.

    It gives a context that has the caller's own NumPy settings, for their functions to run in.
    """
    theirs: Any = np.geterr()
    with np.errstate(all="ignore"):
        yield lambda: np.errstate(**theirs)


def name_slots(instance: Instance, problem: Problem, slots: Mask) -> str:
    """Name the customers in these slots, for a message."""
    return name_customers(instance, np.sort(problem.source.order[slots & problem.active]))


def require_servable(instance: Instance, problem: Problem, within: float = np.inf) -> None:
    """Raise if a customer of positive weight has no edge at all."""
    other = "let solve leave customers out at a price with unserved_cost"
    require_reachable(instance, problem, np.isinf(problem.floors), within, other)


def require_reachable(
    instance: Instance,
    problem: Problem,
    stranded: Mask,
    within: float = np.inf,
    other: str = "give a weight of 0 to customers that need no center",
) -> None:
    """Raise if any slot is stranded, and name one `other` remedy besides more edges."""
    if np.count_nonzero(stranded):
        remedy = (
            "; add the missing costs" if within == np.inf else f" within {within:.15g}; raise it"
        )
        raise InfeasibleError(
            f"no center can serve {name_slots(instance, problem, stranded)}{remedy}, or {other}"
        )


def spare_memory(
    n_customers: int,
    n_centers: int,
    memory_limit: object,
    costs: Costs | None = None,
    has_capacities: bool = False,
) -> int:
    """The bytes left beyond what a search cannot do without. Raise if there are none.

    The default leaves room for the index of the `costs`, and a limit that is given must hold it.
    """
    limit = check_memory_limit(memory_limit)
    needed = BYTES_PER_CUSTOMER * n_customers + BYTES_PER_CENTER * n_centers
    needed += CAPACITY_BYTES_PER_CUSTOMER * n_customers * has_capacities
    needed += 0 if limit is None or costs is None else max(index_bytes(costs) - _SMALL_INDEX, 0)
    if limit is None and n_customers * n_centers < FEW_PAIRS:
        return 256 * FEW_PAIRS
    available = available_memory() if limit is None else limit
    if needed > available:
        have = "the machine has only {:,}" if limit is None else "memory_limit is {:,}"
        raise InputError(
            f"{n_customers:,} customers and {n_centers:,} candidates need at "
            f"least {needed:,} bytes, and {have.format(available)}; allow more memory, or merge "
            "nearby customers into weighted ones"
        )
    return int((available - needed) * (DEFAULT_SHARE if limit is None else 1))
