"""Input past a limit is refused after reading little of it, so also under a small memory cap."""

import gzip
import io
import tracemalloc
import zipfile
from pathlib import Path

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


@pytest.mark.parametrize(
    ("start", "filler", "words"),
    [(b"", b"<c><v>1</v></c>", "16,384 columns"), (b"<c><v>", b"1" * 15, "limit of 1 MB")],
)
def test_a_workbook_with_millions_of_cells_in_a_row_or_a_huge_one(start, filler, words):
    pytest.importorskip("openpyxl").Workbook().save(empty := io.BytesIO())
    with zipfile.ZipFile(empty) as old, zipfile.ZipFile("a.xlsx", "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            sheet = b"<worksheet><sheetData><row>" + start + filler * 5 * 10**6
            new.writestr(name, sheet if "sheet1" in name else old.read(name))
    assert words in refusal("a.xlsx")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"type": "Feature", "a": ' + "[" * 40, "32 levels"),
        ('{"type": "Feature", "a": "' + '\\"[' * MEGABYTE, "limit of 1 MB"),
        ('[{"originIndex": 1e9, "destinationIndex": 1e9}]', "over the limit"),
        ("<graphml><graph><node id='a'><data>" + "x" * 2 * MEGABYTE + "</data>", "limit of 1 MB"),
    ],
    ids=["nesting", "string", "indices", "graphml"],
)
def test_json_and_graphml(text, words):
    Path("a").write_text(text)
    assert words in refusal("a")
