"""Larger units, for deaths that are published only for those."""

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats, Ints


def merge_areas(areas: pd.DataFrame, unit: Ints, expected: Floats, numbers: list[str]) -> pd.DataFrame:
    """Return a row for each unit: its areas' means weighted by expected deaths, and the class with most of them.

    A unit with no expected deaths weights its areas equally. Of tied classes, the first in order wins.
    """
    unit_expected = np.bincount(unit, expected)
    weight = np.where(unit_expected[unit] > 0, expected, 1.0)
    total = np.bincount(unit, weight)
    means = {name: np.bincount(unit, weight * areas[name].to_numpy()) / total for name in [*numbers, "lon", "lat"]}

    member, classes = pd.factorize(areas["urban_rural"], sort=True)
    shares = np.zeros((len(total), len(classes)))
    np.add.at(shares, (unit, member), weight)
    return pd.DataFrame(means).assign(urban_rural=classes[shares.argmax(axis=1)])
