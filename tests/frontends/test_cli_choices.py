"""Opening costs, budgets, coverage and radii on the command line, and their benchmark files."""

import pytest

import kmedian
from kmedian._verify.access import rows

FILES = {
    "rents.csv": "id,x,y,rent\na,0,0,1\nb,1,0,9\nc,2,0,2\nd,10,0,1\ne,11,0,1\nf,13,0,1\n",
    "plots.csv": "name,x,y,rent\nP,1,0,2\nQ,11,0,3\nR,6,0,1\n",
    "depots.csv": "depot,rent\nSüd,100\nNord,1\n",
    "roads.csv": "source,target,length\nP,Q,4\nQ,R,1\n",
    "stops.csv": "node,rent\nP,1\nQ,9\nR,1\n",
}
# Two sites that cost 5 and 1 to open, and three customers.
BENCHMARKS = {
    "cap": "2 3\n 10 5.\n 10 1.\n 4\n 1 7\n 4\n 2 8\n 4\n 9 3\n",
    "cap, with the word": "2 3\n capacity 5\n capacity 1\n 4 1 7\n 4 2 8\n 4 9 3\n",
    "ufl": "FILE: tiny\n2 3 0\n1 5 1 2 9\n2 1 7 8 3\n",
}
SETS = {"scp": "3 3\n4 1 2\n2\n1 2\n2\n1 3\n2\n1 3\n", "rail": "3 3\n4 3 1 2 3\n1 1 1\n2 2 2 3\n"}


@pytest.fixture(autouse=True)
def _files(folder):
    for name, text in FILES.items():
        (folder / name).write_text(text, encoding="utf-8")


@pytest.mark.parametrize(
    ("command", "reading", "words"),
    [
        (
            "solve line.csv --opening-cost 4",
            "",
            "2 centers at a total cost of 13, of which 8 is for opening.",
        ),
        ("solve rents.csv -k 2 --opening-cost-col rent", "", "total cost of 8, of which 2"),
        ("solve rents.csv --opening-cost-col rent --budget 2", "", "of 6, for 2 of a budget of 2."),
        (
            "solve line.csv --opening-cost-col rent",
            "--candidates plots.csv",
            "cost of 10, of which 5",
        ),
        (
            "solve pairs.csv -k 1 --opening-cost-col rent",
            "--centers depots.csv",
            "cost of 100, of which 1",
        ),
        ("solve stops.csv --opening-cost-col rent", "--network roads.csv", "cost of 3, of which 2"),
        ("solve line.csv -k 1 --within 2 --unserved-cost 5", "", "total cost of 17."),
        ("cover rents.csv --within 2 --opening-cost-col rent", "", "within 2, at a cost of 2."),
        ("cover line.csv --within 2 --fixed f", "", "Opened 3 centers to serve everyone within 2."),
        ("max-cover line.csv -k 1 --within 1", "", "That covers 50.0% of the weight within 1."),
        ("k-center line.csv -k 2", "", "Opened 2 centers with everyone within 2."),
    ],
)
def test_each_question_is_answered_in_its_own_words_and_verified(cli, command, reading, words):
    run = cli(f"{command} {reading} --gap 0 -o answer.json --proof log")
    assert (run.code, words in run.out) == (0, True), run
    checked = cli(f"verify {command.split()[1]} answer.json {reading} --proof log")
    assert (checked.code, "So this is the best possible" in checked.out) == (0, True), checked


def test_a_stopped_coverage_states_both_shares(cli):
    out = cli("max-cover line.csv -k 1 --within 1 --time-limit 0").out
    assert "no 1 center covers more than 100.0%" in out


@pytest.mark.parametrize(
    "command",
    ["max-cover -k 2 --within 1", "k-center -k 2", "solve --opening-cost 99 --unserved-cost 1"],
)
@pytest.mark.parametrize(
    "flag", ["-o a.csv", "-o a.geojson", "-o a.gpkg", "--plot a.png", "--plot a.html"]
)
def test_every_output_is_written(cli, folder, command, flag):
    needs = {"gpkg": "pyogrio", "png": "matplotlib", "html": "xstatic.pkg.leaflet"}
    pytest.importorskip(needs.get(flag.rpartition(".")[2], "kmedian"))
    assert cli(f"{command} line.csv {flag}").code == 0
    assert (folder / flag.split()[1]).stat().st_size > 100


