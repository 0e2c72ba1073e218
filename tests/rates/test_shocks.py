"""Shock years, and the default base table that steps back from them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lsoa_risk.data.spans import Span
from lsoa_risk.portfolio.base_table import national_base
from lsoa_risk.rates.shocks import shock_years

AGES = np.arange(60, 90)


def counts(years, raised, exposure=1e5):
    """Return deaths and exposures as [year, age]. Rates fall by 2% a year, times the factors `raised` by year."""
    factors = np.array([raised.get(year, 1) for year in years])
    m = 0.01 * np.exp(0.1 * (AGES - 60) - 0.02 * (years[:, None] - 2000)) * factors[:, None]
    return m * exposure, np.full(m.shape, exposure)


def national(first, last, raised):
    years = np.arange(first, last + 1)
    deaths, exposure = counts(years, raised)
    keys = pd.MultiIndex.from_product([["male"], years, AGES.astype(str)], names=["sex", "year", "age"])
    return pd.DataFrame({"deaths": deaths.ravel(), "exposure": exposure.ravel()}, keys).reset_index()


@given(year=st.integers(2000, 2014), factor=st.sampled_from([0.8, 1.15, 1.5]), skipped=st.integers(2000, 2030))
def test_one_shock_is_found_anywhere_with_its_size(year, factor, skipped):
    years = np.array([each for each in range(2000, 2015) if each == year or each != skipped])
    assert shock_years(years, *counts(years, {year: factor})) == pytest.approx({year: factor - 1})


def test_a_year_that_is_nearly_a_shock_does_not_put_the_blame_on_its_neighbour():
    years = np.array([2000, 2001, 2002, *range(2004, 2015)])
    assert set(shock_years(years, *counts(years, {2002: 1.12}))) <= {2002}


def test_a_smaller_rise_counts_only_in_the_pandemic():
    years = np.arange(2010, 2024)
    found = shock_years(years, *counts(years, {2015: 1.06, 2020: 1.06, 2021: 1.06}))
    assert list(found) == [2020, 2021]


def test_chance_in_few_deaths_and_an_ageing_population_are_no_shocks():
    years = np.arange(1990, 2020)
    deaths, exposure = counts(years, {}, exposure=20.0)
    assert not shock_years(years, np.random.default_rng(0).poisson(deaths).astype(float), exposure)
    deaths, exposure = counts(years, {})
    for values in (deaths, exposure):
        values[-1, 20:] *= 3
        values[-2, :10] = 0
    assert not shock_years(years, deaths, exposure)


def test_england_has_no_shock_before_the_pandemic(shared):
    table = pd.read_csv(shared / "data/groups/england_wales_1961_2019.csv")
    wide = table.pivot_table(["deaths", "exposure"], index="year", columns=["sex", "age"])
    for last in range(1975, 2020):
        part = wide.loc[:last]
        assert not shock_years(part.index.to_numpy(), part["deaths"].to_numpy(), part["exposure"].to_numpy())


@pytest.mark.parametrize("first", [2005, 2019])
def test_the_base_table_steps_back_from_a_shock(first, log):
    base = national_base(national(first, 2021, {2020: 1.15, 2021: 1.1}), None)
    assert base.year == 2019.5
    assert base.m[0, 60] == pytest.approx(0.01 * np.exp(-0.02 * 19))
    (warning,) = log.warnings
    assert "so the base table is for 2019. For other rates, give `table`." in warning


@pytest.mark.parametrize(("fitted", "year"), [(None, 2023.5), (Span(2010, 2018), 2018.5)])
def test_an_ordinary_last_year_stands(fitted, year):
    assert national_base(national(2005, 2023, {2020: 1.15, 2021: 1.1}), fitted).year == year


@pytest.mark.parametrize("table", [national(2020, 2021, {}), national(2020, 2020, {}).assign(year="2019-2021")])
def test_the_pandemic_with_nothing_to_compare_is_warned_of(table, log):
    national_base(table, None)
    (warning,) = log.warnings
    assert "no earlier year to use" in warning
