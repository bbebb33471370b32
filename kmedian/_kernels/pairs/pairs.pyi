from typing import Final

class Pairs:
    n_customers: Final[int]
    n_centers: Final[int]
    is_symmetric: Final[bool]
