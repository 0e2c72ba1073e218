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
    return ALL not in deaths.ages and all(years.width == 1 for years in deaths.years)


def group_table(deaths: Counts, population: Counts, unit: Ints, groups: Mapping[str, Ints]) -> pd.DataFrame:
    """`groups[sex]` numbers each of the deaths' areas from 1, and `unit` places the population's areas among those."""
    parts = []
    for sex, group in groups.items():
        cells = [[cell for cell in counts.values if cell.is_for(sex)] for counts in (deaths, population)]
        shared = shared_cells(*cells, pool_sexes=sex == PERSONS, same_ages=True)
        size = int(group.max())
        died = _sums(deaths, cells[0], shared, group, size)
        exposed = _sums(population, cells[1], shared, group[unit], size)
        one_sided = _one_sided_ages(deaths, population, sex)
        keys = [key for key in sorted(exposed) if not any(ages.holds(key.ages) for ages in one_sided)]
        if left := sorted({key.ages for key in set(shared.values()) - set(keys)}):
            log.warn(
                f"Ages {listed(left, 3)} have deaths or populations but not both, "
                "and are left out of the table by group."
            )
        part = {
            "sex": sex,
            "group": np.repeat(np.arange(1, size + 1), len(keys)),
            "year": [key.years.low if key.years.width == 1 else str(key.years) for key in keys] * size,
            "age": [str(key.ages) for key in keys] * size,
            "deaths": np.array([died[key] for key in keys]).T.ravel(),
            "exposure": np.array([exposed[key] for key in keys]).T.ravel(),
        }
        parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True)


def _sums(counts: Counts, cells: list[Cell], shared: Mapping[Cell, Cell], group: Ints, size: int) -> dict[Cell, Floats]:
    sums: dict[Cell, Floats] = defaultdict(lambda: np.zeros(size))
    for cell in sorted(cells):
        sums[shared[cell]] += np.bincount(group, counts.values[cell], size + 1)[1:]
    return sums


def _one_sided_ages(deaths: Counts, population: Counts, sex: str) -> list[Span]:
    """Ages beyond the deaths' range, with too many people for that to be chance."""
    return [gap for gap in gaps(ALL, [hull(deaths.ages)]) if person_years(population, sex, gap) >= MANY_PERSON_YEARS]
