"""How many centers the paper's algorithms may open (Young, section 2)."""

import math


def first_phase_size(n: int, k: int) -> int:
    """The paper's T, for n customers."""
    return math.ceil(k * math.log(n * n / (2 * k * (2 * k + 1))))


def size_bound(n: int, n_centers: int, k: int) -> int:
    """The most centers opened, which is under k (1 + 2 ln(n / k)) for k < n."""
    if k == 1:
        return 1
    if 2 * k >= n:
        return max(1, min(n, n_centers))
    return min(n, n_centers, first_phase_size(n, k) + 2 * k)
