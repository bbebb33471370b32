"""Small input files, and a way to run the command in this process."""

import os
from pathlib import Path
from typing import NamedTuple

import pytest

import kmedian
from kmedian._cli import main

FILES = {
    # At k = 2 the answer is b and e: 1 + 0 + 1 on the left and 1 + 0 + 2 on the right.
    "line.csv": "id,x,y\na,0,0\nb,1,0\nc,2,0\nd,10,0\ne,11,0\nf,13,0\n",
    # At k = 1 the answer is Süd: 3 × 5 + 1 × 2 + 10 × 1, against 99 for Nord.
    "pairs.csv": (
        "origin,destination,cost,weight\n007,Nord,1,3\n007,Süd,5,3\n"
        "Ost,Nord,6,1\nOst,Süd,2,1\nWest,Nord,9,10\nWest,Süd,1,10\n"
    ),
    "islands.csv": "origin,destination,cost\na,X,1\nb,Y,2\n",
    "fiji.csv": "name,lat,lon,weight\nWest,0,179.5,2\nEast,0,180.5,1\n",
    # A path of five nodes with k = 1: its middle costs 2 + 1 + 0 + 1 + 2.
    "path.txt": "5 4 1\n1 2 1\n2 3 1\n3 4 1\n4 5 1\n",
}


class Run(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The current folder, holding `FILES`."""
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(folder, capsys):
    """Run the words of a line, and then any further arguments as they are."""

    def run(line, *more):
        code = main([*line.split(), *map(str, more)])
        return Run(code, *capsys.readouterr())

    return run


@pytest.fixture
def child_env():
    """An environment in which another Python finds the kmedian that is under test."""
    home = str(Path(kmedian.__file__).parents[1])
    return os.environ | {"PYTHONPATH": home, "MPLBACKEND": "agg", "PYTHONIOENCODING": "utf-8"}
