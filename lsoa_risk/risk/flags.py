"""The edge cases that a row of results can carry."""

from enum import IntFlag, auto

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Ints


class Flag(IntFlag):
    K1_REDUCED = auto()
    K2_REDUCED = auto()
    SMALL_CLASS = auto()
    NO_EXPECTED = auto()
    FLAT_KERNEL = auto()
    DROPPED_PREDICTOR = auto()
    FLOORED = auto()
    EXTRAPOLATED = auto()
    DEATHS_WITHOUT_POPULATION = auto()


def flag_text(bits: Ints) -> pd.Index:
    """Each row's flags as lower-case names, joined by semicolons."""
    index, distinct = pd.factorize(bits.ravel())
    return pd.Index([";".join(str(flag.name).lower() for flag in Flag(int(value))) for value in distinct]).take(index)


def count_flags(text: pd.Series) -> dict[str, int]:
    """How many rows carry each flag, including those that none does."""
    counts = {str(flag.name).lower(): 0 for flag in Flag}
    for names, rows in text.value_counts().items():
        for name in filter(None, names.split(";")):
            counts[name] += int(rows)
    return counts


def where(condition: np.ndarray | np.bool_ | bool, flag: Flag) -> Ints:
    return np.where(condition, flag.value, 0)
