"""What the model says before any deaths are seen: the priors of the process parameters, and the law of k given them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from lsoa_risk.data.arrays import Floats

FACTORS = 2  # k1 moves all ages alike, and k2 tilts them


class Process(NamedTuple):
    """The process parameters. Each may have leading axes, such as chain and draw."""

    rho: Floats
    nu: Floats
    psi: Floats  # [..., factor]

    @classmethod
    def of(cls, theta: Floats) -> "Process":
        """Transform back from the real line. If theta has one psi, both factors get it."""
        return cls(rho=expit(theta[..., 0]), nu=np.exp(theta[..., 1]), psi=expit(theta[..., 2:]) * np.ones(FACTORS))


@dataclass(frozen=True)
class Priors:
    """Of the process parameters. The priors of b and mu are flat."""

    rho: tuple[float, float] = (2, 2)  # beta
    psi: tuple[float, float] = (2, 2)  # beta
    nu: tuple[float, float] = (11, 10)  # inverse gamma: shape and rate

    def log_density(self, theta: Floats) -> float:
        """Return the log density of theta, up to a constant. It includes the transformation's Jacobian."""
        logits = np.delete(theta, 1)  # of rho, and then of each psi
        shapes = np.array([self.rho] + [self.psi] * (len(logits) - 1))
        log_p = -np.logaddexp(0, -logits)
        log_one_less_p = -np.logaddexp(0, logits)
        of_betas = (shapes[:, 0] * log_p + shapes[:, 1] * log_one_less_p).sum()

        log_nu = theta[1]
        shape, rate = self.nu
        return float(of_betas - shape * log_nu - rate * np.exp(-log_nu))


class IndexPrior:
    """The normal law of k given the process parameters, with mu integrated out.

    It has two independent parts. The groups' mean is a random walk with drift. Each group's distance from that mean
    is an AR(1) with the coefficient 1 - psi, which starts from its stationary law.
    """

    def __init__(self, v_hat: Floats, groups: int, years: int) -> None:
        self.v_hat = v_hat
        self.groups = groups
        self.years = years

        self._first_year = np.zeros((years, years))
        self._first_year[0, 0] = 1

        # A flat prior on mu leaves only the yearly changes' deviations from their own mean.
        changes = np.diff(np.eye(years), axis=0)
        centring = np.eye(years - 1) - 1 / (years - 1)
        self._walk = changes.T @ centring @ changes

        # b takes up any level of the mean, so a prior on its first value is harmless, and that value is later set to 0.
        self._anchor = np.kron(np.linalg.inv(v_hat), self._first_year)

    def precision(self, process: Process) -> tuple[Floats, Floats]:
        """Return the precision of k as two blocks, each [factor and year, factor and year].

        The first lies between every pair of groups, and between a group and itself. The second is added only there.
        """
        of_mean = np.kron(np.linalg.inv(self._mean_covariance(process)), self._walk) + self._anchor
        of_distance = self._distance_precision(process)
        shared = of_mean / self.groups**2 - of_distance / self.groups
        return shared, of_distance

    def log_normaliser(self, process: Process) -> float:
        """Return half the log determinant of that precision, up to a constant."""
        covariances = [self._mean_covariance(process), self._own_covariance(process), self._first_covariance(process)]
        mean_shock, own_shock, first_distance = np.linalg.slogdet(np.array(covariances)).logabsdet
        of_mean = (self.years - 2) * mean_shock  # mu takes up one of the yearly changes
        of_distance = (self.years - 1) * own_shock + first_distance
        free_distances = self.groups - 1  # they sum to 0
        return -(of_mean + free_distances * of_distance) / 2

    def draw_drifts(self, process: Process, k: Floats, rng: np.random.Generator) -> Floats:
        """Draw mu given the rest, as [factor]. The groups' mean of k must be 0 in the first year."""
        changes = self.years - 1
        mean_change = k[:, :, -1].mean(axis=0) / changes
        root = np.linalg.cholesky(self._mean_covariance(process) / changes)
        return mean_change + root @ rng.standard_normal(FACTORS)

    def _mean_covariance(self, process: Process) -> Floats:
        """Return the covariance of a year's shocks to the groups' mean, as [factor, factor]."""
        return process.nu * self.v_hat * (1 + (self.groups - 1) * process.rho) / self.groups

    def _own_covariance(self, process: Process) -> Floats:
        """Return the covariance of the part of a group's shocks that it shares with no other."""
        return process.nu * self.v_hat * (1 - process.rho)

    def _first_covariance(self, process: Process) -> Floats:
        """Return the stationary covariance of an AR(1) that has those shocks."""
        persistence = 1 - process.psi
        return self._own_covariance(process) / (1 - np.outer(persistence, persistence))

    def _distance_precision(self, process: Process) -> Floats:
        """Return the precision of one such AR(1), as [factor and year, factor and year]."""
        persistence = 1 - process.psi
        identity = np.eye(self.years)
        to_shocks = identity[1:] - persistence[:, None, None] * identity[:-1]  # [factor, shock, year]
        shock_precision = np.linalg.inv(self._own_covariance(process))
        from_shocks = np.einsum("fh,fst,hsr->fthr", shock_precision, to_shocks, to_shocks)
        from_first_year = np.kron(np.linalg.inv(self._first_covariance(process)), self._first_year)
        return from_shocks.reshape(from_first_year.shape) + from_first_year
