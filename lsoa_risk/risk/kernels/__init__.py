"""Serial numba kernels: free functions on plain arrays, which release the GIL.

A target is a place at which F1 or F2 is wanted, and a slot is a fitted area's row in the arrays that a kernel reads.
In formulas, D is deaths, D0 expected deaths, D1 = D0 * F1, w a kernel weight, and x a row of the design.
Indices are t for a target, s for a stratum, j for a slot, and p, q and r for columns of the design.
"""
