"""Instances hold exactly what they were given, or say what is wrong with it."""

import copy
import pickle
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from kmedian import InputError, Instance, KMedianWarning
from kmedian._instance import arrays
from kmedian._instance.instance import as_instance
from kmedian._verify.access import rows

INF = np.inf
TABLE = np.arange(12.0).reshape(3, 4)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "layout", [np.asarray, np.asfortranarray, lambda a: a[::-1, ::2], lambda a: a[:1].T]
)
def test_a_float_matrix_is_neither_copied_nor_locked(dtype, layout):
    given = layout(TABLE.astype(dtype))
    held = as_instance(given)._costs.matrix
    assert np.shares_memory(held, given)
    assert (held.dtype, held.tolist()) == (dtype, given.tolist())
    assert given.flags.writeable
    assert not held.flags.writeable


def test_a_read_only_memmap_is_not_copied(tmp_path):
    np.save(tmp_path / "costs.npy", TABLE)
    mapped = np.load(tmp_path / "costs.npy", mmap_mode="r")
    assert np.shares_memory(Instance.from_matrix(mapped)._costs.matrix, mapped)


@pytest.mark.parametrize(
    ("dtype", "value", "held"),
    [
        (bool, 1, np.float32),
        (np.uint16, 2**16 - 1, np.float32),
        (np.float16, 65504, np.float32),
        (np.int32, 2**31 - 1, np.float64),
        (np.int64, 2**60, np.float64),
        (">f4", 1.5, np.float32),
        (">f8", 0.1, np.float64),
        (">i4", 2**24 + 1, np.float64),
        (np.longdouble, 0.25, np.float64),
        (object, Fraction(1, 4), np.float64),
    ],
)
def test_other_dtypes_convert_exactly(dtype, value, held):
    matrix = Instance.from_matrix(np.full((2, 2), value, dtype))._costs.matrix
    assert (matrix.dtype, matrix[1, 1].item()) == (held, value)


def test_an_unaligned_matrix_is_aligned():
    unaligned = np.frombuffer(b"\0" + TABLE.tobytes(), offset=1).reshape(3, 4)
    matrix = Instance.from_matrix(unaligned)._costs.matrix
    assert matrix.flags.aligned
    assert (matrix == TABLE).all()


def test_a_masked_cost_cannot_serve_and_negative_zero_is_zero():
    masked = np.ma.masked_invalid([[np.nan, -0.0]])
    assert rows(Instance.from_matrix(masked)).tolist() == [[INF, 0]]


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ([[0, 1], [2, -2]], r"costs\[1, 1\] is -2.0; .*use inf"),
        ([[0, INF], [np.nan, -1]], r"costs\[1, 0\] is nan; .*use inf"),
        ([[0, -INF]], r"costs\[0, 1\] is -inf"),
        ([[0, 1], [2]], r"costs\[1\] has 1 entries and costs\[0\] has 2"),
        ([[0, "1"]], r"costs\[0, 1\] is '1'"),
        ([[0, None]], r"costs\[0, 1\] is None.*use inf"),
        ([[1j]], "complex128"),
        (np.ones((1, 1), "m8[s]"), "divide times"),
        ("costs.csv", "kmedian.read"),
        ([1, 2], r"shape \(2,\)"),
        (3.0, r"shape \(\)"),
        (np.ones((0, 3)), "at least one row"),
        ([[2**63 - 1]], "cannot hold exactly"),
        ([[0, 2**53 + 1]], r"costs\[0, 1\] is 9007199254740993"),
        ([[1e308, INF], [1e308, 0]], "overflow"),
    ],
)
def test_a_bad_matrix_is_refused_at_its_first_fault(costs, message, monkeypatch):
    monkeypatch.setattr(arrays, "BLOCK_ENTRIES", 2)
    with pytest.raises(InputError, match=message):
        Instance.from_matrix(costs)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, -1, 1], r"weights\[1\] is -1.0"),
        ([1, 1, np.nan], r"weights\[2\] is nan"),
        ([INF, 1, 1], r"weights\[0\] is inf"),
        (np.ma.masked_equal([1, 2, 3], 2), r"weights\[1\]"),
        ([1, 1, 1, 1], r"\(4,\) and there are 3 customers"),
        (2, r"shape \(\)"),
        ([0, 0, 0], "all weights are 0"),
        ([1e308] * 3, "overflow"),
        ([1e299] * 3, "overflow"),
        ({0: 1, 1: 1}, "no entry for customer 2"),
        ({0: 1, 1: 1, 2: 1, 3: 1}, "entry for 3, which is not a customer"),
    ],
)
def test_bad_weights_are_refused(weights, message):
    with pytest.raises(InputError, match=message):
        Instance.from_matrix(TABLE, weights=weights)


