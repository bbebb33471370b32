"""Add three fire stations to an existing one, by driving time on a generated road network.

Needs NetworkX and matplotlib. Writes roads.png in the current folder. Any NetworkX graph will do
whose edges have their length or time in the attribute `weight`.
"""

import networkx as nx
import numpy as np
from matplotlib.collections import LineCollection

import kmedian
import kmedian.plot

# A grid of streets, cut by a river that has two bridges.
rng = np.random.default_rng(0)
roads = nx.grid_2d_graph(40, 30)
roads.remove_edges_from(((24, y), (25, y)) for y in range(30) if y not in (4, 22))
for *_, road in roads.edges(data=True):
    road["weight"] = rng.uniform(0.3, 1.0)  # minutes

junctions = list(roads)
plots = [(x, y) for x, y in junctions if x % 4 == 2 and y % 4 == 2]
homes = {junction: int(rng.integers(1, 40)) for junction in junctions}

instance = kmedian.Instance.from_graph(roads, candidates=plots, weights=homes)
result = kmedian.solve(instance, k=4, fixed=[plots.index((6, 6))])
kmedian.verify(instance, result)
print(f"Stations at {', '.join(map(str, result.center_ids))}.")
print(f"The mean drive is {result.cost / sum(homes.values()):.2f} minutes (gap {result.gap:.3%}).")

cover = kmedian.cover(instance, within=8)
print(f"{len(cover.centers)} stations reach every home in 8 minutes.")
print(f"No fewer than {cover.lower_bound} can.")

ax = kmedian.plot.solution(instance, result, coordinates=junctions, center_coordinates=plots)
ax.add_collection(LineCollection(list(roads.edges), color="0.55", linewidth=0.8, zorder=0))
ax.figure.savefig("roads.png", dpi=120, bbox_inches="tight")
