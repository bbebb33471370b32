"""Input past a limit is refused after reading little of it, so also under a small memory cap."""

import gzip
import io
import re
import tracemalloc
import zipfile
from pathlib import Path
from unittest import mock

import pytest

from kmedian import InputError, read

MEGABYTE = 1 << 20


def refusal(path):
    """The message, if Python allocated under 64 MB on the way."""
    tracemalloc.start()
    try:
        with pytest.raises(InputError) as caught:
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 64 * MEGABYTE
    finally:
        tracemalloc.stop()
    return str(caught.value)


@pytest.mark.parametrize(
    ("start", "filler"), [(b"a,b\n1,", b"7"), (b"", b"\0"), (b'a,b\n1,"', b"x,\n ")]
)
def test_a_gzip_file_that_holds_one_field_of_3_gb(start, filler):
    member = gzip.compress(filler * (16 * MEGABYTE // len(filler)))
    Path("a.gz").write_bytes(gzip.compress(start) + member * 192)
    assert "limit of 1 MB" in refusal("a.gz")


@pytest.mark.parametrize("read_ahead", [1, MEGABYTE])
def test_a_gzip_file_of_10_gb_of_rows_is_judged_by_its_start(read_ahead, monkeypatch):
    """The estimate is half the true size, however far this Python's gzip reads ahead."""
    rows = b"a,b,1\n" * (16 * MEGABYTE // 6)
    Path("a.gz").write_bytes(gzip.compress(rows) * 600)
    unpacker = gzip.GzipFile
    monkeypatch.setattr(
        gzip, "GzipFile", lambda fileobj: unpacker(fileobj=io.BufferedReader(fileobj, read_ahead))
    )
    with mock.patch("kmedian._readers.limits.available_memory", return_value=2**31):
        message = refusal("a.gz")
    # Unpacking it would have ended just past the limit, of 1,073 MB.
    megabytes = int(re.search("needs at least ([0-9,]+) MB", message)[1].replace(",", ""))
    assert megabytes == pytest.approx(600 * len(rows) / 2e6, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "filler", "words"),
    [(b"", b"<c><v>1</v></c>", "16,384 columns"), (b"<c><v>", b"1" * 15, "limit of 1 MB")],
)
def test_a_workbook_with_a_million_cells_in_a_row_or_a_huge_one(start, filler, words):
    pytest.importorskip("openpyxl").Workbook().save(empty := io.BytesIO())
    with zipfile.ZipFile(empty) as old, zipfile.ZipFile("a.xlsx", "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            sheet = b"<worksheet><sheetData><row>" + start + filler * 10**6
            new.writestr(name, sheet if "sheet1" in name else old.read(name))
    assert words in refusal("a.xlsx")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"type": "Feature", "a": ' + "[" * 40, "32 levels"),
        ('{"type": "Feature", "a": "' + '\\"[' * MEGABYTE, "limit of 1 MB"),
        ('[{"originIndex": 1e9, "destinationIndex": 1e9}]', "over the limit"),
        ("<graphml><graph><node id='" + "x" * 3 * MEGABYTE + "'/>", "limit of 1 MB"),
        ("id,geom\na," + "010700000001000000" * 50_000 + "0101000000" + "0" * 32, "not a geometry"),
        ("id,geom\na," + "GEOMETRYCOLLECTION(" * 50_000, "not a geometry"),
        ("<graphml><graph><node id='a'><data>" + "x" * 2 * MEGABYTE + "</data>", "limit of 1 MB"),
    ],
    ids=["nesting", "string", "indices", "attribute", "wkb", "wkt", "graphml"],
)
def test_json_graphml_and_geometries(text, words):
    pytest.importorskip("shapely")
    Path("a").write_text(text)
    assert words in refusal("a")
