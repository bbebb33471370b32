"""Closes the gap between a cover and its bound."""

from collections.abc import Callable

from kmedian._cover.sets import Sets


def close_gap(sets: Sets, is_enough: Callable[[int], bool], seed: int) -> None:
    sets.covering.search(sets.lower_bound, sets.default_work)
