"""What -o and --plot write, and what they never destroy."""

import csv
import json
import os
import sys

import pytest

import kmedian


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_csv_has_a_row_for_each_customer_with_ids_as_written(cli, folder):
    assert "total cost of 27" in cli("solve pairs.csv -k 1 -o out.csv").out
    assert rows_of("out.csv") == [
        ["customer", "center", "cost", "weight"],
        ["007", "Süd", "5.0", "3.0"],
        ["Ost", "Süd", "2.0", "1.0"],
        ["West", "Süd", "1.0", "10.0"],
    ]
    assert (folder / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_an_unserved_customer_has_empty_cells(cli):
    out = cli("solve islands.csv -k 1 --unserved-cost 10 -o -").out
    assert list(csv.reader(out.splitlines()))[2] == ["b", "", "", "1.0"]


def test_ids_stay_text_in_spreadsheets_and_terminals(cli, folder):
    ids = ["=1+1", "@SUM(A1)", "+A1", "-2+3", "-5", "red\x1b[31m", "$\\frac$"]
    (folder / "odd.csv").write_text("id,x,y\n" + "".join(f"{n},{x},0\n" for x, n in enumerate(ids)))
    code, out, _ = cli("solve odd.csv -k 7 -o out.csv")
    safe = ["'=1+1", "'@SUM(A1)", "'+A1", "'-2+3", "-5", "red\\x1b[31m", "$\\frac$"]
    assert code == 0
    assert [row[:2] for row in rows_of("out.csv")[1:]] == [[name, name] for name in safe]
    assert "\x1b" not in out + cli("solve odd.csv -k 1 --fixed red", "--\x1b[2J").err
    assert json.loads(cli("solve odd.csv -k 7 --json").out)["center_ids"] == ids
    cli("sweep odd.csv -k 7 -o sweep.csv")
    assert rows_of("sweep.csv")[1][-1].startswith("'=1+1,")


def test_geojson_has_longitude_first_and_within_180(cli, folder):
    assert "111.195 km" in cli("solve fiji.csv -k 1 -o out.geojson").out
    _, east, center = json.loads((folder / "out.geojson").read_text())["features"]
    assert east["geometry"] == {"type": "Point", "coordinates": [-179.5, 0]}
    assert east["properties"]["center"] == "West"
    assert east["properties"]["cost"] == pytest.approx(111.195, abs=1e-3)
    assert center["geometry"]["coordinates"] == [179.5, 0]
    assert (center["properties"]["role"], center["properties"]["weight"]) == ("center", 3)


def test_a_json_file_is_what_json_prints(cli, folder):
    out = cli("cover line.csv --within 2 --json -o out.json").out
    assert (folder / "out.json").read_text() == out
    assert len(kmedian.Cover.from_json(out).centers) == 2


def test_a_sweep_has_a_row_for_each_k(cli):
    cli("sweep line.csv -k 2,6 -o out.csv")
    assert [(row[0], row[1], row[-1]) for row in rows_of("out.csv")[1:]] == [
        ("2", "5.0", "b,e"),
        ("6", "0.0", "a,b,c,d,e,f"),
    ]


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("solve fiji.csv -k 1 --plot p.png", b"\x89PNG"),
        ("cover line.csv --within 2 --plot p.svg", b"<?xml"),
        ("sweep pairs.csv -k 1:2 --plot p.pdf", b"%PDF"),
    ],
)
def test_plots_are_in_the_format_that_their_name_says(cli, folder, line, start):
    pytest.importorskip("matplotlib")
    assert cli(line).code == 0
    assert (folder / line.split()[-1]).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("line.csv -o ./line.csv", "overwrite the input"),
        ("line.csv -o linked.csv", "overwrite the input"),
        ("fiji.csv --candidates line.csv -o line.csv", "overwrite the input"),
        ("line.csv -o absent/out.csv", "cannot be written"),
        ("line.csv -o line.csv/out.csv", "cannot be written"),
        ("line.csv -o .", "is a folder"),
        ("line.csv -o out.xlsx", ".csv, .geojson, .json"),
        ("line.csv -o - --json", "keep one"),
        ("line.csv --plot absent/map.png", "cannot be written"),
        ("pairs.csv -o out.geojson", "needs two coordinates"),
    ],
)
def test_an_output_that_cannot_work_is_refused_before_solving(
    cli, folder, monkeypatch, flags, words
):
    os.link("line.csv", "linked.csv")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    monkeypatch.setattr(kmedian, "solve", lambda *a, **o: pytest.fail("it solved"))
    code, _, err = cli(f"solve -k 1 {flags}")
    assert code == 2
    assert words in err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_file_on_standard_input_is_not_overwritten(cli, monkeypatch):
    with open("line.csv") as file:
        monkeypatch.setattr(sys, "stdin", file)
        assert "overwrite the input" in cli("solve - -k 1 -o line.csv").err


def test_a_missing_matplotlib_is_reported_with_its_extra(cli, monkeypatch):
    monkeypatch.delitem(sys.modules, "kmedian.plot", raising=False)
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    code, _, err = cli("solve line.csv -k 1 --plot map.png")
    assert code == 2
    assert 'pip install "matplotlib>=' in err


def test_a_full_disk_keeps_the_old_file_and_still_prints_the_answer(cli, folder, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (folder / "out.csv").write_text("old")
    before = set(folder.iterdir())
    monkeypatch.setattr(os, "fsync", full)
    code, out, err = cli("solve line.csv -k 2 -o out.csv")
    assert (code, (folder / "out.csv").read_text(), set(folder.iterdir())) == (2, "old", before)
    assert "total cost of 5" in out
    assert "No space left" in err


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX modes and symbolic links")
def test_replacing_a_file_keeps_its_mode_and_the_links_to_it(cli, folder):
    (folder / "real.csv").touch(0o600)
    (folder / "link.csv").symlink_to("real.csv")
    cli("solve line.csv -k 2 -o link.csv")
    assert (folder / "link.csv").is_symlink()
    assert (folder / "real.csv").stat().st_mode & 0o777 == 0o600
    assert len(rows_of("real.csv")) == 7
