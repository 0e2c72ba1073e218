"""How far to trust the scheme's own deaths, against the estimate from its postcodes."""

from dataclasses import dataclass

import numpy as np

from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.members import DEPENDANT, PENSIONER
from lsoa_risk.portfolio.lives import GROUPS, SPOUSE, Lives, group_totals

STANDARD_ERRORS = 1.96  # to either end of a 95% range


@dataclass(frozen=True, kw_only=True)
class Credibility:
    """Bühlmann's blend. Each array is [status, sex]."""

    deaths: Floats
    ratio: Floats  # actual over expected on rated mortality; NaN where nobody was at risk
    effective_deaths: Floats  # n: as many equal pensions' expected deaths would tell as much
    tau: float  # the relative error of the postcodes' estimate

    @property
    def weight(self) -> Floats:
        """Z, which the experience gets."""
        return self.effective_deaths / (self.effective_deaths + 1 / self.tau**2)

    @property
    def factor(self) -> Floats:
        """θ, which multiplies rated mortality."""
        return 1 + self.weight * (np.nan_to_num(self.ratio) - 1)

    @property
    def margin(self) -> Floats:
        """From θ to either end of its 95% range."""
        return STANDARD_ERRORS * self.tau * np.sqrt(1 - self.weight)


def without_experience(tau: float) -> Credibility:
    nothing = np.zeros(GROUPS)
    return Credibility(deaths=nothing, ratio=np.full(GROUPS, np.nan), effective_deaths=nothing, tau=tau)


def credibility(lives: Lives, weight: Floats, died: Bools, hazard: Floats, tau: float, pooled: bool) -> Credibility:
    """Return each group's credibility. Deferred members take the pensioners' of their sex, and spouses the dependants'.

    Args:
        lives: Those who were studied.
        weight: Each one's pension, or 1.
        died: Whether each died in the study.
        hazard: Each one's rated force of mortality, summed over their time at risk.
        tau: The relative error of the postcodes' estimate.
        pooled: Whether pensioners and dependants are taken together.
    """
    source = np.full(GROUPS[0], PENSIONER)  # the status whose experience each status takes
    if not pooled:
        source[[DEPENDANT, SPOUSE]] = DEPENDANT
    shares_experience = source[:, None] == source  # [status, status]

    def totals(values: Floats | Bools) -> Floats:
        return shares_experience @ group_totals(lives, values)

    expected = totals(weight * hazard)
    at_risk = expected > 0
    variance = totals(weight**2 * hazard)
    return Credibility(
        deaths=totals(died),
        ratio=np.divide(totals(weight * died), expected, out=np.full(GROUPS, np.nan), where=at_risk),
        effective_deaths=np.divide(expected**2, variance, out=np.zeros(GROUPS), where=at_risk),
        tau=tau,
    )
