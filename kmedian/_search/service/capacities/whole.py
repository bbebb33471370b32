"""Assigns customers whole to settled centers: the LP, a dive in it, and ejection chains."""

import numpy as np

from kmedian._kernels.capacities.chains import Chains
from kmedian._kernels.capacities.network import Network, Options
from kmedian._search.heuristics.rounding import temperatures
from kmedian._search.params import Params
from kmedian._typing import Floats, Indices


def all_open(network: Network, centers: Indices, edges: Indices) -> Options:
    """What the edges offer if just these centers are open."""
    return Options(network, centers, np.ones(len(centers), bool), edges)


def anneal_chains(
    options: Options, chosen: Indices, rents: Floats, params: Params, heat: float, seed: int
) -> Indices | None:
    """The edges of an assignment that fits, if one is found from these options and rents."""
    tuning = params.capacities
    chains = Chains(options, chosen, rents, tuning.large_cluster * (options.m + tuning.shortlist))
    heats = temperatures(heat * params.local.move_heat, params.local.sweeps, params)
    found = chains.anneal(heats, tuning.overloaded, tuning.steering, seed)
    return None if found is None else options.edges_of(found)
