"""The peers for facility location, coverage, k-center and weighted cover.

Each returns centers or, with capacities, an assignment.
"""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import optimize, sparse

from bench.product import Problem
from bench.siblings import Case
from bench.worker import Timed, timed
from kmedian._typing import Floats


def highs_location(case: Case, time_limit: float) -> Timed:
    """HiGHS on the textbook model. Writing the model down is not timed."""
    n, m = case.data.shape
    served, opened = (
        sparse.kron(sparse.eye(n), np.ones((1, m))),
        sparse.kron(np.ones((n, 1)), sparse.eye(m)),
    )
    blocks = [[None, served], [-opened, sparse.eye(n * m)]]
    if case.capacities is not None:
        blocks.append([-sparse.diags(case.capacities), sparse.kron([case.demands], sparse.eye(m))])
    rows = sparse.bmat(blocks)
    upper = np.append(np.ones(n), np.zeros(rows.shape[0] - n))
    costs = np.append(np.asarray(case.opening_costs), case.data.ravel())
    n_whole = m if case.capacities is None else len(costs)
    ones, seconds = _highs(costs, rows, np.where(upper, upper, -np.inf), upper, n_whole, time_limit)
    return Timed(ones if ones is None or n_whole == m else ones[ones >= m] % m, seconds)


def spopt_capacitated(case: Case, enough: float, time_limit: float) -> Timed:
    """spopt's `PMedian` on HiGHS, until a cost is `enough`. Only HiGHS's own time counts."""
    import pulp
    from spopt.locate import PMedian

    # spopt weighs a cost by the customer's demand, and these instances do not.
    demands = np.asarray(case.demands)
    costs = case.costs(slice(None)) / demands[:, None]
    solver = pulp.HiGHS(
        msg=False, gapRel=0, threads=1, timeLimit=time_limit, objective_target=enough
    )
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        model = PMedian.from_cost_matrix(
            costs, demands, case.k, facility_capacities=case.capacities
        )
        with suppress(KeyError):  # PuLP has no name for reaching the target
            model.problem.solve(solver)
    highs = model.problem.solverModel
    values = np.array(highs.getSolution().col_value)
    served = np.array([[values[pair.index] for pair in row] for row in model.cli_assgn_vars])
    is_found = highs.getSolution().value_valid
    return Timed(served.argmax(axis=1) if is_found else None, min(highs.getRunTime(), time_limit))


def best_fit(costs: Floats, size: int) -> float:
    """The least cost of an assignment with at most `size` rows for each column, by HiGHS's LP."""
    n, k = costs.shape
    served, loads = (
        sparse.kron(sparse.eye(n), np.ones((1, k))),
        sparse.kron(np.ones((1, n)), sparse.eye(k)),
    )
    return float(optimize.linprog(costs.ravel(), loads, np.full(k, size), served, np.ones(n)).fun)


def highs_coverage(case: Case, time_limit: float) -> Timed:
    """HiGHS on Church and ReVelle's model. Writing the model down is not timed."""
    n, step = len(case.data), 500
    blocks = (case.costs(np.arange(n)[i : i + step]) <= case.within for i in range(0, n, step))
    sets = sparse.hstack([sparse.csc_array(block.astype(float)) for block in blocks])
    rows = sparse.bmat([[-sets, sparse.eye(n)], [np.ones((1, n)), None]])
    costs = np.append(np.zeros(n), -(np.ones(n) if case.weights is None else case.weights))
    upper = np.append(np.zeros(n), [case.k or 0])
    return _highs(costs, rows, np.full(n + 1, -np.inf), upper, n, time_limit)


def spopt_center(problem: Problem, k: int) -> Any:
    """spopt's `PCenter`, built with PuLP and solved by HiGHS to a gap of 0."""
    import pulp
    from spopt.locate import PCenter

    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        model = PCenter.from_cost_matrix(problem.data.astype(np.float64), p_facilities=k)
        model.solve(pulp.HiGHS(msg=False, gapRel=0, threads=1), results=False)
    return [i for i, is_open in enumerate(model.fac_vars) if is_open.value() > 0.5]


def cft(case: Case, time_limit: float) -> Timed:
    """The heuristic of Caprara, Fischetti and Toth in `pycft`. Handing it the sets is not timed."""
    from pycft import SetCoverSolver

    solver, columns = SetCoverSolver(), sparse.csc_array(case.data)
    for i, cost in enumerate(np.asarray(case.opening_costs).tolist()):
        solver.add_set(columns.indices[columns.indptr[i] : columns.indptr[i + 1]].tolist(), cost)
    seconds = timed(lambda: solver.solve(time_limit=time_limit, verbose=0)).seconds
    return Timed(solver.get_solution(), seconds)


def _highs(costs: Any, rows: Any, lower: Any, upper: Any, n_whole: int, limit: float) -> Timed:
    """Which of the first variables, the whole ones, are 1; and the time up to the limit."""
    import highspy

    model, solver, rows = highspy.HighsLp(), highspy.Highs(), sparse.csc_array(rows)
    model.num_row_, model.num_col_ = rows.shape
    model.col_cost_, model.row_lower_, model.row_upper_ = costs, lower, upper
    model.col_lower_, model.col_upper_ = np.zeros(len(costs)), np.ones(len(costs))
    matrix, kinds = model.a_matrix_, highspy.HighsVarType
    matrix.start_, matrix.index_, matrix.value_ = rows.indptr, rows.indices, rows.data
    model.integrality_ = [kinds.kInteger] * n_whole + [kinds.kContinuous] * (len(costs) - n_whole)
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "time_limit": float(limit)}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    highspy.Highs.resetGlobalScheduler(True)
    solver.passModel(model)
    seconds, found = timed(solver.run).seconds, solver.getSolution()
    centers = np.flatnonzero(np.array(found.col_value[:n_whole]) > 0.5)
    return Timed(centers if found.value_valid else None, min(seconds, limit))
