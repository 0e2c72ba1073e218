"""How far the coefficients are shrunk, as the marginal likelihood chooses.

Each term's coefficients are normal, with covariance `scale[block] * shape`. All terms share `shape`, which is learnt.
So if differences fade with age for the predictors that the tables show best, the others are taken to fade likewise.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from lsoa_risk.data.arrays import Floats, Ints

SHAPE_DOUBT = 3.0  # terms' worth of belief that the shape is that of `age_curves`
FIRST_SCALE = 1e-3
SCALE_LIMITS = (1e-8, 1.0)

# A care share is scaled to a root mean square of 1. Its effect is thought to grow with age, at a level that is all
# but free. Without that, the few young deaths near care homes give wild effects.
CARE_EFFECT = 0.15
CARE_AGES = (40, 75)  # it grows between these, up to CARE_EFFECT
CARE_GROWTH = 0.08  # a year, in its logarithm
CARE_LEVEL_VARIANCE = 4.0
CARE_SHAPE_VARIANCE = 0.16


@dataclass(frozen=True)
class Prior:
    block: Ints  # [term]; block 0 is the constant, which is left free
    scale: Floats  # [block]
    shape: Floats  # [curve, curve]
    care_mean: Floats  # [share, curve]
    care_precision: Floats  # [curve, curve]

    @classmethod
    def first(cls, block: Ints, shares: int, curves: Floats, ages: Floats) -> "Prior":
        """Return the prior to start from. `curves` is [group, curve], and `ages` gives the groups' middles."""
        unit = np.eye(curves.shape[1])
        to_weights = np.linalg.solve(curves.T @ curves + 0.01 * unit, curves.T)  # the ridge keeps them smooth
        log_effect = np.log(CARE_EFFECT) - CARE_GROWTH * (CARE_AGES[1] - np.clip(ages, *CARE_AGES))
        level = to_weights.sum(axis=1)
        care_covariance = CARE_SHAPE_VARIANCE * unit + CARE_LEVEL_VARIANCE * np.outer(level, level)
        return cls(
            block=block,
            scale=np.full(block.max() + 1, FIRST_SCALE),
            shape=unit,
            care_mean=np.tile(to_weights @ log_effect, (shares, 1)),
            care_precision=np.linalg.inv(care_covariance),
        )

    def widened(self, block: Ints) -> "Prior":
        """Return the prior for more blocks of terms, which start out shrunk harder than the straight lines."""
        added = np.full(block.max() - self.block.max(), self.scale[1] / 10)
        return replace(self, block=block, scale=np.concatenate([self.scale, added]))

    @property
    def mean(self) -> Floats:
        """[row, curve]"""
        return np.vstack([np.zeros((len(self.block), len(self.shape))), self.care_mean])

    def precision(self) -> Floats:
        """Return the penalty, a matrix over all coefficients."""
        unit = np.eye(len(self.shape))
        inverse_shape = np.linalg.inv(self.shape)
        terms = [inverse_shape / self.scale[block] for block in self.block[1:]]
        return block_diag(unit, *terms, *[self.care_precision] * len(self.care_mean))

    def updated(self, coefficients: Floats, covariance: Floats) -> "Prior":
        """Return the next step towards the greatest marginal likelihood, by MacKay's updates.

        Args:
            coefficients: [row, curve], the posterior mean under this prior.
            covariance: The posterior's, over all coefficients.
        """
        rows, curves = coefficients.shape
        shrunk = np.arange(1, len(self.block))
        block = self.block[shrunk]
        scale = self.scale[block, None, None]
        own = covariance.reshape(rows, curves, rows, curves)[shrunk, :, shrunk]
        squares = coefficients[shrunk, :, None] * coefficients[shrunk, None, :]
        inverse_shape = np.linalg.inv(self.shape)
        learnt = inverse_shape - inverse_shape @ (own / scale) @ inverse_shape  # what the data said of each term

        freedom = np.bincount(block, np.einsum("kab,ba->k", learnt, self.shape))
        size = np.bincount(block, np.einsum("kab,ba->k", squares, inverse_shape))
        new_scale = np.clip(size / np.maximum(freedom, 1e-12), *SCALE_LIMITS)

        spread = (squares / new_scale[block, None, None]).sum(axis=0) + SHAPE_DOUBT * np.eye(curves)
        weight = learnt.sum(axis=0) + SHAPE_DOUBT * inverse_shape
        return replace(self, scale=new_scale, shape=_solve_sandwich(weight, spread))


def _solve_sandwich(middle: Floats, product: Floats) -> Floats:
    """Return the positive definite S for which S @ middle @ S = product."""
    root = _power(middle, 0.5)
    inverse_root = _power(middle, -0.5)
    return inverse_root @ _power(root @ product @ root, 0.5) @ inverse_root


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-14) ** exponent) @ vectors.T
