"""Fixtures shared by all tests."""

import logging
import os
import signal
from pathlib import Path

import pytest
from tuning import Solver


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public instances (OR-Library, TSPLIB and their published optima)."""
    folder = os.environ.get("KMEDIAN_DATA")
    if not folder:
        pytest.skip("KMEDIAN_DATA is not set to the folder of public instances")
    if not Path(folder).is_dir():
        pytest.fail(f"KMEDIAN_DATA is {folder}, which is not a folder")
    return Path(folder)


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_interrupts():
    """A job that a shell starts in the background inherits an ignored SIGINT."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def solver():
    """The public calls, with tuning values that a test may change."""
    return Solver()


@pytest.fixture
def phases(caplog):
    """Give a function that lists the phases in the trace so far."""
    caplog.set_level(logging.DEBUG, "kmedian")
    return lambda: [record.phase for record in caplog.records if record.name == "kmedian"]
