"""The command among pipes, terminals and signals."""

import json
import logging
import os
import re
import signal
import subprocess
import sys

import numpy as np
import pytest

import kmedian
from kmedian import _sweep

COMMAND = [sys.executable, "-m", "kmedian"]


def test_a_closed_pipe_is_no_error_and_the_file_is_still_written(folder, child_env):
    reader, writer = os.pipe()
    os.close(reader)
    line = [*COMMAND, "solve", "line.csv", "-k", "2", "-q", "-o", "r.json"]
    done = subprocess.run(line, env=child_env, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
    assert json.loads((folder / "r.json").read_text())["cost"] == 5


def test_an_ascii_console_gets_escapes(folder, child_env):
    line = [*COMMAND, "solve", "pairs.csv", "-k", "1"]
    done = subprocess.run(line, env=child_env | {"PYTHONIOENCODING": "ascii"}, capture_output=True)
    assert done.returncode == 0
    assert b"S\\xfcd" in done.stdout


def test_importing_kmedian_loads_no_front_end_library(child_env):
    code = (
        "import sys, kmedian; kmedian.sweep\n"
        "print({'sklearn', 'matplotlib', 'scipy', 'tqdm', 'argparse'} & set(sys.modules))\n"
        "sys.modules['sklearn'] = None; kmedian.KMedoids"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], env=child_env, capture_output=True, text=True
    )
    assert done.stdout == "set()\n"
    assert 'pip install "scikit-learn>=' in done.stderr


def test_the_bar_is_shown_on_a_terminal_unless_quiet(cli, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "cost 6, bound 6, gap 0%" in cli("solve path.txt").err
    assert "3 of 3" in cli("sweep line.csv -k 1:3").err
    assert cli("solve line.csv -k 2 --quiet").err == ""


@pytest.mark.parametrize(
    "line",
    [
        "solve line.csv -k 2",
        "approximate line.csv -k 2",
        "sweep line.csv -k 2:3",
        "cover line.csv --within 2",
        "max-cover line.csv -k 1 --within 2",
        "k-center line.csv -k 2",
    ],
)
def test_verbose_shows_the_trace_in_place_of_the_bar(cli, line, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    code, out, err = cli(line, "-v", "-q")
    assert (code, out) == cli(line)[:2]
    assert re.fullmatch(r"(kmedian: [^:\n]+: work \d+, \S+ s, cost \S+, bound \S+\n)+", err)
    with_notes = cli(line, "--verbose").err.splitlines()
    assert all(said.startswith("kmedian: ") for said in with_notes)
    assert len(with_notes) > len(err.splitlines())


@pytest.mark.parametrize("k", [2, 99])
def test_verbose_leaves_logging_as_it_was_even_after_an_error(cli, caplog, k):
    caplog.set_level(logging.ERROR, "kmedian")
    logger = logging.getLogger("kmedian")
    before = logger.level, [*logger.handlers], logger.propagate
    assert cli(f"solve line.csv -k {k} -v").code == (0 if k == 2 else 2)
    assert (logger.level, logger.handlers, logger.propagate) == before


def test_verify_has_no_trace_and_refuses_verbose(cli):
    assert "verify does not take -v" in cli("verify line.csv result.json -v").err


def test_ctrl_c_prints_and_saves_the_best_so_far(cli, folder, monkeypatch):
    np.save("hard.npy", np.random.default_rng(0).random((150, 150)))
    real = kmedian.solve

    def interrupted(*arguments, progress, **options):
        def press(result):
            progress(result)
            signal.raise_signal(signal.SIGINT)

        return real(*arguments, progress=press, **options)

    monkeypatch.setattr(kmedian, "solve", interrupted)
    code, out, _ = cli("solve hard.npy -k 10 -o r.json")
    assert code == 130
    assert "The search was interrupted" in out
    assert cli("verify hard.npy r.json").code == 0


@pytest.mark.parametrize("finished", [0, 2])
def test_ctrl_c_in_a_sweep_keeps_the_finished_rows(cli, monkeypatch, finished):
    real = _sweep.solve_from

    def interrupted(instance, k, previous, **options):
        if k > finished:
            raise KeyboardInterrupt
        return real(instance, k, previous, **options)

    monkeypatch.setattr(_sweep, "solve_from", interrupted)
    code, out, _ = cli("sweep line.csv -k 1:5 --json")
    assert (code, len(json.loads(out or "[]"))) == (130, finished)
