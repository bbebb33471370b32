"""Every tuning value of the solver, with what it does. None can make a bound wrong.

A proximal parameter is the gain that moves an LP value by 1, as a share of the k-th largest gain.
A customer's scale is its price above its floor. A gap is a share of the avoidable cost.
"""

import math
from dataclasses import dataclass, replace

# The heuristics and special paths that `Params.without` can switch off, and what each is.
PARTS: dict[str, str] = {"annealing": "Anneals the best solution at the root"}


@dataclass(frozen=True)
class Stopping:
    """When enough is proved."""

    default_gap: float = 2e-4  # where a search without `gap` stops early
    many: int = 500_000  # with so many points in few dimensions, that is instead
    many_gap: float = 32  # ... this over the points for each center, from `wide_gap`
    widest_gap: float = 0.01  # ... up to this
    floors: float = 3  # beyond so many times the avoidable cost, floors do not loosen a gap
    near_miss: int = 3  # it goes on if that is fewer whole units, since a proof is then near
    exact_nodes: int = 300  # after so many nodes, `gap=0` stops resolving less than 1e-6
    wide_gap: float = 1e-3  # above it, the ascent is run again and solutions are annealed
    loose_gap: float = 5e-3  # above it, small improvements are not worth their time
    progress: float = 0.1  # work has stalled when it closes less than this share of the gap
    least_progress: float = 4e-5  # ... or less than this share of the cost
    hurry: float = 8  # time is short if under so many times that of the first swaps is left
    last_round: float = 1.3  # a round is the last if under so many times its own time is left
    free_edges: int = 6 * 10**6  # by default, no annealing scans more than these or all pairs

    def gap_of_many(self, cluster_size: float) -> float:
        """Where a search on very many points stops, if no gap is asked for."""
        return min(max(self.many_gap / cluster_size, self.wide_gap), self.widest_gap)


@dataclass(frozen=True)
class Ascent:
    """The proximal method."""

    first_share: float = 0.5  # first prices lie this share of the way to the second cheapest center
    hurried_share: float = 0.25  # ... or this, for a bound that no ascent may follow
    hot: float = 0.3  # the proximal parameter of a start from nothing
    mild: float = 0.14  # from here on, LP values are rounded
    warm: float = 0.065  # of a start from a like problem
    cool: float = 0.01  # above it, no stall is declared
    cooling: float = 0.45  # its fall in a round; a faster one leaves rounds unconverged
    leaky_cooling: float = 0.8  # its fall while centers outside the core spoil the bound
    rounds: int = 40  # the most in one ascent
    evaluations: int = 22  # of the smoothed dual in a round
    corner: float = 0.2  # rounded corners and the first move, in scales per proximal parameter
    inertia: float = 3  # where centers are not counted, their sum moves so much harder than a value
    least_scale: float = 0.1  # as a share of the mean scale; lower leaves cheap customers stuck
    multiplier_scale: float = 0.3  # of a ball or a cut, beside a gain or its customers' scales
    least_level: float = 0.02  # the k-th largest gain counts as this share of cost / k, or more
    least_value: float = 0.03  # an LP value this near to 0 or 1 is taken for that
    reheating: float = 0.3  # an ascent is run again while that closes this share of the gap
    patience: float = 4  # a second ascent needs so many times less progress, and a sweep more
    rescale: float = 0.3  # the ascent starts anew when the cost falls to this share


@dataclass(frozen=True)
class Cores:
    """Which centers and edges a round looks at."""

    margin: float = 0.35  # a radius beyond its price, in scales; more costs edges, less rounds
    least_margin: float = 0.02  # where costs crowd above the prices, it narrows down to this
    leaders: int = 2  # centers of largest gain for each one to open; twice as many are spread out
    spare: int = 50  # centers in a core or a sample besides those that go by k
    least_gain: float = 0.8  # a center under this share of the k-th largest gain stays out
    leak: float = 0.25  # a core is too narrow when outsiders cause this share of the gap
    widening: float = 1.4  # it then grows by this factor
    most_breadth: float = 5  # ... up to this one
    slack: float = 0.3  # in the tree, centers this share of the gap below the k-th sit a step out
    largest: int = 2**27  # bytes in a core, beyond those that go by customers
    dense: float = 0.1  # where lists would hold this share of a matrix, a pass over it prices
    longest: int = 2**27  # where computed lists would take more bytes, pricing is partial
    stride: int = 64  # it takes one of up to so many neighbouring centers
    drawn: int = 30  # ... and at least so many for each to open
    crowd: int = 2500  # nudging needs so many candidates for each center to open


