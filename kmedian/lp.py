"""The linear relaxation of k-median, and the paper's random rounding of it."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import numpy as np

from kmedian._arithmetic import standard_arithmetic
from kmedian._common import highs
from kmedian._costs.data import GraphCosts, MatrixCosts, SparseCosts
from kmedian._errors import InfeasibleError, InputError, NoSolutionError
from kmedian._instance.arrays import read_only
from kmedian._instance.instance import Instance, as_instance
from kmedian._instance.machine import available_memory
from kmedian._instance.options import check_k, check_seed
from kmedian._instance.refusals import name_customers, refuse_capacities, refuse_opening_costs
from kmedian._typing import Floats, Integers
from kmedian._verify.access import edges
from kmedian._verify.blocks import EPSILON, Block

__all__ = ["Relaxation", "relax", "sample"]

# The peak memory of SciPy and HiGHS together, for each variable y_ij and its constraint.
_BYTES_PER_EDGE = 2200
# HiGHS works to absolute tolerances, so it is given costs of at most this. A larger value
# resolves smaller costs, until rounding error reaches the tolerances.
_LARGEST_COST = 1e5
_TOLERANCE = 1e-9
# Costs are capped at this many times the best value so far. If that is too low it is raised.
_CAP = 100.0
# The relative gap between solution and prices that ends the search, and the most it may leave.
_WANTED_GAP, _ALLOWED_GAP = 1e-11, 1e-8
# A round resolves about twelve more digits, so this spans the range of float64.
_MOST_ROUNDS = 64


@dataclass(frozen=True, eq=False, repr=False)
class Relaxation:
    """An optimal solution of the linear relaxation and of its dual.

    Attributes:
        k: The number of centers.
        value: The optimum. No k centers cost less.
        x: For each center, how far it is open: from 0 to 1, and k in all.
        y: A SciPy CSR array of customers by centers: the share that each center serves. A row
            sums to 1, or to less for a customer of weight 0 that the open centers cannot serve.
        prices: One for each customer. They prove `value`, as those of a `Result` prove its bound.
    """

    k: int
    value: float
    x: Floats
    y: Any
    prices: Floats

    def __repr__(self) -> str:
        used = np.count_nonzero(self.x)
        return f"<Relaxation: k={self.k}, value={self.value:.10g}, {used} centers in use>"


@standard_arithmetic
def relax(instance: Any, k: int) -> Relaxation:
    """Solve the linear relaxation with HiGHS.

    It minimises Σ w_j c_ij y_ij subject to Σ_i y_ij = 1, 0 ≤ y_ij ≤ x_i ≤ 1 and Σ x_i = k. There
    is a variable and a constraint for every finite cost, at about 2 kB each, so it suits a few
    hundred thousand of them. `kmedian.solve` nears the same bound on far larger instances.

    Raises `InfeasibleError` if not even fractions of centers serve every customer of positive
    weight, and `InputError` if the program would not fit in memory.

    >>> relax([[0, 1], [9, 0]], 1).value
    1.0
    """
    refuse_opening_costs(instance := as_instance(instance), "lp.relax")
    refuse_capacities(instance, "lp.relax")
    return _relax(instance, k, None)


@standard_arithmetic
def sample(instance: Any, relaxation: Relaxation, *, seed: int = 0) -> Integers:
    """Round a relaxation to the paper's partial assignment: a column or -1 for each customer.

    It draws T = ⌈k ln(n² / (2k(2k + 1)))⌉ centers from x / k, and moves each customer to a drawn
    center with probability y_ij / x_i. On average the assigned customers cost at most
    `relaxation.value`, and fewer than 2k(2k + 1) / n are left. Here n counts the customers of
    positive weight. If 2k ≥ n, that promise is empty and nothing is drawn.
    """
    instance, generator = as_instance(instance), np.random.default_rng(check_seed(seed))
    refuse_opening_costs(instance, "lp.sample")
    refuse_capacities(instance, "lp.sample")
    if not isinstance(relaxation, Relaxation):
        raise InputError(f"relaxation is a {type(relaxation).__name__}; pass what relax returned")
    if relaxation.y.shape != instance._costs.shape:
        raise InputError(
            f"the relaxation has shape {relaxation.y.shape} and the instance "
            f"{instance._costs.shape}; pass the instance that was relaxed"
        )
    k, n, x = relaxation.k, int(np.count_nonzero(instance._weights)), relaxation.x
    draws = max(0, math.ceil(k * math.log(n * n / (2 * k * (2 * k + 1)))))
    y = relaxation.y.tocsc()
    assignment = np.full(instance.n_customers, -1, np.int64)
    for i in generator.choice(len(x), draws, p=x / x.sum()):
        column = slice(y.indptr[i], y.indptr[i + 1])
        shares = y.data[column]
        assignment[y.indices[column][generator.random(len(shares)) * x[i] < shares]] = i
    return assignment


class _Program(NamedTuple):
    """The edges of the customers that count, with `rows` numbering those customers from 0."""

    rows: Integers
    centers: Integers
    costs: Floats
    n_rows: int
    n_centers: int
    k: int


def _relax(instance: Instance, k: int, memory_limit: int | None) -> Relaxation:
    from scipy.sparse import csr_array

    k, weights = check_k(k, instance.n_centers), instance._weights
    j, i, costs = _all_edges(instance, memory_limit)
    least = np.full(instance.n_customers, np.inf)
    np.minimum.at(least, j, costs)
    counted = np.flatnonzero(weights > 0)
    if len(cut_off := counted[least[counted] == np.inf]):
        raise InfeasibleError(
            f"no center can serve {name_customers(instance, cut_off)}; add a cost, give weight 0, "
            "or use solve with unserved_cost"
        )
    counts = weights[j] > 0
    excess = (weights[j] * (costs - least[j]))[counts]
    rows = counted.searchsorted(j[counts])
    program = _Program(rows, i[counts], excess, len(counted), instance.n_centers, k)
    solution = _solve_in_rounds(program)
    if solution is None:
        _explain_infeasible(instance, program)
    x, duals = solution
    prices = np.where(least < np.inf, least, 0)
    prices[counted] += duals / weights[counted]
    shares = _best_shares(j, x[i], instance.n_customers)
    used = shares > 0
    y = csr_array((shares[used], (j[used], i[used])), shape=instance._costs.shape)
    value = math.fsum((weights[j] * costs * shares)[used])
    return Relaxation(k, value, read_only(x), y, read_only(prices))


def _all_edges(instance: Instance, memory_limit: int | None) -> Block:
    """Return the finite costs by customer, cheapest first, if their program fits in memory."""
    limit = available_memory() if memory_limit is None else memory_limit
    costs = instance._costs
    pairs = len(costs.values) if isinstance(costs, SparseCosts) else math.prod(costs.shape)
    refusal = InputError(
        f"the linear program has up to {pairs:,} variables and needs about "
        f"{pairs * _BYTES_PER_EDGE / 1e6:,.1f} MB, and the limit is {limit / 1e6:,.1f} MB; "
        "use solve, or approximate with its default method"
    )
    if (
        not isinstance(costs, MatrixCosts | SparseCosts | GraphCosts)
        and pairs * _BYTES_PER_EDGE > limit
    ):
        raise refusal
    blocks, count = [], 0
    for block in edges(instance):
        count += len(block.costs)
        if count * _BYTES_PER_EDGE > limit:
            raise refusal
        blocks.append(block)
    nothing = Block(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
    j, i, values = (np.concatenate(parts) for parts in zip(nothing, *blocks, strict=True))
    order = np.lexsort((i, values, j))
    return Block(j[order], i[order], values[order])


def _solve_in_rounds(program: _Program) -> tuple[Floats, Floats] | None:
    """Return x and the prices, once they prove each other optimal. None if infeasible.

    Costs far below the largest are lost in the tolerances. So if the proof falls short, costs far
    above the value found are capped, and the rest are scaled up. Prices for capped costs still
    bound the true program, and a solution is always valued at the true costs.
    """
    cap = float(program.costs.max()) or 1.0
    upper, lower = math.inf, 0.0
    best_x, best_prices = np.empty(0), np.zeros(program.n_rows)
    tried: set[float] = set()
    while cap not in tried and len(tried) < _MOST_ROUNDS:
        tried.add(cap)
        solution = _solve_capped(program, cap)
        if solution is None:
            return None
        x, prices = solution
        shares = _best_shares(program.rows, x[program.centers], program.n_rows)
        if (value := float(program.costs @ shares)) < upper:
            upper, best_x = value, x
        if (bound := _dual_bound(program, prices)) > lower:
            lower, best_prices = bound, prices
        if upper - lower <= _WANTED_GAP * upper:
            break
        cap = _CAP * cap if shares[program.costs > cap].any() else min(cap, _CAP * upper)
    if upper - lower > _ALLOWED_GAP * upper:
        raise NoSolutionError(
            f"HiGHS left a gap of {1 - lower / upper:.1e} in the linear program; use solve, or "
            "approximate with its default method"
        )
    return best_x, best_prices


def _solve_capped(program: _Program, cap: float) -> tuple[Floats, Floats] | None:
    from scipy.sparse import csr_matrix

    n_centers, m = program.n_centers, len(program.costs)
    y = n_centers + np.arange(m)
    under_x = csr_matrix(
        (np.tile([-1.0, 1.0], m), np.c_[program.centers, y].ravel(), 2 * np.arange(m + 1)),
        shape=(m, n_centers + m),
    )
    sum_of = np.r_[np.full(n_centers, program.n_rows), program.rows]
    sums = csr_matrix((np.ones(len(sum_of)), (sum_of, np.arange(len(sum_of)))))
    answer = highs.linprog(
        c=np.r_[np.zeros(n_centers), np.minimum(program.costs, cap) / cap * _LARGEST_COST],
        A_ub=under_x,
        b_ub=np.zeros(m),
        A_eq=sums,
        b_eq=np.r_[np.ones(program.n_rows), program.k],
        bounds=np.c_[np.zeros(n_centers + m), np.r_[np.ones(n_centers), np.full(m, np.inf)]],
        method="highs",
        options={f"{side}_feasibility_tolerance": _TOLERANCE for side in ("primal", "dual")},
    )
    if answer.status == 2:
        return None
    if answer.status != 0:
        raise NoSolutionError(f"HiGHS failed on the linear program ({answer.message}); use solve")
    x = np.where(answer.x[:n_centers] > 1e-12, np.minimum(answer.x[:n_centers], 1), 0)
    return x, answer.eqlin.marginals[:-1] / _LARGEST_COST * cap


def _best_shares(rows: Integers, offered: Floats, n_rows: int) -> Floats:
    """Let each customer take what is offered along its edges, in their order, until it has 1."""
    shares, needed = np.zeros(len(rows)), np.ones(n_rows)
    waiting = np.flatnonzero(offered)
    while len(waiting):
        is_first = np.diff(rows[waiting], prepend=-1) > 0
        firsts = waiting[is_first]
        shares[firsts] = np.minimum(offered[firsts], needed[rows[firsts]])
        needed[rows[firsts]] -= shares[firsts]
        # What rounding error leaves over must not spill onto an edge that may be vastly dearer.
        waiting = waiting[~is_first & (needed[rows[waiting]] > 10 * _TOLERANCE)]
    return shares


def _dual_bound(program: _Program, prices: Floats) -> float:
    """Return what the prices prove, less a few roundings of the sums that cancel in it."""
    surplus = np.maximum(prices[program.rows] - program.costs, 0)
    gains = np.sort(np.bincount(program.centers, surplus, program.n_centers))[-program.k :]
    return float(prices.sum() - gains.sum() - 4 * EPSILON * (np.abs(prices).sum() + gains.sum()))


def _explain_infeasible(instance: Instance, program: _Program) -> NoReturn:
    """Find how many centers a fractional cover takes, and which customers prove it."""
    from scipy.sparse import csr_matrix

    serves = csr_matrix((np.ones(len(program.rows)), (program.rows, program.centers)))
    answer = highs.linprog(
        c=np.ones(serves.shape[1]), A_ub=-serves, b_ub=-np.ones(program.n_rows), options={}
    )
    if answer.status != 0 or answer.fun <= program.k:
        raise NoSolutionError("HiGHS found no solution of the linear program; use solve")
    witnesses = np.flatnonzero(instance._weights)[answer.ineqlin.marginals < 0]
    raise InfeasibleError(
        f"k is {program.k}, but serving {name_customers(instance, witnesses)} takes at least "
        f"{max(program.k + 1, math.ceil(answer.fun - 1e-6))} centers; raise k, or use solve with "
        "unserved_cost"
    )
