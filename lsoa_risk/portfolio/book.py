"""A scored portfolio, ready to value: who can be, what each is paid, and the risk that each one carries."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lsoa_risk import log, remedy
from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.members import UNKNOWN, Members
from lsoa_risk.errors import InputError, plural
from lsoa_risk.portfolio.basis import Basis
from lsoa_risk.portfolio.benefits import Pensions
from lsoa_risk.portfolio.cashflows import Block, in_blocks
from lsoa_risk.portfolio.curves import RiskCurves
from lsoa_risk.portfolio.improvements import DECILES, NATION
from lsoa_risk.portfolio.lives import GROUPS, Lives
from lsoa_risk.portfolio.mortality import Rated
from lsoa_risk.portfolio.statuses import has_status, likely_statuses, lost_at_death
from lsoa_risk.rates.life import LAST_AGE

DECILE_LABELS = (*map(str, DECILES), "unscored")  # the rows of a table by decile


@dataclass(frozen=True, kw_only=True)
class Book:
    """Each array has an entry for every row of the member file."""

    members: Members
    basis: Basis
    lives: Lives  # with 0 for an unknown sex, status or age
    pensions: Pensions
    rated: Rated
    known: Bools  # has a sex and an age
    valued: Bools  # and is alive, with a pension and a status
    mean_risk: float  # of the scored, weighted by pension, before any division

    @cached_property
    def blocks(self) -> list[Block]:
        """The members who are valued."""
        return in_blocks(np.flatnonzero(self.valued), self.lives, self.pensions, self.basis.benefits)

    @cached_property
    def decile_position(self) -> Ints:
        """Each member's place in DECILE_LABELS."""
        return np.where(self.lives.decile == NATION, len(DECILES), self.lives.decile - 1)

    def by_row(self, by_block: list[Floats]) -> Floats:
        """Return a value for each block's members as one for each row, with NaN for those who are not valued."""
        values = np.full(len(self.members), np.nan)
        for block, some in zip(self.blocks, by_block, strict=True):
            values[block.rows] = some
        return values


def open_book(members: Members, area: Ints, curves: RiskCurves, basis: Basis) -> Book:
    """Return the portfolio, once the basis is known to suit it. `area` holds positions in `curves`, or -1."""
    if members.sex is None or members.age is None:
        role = "sex" if members.sex is None else "birth_date"
        raise InputError(
            f"{members.source}: a valuation needs each member's sex, and age or date of birth. "
            f"Name the column with {remedy.column(role)}."
        )
    sex = members.sex_or_zero
    age = members.age_or_zero
    pension = members.amounts
    status = likely_statuses(members, basis.benefits.retirement_ages(members))
    valued = can_be_valued(members) & has_status(members)
    in_mean = valued & (area >= 0) & (pension > 0)
    if not in_mean.any():
        raise InputError(f"{members.source}: there is nothing to value. {_why_nobody(members, area)}")
    _warn_of_later_deaths(members, valued)
    _warn_of_doubts(members, curves)

    curves = curves.with_mean(area[in_mean], sex[in_mean], pension[in_mean])
    risk_now = curves.risk(area[in_mean], sex[in_mean], age[in_mean])
    mean_risk = float(np.average(risk_now, weights=pension[in_mean]))
    divisor = np.full(GROUPS, mean_risk) if basis.reference_risk is None else basis.reference_risk
    lives = Lives(sex=sex, status=status, age=age, area=area, decile=curves.decile[area, sex])
    book = Book(
        members=members,
        basis=basis,
        lives=lives,
        pensions=basis.benefits.pensions(members, lives),
        rated=Rated(unrated=basis.to_rate, curves=curves, scale=1 / divisor),
        known=has_sex_and_age(members),
        valued=valued,
        mean_risk=mean_risk,
    )
    _check_mortality_suits(book)
    return book


def has_sex_and_age(members: Members) -> Bools:
    if members.sex is None or members.age is None:
        return np.zeros(len(members), bool)
    return (members.sex != UNKNOWN) & ~np.isnan(members.age) & ~members.unreadable


def can_be_valued(members: Members) -> Bools:
    """Return who was alive on the valuation date, with a usable sex, age and pension."""
    is_usable = has_sex_and_age(members) & (members.age_or_zero <= LAST_AGE) & ~np.isnan(members.amounts)
    return is_usable & was_alive(members)


def was_alive(members: Members) -> Bools:
    """Return who is known to have been alive on the valuation date."""
    return (members.deaths == 0) | _died_later(members)


def _died_later(members: Members) -> Bools:
    if members.death is None:
        return np.zeros(len(members), bool)
    return np.isfinite(members.death) & (members.death > members.date)


def _why_nobody(members: Members, area: Ints) -> str:
    """Name the first need that nobody meets."""
    needs = {
        "a usable sex and age": has_sex_and_age(members),
        "no date or mark of death": was_alive(members),
        "a pension above 0": members.amounts > 0,
        "the status of a pensioner, a dependant or a deferred member": has_status(members),
        "a score": area >= 0,
    }
    for need, is_met in needs.items():
        if not is_met.any():
            return f"No member has {need}."
    return "No living member has a score, a sex, an age and a pension."


def _warn_of_later_deaths(members: Members, valued: Bools) -> None:
    died_later = valued & _died_later(members)
    if not died_later.any():
        return
    message = f"The liability includes {plural(int(died_later.sum()), 'member')} who died after the valuation date."
    if lost := int((died_later & lost_at_death(members)).sum()):
        message += (
            f" The file does not give the status of {lost:,} of them. They are valued as pensioners, or as deferred "
            "members if the scheme has any and they were too young to retire. Give the status that each had."
        )
    log.warn(message)


def _warn_of_doubts(members: Members, curves: RiskCurves) -> None:
    if members.left is not None and (left := int(((members.deaths == 0) & (members.left < members.date)).sum())):
        log.warn(
            f"The liability includes {plural(left, 'member')} with an earlier exit date "
            "who are not marked as dead. Remove any who have left the scheme."
        )
    if not curves.by_age:
        log.warn(
            "The results give one risk for all ages. "
            "Real differences narrow with age, so the rating's effect is overstated."
        )
    if members.pension is None:
        log.warn(
            f"{members.source}: no column was read as the pension, so each member counts as 1 a year. "
            f"If there is one, name it with {remedy.column('pension')}."
        )


def _check_mortality_suits(book: Book) -> None:
    """The dead need rates too, for the experience study; and so do the spouses of the living."""
    married = np.flatnonzero(book.valued & (book.pensions.spouse_amount > 0))
    everybody = [book.lives.take(np.flatnonzero(book.known))]
    if len(married):
        everybody.append(book.lives.take(married).spouses(book.pensions.spouse_age[married]))
    for lives in everybody:
        book.basis.unrated.check_suits(lives)
        book.rated.check_suits(lives)
