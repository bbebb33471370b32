"""IDs in the cells of a table."""

from dataclasses import dataclass
from unicodedata import is_normalized, normalize

import numpy as np

from kmedian._typing import Indices


@dataclass(frozen=True)
class Labels:
    """A column of IDs that repeat: the distinct ones, and for each row its index among them."""

    ids: list[str]
    codes: Indices


def clean(cell: bytes) -> str:
    """Return an ID as written, less the padding around it."""
    return cell.decode().rstrip("\0").strip()


def clean_all(cells: list[bytes]) -> list[str]:
    """`clean` for many cells, which mostly need no more than decoding."""
    joined = b"\0".join(cells)
    if joined.isascii() and joined.count(b"\0") == len(cells) - 1:
        return list(map(str.strip, joined.decode().split("\0")))
    return list(map(clean, cells))


def as_labels(cells: list[str], codes: Indices) -> Labels:
    """Return distinct cells as IDs, merged if only padding or how an accent is stored differs."""
    joined = ",".join(cells)
    if list(map(str.strip, cells)) == cells and "\0" not in joined and is_normalized("NFC", joined):
        return Labels(cells, codes)
    ids = [cell.rstrip("\0").strip() for cell in cells]
    merged: dict[str, int] = {}
    numbers = [merged.setdefault(normalize("NFC", id_), len(merged)) for id_ in ids]
    firsts = np.unique(numbers, return_index=True)[1]
    return Labels([ids[first] for first in firsts], np.array(numbers, np.int32)[codes])
