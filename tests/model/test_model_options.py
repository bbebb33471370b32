"""Options are obeyed or refused."""

import os

import numpy as np
import pytest

from kmedian import InputError, Instance
from kmedian._instance import machine, options
from kmedian._instance.machine import available_memory, cgroup_limits, cgroup_quotas
from kmedian._instance.named_centers import check_centers
from kmedian._instance.refusals import name_customers


@pytest.mark.parametrize("k", [0, -1, 6, 2.5, np.nan, np.inf, True, "2", None, [2]])
def test_a_bad_k_is_refused_with_both_numbers(k):
    with pytest.raises(InputError, match=r"k is .*from 1 to 5"):
        options.check_k(k, 5)


def test_whole_numbers_of_any_type_become_int():
    checked = [options.check_k(k, 5) for k in (5, np.uint8(5), 5.0)]
    assert [(k, type(k)) for k in checked] == [(5, int)] * 3


@pytest.mark.parametrize(
    "value",
    [[2, 0], (0, 2), {0, 2}, range(0, 3, 2), np.array([2.0, 0]), np.array([0, 2], "u8")]
    + [form([True, False, True]) for form in (list, np.array)],
)
def test_columns_are_indices_or_a_mask(value):
    columns = check_centers(value, "fixed", range(3))
    assert (columns.tolist(), columns.dtype) == ([0, 2], np.int32)


@pytest.mark.parametrize("value", [None, [], np.array([]), [False] * 3])
def test_there_may_be_no_columns(value):
    assert check_centers(value, "fixed", range(3)).tolist() == []


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([0, 3], r"fixed\[1\] is 3.*0 to 2"),
        ([-1], r"fixed\[0\] is -1"),
        ([2**70], r"fixed\[0\] is 1180591620717411303424"),
        (np.array([2**32]), r"fixed\[0\] is 4294967296"),
        ([1, 0, 1], "column 1 twice"),
        ([0.5], r"fixed\[0\] is 0.5"),
        ([2, True], r"fixed\[1\] is True"),
        (["Süd"], "no center's ID"),
        ([[0, 1]], r"fixed\[0\] is \[0, 1\]"),
        ([True, False], "mask of length 2"),
        (1, "a list of"),
        ("1", "a list of"),
    ],
)
def test_bad_columns_are_refused(value, message):
    with pytest.raises(InputError, match=message):
        check_centers(value, "fixed", range(3))


@pytest.mark.parametrize(
    ("setting", "threads"), [("", 6), ("2", 2), ("4,1", 4), ("64", 6), ("0", 6), ("many", 6)]
)
def test_default_threads_obey_affinity_and_the_environment(setting, threads, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(6)), raising=False)
    monkeypatch.setattr(machine, "_processors_during", lambda _: 99)
    monkeypatch.setenv("OMP_NUM_THREADS", setting)
    assert options.check_threads(None) == threads
    assert options.check_threads(9) == 9


@pytest.mark.parametrize(
    ("check", "good", "bad"),
    [
        (options.check_threads, [1, 3], [0, -1, 1.5, True, "2"]),
        (options.check_seed, [0, 2**70], [-1, None, 0.5, np.random.default_rng(0)]),
        (options.check_memory_limit, [None, 4e9], [0, -5, np.nan, np.inf, "4G", True]),
        (options.check_progress, [True, False, print], [None, 1, "yes"]),
        (lambda v: options.check_number(v, "gap"), [None, 0, np.inf], [-1e-9, np.nan, "1", True]),
    ],
)
def test_each_option_has_its_range(check, good, bad):
    assert [check(value) for value in good] == good
    for value in bad:
        with pytest.raises(InputError, match="it must be"):
            check(value)


def test_limits_of_every_enclosing_control_group_count(tmp_path):
    files = {
        "cgroup": "0::/a/b\n4:memory:/c\n3:cpu:/d\n",
        "memory.max": "9000\n",
        "a/memory.max": "5000\n",
        "a/b/memory.max": "max\n",
        "memory/c/memory.limit_in_bytes": "7000\n",
        "memory/d/memory.limit_in_bytes": "1\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cgroup_limits(str(tmp_path / "cgroup"), str(tmp_path)) == [9000, 5000, 7000]
    assert cgroup_limits(str(tmp_path / "absent"), str(tmp_path)) == []
    assert 2**26 < available_memory() < 2**50


def test_customers_are_named_by_their_first_ids():
    instance = Instance.from_edges(list("abcdefg"), [0] * 7, [0] * 7)
    assert name_customers(instance, [2]) == "customer 'c'"
    named = name_customers(instance, np.arange(7))
    assert named == "customers 'a', 'b', 'c', 'd', 'e' and 2 more"


def test_a_containers_processor_quota_is_found_and_rounded_up(tmp_path):
    files = {
        "cgroup": "0::/a/b\n4:memory:/c\n3:cpu,cpuacct:/d\n",
        "cpu.max": "max 100000\n",
        "a/cpu.max": "250000 100000\n",
        "a/b/cpu.max": "50000 100000\n",
        "cpu/cpu.cfs_quota_us": "-1\n",
        "cpu/cpu.cfs_period_us": "100000\n",
        "cpu/d/cpu.cfs_quota_us": "400000\n",
        "cpu/d/cpu.cfs_period_us": "100000\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cgroup_quotas(str(tmp_path / "cgroup"), str(tmp_path)) == [3, 1, 4]


def test_default_threads_obey_a_containers_quota(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(machine, "cgroup_quotas", lambda *_: [5, 3])
    monkeypatch.setattr(machine, "_processors_during", machine._processors_during.__wrapped__)
    assert machine.default_threads() == 3
