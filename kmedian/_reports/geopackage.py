"""A solution as a GeoPackage, in the input's reference system."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from kmedian._common.files import scratch_folder
from kmedian._common.quiet import ignoring_warnings
from kmedian._instance.places import geo_module
from kmedian._reports.service import Service, require_places


def as_geopackage(service: Service) -> bytes:
    """Return a file with a layer of customers and one of centers. IDs are text."""
    shapely, pyogrio = geo_module("shapely"), geo_module("pyogrio")
    places = require_places(service.instance, "a GeoPackage")
    layers = {
        "customers": (places.customers, service.by_customer()),
        "centers": (places.centers[service.solution.centers], service.by_center()),
    }
    with scratch_folder("a GeoPackage") as folder, _faults_as_os_errors():
        path = Path(folder, "solution.gpkg")
        for layer, (xy, columns) in layers.items():
            for name in columns.keys() & {"id", "center"}:
                texts = [None if id_ is None else str(id_) for id_ in columns[name]]
                columns[name] = np.array(texts, object)
            pyogrio.raw.write(
                path, shapely.to_wkb(shapely.points(xy)), list(columns.values()), list(columns),
                layer=layer, driver="GPKG", geometry_type="Point", crs=places.crs,
            )  # fmt: skip
        return path.read_bytes()


@contextmanager
def _faults_as_os_errors() -> Iterator[None]:
    """GDAL reports a full disk by errors of its own."""
    errors = geo_module("pyogrio").errors
    with ignoring_warnings("'crs' was not provided"):
        try:
            yield
        except (errors.DataSourceError, errors.DataLayerError) as error:
            raise OSError(str(error).rpartition("failed: ")[2][-200:]) from None
