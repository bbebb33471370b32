"""What each command prints, and that each flag reaches the library."""

import io
import json
import sys

import pytest

import kmedian
from kmedian._words import bound, column, number, percent


def test_the_summary_names_centers_their_weight_and_the_mean_and_worst_cost(cli):
    code, out, err = cli("solve pairs.csv -k 1")
    assert code == 0
    assert out.splitlines()[1].split() == ["Süd", "3", "14", "100.0%", "1.93", "5"]
    assert "Opened 1 center at a total cost of 27." in out
    assert "Mean cost 1.92857 for each unit of weight served; worst 5, for customer '007'" in out
    assert "Proved: this is the best possible." in out
    assert "read pairs.csv as pairs: 3 customers" in err
    assert "solving" not in err


def test_json_alone_is_on_stdout_and_quiet_empties_stderr(cli):
    code, out, err = cli("solve line.csv -k 2 --json --quiet")
    result = kmedian.Result.from_json(out)
    assert (code, err, result.center_ids, result.cost) == (0, "", ("b", "e"), 5)


def test_a_pmed_file_supplies_k_unless_it_is_given(cli):
    assert json.loads(cli("solve path.txt --json").out)["cost"] == 6
    assert json.loads(cli("solve path.txt -k 5 --json").out)["cost"] == 0


def test_a_dash_reads_standard_input(cli, folder, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"0,1\n9,0\n")))
    assert json.loads(cli("solve - -k 1 --json").out)["centers"] == [1]


@pytest.mark.parametrize("flags", ["--fixed a,c", "--fixed c --fixed a"])
def test_fixed_takes_ids(cli, flags):
    out = cli(f"solve line.csv -k 2 {flags}").out
    assert "a (fixed)" in out
    assert "total cost of 29." in out


@pytest.mark.parametrize("written", ["Bonn, Mitte", '"Bonn, Mitte"'])
def test_a_fixed_id_may_hold_a_comma(cli, folder, written):
    (folder / "c.csv").write_text('name,x,y\nA,0,0\nB,1,0\n"Bonn, Mitte",9,0\n')
    assert json.loads(cli("solve c.csv -k 1 --json --fixed", written).out)["cost"] == 17


def test_unserved_customers_are_named_and_left_out_of_the_mean(cli):
    out = cli("solve islands.csv -k 1 --unserved-cost 10").out
    assert "total cost of 11." in out
    assert "Mean cost 1 for each customer served" in out
    assert "Unserved: customer 'b' (weight 1), for 10 of the total cost." in out


def test_nobody_may_be_served(cli):
    assert "Unserved: customers 'a', 'b'" in cli("solve islands.csv -k 1 --unserved-cost 0.5").out


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "solve line.csv -k 2 --gap 1% --time-limit 9 --seed 3 --unserved-cost 0",
            {"gap": 0.01, "time_limit": 9, "seed": 3, "unserved_cost": 0},
        ),
        (
            "solve line.csv -k 2 --threads 2 --memory-limit 1.5G",
            {"threads": 2, "memory_limit": 3 << 29},
        ),
        ("approximate line.csv -k 2 --method lp --shrink", {"method": "lp", "shrink": True}),
        (
            "cover line.csv --within 2 --gap 0 --time-limit 5 --seed 1 --memory-limit 64mib",
            {"within": 2, "gap": 0, "time_limit": 5, "seed": 1, "memory_limit": 64 << 20},
        ),
    ],
)
def test_flags_reach_the_library(cli, monkeypatch, line, expected):
    name, seen = line.split()[0], {}
    real = getattr(kmedian, name)
    monkeypatch.setattr(kmedian, name, lambda *a, **o: (seen.update(o), real(*a, **o))[1])
    assert cli(line).code == 0
    seen.pop("progress", None)
    assert seen == expected


def test_approximate_states_its_promise(cli):
    out = cli("approximate line.csv -k 2").out
    assert "(at most 6 were promised for k = 2)" in out
    assert "no choice of 2 centers costs less than" in out


def test_cover_counts_centers(cli):
    assert "Opened 3 centers to serve everyone within 1." in cli("cover line.csv --within 1").out


