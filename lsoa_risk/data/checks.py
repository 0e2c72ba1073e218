"""Small checks on a DataFrame's columns. The frame's index gives the row numbers in messages."""

import re
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.errors import InputError, plural, suggestion

T = TypeVar("T")

_LARGEST = 1e100  # so that squares and their sums stay finite
_MISSING = "the value is missing. Fill it in, or remove the row."


def require_columns(table: pd.DataFrame, names: Iterable[str], source: str) -> None:
    """Refuse anything but a DataFrame that has rows, and each of these columns once."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{source} must be a pandas DataFrame, not {type(table).__name__}.")
    for name in names:
        if name not in table.columns:
            raise InputError(f"{source}: there is no column '{name}'. {suggestion(name, table.columns)}")
        if list(table.columns).count(name) > 1:
            raise InputError(f"{source}: two columns are named '{name}'. Remove or rename one.")
    if table.empty:
        raise InputError(f"{source}: the table has no rows.")


def refuse_rows(table: pd.DataFrame, column: str, bad: Bools, source: str, cause: str) -> None:
    """Raise for the first row that is `bad`. `cause` may quote its value as {value}."""
    if not bad.any():
        return
    first = int(bad.argmax())
    others = int(bad.sum()) - 1
    area = f" (area {table['area'].iloc[first]})" if "area" in table and column != "area" else ""
    more = f" The same holds for {plural(others, 'more row')}." if others else ""
    message = cause.replace("{value}", str(table[column].iloc[first]))
    raise InputError(f"{source}, row {table.index[first]}{area}, column '{column}': {message}{more}")


def finite(table: pd.DataFrame, column: str, source: str) -> Floats:
    """Return a column as floats, refusing any value that is missing, infinite or not a number."""
    refuse_rows(table, column, table[column].isna().to_numpy(), source, _MISSING)
    values = pd.to_numeric(table[column], errors="coerce").to_numpy(float, na_value=np.nan)
    usable = np.abs(values) < _LARGEST  # false for NaN too
    refuse_rows(table, column, ~usable, source, "'{value}' is not a usable number. Correct it.")
    return values


def non_negative(table: pd.DataFrame, column: str, source: str) -> Floats:
    """Return a `finite` column, refusing any negative value."""
    values = finite(table, column, source)
    refuse_rows(table, column, values < 0, source, "{value} is negative, and a count cannot be. Correct it.")
    return values


def as_text(value: object) -> str:
    """Return a code or a class as text. A spreadsheet's 7.0 is 7."""
    text = str(value).strip()
    return re.sub(r"^([0-9]+)\.0+$", r"\1", text) if "." in text else text


def labels(
    table: pd.DataFrame, column: str, source: str, parse: Callable[[object], T | None], kind: str = "a label"
) -> tuple[Ints, list[T]]:
    """Parse each distinct value once. Row i has the label `found[index[i]]`."""
    index, distinct = pd.factorize(table[column])
    values = distinct.tolist()
    blank = [isinstance(value, str) and not value.strip() for value in values]
    blank.append(True)  # pandas gives a missing value the index -1
    refuse_rows(table, column, np.array(blank)[index], source, _MISSING)
    found = [parse(value) for value in values]
    unread = np.array([label is None for label in found])
    refuse_rows(table, column, unread[index], source, f"'{{value}}' is not {kind}. Correct it.")
    return index, [label for label in found if label is not None]


def texts(table: pd.DataFrame, column: str, source: str, parse: Callable[[object], str] = as_text) -> np.ndarray:
    """Return each row's parsed text, refusing blanks."""
    index, found = labels(table, column, source, parse)
    return np.array(found, dtype=object)[index]
