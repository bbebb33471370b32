"""Finds the Parquet files in a folder or a pattern, and the values that their paths hold."""

import glob
import os
import re
from pathlib import Path
from urllib.parse import unquote

from kmedian._errors import InputError

WILDCARD = re.compile(r"[*?[]")
_SUFFIXES = (".parquet", ".parq", ".pq")
# Tables that keep removed and replaced rows in their files, by the pattern of the log that says so.
_LOGGED_TABLES = {
    "_delta_log": "Delta Lake",
    ".hoodie": "Hudi",
    os.path.join("metadata", "*.metadata.json"): "Iceberg",
}
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


def find_files(name: str) -> dict[str, dict[str, str | None]]:
    """Return each file once, with the Hive keys in its path, such as `day` in `day=2/a.parquet`.

    Files are in the order of their names, where numbers count as numbers. A writer's own files,
    whose names start with an underscore, are left out.
    """
    top, pattern = _split(name)
    matches = [top]
    if pattern:
        inside = glob.glob(pattern, root_dir=top, recursive=True)
        matches = [os.path.join(top, match) for match in inside]
    found = set()
    for match in matches:
        inside = glob.glob(os.path.join(glob.escape(match), "**", "*"), recursive=True)
        found |= set(filter(_is_parquet, inside)) if os.path.isdir(match) else {match}
    by_target: dict[str, str] = {}
    for file in sorted(map(os.path.abspath, found), key=_natural_order):
        if file == top or f"{os.sep}_" not in os.sep + os.path.relpath(file, top):
            by_target.setdefault(os.path.realpath(file), file)
    if not by_target:
        raise InputError("it cannot be read, as no Parquet file is there; name a file or a folder")
    if not os.path.isfile(top):
        _refuse_logged_tables(list(by_target))
    return {file: _hive_keys(os.path.relpath(file, top)) for file in by_target.values()}


def _split(name: str) -> tuple[str, str]:
    """The longest start of the name that exists, even with wildcards in it, and the rest."""
    path = Path(name).absolute()
    top = next((start for start in (path, *path.parents) if os.path.exists(start)), path)
    return os.path.abspath(top), "" if top == path else str(path.relative_to(top))


def _natural_order(file: str) -> list[int | str]:
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d+)", file))]


def _is_parquet(file: str) -> bool:
    if not os.path.isfile(file) or file.lower().endswith(_SUFFIXES):
        return os.path.isfile(file)
    with open(file, "rb") as stream:
        return stream.read(4) == b"PAR1"


def _refuse_logged_tables(files: list[str]) -> None:
    for folder in sorted({folder for file in files for folder in Path(file).parents}):
        for log, kind in _LOGGED_TABLES.items():
            if found := glob.glob(log, root_dir=folder):
                raise InputError(
                    f"{folder} holds {found[0]}, so it is a table of {kind}, whose files also keep "
                    "removed rows; export its current rows as plain Parquet"
                )


def _hive_keys(path: str) -> dict[str, str | None]:
    pairs = (folder.split("=", 1) for folder in Path(path).parent.parts if "=" in folder)
    return {unquote(key): None if text == _HIVE_NULL else unquote(text) for key, text in pairs}
