"""Every form of costs gives a result that holds for the plain matrix of those costs."""

import brute
import numpy as np
import pytest
import scipy.sparse
from solve_cases import distances, paths
from strict import NO_WARNINGS

from kmedian import InfeasibleError, InputError, Instance, approximate, cover, solve, verify

pytestmark = NO_WARNINGS
RNG = np.random.default_rng(0)
POINTS, WEIGHTS = RNG.uniform(-60, 60, (150, 12)), RNG.integers(0, 5, 150)
COSTS = distances(POINTS[:, :2], POINTS[:70, :2] + 1, "euclidean")
COMPILED = ("euclidean", "sqeuclidean", "manhattan", "chebyshev", "cosine", "euclidean_floor")


def check_all(instance, costs, k, weights=None, gap=0.03):
    """Check `solve`, `shrink` and `cover` against the matrix."""
    for result in (approximate(instance, k, shrink=True), solve(instance, k)):
        verify(instance, result)
        assert result.cost == pytest.approx(brute.cost_of(costs, result.centers, weights), rel=1e-9)
        assert result.dual_bound <= brute.formula(costs, result.prices, k, weights) * (1 + 1e-9)
        assert result.gap <= gap
    paid = costs[:, result.centers].min(axis=1)
    within = 1.001 * paid[paid < np.inf].max()
    found = cover(instance, within=within, time_limit=0)
    verify(instance, found)
    assert found.lower_bound <= k
    assert brute.cost_of(np.where(costs <= within, 0, np.inf), found.centers, weights) == 0


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int32])
@pytest.mark.parametrize(
    "layout",
    [
        np.array,
        np.asfortranarray,
        lambda costs: costs[::-1].repeat(2, 1)[::-1, ::2],
        brute.as_sparse,
    ],
    ids=["rows", "columns", "strided", "sparse"],
)
def test_stored_costs(dtype, layout):
    costs = COSTS.astype(dtype)
    check_all(Instance.from_matrix(layout(costs), weights=WEIGHTS), costs, 6, WEIGHTS)


def test_a_read_only_memory_map_gives_what_its_array_gives(tmp_path):
    np.save(tmp_path / "costs.npy", COSTS)
    assert solve(np.load(tmp_path / "costs.npy", mmap_mode="r"), 6) == solve(COSTS, 6)


def test_edges_keep_their_ids():
    rows, columns = np.nonzero(COSTS < 50)
    instance = Instance.from_edges(rows, [f"site {i}" for i in columns], COSTS[rows, columns])
    result = solve(instance, 8)
    verify(instance, result)
    chosen = [int(name.split()[1]) for name in result.center_ids]
    assert result.cost == pytest.approx(brute.cost_of(COSTS, chosen))


@pytest.mark.parametrize(
    ("metric", "dimensions", "arguments"),
    [
        *((metric, dimensions, {}) for metric in COMPILED for dimensions in (2, 3, 12)),
        ("haversine", 2, {}),
        ("canberra", 3, {}),
        ("minkowski", 3, {"p": 3}),
    ],
)
def test_points(metric, dimensions, arguments):
    points = POINTS[:, :dimensions]
    candidates = points[:60] + 1 if dimensions == 3 else None
    costs = distances(points, points if candidates is None else candidates, metric, **arguments)
    instance = Instance.from_points(points, candidates, metric=metric, weights=WEIGHTS, **arguments)
    check_all(instance, costs, 5, WEIGHTS)


def test_a_function_that_is_no_metric():
    def uphill(a, b):
        return np.inf if b[0] > a[0] + 30 else abs(a[0] - b[0]) + max(b[1] - a[1], 0)

    points = POINTS[:30, :2]
    check_all(Instance.from_points(points, metric=uphill), distances(points, points, uphill), 3)


@pytest.mark.parametrize("error", [KeyError, MemoryError, KeyboardInterrupt])
@pytest.mark.parametrize(
    "call", [lambda instance: solve(instance, 3), cover], ids=["solve", "cover"]
)
def test_an_error_in_the_metric_reaches_the_caller_whenever_it_comes(call, error):
    left = np.inf

    def metric(a, b):
        nonlocal left
        left -= 1
        if left < 0:
            raise error("from the metric")
        return abs(a[0] - b[0])

    left = 10**9
    expected = call(Instance.from_points(POINTS[:16], metric=metric))
    calls = 10**9 - left
    for share in (0.05, 0.3, 0.6, 0.9, 0.999):
        left = calls
        instance = Instance.from_points(POINTS[:16], metric=metric)
        left -= int((1 - share) * left) + 1
        with pytest.raises(error, match="from the metric"):
            call(instance)
        left = np.inf
        assert call(instance) == expected


@pytest.mark.parametrize("cost", [-1.0, np.nan])
def test_a_bad_cost_from_the_metric_is_named(cost):
    def metric(a, b):
        return cost if (a[0], b[0]) == (17, 11) else 1.0

    with pytest.raises(InputError, match="point 17 to candidate 11"):
        solve(Instance.from_points(np.arange(20), metric=metric), 2)


def grid(side, seed):
    """Streets in both directions, each with a length of its own; a few are 0."""
    nodes = np.arange(side * side).reshape(side, side)
    ends = np.hstack([[nodes[1:].flat, nodes[:-1].flat], [nodes[:, 1:].flat, nodes[:, :-1].flat]])
    tails, heads = np.hstack([ends, ends[::-1]])
    lengths = np.random.default_rng(seed).uniform(-0.1, 5, len(tails)).clip(0)
    return scipy.sparse.csr_array((lengths, (tails, heads)), shape=(side * side,) * 2)


# Up to 2**20 pairs, which is a side of 32, all paths are kept in a table.
@pytest.mark.parametrize("side", [12, 33])
@pytest.mark.parametrize("directed", [False, True])
def test_graphs(side, directed):
    graph = grid(side, 0)
    check_all(Instance.from_graph(graph, directed=directed), paths(graph, directed), 12)


@pytest.mark.parametrize("side", [12, 40])
def test_a_graph_with_some_nodes_as_customers_and_candidates_and_some_repeated(side):
    graph, rng = grid(side, 1), np.random.default_rng(1)
    customers, candidates = (
        rng.integers(side**2, size=300),
        rng.permutation(side**2)[: side**2 // 2],
    )
    instance = Instance.from_graph(graph, customers=customers, candidates=candidates, directed=True)
    check_all(instance, paths(graph, True)[customers][:, candidates], 8)


@pytest.mark.parametrize("side", [8, 33])
def test_each_part_of_a_disconnected_graph_needs_a_center(side):
    graph = scipy.sparse.block_diag([grid(side, 2), grid(3, 3), scipy.sparse.csr_array((1, 1))])
    instance = Instance.from_graph(graph, directed=False)
    check_all(instance, paths(graph, False), 9)
    with pytest.raises(InfeasibleError, match="at least 3"):
        solve(instance, 2)
    result = solve(instance, 2, unserved_cost=1e4)
    verify(instance, result)
    assert np.flatnonzero(result.assignment < 0).tolist() == [side * side + 9]


@pytest.mark.parametrize("name", ["dice", "hamming", "minkowski", "m"])
def test_a_function_is_used_as_it_is_whatever_its_name(name):
    def metric(a, b):
        return abs(a - b).sum()

    metric.__name__ = name
    assert solve(Instance.from_points([1, 2, 3, 6, 7, 15], metric=metric), 2).cost == 10
