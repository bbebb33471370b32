"""NumPy, Excel and Parquet files."""

import gzip
import io
import sys
import zipfile

import numpy as np
import pytest
import scipy.sparse
from fuzz_readers import saved
from reading_support import COSTS, INF, by_id, dense

from kmedian import InputError


def workbook(rows, prepare=lambda sheet: None):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in rows:
        book.active.append(row)
    prepare(book.active)
    return saved(book.save)


def parquet(**columns):
    pa = pytest.importorskip("pyarrow")
    return saved(
        lambda file: pytest.importorskip("pyarrow.parquet").write_table(pa.table(columns), file)
    )


@pytest.mark.parametrize("order", "CF")
def test_npy_is_mapped_and_not_copied(read, order):
    matrix = read(saved(np.save, np.array(COSTS, np.float32, order=order)))._costs.matrix
    assert np.array_equal(matrix, COSTS)
    while isinstance(matrix.base, np.ndarray):
        matrix = matrix.base
    assert isinstance(matrix, np.memmap)


@pytest.mark.parametrize(
    "data",
    [
        saved(np.save, np.where(COSTS == INF, np.nan, COSTS)),
        saved(np.save, COSTS.astype(">f8")),
        gzip.compress(saved(np.save, COSTS)),
        saved(np.savez, COSTS),
        saved(np.savez_compressed, other=np.eye(2), costs=COSTS),
    ],
    ids=["nan", "big-endian", "gzip", "npz", "named"],
)
def test_numpy_files_hold_a_matrix(read, data):
    assert np.array_equal(dense(read(data)), COSTS)


def test_an_array_is_points_when_a_metric_is_given(read, write):
    data = saved(np.savez, np.array([[1, 2], [3, 4]]), weights=[5, 6])
    instance = read(data, metric="manhattan", candidates=write(saved(np.save, [[7, 8]])))
    assert instance._costs.points.tolist() == [[1, 2], [3, 4]]
    assert instance._costs.candidates.tolist() == [[7, 8]]
    assert instance._weights.tolist() == [5, 6]


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_sparse_npz_keeps_stored_zeros(read, layout):
    matrix = scipy.sparse.coo_array(([0.0, 2.0], ([0, 1], [1, 0]))).asformat(layout)
    assert dense(read(saved(scipy.sparse.save_npz, matrix))).tolist() == [[INF, 0], [2, INF]]


def zipped(name, content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return file.getvalue()


HUGE = saved(
    np.lib.format.write_array_header_1_0,
    {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)},
)
SPARSE = {"format": "csr", "data": [1.0], "indptr": [0, 1]}
BAD = {
    "huge npy": (HUGE, "claims .* 8,000,000,000,000 bytes"),
    "huge npz": (zipped("a.npy", HUGE), "claims .* 8,000,000,000,000 bytes"),
    "cut npy": (saved(np.save, COSTS)[:-1], "cut off"),
    "cut npz": (saved(np.savez, COSTS)[:-30], "cut off"),
    "cut gzip": (gzip.compress(b"1 2\n3 4\n")[:-9], "cut off"),
    "pickle": (saved(np.save, np.array([[None]])), "Python objects"),
    "flat": (saved(np.save, [1.0]), "--format points"),
    "negative": (saved(np.save, [[1, -2]]), r"costs\[0, 1\] is -2"),
    "two arrays": (saved(np.savez, a=COSTS, b=COSTS), "'a', 'b'"),
    "wild index": (saved(np.savez, shape=[1, 2], indices=[9], **SPARSE), "index 9|damaged"),
    "wild shape": (saved(np.savez, shape=[1, 10**14], indices=[0], **SPARSE), "limit"),
    "other zip": (zipped("a.csv", "1,2"), "unpack it"),
    "xls": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "save it as .xlsx"),
    "picture": (b"\x89PNG\r\n\x1a\n" + bytes(100), "not text"),
}


@pytest.mark.parametrize("name", BAD)
def test_bad_binary_files_are_named(read, name):
    with pytest.raises(InputError, match=BAD[name][1]):
        read(BAD[name][0])


@pytest.mark.parametrize(
    "make",
    [
        lambda: gzip.compress(b"1 2\n" * 300_000),
        lambda: saved(np.savez_compressed, np.zeros((400, 400))),
        lambda: zipped("[Content_Types].xml", bytes(2_000_000)),
        lambda: parquet(cost=np.zeros(200_000)),
        lambda: "1,2,3,4\n" * 30_000,
        lambda: (
            "DIMENSION: 400\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n"
            + "".join(f"{j + 1} 0 0\n" for j in range(400))
        ),
    ],
    ids=["gzip", "npz", "xlsx", "parquet", "text", "geo"],
)
def test_what_outgrows_memory_is_refused_with_the_limit(read, monkeypatch, make):
    monkeypatch.setattr("kmedian._readers.limits.available_memory", lambda: 1_000_000)
    with pytest.raises(InputError, match="over the limit of"):
        read(make())


def test_excel_ids_keep_the_zeros_that_their_format_shows(read):
    data = workbook(
        [["from", "to", "cost"], [120, "X", 0.125]],
        lambda sheet: setattr(sheet["A2"], "number_format", "00000"),
    )
    assert by_id(read(data)) == {("00120", "X"): 0.125}


def test_a_sheet_of_notes_before_the_table_is_passed_over(reading):
    def add_notes(sheet):
        sheet.parent.create_sheet("About", 0).append(["Made in spring"])

    result = reading(workbook([[1, 2]], add_notes))
    assert dense(result.instance).tolist() == [[1, 2]]
    assert "sheets not used: 'About'" in result.notes


def test_an_excel_formula_counts_only_once_it_is_computed(read):
    data = workbook([["from", "to", "cost"], ["a", "X", "=1+2"]])
    with pytest.raises(InputError, match="cell C2 has a formula"):
        read(data)
    computed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(computed, "w") as new:
        for name in old.namelist():
            text = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            new.writestr(name, text.replace(b"<v></v>", b"<v>3</v>"))
    assert by_id(read(computed.getvalue())) == {("a", "X"): 3}


def test_parquet_floats_are_exact_and_geometry_is_left_out(read):
    costs = np.array([0.1], np.float32)
    data = parquet(origin=[7], destination=["X"], cost=costs, geometry=[b"\xff\x00"])
    assert by_id(read(data)) == {("7", "X"): float(costs[0])}


@pytest.mark.parametrize(
    ("library", "data"),
    [("pyarrow", b"PAR1\x15"), ("openpyxl", zipped("[Content_Types].xml", ""))],
    ids=["parquet", "excel"],
)
def test_a_missing_library_names_the_extra(read, monkeypatch, library, data):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=r'io extra .* pip install "pyarrow'):
        read(data)
