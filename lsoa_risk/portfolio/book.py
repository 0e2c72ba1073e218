"""A scored portfolio, ready to value: who can be, and the risk that each one carries."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.members import SEX_NAMES, UNKNOWN, Members
from lsoa_risk.errors import InputError, plural
from lsoa_risk.portfolio.basis import Basis, Mortality
from lsoa_risk.portfolio.cashflows import mid_years
from lsoa_risk.portfolio.curves import RiskCurves
from lsoa_risk.portfolio.improvements import DECILES, NATION
from lsoa_risk.rates.life import LAST_AGE

DECILE_LABELS = (*map(str, DECILES), "unscored")  # the rows of a table by decile

_CHUNK = 2000  # members whose future years fit in the processor's cache


@dataclass(frozen=True, kw_only=True)
class Book:
    """Each array has an entry for every row of the member file, and `rows` are positions in them."""

    members: Members
    basis: Basis
    curves: RiskCurves  # from `with_mean`
    area: Ints  # -1, the portfolio's mean, for the unscored
    sex: Ints  # 0 if unknown
    age: Floats  # exact; 0 if unknown
    known: Bools  # has a sex and an age
    valued: Bools  # and is alive, with a pension
    mean_risk: float  # of the scored, weighted by pension, before any rebasing

    @cached_property
    def decile(self) -> Ints:
        """From 1 to 10, or NATION for the unscored."""
        return self.curves.decile[self.area, self.sex]

    @cached_property
    def decile_position(self) -> Ints:
        """Each member's place in DECILE_LABELS."""
        return np.where(self.decile == NATION, len(DECILES), self.decile - 1)

    def risk(self, rows: Ints, age: Floats) -> Floats:
        """Return these members' risks after any rebasing, in the shape of `age`: [member], or [member, year]."""
        risk = self.curves.risk(self.area[rows], self.sex[rows], age)
        return risk / self.mean_risk if self.basis.mortality.rebase else risk

    def future_rates(self, rows: Ints) -> tuple[Floats, Floats]:
        """Return these members' death rates before improvement: unrated, and rated.

        Each is [member, year], and runs until the youngest of them is past LAST_AGE.
        """
        age = self.age[rows]
        years = LAST_AGE + 1 - int(age.min())
        unrated = self.basis.mortality.future_base_rates(self.sex[rows], age, years)
        return unrated, unrated * self.risk(rows, age[:, None] + mid_years(years))


def in_chunks(rows: Ints) -> list[Ints]:
    """Return the rows in order, in sets that are small enough for `Book.future_rates` to be quick."""
    return [rows[start : start + _CHUNK] for start in range(0, len(rows), _CHUNK)]


def open_book(members: Members, area: Ints, curves: RiskCurves, basis: Basis) -> Book:
    """Return the portfolio, once the basis is known to suit it. `area` holds positions in `curves`, or -1."""
    if members.sex is None or members.age is None:
        raise InputError(
            f"{members.source}: a valuation needs each member's sex, and age or date of birth. "
            "Name their columns with --column."
        )
    sex = members.sex_or_zero
    age = members.age_or_zero
    pension = members.amounts
    known = (members.sex != UNKNOWN) & ~np.isnan(members.age) & ~members.unreadable
    valued = known & _alive(members) & (age <= LAST_AGE) & ~np.isnan(pension)
    in_mean = valued & (area >= 0) & (pension > 0)
    if not in_mean.any():
        raise InputError(
            f"{members.source}: no living member has a score, a sex, an age and a pension, "
            "so there is nothing to value."
        )
    _check_covered(basis.mortality, sex[known], age[valued])
    if not curves.by_age:
        log.warn(
            "The results give one risk for all ages. "
            "Real differences narrow with age, so the rating's effect is overstated."
        )
    if members.pension is None:
        log.warn(f"{members.source} has no pension column, so each member counts as 1 a year.")

    curves = curves.with_mean(area[in_mean], sex[in_mean], pension[in_mean])
    risk_now = curves.risk(area[in_mean], sex[in_mean], age[in_mean])
    return Book(
        members=members,
        basis=basis,
        curves=curves,
        area=area,
        sex=sex,
        age=age,
        known=known,
        valued=valued,
        mean_risk=float(np.average(risk_now, weights=pension[in_mean])),
    )


def _alive(members: Members) -> Bools:
    """Return who was alive on the valuation date."""
    exit_date = np.full(len(members), np.inf) if members.exit is None else members.exit
    not_dead = members.deaths == 0
    died_later = (members.deaths == 1) & np.isfinite(exit_date) & (exit_date > members.date)
    left_earlier = not_dead & (exit_date < members.date)
    if died_later.any():
        log.warn(f"The liability includes {plural(int(died_later.sum()), 'member')} who died after the valuation date.")
    if left_earlier.any():
        log.warn(
            f"The liability includes {plural(int(left_earlier.sum()), 'member')} with an earlier exit date "
            "who are not marked as dead. Remove any who have left the scheme."
        )
    return not_dead | died_later


def _check_covered(mortality: Mortality, sexes: Ints, ages: Floats) -> None:
    """Refuse a sex that has no rates, and warn of ages below the table's."""
    table = mortality.table
    for sex, name in enumerate(SEX_NAMES):
        if not (sexes == sex).any():
            continue
        if not table.covers(sex):
            raise InputError(
                f"{table.name}: there are no rates for {name}s. Add a table for them, with --table {name}=FILE."
            )
        if mortality.projection and not mortality.projection.covers(sex):
            raise InputError(f"The projection has no {name}s, and the portfolio has. Project both sexes.")
    too_young = int((ages < table.first_age).sum())
    if too_young:
        log.warn(
            f"The base table starts at age {table.first_age}, and that age's rate is used below it, "
            f"for {plural(too_young, 'member')}."
        )
