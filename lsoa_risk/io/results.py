"""The tables of a results folder."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from lsoa_risk.data import grouping
from lsoa_risk.data.geography import vintage
from lsoa_risk.errors import InputError
from lsoa_risk.io.tables.unpack import reading

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

SURFACE = "surface.npz"
BASE_TABLE = "base_table.csv"


class StoredResults:
    """Each table is read when it is first used, and is None if the study did not give it."""

    def __init__(self, folder: Path, record: dict[str, Any]) -> None:
        self.folder = folder.absolute()
        self.record = record

    @property
    def title(self) -> str:
        """The study's title, which may be empty."""
        return self.record["settings"]["title"]

    @property
    def edition(self) -> str | None:
        """The built-in index's edition; None for a study."""
        return self.record.get("index", {}).get("edition")

    @property
    def _censuses(self) -> tuple[int, ...]:
        """The censuses whose codes all have risks, the one that was fitted first."""
        return tuple(self.record.get("index", {}).get("censuses") or [vintage(self.table["area"].unique().tolist())])

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each area, sex and age band."""
        return self._parquet("risk")

    @cached_property
    def areas(self) -> pd.DataFrame:
        """The fitted areas, with their classes, positions and predictors."""
        return self._parquet("areas")

    @cached_property
    def slopes(self) -> pd.DataFrame:
        """The local slopes of F1: per standard deviation of a predictor, and per unit of a nuisance column."""
        self._refuse_for_index("give each area's slopes")
        slopes = self._parquet("slopes")
        return slopes.astype(dict.fromkeys(slopes.select_dtypes("float32"), float))

    @cached_property
    def unit_table(self) -> pd.DataFrame | None:
        """With `level`, the table for the units that were fitted."""
        return self._parquet("units") if self._has("units.parquet") else None

    @cached_property
    def national(self) -> pd.DataFrame | None:
        """National deaths and exposures by sex, year and age."""
        return self._csv("national.csv")

    @cached_property
    def base_table(self) -> pd.DataFrame | None:
        """The built-in index's smooth national rates, `sex, age, m, improvement`; None for a study."""
        table = self._csv(BASE_TABLE)
        return None if table is None else table.astype({"age": int})

    @cached_property
    def deciles(self) -> pd.DataFrame | None:
        """Deaths and exposures by sex, group, year and age. Group 1 has the highest risk."""
        table = self._csv("deciles.csv")
        if table is not None:
            table.attrs[grouping.GROUPED_BY] = grouping.in_study(self.record)
        return table

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The report's tables, by name. There are none if the study was run without its report."""
        names = [name for name in self.record["files"] if name.startswith("table_")]
        return {name.removeprefix("table_").removesuffix(".csv"): self._csv(name) for name in names}

    @cached_property
    def boundaries(self) -> "GeoDataFrame | None":
        """Each area's outline, as `area` and `geometry`."""
        if not self._has("boundaries.parquet"):
            return None
        import geopandas as gpd

        with reading(str(self.folder / "boundaries.parquet")):
            return gpd.read_parquet(self.folder / "boundaries.parquet")

    @property
    def _level(self) -> str | None:
        """The column that names the fitted units, or None if they are the areas themselves."""
        return None if self.unit_table is None else self.record["settings"]["deaths"]["level"]

    def _refuse_for_index(self, what: str) -> None:
        if self.edition:
            raise InputError(
                f"The built-in index cannot {what}: it holds each area's risks, but none of the data behind them. "
                'For that, run a study with method = "joint", and load its folder.'
            )

    def _has(self, name: str) -> bool:
        return name in self.record["files"]

    def _parquet(self, name: str) -> pd.DataFrame:
        path = self.folder / f"{name}.parquet"
        with reading(str(path)):
            return pd.read_parquet(path)

    def _csv(self, name: str) -> pd.DataFrame | None:
        if not self._has(name):
            return None
        with reading(str(self.folder / name)):
            return pd.read_csv(self.folder / name, dtype=dict.fromkeys(("age", "unit", "years"), str), engine="pyarrow")
