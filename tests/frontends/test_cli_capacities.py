"""Capacities on the command line, and in a sweep."""

import json
from pathlib import Path

import pytest

import kmedian
from kmedian import InfeasibleError, Instance

FILES = {
    # Two centers cost 5. With three customers each they are b and e: 1 + 0 + 1 and 7 + 0 + 1.
    "row.csv": "id,x,y\na,0,0\nb,1,0\nc,2,0\nd,3,0\ne,10,0\nf,11,0\n",
    # P holds a and b, at 1 + 0, and the others go to Q: 8 + 7 + 0 + 1.
    "homes.csv": "id,x,y,pupils\na,0,0,2\nb,1,0,2\nc,2,0,3\nd,3,0,3\ne,10,0,1\nf,11,0,1\n",
    "schools.csv": "id,x,y,seats\nP,1,0,4\nQ,10,0,inf\n",
}
SCHOOLS = "--candidates schools.csv --capacity-col seats --demand-col pupils"


@pytest.fixture(autouse=True)
def _files(folder):
    for name, text in FILES.items():
        (folder / name).write_text(text, encoding="utf-8")


@pytest.mark.parametrize(
    ("path", "flags", "again", "cost", "moved"),
    [
        ("row.csv", "--capacity 3", "", 10, "1 customer is"),
        ("homes.csv", SCHOOLS, "--candidates schools.csv", 17, "2 customers are"),
    ],
)
def test_a_result_is_found_saved_and_verified(cli, path, flags, again, cost, moved):
    run = cli(f"solve {path} -k 2 {flags} --gap 0 -o a.json --proof a.log")
    assert f"total cost of {cost}." in run.out
    assert f"{moved} not at" in run.out
    run = cli(f"verify {path} a.json {again} --proof a.log")
    assert f"each within its capacity, and its cost of {cost}." in run.out
    assert "So this is the best possible." in run.out


def test_verify_fails_under_a_smaller_capacity(cli):
    assert cli("solve row.csv -k 2 --capacity 3 -o a.json").code == 0
    assert cli("verify row.csv a.json --capacity 2").code == 1


def test_a_sweep_keeps_the_rows_of_the_ks_that_have_room(cli):
    ran = cli("sweep row.csv -k 1:4 --capacity 2 -o rows.json")
    assert ran.code == 3
    assert "no row for k = 1, 2" in ran.err
    assert [row["k"] for row in json.loads(Path("rows.json").read_text())] == [3, 4]


def test_a_sweep_keeps_to_the_capacity_and_is_verified(cli, folder):
    assert cli("sweep row.csv -k 2:6 --capacity 3 --gap 0 -o a.json").code == 0
    assert [r["cost"] for r in json.loads((folder / "a.json").read_text())] == [10, 3, 2, 1, 0]
    assert cli("verify row.csv a.json").code == 0


def test_too_little_room_is_no_solution(cli):
    assert cli("solve row.csv -k 2 --capacity 2").code == 3
    assert cli("sweep row.csv -k 2:4 --capacity 2").code == 3
    with pytest.raises(InfeasibleError):
        kmedian.sweep(Instance.from_points([0, 1, 2]).replace(capacities=1), [3, 2])


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("solve homes.csv -k 2 --demand-col pupils", "give --capacity or --capacity-col too"),
        ("solve schools.csv -k 2 --capacity 3 --capacity-col seats", "both set capacities"),
        ("solve row.csv -k 2 --capacity -1", "not a number of at least 0"),
        ("solve row.csv -k 2 --capacity inf", "give a finite number, or leave it out"),
        ("cover row.csv --capacity 3", "cover does not take --capacity"),
        ("sweep row.csv -k 2:3 --capacity 3 --objective radius", "cannot obey capacities"),
    ],
)
def test_flags_that_cannot_be_obeyed_are_refused(cli, command, words):
    run = cli(command)
    assert (run.code, run.out) == (2, "")
    assert words in run.err
