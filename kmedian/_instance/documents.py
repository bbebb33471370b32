"""Write and read the JSON form of results."""

import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from kmedian._errors import InputError

# The newest for one set of centers, which is written in the oldest version that can hold it.
FORMAT_VERSION = 3
RANKING_VERSION = 4
DEEPEST_NESTING = 32
STATUSES = ("optimal", "within_gap", "converged", "time_limit", "stopped", "bicriteria")


def write_document(document: dict[str, Any]) -> str:
    """Return strict JSON, in which every float reads back exactly."""
    import json

    try:
        return json.dumps(document, allow_nan=False)
    except ValueError:
        raise InputError(
            "the result holds NaN or infinity, which JSON cannot; solve again"
        ) from None


def parse_document(text: Any, newest: int = FORMAT_VERSION) -> dict[str, Any]:
    """Return the object in a JSON text whose format this version can read."""
    import json

    if not isinstance(text, str | bytes | bytearray):
        raise InputError(
            f"the result is a {type(text).__name__}; pass JSON text, such as path.read_text()"
        )
    try:
        document = json.loads(
            text.removeprefix("\ufeff") if isinstance(text, str) else text,
            parse_constant=_refuse_constant,
            object_pairs_hook=_without_repeats,
        )
    except RecursionError:
        raise InputError(f"the result is nested more than {DEEPEST_NESTING} deep") from None
    except ValueError as error:
        raise InputError(f"the result is not JSON ({error}); pass what to_json wrote") from None
    if not isinstance(document, dict) or "format_version" not in document:
        raise InputError("the result has no format_version; pass what to_json wrote")
    version = document["format_version"]
    if is_ranking(document) and newest < RANKING_VERSION:
        raise InputError("the result is a ranking; read it with Ranking.from_json")
    newest = newest if is_ranking(document) else FORMAT_VERSION
    if type(version) is not int or not 1 <= version <= newest:
        raise InputError(
            f"the result has format_version {version!r:.20} and this kmedian reads "
            f"1 to {newest}; upgrade kmedian to read a newer one"
        )
    return document


def is_ranking(document: dict[str, Any]) -> bool:
    """Whether this is the JSON form of a `Ranking`."""
    return "lower_bounds" in document


def read_fields(document: dict[str, Any], kinds: dict[str, str], name: str) -> dict[str, Any]:
    """Return the keys in `kinds`, each checked to be of its kind. Other keys are left alone."""
    fields = {}
    for key, kind in kinds.items():
        if key not in document:
            raise InputError(f"the result has no {key!r}; pass what {name}.to_json wrote")
        try:
            fields[key] = _READERS[kind](document[key])
        except (TypeError, OverflowError):
            raise InputError(
                f"the result's {key!r} is {document[key]!r:.60}; it must be {kind}"
            ) from None
    return fields


def _refuse_constant(word: str) -> NoReturn:
    raise ValueError(f"{word} is not a JSON number")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            raise ValueError(f"the key {key!r:.60} is there twice")
        document[key] = value
    return document


def _require(holds: bool, value: Any) -> Any:
    if not holds:
        raise TypeError
    return value


def _number(value: Any) -> float:
    return float(_require(type(value) in (int, float) and math.isfinite(value), value))


def _array(values: Any, types: set[type], dtype: type) -> Any:
    _require(isinstance(values, list) and set(map(type, values)) <= types, values)
    array: Any = np.array(values, dtype)
    return _require(bool(np.isfinite(array).all()), array)


def _table(rows: Any) -> Any:
    lines = [_array(row, {int, float}, np.float64) for row in _require(type(rows) is list, rows)]
    return np.array(_require(len({len(line) for line in lines}) == 1, lines))


def _ids(values: Any, depth: int = 1) -> tuple[Any, ...]:
    _require(isinstance(values, list) and depth < DEEPEST_NESTING, values)
    return tuple(v if isinstance(v, str | int | float) else _ids(v, depth + 1) for v in values)


INTEGER = "a whole number"
NUMBER = "a finite number"
OPTIONAL_NUMBER = "a finite number or null"
INTEGERS = "a list of whole numbers"
NUMBERS = "a list of finite numbers"
TABLE = "a list of equally long lists of finite numbers"
FLAG = "true or false"
IDS = "a list of IDs"
STATUS = f"one of {', '.join(STATUSES)}"

_READERS: dict[str, Callable[[Any], Any]] = {
    INTEGER: lambda value: _require(type(value) is int, value),
    NUMBER: _number,
    OPTIONAL_NUMBER: lambda value: None if value is None else _number(value),
    INTEGERS: lambda values: _array(values, {int}, np.int64),
    NUMBERS: lambda values: _array(values, {int, float}, np.float64),
    TABLE: _table,
    FLAG: lambda value: _require(type(value) is bool, value),
    IDS: _ids,
    STATUS: lambda value: _require(value in STATUSES, value),
}
