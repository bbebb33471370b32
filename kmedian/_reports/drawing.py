"""What the picture and the web page of a solution share."""

import numpy as np

from kmedian._typing import Floats, Integers

# Matplotlib's default colours without the grey, which marks what is closed or unserved.
PALETTE = (
    *("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd"),
    *("#8c564b", "#e377c2", "#bcbd22", "#17becf"),
)


def unwrapped(longitudes: Floats) -> Floats:
    """Put the map's edge through the widest empty band, so that Fiji stays in one piece."""
    around = np.unique(longitudes % 360)
    west = around[(np.diff(around, append=around[0] + 360).argmax() + 1) % len(around)]
    west = (west + 180) % 360 - 180 - 1e-6
    return np.asarray((longitudes - west) % 360 + west)


def colours_of(centers: Floats) -> Integers:
    """Give each center the colour whose nearest earlier use is farthest away."""
    from scipy.spatial import KDTree

    if not len(centers):
        return np.zeros(0, np.int64)
    nearest = range(1, min(len(centers), 4 * len(PALETTE)) + 1)
    neighbours = KDTree(centers).query(centers, list(nearest))[1]
    colours = [-1] * len(centers)
    for i, near in enumerate(neighbours.tolist()):
        taken = dict.fromkeys(colours[other] for other in near if colours[other] >= 0)
        free = [colour for colour in range(len(PALETTE)) if colour not in taken]
        colours[i] = free[i % len(free)] if free else next(reversed(taken))
    return np.array(colours)
