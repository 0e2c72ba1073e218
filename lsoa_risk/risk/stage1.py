"""Stage 1: F1, by local linear regression of D / D0 on the predictors, weighted by D0 and a kernel."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.risk.flags import Flag, where
from lsoa_risk.risk.kernels.local_linear import Lines, Regressors, fit_lines
from lsoa_risk.risk.kernels.local_poisson import fit_log_lines
from lsoa_risk.risk.kernels.simd import padded
from lsoa_risk.risk.kernels.sums import TILE
from lsoa_risk.risk.leaves import build_leaves, close_order
from lsoa_risk.risk.smoother import FLOOR, Smoother
from lsoa_risk.risk.threads import Workers

SMALLEST_CLASS = 50
LOG_LIMIT = 20.0  # keeps F1 finite where a few neighbours give a wild line


class F1(NamedTuple):
    """By target and stratum."""

    actual: Floats  # case A
    no_care: Floats  # case B
    average_care: Floats  # case C
    slopes: Floats  # [target, stratum, scaled predictor]
    variance: Floats  # before any dispersion
    leverage: Floats
    flags: Ints


@dataclass(frozen=True)
class Stage1(Smoother[Lines]):
    design: Floats
    dimensions: int
    no_care: Floats  # the nuisance columns of the design, at shares of 0
    classes: np.ndarray  # targets draw on the fitted areas of their own class
    deaths: Floats
    expected: Floats
    log_link: bool = False  # local Poisson likelihood, in place of least squares

    def pool(self, label: str) -> tuple[Ints, bool]:
        """The fitted areas that a target of this class draws on, and whether the class is too small to be alone."""
        rows = np.flatnonzero(self.classes == label)
        return (np.arange(len(self.classes)), True) if len(rows) < SMALLEST_CLASS else (rows, False)

    def f1(self, design: Floats, classes: np.ndarray, k: int, shape: int, workers: Workers) -> F1:
        lines = self._empty(len(design))
        flags = np.zeros(lines.rank.shape, np.int64)
        for label in sorted(set(classes)):
            rows, small = self.pool(label)
            targets = np.flatnonzero(classes == label)
            targets = targets[close_order(design[targets, 1 : 1 + self.dimensions])]
            found, flat = self.estimate(rows, design[targets], k, shape, workers)
            for whole, part in zip(lines, found, strict=True):
                whole[targets] = part
            low, high = self.design[rows].min(axis=0) - 1e-9, self.design[rows].max(axis=0) + 1e-9
            outside = ((design[targets] < low) | (design[targets] > high)).any(axis=1, keepdims=True)
            flags[targets] = (
                where(flat, Flag.FLAT_KERNEL)
                | where(outside, Flag.EXTRAPOLATED)
                | where(small, Flag.SMALL_CLASS)
                | where(k > len(rows), Flag.K1_REDUCED)
            )
        cases = self._cases(lines.coefficients, design)
        cases = np.exp(np.clip(cases, -LOG_LIMIT, LOG_LIMIT)) if self.log_link else cases
        stretch = cases[0] if self.log_link else np.ones_like(cases[0])  # the change in F1 for a change in the line
        flags |= where(lines.rank < design.shape[1], Flag.DROPPED_PREDICTOR)
        flags |= where(cases.min(axis=0) < FLOOR, Flag.FLOORED)
        actual, no_care, average_care = np.maximum(cases, FLOOR)
        slopes = lines.coefficients[:, :, 1:] * stretch[:, :, None]
        return F1(actual, no_care, average_care, slopes, lines.variance * stretch**2, lines.leverage * stretch, flags)

    def average_care(self) -> Floats:
        """[stratum, nuisance column]: the means weighted by D0."""
        shares = self.design[:, 1 + self.dimensions :]
        return np.einsum("is,ip->sp", self.expected, shares) / self.expected.sum(axis=0)[:, None]

    def _cases(self, coefficients: Floats, design: Floats) -> Floats:
        """Read each line with the nuisance shares as they are, at 0, and at their mean weighted by D0."""
        split = 1 + self.dimensions
        average = self.average_care()
        cases = np.stack([np.einsum("tsp,tp->ts", coefficients[:, :, :split], design[:, :split])] * 3)
        for p in range(design.shape[1] - split):
            for case, share in zip(cases, (design[:, [split + p]], self.no_care[p], average[:, p]), strict=True):
                case += coefficients[:, :, split + p] * share
        return cases

    def run(self, rows: Ints, targets: Floats, k: int, least: Floats, shape: int, workers: Workers) -> Lines:
        leaves, slots = build_leaves(self.design[:, 1 : 1 + self.dimensions], [(rows, 1.0)])
        x, deaths, expected = self.design[slots], self.deaths[slots], self.expected[slots]
        p, q = np.tril_indices(x.shape[1])
        # A count estimates its own Poisson variance. The floor keeps a district with no deaths from looking certain.
        variance = np.maximum(deaths, FLOOR * expected)
        data = Regressors(
            padded(x), padded(x[:, p] * x[:, q]), padded(expected, TILE), padded(deaths, TILE), padded(variance)
        )
        out, fit = self._empty(len(targets)), fit_log_lines if self.log_link else fit_lines

        def work(part: slice) -> None:
            fit(leaves, data, targets[part], k, least[part], shape, Lines._make(array[part] for array in out))

        workers.run(work, len(targets))
        return out

    def weightless(self, out: Lines) -> Bools:
        return out.rank == 0

    def _empty(self, targets: int) -> Lines:
        shape = targets, self.expected.shape[1]
        coefficients = np.empty((*shape, self.design.shape[1]))
        return Lines(coefficients, np.empty(shape), np.empty(shape), np.empty(shape, np.int64), np.empty(targets))
