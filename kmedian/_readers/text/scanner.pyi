import numpy as np
from numpy.typing import NDArray

from kmedian._typing import Floats, Integers

def unix_lines(text: bytes) -> bytes: ...
def split_rows(
    text: bytes,
    start: int,
    line: int,
    separator: int,
    longest: int,
    starts: Integers,
    lengths: Integers,
    lines: Integers,
) -> tuple[int, int, int]: ...
def parse_decimals(
    text: bytes, starts: Integers, lengths: Integers, values: Floats, marks: NDArray[np.uint8]
) -> None: ...
