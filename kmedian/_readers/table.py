"""What the rules for columns need of a table, whether it is text or typed."""

import difflib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.vocabulary import key, meanings
from kmedian._readers.options import flag, quote
from kmedian._readers.text.labels import Labels
from kmedian._readers.text.layout import counts_rows
from kmedian._readers.text.numbers import is_number, is_text
from kmedian._typing import Floats, Mask

_LISTED_NAMES = 12

Item = TypeVar("Item")


class ByColumn(Generic[Item]):
    """A value for each column, worked out when it is first asked for: a table may be very wide."""

    def __init__(self, compute: Callable[[int], Item]) -> None:
        self._compute = cache(compute)

    def __getitem__(self, column: int) -> Item:
        return self._compute(column)


class Geometry(NamedTuple):
    """A way to get a Shapely geometry for each row, and their reference system if it is stated."""

    load: Callable[[], tuple["np.ndarray[tuple[int], np.dtype[np.object_]]", str | None]]
    column: int | None = None


class Table(ABC):
    """Columns are indices. Without a header their names are "1", "2" and so on.

    Attributes:
        samples: The first cells of each column, as text.
        meanings: The role that each name suggests.
        titles: How messages name each column.
        n_levels: How many of the first columns are a pandas index, and so label the rows.
    """

    def __init__(
        self,
        names: list[str],
        has_header: bool,
        sample: Callable[[int], list[str]],
        notes: list[str],
    ) -> None:
        self.names, self.has_header, self.notes = names, has_header, notes
        self.columns, self.meanings = range(len(names)), meanings(names)
        self.samples = ByColumn(sample)
        self.titles = ByColumn(lambda c: quote(names[c]) if names[c] and has_header else str(c + 1))
        self.geometry: Geometry | None = None
        self.n_levels = 0
        self._known = [column for column, role in enumerate(self.meanings) if role]

    @abstractmethod
    def read(self, numbers: list[int], labels: Sequence[int] = ()) -> tuple[Floats, list[Labels]]:
        """Read some columns as a matrix, with NaN for a missing value, and others as labels."""

    @abstractmethod
    def cells(self, column: int) -> list[str]:
        """Read a column as text."""

    @abstractmethod
    def count_rows(self) -> int:
        """Return the number of rows of data."""

    @abstractmethod
    def place(self, *rows: int) -> str:
        """Name a row or two in a message, as "line 3" or "rows 2 and 5". This may be slow."""

    def meaning(self, *roles: str) -> list[int]:
        """Return the columns whose names suggest one of these roles."""
        return [column for column in self._known if self.meanings[column] in roles]

    def is_numeric(self, column: int) -> bool:
        """Whether the first rows hold numbers here, and no more text than numbers."""
        cells = self.samples[column]
        return any(map(is_number, cells)) and not self.is_textual(column)

    def is_textual(self, column: int) -> bool:
        """Whether the first rows hold more text than numbers here."""
        cells = self.samples[column]
        return sum(map(is_text, cells)) > sum(map(is_number, cells))

    def holds_dates(self, column: int) -> bool:
        """Whether the column's type says that it holds dates or times."""
        return False

    def is_row_numbers(self, column: int) -> bool:
        """Whether the first rows hold their own numbers here."""
        return counts_rows(self.samples[column])

    def find(self, name: str) -> list[int]:
        """Return the columns with this name, or failing that with this name spelled loosely."""
        exact = [column for column in self.columns if self.names[column] == name.strip()]
        return exact or [c for c in self.columns if key(self.names[c]) == key(name) != ""]

    def named(self, name: str | None, option: str) -> int | None:
        """Return the column that an option names, or None if the option was not given."""
        if name is None:
            return None
        found = self.find(name)
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are named {quote(name)}; rename all but one")
        if not found:
            matcher = difflib.SequenceMatcher(b=key(name))

            def distance(column: int) -> float:
                matcher.set_seq1(key(self.names[column])[:100])
                return -matcher.ratio()

            nearest = self.listed(sorted(self.columns, key=distance))
            raise InputError(
                f"there is no column {quote(name)} for {flag(option)}; the columns are {nearest}"
            )
        return found[0]

    def only(self, columns: list[int], what: str, option: str) -> int | None:
        """Return the one column given, or None. Ask for the option if there are several."""
        if len(columns) > 1:
            raise InputError(
                f"the {what} could be in any of the columns {self.listed(columns)}; "
                f"choose one with {flag(option)}"
            )
        return columns[0] if columns else None

    def listed(self, columns: Iterable[int]) -> str:
        """Name these columns in a message."""
        titles = [self.titles[column] for column in columns]
        more = len(titles) - _LISTED_NAMES
        return ", ".join(titles[:_LISTED_NAMES]) + (f" and {more:,} more" if more > 0 else "")

    def texts(self, column: int) -> list[str]:
        """Read a column that has an ID in every row."""
        texts = self.cells(column)
        if "" in texts:
            raise self._blank_id(texts.index(""), column)
        return texts

    def refuse(self, bad: Mask, values: Floats, columns: list[int], rule: str) -> None:
        """Name the first value that `bad` marks, if there is one."""
        if bad.any():
            index = int(bad.argmax())
            row, position = divmod(index, len(columns))
            value = values.flat[index]
            raise InputError(
                f"{self.place(row)}, column {self.titles[columns[position]]} is "
                f"{'missing' if np.isnan(value) else value}; {rule}"
            )

    def _blank_id(self, row: int, column: int) -> InputError:
        return InputError(
            f"{self.place(row)}, column {self.titles[column]}: the ID is blank; "
            "fill it in, or remove the row if it is a total or a note"
        )

    def _require_ids(self, columns: Sequence[int], sides: list[Labels]) -> None:
        for column, side in zip(columns, sides, strict=True):
            if "" in side.ids:
                raise self._blank_id(int(np.argmax(side.codes == side.ids.index(""))), column)


def name_places(noun: str, numbers: Sequence[int]) -> str:
    """Write "line 3", or "lines 3 and 5"."""
    return f"{noun}{'s' * (len(numbers) > 1)} {' and '.join(map(str, numbers))}"
