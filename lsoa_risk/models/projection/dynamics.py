"""How period and cohort factors move on. A series is [time, factor, group], with NaN where a year was left out."""

from dataclasses import dataclass, field

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.errors import InputError

CAP = 0.98  # of an autoregressive coefficient


@dataclass
class Dynamics:
    paths: int
    steps: int
    rng: np.random.Generator
    uncertain: bool  # whether the drift, and the size of the shocks, vary from path to path as their estimates allow
    capped: bool = field(default=False, init=False)

    def coherent(self, series: Floats, drift: bool = True, reverting: bool = False, to_zero: bool = False) -> Floats:
        """The groups' mean is a random walk, or with `reverting` an AR(1); each one's distance from it is an AR(1).

        The distances revert to their own past means, or `to_zero`. All shocks have their observed covariance.
        """
        mean = series.mean(axis=2, keepdims=True)
        parts = np.concatenate([mean, series - mean], axis=2)
        centre = np.nanmean(parts, axis=0)
        centre[:, 1:] *= not to_zero
        coefficient = np.ones(parts.shape[1:])
        for f in range(series.shape[1]):
            coefficient[f, 1:] = self._coefficient((parts - centre)[:, f, 1:])
            coefficient[f, 0] = self._coefficient((parts - centre)[:, f, :1]) if reverting else 1
        trend = np.zeros_like(centre)
        trend[:, 0] = (mean[-1] - mean[0])[:, 0] / (len(mean) - 1) * (drift and not reverting)
        shocks = _complete((parts - centre)[1:] - coefficient * (parts - centre)[:-1] - trend)
        shocks -= shocks.mean(axis=0) * (coefficient < 1)
        root = shocks.reshape(len(shocks), -1) / np.sqrt(len(shocks) - 1)
        future = self._simulate(parts[-1] - centre, coefficient, trend, root, len(series) - 1, len(shocks) - 1) + centre
        return future[..., :1] + future[..., 1:]

    def independent(self, series: Floats, drift: bool = True) -> Floats:
        """A random walk for every series, with the correlations shrunk towards their average for such a pair."""
        trend = (series[-1] - series[0]) / (len(series) - 1) * drift
        shocks = _complete(np.diff(series, axis=0) - trend)
        values, vectors = np.linalg.eigh(shrunk_covariance(shocks))
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        return self._simulate(series[-1], np.ones_like(trend), trend, root, len(series) - 1, len(shocks) - 1)

    def _coefficient(self, distances: Floats) -> float:
        """Pooled least squares, with Kendall's correction for the bias that a short series gives."""
        before, after = _complete(np.stack([distances[:-1], distances[1:]], axis=1)).transpose(1, 0, 2)
        if (before**2).sum() < 1e-18:
            return 0.0
        estimate = (before * after).sum() / (before**2).sum()
        estimate += (1 + 3 * estimate) / len(distances)
        self.capped |= estimate > CAP
        return float(np.clip(estimate, -CAP, CAP))

    def _simulate(self, start: Floats, coefficient: Floats, trend: Floats, root: Floats, span: int, df: int) -> Floats:
        """[step, path, factor, group]. The shocks' covariance is root'root."""
        size = np.sqrt(df / self.rng.chisquare(df, (self.paths, 1))) if self.uncertain else 1

        def shock() -> Floats:
            return (size * self.rng.standard_normal((self.paths, len(root))) @ root).reshape(
                self.paths, *coefficient.shape
            )

        trend = trend + shock() / np.sqrt(span) * (trend != 0) * self.uncertain
        future = np.empty((self.steps, self.paths, *start.shape))
        for step in range(self.steps):
            start = future[step] = coefficient * start + trend + shock()
        return future


def _complete(rows: Floats) -> Floats:
    kept = rows[~np.isnan(rows).reshape(len(rows), -1).any(axis=1)]
    if len(kept) < 4:
        raise InputError("A projection needs at least five years in a row to learn from. Widen --years or --look-back.")
    return kept


def shrunk_covariance(shocks: Floats) -> Floats:
    """Schaefer and Strimmer's estimator, with a target in which all groups are alike."""
    count, factors, groups = shocks.shape
    flat = shocks.reshape(count, -1)
    deviation = np.sqrt((flat**2).sum(axis=0) / (count - 1))
    z = flat / np.where(deviation > 0, deviation, 1)
    correlation = z.T @ z / (count - 1)
    blocks, same = correlation.reshape(factors, groups, factors, groups), np.eye(groups)[None, :, None, :]
    within = (blocks * same).sum(axis=(1, 3), keepdims=True) / groups
    across = (blocks * (1 - same)).sum(axis=(1, 3), keepdims=True) / max(groups * (groups - 1), 1)
    target = (within * same + across * (1 - same)).reshape(correlation.shape)
    noise = (z[:, :, None] * z[:, None, :]).var(axis=0) * count**2 / (count - 1) ** 3
    share = min(1.0, (noise.sum() - noise.trace()) / max(((correlation - target) ** 2).sum(), 1e-300))
    return (share * target + (1 - share) * correlation) * np.outer(deviation, deviation)
