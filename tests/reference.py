"""The paper's fast algorithm, with its corrections, in exact fractions and as plainly as can be.

Costs are first reduced: a customer's cheapest cost is subtracted and the rest is multiplied by
its weight. `r` is the radius λ / ((1 − 2k/n)(2k + 1)), and `d` holds each customer's reduced cost
to its cheapest open center.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction

from kmedian import InfeasibleError

INF = math.inf
# Floating point may decide a comparison either way if its sides are this close, relatively.
NEAR = Fraction(1, 10**9)


@dataclass
class Run:
    """What the algorithm did. `lam` and `lambdas` are in reduced costs, without `offset`."""

    offset: Fraction
    centers: list = field(default_factory=list)  # in the order opened
    lam: Fraction = Fraction(0)
    lambdas: list = field(default_factory=list)  # one for each step of the first phase
    targets: list = field(default_factory=list)  # τ, likewise
    prices: list = field(default_factory=list)  # the best seen, in the user's costs
    dual_bound: Fraction = Fraction(0)
    cost: Fraction = Fraction(0)
    near_tie: bool = False

    def compare(self, a, b):
        """Note whether rounding could change how a and b compare. Zero and infinity are exact."""
        if 0 < max(a, b) < INF and abs(a - b) <= NEAR * max(a, b):
            self.near_tie = True


def size_bound(n, n_centers, k):
    """The most centers that the algorithm opens for n customers of positive weight."""
    if k == 1:
        return 1
    if 2 * k >= n:
        return min(n, n_centers)
    return min(n, n_centers, math.ceil(k * math.log(n * n / (2 * k * (2 * k + 1)))) + 2 * k)


def fast(costs, k, weights=None):
    """Run the algorithm on a table of customers by centers. Infinity means "cannot serve"."""
    table = [[c if c == INF else Fraction(c) for c in map(float, row)] for row in costs]
    weights = [Fraction(float(w)) for w in ([1] * len(table) if weights is None else weights)]
    least = {j: min(row) for j, row in enumerate(table) if weights[j] > 0}
    if INF in least.values():
        raise InfeasibleError("a customer has no edge")
    reduced = [[weights[j] * (c - least[j]) for c in table[j]] for j in least]
    columns = list(zip(*reduced, strict=True))
    run = Run(offset=sum(weights[j] * least[j] for j in least))
    if k == 1:
        tried = [_best_single(run, columns)]
    elif 2 * k >= len(reduced):
        run.centers = list(dict.fromkeys(row.index(0) for row in reduced))
        tried = []
    else:
        tried = _first_phase(run, columns, k)
        _polish(run, reduced, columns)
    best = max([[0] * len(reduced), *tried], key=lambda prices: _bound(columns, prices, k))
    run.prices = [Fraction(0)] * len(table)
    for j, price in zip(least, best, strict=True):
        run.prices[j] = least[j] + price / weights[j]
    run.dual_bound = run.offset + _bound(columns, best, k)
    run.cost = run.offset + sum(_served(columns, run.centers))
    return run


def _served(columns, centers):
    return [min((columns[i][j] for i in centers), default=INF) for j in range(len(columns[0]))]


def _bound(columns, prices, k):
    gains = [sum(p - c for p, c in zip(prices, col, strict=True) if c < p) for col in columns]
    return sum(prices) - sum(sorted(gains)[-k:])


def _best_single(run, columns):
    (run.lam, center), *others = sorted((sum(column), i) for i, column in enumerate(columns))
    if run.lam == INF:
        raise InfeasibleError("no one center serves everyone")
    if others:
        run.compare(run.lam, others[0][0])
    run.centers = [center]
    return [run.lam] * len(columns[0])


def _capped(d, r, k):
    """The capped cost. At r = 0 it counts the customers that pay anything."""
    total = sum(c > 0 for c in d) if r == 0 else sum(min(r, c) for c in d) / r
    return Fraction(total) / (2 * k + 1)


def _least_radius(d, r, tau, k):
    """The least radius from r on at which the capped cost of d is at most τ."""
    if _capped(d, r, k) <= tau:
        return r
    # The paper's closed form, for each choice of how many customers are left unassigned.
    roots, assigned = [INF], 0
    for rank, cost in enumerate(sorted(c for c in d if c < INF), start=1):
        assigned += cost
        if (room := tau * (2 * k + 1) - (len(d) - rank)) > 0:
            roots.append(assigned / room)
    return min(roots)


def _first_phase(run, columns, k):
    """Open centers until the capped cost is below 1. Return each step's prices."""
    n = len(columns[0])
    d, r, tried = [INF] * n, Fraction(0), []
    while (capped := _capped(d, r, k)) >= 1:
        tau = (1 - Fraction(1, k)) * capped + Fraction(n - 2 * k, k * n)
        run.compare(tau * (2 * k + 1), round(tau * (2 * k + 1)))
        options = [list(map(min, d, column)) for column in columns]
        r = min(_least_radius(option, r, tau, k) for option in options)
        if r == INF:
            raise InfeasibleError("λ is infinite")
        tried.append([min(r, c) for c in d])
        after = sorted((_capped(option, r, k), i) for i, option in enumerate(options))
        if r > 0:  # at r = 0 these are counts, which every implementation compares exactly
            run.compare(after[0][0], after[1][0] if len(after) > 1 else INF)
            run.compare(after[0][0], 1)
        d = options[after[0][1]]
        run.lam = r * Fraction(n - 2 * k, n) * (2 * k + 1)
        run.lambdas.append(run.lam)
        run.targets.append(tau)
        if after[0][1] not in run.centers:
            run.centers.append(after[0][1])
    return tried


def _polish(run, reduced, columns):
    """Open the cheapest center of the dearest customers, until the cost is at most λ."""
    presorted = d = _served(columns, run.centers)
    order = sorted(range(len(d)), key=lambda j: -presorted[j])
    for j, following in zip(order, [*order[1:], None], strict=True):
        run.compare(sum(d), run.lam)
        if sum(d) <= run.lam:
            return
        if following is not None:
            run.compare(presorted[j], presorted[following])
        if d[j] > 0:
            run.centers.append(reduced[j].index(0))
            d = _served(columns, run.centers)
