"""The benchmark runs on tiny instances, and its own checks and verdicts can fail."""

import math
import os
import subprocess
import sys
import time
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from sanitizing import SANITIZED
from scipy import sparse
from scipy.sparse import csgraph

import kmedian
from bench import checks, cli, instances, peers, product, report, run
from bench.product import Problem
from bench.suites import SUITES
from bench.worker import Worker

PARTS = [f"{suite}.{part.__name__}" for suite, parts in SUITES.items() for part in parts]


@pytest.fixture(autouse=True)
def _no_public_data(monkeypatch):
    monkeypatch.delenv("KMEDIAN_DATA", raising=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "part",
    # That one starts two clusters, and `partitioned.sphere` runs the same code on one.
    [pytest.param(p, marks=[pytest.mark.exhaustive] * (p == "partitioned.plane")) for p in PARTS],
)
def test_each_part_prints_a_table(part, capsys):
    code = cli.main([part, "--quick"])
    printed = capsys.readouterr().out.partition("### Summary")[0]
    assert code == 0, printed
    lines = [line for line in printed.splitlines() if line.startswith("|")]
    if not lines and "Skipped" in printed:
        pytest.skip(printed[printed.index("Skipped") :].splitlines()[0])
    assert len(lines) >= 3
    assert len({line.count("|") for line in lines}) == 1


def test_the_command_prints_its_options_and_verdicts():
    command = [sys.executable, "-m", "bench", "earlier", "--quick", "--cutoff", "7"]
    windows_pipe = os.environ | {"PYTHONIOENCODING": "cp1252"}
    printed = subprocess.check_output(
        command, cwd=Path(__file__).parents[1], env=windows_pipe, encoding="utf-8"
    )
    assert "ε = 1" in printed
    assert "`--cutoff 7.0`" in printed
    assert printed.rstrip().endswith("| at least 100% | met |")


def test_public_files_and_optima_are_used(tmp_path, monkeypatch, capsys):
    # A path of three nodes, whose first edge is given again with length 2. The middle costs 2 + 4.
    (tmp_path / "orlib").mkdir()
    (tmp_path / "orlib" / "pmed1.txt").write_text("3 3 1\n1 2 9\n2 3 4\n2 1 2\n")
    header = "instance,n,k,best_cost,proved,lp_bound,published_seconds\n"
    monkeypatch.setenv("KMEDIAN_DATA", str(tmp_path))
    for optimum, code, text in ((6, 0, "| pmed1 | 3 | 1 | 6 | 6 |"), (5, 1, "above a known cost")):
        (tmp_path / "optima.csv").write_text(f"{header}pmed1,3,1,{optimum},yes,,\n")
        assert cli.main(["earlier", "--only", "pmed1 k=1 "]) == code
        assert text in capsys.readouterr().out


def test_a_missing_peer_is_skipped_and_its_target_is_not_met(monkeypatch, capsys):
    monkeypatch.setattr(run, "find_spec", lambda name: None)
    assert cli.main(["approximate.speed", "--quick"]) == 0
    printed = capsys.readouterr().out
    assert "Skipped: `kmedoids`" in printed
    assert "| at most 0.2 | not measured |" in printed


@pytest.mark.parametrize("arguments", [["solver"], ["--cutoff", "0"], ["--rows", "1.5"]])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(SystemExit, match="2"):
        cli.main(arguments)


@pytest.mark.parametrize(
    ("relation", "limit", "verdict"),
    [
        ("at most", 2, "met"),
        ("at most", 1, "missed"),
        ("below", 2, "missed"),
        ("at least", 3, "missed"),
    ],
)
def test_a_verdict_follows_the_figure(relation, limit, verdict):
    assert report.judge("worst", max, [1, 2], relation, limit)["Verdict"] == verdict


def test_a_false_cost_size_or_cover_is_caught():
    problem = Problem(instances.random_costs(20))
    result = kmedian.approximate(problem.data, 2)
    for change in ({"cost": result.cost * 0.999}, {"size_bound": 1}, {"status": "optimal"}):
        with pytest.raises(checks.WrongAnswerError):
            checks.checked_cost(problem, replace(result, **change), 2)
    with pytest.raises(checks.WrongAnswerError):
        checks.cover_size(sparse.csr_array(np.eye(2)), [0])


@pytest.mark.parametrize(
    ("kind", "cost"),
    [
        ("euclidean", 3 * math.sqrt(2 * 90**2)),
        ("sqeuclidean", 3 * 2 * 90**2),
        ("euclidean_floor", 3 * 127),
        ("haversine", 3 * 6371.0088 * math.pi / 2),
    ],
)
def test_costs_of_points_are_recomputed_with_weights(kind, cost):
    problem = Problem(np.array([[0.0, 0], [90, 90]]), kind, np.array([5.0, 3]))
    assert checks.cost_of(problem, [0]) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("peer", "module"), [(peers.spopt, "spopt"), (peers.pbp, "pbp_pmedian"), (None, "scipy")]
)
def test_exact_peers_find_the_optimum_of_a_rectangular_matrix(peer, module):
    pytest.importorskip(module)
    problem = Problem(instances.uniform(9, 6))
    centers = peer(problem, 2) if peer else peers.highs_median(problem, 2).value
    optimum = min(problem.data[:, pair].min(axis=1).sum() for pair in combinations(range(6), 2))
    assert checks.peer_cost(problem, centers, 2) == pytest.approx(optimum)


def test_a_worker_is_cut_off_reports_failures_and_starts_again():
    with Worker() as worker:
        assert worker.call(time.sleep, 600, cutoff=0.05) == (None, 0.05)
        with pytest.raises(ValueError, match="literal"):
            worker.call(int, "x")
        with pytest.raises(ChildProcessError):
            worker.call(os._exit, 1)
        assert worker.call(abs, -3).value == 3


@pytest.mark.skipif(sys.platform != "linux", reason="memory is read from /proc")
@pytest.mark.skipif(SANITIZED, reason="the sanitizer replaces the allocator")
def test_sending_the_input_does_not_count_as_extra_memory():
    problem = Problem(instances.tall(8000, 1000))
    measured = product.in_fresh_process("approximate", problem, 200, 1, 600)
    assert measured.extra_megabytes < problem.data.nbytes / 1.5e6 < measured.peak_megabytes


def test_generated_instances_have_their_stated_shapes():
    assert csgraph.connected_components(instances.road_grid(900), directed=False)[0] == 1
    assert len(np.unique(instances.copies(1000), axis=0)) == 700
    assert set(np.diff(instances.sparse_costs(50, 30).indptr)) == {20}
    assert np.array_equal(instances.clustered(50), instances.clustered(50))
