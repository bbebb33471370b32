"""Young, "An improved approximation algorithm for k-Median": one file for each part."""
