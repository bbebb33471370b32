"""Check a result with NumPy alone: any prices prove a bound, whoever computed them."""

import json

import numpy as np

import kmedian

rng = np.random.default_rng(0)
customers, candidates = rng.random((500, 2)), rng.random((80, 2))
costs = np.linalg.norm(customers[:, None] - candidates, axis=2)
weights = rng.integers(1, 100, size=len(customers))
k = 6

saved = kmedian.solve(kmedian.Instance.from_matrix(costs, weights=weights), k).to_json()

# From here on, nothing is taken on trust from kmedian.
claim = json.loads(saved)
centers, prices = claim["centers"], np.array(claim["prices"])
assert len(set(centers)) == k
cost = weights @ costs[:, centers].min(axis=1)

# A customer pays at least its price less what its center saves it on that price. So k centers cost
# at least the sum of the prices less their k gains, and no k gains exceed the k largest.
gains = weights @ np.maximum(prices[:, None] - costs, 0)
bound = weights @ prices - np.sort(gains)[-k:].sum()

assert np.isclose(cost, claim["cost"], rtol=1e-9)
assert bound >= claim["dual_bound"] * (1 - 1e-9)
print(f"The {k} centers cost {cost:.3f}, and the prices prove a bound of {bound:.3f}.")
print(f"So no other {k} can save more than {max(0, 1 - bound / cost):.4%}.")
