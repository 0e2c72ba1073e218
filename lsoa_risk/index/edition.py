"""An edition of the built-in index, as the package stores it.

Each is a folder that never changes once it is released. It has a Parquet file for each measure, with a row for each
area and a column for each sex and band, which holds the step from the column before in whole thousandths. Beside them
are the areas with the map's layout, the card, and some small CSV files.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lsoa_risk.data.labels import parse_age
from lsoa_risk.data.spans import ALL
from lsoa_risk.data.strata import Stratum, long_table
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.write import write_csv

EDITIONS = Path(str(files("lsoa_risk.index") / "editions"))
MEASURES = ("f1", "f1_no_care", "f1_average_care", "f1_se", "f2", "f2_se")
OVER_NO_CARE = ("f1", "f1_average_care")  # stored as what care homes add, which packs far smaller
PARTS_IN_ONE = 1000  # far finer than any of the standard errors
CARD = "card.json"
AREAS = "areas.parquet"


@dataclass(frozen=True)
class Edition:
    folder: Path

    @classmethod
    def named(cls, name: str | None) -> "Edition":
        """Return that edition, or else the latest. Their names sort by age."""
        names = sorted(path.parent.name for path in EDITIONS.glob(f"*/{CARD}"))
        if name is not None and name not in names:
            raise InputError(
                f"This release has no edition '{name}' of the built-in index. Choose from {listed(names, 20)}, "
                "or upgrade for a later one."
            )
        return cls(EDITIONS / (name or names[-1]))

    def card(self) -> dict[str, Any]:
        return json.loads((self.folder / CARD).read_text(encoding="utf-8"))

    def record(self) -> dict[str, Any]:
        """Return what run.json holds for the index: the card, and the settings that all results have."""
        card = self.card()
        settings = {
            "title": f"{card['title']}, edition {card['edition']}",
            "areas": {"predictors": [], "nuisance": []},  # the areas table holds none; the card lists them
            "deaths": [],
            "fit": {name: card[name] for name in ("years", "sexes", "ages", "method")},
            "deciles": {"ages": card["decile_ages"]},
        }
        return {"settings": settings, "index": card, "inputs": {}, "flags": {}, "warnings": [], "notes": []}

    def csv_files(self) -> list[str]:
        return sorted(path.name for path in self.folder.glob("*.csv"))

    def codes(self) -> pd.Index:
        """Return every code that has risks, of either census, in order."""
        return pd.Index(self._read(AREAS, ["area"])["area"].to_pandas())

    def areas(self) -> pd.DataFrame:
        """Return `area, nation, hex_column, hex_row, town, town_rank`. An area that is new in 2021 has no hexagon."""
        return self._read(AREAS).to_pandas()

    def table(self) -> pd.DataFrame:
        """Return the columns of risk.parquet. `deaths` and `expected` are empty, since the index holds no counts."""
        card = self.card()
        strata = [Stratum(sex, parse_age(ages) or ALL) for sex in card["sexes"] for ages in card["ages"]]
        parts = {name: self._matrix(name).cumsum(axis=1) for name in MEASURES}
        for name in OVER_NO_CARE:
            parts[name] = parts[name] + parts["f1_no_care"]
        measures = {name: values / PARTS_IN_ONE for name, values in parts.items()}
        empty = np.full_like(measures["f1"], np.nan)
        columns = {"deaths": empty, "expected": empty, **measures}
        columns["risk"] = measures["f1"] * measures["f2"]
        columns["decile"] = np.repeat(self._matrix("decile").astype(np.int64), len(card["ages"]), axis=1)
        return long_table(self.codes(), strata, columns).assign(flags="")

    def _read(self, name: str, columns: list[str] | None = None) -> pa.Table:
        return pq.ParquetFile(self.folder / name).read(columns)  # `read_table` is slow to import

    def _matrix(self, measure: str) -> np.ndarray:
        return np.column_stack([column.to_numpy() for column in self._read(f"{measure}.parquet").columns])


def write_edition(
    folder: Path, table: pd.DataFrame, areas: pd.DataFrame, card: Mapping[str, Any], csv: Mapping[str, pd.DataFrame]
) -> None:
    """Store a results table, whose strata are the card's sexes and ages and whose codes are those of `areas`."""
    folder.mkdir(parents=True, exist_ok=True)
    strata = [(sex, ages) for sex in card["sexes"] for ages in card["ages"]]
    wide = table.pivot(index="area", columns=["sex", "ages"]).loc[areas["area"]]
    parts = {name: (wide[name][strata] * PARTS_IN_ONE).round().astype(np.int32) for name in MEASURES}
    for name in OVER_NO_CARE:
        parts[name] = parts[name] - parts["f1_no_care"]
    for name, values in parts.items():
        steps = pd.DataFrame(np.diff(values, prepend=np.int32(0)), columns=[" ".join(stratum) for stratum in strata])
        _write(steps, folder / f"{name}.parquet")
    deciles = {sex: wide["decile", sex, card["decile_ages"]].astype(np.int8) for sex in card["sexes"]}
    _write(pd.DataFrame(deciles), folder / "decile.parquet")
    _write(areas, folder / AREAS)
    for name, rows in csv.items():
        write_csv(rows, folder / f"{name}.csv")
    (folder / CARD).write_text(json.dumps(card, indent=2) + "\n", encoding="utf-8")


def _write(table: pd.DataFrame, path: Path) -> None:
    table.to_parquet(path, index=False, compression="zstd", compression_level=19)