@dataclass(frozen=True)
class Small:
    """The search on one core of everything."""

    pairs: int = 2**17  # at most
    rounds: int = 8  # at most
    evaluations: int = 44  # in each
    cooling: float = 0.1  # the fall of the proximal parameter
    coolest: float = 2e-3  # ... down to this
    leaders: int = 3  # centers of largest gain that take part in a round, for each one to open
    leak: float = 0.2  # ... and more, once outsiders cost the bound this share of a gain
    progress: float = 0.2  # the bound has come to rest when it moves by this share of the gap
    units: float = 0.3  # ... and, where totals are whole, by less than this
    tries: int = 2  # roundings with noise
    annealed_gap: float = 4e-3  # above it, the table is annealed
    widest_gap: float = 0.01  # above it, the full search goes on
    hopeless_gap: float = 0.08  # ... at once, above this


@dataclass(frozen=True)
class Heuristics:
    """Swaps, rounding and annealing."""

    growth: float = 1.25  # of a first solution in each draw, where the count of centers is not set
    rough_growth: int = 5  # ... and on very many points, where each draw takes a pass over them
    sample: int = 5  # candidates for the first swaps, for each center
    sampled_customers: int = 150  # ... and customers, where centers then move to their middles
    misjudged: float = 0.01  # their core is built again if it misjudged this share of the cost
    tolerance: float = 0.02  # at a loose gap, a swap must gain this share of one center's part
    fresh: float = 0.8  # rounding opens a center if this share of its customers is not yet drawn
    overshoot: float = 1.3  # a customer beyond its radius is taken to pay this many times that
    tries: int = 5  # the most repeats of a rounding, an annealing or a rebuilt core
    hot: float = 0.08  # annealing starts at this share of the k-th largest gain
    cold: float = 0.003  # ... and ends at this one
    sweeps: int = 40  # passes over the core in one annealing
    annealed_tiles: int = 60_000  # a core with fewer tiles is annealed several times
    few_centers: int = 40  # below it, regions are not separate: no cuts, and annealing only shifts
    blind_gap: float = 0.05  # from this gap on the LP is no guide, and annealing restarts blindly
    blind_radius: float = 4  # ... on the edges up to so many times the mean cost
    blind_heat: float = 0.4  # ... from this share of the k-th smallest loss of a swap
    surplus: int = 24  # recombination lets the count of centers drift by so many


@dataclass(frozen=True)
class Tabu:
    """Tabu search, which takes turns with annealing in a long search."""

    sweeps: int = 3000  # its work, in passes over its core
    most_edges: int = 10**8  # ... up to this
    sample: float = 0.6  # a step looks at up to this share of the centers
    least_sample: float = 0.15  # ... at least this share of that
    most: int = 300  # ... and at most so many
    tenure: int = 30  # a change stands for up to so many steps


@dataclass(frozen=True)
class Swaps:
    """Swaps with all columns of a matrix."""

    most_centers: int = 256  # with more, near lists are short whatever the costs
    local: float = 0.42  # so they are if neighbours change center this seldom, beside chance
    few_pairs: int = 2**21  # ... but that saves nothing on fewer pairs
    passes: int = 6  # at most
    enough: float = 5e-4  # they end when half a pass saves less than this share of the cost
    leaders: int = 8  # where the LP is no guide, so many centers are annealed for each to open
    spare: int = 300  # ... and so many more
    annealed_passes: int = 10  # ... with the work of so many passes over all
    hurried_passes: int = 3  # ... or so many, at once, if time is short
    hopeless_gap: float = 0.7  # ... and the first prices leave this gap
    hot: float = 4  # a swap may at first lose so many times what a strip's best does
    cold: float = 0.8  # ... and in the end


