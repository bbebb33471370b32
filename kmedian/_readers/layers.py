"""GeoPackages and shapefiles, through pyogrio."""

import os
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from kmedian._common.files import scratch_folder
from kmedian._common.quiet import ignoring_warnings
from kmedian._errors import InputError
from kmedian._instance.notes import Caution
from kmedian._instance.places import as_system, geo_module
from kmedian._readers.limits import require_memory
from kmedian._readers.options import quote
from kmedian._readers.source import Source, damage_reported
from kmedian._readers.table import Geometry
from kmedian._readers.typed import Listed, TypedTable
from kmedian._readers.wkb import from_wkb

if TYPE_CHECKING:
    from zipfile import ZipFile

GEOPACKAGE_MAGIC, SHAPEFILE_MAGIC = b"SQLite format 3\0", b"\0\0\x27\x0a\0\0\0\0"
_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_LAYERS = {"network": ("edges", "links"), "nodes": ("nodes",)}


def geopackage_table(data: bytes, notes: list[str], role: str) -> TypedTable:
    """Read the layer that is named for the role, or else the first that has geometries."""
    if data[68:70] != b"GP":
        raise InputError("the file is a database, and no GeoPackage; export the table as CSV")
    return _layer({".gpkg": data}, "GeoPackage", notes, _LAYERS.get(role, ()))


def shapefile_table(source: Source, notes: list[str]) -> TypedTable:
    """Read a .shp file with the files of the same name beside it."""
    parts, stem = {".shp": source.take()}, os.path.splitext(source.name)[0]
    for suffix in _PARTS[1:]:
        for path in (Path(stem + suffix), Path(stem + suffix.upper())):
            if path.is_file():
                require_memory(path.stat().st_size, "the shapefile")
                with damage_reported("shapefile"):
                    parts[suffix] = path.read_bytes()
    return _shapefile(parts, notes)


def zipped_shapefile_table(archive: "ZipFile", notes: list[str]) -> TypedTable | None:
    """Read the one shapefile in an archive, if it has any."""
    paths = {name: PurePosixPath(name) for name in archive.namelist()}
    paths = {name: path for name, path in paths.items() if not path.name.startswith("._")}
    found = [path for path in paths.values() if path.suffix.lower() == ".shp"]
    if len(found) > 1:
        names = ", ".join(quote(path.name) for path in found[:5])
        raise InputError(f"the archive holds the shapefiles {names}; unpack it, and name one")
    if not found:
        return None
    with damage_reported("archive"):
        parts = {
            path.suffix.lower(): archive.read(name)
            for name, path in paths.items()
            if path.suffix.lower() in _PARTS and path.with_suffix("") == found[0].with_suffix("")
        }
    return _shapefile(parts, notes)


def _shapefile(parts: dict[str, bytes], notes: list[str]) -> TypedTable:
    geo_module("pyogrio")
    if not parts[".shp"].startswith(SHAPEFILE_MAGIC):
        raise InputError("the .shp file is damaged; save it again")
    if absent := [suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        raise InputError(
            f"the shapefile has no {' or '.join(absent)} file; keep all files of that name in one "
            "folder or zip archive"
        )
    return _layer(parts, "shapefile", notes)


def _layer(
    parts: dict[str, bytes], kind: str, notes: list[str], wanted: tuple[str, ...] = ()
) -> TypedTable:
    """Give GDAL only copies of files whose kind is known: some others name what else to open."""
    pyogrio = geo_module("pyogrio")
    with scratch_folder(f"reading a {kind}") as folder, ExitStack() as stack:
        for suffix, data in parts.items():
            Path(folder, f"layer{suffix}").write_bytes(data)
        stack.enter_context(damage_reported(kind))
        stack.enter_context(ignoring_warnings())
        path = Path(folder, "layer.shp" if ".shp" in parts else "layer.gpkg")
        layers = sorted(pyogrio.list_layers(path).tolist(), key=lambda layer: layer[1] is None)
        names = [name for name, _ in layers if name != "layer_styles"]
        names = [name for name in names if name.lower() in wanted] or names
        about, _, encoded, fields = pyogrio.raw.read(path, layer=names[0], datetime_as_string=True)
        shapes = None if encoded is None else from_wkb(encoded.tolist())
    if len(names) > 1:
        others = ", ".join(map(quote, names[1:]))
        notes.append(Caution(f"layer {quote(names[0])}; save another alone to read it: {others}"))
    columns = [
        Listed(n, values.tolist()) for n, values in zip(about["fields"], fields, strict=True)
    ]
    table = TypedTable(columns, len(fields[0] if shapes is None else shapes), notes, "feature")
    if shapes is not None:
        table.geometry = Geometry(lambda: (shapes, as_system(about["crs"])))
    return table
