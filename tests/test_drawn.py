"""Drawn problems repeat and are valid, and the comparisons on them report what happened."""

import hashlib
import logging
import os
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import kmedian
from bench.drawn import ablation, versus
from bench.drawn.changes import Pair, cost_change
from bench.drawn.families import FAMILIES, TIMED, draw
from bench.drawn.problem import Costs, Problem
from bench.drawn.running import Outcome, run
from bench.worker import Worker

TOP = Path(__file__).parents[1]
LINE = Costs("line", "points", np.array([[0.0], [1], [2], [10], [11], [30]]))


def test_a_seed_gives_the_same_problem_in_another_process():
    program = (
        "import hashlib, pickle; from bench.drawn.families import FAMILIES, draw; "
        "print([hashlib.md5(pickle.dumps(draw(f, 3, 0), 4)).hexdigest() for f in FAMILIES])"
    )
    environment = os.environ | {"PYTHONHASHSEED": "1"}
    theirs = subprocess.check_output([sys.executable, "-c", program], cwd=TOP, env=environment)
    ours = [hashlib.md5(pickle.dumps(draw(f, 3, 0), 4)).hexdigest() for f in FAMILIES]
    assert theirs.decode().strip() == str(ours)


def test_seeds_give_different_problems_and_only_timed_families_have_time_limits():
    assert len({draw("small", seed).name for seed in range(20)}) == 20
    for family in FAMILIES:
        assert ("time_limit" in draw(family, 0, 0).options) == (family in TIMED)


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_draws_a_problem_whose_answer_verifies(family):
    if family == "dask":
        pytest.importorskip("dask.array")
    problem = draw(family, 0, scale=0)
    if problem.call not in ("approximate", "rank"):
        problem = problem.with_options(progress=lambda answer: True)
    outcome = run(problem, reraise=True)
    assert outcome.cost is not None
    assert (outcome.tasks > 0) == (family == "dask")


def test_an_infeasible_problem_is_an_outcome_and_bad_input_is_a_fault():
    infeasible = run(Problem("solve", LINE, 1, options={"within": 1}))
    assert (infeasible.status, infeasible.cost, infeasible.fault) == ("InfeasibleError", None, None)
    assert "InputError" in run(Problem("solve", LINE, 7)).fault


def test_less_coverage_is_a_change_for_the_worse():
    two, one = (run(Problem("max_cover", LINE, k, options={"within": 1})) for k in (2, 1))
    assert cost_change(Pair("max_cover", 0, two, one)) == pytest.approx(2 / 5)


def test_the_table_of_a_comparison_has_the_ratios_and_the_missed_answers():
    before = Outcome("a", 1.0, "converged", cost=99, gap=0.01)
    pairs = [
        Pair("small", 0, before, replace(before, seconds=8.0, cost=100)),
        Pair("small", 1, before, replace(before, seconds=0.5)),
        Pair("small", 2, before, Outcome("a", 0.5, "NoSolutionError")),
    ]
    cells = versus.table(pairs)[2].strip("| ").split(" | ")
    assert cells[:4] == ["small", "3", "2.000 ± 2.773", "3.000"]
    assert (cells[5], cells[-1]) == ("+0.500% ± 0.500%", "0 / 1")
    listed = [line[:9] for line in versus.worst_cases(pairs, 1) if line.startswith("-")]
    assert listed == ["- small 0", "- small 0", "- small 2"]


@pytest.mark.slow
def test_a_checkout_equals_itself_and_a_cache_spares_the_other_side(tmp_path, capsys, monkeypatch):
    if Path(kmedian.__file__).parents[1] != TOP:
        pytest.skip("the package is not built in place")
    arguments = [str(TOP), "--families", "small", "--seeds", "0", "2"]
    arguments += ["--cache", str(tmp_path / "cache")]
    assert versus.main(arguments) == 0
    assert "| +0.000% ± 0.000% | 0 / 0 |" in capsys.readouterr().out

    called = set()
    call = Worker.call

    def noting(worker, *arguments, **named):
        called.add(worker)
        return call(worker, *arguments, **named)

    monkeypatch.setattr(Worker, "call", noting)
    assert versus.main(arguments) == 0
    assert len(called) == 1


def test_the_ablation_switches_off_only_the_parts_that_ran(monkeypatch):
    def with_params(call, params):
        def tuned(instance, k, **options):
            if "helpful" in params.without:
                return call(instance, k, fixed=[0, 1], **options)
            logging.getLogger("kmedian").debug("", extra={"phase": "sketch/helpful"})
            return call(instance, k, **options)

        return tuned

    monkeypatch.setattr(ablation, "with_params", with_params)
    monkeypatch.setattr(ablation, "warm_up", lambda with_dask: None)
    runs = dict(ablation.ablate("small", 0, Problem("solve", LINE, 2), ["idle", "helpful"], 10))
    assert list(runs) == [None, "helpful"]
    assert (runs["helpful"].before.cost, runs["helpful"].after.cost) == (20, 49)


def test_the_ablation_prints_a_row_for_each_part(capsys, monkeypatch):
    monkeypatch.setattr(ablation, "warm_up", lambda with_dask: None)
    assert ablation.main(["--families", "small,approximate", "--seeds", "0", "1"]) == 0
    rows = capsys.readouterr().out.splitlines()[2:]
    assert [row.split("`")[1] for row in rows] == list(ablation.PARTS)
