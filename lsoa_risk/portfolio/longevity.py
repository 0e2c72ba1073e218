"""The distribution of the liability in run-off: trend risk, the chance of individual deaths, and an index hedge.

To value every member on every path would take too long. So members of one sex, decile and whole age form a cell,
which is valued as one life. A path moves the cell's exact liability in proportion to that life's annuity.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.portfolio.basis import Basis
from lsoa_risk.portfolio.benefits import Pensions
from lsoa_risk.portfolio.book import Book
from lsoa_risk.portfolio.cashflows import in_blocks, own_values
from lsoa_risk.portfolio.improvements import NATION, Improvements
from lsoa_risk.portfolio.lives import mid_years
from lsoa_risk.portfolio.mortality import ImprovedRates
from lsoa_risk.rates import life

CONFIDENCE = 0.995  # of the value at risk and the expected shortfall
LARGEST = 2000  # pensions whose deaths are drawn one by one; the sum of the others is taken as normal

_LEAST_ANNUITY = 1e-300  # a pension that is deferred past the last age is worth 0 on every path


@dataclass(frozen=True)
class Outcomes:
    """The present value of the pensions, as [path]."""

    trend: Floats  # expected, given the path's rates
    total: Floats  # with the chance of who dies when
    index: Floats  # of the same pensions under national mortality

    def measures(self) -> pd.DataFrame:
        """Return a row for each `risk`: trend, individual and total.

        Returns:
            `mean` and `standard_deviation`; `value_at_risk` and `expected_shortfall`, both measured above the mean;
            and `hedge_effectiveness`, the share of the variance that a swap on the index can remove.
        """
        mean = self.trend.mean()  # the total has the same expectation, but more sampling error
        individual = self.total - self.trend + mean
        return pd.DataFrame(
            [
                {"risk": "trend", **_spread(self.trend, mean), "hedge_effectiveness": self._hedged(self.trend)},
                {"risk": "individual", **_spread(individual, mean), "hedge_effectiveness": np.nan},
                {"risk": "total", **_spread(self.total, mean), "hedge_effectiveness": self._hedged(self.total)},
            ]
        )

    def _hedged(self, liability: Floats) -> float:
        """Return 1 - hedged variance / unhedged variance. With the best amount of the swap, that is correlation²."""
        if not self.index.std() > 0:
            return np.nan
        return np.corrcoef(liability, self.index)[0, 1] ** 2


def _spread(liability: Floats, mean: float) -> dict[str, float]:
    quantile = np.quantile(liability, CONFIDENCE)
    tail = liability[liability >= quantile]
    return {
        "mean": mean,
        "standard_deviation": liability.std(ddof=1),
        "value_at_risk": quantile - mean,
        "expected_shortfall": tail.mean() - mean,
    }


@dataclass(frozen=True, kw_only=True)
class _Cell:
    """Members who move together. Their forces are [path + 1, year]: every path, and then the median path."""

    rows: Ints
    pension: Pensions  # of one typical member
    rated: Floats  # with the members' risks and their decile's improvements
    national: Floats  # unrated, with the nation's improvements


def simulate(book: Book, values: pd.DataFrame, rates: ImprovedRates, seed: int) -> Outcomes:
    """Return the liability on each path of `rates.projection`. `values` holds it on the median path."""
    assert rates.projection is not None
    rng = np.random.default_rng(seed)
    pension = book.pensions.amount
    paid = np.flatnonzero(book.valued & (pension > 0))
    is_large = _is_among_largest(pension, paid)
    liability = values["liability"].to_numpy()
    unrated_liability = values["liability_base"].to_numpy()

    count = rates.projection.path_count
    trend = np.zeros(count)
    index = np.zeros(count)
    large_noise = np.zeros(count)  # what the large pensions cost, less what they were expected to
    small_variance = np.zeros(count)  # of what all the others cost
    for cell in _cells(book, paid, rates, rates.projection):
        log.progress("Valuing each path", len(cell.rows) / len(paid))
        trend += _relative_to_median(book.basis, cell.pension, cell.rated) * liability[cell.rows].sum()
        index += _relative_to_median(book.basis, cell.pension, cell.national) * unrated_liability[cell.rows].sum()

        survival = life.survival(cell.rated[:count])  # [path, year + 1]
        cost = _value_by_year_of_death(book.basis, cell)  # [year]
        chance = _chance_by_year_of_death(survival)  # [path, year]
        mean_cost = chance @ cost
        cost_variance = chance @ cost**2 - mean_cost**2
        small = cell.rows[~is_large[cell.rows]]
        large = cell.rows[is_large[cell.rows]]
        small_variance += cost_variance * (pension[small] ** 2).sum()
        for member in large:
            year_of_death = _draw_year_of_death(survival, rng)
            large_noise += pension[member] * (cost[year_of_death] - mean_cost)

    small_noise = np.sqrt(np.maximum(small_variance, 0)) * rng.standard_normal(count)
    return Outcomes(trend=trend, total=trend + large_noise + small_noise, index=index)


def _is_among_largest(pension: Floats, rows: Ints) -> Bools:
    """Return, for every member, whether theirs is one of the LARGEST pensions among these rows."""
    largest_first = rows[np.argsort(-pension[rows], kind="stable")]
    is_large = np.zeros(len(pension), bool)
    is_large[largest_first[:LARGEST]] = True
    return is_large


def _cells(book: Book, rows: Ints, rates: ImprovedRates, improvements: Improvements) -> Iterator[_Cell]:
    """Yield these members' cells. Improvements on every path are large, so only one decile's are held at a time."""
    lives = book.lives
    keys = pd.DataFrame({"sex": lives.sex, "decile": lives.decile, "age": lives.age.astype(int)})
    for sex, of_sex in keys.iloc[rows].groupby("sex"):
        national_factors = _paths_then_median(improvements, sex, NATION)
        for decile, of_decile in of_sex.groupby("decile"):
            own_factors = _paths_then_median(improvements, sex, decile)
            for _, of_cell in of_decile.groupby("age"):
                cell_rows = of_cell.index.to_numpy()
                weights = book.pensions.amount[cell_rows]
                deferment = np.average(book.pensions.deferment[cell_rows], weights=weights)
                unrated, rated = _mean_rates(book, cell_rows, rates)
                ahead = mid_years(len(rated))
                age = np.average(lives.age[cell_rows], weights=weights) + ahead
                when = book.members.date + ahead
                yield _Cell(
                    rows=cell_rows,
                    pension=replace(book.pensions.take(cell_rows[:1]), deferment=np.array([deferment])),
                    rated=rated * own_factors(age, when),
                    national=unrated * national_factors(age, when),
                )


def _paths_then_median(improvements: Improvements, sex: int, decile: int) -> Callable[[Floats, Floats], Floats]:
    """Return a function from one life's age and moment in each year to its improvement factors, as [path + 1, year]."""
    on_paths = improvements.log_factors(sex, decile)
    on_median = improvements.median_log_factors[sex, decile]

    def factors(age: Floats, when: Floats) -> Floats:
        found = np.empty((len(on_paths) + 1, len(age)))
        found[:-1] = improvements.factors_at(on_paths, sex, age, when)
        found[-1] = improvements.factors_at(on_median, sex, age, when)
        return found

    return factors


