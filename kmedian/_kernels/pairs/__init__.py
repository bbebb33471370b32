"""Costs that a formula gives for two rows: quick bounds on many pairs, and any one exactly."""
