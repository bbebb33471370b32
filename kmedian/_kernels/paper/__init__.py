"""The greedy of Young's paper."""
