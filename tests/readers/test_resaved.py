"""However a table is saved, it is the same instance."""

import gzip
import io
import re
import sys

import numpy as np
import pytest
from reading_support import (
    COSTS,
    CUSTOMERS,
    EXPECTED,
    SITES,
    TABLES,
    by_id,
    dense,
    matrix_rows,
    text_of,
)

import kmedian


def decimal_commas(rows):
    def swap(cell):
        return cell if cell in CUSTOMERS or " " in cell else cell.replace(".", ",")

    return [list(map(swap, row)) for row in rows]


def quoted(rows):
    return [[f'"{cell}"' for cell in row] for row in rows]


def indexed(rows):
    return [["", *rows[0]], *([j, *row] for j, row in enumerate(rows[1:]))]


def header_in_capitals(rows):
    return [[name if name in SITES else name.upper() for name in rows[0]], *rows[1:]]


WAYS = {
    "plain": text_of,
    "utf-8 mark": lambda rows: text_of(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: text_of(rows, "\t").encode("utf-16"),
    "utf-16 unmarked": lambda rows: text_of(rows).encode("utf-16-be"),
    "utf-32": lambda rows: text_of(rows).encode("utf-32"),
    "windows-1252": lambda rows: text_of(rows).encode("cp1252"),
    "semicolons": lambda rows: text_of(rows, ";"),
    "bars": lambda rows: text_of(rows, "|"),
    "sep line": lambda rows: "sep=;\n" + text_of(rows, ";"),
    "decimal comma": lambda rows: text_of(decimal_commas(rows), ";"),
    "decimal comma, tabs": lambda rows: text_of(decimal_commas(rows), "\t"),
    "decimal comma, quoted": lambda rows: text_of(quoted(decimal_commas(rows))),
    "quoted, spaces": lambda rows: text_of(quoted(rows), "  "),
    "crlf": lambda rows: text_of(rows).replace("\n", "\r\n"),
    "cr": lambda rows: text_of(rows).replace("\n", "\r"),
    "no last line end": lambda rows: text_of(rows)[:-1],
    "capitals": lambda rows: text_of(header_in_capitals(rows)),
    "stray spaces": lambda rows: text_of(rows, " ,  ").replace("\n", " \n"),
    "reversed columns": lambda rows: text_of(row[::-1] for row in rows),
    "reversed rows": lambda rows: text_of([rows[0], *rows[:0:-1]]),
    "index": lambda rows: text_of(indexed(rows)),
    "row names of R": lambda rows: text_of(quoted([rows[0], *indexed(rows)[1:]]), " "),
    "blank lines": lambda rows: "\n" + text_of(rows).replace("\n", "\n \n"),
    "bare separators": lambda rows: text_of([*rows[:2], [""] * len(rows[0]), *rows[2:], ["", ""]]),
    "trailing separator": lambda rows: text_of([*row, ""] for row in rows),
    "trailing separator below": lambda rows: text_of([rows[0], *([*r, ""] for r in rows[1:])]),
    "title": lambda rows: "Travel times, spring 2024\n\n" + text_of(rows),
    "title, semicolons": lambda rows: "Travel times, spring 2024\n" + text_of(rows, ";"),
    "padded title": lambda rows: text_of([["Times"] + [""] * (len(rows[0]) - 1), *rows]),
    "details": lambda rows: "Exported,2024-03-01\nRows,13\n\n" + text_of(rows),
    "gzip": lambda rows: gzip.compress(text_of(rows).encode()),
    "gzip of much padding": lambda rows: gzip.compress(text_of(rows).encode() + b"\n" * 20_000),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("shape", TABLES)
def test_the_way_of_saving_changes_nothing(read, shape, way):
    assert by_id(read(WAYS[way](TABLES[shape]))) == EXPECTED


@pytest.mark.parametrize("shape", TABLES)
def test_ids_are_text_in_order_of_first_appearance(write, shape):
    instance = kmedian.read(write(text_of(TABLES[shape])))
    assert (instance.customer_ids, instance.center_ids) == (CUSTOMERS, SITES)


@pytest.mark.parametrize("mark", ['"', ""])
def test_a_header_of_write_table_is_one_field_short(read, mark):
    rows = [[mark + row[0] + mark, *row[1:]] for row in matrix_rows("NA")]
    assert by_id(read(text_of([[mark + s + mark for s in SITES], *rows], " "))) == EXPECTED


@pytest.mark.parametrize("title", ["", "Minutes by road in spring\n", "# version 2\n", "Times\n\n"])
@pytest.mark.parametrize("separator", [" ", ",", "\t", ";"])
@pytest.mark.parametrize("style", ["%.18e", "%g", "%9.2f"])
def test_savetxt_is_a_matrix_without_ids(read, separator, style, title):
    text = io.StringIO()
    np.savetxt(text, COSTS, style, separator)
    instance = read(title + text.getvalue())
    assert np.array_equal(dense(instance), COSTS)
    assert instance.center_ids == range(3)


@pytest.mark.parametrize("separator", [" ", ";", "\t"])
def test_a_bare_matrix_may_have_decimal_commas(read, separator):
    rows = decimal_commas(row[1:] for row in matrix_rows("NA"))
    assert np.array_equal(dense(read(text_of(rows, separator))), COSTS)


def typed(cell):
    """A cell as a spreadsheet holds it."""
    if cell in CUSTOMERS or not re.fullmatch(r"[\d.]*", cell):
        return cell
    return float(cell) if cell else None


@pytest.mark.parametrize("shape", TABLES)
def test_excel_reads_like_csv(tmp_path, shape):
    workbook = pytest.importorskip("openpyxl").Workbook()
    for row in [["Travel times"], [], *TABLES[shape]]:
        workbook.active.append(list(map(typed, row)))
    workbook.save(tmp_path / "book.xlsx")
    assert by_id(kmedian.read(tmp_path / "book.xlsx")) == EXPECTED


@pytest.mark.parametrize("shape", TABLES)
def test_parquet_reads_like_csv(tmp_path, shape):
    pd = pytest.importorskip("pandas")
    pytest.importorskip("pyarrow")
    ids = dict.fromkeys(["InputID", "OriginID", "from_id", "origin_id", "Unnamed: 0"], str)
    frame = pd.read_csv(io.StringIO(text_of(TABLES[shape])), dtype=ids)
    if "Unnamed: 0" in frame:
        frame = frame.set_index("Unnamed: 0").rename_axis(None)
    frame.to_parquet(tmp_path / "table.parquet")
    assert by_id(kmedian.read(tmp_path / "table.parquet")) == EXPECTED


@pytest.mark.parametrize("way", ["plain", "utf-16", "gzip"])
def test_a_dash_reads_standard_input(monkeypatch, way):
    data = WAYS[way](TABLES["qgis"])
    data = data.encode() if isinstance(data, str) else data
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert by_id(kmedian.read("-")) == EXPECTED