def _mean_rates(book: Book, rows: Ints, rates: ImprovedRates) -> tuple[Floats, Floats]:
    """Return forces before improvement, unrated and rated, as [year]: means by pension over members of one age."""
    unrated = []
    rated = []
    for block in in_blocks(rows, book.lives, book.pensions, book.basis.benefits):
        years = block.lives.horizon
        forces = rates.unimproved(block.lives, years)
        risk = book.rated.risk(block.lives, block.lives.age[:, None] + mid_years(years))
        unrated.append(block.pensions.amount @ forces)
        rated.append(block.pensions.amount @ (forces * risk))
    total = book.pensions.amount[rows].sum()
    return np.sum(unrated, axis=0) / total, np.sum(rated, axis=0) / total


def _relative_to_median(basis: Basis, pension: Pensions, forces: Floats) -> Floats:
    """Return each path's annuity over that of the median path, as [path]."""
    on_each_path = pension.take(np.zeros(len(forces), np.intp))
    annuity = own_values(basis.benefits, on_each_path, forces, basis.force_of_interest).sum(axis=1)
    return annuity[:-1] / max(annuity[-1], _LEAST_ANNUITY)


def _value_by_year_of_death(basis: Basis, cell: _Cell) -> Floats:
    """Return the present value of all that is paid to somebody who dies in each year, as [year]: an annuity certain."""
    immortal = np.zeros((1, cell.rated.shape[1]))
    certain = own_values(basis.benefits, cell.pension, immortal, basis.force_of_interest)[0]
    return np.cumsum(certain) - certain * basis.benefits.share_lost_in_year_of_death(cell.pension.deferment[0])


def _chance_by_year_of_death(survival: Floats) -> Floats:
    """Return [path, year], in which each path's chances add up to 1: nobody outlives the last year."""
    alive_at_end = survival[:, 1:].copy()
    alive_at_end[:, -1] = 0
    return survival[:, :-1] - alive_at_end


def _draw_year_of_death(survival: Floats, rng: np.random.Generator) -> Ints:
    """Return how many whole years one person lives on each path, by inverting its survival curve."""
    uniform = rng.random((len(survival), 1))
    return (survival[:, 1:-1] > uniform).sum(axis=1)