def test_sweep_includes_both_ends(cli):
    rows = [line.split() for line in cli("sweep line.csv -k 1:3").out.splitlines()[1:4]]
    assert [row[:2] for row in rows] == [["1", "31"], ["2", "5"], ["3", "3"]]
    results = json.loads(cli("sweep line.csv -k 6,1:5:2,3 --fixed a --json").out)
    assert [(r["k"], r["cost"]) for r in results] == [(1, 37), (3, 4), (5, 1), (6, 0)]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "COMMAND"),
        ("solve line.csv", "with -k, from 1 to 6"),
        ("solve line.csv -k 7", "k is 7; it must be a whole number from 1 to 6"),
        ("solve line.csv -k 1.5", "k is 1.5"),
        ("solve line.csv -k -1", "k is -1"),
        ("solve line.csv -k two", "'two' is not a whole number"),
        ("solve line.csv -k 2 --gap 5", "write 0.05 or 5%"),
        ("solve line.csv -k 2 --time-limit nan", "--time-limit"),
        ("solve line.csv -k 2 --memory-limit lots", "write 4G"),
        ("solve line.csv -k 2 --memory-limit 1K", "--memory-limit"),
        ("solve line.csv -k 2 --threads 0", "at least 1"),
        ("solve line.csv -k 2 --shrink", "solve does not take --shrink"),
        ("solve line.csv -k 2 --fixed a,a", "'a' twice"),
        ("solve line.csv -k 1 --fixed a,b", "2"),
        ("solve pairs.csv -k 1 --fixed Sud", "choose from 'Süd', 'Nord'"),
        ("solve pairs.csv -k 1 --metric cosine", "does not apply"),
        ("solve absent.csv -k 1", "absent.csv"),
        ("sweep line.csv -k 5:2", "rising range"),
        ("sweep line.csv -k 1:999999999999", "k is 7"),
    ],
)
def test_bad_input_exits_with_2_and_says_why(cli, line, words):
    code, out, err = cli(line)
    assert (code, out) == (2, "")
    assert err.splitlines()[-1].startswith("kmedian: error: ")
    assert words in err.splitlines()[-1]


def test_no_solution_exits_with_3_and_names_the_flag_that_helps(cli):
    code, out, err = cli("solve islands.csv -k 1")
    assert (code, out) == (3, "")
    assert "--unserved-cost" in err


@pytest.mark.parametrize("command", ["", "solve", "approximate", "sweep", "cover", "verify"])
def test_help_has_examples_that_parse(cli, command):
    code, out, _ = cli(f"{command} --help")
    examples = [line.split()[1:] for line in out.splitlines() if line.startswith("  kmedian ")]
    assert code == 0
    assert examples
    for words in examples:
        assert kmedian._cli.arguments.parse(words).command == words[0]


def test_printed_bounds_are_rounded_so_that_they_stay_true():
    assert (number(2848268129.714), number(47.0), number(2 / 3)) == (
        "2,848,268,129.71",
        "47",
        "0.666667",
    )
    assert (bound(46.9999999), bound(1e-12 * 2 / 3), bound(1000.0)) == (
        "46.9999",
        "6.66666e-13",
        "1,000",
    )
    assert (percent(0.000201), percent(0.0), percent(1.0)) == ("0.021%", "0%", "100%")


def test_a_column_has_one_number_of_decimals():
    assert column([1234.5, 20, float("nan"), 0, 31.256], 4) == [
        "1,234.50",
        "20.00",
        "-",
        "0.00",
        "31.26",
    ]
    assert (column([3, 1e6]), column([1e300, 0.5])) == (["3", "1,000,000"], ["1e+300", "0.5"])


def test_above_the_best_possible_is_a_share_of_the_bound():
    claim = {
        "centers": [0],
        "center_ids": [0],
        "assignment": [0],
        "prices": [0],
        "size_bound": 1,
        "k": 1,
    }
    result = kmedian.Result(**claim, cost=100, dual_bound=80, lower_bound=80, status="converged")
    assert result._verdict() == "at most 25% above the best possible"


def test_san_francisco_needs_no_flag_but_k(cli, data_dir):
    out = cli("solve -k 4", next((data_dir / "sf").glob("SF_network*.csv"))).out
    assert {line.split()[0] for line in out.splitlines()[1:5]} == {
        f"Store_{number}" for number in (2, 11, 12, 15)
    }
    assert "2,848,268,129.71" in out
    assert "Mean cost 2,982.13" in out
