"""The kernels' folders import downward. import-linter cannot see into Cython, so this does."""

import re
from pathlib import Path

import pytest

SOURCES = sorted((Path(__file__).parents[2] / "kmedian" / "_kernels").glob("*/**/*.p[xy][xdi]"))
LAYERS = {"runtime": 0, "vector": 1, "pairs": 2, "costs": 3, "paper": 4, "lagrangian": 4}
LAYERS |= {"capacities": 4, "heuristics": 5, "engine": 5}


@pytest.mark.skipif(not SOURCES, reason="needs the sources")
def test_a_kernel_imports_only_from_its_own_folder_and_those_below():
    for source in SOURCES:
        own = source.parts[source.parts.index("_kernels") + 1]
        for other in re.findall(r"from kmedian\._kernels\.(\w+)", source.read_text("utf-8")):
            assert other == own or LAYERS[other] < LAYERS[own], source
