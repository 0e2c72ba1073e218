"""Small normal equations, solved so that a column which adds nothing is dropped and its slope is 0."""

import math

from lsoa_risk.data.arrays import Floats
from lsoa_risk.risk.kernels.jit import kernel

COLLINEAR = 1e-9  # a column goes when the earlier ones explain all but this share of its sum of squares


@kernel
def factorise(moments: Floats, factor: Floats) -> int:
    """Fill `factor` with Cholesky's factor of a lower triangle packed by rows; return how many columns were kept.

    The factor's diagonal holds reciprocals, and 0 for a dropped column, which then vanishes from every solution.
    """
    kept = 0
    start = 0  # of row p in `moments`
    for p in range(len(factor)):
        rest = moments[start + p]  # the sum of squares that the earlier columns leave unexplained
        for q in range(p):
            value = moments[start + q]
            for r in range(q):
                value -= factor[p, r] * factor[q, r]
            factor[p, q] = value * factor[q, q]
            rest -= factor[p, q] ** 2
        useful = rest > COLLINEAR * moments[start + p]
        factor[p, p] = 1 / math.sqrt(rest) if useful else 0.0
        kept += useful
        start += p + 1
    return kept


@kernel
def substitute(factor: Floats, right: Floats, solution: Floats) -> None:
    """Fill `solution` for one right-hand side, by substituting forwards through the factor and then back."""
    size = len(factor)
    for p in range(size):
        value = right[p]
        for q in range(p):
            value -= factor[p, q] * solution[q]
        solution[p] = value * factor[p, p]
    for p in range(size - 1, -1, -1):
        value = solution[p]
        for q in range(size - 1, p, -1):
            value -= factor[q, p] * solution[q]
        solution[p] = value * factor[p, p]
