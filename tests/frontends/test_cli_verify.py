"""The verify command: what it accepts, and how much it claims."""

import json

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
