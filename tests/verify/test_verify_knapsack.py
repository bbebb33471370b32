"""The checker's knapsacks are never below the true best, and the exact one is barely above it."""

import math
from fractions import Fraction

import numpy as np
import pytest

from kmedian._instance.budget import fits_budget
from kmedian._verify.capacity import knapsack
from kmedian._verify.capacity.knapsack import fractional_bounds, most_profit, room_in

SIZES = {
    "whole": lambda rng, n: rng.integers(0, 20, n) * 1.0,
    "multiples": lambda rng, n: rng.integers(1, 6, n) * 6.0,
    "equal": lambda rng, n: np.full(n, rng.choice([1, 0.1, 7.3])),
    "tenths": lambda rng, n: rng.integers(0, 9, n) / 10,
    "real": lambda rng, n: rng.random(n),
    "wide": lambda rng, n: 10 ** rng.uniform(-25, 25, n),
    "subnormal": lambda rng, n: rng.integers(0, 20, n) * 5e-324,
}


def enumerated(profits, sizes, capacity):
    subsets = (np.arange(2 ** len(sizes))[:, None] >> np.arange(len(sizes))) % 2 == 1
    totals = {math.fsum(profits[s]) for s in subsets if fits_budget(sizes[s], capacity)}
    return max(totals)


def cheap(profits, sizes, capacity):
    order = np.argsort(sizes / profits)
    owners = np.zeros(len(sizes), np.int64)
    return fractional_bounds(owners, profits[order], sizes[order], room_in(np.array([capacity])))[0]


@pytest.mark.parametrize("kind", SIZES)
def test_a_knapsack_gives_what_enumeration_gives(kind):
    rng = np.random.default_rng(list(SIZES).index(kind))
    for _ in range(500):
        n = rng.integers(1, 10)
        sizes = SIZES[kind](rng, n)
        alike = sizes / (sizes.max() or 1)
        profits = [rng.random(n), rng.integers(1, 5, n) * 1.0, alike + 0.1, alike + 1e-30]
        profits = profits[rng.integers(4)] * 10.0 ** rng.choice([0, -200, 200])
        exact_fit = sum(sizes[rng.random(n) < 0.5].tolist())
        capacity = rng.choice([exact_fit, exact_fit, sizes.sum() * rng.random(), math.inf])
        room = room_in(capacity)
        found = most_profit(profits.tolist(), sizes.tolist(), room)
        best = enumerated(profits, sizes, capacity)
        assert best <= found <= enumerated(profits, sizes, capacity * (1 + 2e-15)) * (1 + 3e-14)
        assert cheap(profits, sizes, capacity) >= best


@pytest.mark.parametrize("spread", [0, 5, 300])
def test_a_long_knapsack_gives_what_a_table_of_all_loads_gives(spread):
    rng = np.random.default_rng(spread)
    for _ in range(15):
        sizes, capacity = rng.integers(1, 200, 80), int(rng.integers(200, 4000))
        profits, table = sizes + rng.integers(0, spread + 1, 80), np.zeros(capacity + 1)
        for size, profit in zip(sizes, profits, strict=True):
            table[size:] = np.maximum(table[size:], table[:-size] + profit)
        found = most_profit((1.0 * profits).tolist(), (1.0 * sizes).tolist(), capacity + 0.5)
        assert table[-1] <= found <= table[-1] * (1 + 3e-14)


def test_a_sum_that_rounds_down_is_not_understated():
    assert Fraction(most_profit([1.0, 1e-20], [1.0, 1.0], 2.0)) > 1 + Fraction(1e-20)


def test_a_knapsack_that_is_given_up_keeps_its_fractional_bound(monkeypatch):
    items = [6.0, 4.5, 4.5], [5.0, 4.0, 4.0], 8.0
    assert most_profit(*items) == pytest.approx(9)
    monkeypatch.setattr(knapsack, "MOST_PACKINGS", 0)
    assert most_profit(*items) == pytest.approx(6 + 4.5 * 3 / 4)


def test_each_cheap_bound_is_dantzigs():
    owners, profits = np.array([0, 0, 2, 2, 2, 3]), np.array([6.0, 4, 1, 9, 2, 5])
    sizes, rooms = np.array([2.0, 4, 0, 3, 2, 1]), np.array([3, 1, 4.5, np.inf])
    assert fractional_bounds(owners, profits, sizes, rooms) == pytest.approx([7, 0, 11.5, 5])
