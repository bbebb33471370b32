"""All arithmetic that yields a reported bound, and the only code that may discard a solution.

It reads no tuning value. A fault in the search can make an answer slow or dear, but only a fault
here, or in the kernels and cost sources that this calls, can make a bound wrong.
"""
