"""Exactly k centers with a proved gap: local search, guided by a smoothed Lagrangian dual."""
