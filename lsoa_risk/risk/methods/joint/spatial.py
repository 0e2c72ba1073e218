"""F2: the finest tables' residuals smoothed over the map, plus each unit's own remainder, shrunk by its noise."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize, nnls
from scipy.spatial import KDTree

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.methods.joint.residuals import Residuals

BANDWIDTHS = (4, 16, 64, 256)  # nearest units
MOST_WEIGHT = 1.5  # on all of the smoothers; chance can give wild weights where units are few
LEAST_F2 = 0.2
ROUGH_VARIANCE = 0.005  # of a unit's true excess; it only weights the units when the smoothers are blended
SD_LIMITS = (1e-3, 1.0)
NO_UNIT = -1
_TARGETS = 4096  # at a time


@dataclass(frozen=True)
class Neighbours:
    """The units that have deaths, as others draw on them."""

    points: Floats  # [unit, 3], on the unit sphere
    surplus: Floats  # [unit, band]: deaths less fitted deaths
    fitted: Floats

    def excess_near(self, points: Floats, own: Ints) -> Floats:
        """Return [target, bandwidth and band]: the tricube-weighted excess near each point, without its `own` unit."""
        tree = KDTree(self.points)
        parts = [slice(start, start + _TARGETS) for start in range(0, len(points), _TARGETS)]
        return np.vstack([self._excess_near(tree, points[part], own[part]) for part in parts])

    def _excess_near(self, tree: KDTree, points: Floats, own: Ints) -> Floats:
        most = min(max(BANDWIDTHS) + 1, len(self.points))
        distance, nearest = tree.query(points, np.arange(1, most + 1))
        others = nearest != own[:, None]
        totals = np.hstack([self.surplus, self.fitted])
        found = []
        for size in BANDWIDTHS:
            near = slice(0, size + 1)
            reach = np.maximum(distance[:, near][:, -1:], 1e-12)
            weight = (1 - (distance[:, near] / reach) ** 3) ** 3 * others[:, near]
            surplus, fitted = np.hsplit(np.einsum("tn,tnb->tb", weight, totals[nearest[:, near]]), 2)
            found.append(surplus / (fitted + 1))
        return np.hstack(found)


@dataclass(frozen=True)
class JointF2:
    neighbours: Neighbours
    blend: Floats  # [bandwidth and band, band]
    remainder: Floats  # [unit, band]; the last row is for a place in no unit, and is 0
    covariance: Floats  # [unit, band, band], of F2; the last row likewise

    def at(self, points: Floats, own: Ints) -> Floats:
        """Return [target, band]. `own` is each target's unit, or NO_UNIT."""
        smooth = self.neighbours.excess_near(points, own) @ self.blend
        return np.maximum(1 + smooth + self.remainder[own], LEAST_F2)


def fit_f2(left: Residuals, points: Floats) -> JointF2:
    """Fit to units at these points. Each unit's smooth part leaves it out, so its own deaths count only once."""
    surplus = np.einsum("ur,urb->ub", left.deaths - left.mean, left.shares)
    neighbours = Neighbours(points, surplus, left.fitted.sum(axis=1))
    nearby = neighbours.excess_near(points, np.arange(len(points)))
    blend = _blend(left, nearby)
    unexplained = left.excess - np.einsum("urb,ub->ur", left.shares, nearby @ blend)
    remainder, covariance, prior = _Remainders(left, unexplained).shrunk()
    return JointF2(
        neighbours, blend, np.vstack([remainder, np.zeros(len(prior))]), np.concatenate([covariance, prior[None]])
    )


def _blend(left: Residuals, nearby: Floats) -> Floats:
    """The smoothers' weights that best predict each unit from the others, by non-negative least squares."""
    weight = np.sqrt(left.mean / (1 + ROUGH_VARIANCE * left.mean))
    columns = np.einsum("ur,uf,urb->urfb", weight, nearby, left.shares).reshape(weight.size, -1)
    weights = nnls(columns, (weight * left.excess).ravel(), maxiter=100 * columns.shape[1])[0]
    weights = weights.reshape(nearby.shape[1], -1)
    return weights / np.maximum(weights.sum(axis=0) / MOST_WEIGHT, 1)


@dataclass(frozen=True)
class _Remainders:
    """A normal model of what the smoothing leaves in each unit.

    Its standard deviations are: one common to the bands, one for each band, and one for what two tables of the same
    unit do not share, such as errors in their populations. The last is noise, and stays out of F2.
    """

    left: Residuals
    unexplained: Floats  # [unit, row]

    def shrunk(self) -> tuple[Floats, Floats, Floats]:
        """Return the posterior mean and covariance of each unit's remainder, and their prior covariance."""
        noise = self._poisson_noise()
        shares = self.left.shares
        bands = shares.shape[2]
        limits = [np.log(SD_LIMITS)] * (bands + 2)
        start = np.full(bands + 2, np.log(0.04))
        best = minimize(self._loss, start, (noise, shares), "L-BFGS-B", jac=True, bounds=limits, tol=1e-10).x
        parts = self._parts(np.exp(2 * best), shares)
        prior = np.exp(2 * best[0]) + np.diag(np.exp(2 * best[1:-1]))
        with_rows = shares @ prior  # [unit, row, band]: the covariance of each row with the remainder
        gain = np.linalg.solve(noise + sum(parts), with_rows)
        mean = np.einsum("urb,ur->ub", gain, self.unexplained)
        doubt = max(self._least_detectable() - prior.diagonal().min(), 0)
        return mean, prior - gain.transpose(0, 2, 1) @ with_rows + doubt, prior + doubt

    def _least_detectable(self) -> float:
        """The standard error of the remainders' variance, were that 0. Standard errors claim no less than this."""
        deaths = self.left.mean.sum(axis=1)
        return float(min(np.sqrt(2 / np.sum(deaths**2)), SD_LIMITS[1] ** 2))

    def _poisson_noise(self) -> Floats:
        """[unit, row, row]. A row in which the table is silent gets variance 1, and has no say."""
        mean = self.left.mean
        size = np.maximum(mean, 1e-12)
        noise = self.left.covariance / (size[:, :, None] * size[:, None, :])
        return noise + (mean == 0)[:, :, None] * np.eye(mean.shape[1])

    def _parts(self, variances: Floats, shares: Floats) -> list[Floats]:
        """What each variance adds to the rows' covariance, as [unit, row, row]."""
        loadings = [shares.sum(axis=2), *shares.transpose(2, 0, 1)]
        parts = [loading[:, :, None] * loading[:, None, :] for loading in loadings]
        parts.append(self.left.several_tables * loadings[0][:, :, None] * np.eye(shares.shape[1]))
        return [variance * part for variance, part in zip(variances, parts, strict=True)]

    def _loss(self, log_sds: Floats, noise: Floats, shares: Floats) -> tuple[float, Floats]:
        """Minus the log marginal likelihood for each unit, and its gradient."""
        parts = self._parts(np.exp(2 * log_sds), shares)
        covariance = noise + sum(parts)
        precision = np.linalg.inv(covariance)
        whitened = np.einsum("urs,us->ur", precision, self.unexplained)
        loss = (np.linalg.slogdet(covariance)[1].sum() + np.vdot(whitened, self.unexplained)) / 2
        slope = precision - whitened[:, :, None] * whitened[:, None, :]
        return loss / len(noise), np.array([np.vdot(slope, part) for part in parts]) / len(noise)
