"""Arrays are taken as the caller has them, and are never written to."""

import pickle

import numpy as np
import pytest
from hosting import CALLS, KINDS, make, outcome, whole_costs
from scipy.sparse import csr_array

import kmedian
from kmedian import Instance


def read_only(array, _):
    return np.frombuffer(array.tobytes()).reshape(array.shape)


def mapped(array, path):
    """Writing to this would crash, since its pages are protected."""
    np.save(path, array)
    return np.load(path, mmap_mode="r")


def unaligned(array, _):
    return np.frombuffer(bytearray(b"x" + array.tobytes()), offset=1).reshape(array.shape)


LAYOUTS = {
    "plain": lambda array, _: array.copy(),
    "read-only": read_only,
    "strided": lambda array, _: np.repeat(array, 3, axis=-1)[..., ::3],
    "reversed": lambda array, _: array[::-1].copy()[::-1],
    "Fortran": lambda array, _: np.array(array, order="F"),
    "unaligned": unaligned,
    "mapped": mapped,
    "mapped Fortran": lambda array, path: mapped(np.asfortranarray(array, np.float32), path),
} | {
    code: lambda array, _, code=code: array.astype(code)
    for code in ("i1", "u1", "i4", "i8", "u8", "f2", "f4", "g", ">f4", ">f8", ">i4")
}
COSTS = whole_costs(41, 13)
WEIGHTS = 1.0 + np.arange(41) % 4


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("build", "values"), [(Instance.from_matrix, COSTS), (Instance.from_points, COSTS[:, :3])]
)
def test_any_layout_gives_a_true_result_and_is_left_as_it_was(
    layout, call, build, values, tmp_path
):
    given = LAYOUTS[layout](values, tmp_path / "values.npy")
    weights = LAYOUTS[layout](WEIGHTS, tmp_path / "weights.npy")
    writeable = given.flags.writeable, weights.flags.writeable
    result = call(build(given, weights=weights), 3)
    plain = build(values, weights=WEIGHTS)
    kmedian.verify(plain, result)
    assert outcome(result)[:3] == outcome(call(plain, 3))[:3]
    assert np.array_equal(given, values)
    assert np.array_equal(weights, WEIGHTS)
    assert (given.flags.writeable, weights.flags.writeable) == writeable


@pytest.mark.parametrize("call", CALLS)
def test_sparse_rows_may_be_read_only_unsorted_and_repeated(call):
    n, n_centers = COSTS.shape
    columns = np.array([*range(n_centers)[::-1], 4], np.int32)
    parts = COSTS[:, columns].ravel(), np.tile(columns, n), np.arange(n + 1) * len(columns)
    matrix = csr_array(parts, COSTS.shape, copy=True)
    held = matrix.data, matrix.indices, matrix.indptr
    for array in held:
        array.flags.writeable = False
    kmedian.verify(COSTS, call(matrix, 3))
    assert all(map(np.array_equal, (matrix.data, matrix.indices, matrix.indptr), parts))


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("index", [-1, 13, 2**31 - 1])
def test_a_sparse_index_out_of_range_never_reaches_a_kernel(call, index):
    matrix = csr_array(COSTS + 1)
    matrix.indices[-1] = index
    with pytest.raises(kmedian.InputError, match="malformed"):
        call(matrix, 3)


def test_fixed_and_initial_centers_are_left_as_they_were():
    fixed, init = np.array([7, 2], np.int32), np.array([9, 1, 7, 2], np.int32)
    assert {2, 7} <= set(kmedian.solve(COSTS, 4, fixed=fixed, init=init).centers.tolist())
    assert (fixed.tolist(), init.tolist()) == ([7, 2], [9, 1, 7, 2])


@pytest.mark.parametrize("kind", KINDS)
def test_an_instance_unpickled_from_unaligned_buffers_is_aligned(kind):
    instance, buffers = make(kind, 50), []
    stream = pickle.dumps(instance, 5, buffer_callback=buffers.append)
    shifted = [memoryview(b"x" + bytes(buffer.raw()))[1:] for buffer in buffers]
    copy = pickle.loads(stream, buffers=shifted)
    parts = copy._weights, *vars(copy._costs).values()
    assert all(part.flags.aligned for part in parts if isinstance(part, np.ndarray))
    assert outcome(kmedian.solve(copy, 10)) == outcome(kmedian.solve(instance, 10))
