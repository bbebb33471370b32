"""Whole problems drawn from a seed, and the comparisons that run on them.

`families.draw` is the generator. This file imports nothing, so that a child process can choose
which checkout's `kmedian` to load.
"""
