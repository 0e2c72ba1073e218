"""The files of a projection's folder: a CSV file for each table, and .npz files of each sex's paths and draws."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import BOTH
from lsoa_risk.data.labels import SEXES
from lsoa_risk.io.tables.unpack import reading
from lsoa_risk.io.write import as_it_was, write_csv
from lsoa_risk.models.projection.paths import Paths

_CONVERGED = "converged"  # a column of every file, if the fit did not converge
_TEXT = ("sex", "group", "over", "first", "second", "parameter", "by", "kind", "measure")
_WHOLE = ("year", "age", "to_age", "first_age", "second_age", "start_year", "origin", "horizon", "cases")
_WITH_AGE_GROUPS = ("fitted", "rates", "ratios", "improvements")  # the tables whose ages are labels, such as 65-69


def write_tables(tables: Mapping[str, pd.DataFrame], folder: Path, *, converged: bool) -> None:
    for name, table in tables.items():
        marked = table if converged else table.assign(**{_CONVERGED: False})
        write_csv(marked, folder / f"{name}.csv")


def read_tables(folder: Path, files: Sequence[str]) -> dict[str, pd.DataFrame]:
    """Undo `write_tables`."""
    paths = [folder / name for name in files if name.endswith(".csv")]
    return {path.stem: _read_table(path) for path in paths}


def _read_table(path: Path) -> pd.DataFrame:
    text = [*_TEXT, "age"] if path.stem in _WITH_AGE_GROUPS else _TEXT
    options = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(text, pa.string()))
    columns = {}
    with reading(str(path)):
        stored = pyarrow.csv.read_csv(path, convert_options=options)
        for name, column in zip(stored.column_names, stored.columns, strict=True):
            if name in text:
                columns[name] = as_it_was(column)
            elif name in _WHOLE:
                columns[name] = column.cast(pa.int64())
            elif pa.types.is_boolean(column.type):
                columns[name] = column
            else:
                columns[name] = column.cast(pa.float64())
    return pa.table(columns).to_pandas().drop(columns=_CONVERGED, errors="ignore")


def write_arrays(paths: Mapping[str, Paths], draws: Mapping[str, Mapping[str, Floats]], folder: Path) -> None:
    for sex, of_sex in paths.items():
        of_sex.save(folder / f"paths_{sex}.npz")
    for sex, by_name in draws.items():
        np.savez(folder / f"draws_{sex}.npz", **by_name)  # type: ignore[arg-type]


def read_paths(folder: Path, files: Sequence[str]) -> dict[str, Paths]:
    """Return each sex's paths."""
    paths = {}
    for sex, path in _by_sex("paths", folder, files).items():
        with reading(str(path)):
            paths[sex] = Paths.load(path)
    return paths


def read_draws(folder: Path, files: Sequence[str]) -> dict[str, dict[str, Floats]]:
    """Return any posterior draws, by sex and parameter."""
    draws = {}
    for sex, path in _by_sex("draws", folder, files).items():
        with reading(str(path)), path.open("rb") as stream, np.load(stream) as file:
            draws[sex] = dict(file)
    return draws


def _by_sex(kind: str, folder: Path, files: Sequence[str]) -> dict[str, Path]:
    names = {sex: f"{kind}_{sex}.npz" for sex in (*SEXES, BOTH)}
    return {sex: folder / name for sex, name in names.items() if name in files}
