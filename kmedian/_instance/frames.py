"""The columns of a pandas, Polars or Arrow table, through Narwhals."""

import datetime
from decimal import Decimal
from typing import Any, Literal, TypeAlias

import numpy as np

from kmedian._instance.ids import is_instance_of, is_missing, is_pandas
from kmedian._typing import Floats

Kind: TypeAlias = Literal["number", "duration", "date", "ordered", "unordered", "other", "nested"]
_FRAMES = (
    ("pandas", "DataFrame"),
    ("polars", "DataFrame"),
    ("pyarrow", "Table"),
    ("pyarrow", "RecordBatch"),
)


def is_frame(value: Any) -> bool:
    """Whether `value` is a table of one of those libraries, without importing any."""
    return type(value) is not np.ndarray and any(is_instance_of(value, *kind) for kind in _FRAMES)


def column_names(frame: Any) -> list[str]:
    """Return the names as text."""
    if is_pandas(frame, "DataFrame"):
        return list(map(str, frame.columns.tolist()))
    return list(frame.column_names if hasattr(frame, "column_names") else frame.columns)


class Column:
    """A named series of any of those libraries. Nothing is converted until it is asked for."""

    def __init__(self, name: str, series: Any) -> None:
        import narwhals as nw

        if is_instance_of(series, "pyarrow", "Array"):
            import pyarrow as pa

            series = pa.chunked_array([series])
        self.name, self._series = name, nw.from_native(series, series_only=True)
        dtype = self._series.dtype
        self.kind: Kind = "other"
        self._is_float = dtype.is_float()
        if dtype.is_numeric():
            self.kind = "number"
        elif dtype.is_nested():
            self.kind = "nested"
        elif dtype == nw.Duration:
            self.kind = "duration"
        elif dtype in (nw.Datetime, nw.Date):
            self.kind = "date"
        elif dtype in (nw.Categorical, nw.Enum):
            native = series.type if hasattr(series, "chunks") else series.dtype
            self.kind = "ordered" if getattr(native, "ordered", dtype == nw.Enum) else "unordered"

    def __len__(self) -> int:
        return len(self._series)

    def items(self, count: int | None = None) -> list[Any]:
        """Return the first values, by default all, as Python's objects."""
        return list((self._series if count is None else self._series.head(count)).to_list())

    def numbers(self) -> Floats:
        """Return numbers, times in seconds, or ranks; NaN where one is missing."""
        if self.kind == "ordered":
            native = self._series.to_native()
            order = (
                native.combine_chunks().dictionary.to_pylist()
                if hasattr(native, "chunks")
                else native.dtype.categories.to_list()
            )
            ranks = {item: rank for rank, item in enumerate(order)}
            return np.array([ranks.get(item, np.nan) for item in self.items()], np.float64)
        if self.kind == "number":
            import narwhals as nw

            series = self._series
            if series.null_count() and not self._is_float:
                series = series.cast(nw.Float64)
            return np.asarray(series.to_numpy(), np.float64)
        if self.kind == "date":
            return np.asarray(self._series.dt.timestamp("ms").to_numpy(), np.float64) / 1000
        return np.asarray(self._series.to_numpy() / np.timedelta64(1, "s"), np.float64)

    def whole_numbers(self) -> Any:
        """Return the values as an array of integers, if they are that and none is missing."""
        if self._series.dtype.is_integer() and not self._series.null_count():
            return self._series.to_numpy()
        return None


def frame_columns(frame: Any) -> list[Column]:
    """Return the columns, without a pandas index."""
    names = column_names(frame)
    if is_pandas(frame, "DataFrame"):
        series = [column for _, column in frame.items()]
    else:
        series = frame.get_columns() if hasattr(frame, "get_columns") else frame.columns
    return list(map(Column, names, series))


def as_text(value: Any) -> str:
    """Write a value as a file would hold it. A missing one is blank."""
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        try:
            text = value.decode()
        except UnicodeDecodeError:
            return value.hex()
        return text if text.isprintable() else value.hex()
    if isinstance(value, list | dict | np.ndarray):
        return str(value)
    if is_missing(value):
        return ""
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    if isinstance(value, float | np.floating):
        # Whole IDs turn into floats as soon as one is missing.
        real = float(value)
        return str(int(real)) if real.is_integer() and abs(real) < 2**63 else repr(real)
    return f"{value:f}" if isinstance(value, Decimal) else str(value)
