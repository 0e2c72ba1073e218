"""What the recommended percentages mean: for the liability, for life expectancy, and for each year's payments."""

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.members import SEX_NAMES, STATUS_NAMES
from lsoa_risk.portfolio.assumption.plan import Plan
from lsoa_risk.portfolio.assumption.recommend import Recommendation
from lsoa_risk.portfolio.book import Book
from lsoa_risk.portfolio.cashflows import Block, for_each
from lsoa_risk.portfolio.lives import GROUP_STATUSES, GROUPS, SPOUSE, Lives
from lsoa_risk.portfolio.mortality import Mortality
from lsoa_risk.portfolio.percentages import Percentages, forces
from lsoa_risk.rates import life

TASK = "Valuing the alternatives"
RETIRED_AT = 65
YOUNGER_AGE = 45  # of the future pensioner whose life expectancy at 65 is given
POINTS = 0.05  # by which the percentages are moved
MORE_LONG_TERM = 0.0025

_NUDGE = 1e-6  # to the force of interest


def sensitivities(book: Book, plan: Plan, recommended: Recommendation, values: pd.DataFrame) -> pd.DataFrame:
    """Return `mortality, liability, change` for each alternative. The change is from the recommended liability."""
    share = recommended.signed
    on_table = plan.tables.at_percentages

    def liability(mortality: Mortality) -> float:
        log.progress(TASK, 0.2)
        return _liability(book, mortality)

    rows = {"recommended": values["liability_recommended"].sum(), "table": values["liability_base"].sum()}
    unrated = book.basis.unrated
    if isinstance(unrated, Percentages) and (unrated.share != 1).any():
        rows["as given"] = rows["table"]
        rows["table"] = liability(on_table(1))
    rows["postcodes"] = values["liability"].sum()
    rows["5 points lower"] = liability(on_table(np.maximum(share - POINTS, 0.01)))
    rows["5 points higher"] = liability(on_table(share + POINTS))
    if plan.convergence:
        faster = plan.tables.with_trend(plan.convergence.raised(MORE_LONG_TERM).trend())
        rows["long-term rate"] = liability(faster.at_percentages(share))
    table = pd.DataFrame({"mortality": list(rows), "liability": list(rows.values())})
    table["change"] = table["liability"] / rows["recommended"] - 1
    return table


def _liability(book: Book, mortality: Mortality) -> float:
    interest = book.basis.force_of_interest

    def of_block(block: Block) -> float:
        own = block.own(block.forces(mortality), interest).sum(axis=1)
        return (own * block.pensions.amount + block.spouses_liability(mortality, interest)).sum()

    return sum(for_each(book.blocks, of_block))


def cashflows(book: Book, mortality: Mortality) -> tuple[pd.DataFrame, float]:
    """Return the expected payments, undiscounted, and their duration in years.

    The duration Σ t v C / Σ v C is the rate at which the log of their value falls as the force of interest rises.

    Returns:
        A row for each `year` from 1, with a column for each status, `spouse` and `total`; and the duration.
    """
    interest = book.basis.force_of_interest
    alternatives = [np.zeros_like(interest), interest - _NUDGE, interest + _NUDGE]

    def of_block(block: Block) -> Floats:
        """Return present values as [alternative, status, year]."""
        values = np.zeros((len(alternatives), len(GROUP_STATUSES), len(interest)))
        member_forces = block.forces(mortality)
        by_status = (block.lives.status == np.arange(len(STATUS_NAMES))[:, None]) * block.pensions.amount
        for number, force in enumerate(alternatives):
            values[number, :SPOUSE, : block.lives.horizon] = np.einsum(
                "sm,my->sy", by_status, block.own(member_forces, force)
            )
        if block.pensions.spouse_amount.any():
            couples = block.spouse_forces(mortality)
            for number, force in enumerate(alternatives):
                paid = np.einsum("m,my->y", block.pensions.spouse_amount, block.spouse(*couples, force))
                values[number, SPOUSE, : len(paid)] = paid
        return values

    undiscounted, at_less_interest, at_more_interest = np.sum(for_each(book.blocks, of_block), axis=0)
    duration = np.log(at_less_interest.sum() / at_more_interest.sum()) / (2 * _NUDGE)

    table = pd.DataFrame(undiscounted.T, columns=list(GROUP_STATUSES))
    table["total"] = undiscounted.sum(axis=0)
    table.insert(0, "year", np.arange(1, len(table) + 1))
    return table.iloc[: np.flatnonzero(table["total"]).max() + 1], float(duration)


def life_expectancies(plan: Plan, recommended: Recommendation) -> pd.DataFrame:
    """Return years left at 65, for each `sex` and `status`, where `mortality` is "recommended" or "table".

    Returns:
        Those three, then `period`, on the rates of the valuation date; `cohort`, with improvements, for somebody who is
        65 then; and `cohort_from_45`, for somebody who is 45 then and lives to 65.
    """
    rows = []
    for status, sex in np.argwhere(~np.isnan(recommended.share[:SPOUSE])):
        for name, share in {"recommended": recommended.signed, "table": np.ones(GROUPS)}.items():
            mortality = plan.tables.at_percentages(share)
            years = {
                "period": _period(mortality, status, sex),
                "cohort": _cohort(mortality, Lives.aged(RETIRED_AT, status, sex)),
                "cohort_from_45": _cohort(mortality, Lives.aged(YOUNGER_AGE, status, sex)),
            }
            rows.append({"sex": SEX_NAMES[sex], "status": STATUS_NAMES[status], "mortality": name, **years})
    return pd.DataFrame(rows)


def _period(mortality: Percentages, status: int, sex: int) -> float:
    q_now = mortality.tables.cohorts[status, sex, RETIRED_AT : life.LAST_AGE + 1, 0]
    return float(life.expectancy(life.survival(forces(q_now, mortality.share[status, sex]))))


def _cohort(mortality: Mortality, one: Lives) -> float:
    future = mortality.future(one, one.horizon)[0]
    return float(life.expectancy(life.survival(future[RETIRED_AT - int(one.age[0]) :])))
