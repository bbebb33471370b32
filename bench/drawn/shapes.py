"""Clouds of points, and the weights of customers."""

import numpy as np

from bench import instances
from bench.drawn.dice import Dice

# These shapes suit few dimensions, and those suit many.
SPATIAL = ("blobs", "blobs", "uniform", "towns", "towns", "gaussian", "tails", "copies")
FEATURES = ("embeddings", "embeddings", "blobs", "gaussian", "tails", "counts")


def cloud(dice: Dice, shape: str, n: int, dimensions: int) -> np.ndarray:
    """Return n points of the shape that has this name."""
    seed = dice.seed()
    match shape:
        case "blobs":
            return instances.clustered(n, dimensions, seed, clusters=dice.count(4, 150))
        case "uniform":
            return instances.uniform(n, dimensions, seed)
        case "gaussian":
            return instances.gaussian(n, dimensions, seed)
        case "tails":
            return dice.rng.standard_t(dice.number(2, 5), (n, dimensions))
        case "embeddings":
            return instances.embeddings(n, dimensions, seed, topics=dice.count(5, 80))
        case "counts":
            return instances.ratings(n, dimensions, seed)
        case "copies":
            return _copies(dice, n, dimensions)
        case "towns":
            return _towns(dice, n, dimensions)
    raise ValueError(f"no shape is called {shape!r}")


def weights(dice: Dice, n: int) -> np.ndarray | None:
    """Return no weights half of the time, and else mild or heavy-tailed ones."""
    kind = dice.pick("none", "none", "mild", "heavy")
    if kind == "none":
        return None
    if kind == "heavy":
        return populations(dice, n)
    mild = dice.rng.uniform(1, 10, n)
    return np.round(mild) if dice.chance(0.5) else mild


def populations(dice: Dice, n: int) -> np.ndarray:
    """Return whole numbers from 10 up, with a Pareto tail like that of the sizes of towns."""
    return np.round(10 * (1 + dice.rng.pareto(dice.number(1, 1.8), n)))


def _copies(dice: Dice, n: int, dimensions: int) -> np.ndarray:
    """Between a fifth and two thirds of the points repeat others, some of them often."""
    places = dice.rng.random((round(n * dice.number(0.35, 0.8)), dimensions))
    repeated = (len(places) * dice.rng.random(n - len(places)) ** 3).astype(int)
    return dice.rng.permutation(np.concatenate([places, places[repeated]]))


def _towns(dice: Dice, n: int, dimensions: int) -> np.ndarray:
    """Cities of very uneven sizes thin out into suburbs, with villages scattered between them."""
    rng = dice.rng
    n_cities = dice.count(3, 3 * n**0.5)
    shares = 1 / np.arange(1, n_cities + 1)
    shares /= shares.sum()
    cities = rng.choice(n_cities, n, p=shares)
    spreads = 0.1 * np.sqrt(shares[cities]) * rng.lognormal(0, 0.6, n)
    points = rng.random((n_cities, dimensions))[cities]
    points += spreads[:, None] * rng.standard_normal((n, dimensions))
    is_village = rng.random(n) < dice.number(0.1, 0.5)
    points[is_village] = rng.random((is_village.sum(), dimensions))
    return points
