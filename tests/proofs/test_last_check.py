"""No call gives out an answer whose bound its own centers contradict."""

from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

import kmedian
from kmedian import Instance, VerificationError
from kmedian._proof.cells import certify_cells

POINTS = np.random.default_rng(0).random((60, 2))
PLANE = Instance.from_points(POINTS)


def on_dask(**options):
    points = pytest.importorskip("dask.array").from_array(POINTS, chunks=30)
    return kmedian.solve(Instance.from_points(points), 3, **options)


# Each call, with the module and the class that make its answer.
CALLS = {
    "solve": (lambda **o: kmedian.solve(PLANE, 3, **o), "run.Result"),
    "capacities": (lambda **o: kmedian.solve(PLANE.replace(capacities=21), 3, **o), "run.Result"),
    "sweep": (lambda **o: kmedian.sweep(PLANE, [3], **o), "run.Result"),
    "approximate": (lambda **o: kmedian.approximate(PLANE, 1, **o), "approximate.Result"),
    "cover": (lambda **o: kmedian.cover(PLANE, within=0.3, **o), "cover.Cover"),
    "k_center": (lambda **o: kmedian.k_center(PLANE, 3, **o), "k_center.Minimax"),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_planted_bound_above_the_cost_is_withheld(name, monkeypatch):
    call, maker = CALLS[name]
    module, kind = maker.split(".")

    def too_high(**fields):
        answer = getattr(kmedian, kind)(**fields)
        return replace(answer, lower_bound=2 * int(answer._value + 1))

    monkeypatch.setattr(import_module(f"kmedian._api.{module}"), kind, too_high)
    shown = []
    for options in ({}, {"progress": shown.append}):
        with pytest.raises(VerificationError, match="contradicts its bound"):
            call(**options)
    assert not shown


def test_a_planted_bound_under_the_covered_weight_is_withheld(monkeypatch):
    monkeypatch.setattr("kmedian._api.max_cover.coverage_bounds", lambda *_: (1.0, 1.0))
    with pytest.raises(VerificationError, match=r"contradicts its bound of 1\.0"):
        kmedian.max_cover(PLANE, 3, within=0.3)


def test_a_planted_bound_above_the_cost_is_withheld_on_dask(monkeypatch):
    def too_high(*given):
        prices, bound = certify_cells(*given)
        return prices, 2 * bound

    monkeypatch.setattr("kmedian._search.reductions.partitions.certify_cells", too_high)
    with pytest.raises(VerificationError, match="contradicts its bound"):
        on_dask()
