"""What Metropolis' rule lets a move lose, in temperatures."""

import numpy as np

# Quantiles of the exponential distribution, rounded so that no platform's logarithm changes them.
QUANTILES = np.round(-np.log((np.arange(1024) + 0.5) / 1024), 4)
