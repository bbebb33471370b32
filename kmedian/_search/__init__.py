"""The search for the best k centers. `solve.py` has the method, and docs/method.md the terms."""
