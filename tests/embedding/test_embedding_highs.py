"""HiGHS leaves no thread behind, and neither it nor an executor's threads hold up Ctrl-C."""

import shutil
import subprocess
import sys

import pytest
from hosting import host
from sanitizing import SANITIZED

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's view of a process")
# A call that runs HiGHS in this process, and the same in a forked child.
SOLVE_AND_FORK = """
    import multiprocessing, os, time, warnings
    import numpy as np, scipy.optimize
    import kmedian

    warnings.filterwarnings("ignore", ".*use of fork")
    costs = np.random.default_rng(1).random((20, 20))
    count = lambda: len(os.listdir("/proc/self/task"))
    linprog, milp, counts = scipy.optimize.linprog, scipy.optimize.milp, []

    def counted(*arguments, **options):
        answer = linprog(*arguments, **options)
        counts.append(count())
        return answer

    scipy.optimize.linprog = counted

    def solve():
        counts.clear()
        kmedian.lp.relax(costs, 3)
        assert counts

    def solve_in_child():
        child = multiprocessing.get_context("fork").Process(target=solve, daemon=True)
        child.start()
        child.join(120)
        assert child.exitcode == 0
"""


@pytest.mark.slow
@pytest.mark.skipif(SANITIZED or not shutil.which("cc"), reason="needs to preload a library")
def test_on_8_processors_highs_leaves_no_thread_and_a_forked_child_can_solve(tmp_path):
    (tmp_path / "eight.c").write_text("int get_nprocs(void) { return 8; }\n")
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-o", "eight.so", "eight.c"], cwd=tmp_path, check=True
    )
    code = """
    before = count()
    solve()
    assert counts[0] == before + 1
    for _ in range(500):  # a thread that has ended takes a moment to leave the list
        time.sleep(0.01 * (count() > before))
    assert count() == before
    solve_in_child()
    """
    host(SOLVE_AND_FORK + code, LD_PRELOAD=str(tmp_path / "eight.so"), OPENBLAS_NUM_THREADS="1")


@pytest.mark.slow
def test_the_programs_own_use_of_highs_on_many_threads_disturbs_neither_side():
    code = """
    def their_own():
        with warnings.catch_warnings(action="ignore"):
            assert milp([1], integrality=[1], options={"threads": 4}).success

    their_own()
    solve()
    their_own()
    solve_in_child()
    """
    host(SOLVE_AND_FORK + code)


@pytest.mark.slow
def test_highs_has_room_where_new_threads_get_a_small_stack_as_on_musl():
    code = """
    import threading

    threading.stack_size(2**15)
    solve()
    assert threading.stack_size() == 2**15
    """
    host(SOLVE_AND_FORK + code)


# Uninterrupted, each of these takes hours. The tests so end only if Ctrl-C does end them.
INTERRUPTED = """
    import os, signal, threading, time
    from concurrent.futures import ThreadPoolExecutor
    import numpy as np
    import kmedian

    signal.signal(signal.SIGINT, signal.default_int_handler)
    costs = np.random.default_rng(0).random((700, 700))

    def has_children():
        try:
            return bool(os.waitpid(-1, os.WNOHANG))
        except ChildProcessError:
            return False

    def interrupt(call, is_at_work):
        def watch():
            while not is_at_work():
                time.sleep(0.01)
            os.kill(os.getpid(), signal.SIGINT)

        (watcher := threading.Thread(target=watch)).start()
        try:
            call()
        except KeyboardInterrupt:
            watcher.join()
            for thread in set(threading.enumerate()) - {threading.current_thread()}:
                thread.join()
            print("interrupted", has_children(), kmedian.solve([[0, 1], [9, 0]], 1).cost)
"""


@pytest.mark.slow
def test_ctrl_c_ends_the_linear_program_and_leaves_no_process():
    code = """
    def is_at_work():
        return any(one.name == "kmedian-highs" and one.is_alive() for one in threading.enumerate())

    interrupt(lambda: kmedian.approximate(costs, 20, method="lp", memory_limit=2**32), is_at_work)
    """
    assert host(INTERRUPTED + code) == "interrupted False 1.0\n"


@pytest.mark.parametrize("options", ["", "objective='radius'", "objective='coverage', within=0.03"])
def test_ctrl_c_ends_a_sweep_on_threads(options):
    code = f"""
    seen = []

    def sweep():
        with ThreadPoolExecutor(2) as pool:
            kmedian.sweep(
                costs, range(20, 60), gap=0, executor=pool, progress=seen.append, {options}
            )

    interrupt(sweep, lambda: seen)
    """
    assert host(INTERRUPTED + code) == "interrupted False 1.0\n"


@pytest.mark.slow
def test_ctrl_c_ends_a_sweep_on_processes_that_get_no_signal(tmp_path):
    code = """
    import multiprocessing, tempfile, warnings
    from concurrent.futures import ProcessPoolExecutor

    warnings.filterwarnings("ignore", ".*use of fork")
    folder = tempfile.gettempdir()

    def report(result):
        open(os.path.join(folder, "seen"), "w").close()

    def sweep():
        with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
            kmedian.sweep(costs, range(20, 60), gap=0, executor=pool, progress=report)

    interrupt(sweep, lambda: os.path.exists(os.path.join(folder, "seen")))
    """
    assert host(INTERRUPTED + code, TMPDIR=str(tmp_path)) == "interrupted False 1.0\n"
    assert [file.name for file in tmp_path.iterdir()] == ["seen"]
