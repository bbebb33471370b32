"""Tells whether a change made the solvers slower or their answers worse."""
