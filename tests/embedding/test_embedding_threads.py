"""Results do not depend on threads, forks or the instruction set."""

import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from hosting import CALLS, KINDS, host, make, outcome

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's view of a process")


@pytest.mark.parametrize("kind", KINDS)
def test_many_threads_may_share_one_new_instance(kind):
    jobs = [(call, k) for call in CALLS for k in (20, 40)]
    expected = [outcome(call(make(kind), k, threads=1)) for call, k in jobs]
    shared = make(kind)
    with ThreadPoolExecutor(8) as pool:
        futures = [pool.submit(call, shared, k, threads=3) for call, k in jobs * 2]
    assert [outcome(future.result()) for future in futures] == expected * 2


@linux_only
def test_a_child_forked_during_a_solve_can_solve():
    host("""
        import multiprocessing, threading, warnings
        import kmedian
        from hosting import make, outcome

        warnings.filterwarnings("ignore", ".*use of fork")
        instance = make("points", 3000)
        solve = lambda **options: outcome(kmedian.solve(instance, 200, threads=2, **options))
        expected, inside, forked = solve(), threading.Event(), threading.Event()

        def pause(result):
            inside.set()
            forked.wait()

        def in_child():
            assert solve() == expected

        with_parent = []
        busy = threading.Thread(target=lambda: with_parent.append(solve(progress=pause)))
        busy.start()
        inside.wait()
        child = multiprocessing.get_context("fork").Process(target=in_child, daemon=True)
        child.start()
        forked.set()
        busy.join()
        child.join(600)
        assert (child.exitcode, with_parent) == (0, [expected])
    """)


@linux_only
@pytest.mark.parametrize(
    ("processors", "setting", "helpers"), [(1, None, 0), (2, "1", 0), (2, None, 1), (2, "8", 1)]
)
def test_threads_obey_affinity_and_omp_num_threads_and_end_with_the_call(
    processors, setting, helpers
):
    if len(os.sched_getaffinity(0)) < processors:
        pytest.skip("needs two processors")
    code = f"""
        import os, time
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:{processors}])
        import kmedian
        from hosting import make

        count = lambda: len(os.listdir("/proc/self/task"))
        instance, during = make("matrix", 2000), []
        before = count()
        kmedian.approximate(instance, 10, progress=lambda result: during.append(count()))
        while count() > before:  # a dismissed thread takes a moment to leave the list
            time.sleep(0.01)
        print(max(during) - before)
    """
    assert int(host(code, OMP_NUM_THREADS=setting, OPENBLAS_NUM_THREADS="1")) == helpers


@pytest.mark.slow
def test_baseline_and_avx2_loops_give_the_same_bits():
    code = """
        import json
        import numpy as np
        from hosting import CALLS, KINDS, Instance, make, outcome
        from kmedian._kernels.vector.simd import INSTRUCTION_SET

        points = np.random.default_rng(0).random((300, 19))
        instances = [make(kind) for kind in KINDS] + [
            Instance.from_points(points, metric=metric)
            for metric in ("euclidean", "sqeuclidean", "manhattan", "chebyshev", "cosine")
        ] + [Instance.from_points(80 * points[:, :2], metric="haversine")]
        results = [outcome(call(instance, 20)) for instance in instances for call in CALLS]
        print(json.dumps([INSTRUCTION_SET, results]))
    """
    fastest, results = json.loads(host(code, KMEDIAN_SIMD=None))
    if fastest == "baseline":
        pytest.skip("this CPU has no AVX2")
    assert json.loads(host(code, KMEDIAN_SIMD="baseline")) == ["baseline", results]
