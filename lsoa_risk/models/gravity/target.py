"""The posterior, with all that is normal integrated out.

Given the process parameters, the period indices k are normal once the flat levels b and drifts mu are integrated
out. The exact Poisson likelihood is a normal one at its mode times a correction that is close to 1.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs
from scipy.special import expit

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import Experience
from lsoa_risk.errors import InputError


@dataclass(frozen=True)
class Priors:
    rho: tuple[float, float] = (2, 2)  # beta
    psi: tuple[float, float] = (2, 2)  # beta
    nu: tuple[float, float] = (11, 10)  # inverse gamma: shape and rate


class Conditional(NamedTuple):
    """k given the process parameters is `root'^-1 (shift + u)`, for standard normal u."""

    log_density: float
    root: Floats
    shift: Floats


def natural(theta: Floats) -> tuple[Floats, Floats, Floats]:
    """rho, nu and the two factors' psi, from logit rho, log nu and one or two logit psi."""
    return expit(theta[..., 0]), np.exp(theta[..., 1]), expit(theta[..., 2:]) * np.ones(2)


class Target:
    """k is [group, factor, year]."""

    def __init__(self, data: Experience, v_hat: Floats, priors: Priors, exact: bool) -> None:
        self.data, self.v_hat, self.priors, self.exact = data, v_hat, priors, exact
        self.groups, self.years, _ = data.deaths.shape
        self.loadings = np.stack([np.ones(len(data.ages)), data.midpoints - data.midpoints.mean()])
        self.deaths, self.exposure = data.weight * data.deaths, data.weight * data.exposure
        self.totals = self.deaths.sum(axis=1)
        data.require_deaths(by_group=True)
        if not exact and (data.used & (data.deaths == 0)).any():
            raise InputError("The normal likelihood fails where a cell has no deaths. Use --likelihood poisson.")
        self._approximate(
            self.deaths + 0.5 * exact * data.used, np.log((data.deaths + 0.5 * exact + ~data.used) / data.exposure)
        )

    def _approximate(self, weight: Floats, log_m: Floats) -> None:
        """The likelihood of k when these log rates are normal with these precisions, and b is integrated out."""
        self.weight = weight
        total = weight.sum(axis=1)
        self.mean_observed = (weight * log_m).sum(axis=1) / total
        loaded = (weight[:, None] * self.loadings[:, None, :]).reshape(self.groups, 2 * self.years, -1)
        within = np.einsum(
            "gtx,fx,hx,ts->gfths", weight, self.loadings, self.loadings, np.eye(self.years), optimize=True
        )
        self.precision = within.reshape(self.groups, 2 * self.years, -1) - (loaded / total[:, None]) @ loaded.transpose(
            0, 2, 1
        )
        self.pull = np.einsum("gtx,fx->gft", weight * (log_m - self.mean_observed[:, None]), self.loadings).ravel()

    def recentre(self, theta: Floats) -> None:
        """Move the normal approximation to the Poisson mode, by iteratively reweighted least squares."""
        for _ in range(6 * self.exact):
            effect = self.effect(self.k(self.conditional(theta), 0.0))
            log_m = effect + np.log(self.totals / (self.exposure * np.exp(effect)).sum(axis=1))[:, None]
            mean = self.exposure * np.exp(log_m)
            self._approximate(mean, log_m + (self.deaths - mean) / np.where(self.data.used, mean, 1))

    def conditional(self, theta: Floats) -> Conditional:
        rho, nu, psi = natural(np.clip(theta, -15, 15))
        n, years, size = self.groups, self.years, 2 * self.years
        common, own, keep = nu * self.v_hat * (1 + (n - 1) * rho) / n, nu * self.v_hat * (1 - rho), 1 - psi
        stationary = own / (1 - np.outer(keep, keep))
        first, step = np.zeros((years, years)), np.diff(np.eye(years), axis=0)
        first[0, 0] = 1
        # b takes up any level of the mean, so a prior on its first value is harmless, and that value is later set to 0.
        mean = np.kron(np.linalg.inv(common), step.T @ (np.eye(years - 1) - 1 / (years - 1)) @ step) + np.kron(
            np.linalg.inv(self.v_hat), first
        )
        shocks = np.eye(years)[1:] - keep[:, None, None] * np.eye(years)[:-1]
        distance = np.einsum("fh,fst,hsr->fthr", np.linalg.inv(own), shocks, shocks).reshape(size, size) + np.kron(
            np.linalg.inv(stationary), first
        )

        matrix = np.tile(mean / n**2 - distance / n, (n, n))
        np.einsum("gagb->gab", matrix.reshape(n, size, n, size))[...] += self.precision + distance
        root, failed = dpotrf(matrix.T, lower=1, clean=0, overwrite_a=1)
        if failed or np.abs(theta).max() > 15:
            return Conditional(-np.inf, np.eye(len(matrix)), np.zeros(len(matrix)))
        shift = dtrtrs(root, self.pull, lower=1)[0]
        common_size, own_size, first_size = np.linalg.slogdet(np.array([common, own, stationary]))[1]
        prior_of_k = -((years - 2) * common_size + (n - 1) * ((years - 1) * own_size + first_size)) / 2
        return Conditional(
            self._log_prior(theta) + prior_of_k - np.log(root.diagonal()).sum() + shift @ shift / 2, root, shift
        )

    def _log_prior(self, theta: Floats) -> float:
        """On the transformed scale."""
        shapes = np.array([self.priors.rho, *[self.priors.psi] * (len(theta) - 2)])
        logits, (shape, rate) = np.delete(theta, 1), self.priors.nu
        betas = shapes[:, 0] * np.logaddexp(0, -logits) + shapes[:, 1] * np.logaddexp(0, logits)
        return float(-betas.sum() - shape * theta[1] - rate * np.exp(-theta[1]))

    def k(self, given: Conditional, u: Floats | float) -> Floats:
        k = dtrtrs(given.root, given.shift + u, lower=1, trans=1)[0].reshape(self.groups, 2, self.years)
        return k - k[:, :, :1].mean(axis=0)

    def effect(self, k: Floats) -> Floats:
        return k.transpose(0, 2, 1) @ self.loadings

    def correction(self, k: Floats) -> float:
        """The log of the true likelihood over the normal one.

        With b integrated out, deaths are multinomial over years.
        """
        if not self.exact:
            return 0.0
        effect, flat = self.effect(k), k.reshape(self.groups, -1)
        true = (self.deaths * effect).sum() - (
            self.totals * np.log((self.exposure * np.exp(np.minimum(effect, 200))).sum(axis=1))
        ).sum()
        return float(true - self.pull @ k.ravel() + (flat[:, None] @ self.precision @ flat[:, :, None]).sum() / 2)

    def draw_levels(self, k: Floats, rng: np.random.Generator) -> Floats:
        effect, total = self.effect(k), self.weight.sum(axis=1)
        if self.exact:
            return np.log(rng.gamma(self.totals) / (self.exposure * np.exp(effect)).sum(axis=1))
        return rng.normal(self.mean_observed - (self.weight * effect).sum(axis=1) / total, total**-0.5)

    def draw_drifts(self, theta: Floats, k: Floats, rng: np.random.Generator) -> Floats:
        rho, nu, _ = natural(theta)
        covariance = nu * self.v_hat * (1 + (self.groups - 1) * rho) / self.groups / (self.years - 1)
        return k[:, :, -1].mean(axis=0) / (self.years - 1) + np.linalg.cholesky(covariance) @ rng.standard_normal(2)
