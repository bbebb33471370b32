"""The file format of a proof log, which the solver writes and `verify` reads.

After the line "kmedian proof log" and a version come records, and last a CRC-32 of all before it.
A record is a byte that says its kind, and then its fields in order. Numbers are little-endian. An
array is its length and then its entries. docs/proof-log.md says what the records mean.
"""

import math
import os
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, NamedTuple, NoReturn

import numpy as np

from kmedian._errors import InputError
from kmedian._typing import Floats, Indices

MAGIC, VERSION = b"kmedian proof log\n", 2
_WORD = struct.Struct("<I")


CALLS = ("solve", "cover", "max_cover", "k_center")


class Header(NamedTuple):
    """The question. `call` is a place in `CALLS`. What was not asked is -1 for k, else infinite."""

    call: int
    n_customers: int
    n_centers: int
    k: int
    fixed: Indices
    unserved_cost: float = math.inf
    within: float = math.inf
    budget: float = math.inf


class Search(NamedTuple):
    """Region 0 now holds every choice of k centers besides the fixed, or of any number for -1.

    Prices count from `bases`. For `k_center`, only pairs that cost less than `reach` are edges.
    """

    k: int
    bases: Floats
    reach: float = math.inf


class Cuts(NamedTuple):
    """The cuts from here on. Edge e is in `counts[e]` of them, which `owners` lists in turn."""

    limits: Floats
    customers: Indices
    centers: Indices
    counts: Indices
    owners: Indices


class Bound(NamedTuple):
    """Multipliers that bound a region, and the centers that they fix in it."""

    region: int
    prices: Floats
    of_balls: Floats
    of_cuts: Floats
    of_budget: float
    closed: Indices
    opened: Indices


class Branch(NamedTuple):
    """A region is split into `missed`, which opens no center of the ball, and `hit`."""

    region: int
    missed: int
    hit: int
    ball: Indices


class Divide(NamedTuple):
    """With capacities, a region is split by whether one of `centers` serves a customer.

    Only version 1 writes it. In `hit` one does. In `missed` none does, and the customer may be
    unserved.
    """

    region: int
    missed: int
    hit: int
    customer: int
    centers: Indices


class Edges(NamedTuple):
    """With capacities, the edges by whose numbers the rest of the search goes.

    A customer's are adjacent. One to center -1 stands for being left out, and for all that are not
    listed, none of which is to cost less than the customer's `reach`.
    """

    reach: Floats
    customers: Indices
    centers: Indices


class Packing(NamedTuple):
    """After `Edges`: multipliers that bound a region, and the centers and edges that they fix."""

    region: int
    prices: Floats
    of_tallies: Floats
    closed: Indices
    opened: Indices
    barred: Indices


class Count(NamedTuple):
    """After `Edges`: `missed` opens at `most` so many of the centers, and `hit` opens more."""

    region: int
    missed: int
    hit: int
    most: int
    centers: Indices


class Use(NamedTuple):
    """After `Edges`: a region is split into `missed`, which does not use the edge, and `hit`."""

    region: int
    missed: int
    hit: int
    edge: int


class Leaf(NamedTuple):
    """Nothing more is proved of a region."""

    region: int


class End(NamedTuple):
    """The best solution that the search found, which ties the log to its instance."""

    cost: float
    centers: Indices


Record = (
    Header | Search | Cuts | Bound | Branch | Divide | Edges | Packing | Count | Use | Leaf | End
)

# Each kind's byte, and its fields: q is an int64, d a float64, I an array of int32, D of float64.
_LAYOUTS: dict[type[Record], tuple[bytes, str]] = {
    Header: (b"H", "qqqqIddd"),
    Search: (b"S", "qDd"),
    Cuts: (b"C", "DIIII"),
    Bound: (b"P", "qDDDdII"),
    Branch: (b"B", "qqqI"),
    Divide: (b"D", "qqqqI"),
    Edges: (b"N", "DII"),
    Packing: (b"K", "qDDIII"),
    Count: (b"T", "qqqqI"),
    Use: (b"U", "qqqq"),
    Leaf: (b"L", "q"),
    End: (b"E", "dI"),
}
_KINDS = {tag: (kind, fields) for kind, (tag, fields) in _LAYOUTS.items()}
_ARRAYS: dict[str, np.dtype[Any]] = {"I": np.dtype("<i4"), "D": np.dtype("<f8")}


class Writer:
    """Hands each record to `put` as bytes, and keeps none. `End` finishes the log."""

    def __init__(self, put: Callable[[bytes], object]) -> None:
        self._put, self._checksum = put, 0
        self._send(MAGIC + _WORD.pack(VERSION))

    def write(self, record: Record) -> None:
        """Append a record."""
        tag, fields = _LAYOUTS[type(record)]
        parts = [tag]
        for field, value in zip(fields, record, strict=True):
            if field in _ARRAYS:
                array = np.asarray(value, _ARRAYS[field])
                parts += [struct.pack("<q", len(array)), array.tobytes()]
            else:
                parts.append(struct.pack(f"<{field}", value))
        self._send(b"".join(parts))
        if isinstance(record, End):
            self._put(_WORD.pack(self._checksum))

    def _send(self, data: bytes) -> None:
        self._checksum = zlib.crc32(data, self._checksum)
        self._put(data)


class Reader:
    """The records of an open file, as often as they are asked for. Creating it checks the file."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self._file, self._name = file, name
        if file.read(len(MAGIC)) != MAGIC:
            raise InputError(
                f"{name} is not a proof log; pass the file that proof= or --proof wrote"
            )
        self._end = file.seek(0, os.SEEK_END) - _WORD.size
        file.seek(len(MAGIC))
        (version,) = _WORD.unpack(self._take(_WORD.size))
        if not 1 <= version <= VERSION:
            raise InputError(
                f"{name} is a proof log of version {version}, and this kmedian reads up to "
                f"{VERSION}; upgrade kmedian to read a newer one"
            )
        checksum = file.seek(0)
        while file.tell() < self._end:
            checksum = zlib.crc32(self._take(min(self._end - file.tell(), 2**20)), checksum)
        if file.read() != _WORD.pack(checksum):
            self.refuse("it is cut off, or bytes in it have changed")

    def __iter__(self) -> Iterator[Record]:
        self._file.seek(len(MAGIC) + _WORD.size)
        while (place := self._file.tell()) < self._end:
            tag = self._take(1)
            if tag not in _KINDS:
                self.refuse(f"the record at byte {place:,} is of no known kind")
            kind, fields = _KINDS[tag]
            yield kind(*map(self._field, fields))

    def refuse(self, fault: str) -> NoReturn:
        """Raise for a damaged file."""
        raise InputError(
            f"the proof log {self._name} is damaged: {fault}; copy it again, or solve again to "
            "write a new one"
        )

    def _field(self, field: str) -> Any:
        (number,) = struct.unpack("<d" if field == "d" else "<q", self._take(8))
        if field not in _ARRAYS:
            return number
        return np.frombuffer(self._take(number * _ARRAYS[field].itemsize), _ARRAYS[field])

    def _take(self, size: int) -> bytes:
        data = self._file.read(size) if 0 <= size <= self._end - self._file.tell() else None
        if data is None or len(data) < size:
            self.refuse("it ends in the middle of a record")
        return data
