"""Fetch the bytes of a file or of standard input, and undo gzip."""

import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from kmedian._errors import InputError
from kmedian._extras import install_line
from kmedian._readers.limits import FieldWatch, require_memory
from kmedian._readers.options import Path

if TYPE_CHECKING:
    from zipfile import ZipFile

NPY_MAGIC = b"\x93NUMPY"
# A gzip file that expands more than this is measured before any more of it is kept.
_USUAL_EXPANSION = 16
_CHUNK_BYTES = 1 << 22
# After so many chunks, one that expands this much is judged by an estimate, to spare the time.
_TRIAL_CHUNKS, _HUGE_EXPANSION = 6, 100
# The estimate comes from so many packed bytes. They unpack to at most a thousand times as many.
_SAMPLE_BYTES = 1 << 16
_NPY_HEADER_BYTES = 1 << 14


@dataclass
class Source:
    """A file's bytes. If `mappable`, it is an .npy file on disk and `data` is only its start."""

    name: str
    data: bytes
    mappable: bool = False

    def take(self) -> bytes:
        """Hand the bytes over, so that they are freed as soon as the reader is done with them."""
        data, self.data = self.data, b""
        return data


def name_of(path: Path) -> str:
    """Return how messages name this path."""
    return "standard input" if path == "-" else os.fsdecode(path)


def refuse_url(name: str) -> None:
    """Raise if the name is an address, and not that of a file."""
    if re.match(r"[A-Za-z][\w+.:-]+://", name) and not os.path.exists(name):
        raise InputError(
            "it is a URL, and only local files are read; download it, or pass a frame: one of "
            "pandas to kmedian.read, or one of Dask to Instance.from_points"
        )


def fetch(path: Path) -> Source:
    """Read a file, or standard input for "-"."""
    name = name_of(path)
    refuse_url(name)
    try:
        if path == "-":
            data = _standard_input()
        else:
            with open(path, "rb", buffering=0) as file:
                if file.seekable():
                    start = file.read(_NPY_HEADER_BYTES)
                    if start.startswith(NPY_MAGIC):
                        return Source(name, start, mappable=True)
                    require_memory(os.fstat(file.fileno()).st_size, "the file")
                    file.seek(0)
                data = file.readall()
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read ({reason}); check the path") from None
    return Source(name, _gunzip(data) if data.startswith(b"\x1f\x8b") else data)


def _standard_input() -> bytes:
    if sys.stdin is None:
        raise InputError("it is closed; name a file instead")
    data = getattr(sys.stdin, "buffer", sys.stdin).read()
    return data.encode() if isinstance(data, str) else bytes(data)


def _gunzip(packed: bytes) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as file:
            kept, size = io.BytesIO(), 0
            while chunk := file.read(_CHUNK_BYTES):
                if not size:
                    fields = FieldWatch(chunk)
                fields.add(chunk)
                size += len(chunk)
                require_memory(size, "unpacking the gzip file")
                if size == _TRIAL_CHUNKS * _CHUNK_BYTES:
                    _refuse_by_estimate(packed)
                if size <= _USUAL_EXPANSION * len(packed):
                    kept.write(chunk)
            if kept.tell() == size:
                return kept.getvalue()
            kept.close()
            file.seek(0)
            return file.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip file is damaged or cut off ({error}); copy it again") from None


def _refuse_by_estimate(packed: bytes) -> None:
    """Raise if the start expands hugely, the rest is alike, and half as much would not fit."""
    expansion = _expansion(packed[:_SAMPLE_BYTES])
    if expansion > _HUGE_EXPANSION and _is_monotonous(packed):
        require_memory(int(expansion * len(packed) / 2), "unpacking the gzip file")


def _expansion(start: bytes) -> float:
    """Return how many bytes the start of a gzip file unpacks to, for each of its own.

    It is unpacked apart from the rest, because the position in a stream does not tell how much of
    it has been used: gzip reads ahead, by an amount that depends on the version of Python.
    """
    size = 0
    # The start is cut off at any byte. Real damage is reported when the whole file is unpacked.
    with suppress(OSError, EOFError, zlib.error), gzip.GzipFile(fileobj=io.BytesIO(start)) as file:
        while chunk := file.read1(_SAMPLE_BYTES):
            size += len(chunk)
    return size / len(start)


def _is_monotonous(packed: bytes) -> bool:
    """Whether the packed bytes repeat so much that the rest will expand as the start does."""
    return 10 * len(zlib.compress(packed, 1)) < len(packed)


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged binary file into an `InputError`."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries document no closed list
        detail = ascii(str(error)[:200] or type(error).__name__)
        raise InputError(f"the {kind} is damaged or cut off ({detail}); save it again") from error


def open_archive(data: bytes) -> "ZipFile":
    """Open a zip archive whose members fit in memory. None can outgrow its declared size."""
    import zipfile

    with damage_reported("archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    require_memory(sum(member.file_size for member in archive.infolist()), "unpacking the archive")
    return archive


def missing_extra(kind: str, error: ImportError) -> InputError:
    """Describe an optional library that cannot be imported."""
    return InputError(
        f"reading {kind} needs the io extra ({error}); run {install_line('io')}, "
        "or save the table as CSV"
    )
