"""Expected deaths: each area's population at the nation's death rates."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.counts import Cell, Counts, shared_cells
from lsoa_risk.data.labels import PERSONS, parse_age, parse_year
from lsoa_risk.data.spans import ALL, Span, gaps
from lsoa_risk.data.strata import Stratum
from lsoa_risk.errors import InputError, listed

Totals = Mapping[Cell, float]


def own_totals(deaths: Counts, population: Counts) -> pd.DataFrame:
    """A national table from the study's own sums, at the ages and years that its deaths and populations share."""
    shared = shared_cells(deaths.values, population.values)
    died, exposed = _summed(deaths.totals(), shared), _summed(population.totals(), shared)
    rows = [(key.sex, str(key.years), str(key.ages), died[key], exposed[key]) for key in sorted(exposed)]
    return pd.DataFrame(rows, columns=["sex", "year", "age", "deaths", "exposure"])


def _summed(totals: Totals, shared: Mapping[Cell, Cell]) -> dict[Cell, float]:
    sums: dict[Cell, float] = defaultdict(float)
    for cell in sorted(totals):
        sums[shared[cell]] += totals[cell]
    return sums


def national_rates(
    national: pd.DataFrame, population: Counts, needed: Sequence[Cell], source: str
) -> dict[Cell, float]:
    """A rate for each of the population's cells, at the finest ages that the two share. `needed` must all have one."""
    given = national.dropna(subset=["deaths", "exposure"])
    years = {text: parse_year(text) or ALL for text in given["year"].unique()}
    ages = {text: parse_age(text) or ALL for text in given["age"].unique()}
    cells = [Cell(sex, years[year], ages[age]) for sex, year, age in given[["sex", "year", "age"]].to_numpy()]
    shared = shared_cells(cells, population.values)
    died, exposed = (_summed(dict(zip(cells, given[name], strict=True)), shared) for name in ("deaths", "exposure"))
    parts: dict[Cell, list[Cell]] = defaultdict(list)
    for cell in cells:
        parts[shared[cell]].append(cell)
    for cell in needed:
        found = parts[shared[cell]]
        short = [gap for gap in gaps(cell.ages, (part.ages for part in found)) if not gap.is_open or gap.low < 100]
        one_sex = cell.sex == PERSONS and len({part.sex for part in found} - {PERSONS}) == 1
        if short or one_sex or gaps(cell.years, (part.years for part in found)):
            raise InputError(
                f"{source}: there is no national rate for {cell}. Add it, or change `years`, `sexes` or `ages`."
            )
    for key, deaths in died.items():
        if deaths > 5 * exposed[key] + 10 and exposed[key] >= 100:
            raise InputError(
                f"{source}: {key} has {deaths:g} deaths among {exposed[key]:g} people. Check the two columns."
            )
    return {
        cell: died[key] / exposed[key] if exposed[key] else 0.0 for cell in population.values for key in [shared[cell]]
    }


def cells_of(counts: Counts, stratum: Stratum) -> list[Cell]:
    """The cells that make up a stratum, which must split none of them."""
    cells = sorted(cell for cell in counts.values if cell.is_for(stratum.sex) and cell.ages.overlaps(stratum.ages))
    if split := sorted({cell.ages for cell in cells if not stratum.ages.holds(cell.ages)}):
        cause = "it is not given by age" if split == [ALL] else f"it gives ages {listed(split)} as one group"
        raise InputError(f"{counts.source}: {cause}, so the band {stratum.ages} cannot be cut from it. Change `ages`.")
    return cells


def by_stratum(counts: Counts, strata: Sequence[Stratum], rates: Totals | None = None) -> Floats:
    """Sums by area and stratum, of the counts or of the counts times their rates."""
    sums = np.zeros((len(strata), len(counts.codes)))
    for total, stratum in zip(sums, strata, strict=True):
        for cell in cells_of(counts, stratum):
            total += counts.values[cell] if rates is None else rates[cell] * counts.values[cell]
    return sums.T.copy()


def require_ages(population: Counts, stratum: Stratum, ages: Span) -> None:
    """Every year must cover the ages. An open band is covered by any table that reaches 100."""
    given: dict[tuple[str, Span], list[Span]] = defaultdict(list)
    for cell in population.values:
        if cell.is_for(stratum.sex):
            given[cell[:2]].append(cell.ages)
    for (sex, years), spans in sorted(given.items()):
        if short := [gap for gap in gaps(ages, spans) if not gap.is_open or gap.low < 100]:
            raise InputError(
                f"{population.source}: there is nobody of age {listed(short)} for {sex}, {years}. "
                "Add those ages, writing an open top age like 90+, or change `ages`."
            )
