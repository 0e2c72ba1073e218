"""Stage 1: F1, by local linear regression of D / D0 on the predictors, weighted by D0 and a kernel."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.risk.design import outside_range
from lsoa_risk.risk.flags import Flag, where
from lsoa_risk.risk.kernels.local_linear import Fits, Regressors, fit_lines
from lsoa_risk.risk.kernels.local_poisson import fit_log_lines
from lsoa_risk.risk.kernels.simd import blank
from lsoa_risk.risk.kernels.solve import triangle
from lsoa_risk.risk.kernels.sums import STRATA_LANES, Columns
from lsoa_risk.risk.leaves import EMPTY, Groups
from lsoa_risk.risk.search import Search
from lsoa_risk.risk.smoother import FLOOR, Smoother
from lsoa_risk.risk.threads import Workers

SMALLEST_CLASS = 50  # a class of fewer areas draws on all classes
LOG_LIMIT = 20.0  # keeps F1 finite where a few neighbours give a wild line
FILLED_AT_ONCE = 1024  # slots of the regressors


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
class Stage1(Smoother[Fits]):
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
        slopes = lines.coefficients[:, :, 1:]
        stretch: Floats | float = 1.0  # the change in F1 for a change in the line
        if self.log_link:
            cases = np.exp(np.clip(cases, -LOG_LIMIT, LOG_LIMIT))
            stretch = cases[0]
            slopes = slopes * cases[0, :, :, None]
        flags |= where(lines.rank < design.shape[1], Flag.DROPPED_PREDICTOR)
        flags |= where(cases.min(axis=0) < FLOOR, Flag.FLOORED)
        actual, no_care, average_care = np.maximum(cases, FLOOR)
        return F1(
            actual=actual,
            no_care=no_care,
            average_care=average_care,
            slopes=slopes,
            variance=lines.variance * stretch**2,
            leverage=lines.leverage * stretch,
            flags=flags,
        )

    def average_care(self) -> Floats:
        """Return [stratum, nuisance column]: the means weighted by D0."""
        shares = self.design[:, 1 + self.dimensions :]
        return np.einsum("is,ip->sp", self.expected, shares) / self.expected.sum(axis=0)[:, None]

    def run(
        self, rows: Ints, targets: Floats, k: int, least: Floats, shape: int, workers: Workers
    ) -> tuple[Fits, Floats]:
        # Most areas have no care home. With the nuisance columns measured from their median, those areas' are 0, and
        # if they have the first slots, the sums can skip a third of their columns.
        split = 1 + self.dimensions
        median = np.median(self.design[rows, split:], axis=0)
        origin = np.concatenate([np.zeros(split), median])
        design = self.design[rows] - origin
        has_nuisance = design[:, split:].any(axis=1)
        groups: Groups = [(np.flatnonzero(~has_nuisance), 1.0), (np.flatnonzero(has_nuisance), 1.0)]
        search = Search(self._positions(design), groups)
        data = self._regressors(design, rows, search.rows, workers.silent())

        out = self._empty(len(targets))
        bandwidth = np.empty(len(targets))
        fit = fit_log_lines if self.log_link else fit_lines

        def work(block: Ints) -> None:
            x = targets[block] - origin
            near, bandwidth[block] = search.neighbours(self._positions(x), k, least[block], shape)
            fits = fit(data, near, x)
            for p, shift in enumerate(median, split):
                fits.coefficients[:, :, 0] -= fits.coefficients[:, :, p] * shift
            for whole, part in zip(out, fits, strict=True):
                whole[block] = part

        search.in_blocks(work, self._positions(targets), k, workers)
        return out, bandwidth

    def weightless(self, out: Fits) -> Bools:
        return out.rank == 0

    def _lines(self, design: Floats, classes: np.ndarray, k: int, shape: int, workers: Workers) -> tuple[Fits, Ints]:
        """Return each target's line and its flags, found a class at a time."""
        lines = self._empty(len(design))
        flags = np.zeros(lines.rank.shape, np.int64)
        for label in np.unique(classes):
            pool = self.pool(label)
            targets = np.flatnonzero(classes == label)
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

    def _regressors(self, design: Floats, rows: Ints, members: Ints, workers: Workers) -> Regressors:
        """Return the tables by slot. `design` is that of these `rows`, and `members` is which is in each slot."""
        size = design.shape[1]
        strata = self.expected.shape[1]
        split = 1 + self.dimensions
        has_nuisance = design[members, split:].any(axis=1) & (members != EMPTY)
        is_wide = np.logical_or.accumulate(has_nuisance)
        data = Regressors(
            design=Columns.zeros(np.where(is_wide, size, split), size),
            products=Columns.zeros(np.where(is_wide, triangle(size), triangle(split)), triangle(size)),
            expected=blank(len(members), strata),
            deaths=blank(len(members), strata),
            variance=blank(len(members), strata, multiple=STRATA_LANES),
            strata=strata,
        )
        p, q = np.tril_indices(size)

        def fill(slots: slice) -> None:
            x = design[members[slots]]
            deaths = self.deaths[rows[members[slots]]]
            expected = self.expected[rows[members[slots]]]
            data.design.values[slots, :size] = x
            data.products.values[slots, : len(p)] = x[:, p] * x[:, q]
            data.expected[slots, :strata] = expected
            data.deaths[slots, :strata] = deaths
            # A count estimates its own Poisson variance. The floor keeps a district with none from looking certain.
            data.variance[slots, :strata] = np.maximum(deaths, FLOOR * expected)

        workers.run(fill, len(members), FILLED_AT_ONCE)
        return data

    def _empty(self, targets: int) -> Fits:
        size = (targets, self.expected.shape[1])
        return Fits(
            coefficients=np.empty((*size, self.design.shape[1])),
            variance=np.empty(size),
            leverage=np.empty(size),
            rank=np.empty(size, np.int64),
        )
