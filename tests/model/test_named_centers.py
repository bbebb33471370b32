"""`fixed` and `init` name centers by column, by ID or by a mask."""

import numpy as np
import pytest

import kmedian
from kmedian import InputError, Instance, KMedianWarning, solve

pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("error::kmedian.KMedianWarning")
COSTS = [[0, 1, 5], [2, 0, 5], [4, 3, 5]]
NAMES = ["North", "Mid", "South"]


def labelled(ids):
    return Instance.from_matrix(pd.DataFrame(COSTS, columns=ids))


def opened(ids, fixed):
    return solve(labelled(ids), 1, fixed=fixed).centers.tolist()


@pytest.mark.parametrize(
    "south",
    [
        pd.Series({"South": True, "Mid": False, "North": False}),
        pd.Series({"South": True, "Mid": False, "North": False}, dtype="boolean"),
        pd.Series({"South": True, "Mid": False, "North": False}, dtype=object),
        pd.Series({"South": True}),
        {"North": False, "South": True},
        pd.Series([False, False, True]),
        pd.Series(["South"], index=[7]),
        pd.Index(["South"]),
        np.array(["South"]),
        {"South"},
        [2],
        [False, False, True],
    ],
)
def test_every_call_opens_the_center_that_is_named(south):
    instance = labelled(NAMES)
    answers = [
        solve(instance, 1, fixed=south),
        *kmedian.sweep(instance, [1], fixed=south),
        kmedian.k_center(instance, 1, fixed=south),
        kmedian.max_cover(instance, 1, within=1, fixed=south),
        kmedian.cover(instance, fixed=south),
    ]
    assert {(answer.center_ids, answer.fixed) for answer in answers} == {(("South",), (2,))}


def test_init_starts_from_the_centers_that_are_named():
    rng = np.random.default_rng(0)
    names = [f"site {i}" for i in range(40)]
    instance = Instance.from_matrix(pd.DataFrame(rng.random((60, 40)), columns=names))
    start = ("site 3", "site 17", "site 29")
    flags = pd.Series(names, names).isin(start)[::-1]
    for init in (start, flags):
        assert solve(instance, 3, init=init, progress=lambda _: True).center_ids == start


def test_ids_of_other_kinds_are_found():
    assert opened([("a", 1), ("a", 2), ("b", 1)], [("b", 1)]) == [2]
    assert opened([0.5, 1.5, 2.5], [2.5]) == [2]
    assert opened(["10", "20", "30"], pd.Series({30: True, 20: False, 10: False})) == [2]
    assert opened([1.0, 2.0, 3.0], ["2.0"]) == opened([1.0, 2.0, 3.0], ["2"]) == [1]
    days = pd.date_range("2026-01-01", periods=3)
    assert opened(days, days[2:]) == [2]


@pytest.mark.parametrize("ids", [[1, 2, 3], ["1", "2", "3"], pd.RangeIndex(1, 4)])
def test_a_whole_number_is_a_column_with_a_warning_if_it_is_another_columns_id(ids):
    with pytest.warns(KMedianWarning, match="1 in fixed is taken as column 1.* such as '1'"):
        assert opened(ids, [1]) == [1]
    with pytest.warns(KMedianWarning) as caught:
        kmedian.sweep(labelled(ids), [1, 2, 3], fixed=[1])
    assert len(caught) == 1
    assert opened(ids, ["1"]) == opened(ids, [0]) == [0]
    with pytest.raises(InputError, match=r"whole numbers are columns.* as text: '3'"):
        opened(ids, [3])


def test_a_mask_whose_index_may_mean_two_things_is_warned_of():
    with pytest.warns(KMedianWarning, match="may only number the rows"):
        assert opened([2, 1, 0], pd.Series([True, False, False])) == [2]
    with pytest.warns(KMedianWarning, match="may only number the rows"):
        assert solve(COSTS, 1, fixed=pd.Series([False, False, True], [2, 1, 0])).fixed == (0,)
    with pytest.warns(KMedianWarning, match="goes by position"):
        assert opened([2, 3, 4], pd.Series([False, True, False], [1, 2, 3])) == [1]
    with pytest.warns(KMedianWarning, match="goes by position"):
        assert solve(COSTS, 1, fixed=pd.Series([False, False, True], [0, 4, 9])).fixed == (2,)


def test_a_mask_of_a_graphs_nodes_goes_by_its_index_too():
    from scipy.sparse import csr_array

    flags = pd.Series({2: True, 1: False, 0: False})
    assert Instance.from_graph(csr_array(np.ones((3, 3))), candidates=flags).center_ids == (2,)


@pytest.mark.parametrize(
    ("fixed", "words"),
    [
        (["Suoth"], r"fixed\[0\] is 'Suoth', which is no center's ID; give IDs such as 'North'"),
        (["South", 2], "lists column 2, which is 'South', twice"),
        ("South", r"such as \['South'\]"),
        (pd.Series({"South": True, "Mid": False, "West": False}), "entry for 'West'"),
        (pd.Series([True, False], ["Mid", "Mid"]), "has 'Mid' at positions 0 and 1"),
        (pd.Series({"South": True, "Mid": None}, dtype="boolean"), r"fixed\['Mid'\] is <NA>"),
        (pd.Series([True, False]), "mask of length 2"),
        ({"South": 1}, "give True or False"),
    ],
)
def test_what_names_no_center_is_refused(fixed, words):
    with pytest.raises(InputError, match=words):
        opened(NAMES, fixed)
