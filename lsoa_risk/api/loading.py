"""Open results: a study's folder, or the built-in index."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from lsoa_risk import remedy
from lsoa_risk.api.results import Results
from lsoa_risk.defaults import DATA_FOLDER
from lsoa_risk.errors import InputError
from lsoa_risk.index.edition import Edition
from lsoa_risk.index.fetched import fetched_names, fetched_outlines
from lsoa_risk.io.folders import PROJECTION, RESULTS
from lsoa_risk.io.source import FileName

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def load(folder: FileName | None = None, *, edition: str | None = None) -> Results:
    """Open the built-in index, or a results folder. A folder needs none of its study's input files.

    Args:
        folder: One that `run` or `save_index` wrote. By default, the built-in index.
        edition: Of the built-in index; the latest by default. Name it, to keep a valuation repeatable.

    Returns:
        The results, whose tables are read when they are first used.

    Example:
        >>> len(lsoa_risk.load().areas)
        43754
    """
    if folder is None:
        return BuiltIn(Edition.named(edition))
    path = Path(folder)
    if (path / PROJECTION.record).exists() and not (path / RESULTS.record).exists():
        remedy_in_python = " Open it with `Projection.load`." if remedy.language() == remedy.PYTHON else ""
        raise InputError(
            f"{folder}: it holds a projection, so it is not a results folder.{remedy_in_python} "
            f"A valuation takes it as {remedy.option('projection')}."
        )
    results = Results(path, RESULTS.open(path))
    if edition is not None and edition != results.edition:
        raise InputError(
            f"{folder} is not edition {edition} of the built-in index. Leave out the folder or the edition."
        )
    return results


class BuiltIn(Results):
    """The built-in index, read from the package. Names and outlines come from the data folder, if it has them."""

    def __init__(self, edition: Edition) -> None:
        record = {"format_version": RESULTS.version, **edition.record(), "files": edition.csv_files()}
        super().__init__(edition.folder, record)
        self._edition = edition

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each area, sex and age band."""
        return self._edition.table()

    @cached_property
    def areas(self) -> pd.DataFrame:
        """A row for each area, with its place on the map of hexagons, and its names if they have been fetched."""
        areas = self._edition.areas()
        names = fetched_names(DATA_FOLDER, _drawn(areas))
        return areas if names is None else areas.merge(names, on="area", how="left")

    @cached_property
    def boundaries(self) -> "GeoDataFrame | None":
        """The areas' outlines, if they have been fetched."""
        return fetched_outlines(DATA_FOLDER, _drawn(self.areas))


def _drawn(areas: pd.DataFrame) -> pd.Series:
    """Return the codes of 2011, which are those that maps show."""
    return areas.dropna(subset="hex_row")["area"]
