"""A folder to write inputs to, and a way to run the command on them."""

import json
import re
from pathlib import Path
from typing import NamedTuple

import pytest

from kmedian._cli import main


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def answer(self):
        """The cost and the centers of a run with --json."""
        assert self.code == 0, self.err
        result = json.loads(self.out)
        return result["cost"], result["center_ids"]

    def remedy(self, flag):
        """The flag with its value, as stderr suggests it."""
        return re.search(rf"{flag}(?: [a-z]+(?= \())?", self.err)[0]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys):
    """Write any files that are given by keyword (`a_csv` is a.csv), and run a line."""

    def run(line, **files):
        for name, text in files.items():
            Path(name.replace("_", ".")).write_text(text, encoding="utf-8")
        code = main(line.split())
        return Run(code, *capsys.readouterr())

    return run


@pytest.fixture
def solve(cli):
    return lambda line, **files: cli(f"solve {line} --gap 0 --json", **files)
