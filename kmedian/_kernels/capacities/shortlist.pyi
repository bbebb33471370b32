from kmedian._typing import Floats, Indices

def shortlist(
    keys: Floats,
    places: Indices,
    paid: Floats,
    rows: Indices,
    new_places: Indices,
    new_paid: Floats,
    new_keys: Floats,
) -> None: ...
