"""The only code that may discard a solution. All else in the solver merely steers."""
