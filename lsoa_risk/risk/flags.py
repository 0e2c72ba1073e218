"""The edge cases that a row of results can carry."""

from collections.abc import Iterable
from enum import IntFlag, auto

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Ints


class Flag(IntFlag):
    """docs/risk-model.md says what each means."""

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
    """Return each row's flags as lower-case names, joined by semicolons."""
    index, distinct = pd.factorize(bits.ravel())
    texts = [";".join(_names(Flag(int(value)))) for value in distinct]
    return pd.Index(texts).take(index)


def count_flags(text: pd.Series) -> dict[str, int]:
    """Return how many rows carry each flag, including those that none does."""
    counts = dict.fromkeys(_names(Flag), 0)
    for names, rows in text.value_counts().items():
        for name in filter(None, names.split(";")):
            counts[name] += int(rows)
    return counts


def where(condition: np.ndarray | np.bool_ | bool, flag: Flag) -> Ints:
    """Return the flag's bit where the condition holds, and 0 elsewhere."""
    return np.where(condition, flag.value, 0)


def _names(flags: Iterable[Flag]) -> list[str]:
    return [str(flag.name).lower() for flag in flags]