def test_weights_are_a_private_copy():
    weights = np.array([1.0, 2, 0])
    instance = Instance.from_matrix(TABLE, weights=weights)
    weights[0] = 9
    assert instance._weights.tolist() == [1, 2, 0]


def test_a_data_frame_keeps_its_labels_and_a_series_follows_them():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame([[1, 2], [3, 4]], index=["b", "a"], columns=[20, 10])
    instance = Instance.from_matrix(frame, weights=pd.Series({"a": 5, "b": 7}))
    assert (instance.customer_ids, instance.center_ids) == (("b", "a"), (20, 10))
    assert type(instance.center_ids[0]) is int
    assert instance._weights.tolist() == [7, 5]
    assert Instance.from_matrix(frame, weights=pd.Series([5, 7]))._weights.tolist() == [5, 7]
    shuffled = frame.set_axis([1, 0])
    with pytest.warns(KMedianWarning, match="counts the rows"):
        assert Instance.from_matrix(shuffled, weights=pd.Series([5, 7]))._weights.tolist() == [7, 5]
    unlabelled = Instance.from_matrix(frame.to_numpy(), weights=pd.Series([5, 7], [1, 0]))
    assert unlabelled._weights.tolist() == [5, 7]
    with pytest.raises(InputError, match="no entry for customer 'b'"):
        Instance.from_matrix(frame, weights=pd.Series({"a": 5, "c": 7}))
    with pytest.raises(InputError, match="'a' at positions 0 and 1"):
        Instance.from_matrix(frame.set_axis(["a", "a"]))
    with pytest.raises(InputError, match=r"costs\[0, 2\] is 'x'"):
        Instance.from_matrix(frame.assign(name="x"))
    with pytest.raises(InputError, match=r"costs\[1, 1\] is"):
        Instance.from_matrix(frame.astype("Int64").mask(frame == 4))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda i: pickle.loads(pickle.dumps(i, 4))])
def test_an_instance_is_immutable_and_is_pickled_without_its_source(clone):
    instance = Instance.from_points(TABLE, weights=[1, 2, 3])._with_ids(list("abc"), range(1, 4))
    vars(instance)["_source"] = lambda: "cannot be pickled"
    twin = clone(instance)
    assert "_source" not in vars(twin)
    assert twin._costs.candidates is twin._costs.points
    assert not twin._weights.flags.writeable
    assert (twin.customer_ids, twin.center_ids) == (("a", "b", "c"), range(1, 4))
    assert repr(twin) == "<Instance: 3 customers, 3 centers, euclidean distances, weighted>"
    with pytest.raises(AttributeError, match="immutable"):
        twin.weights = 1
    with pytest.raises(TypeError, match="from_matrix"):
        Instance(TABLE)


def test_importing_kmedian_loads_no_package_but_numpy():
    code = (
        "import sys, numpy; before = set(sys.modules); import kmedian; kmedian.lp.relax;"
        "new = {sys.modules[n].__name__.split('.')[0] for n in set(sys.modules) - before};"
        "print(*sorted(n for n in new - sys.stdlib_module_names if 'cython' not in n))"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert set(run.stdout.split()) - {"numpy"} == {"kmedian"}
