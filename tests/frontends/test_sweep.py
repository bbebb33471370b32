"""Sweeps: their order, their costs, and that executors change nothing."""

import itertools
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import brute
import numpy as np
import pytest

import kmedian
from kmedian import Instance, _sweep

KS = [9, 2, 30, *range(3, 25), 2]


@pytest.fixture(scope="module")
def instance():
    return Instance.from_points(np.random.default_rng(0).random((200, 2)))


@pytest.fixture(scope="module")
def expected(instance):
    return kmedian.sweep(instance, KS, seed=1)


@pytest.fixture
def copies(monkeypatch):
    """Grows by one each time that this process pickles an instance."""
    made, real = [], Instance.__reduce__
    monkeypatch.setattr(Instance, "__reduce__", lambda self: (made.append(1), real(self))[1])
    return made


def test_results_are_valid_in_the_order_asked_and_never_rise(instance, expected):
    assert [result.k for result in expected] == KS
    for result in expected:
        kmedian.verify(instance, result)
    costs = [result.cost for result in sorted(expected, key=lambda result: result.k)]
    assert costs == sorted(costs, reverse=True)


@pytest.mark.parametrize("seed", range(5))
def test_options_apply_to_every_k(seed):
    costs = np.random.default_rng(seed).random((15, 9))
    options = {"fixed": iter([4]), "init": iter([0, 1]), "unserved_cost": 0.3, "gap": 0}
    for result in kmedian.sweep(costs, np.arange(1, 10), **options):
        best = brute.optimum(costs, result.k, fixed=[4], unserved_cost=0.3)[0]
        assert result.cost == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("fault", ["dear", "none found"])
def test_a_chain_that_starts_badly_is_mended_from_the_one_before(instance, monkeypatch, fault):
    real = _sweep.solve_from

    def unlucky(instance, k, previous, **options):
        if k > 2 and previous is None and fault == "none found":
            raise kmedian.NoSolutionError("none found")
        result = real(instance, k, previous, **options)
        return replace(result, cost=1e9) if k > 2 and previous is None else result

    monkeypatch.setattr(_sweep, "solve_from", unlucky)
    results = kmedian.sweep(instance, range(2, 14))
    assert all(a.cost >= b.cost for a, b in itertools.pairwise(results))


def test_threads_give_the_same_results(instance, expected):
    with ThreadPoolExecutor(2) as pool:
        assert kmedian.sweep(instance, KS, executor=pool, seed=1) == expected
        with pytest.raises(kmedian.InfeasibleError):
            kmedian.sweep([[0, np.inf], [np.inf, 0]], [1, 2], executor=pool)
        assert kmedian.sweep(instance, [], executor=pool) == []


def test_processes_give_the_same_results_from_one_copy_each(instance, expected, copies):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert kmedian.sweep(instance, KS, executor=pool, seed=1) == expected
    assert len(copies) == 2


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_results_and_keeps_nothing(instance, expected, copies):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, processes=True, **loopback
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        assert kmedian.sweep(instance, KS, executor=client.get_executor(), seed=1) == expected
        assert len(copies) == 2  # to the scheduler, which lives in this process, and from it
        for _ in range(600):
            held = [key for keys in client.has_what().values() for key in keys]
            if not held:
                break
            time.sleep(0.05)
        assert held == []


@pytest.mark.slow
def test_a_dask_cluster_may_start_with_no_worker_and_lose_one(instance, expected):
    distributed = pytest.importorskip("distributed")
    loopback = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(0, threads_per_worker=1, processes=False, **loopback) as cluster,
        distributed.Client(cluster, set_as_default=False, timeout=5) as client,
        _sweep._shipped(instance, executor := client.get_executor(), 1) as (handle, _),
    ):
        cluster.scale(1)
        handle.result(timeout=60)
        [first] = cluster.workers.values()
        cluster.sync(first.close)  # with no chance to hand over what it holds
        cluster.scale(2)
        assert executor.submit(repr, handle).result(timeout=60) == repr(instance)
        assert kmedian.sweep(instance, KS, executor=executor, seed=1) == expected


def test_a_sweep_refuses_a_proof_log(instance, tmp_path):
    with pytest.raises(kmedian.InputError, match="call solve with proof= for each k"):
        kmedian.sweep(instance, [2, 3], proof=tmp_path / "log")


def test_progress_is_one_bar_or_a_function_for_each_k(instance, capsys):
    seen = set()
    kmedian.sweep(instance, [3, 4], progress=lambda result: seen.add(result.k))
    assert (seen, capsys.readouterr().err) == ({3, 4}, "")
    kmedian.sweep(instance, [3, 4], progress=True)
    assert "k = 4" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("ks", "options", "error"),
    [
        (5, {}, kmedian.InputError),
        ("2:5", {}, kmedian.InputError),
        ([2, 201], {}, kmedian.InputError),
        ([2], {"executor": 4}, kmedian.InputError),
        ([1, 5], {"fixed": [0, 1]}, kmedian.InputError),
        ([2], {"gapp": 0}, TypeError),
    ],
)
def test_bad_arguments_are_refused(instance, ks, options, error):
    with pytest.raises(error):
        kmedian.sweep(instance, ks, **options)
