"""Turn the text after a flag into its value."""

import csv
import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable

from kmedian._errors import InputError
from kmedian._instance.ids import name_some, nearest_first
from kmedian._instance.instance import Instance
from kmedian._instance.named_centers import as_mask
from kmedian._typing import Mask

# Ranking IDs by their likeness to a mistyped one takes about a second for this many.
MOST_RANKED = 50_000


def count(text: str) -> int | float:
    """Read k. A fraction passes, so that the solver can refuse it and name the valid range."""
    try:
        return int(text) if text.strip().lstrip("+-").isdecimal() else float(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a whole number") from None


def counts(text: str) -> list[range]:
    """Read values of k such as `2:20`, `10:100:10` or `2,5,10:12`. Both ends are included."""
    ranges = []
    for part in text.split(","):
        match = re.fullmatch(r" *(\d{1,18})(?::(\d{1,18})(?::([1-9]\d{0,17}))?)? *", part)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise ArgumentTypeError(
                f"{part!r} is not a whole number or a rising range; write 2:20, 10:100:10 or 2,5,10"
            )
        ranges.append(range(int(match[1]), int(match[2] or match[1]) + 1, int(match[3] or 1)))
    return ranges


def whole(least: int) -> Callable[[str], int]:
    """Return a reader of whole numbers from `least` up."""

    def whole_number(text: str) -> int:
        if not text.strip().isdecimal() or int(text) < least:
            raise ArgumentTypeError(f"{text!r} is not a whole number of at least {least}")
        return int(text)

    return whole_number


def amount(text: str) -> float:
    """Read a number that is at least 0."""
    if not (value := _float(text)) >= 0:
        raise ArgumentTypeError(f"{text!r} is not a number of at least 0, such as 60 or 2.5")
    return value


def capacity(text: str) -> float:
    """Read one capacity for all centers."""
    if (value := amount(text)) == math.inf:
        raise ArgumentTypeError(f"{text!r} is no limit; give a finite number, or leave it out")
    return value


def share(text: str) -> float:
    """Read a gap, as `0.01` or `1%`."""
    value = _float(text[:-1]) / 100 if text.endswith("%") else _float(text)
    if not 0 <= value <= 1:
        raise ArgumentTypeError(f"{text!r} is not a share from 0 to 1; write 0.05 or 5%")
    return value


def size(text: str) -> int:
    """Read a number of bytes, as `4G` or `500MB`. The units are powers of 1,024."""
    match = re.fullmatch(r"(.+?) *(?:([KMGT])I?)?B?", text.upper())
    value = _float(match[1]) * 1024 ** " KMGT".index(match[2] or " ") if match else math.nan
    if not 1 <= value < math.inf:
        raise ArgumentTypeError(f"{text!r} is not a size; write 4G, 500M or a number of bytes")
    return int(value)


def fixed_mask(instance: Instance, lists: list[str]) -> Mask:
    """Return a mask of the centers that each `--fixed` names."""
    columns = {str(name): i for i, name in enumerate(instance.center_ids)}
    chosen: dict[str, int] = {}
    for text in lists:
        for written in [text] if text in columns else _fields(text):
            name = written if written in columns else written.strip()
            if name not in columns:
                alike = sorted(columns, key=lambda other: other[:1] != name[:1])[:MOST_RANKED]
                raise InputError(
                    f"--fixed names {name!r}, which is not a candidate center; choose from "
                    f"{name_some(nearest_first(name, alike), len(columns))}"
                )
            if name in chosen:
                raise InputError(f"--fixed names {name!r} twice; list each center once")
            chosen[name] = columns[name]
    return as_mask(list(chosen.values()), instance.n_centers)


def _fields(text: str) -> list[str]:
    try:
        return next(csv.reader([text], skipinitialspace=True)) or [text]
    except csv.Error:
        return [text]


def _float(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
