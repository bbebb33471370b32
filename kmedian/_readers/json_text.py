"""Parses JSON within the limits on nesting and on a field's size."""

import json
import re
from typing import Any

import numpy as np

from kmedian._errors import InputError
from kmedian._instance.documents import DEEPEST_NESTING
from kmedian._readers.limits import FIELD_BYTES, field_too_long
from kmedian._readers.text.decoding import line_at

_CHUNK_BYTES = 1 << 22
_STEPS = np.zeros(256, np.int8)
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1


def is_json(start: bytes) -> bool:
    """Whether a text starts as a JSON object does, or a list of lists or objects."""
    return bool(re.match(rb'\s*(?:\{\s*(?:["}]|\Z)|\[\s*[\[{])', start))


def parse_json(data: bytes, **hooks: Any) -> Any:
    """Return what the text holds. NaN and Infinity come back as text."""
    _check_limits(data)
    try:
        return json.loads(data.decode(), parse_constant=str, **hooks)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno} is not valid JSON ({error.msg}); "
            "save it again, whole and unchanged"
        ) from None
    except ValueError:
        raise InputError("the JSON has a number of thousands of digits; correct it") from None


def _check_limits(data: bytes) -> None:
    # With escapes blanked out, every quote opens or closes a string.
    plain = data.replace(b"\\\\", b"__").replace(b'\\"', b"__") if b"\\" in data else data
    chars = np.frombuffer(plain, np.uint8)
    depth, opened = 0, np.empty(0, np.int64)
    for start in range(0, len(chars), _CHUNK_BYTES):
        chunk = chars[start : start + _CHUNK_BYTES]
        quotes = np.append(opened, start + np.flatnonzero(chunk == ord('"')))
        opened, ends = quotes[len(quotes) & ~1 :], np.append(quotes, [start + len(chunk)])
        if (long := ends[1::2] - quotes[::2] > FIELD_BYTES + 1).any():
            raise field_too_long(line_at(data, int(quotes[2 * long.argmax()])))
        brackets = start + np.flatnonzero(_STEPS[chunk])
        brackets = brackets[quotes.searchsorted(brackets) % 2 == 0]
        depths = depth + _STEPS[chars[brackets]].cumsum(dtype=np.int64)
        if (deep := depths > DEEPEST_NESTING).any():
            raise InputError(
                f"line {line_at(data, int(brackets[deep.argmax()]))}: the JSON is nested past the "
                f"limit of {DEEPEST_NESTING} levels; save it again from the program that made it"
            )
        depth = int(depths[-1]) if len(depths) else depth