@dataclass(frozen=True)
class Aggregation:
    """Solving cells of points first."""

    cells: int = 12  # for each center, at the coarsest level
    least_cells: int = 2000  # in all
    refinement: int = 4  # each level has so many times more, and so have the customers at least
    fine_cells: int = 50  # up to so many for each center a level is annealed; beyond, centers drift
    bounded: int = 2**16  # from so many customers on, each level's cells give a bound
    bounded_cells: int = 24  # ... and the first has so many for each center, for a gap under 10%
    fineness: float = 2.5  # ... and in the plane a gap takes about this over itself
    lack: float = 6  # ... far more, if the best places are not among the cells' middles
    cheap: int = 16  # ... as long as a cell has so many of them
    aim: float = 0.7  # once two levels show how the gap falls, the next aims at this share of it
    shares: tuple[float, float] = 0.08, 0.3  # of its gap, the least and most spent to save time
    part: float = 0.2  # of the gap that is asked for, what the cells' own problem may leave
    last_part: float = 0.87  # ... and the last level's, so that pricing the points once proves it
    near_miss: float = 1.3  # if that leaves under so many times the default gap, the search ends
    most_value: float = 3  # a cell's candidate stands for many, so its LP value may pass 1

    def sizes(self, n: int, k: int) -> list[int]:
        """The number of cells at each level, for n customers and k centers."""
        sizes, size = [], max(self.cells * k, self.least_cells)
        while n >= self.refinement * size:
            sizes.append(size)
            size *= self.refinement
        return sizes

    def proving_sizes(self, n: int, k: int, gap: float) -> list[int]:
        """The same where cells give a bound: one level is just fine enough for this gap."""
        first, last = max(self.bounded_cells * k, self.least_cells), n // (self.refinement + 1)
        if 2 * first > last:
            return self.sizes(n, k)
        needed = int(self.fineness * k / max(gap, 1 / n))
        sizes = [first]
        for end in [needed, last] if 2 * first < needed < n / self.cheap else [last]:
            steps = 1
            while sizes[-1] * (self.refinement + 1) ** steps < end:
                steps += 1
            sizes += [
                round(sizes[-1] * (end / sizes[-1]) ** (s / steps)) for s in range(1, steps + 1)
            ]
        return sizes

    def next_sizes(self, n: int, sizes: list[int], gaps: list[float], gap: float) -> list[int]:
        """The levels after those that left these `gaps`, with one that should prove this gap."""
        done, rest = sizes[: len(gaps)], sizes[len(gaps) :]
        if len(done) < 2 or not rest or min(gap, *gaps) <= 0:
            return rest
        # In up to 4 dimensions, a gap falls with a power of the cells from 1/2 to 1.
        power = min(max(math.log(gaps[-2] / gaps[-1], done[-1] / done[-2]), 0.5), 1)
        growth = (gaps[-1] / (self.aim * gap)) ** (1 / power)
        most = min((self.refinement + 1) * done[-1], n // self.cheap, rest[-1] // 2 - 1)
        if not 1 < growth <= most / done[-1]:
            return rest
        needed = math.ceil(growth * done[-1])
        return [needed, *(size for size in rest if size >= 2 * needed)]


@dataclass(frozen=True)
class Partitioned:
    """Points on Dask."""

    default_gap: float = 0.005
    fineness: float = 5  # in the plane, a gap takes this over itself in cells for each center
    least_cells: int = 2**13
    most_cells: int = 2**18  # ... unless the coarsest aggregation has more
    sample: int = 2**20  # points that shape the cells
    rounds: int = 3  # of shaping and filling cells, at most
    wide_sample: int = 2**14  # without cells, the points that are solved
    wide_share: int = 40  # ... but at least so many for each center
    shares: tuple[float, ...] = (0.25, 0.5, 1)  # markups that are tried there
    reaches: tuple[float, ...] = (0.05, 0.2, 1)  # ... and their limits, in mean costs


@dataclass(frozen=True)
class Branching:
    """The tree."""

    proximal: float = 0.15  # a node's first proximal parameter, times a gain, as a share of the gap
    rounds: int = 6  # for a node; a child on trial gets a third as many
    horizon: float = 4  # a node is split when, at its pace, pruning is so many rounds away
    satisfying: float = 0.2  # trials end when their count times the best rise is this share of gap
    weak_gap: float = 0.02  # from here on, tabu search and splits on single centers are tried
    contests: int = 16  # nodes between trials of balls against single centers
    looks: int = 48  # customers looked at to find balls
    annealing: float = 0.05  # its share of the work; a half while it pays or the bound creeps
    creeping: float = 0.15  # it creeps if the later half of the nodes closed less of the gap
    least_work: int = 10**6  # however small, an annealing takes as long as scanning so many edges
    heat: float = 2.5  # the hottest of those annealings, beside `Heuristics.hot`
    alike: int = 10  # so many possible centers for each to open are better priced than kept


@dataclass(frozen=True)
class Cutting:
    """Zero-half cuts."""

    most_customers: int = 100  # for each center; with more, too many would need a cut of their own
    passes: int = 4  # over so many, progress is judged
    worthwhile: float = 0.15  # cuts are dropped if the first passes close less of the gap
    idle: float = 0.7  # a cut goes if its multiplier is under this share of gap / cuts
    most_rows: int = 25  # customers in a cut; longer ones are slow and their multipliers stiff
    row_slack: float = 0.35  # the most that a customer's LP values may differ from 1
    cut_slack: float = 0.8  # a cut is taken if its slack is under this; at 1 it is barely broken


@dataclass(frozen=True)
class Covering:
    """The local search for a cover, when no gap is asked for."""

    passes: int = 3000  # over the edges
    most_edges: int = 10**8  # scanned in all
    least_edges: int = 10**7  # in one turn, with opening costs
    share: float = 4  # ... and in a long search, beside the edges that the tree scans
    core: float = 8  # it then has up to so many centers for each customer
    brief: float = 0.05  # the share of that work for a radius that is only being tried
    close: float = 2e-3  # radii that differ by less are not tried one by one
    few_edges: int = 10**5  # with more, a radius is refuted on some of the customers
    many_edges: int = (
        10**6
    )  # ... and with more than these, it is searched on a sample of both sides
    phase_edges: int = 5 * 10**8  # a phase of that search ends after scanning so many
    draws: int = 100  # a first choice for a radius is made in about so many


@dataclass(frozen=True)
class Shifts:
    """Annealing of k sets. A temperature is a share of what a typical shift loses."""

    least_edges: int = 10**5  # in one annealing, for each center; by default there is only one
    most_edges: int = 10**6  # ... and the most that this grows to
    whole: int = 4  # the first so many, and one of so many later, move all centers
    area: int = 36  # the others move up to so many at a time
    most_overlaps: float = 2e9  # edges times the size of a set, beyond which it is not used
    share: float = 0.15  # in a long search, beside the edges that the tree scans
    hot: float = 0.45  # the hottest start; the coolest is a third of it
    cold: float = 0.03
    steps: int = 2000  # temperatures in one annealing
    urge: float = 0.05  # customers left out seem so much heavier at each
    nearly: float = 0.03  # ... in some runs, if they are under this share of the weight
    urgent_edges: int = 2000  # between such rises, where all must be covered
    urgent_heat: float = 0.3  # ... at this temperature, in customers


@dataclass(frozen=True)
class Knapsacks:
    """The bound where capacities take customers whole."""

    smoothed: int = 30  # evaluations in a round of the LP, where customers may be split
    idle: float = 0.05  # with partial pricing, it ends once a round closes less of the gap
    largest: int = 150  # customers for each center, beyond which splitting one hardly matters
    nodes: int = 2000  # in the search of one knapsack
    evaluations: int = 60  # in a round
    stride: float = 1  # the first, as a share of the step that would reach the target
    cooling: float = 0.75  # its fall in a round
    rounds: int = 12  # at the root
    memory: float = 5  # subgradients in a direction
    aim: float = 0.003  # the target lies at least this share above the bound
    margin: float = 0.25  # how far a price may rise in a round, in scales
    few_edges: int = 2000  # with no more, it may rise without limit
    most_edges: int = 2**18  # up to so many pairs, all are listed at once
    settled: float = 0.12  # once LP values are all this near to 0 or 1, customers are divided
    node_stride: float = 1  # the first at a node of the tree
    node_evaluations: int = 40  # in a round there
    annealing: float = 3  # its work beside the tree's, while it pays
    least_work: int = 5 * 10**6  # for each customer, after which it is taken to pay no longer
    divisions: int = 4  # that are tried at a node
    rescale: float = 1e-3  # the LP is solved anew if a plan costs under this share of its prices
    patience: int = 300  # nodes that bounded work spends on finding any solution


@dataclass(frozen=True)
class Diving:
    """Rounding the LP with capacities by turns."""

    turns: int = 60  # at most
    neighbourhood: float = 4  # in a turn, one center opens among those whose values add up to this
    singly: int = 20  # with up to so many centers to open, all are one neighbourhood
    noise: float = 0.3  # in later dives, a value may seem as little as this share of itself
    lag: float = 0.7  # ... unless its value is under this share of what is usual for those
    sure: float = 0.9  # with a larger value, any opens
    proximal: float = 0.03
    rounds: int = 2  # of the ascent after a turn
    overflow: float = 0.1  # centers are no guide if, blind to capacities, they overflow by more


@dataclass(frozen=True)
class Regions:
    """Annealing of a few clusters at a time. A temperature is a share of what a move loses."""

    customers: int = 90  # in a region
    clusters: int = 6  # ... but at least so many of these
    whole: int = 500  # an instance with no more customers is at times one region
    candidates: int = 160  # at most, beside the open ones
    tries: int = 600  # of each customer in one annealing
    most_tries: int = 300_000  # ... and of all
    stages: int = 30  # temperatures
    hot: float = 0.3
    cold: float = 0.03
    warming: float = 2  # beside the tree, both are up to so many times that
    fee: float = 1  # for a cluster where they are counted, in levels
    rivals: int = 40  # over the size of a cluster, the centers that a move is judged at
    overloaded: float = 0.4  # the share of the time that a cluster is at first
    steering: float = 0.1  # how fast its penalty moves
    effort: float = 2  # beside the tree, annealings are about so many times as long
    kicks: float = 0.5  # the share of annealings that start with a center moved
    repairs: int = 60  # brief annealings for a first solution, whatever the time limit
    brief: float = 0.2  # ... each this share of a usual one
    passes: int = 10  # over the customers, in bounded work
    few_pairs: int = 2**18  # up to so many, an assignment sees all edges to the open centers
    reach: float = 1.5  # ... and else those up to so many times a price or the second least cost
    shortlist: int = 6  # of those, a customer keeps the best so many at the rents
    sampled: int = 32  # with so many customers for each center, a quarter are assigned first
    turns: int = 40  # of assigning and moving centers, at most
    enough: float = 1e-3  # that ends when a turn saves less than this share
    medians: int = 32  # candidates for the middle of a large cluster


@dataclass(frozen=True)
class Sites:
    """Annealing of a region's centers. A temperature is a share of what one cluster costs."""

    share: float = 0.5  # of the work of the heuristics
    smallest: int = 10  # customers for each center; with fewer, splitting them misleads
    most_pairs: int = 10**5  # of customers and open centers
    moves: int = 300  # for each open center
    hot: float = 0.12
    cooling: float = 5  # the temperature falls by this factor
    waste: float = 0.2  # the most room that a center is taken to lose, in deviations of a demand
    fans: int = 6  # a center's cheapest customers, whose costs say which centers are near it
    near: int = 24  # ... and how many of those it mostly moves to
    effort: float = 6  # in annealing a choice's customers


@dataclass(frozen=True)
class Columns:
    """Recombining clusters by set covering."""

    largest: int = 25  # customers for each center; larger clusters seldom fit together
    region: int = 1600  # customers at a time
    offered: int = 5  # clusters for each of them in one model
    growth: float = 2.5  # ... or up to so many times that, after models that were solved
    kept: int = 30  # clusters in store, for each customer
    interval: float = 3e6  # for each of them, the work of annealing between two models
    samples: int = 30  # of the knapsacks, at prices that are off by up to
    noise: float = 0.1  # ... this share
    nodes: int = 20  # in the search of one
    seconds: float = 1.5  # after which it is given up, if the run has a time limit anyway
    pace: float = 1.3  # the region shrinks by this factor after a model that was not solved


@dataclass(frozen=True)
class Params:
    """All groups."""

    stopping: Stopping = Stopping()
    ascent: Ascent = Ascent()
    cores: Cores = Cores()
    small: Small = Small()
    heuristics: Heuristics = Heuristics()
    tabu: Tabu = Tabu()
    swaps: Swaps = Swaps()
    aggregation: Aggregation = Aggregation()
    partitioned: Partitioned = Partitioned()
    branching: Branching = Branching()
    cutting: Cutting = Cutting()
    covering: Covering = Covering()
    shifts: Shifts = Shifts()
    knapsacks: Knapsacks = Knapsacks()
    diving: Diving = Diving()
    regions: Regions = Regions()
    sites: Sites = Sites()
    columns: Columns = Columns()
    without: frozenset[str] = frozenset()

    def beside_sets(self) -> "Params":
        """For a search that takes turns with one on sets, which is far quicker than its own."""
        branching = replace(self.branching, annealing=0, creeping=0, weak_gap=math.inf)
        return replace(self, branching=branching)

    def for_cheapest_cover(self) -> "Params":
        """All edges cost nothing, so wide radii are free, and few customers have high prices."""
        params = self.beside_sets()
        return replace(
            params,
            ascent=replace(self.ascent, least_scale=0.5, evaluations=2 * self.ascent.evaluations),
            cores=replace(self.cores, margin=3),
            branching=replace(params.branching, looks=0),  # a customer's only ball is its sets
            heuristics=replace(self.heuristics, blind_gap=math.inf),
            cutting=replace(self.cutting, most_customers=1),
        )
