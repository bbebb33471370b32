"""Check results with NumPy and SciPy alone. Nothing here uses a kernel or a cost source."""
