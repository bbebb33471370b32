"""Read cells as numbers, with a decimal point or a decimal comma."""

import contextlib
import math
import re
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from kmedian._errors import InputError
from kmedian._readers.options import quote
from kmedian._readers.text.decimals import parse_decimals
from kmedian._readers.text.splitting import Cells
from kmedian._typing import Floats, Integers, Mask

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(rb"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_WORDS = {
    **dict.fromkeys(["", "na", "n/a", "#n/a", "<na>", "nan", "-nan"], math.nan),
    **dict.fromkeys(["null", "<null>", "none", "\\n"], math.nan),
    **dict.fromkeys(["inf", "+inf", "infinity", "+infinity", "∞"], math.inf),
    **dict.fromkeys(["-inf", "-infinity"], -math.inf),
}
_NUMBER_BYTES = b"0123456789+-.,eE"
# Longer cells, which no program writes, are converted one by one.
_MOST_WORDS = 4


def is_number(cell: str) -> bool:
    """Whether the cell is written in digits."""
    return _NUMBER.fullmatch(cell) is not None


def is_text(cell: str) -> bool:
    """Whether the cell is neither a number nor a way to write a missing or infinite one."""
    return not is_number(cell) and cell.lower() not in _WORDS


class NumberReader:
    """Converts the numeric cells of one table, and checks that they share one decimal mark."""

    def __init__(self, separator: bytes, titles: list[str]) -> None:
        self._titles = titles
        self._first_use: dict[bytes, str] = {}
        # Semicolons separate fields in the very countries that write a decimal comma.
        self._comma_is_decimal = separator == b";"

    def read(self, block: Cells, columns: list[int]) -> Floats:
        """Return these columns as rows of floats, with NaN for a missing value."""
        cells = block.select(columns)
        lengths = cells.lengths.reshape(-1)
        count = min(max(1, -(-int(lengths.max()) // 8)), _MOST_WORDS)
        chars = cells.words(count).view(np.uint8)
        values, parsed = parse_decimals(chars, lengths)
        if not parsed.all():
            values[lengths == 0] = np.nan
            rest = np.flatnonzero(~parsed & (lengths > 0))
            rest = rest[~_parse_in_bulk(chars, lengths, rest, values)]
            self._parse_singly(cells, columns, rest, values)
        self._check_marks(cells, chars)
        return values.reshape(-1, len(columns))

    def finish(self) -> None:
        """Refuse a table whose commas could all be thousands separators."""
        if b"," in self._first_use and not self._comma_is_decimal:
            raise InputError(
                f"the comma in {self._first_use[b',']} could mark decimals or thousands; "
                "write numbers with a decimal point and no thousands separator"
            )

    def _parse_singly(
        self, cells: Cells, columns: list[int], indices: Integers, values: Floats
    ) -> None:
        texts, known = cells.at(indices), {}
        for text in dict.fromkeys(texts):
            cell = text.decode().strip()
            if is_text(cell):
                remedy = "write a plain number, without a unit or a thousands separator"
                self._refuse(cells, columns, indices[texts.index(text)], f"not a number; {remedy}")
            known[text] = float(cell.replace(",", ".")) if is_number(cell) else _WORDS[cell.lower()]
            if is_number(cell) and math.isinf(known[text]):
                self._refuse(cells, columns, indices[texts.index(text)], "too large; scale it down")
        values[indices] = [known[text] for text in texts]

    def _refuse(self, cells: Cells, columns: list[int], index: int, problem: str) -> NoReturn:
        row, column = divmod(index, len(columns))
        raise InputError(
            f"line {cells.lines[row]}, column {self._titles[columns[column]]}: "
            f"{quote(cells.at(np.array([index]))[0])} is {problem}"
        )

    def _check_marks(self, cells: Cells, chars: NDArray[np.uint8]) -> None:
        for mark in (b".", b","):
            undecided = mark == b"," and not self._comma_is_decimal
            if (mark in self._first_use and not undecided) or not (chars == mark[0]).any():
                continue
            marked = np.flatnonzero(chars == mark[0]) // chars.shape[1]
            line = cells.lines[marked[0] // cells.starts.shape[1]]
            self._first_use.setdefault(mark, f"{quote(cells.at(marked[:1])[0])} on line {line}")
            if undecided:
                self._comma_is_decimal = not all(map(_THOUSANDS.fullmatch, cells.at(marked)))
        if len(self._first_use) == 2:
            raise InputError(
                f"{self._first_use[b'.']} has a point but {self._first_use[b',']} has a comma; "
                "use one decimal mark throughout, and no thousands separator"
            )


def _parse_in_bulk(
    chars: NDArray[np.uint8], lengths: Integers, indices: Integers, values: Floats
) -> Mask:
    """Let NumPy convert the cells with exponents or many digits. Return which were done."""
    allowed = np.zeros(256, np.uint8)
    allowed[list(_NUMBER_BYTES)] = 1
    chosen = chars[indices]
    done: Mask = allowed[chosen].sum(axis=1, dtype=np.uint8) == lengths[indices]
    chosen = chosen[done]
    chosen[chosen == ord(",")] = ord(".")
    with contextlib.suppress(ValueError), np.errstate(all="ignore"):
        converted = chosen.view(f"S{chars.shape[1]}").ravel().astype(np.float64)
        if np.isfinite(converted).all():
            values[indices[done]] = converted
            return done
    return np.zeros_like(done)
