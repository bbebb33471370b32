"""When the costs of a function are put into a table, so that no pair is computed twice."""

import math
from collections.abc import Callable

from kmedian._common.progress import open_counter
from kmedian._costs.data import Costs
from kmedian._costs.metric import count_pairs, is_called, is_true_metric, table_of, tabulate

# SciPy fills a table of this size too soon for a time limit to matter.
_QUICK_BYTES = 2**27


def make_table(
    costs: Costs, memory: int, check: Callable[[], None], show: bool, is_hurried: bool = False
) -> int:
    """Make the table if it fits in half the memory. Return what that leaves.

    Only a true metric can have a first solution without all pairs, so only that `is_hurried`.
    `check` may raise, to end the work.
    """
    size = 8 * math.prod(costs.shape)
    if not is_called(costs) or size > memory / 2:
        return memory
    if table_of(costs) is None and not (
        is_hurried and is_true_metric(costs) and size > _QUICK_BYTES
    ):
        with open_counter(show, "pairs", count_pairs(costs, costs.shape[0])) as count:

            def report(done: int) -> None:
                check()
                count(done)

            tabulate(costs, report)
    return memory - size
