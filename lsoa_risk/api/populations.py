"""The populations of a table, ready for a model to be fitted to."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from lsoa_risk.data.experience import BOTH, Experience
from lsoa_risk.data.labels import FEMALE, MALE, parse_sex
from lsoa_risk.data.selection import Selection, select
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.counts.mortality import read_mortality
from lsoa_risk.io.counts.weights import read_weights
from lsoa_risk.io.source import Source


class Populations:
    """A table, and the choice of its cells. It may be a results folder, or have a `weight` column."""

    def __init__(self, source: Source, selection: Selection, *, sex: str | None = None) -> None:
        source = replace(source, paths=[_table_at(path) for path in source.paths])
        self.label = source.label
        self.table = read_mortality(source)
        self.selection = replace(selection, weights=read_weights(source))
        self.sexes = self._chosen_sexes(sex)

    def each(self, joined: bool) -> list[Experience]:
        """Return the experience of each chosen sex; or if `joined`, a single one with both sexes as its groups."""
        if not joined:
            return [select(self.table, [sex], self.selection, self.label) for sex in self.sexes]
        if self.sexes != [MALE, FEMALE]:
            raise InputError(f"{self.label}: a model that joins the sexes needs males and females. Leave out --sex.")
        return [select(self.table, self.sexes, self.selection, self.label)]

    def describe(self, data: Experience) -> str:
        """Return a heading, such as "deciles.csv, ages 40-89, 2001-2017"."""
        return f"{self.label}, ages {data.ages[0].low}-{data.ages[-1].high}, {data.years[0]}-{data.years[-1]}"

    def _chosen_sexes(self, asked: str | None) -> list[str]:
        given = list(self.table["sex"].unique())
        if asked is None or asked.lower() == BOTH:
            return given
        sex = parse_sex(asked)
        if sex is None or sex not in given:
            raise InputError(f"{self.label}: it has no sex '{asked}'. Choose from {listed(given)}.")
        return [sex]


def _table_at(path: Path | pd.DataFrame) -> Path | pd.DataFrame:
    """Return a results folder's table of deciles, or anything else as it is."""
    if not (isinstance(path, Path) and (path / "run.json").exists()):
        return path
    if not (path / "deciles.csv").exists():
        raise InputError(
            f"{path}: these results have no deciles.csv, since they hold no deaths by area, age and year. "
            "Give a table of deaths and exposures instead."
        )
    return path / "deciles.csv"
