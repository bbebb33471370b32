"""The public calls: each checks its options, runs an algorithm and writes the result."""
