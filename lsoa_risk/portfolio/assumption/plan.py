"""A basis file, once the tables that it names have been read."""

from dataclasses import dataclass

from lsoa_risk.data.spans import Span
from lsoa_risk.portfolio.assumption.settings import TAU, Settings
from lsoa_risk.portfolio.base_table import BaseTable
from lsoa_risk.portfolio.basis import Basis
from lsoa_risk.portfolio.experience.window import Window
from lsoa_risk.portfolio.percentages import ImprovedTables
from lsoa_risk.portfolio.trend import Convergence


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What is needed to recommend an assumption, and to say how it was reached."""

    settings: Settings
    basis: Basis
    tables: ImprovedTables  # of which percentages are recommended
    national: BaseTable | None  # what the risks multiply, unless there is a reference risk
    convergence: Convergence | None
    initial_years: Span | None  # over which the initial rates were measured, unless they were given
    window: Window | None

    @property
    def tau(self) -> float:
        return TAU if self.settings.experience is None else self.settings.experience.tau
