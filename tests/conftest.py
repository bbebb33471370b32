"""Fixtures shared by all tests."""

import os
import signal
from dataclasses import replace
from pathlib import Path

import pytest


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
def tune(monkeypatch):
    """Give a function that changes values in one group of the solver's `Params`."""
    from kmedian._api import request
    from kmedian._api.request import Request
    from kmedian._search.params import Params

    tuned = [Params()]
    monkeypatch.setattr(
        request, "Request", lambda **given: Request(**given | {"params": tuned[-1]})
    )

    def change(group, **values):
        tuned.append(replace(tuned[-1], **{group: replace(getattr(tuned[-1], group), **values)}))

    return change
