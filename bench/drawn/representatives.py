"""Families that choose representatives: of bits, sparse rows, similarities and objects."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from bench import instances
from bench.drawn import sources
from bench.drawn.dice import Dice
from bench.drawn.medians import plain, with_extras
from bench.drawn.problem import Costs, Problem


def sets(dice: Dice) -> Problem:
    """800 to 5,000 fingerprints or sparse documents."""
    return with_extras(dice, plain(dice, _sets(dice, dice.size(800, 5000)), 3, 150))


def similarities(dice: Dice) -> Problem:
    """A table of similarities, a graph of nearest neighbours, or a function of two words."""
    costs = _words(dice, dice.size(100, 400)) if dice.chance(0.15) else _similar(dice)
    return with_extras(dice, plain(dice, costs, 3, min(costs.n_centers / 5, 200)))


def rank(dice: Dice) -> Problem:
    """Centers in order, on any costs."""
    n = dice.size(500, 3000)
    source = dice.pick("any", "any", "features", "sets", "similarities")
    if source == "features":
        costs = sources.features(dice, n, n)
    elif source == "similarities":
        costs = _similar(dice)
    else:
        costs = _sets(dice, n) if source == "sets" else sources.any_source(dice, n)
    problem = replace(plain(dice, costs, 5, costs.n_centers / 8), call="rank")
    if dice.chance(0.15):
        return problem.with_options(fixed=dice.subset(costs.n_centers, dice.count(1, 4)))
    return problem


def unshared_pairs(word: str, other: str) -> int:
    """Count the pairs of adjacent letters that only one of two words has."""
    return len({*pairwise(word)} ^ {*pairwise(other)})


def _sets(dice: Dice, n: int) -> Costs:
    if dice.chance(0.5):
        bits, metric = dice.pick(166, 512, 1024), dice.pick("jaccard", "jaccard", "hamming")
        rows = instances.fingerprints(n, bits, dice.seed())
        return Costs(f"{bits} bits {metric}", "points", rows, {"metric": metric})
    words, metric = dice.count(300, 2000), dice.pick("cosine", "cosine", "euclidean")
    table = instances.documents(n, words, dice.seed(), dice.count(3, 60))
    return Costs(f"{words} words {metric}", "points", table, {"metric": metric})


def _similar(dice: Dice) -> Costs:
    n = dice.size(300, 3000)
    rows = instances.embeddings(n, dice.count(8, 64), dice.seed(), dice.count(5, 80))
    # Rounding keeps another machine's last bits from changing the problem.
    table = np.round(rows @ rows.T, 4)
    if dice.chance(0.3):
        return Costs("similarities", "similarities", table.astype(np.float32))
    count = dice.count(5, 60)
    table[table < np.partition(table, -count, axis=1)[:, [-count]]] = 0
    return Costs(f"{count} neighbours", "similarities", sparse.csr_array(table))


def _words(dice: Dice, n: int) -> Costs:
    stems = dice.rng.choice(list("abcdefgh"), (dice.count(5, 40), 12))
    letters = stems[dice.rng.integers(len(stems), size=n)]
    words = ["".join(row[dice.rng.random(12) < 0.8]) for row in letters]
    return Costs("words", "objects", np.array(words, object), {"metric": unshared_pairs})
