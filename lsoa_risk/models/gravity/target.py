"""The density that the sampler aims at: the posterior of theta, with all that is normal integrated out.

Given theta, k has a normal prior and a normal likelihood. So its posterior is normal, and one Cholesky factorisation
gives both that law and the marginal density of theta.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import Experience
from lsoa_risk.models.gravity.likelihood import Likelihood
from lsoa_risk.models.gravity.prior import FACTORS, IndexPrior, Priors, Process

FARTHEST_THETA = 15  # beyond this the covariances are all but singular, and the density is taken as 0
REWEIGHTINGS = 6  # enough to reach the Poisson mode


class Conditional(NamedTuple):
    """What follows from one theta. Given it, k is `root'^-1 (shift + noise)`, for standard normal noise."""

    log_density: float  # of theta, under the normal likelihood and up to a constant
    root: Floats  # its lower triangle is the Cholesky factor of k's precision
    shift: Floats


class Target:
    """The priors and the likelihood together."""

    def __init__(self, data: Experience, v_hat: Floats, priors: Priors, exact: bool) -> None:
        self.groups, self.years, _ = data.deaths.shape
        self.priors = priors
        self.index_prior = IndexPrior(v_hat, self.groups, self.years)
        self.likelihood = Likelihood(data, exact)

    def conditional(self, theta: Floats) -> Conditional:
        """Return the density of theta, and the law of k given it."""
        if np.abs(theta).max() > FARTHEST_THETA:
            return self._impossible()
        process = Process.of(theta)

        # The matrix is symmetric, and LAPACK can factorise its transpose in place. This is most of the sampler's time.
        root, failed = dpotrf(self._precision(process).T, lower=1, clean=0, overwrite_a=1)
        if failed:
            return self._impossible()
        shift, _ = dtrtrs(root, self.likelihood.normal.score, lower=1)

        log_prior = self.priors.log_density(theta) + self.index_prior.log_normaliser(process)
        half_log_determinant = np.log(root.diagonal()).sum()
        log_density = log_prior - half_log_determinant + shift @ shift / 2
        return Conditional(log_density=log_density, root=root, shift=shift)

    def k(self, given: Conditional, noise: Floats | float) -> Floats:
        """Return the k that this standard normal noise stands for. The groups' mean is 0 in the first year."""
        flat, _ = dtrtrs(given.root, given.shift + noise, lower=1, trans=1)
        k = flat.reshape(self.groups, FACTORS, self.years)
        return k - k[:, :, :1].mean(axis=0)

    def recentre(self, theta: Floats) -> None:
        """Move the Poisson likelihood's normal approximation to the mode of k, given theta."""
        for _ in range(REWEIGHTINGS):
            mode = self.k(self.conditional(theta), noise=0.0)
            self.likelihood.approximate_at(mode)

    def _precision(self, process: Process) -> Floats:
        """Return k's posterior precision, with a row and a column for each group, factor and year."""
        shared, own = self.index_prior.precision(process)
        matrix = np.tile(shared, (self.groups, self.groups))
        blocks = matrix.reshape(self.groups, len(own), self.groups, len(own))
        diagonal_blocks = np.einsum("gagb->gab", blocks)  # a view, so the sum below changes the matrix
        diagonal_blocks += self.likelihood.normal.precision + own
        return matrix

    def _impossible(self) -> Conditional:
        size = self.groups * FACTORS * self.years
        return Conditional(log_density=-np.inf, root=np.eye(size), shift=np.zeros(size))
