"""Moves points to the nearest node of a network that can be both reached and left."""

from collections.abc import Hashable, Sequence

import numpy as np

from kmedian._costs.data import EARTH_RADIUS_KM
from kmedian._errors import InputError
from kmedian._instance.networks import Network
from kmedian._instance.notes import Caution
from kmedian._instance.places import (
    WGS84,
    Sites,
    fit_degrees,
    is_spherical,
    look_like_degrees,
    system_unit,
)
from kmedian._typing import Indices


def main_part(network: Network) -> Indices:
    """Return the nodes of the largest part within which every node has a path to every other."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    n, usable = len(network.nodes), network.edges.values < np.inf
    ends = network.edges.rows[usable], network.edges.columns[usable]
    links = coo_array((np.ones(len(ends[0]), bool), ends), shape=(n, n))
    parts = connected_components(links.tocsr(), network.directed, "strong")[1]
    sizes = np.bincount(parts)[parts]
    return np.flatnonzero(parts == parts[sizes.argmax()]).astype(np.int32)


def snap(
    network: Network, sites: Sites, ids: Sequence[Hashable], what: str, notes: list[str]
) -> Indices:
    """Return each site's node. The network knows where its nodes are."""
    from scipy.spatial import KDTree

    from kmedian._costs.points import embed

    assert network.sites is not None
    usable = main_part(network)
    crs = network.sites.crs or sites.crs
    if crs is None and look_like_degrees(network.sites.xy) and fit_degrees(sites.xy):
        crs = WGS84
    crs = WGS84 if is_spherical(crs) and None not in (network.sites.crs, sites.crs) else crs
    sides = [Sites(network.sites.xy[usable], network.sites.crs).into(crs), sites.into(crs)]
    if crs == WGS84 and not all(fit_degrees(side.xy) for side in sides):
        raise InputError(
            f"only one of the network and the {what} is in degrees; give both the same "
            "coordinates, or set the reference system of each"
        )
    on_globe = is_spherical(crs)
    nodes, points = (embed(side.degrees(), "haversine") if on_globe else side.xy for side in sides)
    # Of nodes that share a place, the first counts.
    nodes, firsts = np.unique(nodes, return_index=True, axis=0)
    apart, nearest = KDTree(nodes).query(points)
    worst = int(apart.argmax())
    if on_globe:
        moved = f"{2000 * EARTH_RADIUS_KM * np.arcsin(min(apart[worst] / 2, 1)):,.0f} m"
    else:
        moved = f"{apart[worst]:,.6g}" + (f" (the unit is the {system_unit(crs)})" if crs else "")
    notes.append(
        Caution(
            f"snapped {len(ids):,} {what} to the nearest node that can be reached and left; the "
            f"worst snap is {moved}, for {ids[worst]!r:.60}"
        )
    )
    return np.asarray(usable[firsts[nearest]], np.int32)
