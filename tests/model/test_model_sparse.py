"""Sparse matrices, lists of edges and graphs."""

import numpy as np
import pytest
import scipy.sparse as sp

from kmedian import InputError, Instance
from kmedian._verify.access import rows

INF = np.inf
COSTS = [[0, INF, 2], [INF, INF, INF], [5, 0, INF]]


def stored():
    return sp.coo_array(([0, 2, 0, 5, INF], ([0, 0, 2, 2, 1], [0, 2, 1, 0, 1])), shape=(3, 3))


@pytest.mark.parametrize("kind", [sp.coo_array, sp.coo_matrix])
@pytest.mark.parametrize("form", ["coo", "csr", "csc", "lil", "dok", "bsr"])
def test_a_stored_zero_is_an_edge_and_a_stored_infinity_is_none(kind, form):
    instance = Instance.from_matrix(kind(stored()).asformat(form))
    assert rows(instance).tolist() == COSTS
    assert instance._costs.values.tolist() == [0, 2, 5, 0]


def test_blocks_and_diagonals_keep_their_zeros():
    blocks = sp.bsr_array((np.array([[[0.0, 1]], [[2, 3]]]), [1, 0], [0, 1, 2]), shape=(2, 4))
    assert rows(Instance.from_matrix(blocks)).tolist() == [[INF, INF, 0, 1], [2, 3, INF, INF]]
    diagonals = sp.dia_array(([[0, 1, 9], [9, 2, 0]], [0, 1]), shape=(2, 3))
    assert rows(Instance.from_matrix(diagonals)).tolist() == [[0, 2, INF], [INF, 1, 0]]


@pytest.mark.parametrize("form", ["coo", "csr", "csc", "lil", "dok", "bsr", "dia"])
def test_a_matrix_may_store_nothing(form):
    assert (rows(Instance.from_matrix(sp.coo_array((2, 2)).asformat(form))) == INF).all()


def test_canonical_rows_are_not_copied():
    matrix = sp.csr_matrix(np.array([[0, 1, 2], [0, 0, 0], [3, 0, 4]], np.float32))
    costs = Instance.from_matrix(matrix)._costs
    assert np.shares_memory(costs.values, matrix.data)
    assert np.shares_memory(costs.centers, matrix.indices)
    assert (costs.starts.dtype, costs.centers.dtype) == (np.int64, np.int32)


def test_unsorted_and_repeated_entries_are_put_in_order_in_a_copy():
    matrix = sp.csr_array(([3.0, 1, 3], [2, 0, 2], [0, 3]), shape=(1, 3))
    matrix.has_canonical_format = True
    costs = Instance.from_matrix(matrix)._costs
    assert (costs.centers.tolist(), costs.values.tolist()) == ([0, 2], [1, 3])
    assert matrix.indices.tolist() == [2, 0, 2]
    matrix.data[2] = 4
    with pytest.raises(InputError, match=r"entries 0 and 2 .* center 2, at costs 3.0 and 4.0"):
        Instance.from_matrix(matrix)


@pytest.mark.parametrize("build", [Instance.from_matrix, Instance.from_graph])
@pytest.mark.parametrize("form", ["csr", "csc", "bsr"])
@pytest.mark.parametrize(
    ("part", "value"),
    [
        ("indices", [0, 1, 3]),
        ("indices", [0, -1, 2]),
        ("indices", [0, 1, 2**32]),
        ("indices", [0, 1]),
        ("indices", [0.0, 1, 2]),
        ("indptr", [0, 2, 1, 3]),
        ("indptr", [1, 1, 2, 3]),
        ("indptr", [0, 1, 2, 9]),
        ("indptr", [0, 3]),
        ("data", [1.0]),
        ("data", np.ones((3, 2))),
    ],
)
def test_malformed_arrays_are_refused(build, form, part, value):
    matrix = sp.identity(3, format=form)
    setattr(matrix, part, np.array(value))
    with pytest.raises(InputError, match="malformed"):
        build(matrix)


def test_a_coordinate_out_of_range_is_refused():
    matrix = stored()
    matrix.row[1] = 7
    with pytest.raises(InputError, match="entry 1 has index 7, outside 0 to 2"):
        Instance.from_matrix(matrix)


@pytest.mark.parametrize("form", ["csr", "csc", "coo"])
@pytest.mark.parametrize("value", [-1.0, np.nan])
def test_a_bad_stored_cost_is_named_by_row_and_column(form, value):
    matrix = sp.coo_array(([1, value], ([0, 2], [0, 1])), shape=(3, 3)).asformat(form)
    with pytest.raises(InputError, match=rf"costs\[2, 1\] is {value}"):
        Instance.from_matrix(matrix)


