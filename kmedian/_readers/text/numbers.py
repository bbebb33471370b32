"""Read cells as numbers, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Callable
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from kmedian._errors import InputError
from kmedian._readers.options import quote
from kmedian._readers.text.scanner import parse_decimals
from kmedian._readers.text.splitting import Cells
from kmedian._typing import Floats, Integers

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(rb"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_WORDS = {
    **dict.fromkeys(["", "na", "n/a", "#n/a", "<na>", "nan", "-nan"], math.nan),
    **dict.fromkeys(["null", "<null>", "none", "\\n"], math.nan),
    **dict.fromkeys(["inf", "+inf", "infinity", "+infinity", "∞"], math.inf),
    **dict.fromkeys(["-inf", "-infinity"], -math.inf),
}
_UNPARSED = 255


def is_number(cell: str) -> bool:
    """Whether the cell is written in digits."""
    return _NUMBER.fullmatch(cell) is not None


def is_gap(cell: str) -> bool:
    """Whether the cell is a way to write a missing value."""
    return math.isnan(_WORDS.get(cell.lower(), 0))


def is_text(cell: str) -> bool:
    """Whether the cell is neither a number nor a way to write a missing or infinite one."""
    return not is_number(cell) and cell.lower() not in _WORDS


class NumberReader:
    """Converts the numeric cells of one table, and checks that they share one decimal mark."""

    def __init__(self, separator: bytes, title: Callable[[int], str], noun: str = "line") -> None:
        self._title, self._noun = title, noun
        self._first_use: dict[bytes, str] = {}
        # Semicolons separate fields in the very countries that write a decimal comma.
        self._comma_is_decimal = separator == b";"

    def read(self, cells: Cells, columns: list[int]) -> Floats:
        """Return the cells of these columns as rows of floats, with NaN for a missing value."""
        values, marks = np.empty(cells.starts.shape), np.empty(cells.starts.shape, np.uint8)
        parse_decimals(cells.text, cells.starts, cells.lengths, values, marks)
        if len(rest := np.flatnonzero(marks == _UNPARSED)):
            values.flat[rest], marks.flat[rest] = self._parse_singly(cells, columns, rest)
        self._check_marks(cells, marks)
        return values

    def finish(self) -> None:
        """Refuse a table whose commas could all be thousands separators."""
        if b"," in self._first_use and not self._comma_is_decimal:
            raise InputError(
                f"the comma in {self._first_use[b',']} could mark decimals or thousands; "
                "write numbers with a decimal point and no thousands separator"
            )

    def _parse_singly(
        self, cells: Cells, columns: list[int], indices: Integers
    ) -> tuple[list[float], list[int]]:
        texts, values, marks = cells.at(indices), {}, {}
        for text in dict.fromkeys(texts):
            cell = text.decode().strip()
            marks[text] = ord(".") if "." in cell else ord(",") if "," in cell else 0
            if is_number(cell):
                values[text] = float(cell.replace(",", "."))
                if not math.isinf(values[text]):
                    continue
                problem = "too large; scale it down"
            elif cell.lower() in _WORDS:
                values[text] = _WORDS[cell.lower()]
                continue
            else:
                problem = "not a number; write a plain one, without a unit or thousands separator"
            self._refuse(cells, columns, indices[texts.index(text)], problem)
        return [values[text] for text in texts], [marks[text] for text in texts]

    def _refuse(self, cells: Cells, columns: list[int], index: int, problem: str) -> NoReturn:
        row, column = divmod(index, len(columns))
        raise InputError(
            f"{self._noun} {cells.lines[row]}, column {self._title(columns[column])}: "
            f"{quote(cells.at(np.array([index]))[0])} is {problem}"
        )

    def _check_marks(self, cells: Cells, marks: NDArray[np.uint8]) -> None:
        for mark in (b".", b","):
            undecided = mark == b"," and not self._comma_is_decimal
            if (mark in self._first_use and not undecided) or not (marks == mark[0]).any():
                continue
            marked = np.flatnonzero(marks == mark[0])
            line = cells.lines[marked[0] // cells.starts.shape[1]]
            self._first_use.setdefault(
                mark, f"{quote(cells.at(marked[:1])[0])} on {self._noun} {line}"
            )
            if undecided:
                self._comma_is_decimal = not all(map(_THOUSANDS.fullmatch, cells.at(marked)))
        if len(self._first_use) == 2:
            raise InputError(
                f"{self._first_use[b'.']} has a point but {self._first_use[b',']} has a comma; "
                "use one decimal mark throughout, and no thousands separator"
            )
