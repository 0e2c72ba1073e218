"""The equivalent percentage: the share k of the table's q that gives the same annuities as another mortality."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.portfolio.book import Book
from lsoa_risk.portfolio.cashflows import Block, for_each
from lsoa_risk.portfolio.lives import GROUPS, SPOUSE, group_totals
from lsoa_risk.portfolio.mortality import Mortality
from lsoa_risk.portfolio.percentages import ImprovedTables, future_at_own_shares

_LOG_SHARES = (np.log(0.001), np.log(100))  # the search stays within these
_FIRST_STEP = 0.001  # in log k
_LONGEST_STEP = 1.0
_SETTLED = 1e-5  # a last step this short leaves an error of under 1e-8
_MOST_STEPS = 40
_NO_EFFECT = 1e-13  # a relative change in a value that is only rounding


def solve(value: Callable[[Floats], Floats], target: Floats, guess: Floats) -> Floats:
    """Return the shares at which `value`, which falls as each share rises, equals `target`.

    It is the secant method on log k, for many separate problems at once. All three arrays have one shape. A share is
    NaN if its value does not depend on it, or if nothing from 0.1% to 10,000% will do.
    """
    before = np.log(np.nan_to_num(guess, nan=1).clip(*np.exp(_LOG_SHARES)))
    excess_before = value(np.exp(before)) - target
    now = before + np.where(excess_before > 0, _FIRST_STEP, -_FIRST_STEP)
    found = np.full(target.shape, np.nan)
    is_open = np.ones(target.shape, bool)
    for _ in range(_MOST_STEPS):
        excess = value(np.exp(now)) - target
        change = excess - excess_before
        is_open &= np.abs(change) > _NO_EFFECT * np.abs(target)
        step = np.divide(excess * (before - now), change, out=np.zeros(target.shape), where=is_open)
        is_settled = is_open & (np.abs(step) < _SETTLED)
        found[is_settled] = np.exp(now + step)[is_settled]
        is_open &= ~is_settled
        if not is_open.any():
            break
        before = now
        excess_before = excess
        now = np.clip(now + step.clip(-_LONGEST_STEP, _LONGEST_STEP), *_LOG_SHARES)
    return found


@dataclass(frozen=True)
class Equivalence:
    """Finds shares of these tables for this portfolio. Annuities here are the members' own, without spouses'."""

    book: Book
    tables: ImprovedTables

    def annuities(self, mortality: Mortality) -> list[Floats]:
        """Return each block's annuities."""
        interest = self.book.basis.force_of_interest
        return for_each(self.book.blocks, lambda block: block.own(block.forces(mortality), interest).sum(axis=1))

    def of_groups(self, mortality: Mortality, guess: Floats, by_amounts: bool = True) -> Floats:
        """Return the k for each status and sex, as [status, sex], at which its annuities' weighted sum is the same."""

        def totals(some_mortality: Mortality) -> Floats:
            total = np.zeros(GROUPS)
            for block, annuities in zip(self.book.blocks, self.annuities(some_mortality), strict=True):
                total += group_totals(block.lives, annuities * block.pensions.amount if by_amounts else annuities)
            return total

        return solve(lambda share: totals(self.tables.at_percentages(share)), totals(mortality), guess)

    def of_members(self, mortality: Mortality, guess: Floats) -> Floats:
        """Return each row's own k. `guess` is [row]."""
        interest = self.book.basis.force_of_interest

        def shares(block: Block) -> Floats:
            def annuities(share: Floats) -> Floats:
                forces = future_at_own_shares(self.tables, block.lives, block.lives.horizon, share)
                return block.own(forces, interest).sum(axis=1)

            return solve(annuities, block.own(block.forces(mortality), interest).sum(axis=1), guess[block.rows])

        return self.book.by_row(for_each(self.book.blocks, shares))

    def of_spouses(self, mortality: Mortality, members_share: Floats, guess: Floats) -> Floats:
        """Return the k for future spouses of each sex, as [sex], that leaves the value of their pensions the same.

        The members themselves are then at `members_share`, which is [status, sex].
        """
        interest = self.book.basis.force_of_interest

        def totals(some_mortality: Mortality) -> Floats:
            def of_block(block: Block) -> Floats:
                return group_totals(block.spouses, block.spouses_liability(some_mortality, interest))[SPOUSE]

            return np.sum(for_each(self.book.blocks, of_block), axis=0)

        def on_table(share: Floats) -> Floats:
            everybody = np.nan_to_num(members_share, nan=1)
            everybody[SPOUSE] = share
            return totals(self.tables.at_percentages(everybody))

        return solve(on_table, totals(mortality), guess)
