"""What the plots show."""

import io

import numpy as np
import pytest

pytest.importorskip("matplotlib")

from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

import kmedian
from kmedian import InputError, Instance

POINTS = np.array([[0, 0], [1, 0], [2, 0], [10, 5], [11, 5], [12, 5], [90, 9]])


@pytest.fixture
def ax():
    return Figure().add_subplot()


def dots(ax):
    return [c for c in ax.collections if isinstance(c, PathCollection)]


def test_customers_share_a_colour_exactly_when_they_share_a_center(ax):
    instance = Instance.from_points(POINTS)
    kmedian.plot.solution(instance, kmedian.solve(instance, 2, unserved_cost=5), ax=ax)
    served, unserved, centers = dots(ax)
    colours = [tuple(colour) for colour in served.get_facecolors()]
    assert len(set(colours[:3])) == len(set(colours[3:])) == len(set(colours)) - 1 == 1
    assert unserved.get_offsets().tolist() == [[90, 9]]
    assert centers.get_offsets().tolist() == [[1, 0], [11, 5]]


def test_a_map_across_the_date_line_stays_in_one_piece(ax):
    instance = Instance.from_points([[-17, 179], [-18, -179]], metric="haversine")
    kmedian.plot.solution(instance, kmedian.solve(instance, 1), ax=ax)
    assert np.allclose(dots(ax)[0].get_offsets(), [[179, -17], [181, -18]])


def test_a_name_is_never_read_as_a_formula(ax):
    instance = Instance.from_edges(["a"], ["$\\frac$"], [1])
    places = {"coordinates": [[0, 0]], "center_coordinates": [[0, 0]]}
    kmedian.plot.solution(instance, kmedian.solve(instance, 1), **places, ax=ax)
    ax.figure.savefig(io.BytesIO())
    assert [text.get_text() for text in ax.texts] == ["$\\frac$"]


def test_a_sweep_is_drawn_in_order_of_k_with_its_bounds(ax):
    results = kmedian.sweep(np.random.default_rng(0).random((40, 40)), [8, 2, 4])
    cost, bound = kmedian.plot.sweep(results, ax=ax).lines
    ordered = [results[1], results[2], results[0]]
    assert cost.get_xydata().tolist() == [[r.k, r.cost] for r in ordered]
    assert bound.get_xydata().tolist() == [[r.k, r.lower_bound] for r in ordered]


def test_what_cannot_be_drawn_is_refused(ax):
    result = kmedian.solve(np.eye(3), 1)
    with pytest.raises(InputError, match="coordinates="):
        kmedian.plot.solution(np.eye(3), result, ax=ax)
    with pytest.raises(InputError, match="not for this instance"):
        kmedian.plot.solution(Instance.from_points(POINTS), result, ax=ax)
    with pytest.raises(InputError, match="at least one"):
        kmedian.plot.sweep([], ax=ax)
