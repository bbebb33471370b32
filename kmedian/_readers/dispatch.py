"""Open a file and hand it to the reader of its format."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from kmedian._errors import InputError
from kmedian._readers.arrays import Arrays, array_matrix, array_points, open_npy, open_npz
from kmedian._readers.detect import table_format, text_format
from kmedian._readers.excel import excel_table
from kmedian._readers.matrix import read_matrix
from kmedian._readers.options import Options, Path, flag
from kmedian._readers.osrm import read_osrm
from kmedian._readers.pairs import read_pairs
from kmedian._readers.parquet import parquet_table
from kmedian._readers.pmed import read_pmed
from kmedian._readers.points import Points, read_points, table_points
from kmedian._readers.reading import Reading, describe_size
from kmedian._readers.scp import read_scp
from kmedian._readers.source import NPY_MAGIC, Source, fetch, name_of, open_archive
from kmedian._readers.text.decoding import decode
from kmedian._readers.text.table import Table
from kmedian._readers.tsplib import read_tsplib

_TEXT_READERS = {"pmed": read_pmed, "tsplib": read_tsplib, "scp": read_scp, "osrm": read_osrm}


def load_file(path: Path, options: Options) -> Reading:
    """Read a file. Messages start with its name, and so does the first note."""
    if path == "-" and options.candidates == "-":
        raise InputError("standard input can be read only once; give the candidates as a file")
    name, notes = _printable(name_of(path)), list[str]()
    with _named(name):
        reading = read_source(fetch(path), options, notes)
    summary = f"read {name} as {reading.format}: {describe_size(reading.instance)}"
    return replace(reading, notes=(summary, *notes))


def read_source(source: Source, options: Options, notes: list[str]) -> Reading:
    """Read bytes in whichever format they have."""
    content = _open(source, notes)
    if isinstance(content, bytes):
        format = options.format or text_format(content, source.name)
        if format in _TEXT_READERS:
            with _doubting(format, options):
                return _TEXT_READERS[format](content, options, notes)
        content = Table(content, notes)
    if options.format in _TEXT_READERS or (
        options.format == "pairs" and isinstance(content, Arrays)
    ):
        raise InputError(f"this kind of file cannot hold {options.format}; drop {flag('format')}")
    if isinstance(content, Arrays):
        wants_points = options.metric is not None or options.candidates is not None
        if options.format == "matrix" or not (options.format or wants_points):
            return array_matrix(content, options, notes)
        customers = array_points(content, options)
    else:
        format = options.format or table_format(content, options)
        if format != "points":
            return (read_pairs if format == "pairs" else read_matrix)(content, options)
        options.settle("points")
        customers = table_points(content, options)
    return read_points(customers, _candidates(customers, options, notes), options, notes)


def _open(source: Source, notes: list[str]) -> Arrays | Table | bytes:
    """Recognise a binary file by its first bytes, whatever it is called. Decode any other."""
    if source.data.startswith(NPY_MAGIC):
        return open_npy(source)
    if source.data.startswith(b"PAR1\x15"):
        return parquet_table(source.take(), notes)
    if not source.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return decode(source.take(), notes)
    with open_archive(source.data) as archive:
        if any(name.endswith(".npy") for name in archive.namelist()):
            return open_npz(archive, notes)
        if "[Content_Types].xml" in archive.namelist():
            return excel_table(source.take(), notes)
    raise InputError("the archive is neither .xlsx nor .npz; unpack it, or save the table as CSV")


def _candidates(customers: Points, options: Options, notes: list[str]) -> Points | None:
    if options.candidates is None:
        return None
    name, own_notes = _printable(name_of(options.candidates)), list[str]()
    with _named(f"candidates in {name}"):
        content = _open(fetch(options.candidates), own_notes)
        if isinstance(content, Arrays):
            candidates = array_points(content, Options())
        else:
            table = Table(content, own_notes) if isinstance(content, bytes) else content
            candidates = table_points(table, options, customers)
    notes.extend(f"candidates in {name}: {note}" for note in own_notes)
    return candidates


def _printable(name: str) -> str:
    return name if name.isprintable() else ascii(name)


@contextmanager
def _named(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__
    except MemoryError:
        raise InputError(
            f"{name}: reading it hit the limit of this process's memory; "
            "use fewer customers or centers, or a larger machine"
        ) from None


@contextmanager
def _doubting(format: str, options: Options) -> Iterator[None]:
    """Say so if a file that failed was only recognised by the pattern of its numbers."""
    try:
        yield
    except InputError as error:
        if options.format is None and format in ("pmed", "scp"):
            raise InputError(
                f"{error}. It was read as {format}; if it is a table of costs or points, "
                f"say which with {flag('format')}"
            ) from None
        raise
