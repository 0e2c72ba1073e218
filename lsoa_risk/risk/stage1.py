"""Stage 1: F1, by local linear regression of D / D0 on the predictors, weighted by D0 and a kernel."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.risk.design import outside_range
from lsoa_risk.risk.flags import Flag, where
from lsoa_risk.risk.kernels.local_linear import Lines, Regressors, fit_lines
from lsoa_risk.risk.kernels.local_poisson import fit_log_lines
from lsoa_risk.risk.kernels.simd import padded
from lsoa_risk.risk.kernels.sums import TILE
from lsoa_risk.risk.leaves import build_leaves, close_order
from lsoa_risk.risk.smoother import FLOOR, Smoother
from lsoa_risk.risk.threads import Workers

SMALLEST_CLASS = 50  # a class of fewer areas draws on all classes
LOG_LIMIT = 20.0  # keeps F1 finite where a few neighbours give a wild line


class F1(NamedTuple):
    """Each is [target, stratum]."""

    actual: Floats  # case A
    no_care: Floats  # case B
    average_care: Floats  # case C
    slopes: Floats  # [target, stratum, scaled predictor]
    variance: Floats  # before any dispersion
    leverage: Floats  # the change in F1 for one more death at the target
    flags: Ints


class Pool(NamedTuple):
    """The fitted areas that the targets of one class draw on."""

    rows: Ints
    small_class: bool  # too small to stand alone, so these are all of the areas


@dataclass(frozen=True)
class Stage1(Smoother[Lines]):
    """The fitted areas, from which a line is found afresh at each target."""

    design: Floats  # [area, column]
    dimensions: int  # how many predictors are socio-economic
    no_care: Floats  # the nuisance columns of the design, at shares of 0
    classes: np.ndarray  # targets draw on the fitted areas of their own class
    deaths: Floats  # [area, stratum]
    expected: Floats
    log_link: bool = False  # local Poisson likelihood, in place of least squares

    def pool(self, label: str) -> Pool:
        """Return the fitted areas that a target of this class draws on."""
        rows = np.flatnonzero(self.classes == label)
        if len(rows) < SMALLEST_CLASS:
            return Pool(rows=np.arange(len(self.classes)), small_class=True)
        return Pool(rows=rows, small_class=False)

    def f1(self, design: Floats, classes: np.ndarray, k: int, shape: int, workers: Workers) -> F1:
        """Return F1 at each row of `design`, from the k nearest areas of its class."""
        lines, flags = self._lines(design, classes, k, shape, workers)
        cases = self._cases(lines.coefficients, design)
        stretch: Floats  # the change in F1 for a change in the line
        if self.log_link:
            cases = np.exp(np.clip(cases, -LOG_LIMIT, LOG_LIMIT))
            stretch = cases[0]
        else:
            stretch = np.ones_like(cases[0])
        flags |= where(lines.rank < design.shape[1], Flag.DROPPED_PREDICTOR)
        flags |= where(cases.min(axis=0) < FLOOR, Flag.FLOORED)
        actual, no_care, average_care = np.maximum(cases, FLOOR)
        return F1(
            actual=actual,
            no_care=no_care,
            average_care=average_care,
            slopes=lines.coefficients[:, :, 1:] * stretch[:, :, None],
            variance=lines.variance * stretch**2,
            leverage=lines.leverage * stretch,
            flags=flags,
        )

    def average_care(self) -> Floats:
        """Return [stratum, nuisance column]: the means weighted by D0."""
        shares = self.design[:, 1 + self.dimensions :]
        return np.einsum("is,ip->sp", self.expected, shares) / self.expected.sum(axis=0)[:, None]

    def run(self, rows: Ints, targets: Floats, k: int, least: Floats, shape: int, workers: Workers) -> Lines:
        leaves, slots = build_leaves(self._positions(self.design), [(rows, 1.0)])
        data = self._regressors(slots)
        out = self._empty(len(targets))
        fit = fit_log_lines if self.log_link else fit_lines

        def work(part: slice) -> None:
            fit(leaves, data, targets[part], k, least[part], shape, Lines._make(array[part] for array in out))

        workers.run(work, len(targets))
        return out

    def weightless(self, out: Lines) -> Bools:
        return out.rank == 0

    def _lines(self, design: Floats, classes: np.ndarray, k: int, shape: int, workers: Workers) -> tuple[Lines, Ints]:
        """Return each target's line and its flags, found a class at a time."""
        lines = self._empty(len(design))
        flags = np.zeros(lines.rank.shape, np.int64)
        for label in sorted(set(classes)):
            pool = self.pool(label)
            targets = np.flatnonzero(classes == label)
            targets = targets[close_order(self._positions(design)[targets])]  # so that they share the cache
            found, flat = self.estimate(pool.rows, design[targets], k, shape, workers)
            for whole, part in zip(lines, found, strict=True):
                whole[targets] = part
            fitted = self.design[pool.rows]
            outside = outside_range(design[targets], fitted.min(axis=0), fitted.max(axis=0))
            flags[targets] = (
                where(flat, Flag.FLAT_KERNEL)
                | where(outside[:, None], Flag.EXTRAPOLATED)
                | where(pool.small_class, Flag.SMALL_CLASS)
                | where(k > len(pool.rows), Flag.K1_REDUCED)
            )
        return lines, flags

    def _cases(self, coefficients: Floats, design: Floats) -> Floats:
        """Return [case, target, stratum]: each line with the nuisance shares as they are, at 0, and at their mean."""
        split = 1 + self.dimensions
        socio_economic = np.einsum("tsp,tp->ts", coefficients[:, :, :split], design[:, :split])
        cases = np.stack([socio_economic] * 3)
        average = self.average_care()
        for p in range(design.shape[1] - split):
            slope = coefficients[:, :, split + p]
            cases[0] += slope * design[:, [split + p]]
            cases[1] += slope * self.no_care[p]
            cases[2] += slope * average[:, p]
        return cases

    def _positions(self, design: Floats) -> Floats:
        """Return the columns over which distance is measured."""
        return design[:, 1 : 1 + self.dimensions]

    def _regressors(self, slots: Ints) -> Regressors:
        x = self.design[slots]
        deaths = self.deaths[slots]
        expected = self.expected[slots]
        p, q = np.tril_indices(x.shape[1])
        # A count estimates its own Poisson variance. The floor keeps a district with no deaths from looking certain.
        variance = np.maximum(deaths, FLOOR * expected)
        return Regressors(
            design=padded(x),
            products=padded(x[:, p] * x[:, q]),
            expected=padded(expected, TILE),
            deaths=padded(deaths, TILE),
            variance=padded(variance),
        )

    def _empty(self, targets: int) -> Lines:
        size = (targets, self.expected.shape[1])
        return Lines(
            coefficients=np.empty((*size, self.design.shape[1])),
            variance=np.empty(size),
            leverage=np.empty(size),
            rank=np.empty(size, np.int64),
            bandwidth=np.empty(targets),
        )
