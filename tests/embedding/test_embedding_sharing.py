"""Many threads may use the package at once, with or without the GIL."""

import sysconfig
import warnings

import numpy as np
import pytest
from hosting import host
from sharing import BUILDERS, run_together, shared_and_alone

from kmedian import Instance, read
from kmedian._common.call import start

free_threaded_only = pytest.mark.skipif(
    not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="this Python always has the GIL"
)


@free_threaded_only
def test_importing_every_compiled_module_leaves_the_gil_off():
    code = """
        import importlib, pathlib, sys, sysconfig
        import kmedian
        from kmedian._kernels.vector.simd import INSTRUCTION_SET

        home = pathlib.Path(kmedian.__file__).parent
        suffix = sysconfig.get_config_var("EXT_SUFFIX")
        for path in home.rglob("*" + suffix):
            name = ".".join(path.relative_to(home.parent).parts).removesuffix(suffix)
            if "_avx" in name and INSTRUCTION_SET not in ("avx512", name.rpartition("_")[2]):
                continue  # this processor cannot run it
            importlib.import_module(name)
            assert not sys._is_gil_enabled(), name
            print(name)
    """
    # PYTHON_GIL=0 would keep the GIL off whatever a module declares.
    imported = host(code, PYTHON_GIL=None, KMEDIAN_SIMD=None).split()
    assert {"kmedian._kernels._kmedian_runtime", "kmedian._readers.text.scanner"} < set(imported)


@pytest.mark.parametrize("kind", BUILDERS)
def test_all_calls_at_once_on_one_new_instance_answer_as_they_do_alone(kind):
    together, alone = shared_and_alone(kind)
    assert together == alone


def test_threads_may_be_the_first_to_import_the_calls():
    host("""
        from sharing import shared_and_alone

        together, alone = shared_and_alone("points")
        assert together == alone
    """)


def test_threads_that_race_to_index_new_points_all_read_the_true_costs():
    """A tree's boxes are made on first use. Replacing them would free them under a reader."""
    points = np.random.default_rng(0).integers(1000, size=(64, 2)).astype(float)
    expected = abs(points - points[0]).sum(axis=1)
    for _ in range(200):
        instance = Instance.from_points(points, metric="manhattan")
        with start(instance, 1, None):
            pass  # the threads now find one source, which has no boxes yet

        def first_column(instance=instance):
            with start(instance, 1, None) as problem:
                return problem.by_customer(problem.column(0))

        for column in run_together([first_column] * 4):
            assert column.tolist() == expected.tolist()


def test_threads_that_read_geopackages_leave_the_warning_filters_as_they_were(tmp_path):
    geopandas = pytest.importorskip("geopandas")
    places = geopandas.points_from_xy([7.5, 8.5], [48.5, 49.5])
    geopandas.GeoDataFrame(geometry=places, crs=4326).to_file(tmp_path / "a.gpkg")
    read(tmp_path / "a.gpkg")  # what this imports may add filters of its own
    before = list(warnings.filters)
    for _ in range(10):
        run_together([lambda: read(tmp_path / "a.gpkg")] * 4)
        assert warnings.filters == before
