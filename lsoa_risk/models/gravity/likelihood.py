"""What the deaths say about k, with the levels b integrated out.

The paper takes each log death rate as normal, with a precision equal to its deaths. The exact Poisson likelihood is
also a normal one, taken at its mode, times a correction that is close to 1. So one sampler serves both.
"""

from dataclasses import dataclass

import numpy as np

from lsoa_risk import remedy
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import Experience
from lsoa_risk.errors import InputError
from lsoa_risk.models.gravity.prior import FACTORS

HALF_A_DEATH = 0.5  # gives a cell with no deaths a finite log rate to start from
LARGEST_EFFECT = 200  # on log m; a wild proposal must not overflow


@dataclass(frozen=True)
class NormalForm:
    """A normal likelihood. Its log is `score @ k - k @ precision @ k / 2`, up to a constant."""

    cell_precision: Floats  # [group, year, age], of each log rate
    mean_log_m: Floats  # [group, age], weighted by that
    precision: Floats  # [group, factor and year, factor and year]
    score: Floats  # [group and factor and year]


class Likelihood:
    """The exact Poisson likelihood, or the paper's normal one. `normal` is the latter, or approximates the former."""

    def __init__(self, data: Experience, exact: bool) -> None:
        data.require_deaths(by_group=True)
        if not exact and (data.used & (data.deaths == 0)).any():
            raise InputError(
                f"The normal likelihood fails where a cell has no deaths. Use {remedy.option('likelihood', 'poisson')}."
            )

        self.data = data
        self.exact = exact
        centred_age = data.midpoints - data.midpoints.mean()
        self.loadings = np.stack([np.ones(len(data.ages)), centred_age])  # [factor, age]
        self._deaths = data.weight * data.deaths
        self._exposure = data.weight * data.exposure
        self._total_deaths = self._deaths.sum(axis=1)  # [group, age]

        added = HALF_A_DEATH if exact else 0.0
        deaths = np.where(data.used, data.deaths + added, 1)  # an unused cell only needs a finite log
        self.normal = self._normal_form(np.log(deaths / data.exposure), self._deaths + added * data.used)

    def effect(self, k: Floats) -> Floats:
        """Return k1 + z k2, which is log m less the levels, as [group, year, age]."""
        return k.transpose(0, 2, 1) @ self.loadings

    def approximate_at(self, k: Floats) -> None:
        """Expand the Poisson likelihood about k and its best levels: a step of iteratively reweighted least squares."""
        effect = self.effect(k)
        levels = np.log(self._total_deaths / self._effective_exposure(effect))
        log_m = effect + levels[:, None]
        expected = self._exposure * np.exp(log_m)
        working_log_m = log_m + (self._deaths - expected) / np.where(self.data.used, expected, 1)
        self.normal = self._normal_form(working_log_m, expected)

    def correction(self, k: Floats) -> float:
        """Return the log of the true likelihood over the normal one, up to a constant."""
        if not self.exact:
            return 0.0

        # With b integrated out, each group's deaths at each age are multinomial over the years.
        effect = self.effect(k)
        exposure = self._effective_exposure(np.minimum(effect, LARGEST_EFFECT))
        multinomial = (self._deaths * effect).sum() - (self._total_deaths * np.log(exposure)).sum()

        by_group = k.reshape(len(k), -1)
        linear = self.normal.score @ k.ravel()
        quadratic = (by_group[:, None] @ self.normal.precision @ by_group[:, :, None]).sum()
        return float(multinomial - linear + quadratic / 2)

    def draw_levels(self, k: Floats, rng: np.random.Generator) -> Floats:
        """Draw b given k, as [group, age]."""
        effect = self.effect(k)
        if self.exact:
            return np.log(rng.gamma(self._total_deaths) / self._effective_exposure(effect))

        level_precision = self.normal.cell_precision.sum(axis=1)
        mean_effect = (self.normal.cell_precision * effect).sum(axis=1) / level_precision
        return rng.normal(self.normal.mean_log_m - mean_effect, level_precision**-0.5)

    def _effective_exposure(self, effect: Floats) -> Floats:
        """Return the deaths expected over all years if b were 0, as [group, age]."""
        return (self._exposure * np.exp(effect)).sum(axis=1)

    def _normal_form(self, log_m: Floats, cell_precision: Floats) -> NormalForm:
        """Return the likelihood of k if these log rates are normal with these precisions, both [group, year, age]."""
        groups, years, _ = log_m.shape
        shape = (groups, FACTORS * years, -1)
        level_precision = cell_precision.sum(axis=1)
        mean_log_m = (cell_precision * log_m).sum(axis=1) / level_precision

        # Integrating b out leaves the Schur complement of its block in the joint precision of k and b.
        k_with_k = np.einsum(
            "gtx,fx,hx,ts->gfths", cell_precision, self.loadings, self.loadings, np.eye(years), optimize=True
        ).reshape(shape)
        k_with_b = (cell_precision[:, None] * self.loadings[:, None, :]).reshape(shape)
        precision = k_with_k - (k_with_b / level_precision[:, None]) @ k_with_b.transpose(0, 2, 1)

        deviations = log_m - mean_log_m[:, None]
        score = np.einsum("gtx,fx->gft", cell_precision * deviations, self.loadings).ravel()
        return NormalForm(cell_precision=cell_precision, mean_log_m=mean_log_m, precision=precision, score=score)
