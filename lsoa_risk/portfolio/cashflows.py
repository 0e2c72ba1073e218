"""From forces of mortality to payments. Valuation, the equivalent percentage and longevity risk all come here."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.portfolio import payments
from lsoa_risk.portfolio.benefits import Benefits, Pensions
from lsoa_risk.portfolio.lives import Lives
from lsoa_risk.portfolio.mortality import Mortality

T = TypeVar("T")

_BLOCK = 1000  # members whose future years fit in the processor's cache


@dataclass(frozen=True, kw_only=True)
class Block:
    """Some members, who are followed until the youngest of them is past the last age."""

    rows: Ints  # in the member file
    lives: Lives
    pensions: Pensions
    benefits: Benefits

    @cached_property
    def spouses(self) -> Lives:
        return self.lives.spouses(self.pensions.spouse_age)

    def forces(self, mortality: Mortality) -> Floats:
        """Return the members' forces of mortality, as [member, year]."""
        return mortality.future(self.lives, self.lives.horizon)

    def own(self, forces: Floats, interest: Floats) -> Floats:
        """Return the present value of each year's payments of 1 a year to the member, as [member, year]."""
        return own_values(self.benefits, self.pensions, forces, interest)

    def spouse_forces(self, mortality: Mortality) -> tuple[Floats, Floats]:
        """Return the members' forces and their spouses', each as [member, year], for as long as a spouse can live."""
        years = self.spouses.horizon
        return mortality.future(self.lives, years), mortality.future(self.spouses, years)

    def spouse(self, member_forces: Floats, spouse_forces: Floats, interest: Floats) -> Floats:
        """Return the present value of each year's payments of 1 a year to the spouse, as [member, year]."""
        growth = self.benefits.growth(self.pensions, spouse_forces.shape[1])
        revaluation = float(self.benefits.revaluation)
        return payments.spouse_payments(
            member_forces, spouse_forces, interest, growth, self.pensions.deferment, revaluation
        )

    def spouses_liability(self, mortality: Mortality, interest: Floats) -> Floats:
        """Return the present value of each spouse's pension, as [member]."""
        amount = self.pensions.spouse_amount
        if not amount.any():
            return amount
        return amount * self.spouse(*self.spouse_forces(mortality), interest).sum(axis=1)


def own_values(benefits: Benefits, pensions: Pensions, forces: Floats, interest: Floats) -> Floats:
    """Return the present value of each year's payments of 1 a year, as [life, year].

    Args:
        benefits: The scheme's rules.
        pensions: One for each life.
        forces: Of mortality, as [life, year]. Payments stop after the last year.
        interest: Forces, as [year], for at least as many years.
    """
    first, lag = benefits.first_payment(pensions.deferment)
    growth = benefits.growth(pensions, forces.shape[1])
    return payments.own_payments(forces, interest, growth, first, lag, pensions.guaranteed, benefits.per_year)


def in_blocks(rows: Ints, lives: Lives, pensions: Pensions, benefits: Benefits) -> list[Block]:
    """Return these rows in blocks. Members of one age go together, since a block lasts as long as its youngest."""
    by_age = rows[np.argsort(lives.age[rows].astype(np.int8), kind="stable")]
    blocks = []
    for start in range(0, len(by_age), _BLOCK):
        some = by_age[start : start + _BLOCK]
        blocks.append(Block(rows=some, lives=lives.take(some), pensions=pensions.take(some), benefits=benefits))
    return blocks


def for_each(blocks: list[Block], work: Callable[[Block], T]) -> list[T]:
    """Return what `work` makes of each block, in order, using every core. It must not use `log`."""
    if len(blocks) == 1:
        return [work(blocks[0])]
    with ThreadPoolExecutor(os.cpu_count()) as pool:  # NumPy and the compiled loops release the GIL
        return list(pool.map(work, blocks))
