"""The compiled loops agree with plain Python."""

import random
from decimal import Decimal

import numpy as np
import pytest

from kmedian import InputError
from kmedian._readers.delimited import TextTable
from kmedian._readers.text.scanner import unix_lines
from kmedian._readers.text.splitting import blocks, records


def test_numbers_are_the_nearest_floats():
    rng = random.Random(0)
    cells = ["9007199254740993", "0.1", "5e-324", "1.7976931348623157e308", ".5", "5.", "+1", "-0"]
    for _ in range(8_000):
        value = rng.random() * 10.0 ** rng.randint(-12, 22)
        power = 2.0 ** rng.randint(-20, 60)
        cells += [repr(-value), f"{value:.18e}", f"{value:.{rng.randint(0, 9)}f}"]
        # The hardest cases lie next to the midpoint between two floats.
        for low in (value, power, np.nextafter(power, 0)):
            midpoint = (Decimal(low) + Decimal(np.nextafter(low, np.inf))) / 2
            cells.append(f"{midpoint:.{rng.randint(15, 20)}g}")
    values = TextTable("\n".join(["cost", *cells]).encode(), []).read([0])[0]
    assert values.tobytes() == np.array(list(map(float, cells))).tobytes()


@pytest.mark.parametrize(
    "cell", ["1e", "1e+", "-", ".", "1.2.3", "1_000", "0x10", "1e5.5", "--1", "１"]
)
def test_near_numbers_are_refused(cell):
    with pytest.raises(InputError, match=r"line 4, column 'b'.*not a number"):
        TextTable(f"a,b\n1,2\n3,4\n5,{cell}\n".encode(), []).read([1])


def split_plainly(data, separator, width):
    rows = [(row.line, row.cells) for row in records(data, separator) if any(row.cells)]
    if any(len(cells) < width or any(cells[width:]) for _, cells in rows):
        raise InputError("ragged")
    return [(line, cells[:width]) for line, cells in rows]


def split_quickly(data, separator, width):
    return [
        (line, block.at(np.arange(width) + row * width))
        for block in blocks(data, separator, width, 0, 1)
        for row, line in enumerate(block.lines)
    ]


@pytest.mark.parametrize("separator", [b",", b"\t", b" "])
def test_the_scanner_splits_as_python_does(separator):
    rng = random.Random(0)
    pieces = [b"a", b"12", separator, separator, b" ", b"\t", b'"', b'"b c"', b'""', b"\n", b"\f"]
    accepted = 0
    for _ in range(6_000):
        data = b"".join(rng.choices(pieces, k=rng.randint(1, 8))) + b"\n"
        outcomes = []
        for split in (split_plainly, split_quickly):
            try:
                outcomes.append(split(data, separator, 2))
            except InputError:
                outcomes.append(None)
        assert outcomes[0] == outcomes[1], data
        accepted += bool(outcomes[0])
    assert accepted > 500


def test_every_kind_of_line_end_becomes_a_line_feed():
    rng = random.Random(0)
    for _ in range(500):
        data = bytes(rng.choices(b"a\r\n", k=rng.randint(1, 9)))
        assert unix_lines(data) == data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
