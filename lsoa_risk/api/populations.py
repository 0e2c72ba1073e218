"""The populations of a table, ready for a model to be fitted to."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.experience import Experience
from lsoa_risk.data.labels import FEMALE, MALE, parse_sex
from lsoa_risk.data.selection import Selection, select
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.counts.mortality import read_mortality
from lsoa_risk.io.headings import find
from lsoa_risk.io.source import Source


class Populations:
    """A table, and the choice of its cells. It may be a results folder, or have a `weight` column."""

    def __init__(self, source: Source, selection: Selection, *, sex: str | None = None) -> None:
        paths = [
            path / "deciles.csv" if isinstance(path, Path) and (path / "run.json").exists() else path
            for path in source.paths
        ]
        source = Source(paths, source.columns, source.sheets, source.decimal)
        self.label, self.table = source.label, read_mortality(source)
        self.selection = replace(selection, weights=_weights(source))
        self.sexes = list(self.table["sex"].unique())
        if sex is not None and sex.lower() != "both":
            if parse_sex(sex) not in self.sexes:
                raise InputError(f"{self.label}: it has no sex '{sex}'. Choose from {listed(self.sexes)}.")
            self.sexes = [parse_sex(sex)]

    def each(self, joined: bool) -> list[Experience]:
        if joined and self.sexes != [MALE, FEMALE]:
            raise InputError(f"{self.label}: a model that joins the sexes needs males and females. Leave out --sex.")
        sets = [self.sexes] if joined else [[sex] for sex in self.sexes]
        return [select(self.table, sexes, self.selection, self.label) for sexes in sets]

    def describe(self, data: Experience) -> str:
        return f"{self.label}, ages {data.ages[0].low}-{data.ages[-1].high}, {data.years[0]}-{data.years[-1]}"


def _weights(source: Source) -> pd.DataFrame | None:
    sheet = source.open(source.paths[0])[0]
    if (column := find(sheet, "weight", {})) is None:
        return None
    log.note(f"{sheet.label}: its `weight` column weights the cells.")
    keys = {name: c for name in ("sex", "group", "year", "age") if (c := find(sheet, name, source.columns)) is not None}
    return sheet.frame(keys, {"weight": column})
