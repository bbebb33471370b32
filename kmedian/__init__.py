"""Choose k centers at the least total cost, with a proof of how good they are."""
