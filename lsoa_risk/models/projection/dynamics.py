"""How period and cohort indices move on.

A series is [time, factor, group], with NaN where a time was left out; its first and last times are complete. A
simulated future is [step, path, factor, group].
"""

from dataclasses import dataclass, field

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.errors import InputError

MOST_PERSISTENCE = 0.98  # the cap on an autoregressive coefficient
FEWEST_CHANGES = 4  # from one time to the next, to learn from
NO_VARIATION = 1e-18  # a variance or a sum of squares that is 0 but for rounding

# Coherent dynamics replace the group axis by the groups' mean, and then each group's distance from it.
_MEAN = slice(0, 1)
_DISTANCES = slice(1, None)


@dataclass(frozen=True)
class _Autoregression:
    """x(t) = persistence * x(t - 1) + drift + shock. A persistence of 1 makes it a random walk."""

    last: Floats  # [factor, group], as are the next two
    persistence: Floats
    drift: Floats
    shock_root: Floats  # [any, factor and group]; the shocks' covariance is `shock_root.T @ shock_root`
    drift_span: int  # how many steps the drift was measured over
    degrees_of_freedom: int  # of the covariance


@dataclass
class Dynamics:
    """Learns from a series how it moves, and simulates its future."""

    paths: int
    steps: int
    rng: np.random.Generator
    uncertain: bool  # whether the drift, and the size of the shocks, vary from path to path as their estimates allow
    capped: bool = field(default=False, init=False)  # whether any persistence has been cut to MOST_PERSISTENCE

    def coherent(
        self, series: Floats, *, drifts: bool = True, mean_reverts: bool = False, gaps_close: bool = False
    ) -> Floats:
        """Return a future in which the groups' mean is a random walk, and each one's distance from it an AR(1).

        All shocks have their observed covariance.

        Args:
            series: The past.
            drifts: Whether the random walk has a drift.
            mean_reverts: Make the groups' mean an AR(1) too, about its past mean.
            gaps_close: The distances revert to 0, and not to their own past means.
        """
        mean = series.mean(axis=2, keepdims=True)
        parts = np.concatenate([mean, series - mean], axis=2)
        centre = np.nanmean(parts, axis=0)
        if gaps_close:
            centre[:, _DISTANCES] = 0
        deviations = parts - centre

        persistence = np.ones_like(centre)
        for factor in range(series.shape[1]):
            persistence[factor, _DISTANCES] = self._persistence(deviations[:, factor, _DISTANCES])
            if mean_reverts:
                persistence[factor, _MEAN] = self._persistence(deviations[:, factor, _MEAN])

        drift = np.zeros_like(centre)
        if drifts and not mean_reverts:
            drift[:, _MEAN] = _mean_change(mean)

        shocks = _complete(deviations[1:] - persistence * deviations[:-1] - drift)
        shocks -= np.where(persistence < 1, shocks.mean(axis=0), 0)  # a random walk's are measured from its drift
        degrees_of_freedom = len(shocks) - 1
        process = _Autoregression(
            last=deviations[-1],
            persistence=persistence,
            drift=drift,
            shock_root=shocks.reshape(len(shocks), -1) / np.sqrt(degrees_of_freedom),
            drift_span=len(series) - 1,
            degrees_of_freedom=degrees_of_freedom,
        )
        future = self._simulate(process) + centre
        return future[..., _MEAN] + future[..., _DISTANCES]

    def independent(self, series: Floats, *, drifts: bool = True) -> Floats:
        """Return a future in which every index is a random walk, with its own drift if it `drifts`."""
        drift = _mean_change(series) if drifts else np.zeros_like(series[-1])
        shocks = _complete(np.diff(series, axis=0) - drift)
        process = _Autoregression(
            last=series[-1],
            persistence=np.ones_like(drift),
            drift=drift,
            shock_root=_symmetric_root(shrunk_covariance(shocks)),
            drift_span=len(series) - 1,
            degrees_of_freedom=len(shocks) - 1,
        )
        return self._simulate(process)

    def _persistence(self, deviations: Floats) -> float:
        """Return one AR(1) coefficient for all columns of [time, column], by pooled least squares."""
        pairs = _complete(np.stack([deviations[:-1], deviations[1:]], axis=1))
        before = pairs[:, 0]
        after = pairs[:, 1]
        sum_of_squares = (before**2).sum()
        if sum_of_squares < NO_VARIATION:
            return 0.0

        estimate = (before * after).sum() / sum_of_squares
        estimate += (1 + 3 * estimate) / len(deviations)  # Kendall's correction for the bias of a short series
        if estimate > MOST_PERSISTENCE:
            self.capped = True
        return float(np.clip(estimate, -MOST_PERSISTENCE, MOST_PERSISTENCE))

    def _simulate(self, process: _Autoregression) -> Floats:
        shock_scale: Floats | float = 1.0
        if self.uncertain:
            chi_square = self.rng.chisquare(process.degrees_of_freedom, (self.paths, 1))
            shock_scale = np.sqrt(process.degrees_of_freedom / chi_square)

        def draw_shocks() -> Floats:
            noise = shock_scale * self.rng.standard_normal((self.paths, len(process.shock_root)))
            return (noise @ process.shock_root).reshape(self.paths, *process.last.shape)

        drift = process.drift
        drift_error = draw_shocks() / np.sqrt(process.drift_span)  # drawn even if unused: seeded paths depend on it
        if self.uncertain:
            drift = np.where(drift != 0, drift + drift_error, 0)  # a drift of 0 was assumed, not estimated

        future = np.empty((self.steps, self.paths, *process.last.shape))
        state = process.last
        for step in range(self.steps):
            state = process.persistence * state + drift + draw_shocks()
            future[step] = state
        return future


