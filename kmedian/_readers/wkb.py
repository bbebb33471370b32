"""Geometries as well-known binary."""

import struct
from functools import partial
from typing import Any

import numpy as np

from kmedian._instance.documents import DEEPEST_NESTING
from kmedian._instance.places import geo_module
from kmedian._instance.shapes import without_curves

_POINT, _LINE, _POLYGON, _ARC = 1, 2, 3, 8
# The flags of PostGIS's form. ISO's adds 1000 for z, 2000 for m, or both.
_Z, _M, _SRID = 1 << 31, 1 << 30, 1 << 29
# Each level of nesting takes 9 bytes.
_ALWAYS_SHALLOW = 9 * DEEPEST_NESTING


def from_wkb(encoded: list[bytes | None]) -> Any:
    """Return Shapely's geometries, with None for one that is missing or not valid.

    GEOS reads collections within collections by recursion, with no limit, and would crash.
    """
    safe = [
        one if one and (len(one) < _ALWAYS_SHALLOW or _is_shallow(one)) else None for one in encoded
    ]
    parse = partial(geo_module("shapely").from_wkb, on_invalid="ignore")
    return without_curves(parse, np.array(safe, object), lambda row: f"geometry {row + 1}")


def _is_shallow(data: bytes) -> bool:
    at, parts_left = 0, [1]
    try:
        while 0 < len(parts_left) <= DEEPEST_NESTING:
            if not parts_left[-1]:
                parts_left.pop()
                continue
            parts_left[-1] -= 1
            word = struct.Struct((">I", "<I")[data[at]]).unpack_from
            (code,) = word(data, at + 1)
            more, kind = divmod(code & 0xFFFF, 1000)
            size = 8 * (
                2 + (more in (1, 3) or bool(code & _Z)) + (more in (2, 3) or bool(code & _M))
            )
            at += 9 if code & _SRID else 5
            if kind == _POINT:
                at += size
                continue
            (count,), at = word(data, at), at + 4
            if kind in (_LINE, _ARC):
                at += size * count
            elif kind == _POLYGON:
                for _ in range(count):
                    at += 4 + size * word(data, at)[0]
            else:
                parts_left.append(count)
    except (IndexError, struct.error):
        return False
    return not parts_left
