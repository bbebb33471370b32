"""The command-line options that choose drawn problems."""

import argparse
from collections.abc import Callable, Collection

from bench.drawn.families import FAMILIES


def add_choice_of_problems(parser: argparse.ArgumentParser) -> None:
    """Add `--families`, `--seeds` and `--scale`."""
    parser.add_argument(
        "--families",
        type=names_among(FAMILIES),
        default=list(FAMILIES),
        metavar="A,B",
        help=f"by default all of: {', '.join(FAMILIES)}",
    )
    parser.add_argument(
        "--seeds",
        type=int,
        nargs=2,
        default=(0, 8),
        metavar=("FIRST", "COUNT"),
        help="the seeds of each family (default: 0 8)",
    )
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the largest sizes")


def chosen_cases(options: argparse.Namespace) -> list[tuple[str, int]]:
    """Return the family and the seed of each problem that the options choose."""
    first, count = options.seeds
    return [(family, seed) for family in options.families for seed in range(first, first + count)]


def names_among(known: Collection[str]) -> Callable[[str], list[str]]:
    """Return a parser of names with commas between them."""

    def parse(text: str) -> list[str]:
        names = text.split(",")
        for name in names:
            if name not in known:
                raise argparse.ArgumentTypeError(f"{name!r} is not among: {', '.join(known)}")
        return names

    return parse
