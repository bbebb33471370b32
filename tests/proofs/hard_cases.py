"""Small cases that need the tree, because the LP is below the optimum."""

import functools

import numpy as np
import pytest
from solve_cases import check, draw, seeds

import kmedian
from kmedian import Instance
from kmedian.lp import relax

SIZES = {"customers": (20, 60), "centers": (9, 13)}
HARD_KINDS = ("random", "ties", "zeros", "missing", "sets", "wide")


@functools.cache
def hard_cases(kind, count):
    """Cases with their optimum, where the LP is at least a thousandth lower."""
    found = []
    for seed in range(100 * len(seeds(count))):
        case = draw(kind, seed, **SIZES)
        fixed = case.options.get("fixed", [])
        if 2 <= case.k - len(fixed) <= 5 and 0 < (optimum := case.optimum()) < np.inf:
            caps = case.costs[:, fixed].min(
                axis=1, initial=case.options.get("unserved_cost", np.inf)
            )
            capped = Instance.from_matrix(
                np.minimum(case.costs, caps[:, None]), weights=case.weights
            )
            if relax(capped, case.k - len(fixed)).value < 0.999 * optimum:
                found.append((case, optimum))
            if len(found) == len(seeds(count)):
                return found
    pytest.fail("too few cases have a gap")


def prove(case, optimum, log, solver=kmedian):
    """Solve with a gap of 0, replay the log, and compare with the optimum."""
    result = solver.solve(case.instance, case.k, gap=0, proof=log, **case.options)
    check(case, result, optimum, log)
    assert result.status == "optimal"
    return result
