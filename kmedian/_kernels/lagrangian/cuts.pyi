from kmedian._typing import Indices, Singles

class CutTerms:
    def __init__(
        self,
        centers: Indices,
        slots: Indices,
        costs: Singles,
        starts: Indices,
        cuts: Indices,
        limits: Singles,
        first: int,
    ) -> None: ...
