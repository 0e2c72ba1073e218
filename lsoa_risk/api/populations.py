"""The populations of a table, ready for a model to be fitted to."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from lsoa_risk import log, remedy
from lsoa_risk.data import grouping
from lsoa_risk.data.experience import BOTH, Experience
from lsoa_risk.data.labels import FEMALE, MALE, parse_sex, parse_year
from lsoa_risk.data.selection import Selection, select
from lsoa_risk.data.spans import ALL, Span, gaps, step_of
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.counts.mortality import read_mortality
from lsoa_risk.io.counts.weights import read_weights
from lsoa_risk.io.folders import RESULTS
from lsoa_risk.io.output import read_record
from lsoa_risk.io.source import Source

_DECILES = "deciles.csv"


class Populations:
    """A table, and the choice of its cells. It may be a results folder, or have a `weight` column."""

    def __init__(self, source: Source, selection: Selection, *, sex: str | None = None) -> None:
        source = replace(source, paths=[_table_at(path) for path in source.paths])
        self.label = source.label
        with log.recording() as said:
            self.table = read_mortality(source)
        headings = [account.columns.get("group", "") for account in said.accounts]
        self._study = _study_record(source)
        self.grouped_by = grouping.in_study(self._study) if self._study else _grouped_by(source, headings)
        self.selection = replace(selection, weights=read_weights(source))
        self.sexes = self._chosen_sexes(sex)

    def each(self, joined: bool) -> list[Experience]:
        """Return the experience of each chosen sex; or if `joined`, a single one with both sexes as its groups."""
        if not joined:
            return [self._select([sex]) for sex in self.sexes]
        if self.sexes != [MALE, FEMALE]:
            raise InputError(
                f"{self.label}: a model that joins the sexes needs males and females. "
                f"Give both, and leave out {remedy.option('sex')}."
            )
        return [self._select(self.sexes)]

    def describe(self, data: Experience) -> str:
        """Return a heading, such as "deciles.csv, ages 40-89, 2001-2017", and then any study's title."""
        cells = f"{self.label}, ages {data.ages[0].low}-{data.ages[-1].high}, {data.years[0]}-{data.years[-1]}"
        title = self._study.get("settings", {}).get("title")
        return f"{cells} ({title})" if title else cells

    def _select(self, sexes: list[str]) -> Experience:
        exclude = [*self.selection.exclusions]
        for absent in self._absent_years():
            log.note(f"{self.label}: it has no rows for {absent}, so trends are carried across that gap.")
            exclude.append(f"year={absent}")
        return select(self.table, sexes, replace(self.selection, exclude=exclude), self.label)

    def _absent_years(self) -> list[Span]:
        """Return the chosen runs of years that the whole table skips. Anything less that is missing is an error."""
        if self.table["year"].dtype.kind != "i":
            return []
        given = [Span(year, year) for year in sorted(self.table["year"].unique().tolist())]
        if step_of(given):  # an abridged table, whose rows may each stand for several years
            return []
        chosen = parse_year(self.selection.years) or ALL
        return [gap for gap in gaps(Span(given[0].low, given[-1].high), given) if gap.overlaps(chosen)]

    def _chosen_sexes(self, asked: str | None) -> list[str]:
        given = list(self.table["sex"].unique())
        if asked is None or asked.lower() == BOTH:
            return given
        sex = parse_sex(asked)
        if sex is None or sex not in given:
            raise InputError(f"{self.label}: it has no sex '{asked}'. Choose from {listed(given)}.")
        return [sex]


def _study_record(source: Source) -> dict[str, Any]:
    """Return the record of the study whose deciles these are. It is empty for any other table."""
    first = source.paths[0]
    if isinstance(first, Path) and first.name == _DECILES:
        return read_record(first.parent, RESULTS.record) or {}
    return {}


def _grouped_by(source: Source, headings: list[str]) -> str | None:
    """Return what the table's groups are, if its origin or the heading of its groups says."""
    first = source.paths[0]
    if isinstance(first, pd.DataFrame) and grouping.GROUPED_BY in first.attrs:
        return first.attrs[grouping.GROUPED_BY]
    return grouping.in_heading(" ".join([source.columns.get("group", ""), *headings]))


def _table_at(path: Path | pd.DataFrame) -> Path | pd.DataFrame:
    """Return a results folder's table of deciles, or anything else as it is."""
    if not (isinstance(path, Path) and (path / RESULTS.record).exists()):
        return path
    if not (path / _DECILES).exists():
        raise InputError(
            f"{path}: these results have no deciles.csv, since they hold no deaths by area, age and year. "
            "Give a table of deaths and exposures instead."
        )
    return path / _DECILES
