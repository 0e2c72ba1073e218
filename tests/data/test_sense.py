"""Numbers that no people could have are refused, doubtful ones get a warning, and real ones pass in silence."""

import re

import numpy as np
import pandas as pd
import pytest

from lsoa_risk import InputError, log
from lsoa_risk.data.areas import check_areas
from lsoa_risk.data.counts import Cell, Counts
from lsoa_risk.data.sense import check_against_expected, check_death_rates, check_years
from lsoa_risk.data.spans import Span
from lsoa_risk.rates.expected import own_totals

AGES = np.arange(50, 101)
GOMPERTZ = 0.01 * np.exp(0.1 * (AGES - 65))


def warnings_of(check, *arguments, **options):
    with log.captured() as said:
        check(*arguments, **options)
    return said.warnings


@pytest.mark.parametrize("times", [0.25, 1, 4])
def test_light_and_heavy_mortality_pass(times):
    assert warnings_of(check_death_rates, AGES, times * GOMPERTZ, "t") == []


def test_a_table_may_close_with_certain_death():
    assert warnings_of(check_death_rates, [60, 61, 62], [0.01, 0.011, 50], "t") == []


@pytest.mark.parametrize("times", [100, 1000, 1 / 1000])
def test_rates_in_another_unit_are_refused(times):
    with pytest.raises(InputError, match="no people could have"):
        check_death_rates(AGES, times * GOMPERTZ, "t")


@pytest.mark.parametrize(
    ("m", "words"),
    [
        (np.full(len(AGES), 0.015), "do not rise with age"),
        (GOMPERTZ / 100, "lower than any known"),
        (GOMPERTZ / 10, "lower than any known"),
        (np.where(AGES == 70, 10, 1) * GOMPERTZ, "at age 70 is 0.165, between 0.0149 and 0.0182"),
        (np.where(AGES == 80, 0.1, 1) * GOMPERTZ, "at age 80 is 0.00448, between"),
        (np.where(AGES == 60, 6.0, GOMPERTZ), "at age 60 is 6 per person-year"),
    ],
)
def test_doubtful_rates_get_one_warning(m, words):
    (warning,) = warnings_of(check_death_rates, AGES, m, "t")
    assert words in warning


def test_chance_in_small_samples_raises_nothing():
    rng = np.random.default_rng(1)
    for size in np.geomspace(0.05, 500, 300):
        exposure = rng.exponential(size, len(AGES))
        m = rng.poisson(GOMPERTZ * exposure) / exposure
        assert warnings_of(check_death_rates, AGES, m, "t", exposure=exposure) == []


def by_year(levels, size, seed=0):
    """Simulated deaths from 2015 on, in a population that grows older."""
    table = pd.MultiIndex.from_product([["male"], range(len(levels)), AGES], names=["sex", "t", "age"]).to_frame()
    exposure = size * np.exp(-0.1 * (table["age"] - 50) / (1 + table["t"]))
    m = np.tile(GOMPERTZ, len(levels)) * np.repeat(levels, len(AGES))
    deaths = np.random.default_rng(seed).poisson(m * exposure)
    return table.assign(year=2015 + table["t"], deaths=deaths, exposure=exposure).reset_index(drop=True)


@pytest.mark.parametrize(("levels", "year"), [([1, 1, 1, 0.5], 2018), ([1, 0.5, 1], 2016), ([0.5, 1], 2015)])
def test_a_year_with_half_of_its_deaths_is_named(levels, year):
    (warning,) = warnings_of(check_years, by_year(levels, 1e7), "t")
    assert re.search(f"rates of {year} are (4[5-9]|5[0-5])% of", warning)


def test_wars_trends_and_chance_make_no_year_doubtful():
    assert warnings_of(check_years, by_year([1, 1, 3, 3, 3, 1, 0.9, 0.8, 0.7, 0.6], 1e7), "t") == []
    for seed, size in enumerate(np.geomspace(0.1, 100, 30)):
        assert warnings_of(check_years, by_year([1] * 6, size, seed), "t") == []


def areas(**changes):
    rng = np.random.default_rng(2)
    table = pd.DataFrame({"area": [f"E010000{n:02d}" for n in range(40)], "urban_rural": 1, "lon": -1.5, "lat": 53.8})
    table = table.assign(price=rng.uniform(1e5, 5e5, 40), share=rng.uniform(0.1, 0.4, 40), score=rng.normal(size=40))
    for name, value in changes.items():
        table.loc[7, name] = value
    return table


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"lon": 0, "lat": 0}, "is not in England"),
        ({"lon": 53.8, "lat": -1.5}, "swapped"),
        ({"lon": 0, "lat": 0, "area": "Elsewhere"}, "at 0, 0"),
        ({"price": -999}, "-999 looks like a code"),
        ({"share": -1}, "-1 looks like a code"),
        ({"score": 9999}, "9999 looks like a code"),
        ({"share": 23.5}, "a percentage among fractions"),
    ],
)
def test_an_impossible_area_is_named(changes, words):
    (warning,) = warnings_of(check_areas, areas(**changes), ["price", "share", "score"], "areas")
    assert "row 7" in warning
    assert words in warning


def test_ordinary_values_that_resemble_codes_pass():
    assert warnings_of(check_areas, areas(score=-1, price=99_999, lon=0), ["price", "share", "score"], "areas") == []


def test_a_study_in_another_unit_is_refused_but_a_callers_own_basis_is_only_questioned():
    totals = (["male"], np.array([5000.0]), np.array([5.0]))
    with pytest.raises(InputError, match="thousands"):
        check_against_expected(*totals, is_study=True)
    assert len(warnings_of(check_against_expected, *totals, is_study=False)) == 1


def test_cells_that_the_deaths_do_not_cover_are_absent_from_the_totals():
    def counts(sexes, ages):
        cells = {Cell(sex, Span(2019, 2019), Span(age, age + 9)): np.array([50]) for sex in sexes for age in ages}
        return Counts("t", pd.Index(["A"]), cells, {})

    totals = own_totals(counts(["male"], [50, 70]), counts(["male", "female"], [40, 50, 60, 70, 80]))
    assert totals[["sex", "age", "deaths"]].to_numpy().tolist() == [
        ["male", "50-59", 50],
        ["male", "60-69", 0],  # a long table leaves out its zeros
        ["male", "70-79", 50],
    ]
