"""Replays a proof log. It shares the file format with the solver, and nothing else."""
