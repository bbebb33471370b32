"""Place 8 depots among 2,000 generated customers, then check the answer and its proof."""

import numpy as np

import kmedian

rng = np.random.default_rng(0)
villages = rng.uniform(0, 100, size=(40, 2))
homes = rng.normal(villages[rng.integers(len(villages), size=2_000)], 4)
orders = rng.integers(1, 10, size=len(homes))

instance = kmedian.Instance.from_points(homes, weights=orders)
result = kmedian.solve(instance, k=8)

print(instance)
for center in result.centers:
    x, y = homes[center]
    served = orders[result.assignment == center].sum()
    print(f"  the depot at ({x:4.1f}, {y:4.1f}) serves {served:5,} orders")
print(f"These 8 depots cost {result.cost:,.1f}.")
print(f"No 8 depots cost less than {np.floor(10 * result.lower_bound) / 10:,.1f}.")
print(f"The gap is {result.gap:.3%} ({result.status}).")

# This raises VerificationError if a claim is false. It uses none of the solver's kernels.
kmedian.verify(instance, result)
print("Verified: the assignment, its cost, and the bound that the prices prove.")
