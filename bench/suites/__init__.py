"""The suites. A part is a function that fills a `Run`; its docstring is printed above its table."""

from collections.abc import Callable

from bench.run import Run
from bench.suites import (
    approximate,
    briefs,
    broad,
    capacities,
    earlier,
    embedding,
    exact,
    features,
    partitioned,
    reading,
    representatives,
    roads,
    scale,
    siblings,
    solve,
    sweep,
)

Part = Callable[[Run], None]

SUITES: dict[str, tuple[Part, ...]] = {
    module.__name__.rpartition(".")[2]: module.PARTS
    for module in (
        approximate,
        earlier,
        solve,
        broad,
        features,
        representatives,
        roads,
        embedding,
        sweep,
        reading,
        scale,
        exact,
        siblings,
        capacities,
        briefs,
        partitioned,
    )
}
