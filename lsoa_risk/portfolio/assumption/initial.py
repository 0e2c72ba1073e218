"""The nation's recent improvements, from which rates converge unless the basis gives an initial rate."""

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.labels import PERSONS, parse_age, parse_year
from lsoa_risk.data.members import SEX_NAMES
from lsoa_risk.data.spans import ALL, Span, gaps, hull
from lsoa_risk.errors import InputError
from lsoa_risk.io.results import StoredResults
from lsoa_risk.rates import life
from lsoa_risk.rates.graduation import TAPER_FROM, recent_improvement
from lsoa_risk.rates.shocks import PANDEMIC

RECENT_YEARS = 10

_FEWEST_YEARS = 5
_FEWEST_DEATHS = 0.5  # a logarithm needs some


def recent_rates(results: StoredResults) -> tuple[Floats, Span]:
    """Return `Convergence.initial`, and the years over which it was measured."""
    if results.base_table is not None:
        by_sex = results.base_table.pivot(index="sex", columns="age", values="improvement")
        rates = by_sex.loc[list(SEX_NAMES)].to_numpy()
        years = parse_year(results.record["index"]["improvement_years"]) or ALL
    else:
        recent = _recent_rows(results.national)
        rates = np.stack([_of_one_sex(recent, sex) for sex in SEX_NAMES])
        years = Span(int(recent["year"].min()), int(recent["year"].max()))
    return np.pad(rates, ((0, 0), (0, 1))), years


def _too_little(what: str) -> InputError:
    return InputError(
        f"These results have {what}, so recent improvements cannot be measured. Give `initial` under [improvements]."
    )


def _recent_rows(national: pd.DataFrame | None) -> pd.DataFrame:
    if national is None:
        raise _too_little("no national rates")
    rows = national.assign(year=pd.to_numeric(national["year"], errors="coerce")).dropna()
    is_recent = rows["year"] > rows["year"].max() - RECENT_YEARS
    rows = rows[is_recent & ~rows["year"].between(PANDEMIC.low, PANDEMIC.high)]
    if rows["year"].nunique() < _FEWEST_YEARS:
        raise _too_little(f"national rates for fewer than {_FEWEST_YEARS} single years")
    return rows[rows["exposure"] > 0]


def _of_one_sex(recent: pd.DataFrame, sex: str) -> Floats:
    """Return the yearly fall at every age. A sex that is absent takes that of persons, or the other's."""
    present = set(recent["sex"])
    rows = recent[recent["sex"] == next(name for name in (sex, PERSONS, *SEX_NAMES) if name in present)]
    rates = rows.assign(m=rows["deaths"].clip(lower=_FEWEST_DEATHS) / rows["exposure"])
    by_age = rates.pivot(index="year", columns="age", values="m").dropna(axis=1)
    labels = {parse_age(label) or ALL: label for label in by_age.columns}
    closed = sorted(span for span in labels if not span.is_open)
    if not closed or closed[-1].high < TAPER_FROM - 1 or gaps(hull(closed), closed):
        raise _too_little(f"no national rates for every age up to {TAPER_FROM}")
    m = life.single_ages(by_age[[labels[span] for span in closed]].to_numpy(), closed)
    from_birth = np.pad(m, ((0, 0), (closed[0].low, 0)), mode="edge")
    return recent_improvement(from_birth, by_age.index.to_numpy(float))
