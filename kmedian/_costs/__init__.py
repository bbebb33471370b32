"""Cost sources: the checked costs of an instance, and how the kernels read them."""
