"""The random choices of which a drawn problem is made."""

import math
import zlib
from typing import TypeVar

import numpy as np

_Choice = TypeVar("_Choice")


class Dice:
    """Random numbers that depend only on a family's name and a seed, in any process.

    `scale` multiplies the top of each range of sizes. The bottom stays, because it is what takes
    a family to its path through the solver.
    """

    def __init__(self, family: str, seed: int, scale: float) -> None:
        self.rng = np.random.default_rng([zlib.crc32(family.encode()), seed])
        self._scale = scale

    def chance(self, probability: float) -> bool:
        """Return True with this probability."""
        return bool(self.rng.random() < probability)

    def pick(self, *choices: _Choice) -> _Choice:
        """Return one of the choices. One that is listed twice is twice as likely."""
        return choices[self.rng.integers(len(choices))]

    def number(self, low: float, high: float) -> float:
        """Return a number that is uniform on a log scale, or `low` if `high` is below it."""
        return low * math.pow(max(high / low, 1), self.rng.random())

    def count(self, low: float, high: float) -> int:
        """Return `number`, rounded."""
        return round(self.number(low, high))

    def size(self, low: float, high: float) -> int:
        """Return a `count` whose top follows the scale."""
        return self.count(low, high * self._scale)

    def seed(self) -> int:
        """Return a seed for another generator."""
        return int(self.rng.integers(2**31))

    def subset(self, n: int, count: int) -> np.ndarray:
        """Return `count` different numbers below n, in random order."""
        return self.rng.permutation(n)[:count]
