"""The ascent on a core. These kernels steer, and prove nothing."""
