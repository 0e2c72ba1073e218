"""Deaths and exposures summed by group, sex, year and age: the table that mortality models read."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.counts import Cell, Counts, shared_cells
from lsoa_risk.data.labels import PERSONS
from lsoa_risk.data.spans import ALL, Span, gaps, hull
from lsoa_risk.errors import listed
from lsoa_risk.rates.coverage import MANY_PERSON_YEARS, person_years


def by_age_and_year(deaths: Counts) -> bool:
    """Return whether the deaths are given by age and by single year."""
    return ALL not in deaths.ages and all(years.width == 1 for years in deaths.years)


def group_table(deaths: Counts, population: Counts, unit: Ints, groups: Mapping[str, Ints]) -> pd.DataFrame:
    """Return `sex, group, year, age, deaths, exposure`, at the finest years and ages that the two tables share.

    Args:
        deaths: By unit.
        population: By area.
        unit: Each area's position among the deaths' units.
        groups: For each sex, each unit's group, numbered from 1.
    """
    parts = [_of_sex(deaths, population, unit, sex, group) for sex, group in groups.items()]
    return pd.concat(parts, ignore_index=True)


def _of_sex(deaths: Counts, population: Counts, unit: Ints, sex: str, group: Ints) -> pd.DataFrame:
    death_cells = [cell for cell in deaths.values if cell.is_for(sex)]
    population_cells = [cell for cell in population.values if cell.is_for(sex)]
    shared = shared_cells(death_cells, population_cells, pool_sexes=sex == PERSONS, same_ages=True)
    groups = int(group.max())
    died = _sums(deaths, death_cells, shared, group, groups)
    exposed = _sums(population, population_cells, shared, group[unit], groups)

    unreported = _unreported_ages(deaths, population, sex)
    kept = [cell for cell in sorted(exposed) if not any(ages.holds(cell.ages) for ages in unreported)]
    if dropped := set(shared.values()) - set(kept):
        ages_dropped = sorted({cell.ages for cell in dropped})
        log.warn(
            f"Ages {listed(ages_dropped, 3)} have deaths or populations but not both, "
            "and are left out of the table by group."
        )
    return pd.DataFrame(
        {
            "sex": sex,
            "group": np.repeat(np.arange(1, groups + 1), len(kept)),
            "year": [_year_label(cell.years) for cell in kept] * groups,
            "age": [str(cell.ages) for cell in kept] * groups,
            "deaths": np.array([died[cell] for cell in kept]).T.ravel(),
            "exposure": np.array([exposed[cell] for cell in kept]).T.ravel(),
        }
    )


def _year_label(years: Span) -> int | str:
    return years.low if years.width == 1 else str(years)


def _sums(
    counts: Counts, cells: list[Cell], shared: Mapping[Cell, Cell], group: Ints, groups: int
) -> dict[Cell, Floats]:
    """Return the counts in each shared cell, as [group]. Any other cell reads as zeros."""
    sums: dict[Cell, Floats] = defaultdict(lambda: np.zeros(groups))
    for cell in sorted(cells):
        sums[shared[cell]] += np.bincount(group, counts.values[cell], groups + 1)[1:]  # there is no group 0
    return sums


def _unreported_ages(deaths: Counts, population: Counts, sex: str) -> list[Span]:
    """Return the ages beyond the deaths' range that have too many people for that to be chance."""
    beyond = gaps(ALL, [hull(deaths.ages)])
    return [ages for ages in beyond if person_years(population, sex, ages) >= MANY_PERSON_YEARS]
