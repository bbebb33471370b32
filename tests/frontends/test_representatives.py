"""Rankings, similarities, objects and silhouettes, from the command and from the estimator."""

import csv
import json

import numpy as np
import pytest
import row_cases
from scipy import sparse

import kmedian
from kmedian import InputError, Instance


@pytest.mark.parametrize("kind", row_cases.KINDS)
def test_the_silhouette_is_numpys(kind):
    for seed in range(4):
        instance, costs, weights, _ = row_cases.draw(kind, seed, 40)
        result = kmedian.solve(instance, 2 + seed)
        first, second = np.sort(costs[:, result.centers])[:, :2].T
        scores = 1 - first / np.where(second > 0, second, 1)
        expected = np.average(scores, weights=weights)
        assert kmedian.silhouette(instance, result) == pytest.approx(expected, abs=1e-6)


def test_a_silhouette_needs_two_centers_of_this_instance():
    line = Instance.from_points([0, 1, 2, 10])
    with pytest.raises(InputError, match="raise k"):
        kmedian.silhouette(line, kmedian.solve(line, 1))
    with pytest.raises(InputError, match="not for this instance"):
        kmedian.silhouette(Instance.from_points([0, 1]), kmedian.solve(line, 2))


def test_a_sweeps_table_has_the_silhouette(cli):
    rows = [line.split() for line in cli("sweep line.csv -k 1,2").out.splitlines()[:3]]
    expected = 1 - (1 / 11 + 2 / 9 + 2 / 12) / 6
    assert [row[4] for row in rows] == ["silhouette", "-", f"{expected:.3f}"]


def test_a_sweeps_plot_has_the_silhouette():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    from kmedian import plot

    line = Instance.from_points([0, 1, 2, 10, 11, 12])
    results = kmedian.sweep(line, [3, 2])
    plot.sweep(results, ax=figure.subplots(), instance=line)
    drawn = dict(figure.axes[1].lines[0].get_xydata().tolist())
    assert drawn == {result.k: kmedian.silhouette(line, result) for result in results}


def test_rank_prints_and_saves_an_order_that_verify_checks(cli, folder):
    out = cli("rank line.csv -k 3 -o order.json").out
    assert [line.split()[0] for line in out.splitlines()[1:3]] == ["c", "e"]
    assert (
        "Verified: the cost of each prefix of 3 centers." in cli("verify line.csv order.json").out
    )
    rows = list(csv.DictReader(cli("rank line.csv -k 2 -o -").out.splitlines()))
    assert [(row["gain"], row["weight"]) for row in rows] == [("", "3.0"), ("25.0", "3.0")]
    document = json.loads((folder / "order.json").read_text())
    document["costs"][1] -= 1
    (folder / "order.json").write_text(json.dumps(document))
    code, _, err = cli("verify line.csv order.json")
    assert code != 0
    assert "costs[1]" in err


@pytest.mark.parametrize("name", ["s.npy", "s.npz", "matrix.csv", "rows.csv"])
def test_similarities_are_read_from_every_form_and_recalled_by_verify(cli, folder, name):
    table = np.array([[1, 0.5, 0], [0.5, 1, 0.25], [0, 0.25, 1]])
    np.save("s.npy", table)
    sparse.save_npz("s.npz", sparse.csr_array(table))
    np.savetxt("matrix.csv", table, delimiter=",")
    pairs = (f"{j},{i},{table[j, i]}" for j, i in np.argwhere(table))
    (folder / "rows.csv").write_text("\n".join(["source,target,similarity", *pairs]))
    assert cli(f"solve {name} --similarities -k 1 -o result.json").code == 0
    result = json.loads((folder / "result.json").read_text())
    assert (result["centers"], result["cost"]) == ([1], 1.25)
    assert cli(f"verify {name} result.json").code == 0


def test_points_are_no_similarities(cli):
    code, _, err = cli("solve fiji.csv --similarities -k 1")
    assert code == 2
    assert "--similarities" in err


def test_the_command_says_when_it_has_no_bound(cli):
    np.save("rows.npy", np.random.default_rng(0).normal(size=(2000, 30)))
    out = cli("solve rows.npy --metric cosine -k 5 --time-limit 0").out
    assert "No bound is proved. A bound needs a pass over all pairs, so allow more time." in out
    assert "No bound is proved." in cli("rank rows.npy --metric cosine -k 5 --time-limit 0").out
    assert "If the rows are embeddings, pass --metric" in cli("rank rows.npy -k 5").err


def test_the_estimator_does_not_round_hashes():
    pytest.importorskip("sklearn")
    hashes = [(2**60,), (2**60 + 1,), (2**60 + 2,)]
    assert kmedian.KMedoids(2, lambda a, b: float(a[0] != b[0])).fit(hashes).inertia_ == 1


@pytest.mark.parametrize(
    "objects",
    [
        ["ab", "abc", "abcd", "xy", "xyz", "wxyz"],
        [[1, 2], [1, 2, 3], [1, 2, 3, 4], [7, 8], [7, 8, 9], [6, 7, 8, 9]],
    ],
)
def test_the_estimator_takes_a_list_of_objects(objects):
    pytest.importorskip("sklearn")
    calls = []
    model = kmedian.KMedoids(2, lambda a, b: calls.append(1) or len(set(a) ^ set(b))).fit(objects)
    assert len(calls) == 21
    assert list(model.cluster_centers_) == [objects[1], objects[4]]
    assert model.labels_.tolist() == model.predict(objects).tolist() == [0, 0, 0, 1, 1, 1]
    assert model.transform(objects[:1]).tolist() == [[1, 5]]


@pytest.mark.parametrize("metric", ["cosine", "euclidean", "jaccard", "tanimoto"])
def test_the_estimator_keeps_wide_samples_sparse(metric):
    pytest.importorskip("sklearn")
    rng = np.random.default_rng(0)
    table = np.zeros((300, 5000))
    table[np.arange(300).repeat(8), (5000 * rng.random(2400) ** 6).astype(int)] = 1
    model = kmedian.KMedoids(4, metric, gap=0).fit(sparse.csr_matrix(table))
    costs = row_cases.between(table, table, metric)
    assert sparse.issparse(model.cluster_centers_)
    assert model.inertia_ == pytest.approx(kmedian.solve(costs, 4, gap=0).cost, rel=2e-6)
    found = model.transform(sparse.csr_matrix(table[:9]))
    assert found == pytest.approx(costs[:9, model.medoid_indices_], abs=1e-7)
