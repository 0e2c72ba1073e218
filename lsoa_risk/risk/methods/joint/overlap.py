"""The coefficients' covariance, allowing for tables that count the same deaths."""

from itertools import combinations

import numpy as np
from scipy import sparse

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.observed import ObservedTable, Sums
from lsoa_risk.risk.methods.joint.likelihood import Point, gradient
from lsoa_risk.risk.methods.joint.residuals import shared_years
from lsoa_risk.risk.methods.joint.solve import Solution


def honest_covariance(solution: Solution, tables: list[ObservedTable]) -> Floats:
    """Return the sandwich V + V (C + C') V.

    V is the posterior covariance for independent tables, and C sums the covariances of each pair of tables' scores.
    Two rows share the Poisson noise of their common cells in their common years. They are also taken to share all
    of those cells' excess variation, since what the predictors miss in a place tends to last.
    """
    crossed = np.zeros_like(solution.covariance)
    for pair in combinations(range(len(tables)), 2):
        first, second = sorted(pair, key=lambda number: len(tables[number].sums))  # the fewer gradients are kept
        for sums, dispersion in zip(tables[first].sums, solution.dispersions[first], strict=True):
            crossed += _crossed(
                solution.point, tables[first], sums, dispersion, tables[second], solution.dispersions[second]
            )
    return solution.covariance + solution.covariance @ (crossed + crossed.T) @ solution.covariance


def _crossed(
    point: Point, table: ObservedTable, sums: Sums, dispersion: float, other: ObservedTable, dispersions: Floats
) -> Floats:
    """The covariance of one set of sums' score with that of another table."""
    own = gradient(point, table, sums)
    total = np.zeros((point.coefficients.size,) * 2)
    for other_sums, other_dispersion in zip(other.sums, dispersions, strict=True):
        groups, mine, theirs = np.intersect1d(sums.groups, other_sums.groups, return_indices=True)
        if not len(groups):
            continue
        lasting = np.sqrt((dispersion - 1) * (other_dispersion - 1))
        strength = (shared_years(sums.years, other_sums.years) + lasting) / (dispersion * other_dispersion)
        common = np.sqrt(sums.expected[:, mine] * other_sums.expected[:, theirs]) * point.f1[:, groups]
        shape = (len(table.units), len(other.units))
        rows = sparse.csr_array((strength * common.sum(axis=1), (table.unit, other.unit)), shape)
        found = gradient(point, other, other_sums)
        # The sparse product goes first, onto whichever table has fewer units.
        onto_other = len(table.units) > len(other.units)
        product = (rows.T @ own.flat).T @ found.flat if onto_other else own.flat.T @ (rows @ found.flat)
        total += own.widen(product, found)
    return total
