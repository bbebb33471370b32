"""Pickles of the kinds in `stored_kinds` open, though the modules that they name have moved."""

import pickle
import pkgutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import stored_kinds

import kmedian
from kmedian._verify.access import rows

FOLDER = Path(__file__).with_name("kinds")


def unpickle(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", stored_kinds.INSTANCES)
def test_an_instance_opens_with_its_sweep_and_its_relaxation(name):
    stored, results, relaxation = unpickle(name)
    for result in results:
        assert kmedian.solve(stored, result.k, gap=0).cost == pytest.approx(result.cost, rel=1e-9)
    assert relaxation.value == pytest.approx(kmedian.lp.relax(stored, 2).value, rel=1e-6)
    package, build = stored_kinds.INSTANCES[name]
    pytest.importorskip(package)
    built = build()
    assert np.allclose(rows(stored), rows(built), rtol=1e-12, atol=0)
    np.testing.assert_equal(stored._places, built._places)


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
def test_an_estimator_of_mixed_columns_measures_as_before():
    pytest.importorskip("sklearn")
    stored = unpickle("estimator")
    distances = stored.transform(stored_kinds.MIXED)
    assert distances[range(12), stored.labels_].sum() == pytest.approx(stored.inertia_)
    assert stored.get_params() == stored_kinds.estimator().get_params()


def test_errors_keep_their_types():
    errors = unpickle("errors")
    assert [type(error) for error in errors] == [getattr(kmedian, str(error)) for error in errors]


@pytest.mark.parametrize("name", (FOLDER / "dask-names.txt").read_text("utf-8").split())
def test_every_name_in_a_pickle_of_dask_resolves(name):
    assert callable(pkgutil.resolve_name(name))


def test_results_on_dask_compute_under_the_version_of_dask_that_pickled_them():
    name = f"dask-{pytest.importorskip('dask').__version__}"
    if not (FOLDER / f"{name}.pickle").exists():
        pytest.skip("Dask does not promise to open the pickles of its other versions")
    for (stored, result), built in zip(unpickle(name), stored_kinds.on_dask(), strict=True):
        assert repr(stored) == repr(built)
        assert result.prices.compute().any()
        kmedian.verify(stored, result)
        kmedian.verify(built, result)


@pytest.mark.parametrize(
    "module", ["_calls.solve", "_calls.k_center", "_exact_k.solve", "_paper.approximate"]
)
def test_a_pickled_call_of_an_earlier_release_opens_in_a_fresh_process(module):
    name = module.split(".")[1]
    stored = f"ckmedian.{module}\n{name}\n.".encode()
    code = (
        "import pickle, sys; sys.path[:0] = sys.argv[1:]\n"
        f"call = pickle.loads({stored!r}); import kmedian; assert call is kmedian.{name}"
    )
    subprocess.run([sys.executable, "-c", code, Path(kmedian.__file__).parents[1]], check=True)


def test_the_old_names_load_only_for_old_pickles_and_need_no_dask():
    code = (
        "import pickle, sys; sys.path[:0] = sys.argv[1:2]; sys.modules['dask'] = None\n"
        "import kmedian; instance = kmedian.Instance.from_points([1, 2])\n"
        "kmedian.solve(pickle.loads(pickle.dumps(instance)), 1)\n"
        "assert not {'kmedian._model', 'kmedian._passes'} & set(sys.modules)\n"
        "pickle.load(open(sys.argv[2], 'rb'))"
    )
    home = Path(kmedian.__file__).parents[1]
    subprocess.run([sys.executable, "-c", code, home, FOLDER / "gower.pickle"], check=True)
