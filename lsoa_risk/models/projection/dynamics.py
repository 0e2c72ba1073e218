"""How period and cohort indices move on. A simulated future is [step, factor, group, path]."""

from dataclasses import dataclass, replace

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.models.projection.covariance import shrunk_covariance, symmetric_root
from lsoa_risk.models.projection.noise import Noise, Shocks, following_history
from lsoa_risk.models.projection.series import Series

# Places on the group axis of `Series.as_mean_and_distances`.
_MEAN = slice(0, 1)
_DISTANCES = slice(1, None)


@dataclass(frozen=True, kw_only=True)
class _Process:
    """An index is anchor + drift * years_of_drift + u, where u(t) = persistence * u(t - 1) + shock.

    It starts from the last value of `past`. A persistence of 1 makes it a random walk.
    """

    past: Series
    anchor: Floats  # [factor, group], as are the next two
    drift: Floats
    persistence: Floats
    years_of_drift: Floats  # [step, group]: how many have built up
    loadings: Floats  # as `Shocks` takes them; the series are by factor and group


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """Learns from a series how it moves, and simulates its future."""

    paths: int
    steps: int
    noise: Noise
    uncertainty: str  # "full" varies the drift and the shocks' size between paths, and "fixed-drift" only the size

    def coherent(self, series: Series, fade: int) -> Floats:
        """Return a future in which the groups' mean is a random walk with drift, and their distances from it settle.

        A distance starts from its last value and carries on its own drift, which falls in a straight line to 0 over
        `fade` years. All shocks have their observed covariance.
        """
        parts = series.as_mean_and_distances()
        years_of_drift = self._every_year(parts)
        share_left = np.maximum(fade - np.arange(self.steps), 0) / max(fade, 1)
        years_of_drift[:, _DISTANCES] = np.cumsum(share_left)[:, None]

        # If a distance is an AR(1) about its trend, with the coefficient r, its change over h years has (1 - r^h) /
        # (1 - r) times the variance of one year's. Yearly changes that persist by the root of r add up to just that.
        about_trend = parts.less_its_line().persistence(_DISTANCES, fitted_terms=2)
        persistence = np.ones_like(parts.drift)
        persistence[:, _DISTANCES] = np.sqrt(np.maximum(about_trend, 0))

        process = _Process(
            past=parts,
            anchor=parts.values[-1],
            drift=parts.drift,
            persistence=persistence,
            years_of_drift=years_of_drift,
            loadings=_as_observed(parts.shocks(parts.drift)),
        )
        return _recombined(self._simulate(process))

    def converging(self, series: Series, *, drifts: bool, mean_reverts: bool) -> Floats:
        """Return a future in which each group's distance from their mean is an AR(1) about 0, as suits cohort effects.

        Args:
            series: The past.
            drifts: Whether the groups' mean, a random walk, has a drift.
            mean_reverts: Make the groups' mean an AR(1) too, about its past mean.
        """
        parts = series.as_mean_and_distances()
        anchor = parts.values.mean(axis=0)
        anchor[:, _DISTANCES] = 0
        deviations = replace(parts, values=parts.values - anchor)

        persistence = np.ones_like(anchor)
        persistence[:, _DISTANCES] = deviations.persistence(_DISTANCES, fitted_terms=1)
        drift = np.zeros_like(anchor)
        if mean_reverts:
            persistence[:, _MEAN] = deviations.persistence(_MEAN, fitted_terms=1)
        elif drifts:
            drift[:, _MEAN] = parts.drift[:, _MEAN]

        shocks = deviations.shocks(drift, persistence)
        shocks -= np.where(persistence < 1, shocks.mean(axis=0), 0)  # a random walk's are measured from its drift
        process = _Process(
            past=parts,
            anchor=anchor,
            drift=drift,
            persistence=persistence,
            years_of_drift=self._every_year(parts),
            loadings=_as_observed(shocks),
        )
        return _recombined(self._simulate(process))

    def independent(self, series: Series, *, drifts: bool = True) -> Floats:
        """Return a future in which every index is a random walk, with its own drift if it `drifts`."""
        drift = series.drift if drifts else np.zeros_like(series.drift)
        shocks = series.shocks(drift)
        root = symmetric_root(shrunk_covariance(shocks))
        process = _Process(
            past=series,
            anchor=series.values[-1],
            drift=drift,
            persistence=np.ones_like(drift),
            years_of_drift=self._every_year(series),
            loadings=following_history(_as_observed(shocks), root) @ root,
        )
        return self._simulate(process)

    def _every_year(self, series: Series) -> Floats:
        """Return `years_of_drift` for drifts that never fade."""
        groups = series.values.shape[2]
        return np.outer(np.arange(1, self.steps + 1), np.ones(groups))

    def _simulate(self, process: _Process) -> Floats:
        shape = (*process.anchor.shape, self.paths)
        past_years = process.past.times[1:]
        shocks = Shocks(self.noise, past_years, process.loadings, self.paths)
        size: Floats = np.ones(self.paths)
        if self.uncertainty != "fixed":
            size = self.noise.sizes(degrees_of_freedom=len(past_years) - 1, paths=self.paths)

        drift = process.drift[..., None]
        if self.uncertainty == "full":
            error = size * shocks.for_drift.reshape(shape) / np.sqrt(process.past.span)
            drift = np.where(drift != 0, drift + error, 0)  # a drift of 0 was assumed, not estimated

        anchor = process.anchor[..., None]
        departure = process.past.values[-1][..., None] - anchor
        future = np.empty((self.steps, *shape), np.float32)  # as it is stored
        for step, years_of_drift in enumerate(process.years_of_drift):
            departure = process.persistence[..., None] * departure + size * shocks.next_year().reshape(shape)
            future[step] = anchor + drift * years_of_drift[:, None] + departure
        return future


def _as_observed(shocks: Floats) -> Floats:
    """Return the loadings that give shocks of [time, factor, group] their own sample covariance."""
    degrees_of_freedom = len(shocks) - 1
    return shocks.reshape(len(shocks), -1) / np.sqrt(degrees_of_freedom)


def _recombined(future: Floats) -> Floats:
    """Return the groups' own indices, from a future of their mean and their distances from it."""
    groups = future[:, :, _DISTANCES]
    groups += future[:, :, _MEAN]
    return groups