@pytest.mark.parametrize("form", [list, np.array, iter])
def test_edges_keep_ids_in_order_of_appearance(form):
    instance = Instance.from_edges(
        form([7, 3, 7, 5, 7]), form(list("ZAAAZ")), [1, 0, 2, INF, 1], weights={3: 2, 5: 0, 7: 4}
    )
    assert (instance.customer_ids, instance.center_ids) == ((7, 3, 5), ("Z", "A"))
    assert rows(instance).tolist() == [[1, 2], [INF, 0], [INF, INF]]
    assert instance._weights.tolist() == [4, 2, 0]


def test_ids_of_mixed_kinds_stay_distinct():
    ids = [1, "1", (1, 2), 1.5]
    assert Instance.from_edges(ids, ids, [0, 0, 0, 0]).customer_ids == tuple(ids)


@pytest.mark.parametrize(
    ("edges", "weights", "message"),
    [
        ((["a"], ["X", "Y"], [1]), None, "one entry for each edge"),
        (([], [], []), None, "empty"),
        ((["a", None], ["X", "X"], [1, 1]), None, r"customers\[1\] is None"),
        ((["a"], np.array([np.nan]), [1]), None, r"centers\[0\] is nan"),
        (([["a"]], ["X"], [1]), None, "unhashable"),
        (("ab", "XY", [1, 1]), None, "sequence of IDs"),
        ((["a"], ["X"], [-1]), None, "from 'a' to 'X'"),
        ((["a", "a"], ["X", "X"], [1, INF]), None, "customer 'a' to center 'X'"),
        ((["a"], ["X"], [1]), [1], "mapping from customer ID"),
    ],
)
def test_bad_edges_are_refused(edges, weights, message):
    with pytest.raises(InputError, match=message):
        Instance.from_edges(*edges, weights=weights)


def test_a_sparse_graph_keeps_zero_lengths_and_the_shortest_of_parallel_edges():
    graph = sp.coo_array(([5, 2, 0, 9, 1], ([0, 0, 1, 1, 3], [1, 1, 2, 0, 3])), shape=(4, 4))
    assert rows(Instance.from_graph(graph, directed=False))[:, 0].tolist() == [0, 2, 2, INF]
    one_way = Instance.from_graph(graph, directed=True, customers=[2, 1, 0], candidates=[0, 2])
    assert rows(one_way).tolist() == [[INF, 0], [9, 0], [0, 2]]
    assert (one_way.customer_ids, one_way.center_ids) == ((2, 1, 0), (0, 2))


@pytest.mark.filterwarnings("ignore:1 edges, such as .* have no weight")
def test_a_networkx_graph_names_its_nodes_and_has_its_own_direction():
    nx = pytest.importorskip("networkx")
    graph = nx.MultiDiGraph([("a", "b", {"weight": 3}), ("a", "b", {"weight": 7}), ("b", (0, 1))])
    instance = Instance.from_graph(graph, customers=["b", "a"], weights={"a": 2, "b": 1, (0, 1): 5})
    assert instance.center_ids == ("a", "b", (0, 1))
    assert rows(instance).tolist() == [[INF, 0, 1], [0, 3, 4]]
    assert instance._weights.tolist() == [1, 2]
    assert rows(Instance.from_graph(graph, directed=False))[2].tolist() == [4, 1, 0]
    assert rows(Instance.from_graph(nx.path_graph(2), directed=True)).tolist() == [[0, 1], [1, 0]]
    assert rows(Instance.from_graph(nx.empty_graph(2))).tolist() == [[0, INF], [INF, 0]]
    with pytest.raises(InputError, match=r"candidates\[1\] is 'c'"):
        Instance.from_graph(graph, candidates=["a", "c"])
    for length in (-1, np.nan, "3", None):
        with pytest.raises(InputError, match=r"edge \(1, 2\)"):
            Instance.from_graph(nx.Graph([(0, 1), (1, 2, {"weight": length})]))


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (np.eye(2), {}, "SciPy sparse matrix or a NetworkX"),
        (sp.csr_array((2, 3)), {}, "square"),
        (-stored(), {}, r"graph\[0, 2\] is -2.0"),
        (stored() * 1e300, {}, "overflow"),
        (stored(), {"customers": [3]}, r"customers\[0\] is 3"),
        (stored(), {"candidates": []}, "empty"),
        (stored(), {"directed": "no"}, "directed is 'no'"),
    ],
)
def test_a_bad_graph_is_refused(graph, options, message):
    with pytest.raises(InputError, match=message):
        Instance.from_graph(graph, **options)
