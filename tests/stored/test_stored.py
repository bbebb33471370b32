"""What a release wrote opens whole. The files in version_1 were written by commit 2f7414b."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import stored_cases
import stored_choices

import kmedian
from kmedian._verify.access import rows

FOLDER = Path(__file__).with_name("version_1")
INSTANCES = stored_cases.instances()


def unpickle(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", INSTANCES)
def test_a_pickled_instance_is_the_same_problem(name):
    (stored, answers), built = unpickle(name), INSTANCES[name]
    assert repr(stored) == repr(built)
    assert (stored.customer_ids, stored.center_ids) == (built.customer_ids, built.center_ids)
    assert np.array_equal(rows(stored), rows(built))
    assert kmedian.solve(stored, 3, gap=0).cost == pytest.approx(answers["solve"].cost, rel=1e-9)


@pytest.mark.parametrize("name", INSTANCES)
def test_results_open_from_json_and_from_pickles_and_are_verified(name):
    lines = (FOLDER / f"{name}.jsonl").read_text("utf-8").splitlines()
    for answer, line in zip(unpickle(name)[1].values(), lines, strict=True):
        assert type(answer).from_json(line) == answer
        assert answer.to_json() == line
        kmedian.verify(INSTANCES[name], answer)


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
def test_a_pickled_estimator_predicts_and_fits_again():
    pytest.importorskip("sklearn")
    stored, fitted = unpickle("estimator"), stored_cases.estimator()
    assert stored.get_params() == fitted.get_params()
    assert vars(stored).keys() == vars(fitted).keys()
    assert np.array_equal(stored.predict(stored_cases.POINTS), stored.labels_)
    assert stored.inertia_ == stored.fit(stored_cases.POINTS).inertia_ == fitted.inertia_


@pytest.mark.parametrize(
    ("version", "name"), [(v, name) for v, calls in stored_choices.CALLS.items() for name in calls]
)
def test_answers_of_later_versions_open_and_their_logs_replay(version, name):
    path = FOLDER.with_name(version) / name
    instance, answer = pickle.loads(path.with_suffix(".pickle").read_bytes())
    assert type(answer).from_json(path.with_suffix(".json").read_text("utf-8")) == answer
    for same in (instance, stored_choices.CALLS[version][name][1]):
        kmedian.verify(same, answer, proof=path.with_suffix(".proof"))
