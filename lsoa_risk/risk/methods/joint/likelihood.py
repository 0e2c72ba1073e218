"""The tables' Poisson likelihood, and its derivatives by the coefficients.

    F1[area, group] = exp(terms @ slopes) + care @ exp(log effects)

A row of coefficients, [curve], gives one term's slope, or one care share's log effect, at every sex and age. The terms'
rows come first. Matrices over all coefficients are in the order (row, curve).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.observed import ObservedTable, Sums

WIDEST = 6.0  # no exponent goes beyond this


@dataclass(frozen=True)
class Point:
    """The model at one set of coefficients."""

    terms: Floats  # [area, term]
    care: Floats  # [area, share]
    curves: Floats  # [group, curve]
    coefficients: Floats  # [term or share, curve]

    @cached_property
    def no_care(self) -> Floats:
        """F1 without care homes, as [area, group]."""
        slopes = self.coefficients[: self.terms.shape[1]] @ self.curves.T
        return np.exp(np.clip(self.terms @ slopes, -WIDEST, WIDEST))

    @cached_property
    def care_effects(self) -> Floats:
        """What a care share of 1 adds to F1, as [share, group]."""
        return np.exp(np.minimum(self.coefficients[self.terms.shape[1] :] @ self.curves.T, WIDEST))

    @cached_property
    def f1(self) -> Floats:
        return self.no_care + self.care @ self.care_effects


@dataclass(frozen=True)
class Gradient:
    """The derivatives of one set of sums' log means by the coefficients: `local @ to_curves`.

    Sums over one group depend on each row of coefficients through a single number, so `local` is then far smaller.
    """

    local: Floats  # [unit, row, local curve]
    to_curves: Floats  # [local curve, curve]
    mean: Floats  # [unit]

    @property
    def flat(self) -> Floats:
        return self.local.reshape(len(self.local), -1)

    def score(self, residual: Floats) -> Floats:
        """Return the sum over units of the gradient times this, as [row, curve]."""
        return (residual @ self.flat).reshape(self.local.shape[1:]) @ self.to_curves

    def information(self) -> Floats:
        weighted = self.flat * np.sqrt(self.mean)[:, None]
        return self.widen(weighted.T @ weighted, self)

    def widen(self, product: Floats, other: "Gradient") -> Floats:
        """Turn a product of this `flat` and another's into a matrix over all coefficients."""
        rows = self.local.shape[1]
        right = product.reshape(rows, -1, rows, len(other.to_curves)) @ other.to_curves
        both = self.to_curves.T @ right.reshape(rows, len(self.to_curves), -1)
        return both.reshape(rows * self.to_curves.shape[1], -1)


def gradient(point: Point, table: ObservedTable, sums: Sums) -> Gradient:
    curves = point.curves[sums.groups]
    local_curves: Floats
    if len(curves) < curves.shape[1]:
        local_curves = np.eye(len(curves))
        to_curves = curves
    else:
        local_curves = curves
        to_curves = np.eye(curves.shape[1])
    mean = table.expected(sums, point.f1)
    share = sums.expected / np.where(mean > 0, mean, 1)[table.unit, None]  # of the unit's mean, for a risk of 1
    terms = point.terms.shape[1]
    local = np.empty((len(mean), len(point.coefficients), len(to_curves)))
    by_curve = (share * point.no_care[:, sums.groups]) @ local_curves
    for curve, weights in enumerate(by_curve.T):
        local[:, :terms, curve] = _adder(table, weights) @ point.terms
    for row, (care, effect) in enumerate(zip(point.care.T, point.care_effects, strict=True), terms):
        local[:, row] = _adder(table, care) @ ((share * effect[sums.groups]) @ local_curves)
    return Gradient(local, to_curves, mean)


def _adder(table: ObservedTable, weights: Floats) -> sparse.csc_array:
    """Return the [unit, area] matrix that adds up each unit's areas with these weights."""
    areas = len(table.unit)
    return sparse.csc_array((weights, table.unit, np.arange(areas + 1)), shape=(len(table.units), areas))


def deviance(deaths: Floats, mean: Floats) -> float:
    """Return the total Poisson deviance of the rows that have a mean."""
    live = mean > 0
    return float(2 * np.sum(xlogy(deaths[live], deaths[live] / mean[live]) - deaths[live] + mean[live]))