@pytest.mark.parametrize(
    ("flags", "header"),
    [("coverage --within 1", "k,covered,upper_bound"), ("radius", "k,radius,lower_bound")],
)
def test_a_sweep_of_coverage_or_radius_is_saved_drawn_and_verified(cli, flags, header):
    pytest.importorskip("matplotlib")
    sweep = f"sweep line.csv -k 1:3 --objective {flags}"
    assert cli(f"{sweep} -o -").out.startswith(header)
    assert "No k centers" in cli(f"{sweep} -o all.json --plot curve.png").out
    assert cli("verify line.csv all.json").code == 0


@pytest.mark.parametrize(
    ("command", "code", "words"),
    [
        ("solve line.csv --budget 3", 2, "--opening-cost"),
        ("solve line.csv -k 2 --budget 3 --opening-cost 1", 2, "give only one"),
        ("solve line.csv --budget 3 --opening-cost 4", 3, "cheapest found cost 4"),
        ("solve rents.csv --opening-cost 1 --opening-cost-col rent", 2, "keep one"),
        ("solve rents.csv --opening-cost-col rnet", 2, "'rent'"),
        ("solve pairs.csv --opening-cost-col rent", 2, "--centers"),
        ("k-center line.csv -k 2 --opening-cost 1", 2, "does not take"),
        ("max-cover line.csv -k 2", 2, "--within"),
        ("sweep line.csv -k 1:2 --objective radius --within 1", 2, "does not apply"),
        ("sweep line.csv -k 1:2 --objective coverage", 2, "needs --within"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(cli, command, code, words):
    run = cli(command)
    assert (run.code, words in run.err) == (code, True), run


def test_a_column_is_an_opening_cost_only_when_a_flag_names_it(cli):
    assert "total cost of 5." in cli("solve rents.csv -k 2").out


@pytest.mark.parametrize("name", BENCHMARKS)
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_facility_location_files_are_told_from_their_content(folder, name, ending):
    (folder / "a.txt").write_bytes(BENCHMARKS[name].replace("\n", ending).encode())
    instance = kmedian.read("a.txt")
    assert rows(instance).tolist() == [[1, 7], [2, 8], [9, 3]]
    assert kmedian.solve(instance).cost == 5 + 1 + 1 + 2 + 3


@pytest.mark.parametrize("name", SETS)
def test_weighted_covers_are_told_from_their_content(cli, folder, name):
    (folder / "a.txt").write_text(SETS[name])
    run = cli("cover a.txt")
    assert (f"as {name}" in run.err, "at a cost of 3." in run.out) == (True, True), run


@pytest.mark.parametrize(
    ("format", "text", "words"),
    [
        ("cap", BENCHMARKS["cap"][:-4], "cut off"),
        ("cap", BENCHMARKS["cap"].replace("5.", "-5"), "line 2: an opening cost is -5"),
        ("cap", "2000000000 2000000000\n1 1\n", "header claims"),
        ("ufl", BENCHMARKS["ufl"].replace("\n2 1", "\n3 1"), "line 4: a site's number is 3"),
        ("rail", SETS["rail"].replace("2 2 2 3", "2 2 2 4"), "line 4: a row is 4"),
        ("scp", SETS["scp"].replace("4 1 2", "4 -1 2"), "line 2: a column's cost is -1"),
        ("rail", "2000000000 1\n1 1 1\n", "no column lists so many"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(folder, format, text, words):
    (folder / "a.txt").write_text(text)
    with pytest.raises(kmedian.InputError, match=words):
        kmedian.read("a.txt", format=format)


@pytest.mark.parametrize(
    ("path", "best"),
    [
        ("ufl/cap71", 932615.75),
        ("ufl/capa", 17156454.4783),
        ("ufl/MO1", 1305.95141),
        ("ufl/500-100", 326790),
        ("weighted_scp/scp43", 516),
        ("weighted_scp/rail516", 182),
    ],
)
@pytest.mark.slow
def test_public_files_give_their_published_optima(data_dir, path, best):
    call = kmedian.solve if path.startswith("ufl") else kmedian.cover
    assert call(kmedian.read(data_dir / f"{path}.txt.gz"), gap=0).cost == pytest.approx(
        best, abs=1e-4
    )
