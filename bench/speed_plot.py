"""Draws time against size, from what `python -m bench broad` printed, as the README's picture."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

_HEADER = "| Instance | n | k | Gap | Above FasterPAM | No dearer | kmedian s | FasterPAM s |"


def races(report: str) -> list[tuple[float, float, float]]:
    """The size and the two times of each case of a race with default options."""
    found, is_race = [], False
    for line in report.splitlines():
        if line.startswith(_HEADER) or not line.startswith("|"):
            is_race = line.startswith(_HEADER)
        elif is_race and not line.startswith("|--"):
            cells = line.replace(",", "").split("|")
            found.append((float(cells[2]), float(cells[7]), float(cells[8])))
    return found


def main(report: str, picture: str) -> None:
    """Read one file and write the other."""
    sizes, ours, theirs = zip(*races(Path(report).read_text("utf-8")), strict=True)
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    axes.loglog(sizes, theirs, "x", color="darkorange", markersize=4, label="FasterPAM")
    axes.loglog(sizes, ours, ".", color="tab:blue", markersize=5, label="kmedian, with its proof")
    axes.set(xlabel="Points in the matrix", ylabel="Seconds on one thread")
    axes.legend(frameon=False)
    figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])
