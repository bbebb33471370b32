"""What the algorithms share: starting a call, proving a bound, and writing the result."""
