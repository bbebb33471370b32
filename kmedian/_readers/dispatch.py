"""Hand an input to the reader of its format."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from kmedian._errors import InputError
from kmedian._instance.notes import Caution
from kmedian._readers.arrays import Arrays, array_matrix, array_points
from kmedian._readers.dataset import is_dataset, read_dataset
from kmedian._readers.detect import table_format, text_format
from kmedian._readers.joining import Joined
from kmedian._readers.matrix import read_matrix
from kmedian._readers.networks.graphml import is_graphml
from kmedian._readers.networks.roads import read_roads
from kmedian._readers.opening import Second, as_table, named, open_content, title_of
from kmedian._readers.options import CENTER_COLUMNS, INPUTS, Options, flag
from kmedian._readers.pairs import read_pairs
from kmedian._readers.pmed import read_pmed
from kmedian._readers.points import read_points, table_points
from kmedian._readers.reading import Reading, describe_size
from kmedian._readers.routing import SERVICES, read_routing
from kmedian._readers.scp import read_rail, read_scp
from kmedian._readers.table import Table
from kmedian._readers.tsplib import read_tsplib
from kmedian._readers.ufl import read_cap, read_ufl

_TEXT_READERS = {
    "pmed": read_pmed,
    "tsplib": read_tsplib,
    "scp": read_scp,
    "rail": read_rail,
    "cap": read_cap,
    "ufl": read_ufl,
} | dict.fromkeys(SERVICES, read_routing)


def load_input(given: Any, options: Options) -> Reading:
    """Read a file or a frame. Messages start with its name, and so does the first note."""
    inputs = [given, *(getattr(options, name) for name in INPUTS)]
    if sum(isinstance(one, str) and one == "-" for one in inputs) > 1:
        raise InputError("standard input can be read only once; give the others as files")
    if given is None and options.network is None:
        raise InputError(f"there is nothing to read; name a file, or give {flag('network')}")
    if is_dataset(given):
        return read_dataset(given, options)
    name, notes = title_of(options.network if given is None else given), list[str]()
    joined = Joined(options, notes)
    with named(name):
        if options.network is None:
            reading = read_source(given, joined.options, notes, name)
        else:
            reading = read_roads(given, joined.options, notes)
    reading = replace(reading, instance=joined.apply(reading.instance))
    summary = f"read {name} as {reading.format}: {describe_size(reading.instance)}"
    return replace(reading, notes=(summary, *sorted(notes, key=lambda n: isinstance(n, Caution))))


def read_source(given: Any, options: Options, notes: list[str], name: str) -> Reading:
    """Read an input in whichever format it has. Its `name` is a hint for benchmark files."""
    content = open_content(given, notes, options.format or "")
    if options.format == "network" or (isinstance(content, bytes) and is_graphml(content)):
        return read_roads(None, replace(options, network=content), notes)
    if isinstance(content, bytes):
        format = options.format or text_format(content, name)
        if format in _TEXT_READERS:
            with _doubting(format, options):
                return _TEXT_READERS[format](content, options, notes)
    if options.format in _TEXT_READERS or (
        options.format == "pairs" and isinstance(content, Arrays)
    ):
        raise InputError(f"this kind of file cannot hold {options.format}; drop {flag('format')}")
    if isinstance(content, Arrays):
        wants_points = options.metric is not None or options.candidates is not None
        if options.format == "matrix" or not (options.format or wants_points):
            return array_matrix(content, options, notes)
        return _read_points(content, options, notes)
    table = as_table(content, notes)
    del content
    format = options.format or table_format(table, options.without(*CENTER_COLUMNS))
    if format != "points":
        return (read_pairs if format == "pairs" else read_matrix)(table, options)
    options.settle("points")
    return _read_points(table, options, notes)


def _read_points(content: Arrays | Table, options: Options, notes: list[str]) -> Reading:
    """`id_col` may name a column of either file, or of both."""
    second = None if options.candidates is None else Second("candidates", options.candidates, notes)
    theirs = options.id_col if second and second.has(options.id_col) else None
    if theirs and not (isinstance(content, Table) and content.find(theirs)):
        options = replace(options, id_col=None)
    own = options if second is None else options.without(*CENTER_COLUMNS)
    customers = (
        array_points(content, own) if isinstance(content, Arrays) else table_points(content, own)
    )
    candidates = None
    if second is not None:
        with second.reading():
            if isinstance(second.content, Arrays):
                candidates = array_points(second.content, Options(**options.center_columns))
            else:
                candidates = table_points(second.table, replace(options, id_col=theirs), customers)
    return read_points(customers, candidates, options, notes)


@contextmanager
def _doubting(format: str, options: Options) -> Iterator[None]:
    """Say so if a file that failed was only recognised by the pattern of its numbers."""
    try:
        yield
    except InputError as error:
        if options.format is None and format in ("pmed", "scp", "rail", "cap"):
            raise InputError(
                f"{error}. It was read as {format}; if it is a table of costs or points, "
                f"say which with {flag('format')}"
            ) from None
        raise
