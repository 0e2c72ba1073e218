"""The tuned F2: a blend of 1 and of the published smoother at several bandwidths."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from threadpoolctl import threadpool_limits

from lsoa_risk.data.arrays import Floats
from lsoa_risk.risk.engine import Settings
from lsoa_risk.risk.methods.tuned.f1 import REGRESSION_SHARE
from lsoa_risk.risk.stage2 import F2, Stage2
from lsoa_risk.risk.threads import Workers

BANDWIDTHS = (16, 64, 256, 1024)  # nearest areas


@dataclass(frozen=True)
class TunedF2:
    """F2 - 1 is the weighted sum of each bandwidth's F2 - 1."""

    smoother: Stage2
    bandwidths: list[int]
    weights: Floats  # [bandwidth, stratum], adding up to 1 at most

    def f2(self, points: Floats, k: int, shape: int, workers: Workers) -> F2:
        """Return F2 at these targets. It has no use for `k`."""
        workers.advance(len(points))
        parts = []
        for bandwidth, weights in zip(self.bandwidths, self.weights, strict=True):
            if weights.any():
                parts.append(self.smoother.f2(points, bandwidth, shape, workers.silent()))
            else:  # any finite values will do, and cost nothing
                ones = np.ones((len(points), len(weights)))
                parts.append(F2(value=ones, variance=ones, leverage=ones, flags=np.zeros(1, int)))
        return self.blend(parts)

    def blend(self, parts: list[F2]) -> F2:
        """Return the blend of each bandwidth's F2. Standard errors are added, which is their largest possible sum."""

        def weighted_sum(arrays: list[Floats]) -> Floats:
            return (np.stack(arrays) * self.weights[:, None]).sum(axis=0)

        excess = weighted_sum([part.value - 1 for part in parts])
        error = weighted_sum([np.sqrt(part.variance) for part in parts])
        leverage = weighted_sum([part.leverage for part in parts])
        return F2(value=1 + excess, variance=error**2, leverage=leverage, flags=np.zeros(excess.shape, int))


def fit_f2(smoother: Stage2, settings: Settings, workers: Workers) -> tuple[TunedF2, F2]:
    """Return the blend that best predicts each area from the others, and its F2 at the fitted areas."""
    areas = len(smoother.points)
    bandwidths = sorted({min(k, areas) for k in BANDWIDTHS})
    each = workers.share((1 - REGRESSION_SHARE) / len(bandwidths))
    parts = [smoother.f2(smoother.points, k, settings.shape, each) for k in bandwidths]
    weights = _best_weights(parts, smoother.deaths, smoother.expected)
    tuned = TunedF2(smoother=smoother, bandwidths=bandwidths, weights=weights)
    return tuned, tuned.blend(parts)


def _best_weights(parts: list[F2], deaths: Floats, fitted: Floats) -> Floats:
    """Return [bandwidth, stratum], by non-negative least squares on the Pearson residuals."""
    excess = np.stack([_excess_among_others(part, deaths, fitted) for part in parts])
    residual = (deaths - fitted) / np.sqrt(np.where(fitted > 0, fitted, 1))
    by_stratum = []
    with threadpool_limits(1):
        for s in range(deaths.shape[1]):
            predicted = excess[:, :, s] * np.sqrt(fitted[:, s])  # [bandwidth, area]
            found, _ = nnls(predicted.T, residual[:, s])
            by_stratum.append(found)
    weights = np.column_stack(by_stratum)
    return weights / np.maximum(weights.sum(axis=0), 1)


def _excess_among_others(f2: F2, deaths: Floats, fitted: Floats) -> Floats:
    """Return F2 - 1 at each area with its own deaths left out, as [area, stratum]."""
    nearby_fitted = 1 / f2.leverage  # kernel-weighted; the area itself has weight 1
    nearby_excess = (f2.value - 1) / f2.leverage
    others_fitted = np.maximum(nearby_fitted - fitted, 1.0)
    return (nearby_excess - (deaths - fitted)) / others_fitted
