"""The past of some period or cohort indices, and what it says of how they move."""

from dataclasses import dataclass, replace

import numpy as np

from lsoa_risk import remedy
from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.errors import InputError

FEWEST_TIMES = 5  # to learn from
MOST_PERSISTENCE = 0.98  # the cap on an autoregressive coefficient
NO_VARIATION = 1e-18  # a variance or a sum of squares that is 0 but for rounding


@dataclass(frozen=True)
class Series:
    """Indices at the times when every one is known. There may be gaps between those times."""

    times: Ints  # years, or years of birth
    values: Floats  # [time, factor, group]

    @classmethod
    def of(cls, times: Ints, values: Floats) -> "Series":
        """Leave out each time at which any value is NaN."""
        is_complete = ~np.isnan(values).any(axis=(1, 2))
        if is_complete.sum() < FEWEST_TIMES:
            raise InputError(
                "A projection needs at least five years to learn from. "
                f"Widen {remedy.option('years')} or {remedy.option('look_back')}."
            )
        return cls(times=times[is_complete], values=values[is_complete])

    @property
    def span(self) -> int:
        """The years from the first time to the last."""
        return int(self.times[-1] - self.times[0])

    @property
    def drift(self) -> Floats:
        """The mean yearly change, as [factor, group]."""
        return (self.values[-1] - self.values[0]) / self.span

    def as_mean_and_distances(self) -> "Series":
        """Return it with the groups' mean first on the group axis, and then each one's distance from that."""
        mean = self.values.mean(axis=2, keepdims=True)
        return replace(self, values=np.concatenate([mean, self.values - mean], axis=2))

    def less_its_line(self) -> "Series":
        """Return the residuals from each index's least-squares line."""
        flat = self.values.reshape(len(self.times), -1)
        elapsed = self.times - self.times[0]
        slope, intercept = np.polyfit(elapsed, flat, deg=1)
        residuals = flat - intercept - slope * elapsed[:, None]
        return replace(self, values=residuals.reshape(self.values.shape))

    def shocks(self, drift: Floats, persistence: Floats | float = 1.0) -> Floats:
        """Return the shocks of x(t) = persistence x(t - 1) + drift + shock, as [time but the first, factor, group].

        A step across a gap holds several years' shocks, and is scaled to the size of one.
        """
        shocks = np.empty_like(self.values[1:])
        for step, years in enumerate(np.diff(self.times)):
            carried = np.array([np.power(persistence, year) for year in range(years)])
            expected = persistence**years * self.values[step] + drift * carried.sum(axis=0)
            shocks[step] = (self.values[step + 1] - expected) / np.sqrt((carried**2).sum(axis=0))
        return shocks

    def persistence(self, groups: slice, fitted_terms: int) -> Floats:
        """Return each factor's AR(1) coefficient about 0, by least squares pooled over some groups, as [factor, 1].

        Args:
            groups: Places on the group axis.
            fitted_terms: 1 if a mean was taken out of the values, and 2 if a line was.
        """
        is_one_year = np.diff(self.times) == 1
        before = self.values[:-1][is_one_year, :, groups]
        after = self.values[1:][is_one_year, :, groups]
        sum_of_squares = (before**2).sum(axis=(0, 2))
        estimate = (before * after).sum(axis=(0, 2)) / np.maximum(sum_of_squares, NO_VARIATION)
        short_series_bias = (fitted_terms + (2 + fitted_terms) * estimate) / len(self.times)  # Kendall's, for a mean
        return np.clip(estimate + short_series_bias, -MOST_PERSISTENCE, MOST_PERSISTENCE)[:, None]
