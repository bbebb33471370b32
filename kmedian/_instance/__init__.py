"""Instances and results, and the one place where input is checked."""
