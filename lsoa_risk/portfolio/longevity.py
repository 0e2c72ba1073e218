"""The distribution of the liability in run-off: trend risk, the chance of individual deaths, and an index hedge."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.portfolio.book import CHUNK, Book
from lsoa_risk.portfolio.improvements import Improvements
from lsoa_risk.rates import life

LEVEL = 0.995
LARGEST = 2000  # pensions whose deaths are drawn one by one; the sum of the others is taken as normal


@dataclass(frozen=True)
class Outcomes:
    """The present value on each path."""

    trend: Floats  # expected, given the path's rates
    total: Floats  # with the chance of who dies when
    index: Floats  # of the same pensions under national mortality

    def measures(self) -> pd.DataFrame:
        mean, rows = self.trend.mean(), []
        for name, values in (
            ("trend", self.trend),
            ("individual", self.total - self.trend + mean),
            ("total", self.total),
        ):
            limit = np.quantile(values, LEVEL)
            hedged = (
                np.corrcoef(values, self.index)[0, 1] ** 2 if name != "individual" and self.index.std() > 0 else np.nan
            )
            rows.append((name, mean, values.std(ddof=1), limit - mean, values[values >= limit].mean() - mean, hedged))
        return pd.DataFrame(
            rows,
            columns=[
                "risk",
                "mean",
                "standard_deviation",
                "value_at_risk",
                "expected_shortfall",
                "hedge_effectiveness",
            ],
        )


def simulate(book: Book, values: pd.DataFrame, improvements: Improvements, seed: int) -> Outcomes:
    """Members of one sex, decile, age and deferment move together, scaled to their own total on the median path."""
    rng, basis, pension = np.random.default_rng(seed), book.basis, book.members.amounts
    rows = np.flatnonzero(book.valued & (pension > 0))
    large = np.zeros(len(pension), bool)
    large[rows[np.argsort(-pension[rows], kind="stable")[:LARGEST]]] = True
    keys = pd.DataFrame(
        {"sex": book.sex, "decile": book.decile, "age": book.age.astype(int), "wait": basis.deferment(book.age)}
    ).iloc[rows]
    trend, noise, variance, index = np.zeros((4, improvements.projections[0].count))
    liability, unrated = values["liability"].to_numpy(), values["liability_base"].to_numpy()

    def with_median(sex: int, decile: int) -> Floats:
        return np.concatenate(
            [improvements.log_factors(sex, decile), improvements.medians[sex, decile][None]], dtype=np.float32
        )

    for sex, of_sex in keys.groupby("sex"):
        nation = with_median(sex, 0)
        for decile, of_decile in of_sex.groupby("decile"):
            own = with_median(sex, decile)
            for (_, wait), cell in of_decile.groupby(["age", "wait"]):
                members = cell.index.to_numpy()
                base, rated = _mean_rates(book, members)
                ahead = np.arange(len(base)) + 0.5
                age, when = np.average(book.age[members], weights=pension[members]) + ahead, book.members.date + ahead
                curve, annuity = _annuities(book, rated, improvements.read(own, sex, age, when), wait)
                trend += annuity * liability[members].sum()
                index += (
                    _annuities(book, base, improvements.read(nation, sex, age, when), wait)[1] * unrated[members].sum()
                )

                # Someone who dies in year k has had the payments of an annuity certain.
                certain = basis.yearly_values(np.ones(len(base) + 1)) * (np.arange(len(base)) >= wait)
                paid = np.cumsum(certain) - certain * (0.5 if basis.monthly else 1 - basis.advance)
                dying = curve[:, :-1] - np.append(curve[:, 1:-1], np.zeros((len(curve), 1)), axis=1)
                mean = dying @ paid
                variance += (dying @ paid**2 - mean**2) * (pension[members[~large[members]]] ** 2).sum()
                for member in members[large[members]]:
                    noise += pension[member] * (paid[(curve[:, 1:-1] > rng.random((len(curve), 1))).sum(axis=1)] - mean)
    return Outcomes(trend, trend + noise + np.sqrt(np.maximum(variance, 0)) * rng.standard_normal(len(trend)), index)


def _mean_rates(book: Book, members: Ints) -> tuple[Floats, Floats]:
    """Unrated and rated, weighted by pension."""
    sums: Floats = np.zeros(1)
    for start in range(0, len(members), CHUNK):
        base, risk = book.future(rows := members[start : start + CHUNK])
        sums = sums + book.members.amounts[rows] @ np.stack([base, base * risk])
    base, rated = sums / book.members.amounts[members].sum()
    return base, rated


def _annuities(book: Book, m: Floats, factors: Floats, wait: float) -> tuple[Floats, Floats]:
    """Each path's survival curve, and its annuity over that of the median path, which comes last."""
    curves = life.survival(m * factors)
    annuities = book.basis.yearly_values(curves)[:, int(wait) :].sum(axis=1)
    return curves[:-1], annuities[:-1] / max(annuities[-1], 1e-300)
