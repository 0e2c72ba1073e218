"""The tuned F1: one penalised Poisson regression for each stratum, read at any areas."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.risk.design import outside_range
from lsoa_risk.risk.flags import Flag, where
from lsoa_risk.risk.methods.tuned.basis import basis
from lsoa_risk.risk.methods.tuned.regression import WIDEST, penalised_poisson
from lsoa_risk.risk.smoother import FLOOR
from lsoa_risk.risk.stage1 import F1, Stage1
from lsoa_risk.risk.threads import Workers

REACH = 1  # standard deviations beyond the fitted range at which a predictor is held; further out is guesswork
STEP = 1e-7  # in standard deviations, for slopes
REGRESSION_SHARE = 0.75  # of the progress that is counted for fitting F2, which takes much less time
_TARGETS = 4096  # at a time


@dataclass(frozen=True)
class TunedF1:
    """log F1 = basis(predictors, class) @ beta."""

    data: Stage1  # the fitted areas
    beta: Floats  # [stratum, term]
    covariance: Floats  # [stratum, term, term], over the dispersion

    def f1(self, design: Floats, classes: np.ndarray, k: int, shape: int, workers: Workers) -> F1:
        """Return F1 at these targets. It has no use for `k` or `shape`."""

        def read(start: int) -> F1:
            rows = slice(start, start + _TARGETS)
            return self._read(design[rows, 1:], classes[rows])

        parts = []
        with threadpool_limits(1), ThreadPoolExecutor(workers.count) as pool:
            for part in pool.map(read, range(0, len(design), _TARGETS)):
                parts.append(part)
                workers.advance(len(part.actual))
        return F1._make(np.concatenate(arrays) for arrays in zip(*parts, strict=True))

    def _read(self, x: Floats, classes: np.ndarray) -> F1:
        """Return F1 at predictors that are [target, predictor], in standard deviations."""
        member, unseen = self._membership(classes)
        low = self.data.design[:, 1:].min(axis=0)
        high = self.data.design[:, 1:].max(axis=0)

        def terms_at(predictors: Floats) -> Floats:
            held = np.clip(predictors, low - REACH, high + REACH)
            return basis(held, member, self.data.dimensions).terms

        terms = terms_at(x)
        actual = _risk(terms, self.beta)
        no_care = _risk(terms_at(self._with_care(x, self.data.no_care)), self.beta)
        average_care = np.empty_like(actual)
        for s, shares in enumerate(self.data.average_care()):  # each stratum has its own average
            average_care[:, [s]] = _risk(terms_at(self._with_care(x, shares)), self.beta[[s]])

        slopes = np.empty((*actual.shape, x.shape[1]))
        for p, step in enumerate(STEP * np.eye(x.shape[1])):
            slopes[:, :, p] = (_risk(terms_at(x + step), self.beta) - actual) / STEP

        log_variance = self._log_variance(terms)
        lowest = np.min([actual, no_care, average_care], axis=0)
        flags = (
            where(outside_range(x, low, high)[:, None], Flag.EXTRAPOLATED)
            | where(unseen, Flag.SMALL_CLASS)
            | where(lowest < FLOOR, Flag.FLOORED)
        )
        return F1(
            actual=np.maximum(actual, FLOOR),
            no_care=np.maximum(no_care, FLOOR),
            average_care=np.maximum(average_care, FLOOR),
            slopes=slopes,
            variance=actual**2 * log_variance,
            leverage=actual * log_variance,
            flags=flags,
        )

    def _membership(self, classes: np.ndarray) -> tuple[Floats, Bools]:
        """Return [target, class], and as [target, 1] whose class was not fitted. Those are a mixture of the rest."""
        labels, sizes = np.unique(self.data.classes, return_counts=True)
        member = _indicators(classes, labels)
        unseen = ~np.isin(classes, labels)[:, None]
        return member + unseen * sizes / sizes.sum(), unseen

    def _with_care(self, x: Floats, shares: Floats) -> Floats:
        """Return the predictors with every target's nuisance columns set to these."""
        split = self.data.dimensions
        return np.hstack([x[:, :split], np.broadcast_to(shares, x[:, split:].shape)])

    def _log_variance(self, terms: Floats) -> Floats:
        """Return the posterior variance of log F1 over the dispersion, as [target, stratum]."""
        variances = [(terms @ covariance * terms).sum(axis=1) for covariance in self.covariance]
        return np.maximum(np.column_stack(variances), 0)


def fit_f1(data: Stage1, workers: Workers) -> TunedF1:
    """Fit each stratum's regression, on a thread of its own."""
    member = _indicators(data.classes, np.unique(data.classes))
    fit_stratum = partial(penalised_poisson, basis(data.design[:, 1:], member, data.dimensions))
    areas, strata = data.deaths.shape
    fits = []
    # BLAS is held to one thread, so that the number of threads changes no digit.
    with threadpool_limits(1), ThreadPoolExecutor(workers.count) as pool:
        for fit in pool.map(fit_stratum, data.deaths.T, data.expected.T):
            fits.append(fit)
            workers.advance(REGRESSION_SHARE * areas / strata)
    return TunedF1(
        data=data,
        beta=np.array([fit.beta for fit in fits]),
        covariance=np.array([fit.covariance for fit in fits]),
    )


def _indicators(classes: np.ndarray, labels: np.ndarray) -> Floats:
    """Return [area, label]: 1 where that is the area's class."""
    return (classes[:, None] == labels).astype(float)


def _risk(terms: Floats, beta: Floats) -> Floats:
    """Return F1 as [target, stratum], before its floor."""
    log_f1 = np.einsum("ic,sc->is", terms, beta)
    return np.exp(np.clip(log_f1, -WIDEST, WIDEST))
