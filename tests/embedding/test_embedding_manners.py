"""The host process is left as it was found."""

import importlib.resources
import sys

import pytest
from hosting import host


def test_the_import_loads_only_numpy_and_takes_no_name_of_the_hosts():
    loaded = host("""
        import sys, numpy
        before = set(sys.modules)
        import kmedian
        print(*{name.partition(".")[0] for name in set(sys.modules) - before})
    """).split()
    foreign = set(loaded) - sys.stdlib_module_names - {"numpy", "kmedian", "_kmedian_runtime"}
    # Every Cython module in a process shares these.
    assert [name for name in foreign if not name.startswith(("_cython_", "cython_runtime"))] == []


def test_nothing_is_printed_and_no_global_state_changes():
    printed = host("""
        import logging, os, pickle, random, signal, sys, threading, warnings
        import numpy as np
        import scipy.optimize, scipy.sparse.csgraph, scipy.spatial  # these add warning filters

        def state():
            return {
                "handlers": [signal.getsignal(number) for number in signal.valid_signals()],
                "random": (random.getstate(), pickle.dumps(np.random.get_state())),
                "numpy": (np.geterr(), np.get_printoptions()),
                "subnormals": sys.float_info.min / 2 > 0,
                "environment": dict(os.environ),
                "reports": (list(warnings.filters), list(logging.root.handlers), sys.excepthook),
                "threads": threading.enumerate(),
            }

        warnings.simplefilter("error")
        before = state()

        def compare(_=None):
            now = state()
            assert [name for name in now if now[name] != before[name]] == []

        import kmedian
        from hosting import CALLS, KINDS, make

        for kind in KINDS:
            instance = make(kind, 60)
            for call in CALLS:
                kmedian.verify(instance, call(instance, 10))
            kmedian.solve(instance, 10, gap=0)
            kmedian.cover(instance, within=0.3)
            kmedian.lp.sample(instance, kmedian.lp.relax(instance, 10))
            kmedian.approximate(instance, 10, shrink=True, progress=compare)
        compare()
    """)
    assert printed == ""


@pytest.mark.skipif(sys.platform == "win32", reason="a process cannot send itself Ctrl-C there")
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_interrupts_a_solve_and_the_next_one_works(threads):
    printed = host(f"""
        import os, signal, threading
        import numpy as np
        import kmedian
        from hosting import outcome

        signal.signal(signal.SIGINT, signal.default_int_handler)
        costs = np.random.default_rng(0).random((1500, 1500))
        before = outcome(kmedian.solve(costs[:50, :50], 5))
        timer = threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT))
        try:
            timer.start()
            while True:  # random costs of this size are far beyond a proof
                kmedian.solve(costs, 50, gap=0, threads={threads})
        except KeyboardInterrupt:
            print(outcome(kmedian.solve(costs[:50, :50], 5)) == before)
    """)
    assert printed.split() == ["True"]


def test_type_information_is_shipped():
    assert (importlib.resources.files("kmedian") / "py.typed").is_file()
