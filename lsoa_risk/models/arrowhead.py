"""Linear algebra for groups that meet only in their common parameters.

The matrix of all parameters is then an arrowhead, and is held as [group, column, column]. A group's first `own_width`
columns are its own. The rest are common, and their corner of the full matrix is the sum of the groups' corners.
Eliminating each group's own parameters leaves a small matrix of the common ones, the Schur complement.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrsm
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtrs

from lsoa_risk.data.arrays import Floats

NULL = 1e-10  # an eigenvalue of a matrix with unit diagonal that is 0 but for rounding


class _Eliminated(NamedTuple):
    """One group's own equations, A x + B y = g for its own step x and the common step y, where A = L L'."""

    root: Floats  # L
    cross: Floats  # (L^-1 B)'
    gradient: Floats  # L^-1 g


def solve(matrix: Floats, ridge: Floats, gradient: Floats, own_width: int) -> Floats | None:
    """Solve (matrix + ridge) step = gradient: eliminate the own parameters, solve for the common ones, and go back.

    Args:
        matrix: [group, column, column].
        ridge: [group, column]; added to the diagonal.
        gradient: [group, column].
        own_width: How many of the columns are each group's own.

    Returns:
        The step, as [group, column]; or None if the sum is not positive definite.
    """
    own = slice(own_width)
    common = slice(own_width, None)
    complement = matrix[:, common, common].sum(axis=0)
    common_gradient = gradient[:, common].sum(axis=0)

    eliminated = []
    for group in range(len(matrix) if own_width else 0):
        root = _cholesky(matrix[group, own, own], ridge[group, own])
        if root is None:
            return None
        cross = dtrsm(1.0, root, matrix[group, own, common].T, side=1, lower=1, trans_a=1)
        own_gradient, _ = dtrtrs(root, gradient[group, own], lower=1)
        complement -= cross @ cross.T
        common_gradient -= cross @ own_gradient
        eliminated.append(_Eliminated(root, cross, own_gradient))

    step = np.zeros_like(gradient)
    if len(common_gradient):
        root = _cholesky(complement, ridge[:, common].sum(axis=0))
        if root is None:
            return None
        step[:, common], _ = dpotrs(root, common_gradient, lower=1)

    for group, part in enumerate(eliminated):
        remainder = part.gradient - step[group, common] @ part.cross
        step[group, own], _ = dtrtrs(part.root, remainder, lower=1, trans=1)
    return step


def _cholesky(matrix: Floats, ridge: Floats) -> Floats | None:
    """Return the lower root of a symmetric matrix plus a diagonal; or None if that is not positive definite.

    The root has rubbish above its diagonal. LAPACK is called directly, and in its own order of storage, because scipy's
    checks and copies would take longer than these small solves.
    """
    damped = matrix.copy().T
    diagonal = np.einsum("pp->p", damped)  # a view
    diagonal += ridge
    root, failed = dpotrf(damped, lower=1, clean=0, overwrite_a=1)
    return None if failed else root


def null_space(matrix: Floats, own_width: int) -> Floats:
    """Return a basis of the directions that a positive semi-definite matrix takes to 0, as [direction, group, column].

    A common column has the same value in every group. Parameters whose diagonal is 0 are left out: they never move.
    """
    own = slice(own_width)
    common = slice(own_width, None)

    # Give the full matrix a unit diagonal, so that one threshold serves all.
    diagonal = np.einsum("gpp->gp", matrix).copy()
    diagonal[:, common] = diagonal[:, common].sum(axis=0)
    is_idle = diagonal <= 0
    scale = np.sqrt(np.where(is_idle, 1, diagonal))
    matrix = matrix / (scale[:, :, None] * scale[:, None, :])
    np.einsum("gpp->gp", matrix)[is_idle] = 1

    directions = []
    eigenvalues, vectors = np.linalg.eigh(matrix[:, own, own])
    for group, number in np.argwhere(eigenvalues < NULL):  # those that move one group alone
        direction = np.zeros_like(scale)
        direction[group, own] = vectors[group, :, number]
        directions.append(direction)

    inverse_root = vectors * np.where(eigenvalues < NULL, np.inf, eigenvalues)[:, None] ** -0.5
    cross = inverse_root.transpose(0, 2, 1) @ matrix[:, own, common]
    complement = (matrix[:, common, common] - cross.transpose(0, 2, 1) @ cross).sum(axis=0)
    eigenvalues, vectors = np.linalg.eigh(complement)
    for vector in vectors.T[eigenvalues < NULL]:  # those that move common parameters, which every group makes up for
        direction = np.empty_like(scale)
        direction[:, common] = vector
        direction[:, own] = -np.einsum("gpq,gq->gp", inverse_root, cross @ vector)
        directions.append(direction)
    return np.reshape(directions, (-1, *scale.shape)) / scale
