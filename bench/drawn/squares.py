"""Square matrices of costs drawn at random, on which `solve` races FasterPAM."""

from typing import NamedTuple

import numpy as np

from bench import instances
from bench.drawn import shapes
from bench.drawn.dice import Dice

_SHAPES = ("blobs", "gaussian", "tails", "embeddings", "counts", "table", "detours")


class Square(NamedTuple):
    """A matrix in either order and precision, and the number of centers to choose in it."""

    label: str
    matrix: np.ndarray
    k: int


def square(seed: int, fewest: int, most: int) -> Square:
    """Sizes and k are uniform on a log scale. k is from 2 to 500, and at most a fifth of n."""
    dice = Dice(f"square from {fewest}", seed, 1)
    n, shape = dice.count(fewest, most), _SHAPES[seed % len(_SHAPES)]
    points, metric = _points(dice, shape, n), dice.pick("euclidean", "euclidean", "sqeuclidean")
    if shape == "counts":
        metric = "cityblock"
    elif shape == "embeddings":
        metric = dice.pick("cosine", metric)
    table = instances.matrix(points, metric=metric)
    if shape == "detours":
        table *= 1 + dice.number(0.1, 0.6) * dice.rng.random(table.shape, np.float32)
    order, bits = dice.pick("C", "F"), dice.pick(32, 64) if n <= 20_000 else 32
    matrix = np.asarray(table if order == "C" else table.T, f"float{bits}")
    label = f"{shape}-{points.shape[1]}d {metric} {order}{bits}"
    return Square(label, matrix, dice.count(2, min(500, n / 5)))


def _points(dice: Dice, shape: str, n: int) -> np.ndarray:
    match shape:
        case "table":
            return _real_rows(dice, n)
        case "detours":
            return shapes.cloud(dice, "towns", n, 2)
        case "embeddings":
            return shapes.cloud(dice, shape, n, dice.count(32, 384))
        case "counts":
            return shapes.cloud(dice, shape, n, dice.count(5, 40))
    return shapes.cloud(dice, shape, n, dice.count(2, 50))


def _real_rows(dice: Dice, n: int) -> np.ndarray:
    """Rows of a table that comes with scikit-learn. Any more than it has are noisy copies."""
    from sklearn import datasets

    rows = getattr(datasets, f"load_{dice.pick('digits', 'breast_cancer', 'diabetes')}")().data
    drawn = np.resize(dice.rng.permutation(len(rows)), n)
    noise = 0.2 * rows.std(axis=0) * dice.rng.standard_normal((n, rows.shape[1]))
    return np.asarray(rows[drawn] + noise * (np.arange(n) >= len(rows))[:, None])
