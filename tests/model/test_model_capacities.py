"""Capacities and demands on an instance, rents on a result, and the calls that refuse them."""

import dataclasses
import json
import pickle

import numpy as np
import pytest

import kmedian
from kmedian import InputError, Instance, Result

PLAIN = Instance.from_edges(list("aabb"), list("XYXY"), [1, 2, 3, 4], weights={"a": 2, "b": 5})
LIMITED = PLAIN.replace(capacities=[7, np.inf])
RENTED = Result(
    k=1, size_bound=1, centers=[0], center_ids=["X"], assignment=[0, 0], cost=17, prices=[1, 3],
    dual_bound=17, lower_bound=17, status="optimal", rents=[0.25, 0],
)  # fmt: skip


@pytest.mark.parametrize(
    ("given", "held"), [(3, [3, 3]), ([0, np.inf], [0, np.inf]), ({"Y": 1, "X": 2}, [2, 1])]
)
def test_capacities_are_a_number_a_list_or_a_mapping(given, held):
    instance = PLAIN.replace(capacities=given)
    assert instance._capacities.tolist() == held
    assert instance.replace(capacities=None)._capacities is PLAIN._capacities is None


def test_a_series_goes_by_id():
    series = pytest.importorskip("pandas").Series
    instance = PLAIN.replace(capacities=series({"Y": 1, "X": 2}), demands=series({"b": 3, "a": 4}))
    assert (instance._capacities.tolist(), instance._demands.tolist()) == ([2, 1], [4, 3])


def test_demands_follow_the_weights_until_they_are_given():
    assert LIMITED.replace(weights=[8, 9])._demands.tolist() == [8, 9]
    own = LIMITED.replace(demands=0).replace(weights=[8, 9])
    assert own._demands.tolist() == [0, 0]
    assert own.replace(demands=None)._demands.tolist() == [8, 9]


def test_demands_without_capacities_change_nothing():
    assert kmedian.solve(PLAIN.replace(demands=[9, 1]), 1) == kmedian.solve(PLAIN, 1)


def test_a_pickle_keeps_both_frozen():
    copy = pickle.loads(pickle.dumps(LIMITED.replace(demands=[1, 0])))
    assert (copy._capacities.tolist(), copy._demands.tolist()) == ([7, np.inf], [1, 0])
    assert not copy._capacities.flags.writeable
    assert not copy._demands.flags.writeable
    assert repr(copy).endswith("weighted, capacities, demands>")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"capacities": [1, -2]}, r"\[1\] \(center 'Y'\) is -2.0; capacities must be at least 0"),
        ({"capacities": np.nan}, 'use inf for "no limit"'),
        ({"capacities": [1]}, "one capacity for each center"),
        ({"capacities": {"X": 1}}, "no entry for center 'Y'"),
        ({"capacities": 1e308}, "capacities reach 1e\\+308"),
        ({"demands": [1, np.inf]}, "demands must be finite"),
        ({"demands": {"a": 1, "b": 1, "c": 1}}, "'c', which is not a customer"),
    ],
)
def test_bad_amounts_are_named(given, words):
    with pytest.raises(InputError, match=words):
        PLAIN.replace(**given)


@pytest.mark.parametrize(
    "call",
    [
        lambda instance: kmedian.approximate(instance, 1),
        lambda instance: kmedian.lp.relax(instance, 1),
        lambda instance: kmedian.lp.sample(instance, kmedian.lp.relax(PLAIN, 1)),
        lambda instance: kmedian.cover(instance),
        lambda instance: kmedian.max_cover(instance, 1, within=2),
        lambda instance: kmedian.k_center(instance, 1),
        lambda instance: kmedian.sweep(instance, [1], objective="radius"),
        lambda instance: kmedian.sweep(instance, [1], objective="coverage", within=2),
    ],
)
def test_calls_that_cannot_obey_capacities_refuse_them(call):
    with pytest.raises(InputError, match=r"cannot obey capacities.*replace\(capacities=None\)"):
        call(LIMITED)


def test_rents_survive_json_and_pickling_and_stay_frozen():
    for copy in (Result.from_json(RENTED.to_json()), pickle.loads(pickle.dumps(RENTED))):
        assert copy == RENTED
        assert copy.rents.tolist() == [0.25, 0]
        assert not copy.rents.flags.writeable


def test_only_rents_make_a_document_of_version_3():
    plain = dataclasses.replace(RENTED, rents=None)
    assert plain != RENTED
    assert dataclasses.replace(RENTED, rents=[0, 0]) != RENTED
    new, old = json.loads(RENTED.to_json()), json.loads(plain.to_json())
    assert (new["format_version"], old["format_version"], "rents" in old) == (3, 1, False)
    del new["rents"]
    with pytest.raises(InputError, match="has no 'rents'"):
        Result.from_json(json.dumps(new))


def test_a_notebook_shows_the_rents_of_the_open_centers():
    html = dataclasses.replace(RENTED, assignment=[0, -1])._repr_html_()
    assert "<th>rent</th>" in html
    assert "<tr><td>X</td><td>1</td><td>0.25</td></tr>" in html
    assert "<tr><td>(unserved)</td><td>1</td><td></td></tr>" in html
