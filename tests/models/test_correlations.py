"""Forward correlations read only the ages that they need. A plain calculation reads them all."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lsoa_risk import project
from tests.models.simulated import two_sexes

HORIZON = 6


def rates_at(m, width, age):
    """Return [path, year] at a single age, from [path, year, age group]; log m is linear between midpoints."""
    midpoints = 70 + width * np.arange(m.shape[2]) + (width - 1) / 2
    return np.exp(np.apply_along_axis(lambda log_m: np.interp(age, midpoints, log_m), 2, np.log(m)))


def survivors(m, width, age):
    along_cohort = [rates_at(m, width, age + ahead)[:, ahead] for ahead in range(HORIZON)]
    return np.exp(-np.cumsum(along_cohort, axis=0)).T


@pytest.mark.parametrize("width", [1, 5])
@pytest.mark.parametrize(("column", "plain"), [("rates", rates_at), ("survivors", survivors)])
def test_a_mix_and_a_group_correlate_as_their_paths_do(width, column, plain):
    table = two_sexes(0.9, ages=20).query("sex == 'male'")
    if width > 1:
        lowest = table["age"].astype(int) // width * width
        table = table.assign(age=[f"{age}-{age + width - 1}" for age in lowest])
        table = table.groupby(["sex", "group", "year", "age"], as_index=False)[["deaths", "exposure"]].sum()
    projection = project(table, "m12+common_cohort" if width == 1 else "m12", HORIZON, paths=40)

    mix = (projection.paths(group=1) + projection.paths(group=2)) / 2  # their exposures are equal
    first = plain(mix, width, 75)
    second = plain(projection.paths(group=3), width, 80)
    expected = [np.corrcoef(first[:, ahead], second[:, ahead])[0, 1] for ahead in range(HORIZON)]
    assert_allclose(projection.correlations(("1-2", 75), (3, 80))[column], expected, atol=1e-5)
