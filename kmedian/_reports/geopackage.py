"""A solution as a GeoPackage, in the input's reference system."""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from kmedian._model.places import geo_module
from kmedian._reports.service import Service, require_places


def as_geopackage(service: Service) -> bytes:
    """Return a file with a layer of customers and one of centers. IDs are text."""
    shapely, pyogrio = geo_module("shapely"), geo_module("pyogrio")
    places = require_places(service.instance, "a GeoPackage")
    layers = {
        "customers": (places.customers, service.by_customer()),
        "centers": (places.centers[service.solution.centers], service.by_center()),
    }
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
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
