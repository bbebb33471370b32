"""The trace of `approximate` shows the paper's phases."""

import logging

import pytest

from kmedian import Instance, approximate

# The worked example of docs/paper.md.
LINE = Instance.from_points([0, 1, 4, 9, 15, 22, 24, 31, 39, 50, 53, 63])


def test_the_phases_have_the_costs_and_bounds_of_the_worked_example(caplog):
    caplog.set_level(logging.DEBUG, "kmedian")
    approximate(LINE, 2)
    assert [(record.phase, record.cost, record.bound) for record in caplog.records[1:]] == [
        ("polish", 68, pytest.approx(70)),
        ("certificate", 68, pytest.approx(71)),
        ("approximate", 68, 71),
    ]
    assert (caplog.records[0].phase, caplog.records[0].bound) == ("greedy", pytest.approx(70))


def test_the_last_record_is_of_the_shrunk_result(caplog):
    caplog.set_level(logging.DEBUG, "kmedian")
    result = approximate(LINE, 2, method="lp", shrink=True)
    phases = [record.phase for record in caplog.records]
    assert phases[:3] == ["linear program", "greedy", "polish"]
    assert phases[-2:] == ["shrink", "approximate"]
    assert (caplog.records[-1].cost, caplog.records[-1].bound) == (result.cost, result.lower_bound)
