"""The limits that keep a damaged or hostile file from exhausting the machine."""

from kmedian._errors import InputError
from kmedian._instance.machine import available_memory

FIELD_BYTES = 1 << 20
# Files below this size are read without asking how much memory there is.
_ALWAYS_FITS = 1 << 16
_BINARY_STARTS = (b"\x93NUMPY", b"PAR1", b"PK", b"SQLite", b"\0\0\x27\x0a")


def require_memory(size: int, what: str) -> None:
    """Refuse to allocate more than half of the memory: reading needs working copies too."""
    if size > _ALWAYS_FITS and size > (limit := available_memory() // 2):
        raise InputError(
            f"{what} needs at least {size // 10**6:,} MB, over the limit of {limit // 10**6:,} MB "
            "(half of the memory); use fewer customers or centers, or a larger machine"
        )


def field_too_long(line: int) -> InputError:
    """Describe a field that is over the limit."""
    return InputError(
        f"line {line} has a field over the limit of 1 MB; "
        "check the separators and quotes, or remove that column"
    )


class FieldWatch:
    """Refuses a text that is being unpacked as soon as a field is far over the limit.

    `start` is its first chunk, which tells whether it is delimited text at all. Chunks are a few
    times as long as the limit, and the reader finds what slips through.
    """

    def __init__(self, start: bytes) -> None:
        self._is_text = not start.startswith(_BINARY_STARTS)
        self._line, self._is_quoted = 1, False

    def add(self, chunk: bytes) -> None:
        """Look at the next chunk."""
        if not self._is_text:
            return
        # Spaces may separate fields too, but not in a run without end.
        marks = b'"' if self._is_quoted else b',;\t|\n\r"<'
        is_one = len(chunk) > FIELD_BYTES and not any(bytes([mark]) in chunk for mark in marks)
        if is_one and (self._is_quoted or len(chunk[:FIELD_BYTES].split(None, 1)) < 2):
            raise field_too_long(self._line)
        if (last := chunk.rfind(b'"')) >= 0:
            opens = chunk[last - 1 : last] in (b",", b";", b"\t", b"|", b"\n", b"")
            self._is_quoted = opens and chunk[last + 1 : last + 2] not in b",;\t|\n\r"
        self._line += chunk.count(b"\n", 0, last if self._is_quoted else None)
