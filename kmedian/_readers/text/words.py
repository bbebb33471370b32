"""A stream of numbers separated by white space, as benchmark files hold them."""

import contextlib
import math
import re
from itertools import islice

import numpy as np

from kmedian._errors import InputError
from kmedian._readers.limits import FIELD_BYTES, field_too_long
from kmedian._readers.options import quote
from kmedian._readers.text.decoding import line_at
from kmedian._readers.text.numbers import is_number
from kmedian._typing import Floats, Integers, Mask

# Counts and node numbers are stored in 32 bits.
LARGEST_COUNT = 2**31 - 1


class Words:
    """The finite numbers in `data[start:end]`. Messages give their lines in the whole text."""

    def __init__(self, data: bytes, start: int = 0, end: int | None = None) -> None:
        self._data, self._start = data, start
        self._text = data[start:end]
        self.values = self._convert()

    def __len__(self) -> int:
        return len(self.values)

    def line(self, index: int) -> int:
        """Return the line of a number, or of the last one if there are too few."""
        offset = 0
        for match in islice(re.finditer(rb"\S+", self._text), index + 1):
            offset = match.start()
        return line_at(self._data, self._start + offset)

    def refuse(self, bad: Mask, indices: Integers, what: str, rule: str) -> None:
        """Name the first of the numbers at `indices` that `bad` marks, if there is one."""
        if bad.any():
            index = int(indices.flat[bad.argmax()])
            raise InputError(
                f"line {self.line(index)}: {what} is {self.values[index]:.15g}; {rule}"
            )

    def whole(self, indices: Integers, what: str, low: int, high: int = LARGEST_COUNT) -> Integers:
        """Return the numbers at `indices`, which must be whole and from `low` to `high`."""
        values = self.values[indices]
        bad = (values < low) | (values > high) | (values != np.floor(values))
        self.refuse(bad, indices, what, f"it must be a whole number from {low} to {high}")
        return values.astype(np.int64)

    def count(self, index: int, what: str, low: int, high: int = LARGEST_COUNT) -> int:
        """Return one whole number."""
        if index >= len(self):
            raise InputError(
                f"the file ends at line {self.line(index)}, before {what}; copy it again"
            )
        value = float(self.values[index])
        if value.is_integer() and low <= value <= high:
            return int(value)
        return int(self.whole(np.array([index]), what, low, high)[0])

    def expect(self, total: int, claim: str) -> None:
        """Require exactly `total` numbers, as the header's `claim` implies."""
        if len(self) < total:
            raise InputError(
                f"the header claims {claim}, which takes {total:,} numbers, but they end at line "
                f"{self.line(total)} after {len(self):,}; correct the header, or copy the file "
                "again if it is cut off"
            )
        if len(self) > total:
            raise InputError(
                f"the header claims {claim}, but more numbers follow on line {self.line(total)}; "
                "correct the header or remove them"
            )

    def require_rows(self, width: int, shape: str) -> None:
        """Require `width` numbers on each line that is not blank."""
        for line, text in enumerate(self._text.split(b"\n"), line_at(self._data, self._start)):
            if len(text.split()) not in (0, width):
                raise InputError(
                    f"line {line} is {quote(text.strip())}; write it as {shape}, "
                    "or copy the file again if it is cut off"
                )

    def _convert(self) -> Floats:
        words = self._text.split()
        if max(map(len, words), default=0) > FIELD_BYTES:
            raise field_too_long(self.line(words.index(max(words, key=len))))
        if not self._text.translate(None, b"0123456789+-.eE \t\n\v\f"):
            with contextlib.suppress(ValueError):
                values = np.fromiter(map(float, words), np.float64, len(words))
                if np.isfinite(values).all():
                    return values
        index = next(index for index, word in enumerate(words) if not _is_finite(word))
        raise InputError(
            f"line {self.line(index)}: {quote(words[index])} is not a finite number; "
            "correct or remove it"
        )


def _is_finite(word: bytes) -> bool:
    return is_number(word.decode()) and b"," not in word and math.isfinite(float(word))
