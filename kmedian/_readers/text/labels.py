"""Number the distinct IDs of a column in the order in which they first appear."""

import numpy as np

from kmedian._errors import InputError
from kmedian._readers.text.splitting import WORD_LIMIT, Cells
from kmedian._typing import Indices, Integers

# More slots mean fewer collisions among many IDs, and more memory.
_MOST_SLOT_BITS = 20
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


def clean(cell: bytes) -> str:
    """Return an ID as written, less the padding around it."""
    return cell.decode().rstrip("\0").strip()


def require_ids(ids: list[str], lines: Integers, title: str) -> None:
    """Refuse a blank ID."""
    if "" in ids:
        raise InputError(
            f"line {lines[ids.index('')]}, column {title}: the ID is blank; "
            "fill it in, or remove the row if it is a total or a note"
        )


class LabelReader:
    """A dictionary of IDs behind a direct-mapped cache that answers a whole block at once.

    A slot holds an ID's own bytes, so a collision costs a dictionary look-up and nothing else.
    """

    def __init__(self, column: int, title: str, most_rows: int) -> None:
        self._column, self._title = column, title
        self._codes: dict[str, int] = {}
        self._bits = min(most_rows.bit_length() + 1, _MOST_SLOT_BITS)
        self._keys = np.zeros((0, 0), np.uint64)
        self._slots = np.zeros(0, np.int32)  # a code plus 1, or 0 if empty

    @property
    def ids(self) -> list[str]:
        """The IDs so far, by code."""
        return list(self._codes)

    def read(self, block: Cells) -> Indices:
        """Return the code of each row's ID."""
        cells = block.select([self._column])
        longest = int(cells.lengths.max())
        if longest > WORD_LIMIT:
            return self._look_up(cells, np.arange(len(cells.lines)))
        count = max(1, -(-longest // 8), self._keys.shape[1])
        if count > self._keys.shape[1]:
            self._keys = np.zeros((1 << self._bits, count), np.uint64)
            self._slots = np.zeros(1 << self._bits, np.int32)
        words = cells.words(count)
        hashes = words[:, 0] * _GOLDEN_RATIO
        for word in words.T[1:]:
            hashes = ((hashes >> np.uint64(32)) ^ hashes ^ word) * _GOLDEN_RATIO
        slots = (hashes >> np.uint64(64 - self._bits)).view(np.int64)
        codes = self._slots.take(slots)
        missed = codes == 0
        for stored, word in zip(self._keys.take(slots, axis=0).T, words.T, strict=True):
            missed |= stored != word
        codes -= 1
        if len(rows := np.flatnonzero(missed)):
            # Files are often sorted by ID: look up only the first row of each run.
            fresh = np.zeros(len(rows), bool)
            fresh[0] = True
            for word in words.take(rows, axis=0).T:
                fresh[1:] |= word[1:] != word[:-1]
            firsts = np.flatnonzero(fresh)
            runs = np.diff(firsts, append=len(rows))
            codes[rows] = self._look_up(cells, rows[firsts]).repeat(runs)
            changed, chosen = np.unique(slots[rows[firsts]], return_index=True)
            winners = rows[firsts[chosen]]
            self._keys[changed], self._slots[changed] = words[winners], codes[winners] + 1
        return codes

    def _look_up(self, cells: Cells, rows: Integers) -> Indices:
        ids, codes = [clean(cell) for cell in cells.at(rows)], self._codes
        require_ids(ids, cells.lines[rows], self._title)
        return np.array([codes.setdefault(id_, len(codes)) for id_ in ids], np.int32)
