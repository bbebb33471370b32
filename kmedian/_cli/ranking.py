"""A ranking in plain words, and as CSV."""

import math
from decimal import ROUND_FLOOR

from kmedian._cli.exports import cell, write_csv
from kmedian._cli.summary import table
from kmedian._instance.instance import Instance
from kmedian._instance.ranking import Ranking
from kmedian._reports.ranking import by_rank
from kmedian._words import column, counted, percent, printable


def summary(instance: Instance, ranking: Ranking) -> str:
    """Give a row for each center. What is proved comes last, so that it stays on the screen."""
    figures, n_fixed = by_rank(instance, ranking), len(ranking.fixed)
    columns = {
        "center": [f"{name}{' (fixed)' * (t < n_fixed)}" for t, name in enumerate(figures["id"])],
        "rank": [f"{t:,}" for t in figures["rank"].tolist()],
        "gain": column(figures["gain"], 4),
        "weight": column(figures["weight"], 4),
        "cost": column(figures["cost"]),
        "lower bound": column(figures["lower_bound"], rounding=ROUND_FLOOR),
        "gap": [percent(gap) for gap in figures["gap"].tolist()],
    }
    has_none = ranking.costs.any() and not ranking.lower_bounds.any()
    lines = [
        *table(columns, names=True),
        "",
        f"Ranked {counted(len(ranking.centers), 'center')}. A cost is that of the centers down to "
        "its row; a weight is what a center stands for among all.",
        "No bound is proved." if has_none else f"Proved: {what_is_proved(ranking)}.",
    ]
    if ranking.status == "time_limit":
        lines.append("The time limit ended the work. Centers not yet ranked were drawn at random.")
    return "".join(f"{printable(line)}\n" for line in lines)


def what_is_proved(ranking: Ranking) -> str:
    """State the bounds, with the condition under which they hold."""
    condition = " (with the fixed ones, once there is room for all)" * bool(ranking.fixed)
    widest = percent(float(ranking.gaps.max()))
    return (
        f"no choice of as many centers{condition} costs less than a lower bound, and no gap is "
        f"above {widest}"
    )


def as_csv(instance: Instance, ranking: Ranking) -> str:
    """Return a row for each center. The first has no gain."""
    figures = by_rank(instance, ranking)
    names = map(cell, figures.pop("id"))
    values = ([None if math.isnan(x) else x for x in one.tolist()] for one in figures.values())
    return write_csv(",".join(["center", *figures]), zip(names, *values, strict=True))
