"""Turn the bytes of a text file into UTF-8 with Unix line ends."""

import codecs
import re

from kmedian._errors import InputError
from kmedian._readers.limits import FIELD_BYTES
from kmedian._readers.text.scanner import unix_lines

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as .xlsx or CSV",
    b"BZh91AY": "compressed with bzip2; unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz; unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it, or use gzip",
}
_SNIFFED_BYTES = 1024
_SAVE_AS_UTF8 = 'save the file as UTF-8 ("CSV UTF-8" in Excel)'


def decode(data: bytes, notes: list[str]) -> bytes:
    """Return valid UTF-8 without a byte-order mark, in which only a line feed ends a line."""
    for magic, kind in _OTHER_FILES.items():
        if data.startswith(magic):
            raise InputError(f"the file is {kind}")
    if encoding := _wide_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                f"line {line} is not valid {encoding.upper()}, or is cut off; {_SAVE_AS_UTF8}"
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    start = data[:_SNIFFED_BYTES]
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > 2 + len(start) // 16:
        raise InputError("the file is not text; use CSV, Excel, Parquet, .npy or .npz")
    if b"\r" in data:
        data = unix_lines(data)
    if not data.isascii() and (offset := _first_invalid_byte(data)) is not None:
        data = _from_windows_1252(data, offset)
        notes.append("the file is not UTF-8; it was read as Windows-1252 (Western European)")
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    if not data or data.isspace():
        raise InputError("the file is empty (no data on line 1); check the export that wrote it")
    return data


def line_at(data: bytes, offset: int) -> int:
    """Return the number, from 1, of the line that holds this byte."""
    return data.count(b"\n", 0, offset) + 1


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:_SNIFFED_BYTES]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _first_invalid_byte(data: bytes) -> int | None:
    """Check UTF-8 in pieces, since the decoded whole can be four times the size."""
    offset = 0
    while offset < len(data):
        end = offset + FIELD_BYTES
        try:
            offset += codecs.utf_8_decode(data[offset:end], "strict", end >= len(data))[1]
        except UnicodeDecodeError as error:
            return offset + error.start
    return None


def _from_windows_1252(data: bytes, first_invalid: int) -> bytes:
    """Decode the one legacy code page that can be told from the text: accents among ASCII.

    Other scripts leave runs of high bytes, and a mixture leaves valid UTF-8 sequences.
    """
    if not re.search(rb"[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]", data):
        return data.decode("cp1252").encode()
    raise InputError(
        f"line {line_at(data, first_invalid)} is not UTF-8, and the file does not say which "
        f"encoding it has; {_SAVE_AS_UTF8}"
    )
