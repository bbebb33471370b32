"""Every tuning value of the search, with what it does. None can make a bound wrong.

docs/method.md has a glossary. A gap is a share of the avoidable cost, and work is counted in edges
scanned. A customer's scale is its price above its floor. A proximal parameter is the gain that
moves an LP value by 1, as a share of the entry gain.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stopping:
    """When enough is proved, and when more effort is worth its time."""

    default_gap: float = 2e-4  # A search without `gap` ends early at this gap.
    many_points: int = 500_000  # Up to so many points in few dimensions, the default gap widens.
    gap_times_cluster: float = 32  # That default is this over the points for each center.
    widest_default_gap: float = 0.01  # No default gap is wider than this.
    floor_weight: float = 3  # In bounded work, floors count as at most this many avoidable costs.
    work: float = 1.6e9  # The most bounded work after the root, where the gap is wide.
    areas: int = 200  # Each so many centers add that much work again.
    long_tree: int = 300  # From so many nodes on, a tree counts as long, and settles for less.
    wide_gap: float = 1e-3  # Above this gap, a second ascent and annealing are worth trying.
    loose_gap: float = 5e-3  # Above this gap, small improvements are not worth their time.
    weak_gap: float = 0.04  # Above this gap, the LP is taken to be a weak guide.
    prefix_gap: float = 0.06  # A ranking's prefix with a wider gap may get an ascent of its own.
    progress: float = 0.15  # Work is making progress while it closes this share of the gap.
    repeats: int = 5  # A step that keeps paying, or depends on chance, runs up to so many times.


@dataclass(frozen=True)
class Ascent:
    """The proximal method that raises the bound."""

    hot: float = 0.3  # The proximal parameter of a start from nothing.
    warm: float = 0.065  # The proximal parameter of a start from a similar problem.
    cool: float = 0.01  # Under this proximal parameter, the LP values are nearly final.
    cooling: float = 0.45  # The parameter's fall in a round. A faster one leaves it unconverged.
    slow_cooling: float = 0.8  # The parameter's fall in a round that cannot converge.
    rounds: int = 40  # The most rounds in one ascent.
    evaluations: int = 22  # Evaluations of the smoothed dual in a round.
    horizon: float = 10  # The root's ascent stalls when its goal is so many rounds away.
    short_horizon: float = 4  # The same for an ascent that has something better to do next.
    corner: float = 0.2  # The width of a smoothed corner, in scales times the proximal parameter.
    inertia: float = 3  # Without k, the LP values' sum is so much harder to move than one of them.
    least_scale: float = 0.1  # No scale is under this share of the mean, or its price would stick.
    multiplier_scale: float = 0.3  # A ball's or cut's multiplier moves by this share of a price.
    least_entry_gain: float = 0.02  # The entry gain counts as at least this share of cost / k.
    least_value: float = 0.03  # An LP value this near to 0 or 1 counts as whole.


@dataclass(frozen=True)
class Cores:
    """Which centers and edges a round looks at."""

    margin: float = 0.35  # A radius is so many scales above its price. More costs edges.
    least_margin: float = 0.02  # Where costs crowd above the prices, the margin narrows to this.
    spare: int = 50  # Centers in a core or a sample besides those that grow with k.
    least_gain: float = 0.8  # A center under this share of the entry gain stays out of a core.
    leak: float = 0.25  # A core is too narrow when its leak is this share of what is at stake.
    widening: float = 1.4  # A core that is too narrow grows by this factor.
    slack: float = 0.3  # In the tree, a center this share of the gap short of entry skips a step.
    most_bytes: int = 2**27  # Cores, and lists of computed costs, are slow beyond this size.
    memory_share: float = 0.25  # Each large structure may take this share of the memory.
    dense: float = 0.1  # Where lists would hold this share of a matrix, a pass over it is quicker.
    reach: float = 2  # A row of the engine's table resolves so many times its likely price.
    coarse: float = 8  # That table is made anew once the cost has fallen by this factor.
    drawn: int = 30  # Partial pricing prices so many centers for each one to open.


@dataclass(frozen=True)
class LocalSearch:
    """Seeding, swaps, rounding and annealing."""

    small_pairs: int = 2**17  # Up to so many pairs, costs of any kind go into a matrix.
    growth: float = 1.25  # A first solution that must grow with care does so by this factor.
    sample: int = 5  # The first swaps see so many candidates for each center.
    rough: float = 0.04  # There, a swap must gain this share of a center's part of the cost.
    sampled_customers: int = 150  # A sample for k-means has so many or more for each center.
    mean_rounds: int = 10  # For features, k-means has at most so many rounds, on samples.
    mean_passes: int = 2  # Together they read all customers at most so many times.
    near_means: int = 4  # The swaps then see so many of the rows nearest to each mean.
    second_reach: float = 3  # A second center is first sought so many times as far as the first.
    fresh: float = 0.8  # Rounding opens a center if this share of its customers has none yet.
    overshoot: float = 1.3  # A customer is guessed to pay at most this many times an estimate.
    hot: float = 0.08  # Annealing guided by the LP starts at this share of the entry gain.
    cooling: float = 16  # In one annealing, the temperature falls by this factor.
    sweeps: int = 40  # One annealing takes so many passes over its core.
    cheap_work: int = 10**7  # So much work is affordable, however small the instance.
    few_centers: int = 40  # With fewer centers, a solution does not fall into separate areas.
    blind_radius: float = 4  # Where the LP is no guide, edges up to so many mean costs are seen.
    move_heat: float = 0.4  # Any other annealing starts at this share of what a move loses.
    tabu_sample: int = 200  # A step of tabu search looks at about so many centers, at most.
    tabu_tenure: int = 30  # A change stands for up to so many steps of it.
    long_passes: int = 3000  # A long local search, for tabu or a cover, takes so many passes.
    long_work: int = 10**8  # No such search takes more work than this.
    crowd: int = 2500  # From so many candidates for each center, prices cannot rank neighbours.
    surplus: int = 24  # Recombination lets the count of centers drift by so many.


@dataclass(frozen=True)
class Cells:
    """Solving cells of points first, in memory or on Dask."""

    per_center: int = 12  # The coarsest level has so many cells for each center.
    least: int = 2000  # No level has fewer cells than this.
    refinement: int = 4  # Each level has about so many times the cells of the last.
    bounded_points: int = 2**16  # From so many points on, cells also prove a bound.
    cells_times_gap: float = 2.5  # In the plane, a gap g takes this over g cells for each center.
    aim: float = 0.8  # A level that should end the search aims at this share of the gap.
    waste: float = 0.15  # This share of the gap may be given away to save time on a level.
    most_value: float = 3  # A cell's candidate stands for many, so its LP value may reach this.
    dask_gap: float = 0.005  # The default gap on Dask.
    dask_sample: int = 2**20  # On Dask, so many points shape the cells.
    solved_sample: int = 2**14  # On Dask without cells, a sample of this size is solved.


@dataclass(frozen=True)
class Tree:
    """Cuts and branches, and their turns with the heuristics."""

    proximal: float = 0.15  # A node's proximal parameter times a gain is this share of its gap.
    rounds: int = 6  # The most rounds of a node's ascent.
    satisfying: float = 0.2  # Trials end when their count times the best rise is this share of gap.
    looks: int = 48  # So many customers are looked at to find a ball.
    alike: int = 10  # From so many possible centers for each to open, they are much alike.
    most_priced_centers: int = 120  # With more centers, cuts gain more than cheap nodes do.
    least_share: float = 0.05  # Heuristics that no longer pay get this share of the tree's work.
    least_turn: int = 10**6  # A heuristic's turn counts as at least this much work.
    first_nodes: int = 20  # The pace of the bound is judged only after so many nodes.
    cut_customers: int = 100  # Cuts are tried with up to so many customers for each center.
    cut_passes: int = 4  # The progress of cuts is judged over so many passes.
    exact_evaluations: int = 66  # A round that needs exact LP values has so many evaluations.
    cut_rows: int = 25  # The most customers in a cut. Longer cuts are slow and stiff.
    cut_slack: float = 0.8  # A cut is taken if its slack is under this. At 1 it is barely broken.


@dataclass(frozen=True)
class Covers:
    """`cover`, `max_cover` and `k_center`."""

    core: float = 6  # With opening costs, a cover's search sees so many centers for each customer.
    brief: float = 0.05  # A radius that is only being tried gets this share of a cover's search.
    proof_edges: int = 10**5  # With more edges, a radius is refuted on the hard customers alone.
    search_edges: int = 10**6  # With more edges, a radius is searched on a sample of both sides.
    shift_work: int = 10**5  # An annealing of sets takes at least this much work for each center.
    shift_steps: int = 2000  # An annealing of sets has so many temperatures.
    most_overlaps: float = 2e9  # Beyond this product of edges and set size, shifts are too slow.
    weighing_work: int = 4000  # Where all must be covered, weights rise after so much work.


@dataclass(frozen=True)
class Capacities:
    """The bound and the heuristics where centers have capacities."""

    large_cluster: int = 20  # From so many customers on, a cluster is better moved than annealed.
    rising: float = 0.05  # The LP's ascent does not cool while its bound rises by this share.
    few_pairs: int = 2**18  # Up to so many pairs, all edges are listed at once.
    evaluations: int = 400  # The most subgradient steps in a round at the root.
    overshoot: float = 0.3  # Such steps aim this share of the gap beyond the cutoff.
    slack: float = 0.06  # The knapsacks together may be left unsolved by this share of the gap.
    trials: int = 3  # The most splits that are tried at a node.
    sure: float = 0.3  # A turn of a dive with knapsacks settles this share of what is open.
    decided: float = 0.12  # An LP value this near to 0 or 1 is unlikely to change sides.
    neighbourhood: float = 4  # A dive opens one center among those whose values add up to this.
    least_leader: float = 0.7  # A leader opens only at this share of the leaders' median value.
    overflow: float = 0.1  # Centers are no guide if this share of the demand overflows them.
    shortlist: int = 6  # An assignment sees each customer's best so many centers.
    area_customers: int = 90  # An area that is annealed has about so many customers.
    area_clusters: int = 6  # It has at least so many clusters.
    whole_area: int = 500  # An instance with no more customers is at times one area.
    candidates: int = 160  # An area has at most so many closed candidates.
    moves: int = 600  # One annealing tries so many moves of each customer.
    overloaded: float = 0.4  # A cluster is at first overloaded for this share of the time.
    steering: float = 0.1  # An overload's penalty moves by this share in a sweep.
    share: float = 0.25  # For each area, heuristics get this share of the tree's work.


@dataclass(frozen=True)
class Params:
    """All tuning values. `without` names the heuristics and paths that are switched off."""

    stopping: Stopping = Stopping()
    ascent: Ascent = Ascent()
    cores: Cores = Cores()
    local: LocalSearch = LocalSearch()
    cells: Cells = Cells()
    tree: Tree = Tree()
    covers: Covers = Covers()
    capacities: Capacities = Capacities()
    without: frozenset[str] = frozenset()

    def uses(self, part: str) -> bool:
        """Whether this heuristic or path is switched on."""
        return part not in self.without