def _mean_change(series: Floats) -> Floats:
    return (series[-1] - series[0]) / (len(series) - 1)


def _complete(changes: Floats) -> Floats:
    """Return the times, along the first axis, at which nothing is missing."""
    missing = np.isnan(changes).reshape(len(changes), -1).any(axis=1)
    kept = changes[~missing]
    if len(kept) < FEWEST_CHANGES:
        raise InputError("A projection needs at least five years in a row to learn from. Widen --years or --look-back.")
    return kept


def _symmetric_root(covariance: Floats) -> Floats:
    """Return a square root that, unlike Cholesky's, exists when a common factor makes the covariance singular."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def shrunk_covariance(shocks: Floats) -> Floats:
    """Return Schaefer and Strimmer's estimate of the shocks' covariance, as [factor and group, factor and group].

    There are usually more indices than years. So the correlations are shrunk towards those of groups that are all
    alike, by as much of the difference as sampling error would explain.
    """
    times, factors, groups = shocks.shape
    flat = shocks.reshape(times, -1)
    sd = np.sqrt((flat**2).sum(axis=0) / (times - 1))
    standardised = flat / np.where(sd > 0, sd, 1)
    correlation = standardised.T @ standardised / (times - 1)
    target = _with_groups_alike(correlation, factors, groups)

    products = standardised[:, :, None] * standardised[:, None, :]
    sampling_variance = products.var(axis=0) * times**2 / (times - 1) ** 3  # of each correlation
    sampling_error = sampling_variance.sum() - sampling_variance.trace()
    difference = ((correlation - target) ** 2).sum()
    shrinkage = min(1.0, sampling_error / max(difference, 1e-300))
    return (shrinkage * target + (1 - shrinkage) * correlation) * np.outer(sd, sd)


def _with_groups_alike(correlation: Floats, factors: int, groups: int) -> Floats:
    """Replace each correlation by its mean for that pair of factors, either within a group or across two."""
    blocks = correlation.reshape(factors, groups, factors, groups)
    same_group = np.eye(groups)[None, :, None, :]
    other_group = 1 - same_group
    pairs_of_groups = max(groups * (groups - 1), 1)
    within = (blocks * same_group).sum(axis=(1, 3), keepdims=True) / groups
    across = (blocks * other_group).sum(axis=(1, 3), keepdims=True) / pairs_of_groups
    return (within * same_group + across * other_group).reshape(correlation.shape)
