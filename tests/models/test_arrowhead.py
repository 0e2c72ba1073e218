"""The fitter's linear algebra, beside plain NumPy on the full matrix."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lsoa_risk.models import arrowhead

GROUPS = 3
WIDTH = 6
OWN_WIDTHS = [0, 2, 5, WIDTH]


def positions(own_width):
    """Return where each [group, column] is among all of the parameters."""
    own = np.arange(GROUPS * own_width).reshape(GROUPS, own_width)
    common = own.size + np.arange(WIDTH - own_width)
    return np.hstack([own, np.tile(common, (GROUPS, 1))])


def in_full(matrix, own_width):
    at = positions(own_width)
    full = np.zeros((at.max() + 1, at.max() + 1))
    np.add.at(full, (at[:, :, None], at[:, None, :]), matrix)
    return full


def added_up(vector, own_width):
    return np.bincount(positions(own_width).ravel(), vector.ravel())


def gram(rng, cells):
    """Return each group's J'J, for columns of very different sizes."""
    jacobian = rng.normal(size=(GROUPS, cells, WIDTH)) * 10.0 ** rng.integers(-1, 2, WIDTH)
    return jacobian.transpose(0, 2, 1) @ jacobian


@pytest.mark.parametrize("own_width", OWN_WIDTHS)
def test_a_step_solves_the_full_equations(own_width):
    rng = np.random.default_rng(own_width)
    matrix = gram(rng, cells=4)
    ridge = rng.random((GROUPS, WIDTH))
    gradient = rng.normal(size=(GROUPS, WIDTH))
    full = in_full(matrix, own_width) + np.diag(added_up(ridge, own_width))
    plain = np.linalg.solve(full, added_up(gradient, own_width))

    assert_allclose(arrowhead.solve(matrix, ridge, gradient, own_width), plain[positions(own_width)], rtol=1e-8)
    assert_allclose(in_full(matrix, own_width) + np.diag(added_up(ridge, own_width)), full)  # it can be damped again


@pytest.mark.parametrize("column", [0, WIDTH - 1])
@pytest.mark.parametrize("own_width", OWN_WIDTHS)
def test_there_is_no_step_unless_the_matrix_is_positive_definite(own_width, column):
    matrix = gram(np.random.default_rng(0), cells=20)
    matrix[1, column, column] = -1e6
    assert arrowhead.solve(matrix, np.zeros((GROUPS, WIDTH)), np.ones((GROUPS, WIDTH)), own_width) is None


@pytest.mark.parametrize("cells", [1, 3, 20])
@pytest.mark.parametrize("own_width", OWN_WIDTHS)
def test_the_null_space_is_that_of_the_full_matrix(own_width, cells):
    matrix = gram(np.random.default_rng(cells), cells)
    full = in_full(matrix, own_width)
    directions = arrowhead.null_space(matrix, own_width)
    assert len(directions) == len(full) - np.linalg.matrix_rank(full)

    basis = np.zeros((len(directions), len(full)))
    basis[:, positions(own_width)] = directions
    assert_allclose(basis @ full, 0, atol=1e-8)
    assert (np.linalg.svd(basis, compute_uv=False) > 1e-6).all()


def test_a_parameter_that_acts_on_nothing_is_not_a_direction():
    matrix = gram(np.random.default_rng(0), cells=20)
    for idle in (np.s_[0, 1, :], np.s_[0, :, 1], np.s_[:, -1, :], np.s_[:, :, -1]):
        matrix[idle] = 0
    assert len(arrowhead.null_space(matrix, own_width=3)) == 0
