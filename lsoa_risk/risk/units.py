"""Larger units, for deaths that are published only for those."""

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Floats, Ints


def merge_areas(areas: pd.DataFrame, unit: Ints, expected: Floats, numbers: list[str]) -> pd.DataFrame:
    """A row for each unit: means of its areas weighted by expected deaths, and the class that has most of them.

    A unit with no expected deaths weights its areas equally. Of tied classes, the first in order wins.
    """
    weight = np.where(np.bincount(unit, expected)[unit] > 0, expected, 1.0)
    total = np.bincount(unit, weight)
    means = {name: np.bincount(unit, weight * areas[name].to_numpy()) / total for name in [*numbers, "lon", "lat"]}
    member, classes = pd.factorize(areas["urban_rural"], sort=True)
    shares = np.zeros((len(total), len(classes)))
    np.add.at(shares, (unit, member), weight)
    return pd.DataFrame(means | {"urban_rural": classes[shares.argmax(axis=1)]})
