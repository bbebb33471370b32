"""Where customers and centers are, and in which reference system. Only a projection needs PROJ."""

from functools import lru_cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from kmedian._errors import InputError
from kmedian._extras import install_line
from kmedian._typing import Floats

WGS84 = "EPSG:4326"


class Sites(NamedTuple):
    """Rows of x and y, or of longitude and latitude. `crs` is None if the system is unknown."""

    xy: Floats
    crs: str | None

    @classmethod
    def of_degrees(cls, latitude_first: Floats) -> "Sites":
        """From rows of latitude and longitude, as the haversine metric takes them."""
        return cls(latitude_first[:, ::-1], WGS84)

    def degrees(self) -> Floats:
        """Return rows of latitude and longitude. An unknown system is taken to be in degrees."""
        return np.ascontiguousarray(self.into(WGS84).xy[:, ::-1])

    def into(self, crs: str | None) -> "Sites":
        """Return the same places in another system. If either is unknown, they are one."""
        if crs is None or self.crs in (None, crs):
            return Sites(self.xy, crs or self.crs)
        transformer = geo_module("pyproj").Transformer.from_crs(self.crs, crs, always_xy=True)
        xy = np.column_stack(transformer.transform(*self.xy.T.tolist()))
        if not np.isfinite(xy).all():
            x, y = self.xy[np.argmin(np.isfinite(xy).all(axis=1))]
            raise InputError(
                f"the point ({x:g}, {y:g}) in {system_name(self.crs)} has no place in "
                f"{system_name(crs)}; correct its coordinates, or the reference system"
            )
        return Sites(xy, crs)


class Places(NamedTuple):
    """The sites of an instance's customers and of its centers, in one system."""

    customers: Floats
    centers: Floats
    crs: str | None

    @classmethod
    def of(cls, customers: Sites, centers: Sites) -> "Places":
        """In the customers' system."""
        centers = centers.into(customers.crs)
        return cls(customers.xy, centers.xy, centers.crs)

    def into(self, crs: str | None) -> "Places":
        """Return the same places in another system."""
        return Places.of(*(Sites(side, self.crs).into(crs) for side in self[:2]))


def geo_module(name: str) -> Any:
    """Import one of the libraries for GIS data, or name the extra that has them."""
    try:
        return import_module(name)
    except ImportError as error:
        raise InputError(
            f"GIS data needs the geo extra ({error}); run {install_line('geo')}, or give a "
            "table with the columns lat and lon"
        ) from None


def as_system(given: Any) -> str | None:
    """Return a reference system as text, or None if it does not say where on Earth a point is."""
    if given is None or (isinstance(given, str) and given.upper() == WGS84):
        return given and WGS84
    pyproj = geo_module("pyproj")
    try:
        crs = pyproj.CRS.from_user_input(given)
    except (pyproj.exceptions.CRSError, TypeError, ValueError):
        raise InputError(
            f"the reference system {str(given)[:80]!r} is unknown; give its EPSG code"
        ) from None
    if not (crs.is_geographic or crs.is_projected) or "undefined" in crs.name.lower():
        return None
    return WGS84 if crs.equals(WGS84, ignore_axis_order=True) else str(crs.to_wkt())


@lru_cache(maxsize=16)
def is_spherical(crs: str | None) -> bool:
    """Whether distances must be taken on the globe: for degrees, and for Web Mercator."""
    if crs in (None, WGS84):
        return crs is not None
    system = geo_module("pyproj").CRS(crs)
    while system.is_bound or system.is_compound:
        system = system.source_crs if system.is_bound else system.sub_crs_list[0]
    if system.is_geographic:
        return True
    method, shape = system.coordinate_operation.method_name, system.ellipsoid
    on_sphere = "Pseudo" in method or "Spher" in method or not shape.inverse_flattening
    return on_sphere and "Mercator" in method and "Transverse" not in method


def system_name(crs: str | None) -> str:
    """Name a system in a message."""
    return "WGS 84" if crs in (None, WGS84) else repr(geo_module("pyproj").CRS(crs).name[:60])


def system_unit(crs: str) -> str:
    """Name the unit of a system's axes."""
    return "degree" if crs == WGS84 else str(geo_module("pyproj").CRS(crs).axis_info[0].unit_name)


def fit_degrees(xy: Floats) -> bool:
    """Whether these could be longitudes and latitudes."""
    return bool((np.abs(xy) <= (360, 90)).all())


def look_like_degrees(xy: Floats) -> bool:
    """Whether they probably are: whole numbers and the unit square are not."""
    return fit_degrees(xy) and bool((xy % 1).any() and np.abs(xy).max() > 1)
