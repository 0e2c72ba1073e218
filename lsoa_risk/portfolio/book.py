"""A scored portfolio, ready to value: who can be, and the risk that each one carries."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.members import UNKNOWN, Members
from lsoa_risk.errors import InputError, plural
from lsoa_risk.portfolio.basis import Basis
from lsoa_risk.portfolio.curves import RiskCurves
from lsoa_risk.rates.life import LAST_AGE

CHUNK = 2000  # members whose future years fit in the processor's cache


@dataclass(frozen=True)
class Book:
    members: Members
    basis: Basis
    curves: RiskCurves
    area: Ints  # -1, the portfolio's mean, for the unscored
    sex: Ints
    age: Floats
    known: Bools  # has a sex and an age
    valued: Bools  # and is alive, with a pension
    mean_risk: float  # of the scored, weighted by pension, before any rebasing

    @cached_property
    def decile(self) -> Ints:
        """0 for the unscored."""
        return self.curves.decile[self.area, self.sex]

    def risk(self, rows: Ints, age: Floats) -> Floats:
        risk = self.curves.risk(self.area[rows], self.sex[rows], age)
        return risk / self.mean_risk if self.basis.rebase else risk

    def chunks(self) -> list[Ints]:
        """The valued members, in sets of about one age."""
        rows = np.flatnonzero(self.valued)
        rows = rows[np.argsort(self.age[rows].astype(np.int8), kind="stable")]
        return [rows[start : start + CHUNK] for start in range(0, len(rows), CHUNK)]

    def future(self, rows: Ints) -> tuple[Floats, Floats]:
        """Their unimproved base rates, and their risks, in each future year."""
        age = self.age[rows]
        years = LAST_AGE + 1 - int(age.min())
        return self.basis.rates(self.sex[rows], age, years), self.risk(rows, age[:, None] + (np.arange(years) + 0.5))


def _alive(members: Members) -> Bools:
    """On the valuation date."""
    died = np.zeros(len(members)) if members.died is None else members.died
    exit_ = np.full(len(members), np.inf) if members.exit is None else members.exit
    later = (died == 1) & np.isfinite(exit_) & (exit_ > members.date)
    if later.any():
        log.warn(f"The liability includes {plural(int(later.sum()), 'member')} who died after the valuation date.")
    if gone := int(((died == 0) & (exit_ < members.date)).sum()):
        log.warn(
            f"The liability includes {plural(gone, 'member')} with an earlier exit date who are not marked as dead. "
            "Remove any who have left the scheme."
        )
    return (died == 0) | later


def open_book(members: Members, area: Ints, curves: RiskCurves, basis: Basis) -> Book:
    if members.sex is None or members.age is None:
        raise InputError(
            f"{members.source}: a valuation needs each member's sex, and age or date of birth. "
            "Name their columns with --column."
        )
    known = (members.sex != UNKNOWN) & ~np.isnan(members.age) & ~members.unreadable
    sex, age = np.maximum(members.sex, 0), np.nan_to_num(members.age)
    alive = _alive(members)
    valued = known & alive & (age <= LAST_AGE) & ~np.isnan(members.amounts)
    scored = valued & (area >= 0) & (members.amounts > 0)
    if not scored.any():
        raise InputError(
            f"{members.source}: no living member has a score, a sex, an age and a pension, "
            "so there is nothing to value."
        )
    for s, name in enumerate(("male", "female")):
        if np.isnan(basis.table.m[s, 0]) and (known & (sex == s)).any():
            raise InputError(
                f"{basis.table.name}: there are no rates for {name}s. Add a table for them, with --table {name}=FILE."
            )
        if basis.projection and not basis.projection.covers(s) and (known & (sex == s)).any():
            raise InputError(f"The projection has no {name}s, and the portfolio has. Project both sexes.")
    if young := int((valued & (age < basis.table.first_age)).sum()):
        log.warn(
            f"The base table starts at age {basis.table.first_age}, and that age's rate is used below it, "
            f"for {plural(young, 'member')}."
        )
    if not len(curves.knots):
        log.warn(
            "The results give one risk for all ages. "
            "Real differences narrow with age, so the rating's effect is overstated."
        )
    if members.pension is None:
        log.warn(f"{members.source} has no pension column, so each member counts as 1 a year.")
    curves = curves.with_mean(area[scored], sex[scored], members.amounts[scored])
    mean = np.average(curves.risk(area[scored], sex[scored], age[scored]), weights=members.amounts[scored])
    return Book(members, basis, curves, area, sex, age, known, valued, float(mean))
