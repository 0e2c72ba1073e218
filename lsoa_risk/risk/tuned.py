"""The tuned method, which chooses all of its smoothing from the data.

log F1 is one Poisson regression for the whole country: a smooth curve in each predictor, a product for each pair,
and each class's departure from the common slopes. Each block of terms is shrunk towards 0 as far as the marginal
likelihood says. Sharp terms, for thresholds and for effects that switch on another predictor, need stronger evidence.
F2 blends the published smoother at several bandwidths with 1, by leave-one-out least squares.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from threadpoolctl import threadpool_limits

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.risk.flags import Flag, where
from lsoa_risk.risk.smoother import FLOOR
from lsoa_risk.risk.stage1 import F1, Stage1
from lsoa_risk.risk.stage2 import F2, Stage2
from lsoa_risk.risk.threads import Workers

# Bumps' centres and widths, on the scale of arcsinh(standard deviations).
BROAD, NARROW = (np.linspace(-1.8, 1.8, 5), 0.8), (np.linspace(-2, 2, 11), 0.35)
DOUBT = 2.0  # degrees of freedom charged to a sharp block, so that it vanishes unless the evidence is strong
BANDWIDTHS = (16, 64, 256, 1024)
WIDEST = 5.0  # log F1 stays within this
_ROWS = 4096  # at a time


class Basis(NamedTuple):
    terms: Floats  # [area, term]
    block: Ints  # of each term
    doubt: Floats  # of each block


def basis(x: Floats, member: Floats, dimensions: int) -> Basis:
    """The terms for scaled predictors and class indicators."""
    s, (p, q) = np.arcsinh(x), np.triu_indices(x.shape[1], 1)  # long tails are drawn in
    pairs, social = s[:, p] * s[:, q], q < dimensions
    smooth = [np.ones((len(x), 1)), x, s, member, (member[:, :, None] * s[:, None]).reshape(len(x), -1)]
    smooth += [pairs[:, social], pairs[:, ~social], *(_bumps(column, *BROAD) for column in s.T)]
    steps = np.tanh(2 * x)
    sharp = [_bumps(column, *NARROW) for column in s.T[:dimensions]]
    sharp += [steps[:, [first]] * steps[:, [second]] for first, second in zip(p[social], q[social], strict=True)]
    blocks = [*smooth, *sharp]
    block = np.repeat(np.arange(len(blocks)), [terms.shape[1] for terms in blocks])
    return Basis(np.hstack(blocks), block, np.repeat([0.0, DOUBT], [len(smooth), len(sharp)]))


def _bumps(values: Floats, centres: Floats, width: float) -> Floats:
    return np.exp(-0.5 * ((values[:, None] - centres) / width) ** 2)


def penalised_poisson(basis: Basis, deaths: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Coefficients and their posterior covariance over the dispersion, by MacKay's updates."""
    terms, block, doubt = basis
    penalty, dispersion = np.where(np.arange(block.max() + 1) == 0, 1e-6, 300.0), 1.0
    line = np.full(len(terms), np.log((deaths.sum() + 0.5) / expected.sum()))
    for _ in range(15):
        mean = expected * np.exp(line)
        weighted = terms * np.sqrt(mean)[:, None]
        information, pull = weighted.T @ weighted, terms.T @ (mean * line + deaths - mean)
        for _ in range(8):
            inverse = np.linalg.inv(information + np.diag(dispersion * penalty[block]))
            beta = inverse @ pull
            freedom = np.bincount(block, 1 - dispersion * penalty[block] * inverse.diagonal())
            penalty[1:] = np.clip((freedom + doubt) / (np.bincount(block, beta**2) + 1e-30), 1, 1e8)[1:]
        moved, line = line, np.clip(terms @ beta, np.maximum(line - 1, -WIDEST), np.minimum(line + 1, WIDEST))
        mean = expected * np.exp(line)
        dispersion = max(1.0, ((deaths - mean) ** 2).sum() / mean.sum() / max(1 - freedom.sum() / len(terms), 0.1))
        if np.average((line - moved) ** 2, weights=mean) < 2e-7:
            break
    return beta, inverse


