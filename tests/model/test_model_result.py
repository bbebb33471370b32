"""Results are frozen, compare by value, and survive JSON and pickling."""

import datetime
import json
import pickle
from dataclasses import FrozenInstanceError, replace
from pathlib import Path

import numpy as np
import pytest

from kmedian import Cover, InputError, Result
from kmedian._instance.reach import solution_from_json

VERSION_1 = (Path(__file__).parent / "result_v1.json").read_text().strip()
RESULT = Result(
    k=np.int32(2),
    fixed=np.array([0]),
    unserved_cost=7.5,
    centers=np.array([0, 2], np.int32),
    center_ids=["Mühle", (np.int64(4), 7)],
    assignment=[0, 2, -1],
    cost=np.float32(8),
    prices=[0.1, 1e-300, 5.8],
    dual_bound=5.9,
    lower_bound=6,
    status="converged",
    size_bound=2,
)
COVER = Cover(
    centers=[1],
    center_ids=["b"],
    assignment=[1, 1],
    prices=[1, 0],
    dual_bound=1,
    lower_bound=1,
    within=np.inf,
    status="optimal",
)


def test_format_version_1_is_read_and_written_unchanged():
    assert Result.from_json(VERSION_1) == RESULT
    assert Result.from_json(VERSION_1.encode("utf-16")) == RESULT
    assert Result.from_json("\ufeff" + VERSION_1) == RESULT
    assert RESULT.to_json() == VERSION_1


@pytest.mark.parametrize("solution", [RESULT, COVER])
def test_copies_are_equal_and_frozen(solution):
    for twin in (pickle.loads(pickle.dumps(solution)), solution_from_json(solution.to_json())):
        assert twin == solution
        assert hash(twin) == hash(solution)
        assert (twin.centers.dtype, twin.prices.dtype) == (np.int64, np.float64)
        assert not any(a.flags.writeable for a in (twin.centers, twin.assignment, twin.prices))
        with pytest.raises(FrozenInstanceError):
            twin.status = "optimal"
    assert replace(solution, prices=solution.prices + 1) != solution
    assert replace(solution, lower_bound=0) != solution


def test_a_result_does_not_follow_the_array_that_it_was_given():
    prices = np.zeros(3)
    view = prices.view()
    view.setflags(write=False)
    results = [replace(RESULT, prices=given) for given in (prices, view)]
    prices[:] = 1
    assert not any(result.prices.any() for result in results)


def test_every_float_survives_json():
    prices = np.random.default_rng(0).integers(0, 0x7FF << 52, 500).view(np.float64)
    assert (Result.from_json(replace(RESULT, prices=prices).to_json()).prices == prices).all()


def test_ids_that_json_lacks_are_written_as_text():
    result = replace(RESULT, center_ids=[datetime.date(2020, 1, 2), np.inf])
    assert json.loads(result.to_json())["center_ids"] == ["2020-01-02", "inf"]


@pytest.mark.parametrize(("cost", "bound", "gap"), [(8, 6, 0.25), (5, 6, 0), (0, 0, 0), (0, -1, 0)])
def test_the_gap_follows_from_cost_and_bound(cost, bound, gap):
    assert replace(RESULT, cost=cost, lower_bound=bound).gap == gap


def test_the_repr_stays_short():
    large = replace(RESULT, centers=range(1000), center_ids=range(1000))
    assert repr(large) == (
        "<Result: converged, k=2, cost=8, lower_bound=6, gap=25.000%, "
        "centers 0, 1, 2, 3, 4 and 995 more>"
    )
    assert repr(COVER) == "<Cover: optimal, size=1, lower_bound=1, centers 'b'>"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 4', "upgrade"),
        ('"format_version": 1', '"format_version": true', "format_version True"),
        ('"format_version": 1,', "", "no format_version"),
        ('"cost": 8.0,', "", "no 'cost'"),
        ('"cost": 8.0', '"cost": 8.0, "cost": 7', "twice"),
        ("8.0", "NaN", "NaN is not"),
        ("8.0", "1e999", "'cost' is inf"),
        ("8.0", '"8"', "finite number"),
        ("5.8", "1e999", "'prices'"),
        ('"k": 2', '"k": 2.5', "whole number"),
        ("[0, 2]", "[0, 2.0]", "'centers'"),
        ("[0, 2]", "[0, 99999999999999999999]", "'centers'"),
        ("[4, 7]", "{}", "list of IDs"),
        pytest.param("[4, 7]", "[" * 40 + "]" * 40, "list of IDs", id="nested"),
        pytest.param("[4, 7]", "[" * 100_000, "nested|not JSON", id="bottomless"),
        ("converged", "fine", "one of optimal"),
        ("5.8]}", "5", "not JSON"),
    ],
)
def test_a_bad_document_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        Result.from_json(VERSION_1.replace(old, new))


def test_other_things_are_not_read_as_a_result():
    with pytest.raises(InputError, match="read_text"):
        Result.from_json(Path("result.json"))
    with pytest.raises(InputError, match="no 'k'"):
        Result.from_json(COVER.to_json())
