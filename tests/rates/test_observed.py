"""Tables of deaths set beside their cells, on three areas whose figures can be followed by hand."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lsoa_risk.data.counts import Cell, Counts
from lsoa_risk.data.labels import parse_age
from lsoa_risk.data.spans import ALL, OPEN, Span
from lsoa_risk.data.strata import Stratum
from lsoa_risk.errors import InputError
from lsoa_risk.io.counts.given import read_given
from lsoa_risk.io.counts.tidy import by_difference
from lsoa_risk.io.source import Source
from lsoa_risk.study.observing import joint_inputs

# Unit X holds areas A and B, and unit Y holds C. For each sex and year, A expects 1 death below 75 and 2 above.
AREAS = pd.DataFrame({"area": ["A", "B", "C"], "unit": ["X", "X", "Y"], "decile": ["1", "1", "10"]})
SIZES = np.array([1.0, 2.0, 4.0])
PEOPLE = {"0-74": 100, "75+": 20}
RATES = {"0-74": 0.01, "75+": 0.1}
YEARS = Span(2011, 2012)
SINGLE_AGES = [str(age) for age in range(60, 70)]


@pytest.fixture
def observe(tmp_path, log):
    """Read a table that is typed with spaces between its rows, and return its sums as {stratum: (deaths, expected)}."""

    def observed(
        text, level="unit", areas=AREAS, ages=tuple(PEOPLE), sexes=("male", "female"), periods=None, band=None
    ):
        (tmp_path / "t.csv").write_text("\n".join(text.split()).replace("_", " "))
        periods = periods or [Span(2011, 2011), Span(2012, 2012)]
        values = {}
        national = []
        for sex, years, age in itertools.product(sexes, periods, ages):
            values[Cell(sex, years, parse_age(age))] = SIZES * PEOPLE.get(age, 10) * years.width
            national.append((sex, str(years), age, 1e6 * RATES.get(age, 0.01), 1e6))
        population = Counts("population", pd.Index(areas["area"]), values, {})
        rates = pd.DataFrame(national, columns=["sex", "year", "age", "deaths", "exposure"])
        table = read_given(Source.of(tmp_path / "t.csv", None, None, None), areas, level, YEARS)
        strata = [Stratum(sexes[0], parse_age(band or ages[0]))]
        inputs, _ = joint_inputs(areas, [table], population, (rates, "national"), strata)
        (found,) = inputs.observed.tables
        return {f"{sums.stratum.sex} {sums.stratum.ages}": (sums.deaths, found.expected(sums)) for sums in found.sums}

    return observed


def assert_sums(found, wanted):
    assert set(found) == set(wanted)
    for name, figures in wanted.items():
        assert_allclose(found[name], figures, atol=1e-6, err_msg=name)


def test_a_total_is_set_beside_all_of_its_cells_in_its_own_years(observe, log):
    assert_sums(observe("area,year,deaths X,2012,20 Y,2012,30"), {"persons all": ([20, 30], [18, 24])})
    assert log.warnings == []


def test_ratios_give_deaths_and_the_old_by_difference(observe, log):
    found = observe("area,year,age,smr X,2011-2012,all,110 X,2011-2012,0-74,150 Y,2011-2012,all,75 Y,2011-2012,0-74,50")
    young = ([1.5 * 12, 0.5 * 16], [12, 16])
    old = ([1.1 * 36 - 18, 0.75 * 48 - 8], [24, 32])
    assert_sums(found, {"persons 0-74": young, "persons 75+": old})
    assert log.warnings == []


def test_a_blank_ratio_is_unknown_and_not_zero(observe):
    assert_sums(observe("area,year,smr X,2011,100 Y,2011,"), {"persons all": ([18, 0], [18, 0])})


def test_rounded_ratios_may_leave_no_old_deaths(observe, log):
    found = observe("area,year,age,smr X,2011,all,33.3 X,2011,0-74,100 Y,2011,all,100 Y,2011,0-74,100")
    assert_allclose(found["persons 75+"], ([0, 16], [12, 16]))
    assert log.warnings == []


def test_a_total_that_is_less_than_its_part_is_left_out_with_a_warning(observe, log):
    found = observe("area,year,age,smr X,2011,all,40 X,2011,0-74,200 Y,2011,all,100 Y,2011,0-74,100")
    assert_allclose(found["persons 75+"], ([0, 16], [0, 16]))
    assert "t.csv: the total is less than its parts for X" in log.warnings[0]


def test_ratios_that_are_mostly_zero_are_still_ratios(observe):
    found = observe("area,year,sex,age,smr A,2011,m,0-74,300 B,2011,m,0-74,0 C,2011,m,0-74,0", "area")
    assert_sums(found, {"male 0-74": ([3, 0, 0], [1, 2, 4])})


def test_exposure_scales_expected_deaths_in_each_year(observe, log):
    found = observe(
        "area,year,sex,age,deaths,exposure X,2011,m,0-74,5,330 X,2012,m,0-74,0,240 Y,2011,m,0-74,2,400 "
        "Y,2012,m,0-74,3,500"
    )
    assert_sums(found, {"male 0-74": ([5, 5], [5.7, 9])})
    assert log.warnings == []


def test_a_wide_tables_deaths_are_not_taken_for_its_exposure(observe, log):
    found = observe("area,population,2011,2012 X,720,20,21 Y,960,30,31")
    assert_sums(found, {"persons all": ([41, 61], [36, 48])})
    assert log.warnings == []


def test_exposure_far_from_the_population_is_warned_of(observe, log):
    observe("area,year,sex,age,deaths,exposure X,2011,m,0-74,5,900 Y,2011,m,0-74,2,500")
    assert "t.csv has 1,400 person-years where the study's population has 700" in log.warnings[0]


@pytest.mark.parametrize(
    ("deaths", "expected"),
    [
        pytest.param(1, 4.4 + 4, id="it lists no zeros, so it left them out"),
        pytest.param(0, 4.4, id="it lists zeros, so what is absent is unknown"),
    ],
)
def test_an_absent_row_in_a_table_with_exposure(observe, deaths, expected):
    found = observe(
        f"area,year,sex,age,deaths,exposure X,2011,m,0-74,5,300 X,2012,m,0-74,{deaths},300 Y,2011,m,0-74,2,440"
    )
    assert_sums(found, {"male 0-74": ([5 + deaths, 2], [6, expected])})


def test_an_age_at_which_nobody_died_in_one_year_is_a_zero(observe, log):
    found = observe("area,year,sex,age,deaths X,2011,m,0-74,1 X,2011,m,75+,6 Y,2011,m,75+,7 Y,2012,m,75+,9")
    assert_sums(found, {"male 0-74": ([1, 0], [6, 8]), "male 75+": ([6, 16], [12, 16])})
    assert log.warnings == []


def test_a_unit_that_is_absent_where_many_deaths_are_expected_is_not_covered(observe, log):
    assert_sums(observe("area,year,deaths X,2011-2012,40"), {"persons all": ([40, 0], [36, 0])})
    assert any("covers 1 of the 2 units of 'unit'" in note for note in log.notes)


def test_a_code_that_matches_nothing_beside_a_unit_without_rows_is_warned_of(observe, log):
    observe("area,year,deaths X,2011-2012,40 Z,2011-2012,50")
    assert "It has nothing for Y" in log.warnings[0]


def test_a_table_without_years_covers_the_study_with_a_warning(observe, log):
    assert_sums(observe("area,deaths X,40 Y,50"), {"persons all": ([40, 50], [36, 48])})
    assert "taken to cover 2011-2012" in log.warnings[0]


def test_deaths_by_year_add_up_to_a_population_by_period(observe):
    found = observe("area,year,deaths X,2011,20 X,2012,21 Y,2011,30 Y,2012,31", periods=[YEARS])
    assert_sums(found, {"persons all": ([41, 61], [36, 48])})


def test_the_sexes_add_up_to_a_population_of_persons(observe):
    found = observe("area,year,sex,deaths X,2011,m,4 X,2011,f,3 Y,2011,m,6 Y,2011,f,5", sexes=["persons"])
    assert_sums(found, {"persons all": ([7, 11], [9, 12])})


def test_single_ages_are_pooled_between_the_first_and_the_last(observe):
    text = "area,year,sex,age,deaths X,2011,m,62,1 Y,2011,m,64,2 X,2011,m,65,1 Y,2011,m,67,1"
    found = observe(text, ages=SINGLE_AGES, band="60-69")
    assert_sums(found, {"male 62-64": ([1, 2], [0.9, 1.2]), "male 65-67": ([1, 1], [0.9, 1.2])})


def test_single_ages_without_deaths_leave_a_group_whole(observe):
    found = observe("area,year,sex,age,deaths X,2011,m,62,1 Y,2011,m,63,2", ages=["60-64"])
    assert_sums(found, {"male 60-64": ([1, 2], [0.3, 0.4])})


def test_a_band_or_a_ratio_may_be_of_one_age(observe):
    found = observe("area,year,sex,age,smr X,2011,m,61,200 Y,2011,m,61,100", ages=SINGLE_AGES, band="67")
    assert_sums(found, {"male 61": ([0.6, 0.4], [0.3, 0.4])})


def test_ages_that_the_population_lacks_altogether_are_left_aside(observe, log):
    text = "area,year,sex,age,deaths X,2011,m,0-74,2 Y,2011,m,0-74,3 X,2011,m,75+,6 Y,2011,m,75+,7"
    assert_sums(observe(text, ages=["75+"]), {"male 75+": ([6, 7], [6, 8])})
    assert any("(male, ages 0-74) were left aside" in note for note in log.notes)


@pytest.mark.parametrize("in_areas", [("1", "10"), ("1 most deprived", "10 least deprived"), ("01", "10")])
@pytest.mark.parametrize("in_table", [("1", "10"), ("1_most_deprived", "Decile_10")])
def test_deciles_match_however_they_are_written(observe, log, in_areas, in_table):
    areas = AREAS.assign(decile=np.repeat(in_areas, [2, 1]))
    found = observe("area,year,deaths {},2011,20 {},2011,30".format(*in_table), "decile", areas)
    assert_sums(found, {"persons all": ([20, 30], [18, 24])})
    assert log.warnings == []


UNMATCHED = "cannot be matched to the population"
REFUSED = {
    "plain ratios": ("area,year,smr X,2011,1.1 Y,2011,0.9", {}, "Multiply plain ratios by 100"),
    "other codes": ("area,year,deaths P,2011,1", {}, "none of its areas"),
    "other years": ("area,year,deaths X,2009,1", {}, "no rows for 2011-2012"),
    "a longer period": ("area,year,deaths X,2011-2015,1", {}, "cannot be cut from it"),
    "part of a period": ("area,year,deaths X,2011,1", {"periods": [YEARS]}, "Give the population by year"),
    "part of a group": ("area,year,age,deaths X,2011,0-64,1", {}, UNMATCHED),
    "a group with a hole": ("area,year,age,deaths X,2011,0-39,1 X,2011,65-74,1", {}, UNMATCHED),
    "younger than the people": ("area,year,age,deaths X,2011,0-74,1", {"ages": ["60-74"]}, UNMATCHED),
    "older than the people": ("area,year,age,deaths X,2011,60+,1", {"ages": ["60-74"]}, UNMATCHED),
    "persons against men": ("area,year,age,deaths X,2011,0-74,1", {"sexes": ["male"]}, UNMATCHED),
    "men against persons": ("area,year,sex,deaths X,2011,m,1", {"sexes": ["persons"]}, UNMATCHED),
    "nobody at all": ("area,year,sex,deaths X,2011,f,1", {"sexes": ["male"]}, "has no population in any of its rows"),
}


@pytest.mark.parametrize(("text", "options", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_table_that_cannot_be_matched_is_refused_by_name(observe, text, options, cause):
    with pytest.raises(InputError, match=f"t.csv: .*{cause}"):
        observe(text, **options)


def test_a_subtotal_beside_its_parts_counts_once():
    rows = {"all": 10.0, "0-74": 4.0, "0-64": 1.0, "65-74": 3.0}
    found = by_difference({Cell("male", YEARS, parse_age(age)): np.array([count]) for age, count in rows.items()})
    assert found[Cell("male", YEARS, Span(75, OPEN))] == 6


@given(st.dictionaries(st.integers(1, 99), st.integers(0, 1000), min_size=1, max_size=5), st.integers(0, 1000))
def test_running_totals_by_age_give_back_their_parts(below, oldest):
    ends = sorted(below)
    counts = [*(below[end] for end in ends), oldest]
    totals = [*(Span(0, end) for end in ends), ALL]
    parts = [Span(low + 1, high) for low, high in zip([-1, *ends], [*ends, OPEN], strict=True)]
    cells = {Cell("male", YEARS, ages): np.array([n]) for ages, n in zip(totals, np.cumsum(counts), strict=True)}
    found = {cell.ages: row[0] for cell, row in by_difference(cells).items()}
    assert found == dict(zip(parts, counts, strict=True))