@dataclass(frozen=True)
class TunedF1:
    data: Stage1
    beta: Floats  # [stratum, term]
    covariance: Floats

    @classmethod
    def fit(cls, data: Stage1, workers: Workers) -> "TunedF1":
        terms = basis(data.design[:, 1:], 1.0 * (data.classes[:, None] == np.unique(data.classes)), data.dimensions)
        # BLAS is held to one thread, so that the number of threads changes no digit.
        with threadpool_limits(1), ThreadPoolExecutor(workers.count) as pool:
            fits = list(pool.map(partial(penalised_poisson, terms), data.deaths.T, data.expected.T))
        return cls(data, np.array([beta for beta, _ in fits]), np.array([covariance for _, covariance in fits]))

    def f1(self, design: Floats, classes: np.ndarray, k: int, shape: int, workers: Workers) -> F1:
        parts = [np.s_[start : start + _ROWS] for start in range(0, len(design), _ROWS)]
        with threadpool_limits(1), ThreadPoolExecutor(workers.count) as pool:
            found = list(pool.map(lambda part: self._read(design[part, 1:], classes[part]), parts))
        workers.advance(len(design))
        return F1._make(np.concatenate(arrays) for arrays in zip(*found, strict=True))

    def _read(self, x: Floats, classes: np.ndarray) -> F1:
        data, split = self.data, self.data.dimensions
        labels, sizes = np.unique(data.classes, return_counts=True)
        member = 1.0 * (classes[:, None] == labels)
        unseen = ~member.any(axis=1, keepdims=True)
        member += unseen * sizes / sizes.sum()  # a class that was not fitted takes the fitted ones' mean
        low = data.design[:, 1:].min(axis=0)
        high = data.design[:, 1:].max(axis=0)

        def terms(at: Floats) -> Floats:
            """A predictor is held one standard deviation beyond the fitted range, where a curve would be guesswork."""
            return basis(np.clip(at, low - 1, high + 1), member, split).terms

        def risk(at: Floats, beta: Floats = self.beta) -> Floats:
            return np.exp(np.clip(np.einsum("ic,sc->is", terms(at), beta), -WIDEST, WIDEST))

        def with_care(shares: Floats) -> Floats:
            return np.hstack([x[:, :split], np.broadcast_to(shares, x[:, split:].shape)])

        averages = [risk(with_care(shares), self.beta[[s]]) for s, shares in enumerate(data.average_care())]
        cases, own = np.stack([risk(x), risk(with_care(data.no_care)), np.hstack(averages)]), terms(x)
        slopes = np.stack([(risk(x + step) - cases[0]) / 1e-7 for step in 1e-7 * np.eye(x.shape[1])], axis=2)
        log_variance = np.column_stack(
            [np.maximum((own @ covariance * own).sum(axis=1), 0) for covariance in self.covariance]
        )
        outside = ((x < low - 1e-9) | (x > high + 1e-9)).any(axis=1, keepdims=True)
        flags = (
            where(outside, Flag.EXTRAPOLATED)
            | where(unseen, Flag.SMALL_CLASS)
            | where(cases.min(axis=0) < FLOOR, Flag.FLOORED)
        )
        actual, no_care, average_care = np.maximum(cases, FLOOR)
        return F1(actual, no_care, average_care, slopes, cases[0] ** 2 * log_variance, cases[0] * log_variance, flags)


@dataclass(frozen=True)
class TunedF2:
    smoother: Stage2
    bandwidths: list[int]
    weights: Floats  # [bandwidth, stratum], adding up to 1 at most

    @classmethod
    def fit(cls, smoother: Stage2, shape: int, workers: Workers) -> tuple["TunedF2", F2]:
        deaths, fitted = smoother.deaths, smoother.expected
        bandwidths = sorted({min(k, len(deaths)) for k in BANDWIDTHS})
        parts = [smoother.f2(smoother.points, k, shape, Workers(workers.threads)) for k in bandwidths]
        # An area has weight 1 in its own sums, so it can be taken out of them exactly.
        left_out = np.stack([(part.value - 1) / part.leverage - (deaths - fitted) for part in parts])
        left_out /= np.stack([np.maximum(1 / part.leverage - fitted, 1.0) for part in parts])
        residual = (deaths - fitted) / np.sqrt(np.where(fitted > 0, fitted, 1))
        with threadpool_limits(1):
            weights = np.column_stack(
                [nnls((left_out[:, :, s] * np.sqrt(fitted[:, s])).T, residual[:, s])[0] for s in range(deaths.shape[1])]
            )
        tuned = cls(smoother, bandwidths, weights / np.maximum(weights.sum(axis=0), 1))
        workers.advance(len(deaths))
        return tuned, tuned._blend(parts)

    def f2(self, points: Floats, k: int, shape: int, workers: Workers) -> F2:
        pairs = zip(self.bandwidths, self.weights, strict=True)
        ones = np.ones((len(points), self.weights.shape[1]))
        unused = F2(ones, ones, ones, np.zeros(1, int))
        workers.advance(len(points))
        return self._blend(
            [
                self.smoother.f2(points, size, shape, Workers(workers.threads)) if used.any() else unused
                for size, used in pairs
            ]
        )

    def _blend(self, parts: list[F2]) -> F2:
        """Standard errors are added, which is their largest possible sum."""

        def mixed(arrays: list[Floats]) -> Floats:
            return (np.stack(arrays) * self.weights[:, None]).sum(axis=0)

        value, error = 1 + mixed([part.value - 1 for part in parts]), mixed([np.sqrt(part.variance) for part in parts])
        return F2(value, error**2, mixed([part.leverage for part in parts]), np.zeros(value.shape, int))
