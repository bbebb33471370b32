"""The control of the search: its trace, its switches, its scheduler and its tuning values."""

import ast
import dataclasses
import logging
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import kmedian
from bench.tuned import PARTS
from kmedian._common.trace import phase
from kmedian._search.params import Params
from kmedian._search.schedule import Heuristic, take_turns

SEARCH = Path(kmedian.__file__).parent / "_search"
POINTS = kmedian.Instance.from_points(np.random.default_rng(0).random((400, 2)))
CALLS = {
    "solve": lambda: kmedian.solve(POINTS, 8, gap=0),
    "capacities": lambda: kmedian.solve(POINTS.replace(capacities=55), 8),
    "cover": lambda: kmedian.cover(POINTS, within=0.2),
    "max_cover": lambda: kmedian.max_cover(POINTS, 5, within=0.2),
    "k_center": lambda: kmedian.k_center(POINTS, 5),
}


@pytest.mark.parametrize("call", CALLS)
def test_each_call_traces_its_phases_only_when_asked(call, caplog):
    caplog.set_level(logging.INFO, "kmedian")
    untraced = CALLS[call]()
    assert not caplog.records

    caplog.set_level(logging.DEBUG, "kmedian")
    traced = CALLS[call]()
    assert traced.centers.tolist() == untraced.centers.tolist()
    assert len({record.phase for record in caplog.records}) > 1
    assert any(record.work > 0 for record in caplog.records)
    for record in caplog.records:
        assert record.getMessage().startswith(f"{record.phase}: work {record.work}, ")
        assert record.seconds > 0
        assert record.bound <= record.cost * (1 + 1e-6)


def test_the_trace_of_a_solve_ends_at_its_cost_and_bound(caplog):
    caplog.set_level(logging.DEBUG, "kmedian")
    result = CALLS["solve"]()
    last = caplog.records[-1]
    assert (last.cost, last.bound) == pytest.approx((result.cost, result.lower_bound))


@pytest.mark.parametrize("error", [StopIteration, KeyboardInterrupt])
def test_an_error_in_progress_comes_out_unchanged_and_the_trace_keeps_the_cost(error, caplog):
    def progress(result):
        raise error(result.cost)

    caplog.set_level(logging.DEBUG, "kmedian")
    with pytest.raises(error) as raised:
        kmedian.solve(POINTS, 8, progress=progress)
    assert caplog.records[-1].cost == pytest.approx(raised.value.args[0])


def test_searches_of_other_problems_are_named_apart(phases):
    CALLS["capacities"]()
    assert {name.split("/")[0] for name in phases()} == {
        "without capacities",
        "capacities",
        "solve",
    }


def test_a_heuristic_that_stops_paying_gets_less_work():
    def work_given(gain):
        pool = SimpleNamespace(edges=0)
        search = SimpleNamespace(pool=pool, params=Params(), is_done=False, cost=2e6, bound=1e6)
        search.totals = lambda: (search.cost, search.bound)
        search.phase = lambda name: phase(name, pool)
        turn = search.params.tree.least_turn

        def proving():
            for _ in range(1000):
                pool.edges += turn
                search.bound += 900
                yield

        def run(work):
            pool.edges += work
            search.cost -= gain

        list(take_turns(search, proving(), [Heuristic("trial", run)], share=3))
        return pool.edges / (1000 * turn) - 1

    assert work_given(gain=1) == pytest.approx(3, rel=0.1)
    assert work_given(gain=0) < 1


def test_the_ablation_knows_every_switch():
    source = "".join(file.read_text(encoding="utf-8") for file in SEARCH.rglob("*.py"))
    assert set(re.findall(r'(?:\.uses|Heuristic)\(\s*"([^"]+)"', source)) <= PARTS.keys()
    assert [part for part in PARTS if f'"{part}"' not in source] == []


def test_there_are_at_most_120_tuning_values():
    groups = [group for group in vars(Params()).values() if dataclasses.is_dataclass(group)]
    assert 0 < sum(len(dataclasses.fields(group)) for group in groups) <= 120


def test_the_search_has_no_bare_numbers():
    bare = [
        f"{file.name}:{node.lineno}"
        for file in SEARCH.rglob("*.py")
        for function in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.Constant)
        and isinstance(node.value, int | float)
        and node.value not in (0, 0.5, 1, 2)
    ]
    assert bare == []
