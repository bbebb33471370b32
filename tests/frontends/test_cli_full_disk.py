"""A disk that fills up costs one line and exit code 2, and leaves no file behind."""

import os
import subprocess
import sys

import numpy as np
import pytest

pytest.importorskip("resource", reason="needs a limit on the size of files")
# The limit makes a write fail as it does on a full disk, though under another error number.
LIMITED = """
import resource, sys
from kmedian._cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)
sys.exit(main(sys.argv[2:]))
"""


@pytest.fixture
def fill_disk(folder, child_env):
    points = np.random.default_rng(0).random((2000, 2))
    np.savetxt("towns.csv", points, delimiter=",", header="lat,lon", comments="")

    def run(room, line):
        before = sorted(os.listdir())
        command = [sys.executable, "-B", "-c", LIMITED, str(room), *line.split(), "-k", "2", "-q"]
        done = subprocess.run(command, env=child_env, capture_output=True, text=True)
        assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
        assert "cannot be written" in done.stderr
        assert sorted(os.listdir()) == before
        return done.stdout

    return run


@pytest.mark.slow
@pytest.mark.parametrize("room", [0, 100_000])
def test_a_geopackage_that_does_not_fit_does_not_cost_the_summary(fill_disk, room):
    pytest.importorskip("pyogrio")
    assert "Opened 2 centers" in fill_disk(room, "solve towns.csv -o out.gpkg")


@pytest.mark.slow
def test_a_text_output_that_does_not_fit_does_not_cost_the_summary(fill_disk):
    assert "Opened 2 centers" in fill_disk(5000, "solve towns.csv -o out.csv")


@pytest.mark.slow
def test_a_geopackage_that_cannot_be_copied_for_reading_is_not_called_damaged(fill_disk, cli):
    pytest.importorskip("pyogrio")
    assert cli("solve towns.csv -k 2 -o towns.gpkg").code == 0
    fill_disk(5000, "solve towns.gpkg")
