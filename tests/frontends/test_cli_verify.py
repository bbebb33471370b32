"""The verify command: what it accepts, and how much it claims."""

import itertools
import json

import numpy as np
import pytest

TSP = (
    "NAME: t\nTYPE: TSP\nDIMENSION: 6\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
    "1 0 0\n2 2 2\n3 4 4\n4 20 20\n5 22 22\n6 24 24\nEOF\n"
)


def save(folder, document):
    (folder / "r.json").write_text(json.dumps(document))


@pytest.mark.parametrize(
    "line", ["solve -k 2", "approximate -k 2", "cover --within 2", "sweep -k 1:6"]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_what_each_command_prints_is_verified(cli, folder, line, encoding):
    (folder / "r.json").write_text(cli(f"{line} line.csv --json").out, encoding=encoding)
    code, out, _ = cli("verify line.csv r.json")
    assert code == 0
    assert "Verified" in out


def test_reading_options_are_recalled_unless_they_are_given(cli, folder):
    (folder / "t.tsp").write_text(TSP)
    cli("approximate t.tsp -k 1 --metric euclidean_floor -o r.json")
    code, out, _ = cli("verify t.tsp r.json")
    assert code == 0
    assert "with --metric euclidean_floor, as the result records" in out
    assert cli("verify t.tsp r.json --metric euclidean_floor").code == 0
    assert cli("verify t.tsp r.json --metric manhattan").code == 1


def test_a_result_does_not_choose_which_files_are_opened(cli, folder):
    (folder / "plots.csv").write_text("id,x,y\nP,1,1\nQ,9,1\n")
    cli("solve line.csv -k 1 --candidates plots.csv -o r.json")
    code, _, err = cli("verify line.csv r.json")
    assert code == 2
    assert "'plots.csv'; name that file again with --candidates" in err
    assert cli("verify line.csv r.json --candidates plots.csv").code == 0


def test_a_false_claim_exits_with_1_and_names_its_k(cli, folder):
    sweep = json.loads(cli("sweep line.csv -k 1:3 --json").out)
    sweep[1]["cost"] = 4
    save(folder, sweep)
    code, out, err = cli("verify line.csv r.json")
    assert (code, out) == (1, "")
    assert "verification failed: k = 2: cost is 4.0" in err
    assert json.loads(cli("verify line.csv r.json --json").out)["verified"] is False


@pytest.mark.parametrize(
    ("prices", "dual_bound", "rechecked"),
    # On the path with k = 1, the second prices sum to 8.5 and the largest gain is 3.
    [([0] * 5, 0, 0), ([2.5, 1.5, 0.5, 1.5, 2.5], 5.5, 6)],
)
def test_a_bound_is_called_rechecked_only_as_far_as_prices_prove(
    cli, folder, prices, dual_bound, rechecked
):
    result = json.loads(cli("solve path.txt --json").out)
    save(folder, result | {"prices": prices, "dual_bound": dual_bound})
    out = cli("verify path.txt r.json").out
    assert f"no choice of 1 center costs less than {rechecked}." in out
    assert ("rests on the solver's search" in out) == (rechecked < 6)
    assert ("So this is the best possible" in out) == (rechecked == 6)
    bounds = json.loads(cli("verify path.txt r.json --json").out)["bounds"]
    assert bounds == [{"k": 1, "rechecked": rechecked, "claimed": 6}]


@pytest.mark.parametrize(
    "data", [b"", b"[]", b"[1]", b"[{", b"{}", b"\xff\xfa\x80", b"[" * 100_000], ids=lambda d: d[:4]
)
def test_a_file_that_is_no_result_exits_with_2(cli, folder, data):
    (folder / "r.json").write_bytes(data)
    code, _, err = cli("verify line.csv r.json")
    assert code == 2
    assert "error: r.json: " in err


@pytest.mark.parametrize("recorded", [[], {"metric": 3}, {"path": "x"}])
def test_malformed_reading_options_are_refused(cli, folder, recorded):
    save(folder, json.loads(cli("solve line.csv -k 2 --json").out) | {"read_options": recorded})
    assert "read_options is" in cli("verify line.csv r.json").err


def hard_matrix(folder):
    """Random whole costs, whose LP is far below the optimum."""
    rows = np.random.default_rng(0).integers(0, 100, (60, 14))
    np.savetxt(folder / "m.txt", rows, "%d")
    return min(rows[:, some].min(axis=1).sum() for some in itertools.combinations(range(14), 3))


def test_a_proof_log_confirms_what_the_prices_cannot(cli, folder):
    optimum = hard_matrix(folder)
    code, _, err = cli("solve m.txt -k 3 --gap 0 --proof p -o r.json")
    assert (code, "wrote p" in err) == (0, True)
    assert "give --proof FILE" in cli("verify m.txt r.json").out
    out = cli("verify m.txt r.json --proof p").out
    assert f"from the proof log: no choice of 3 centers costs less than {optimum:,}" in out
    assert "best possible" in out
    bounds = json.loads(cli("verify m.txt r.json --proof p --json").out)["bounds"]
    assert bounds == [{"k": 3, "rechecked": optimum, "claimed": optimum}]


def test_a_covers_proof_log_is_verified(cli, folder):
    hard_matrix(folder)
    assert cli("cover m.txt --within 30 --gap 0 --proof p -o r.json").code == 0
    assert "best possible" in cli("verify m.txt r.json --proof p").out


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("solve line.csv -k 2 --proof line.csv", 2, "would overwrite the input"),
        ("solve line.csv -k 2 --proof x.json -o x.json", 2, "are one file"),
        ("solve line.csv -k 2 --proof -", 2, "needs a file"),
        ("solve line.csv -k 2 --proof absent/p", 2, "cannot be written"),
        ("sweep line.csv -k 1:2 --proof q", 2, "does not take --proof"),
        ("approximate line.csv -k 2 --proof q", 2, "does not take --proof"),
        ("verify line.csv r.json --proof absent", 2, "cannot be read"),
        ("verify line.csv r.json --proof r.json", 2, "is not a proof log"),
        ("verify line.csv r.json --proof other", 1, "k is 3 there and 2 here"),
        ("verify line.csv s.json --proof other", 2, "it is a sweep"),
    ],
)
def test_a_proof_that_cannot_be_written_or_used_is_refused(cli, line, code, words):
    cli("solve line.csv -k 2 -o r.json")
    cli("solve line.csv -k 3 --proof other")
    cli("sweep line.csv -k 1:2 -o s.json")
    run = cli(line)
    assert (run.code, run.out) == (code, "")
    assert words in run.err
