"""One table of counts, in the forms that people and publishers give it. Each must give the same cells."""

import itertools
import random

import numpy as np
import pandas as pd
import pytest

from lsoa_risk import InputError, remedy
from lsoa_risk import log as messages
from lsoa_risk.data.spans import ALL, Span
from lsoa_risk.io.counts.clues import year_named
from lsoa_risk.io.counts.read import CountFiles
from lsoa_risk.io.counts.wide import parse_heading
from lsoa_risk.io.source import Source
from lsoa_risk.io.tables import decode
from tests.io.saving import as_text, as_workbook, save

CODES = ["E01000001", "E01000002", "E01000003", "E01000004"]
LABELS = {"sex": ["male", "female"], "year": ["2017", "2018"], "age": ["60-69", "70-79", "80+"]}
TRUTH = {cell: 11 + 3 * n for n, cell in enumerate(itertools.product(CODES, *LABELS.values()))}

SPELLINGS = {
    "sex": [str, lambda sex: f"{sex.title()}s", lambda sex: sex[0].upper()],
    "year": [str, "{}p".format, "{} [note 1]".format, "{}*".format, "{}¹".format],
    "age": [str, "Aged {}".format, lambda age: age.replace("-", " to ").replace("+", " and over")],
}
HEADINGS = {"sex": ["sex", "GENDER_NAME"], "year": ["Year", "DATE"], "age": ["Age group", "C_AGE_NAME", "Age at death"]}


def read(tmp_path, content, measure="deaths", years=ALL, codes=CODES, **options):
    counts = CountFiles(Source.of(save(tmp_path / "file", content), **options), pd.Index(codes)).read(measure, years)
    return {
        (code, cell.sex, str(cell.years), str(cell.ages)): value
        for cell, values in counts.values.items()
        for code, value in zip(codes, values.tolist(), strict=True)
    }


def mixed_form(rng):
    """Return the truth as rows, with each label in a column, in the headings or in the titles of blocks."""
    place = {name: rng.choice(["row", "row", "heading", "block"]) for name in LABELS}
    down, across, stacked = ([name for name in LABELS if place[name] == kind] for kind in ("row", "heading", "block"))
    rng.shuffle(across)
    spell = {name: rng.choice(SPELLINGS[name]) for name in LABELS}
    if len(across) > 1:
        spell["year"] = spell["year"] if "year" in down else str
    code = rng.choice([str, "{} : Leeds 001A".format, "Leeds 001A ({})".format])
    headings = ["LSOA", *(rng.choice(HEADINGS[name]) for name in down)]
    wrap = rng.choice(["{}", "deaths_{}", "Deaths {}"])
    columns = list(itertools.product(*(LABELS[name] for name in across)))
    for column in columns:
        parts = [spell[name](label) for name, label in zip(across, column, strict=True)]
        headings.append(wrap.format(" ".join(parts)) if across else "Deaths")
    is_pivot = rng.random() < 0.4
    has_totals = rng.random() < 0.4

    rows = []
    for block in itertools.product(*(LABELS[name] for name in stacked)):
        fixed = dict(zip(stacked, block, strict=True))
        rows += [["Deaths by area"], ["Downloaded from Nomis on 3 May 2024"]]
        rows += [[f"{name.title()} :", label] for name, label in fixed.items()]
        rows += [[], headings]
        last = []
        for keys in itertools.product(CODES, *(LABELS[name] for name in down)):
            in_row = fixed | dict(zip(down, keys[1:], strict=True))
            cells = [in_row | dict(zip(across, column, strict=True)) for column in columns]
            shown = [code(keys[0]), *(spell[name](in_row[name]) for name in down)]
            shown = ["" if is_pivot and last[: n + 1] == list(keys[: n + 1]) else text for n, text in enumerate(shown)]
            rows.append([*shown, *(TRUTH[keys[0], cell["sex"], cell["year"], cell["age"]] for cell in cells)])
            last = list(keys)
        if has_totals:
            rows.append(["Grand Total", *[""] * len(down), *[9999] * len(columns)])
        rows.append([])
    return rows


def check_mixed_form(tmp_path, seed):
    rng = random.Random(seed)
    rows = mixed_form(rng)
    content = as_workbook({"Sheet1": rows}) if rng.random() < 0.25 else as_text(rows)
    with messages.captured() as said:
        assert read(tmp_path, content) == TRUTH, seed
    assert not said.warnings, seed


def test_forms_mixed_at_random_give_the_same_counts(tmp_path):
    for seed in range(60):
        check_mixed_form(tmp_path, seed)


@pytest.mark.parametrize(
    ("heading", "said"),
    [
        ("X2017", [None, "2017"]),
        ("deaths2017", ["deaths", "2017"]),
        ("Pop_mid_2017", ["population", "2017"]),
        ("2017 65-69", [None, "2017", "65-69"]),
        ("MaleDeaths", ["deaths", "male"]),
        ("X65.69", [None, "65-69"]),
        ("Sex: Females; Age: Age 90 and over; measures: Value", [None, "female", "90+"]),
        ("Expected deaths 2017", ["expected", "2017"]),
        ("2017 rate", None),
        ("2017 (%)", None),
        ("2017/18", None),
        ("2017.1", None),
        ("COVID deaths 2020", None),
    ],
)
def test_headings(heading, said):
    found = parse_heading(heading)
    assert (found and [found.measure, *map(str, found.labels.values())]) == said


@pytest.mark.parametrize(
    ("title", "year"),
    [
        ("Deaths, 2019. Published 3 May 2024", "2019"),
        ("ONS Crown Copyright Reserved [from Nomis on 3 May 2024] Date : 2019", "2019"),
        ("Deaths. Date downloaded: 03/05/2024", "all"),
        ("nomis_2024_05_03_101500.csv", "all"),
        ("Deaths in 2018 by IMD 2019 decile", "2018"),
        ("Mid-2019 LSOA 2021", "2019"),
    ],
)
def test_a_title_gives_the_year_of_its_counts_alone(title, year):
    assert str(year_named([title])) == year


def test_blocks_under_one_row_of_headings(tmp_path, log):
    text = "area,age,deaths\nMales,,\nA,60,1\nB,60,2\nFemales,,\nA,60,3\nB,60,4\n"
    assert list(read(tmp_path, text, codes=["A", "B"]).items())[2] == (("A", "female", "all", "60"), 3)
    assert log.accounts[0].table == "deaths, in 2 blocks"


@pytest.mark.parametrize(
    "text",
    [
        "Males\narea,name,deaths\nA1,a,1\n\nFemales\narea,name,deaths\nA1,a.,3\nB1,b,4\n",
        "area,name,deaths\nMales,,\nA1,a,1\n\nFemales,,\nB1,b,7\n",
    ],
)
def test_blocks_that_could_pass_for_one_table(tmp_path, text):
    found = read(tmp_path, text, codes=["A1", "B1"])
    assert [sum(value for cell, value in found.items() if cell[1] == sex) for sex in LABELS["sex"]] == [1, 7]


@pytest.mark.parametrize(
    ("text", "measure", "words"),
    [
        ("area,deaths,late deaths\nA,1,5\n", "deaths", "'late deaths' were not used"),
        ("Population (thousands)\narea,2017,2018\nA,1.2,1.3\n", "population", "in thousands"),
    ],
)
def test_words_that_bear_on_the_counts_are_heeded(tmp_path, log, text, measure, words):
    read(tmp_path, text, measure, codes=["A"])
    assert words in log.warnings[0]


def test_a_later_block_may_hold_the_years_or_the_measure_that_is_wanted(tmp_path):
    text = "Deaths\narea,2016,2017\nA,1,2\n\nDeaths\narea,2018,2019\nA,3,4\n\nPopulation\narea,2018,2019\nA,50,60\n"
    assert list(read(tmp_path, text, years=Span(2019, 2019), codes=["A"]).values()) == [4]
    assert list(read(tmp_path, text, "population", codes=["A"]).values()) == [50, 60]


def test_a_pivot_table_with_subtotals_across_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(decode, "BLOCK", 64)
    rows = [["area", "sex", "age", "2017", "2018"]]
    for code in CODES:
        for sex, age in itertools.product(LABELS["sex"], LABELS["age"]):
            is_first = age == "60-69"
            keys = [code if is_first and sex == "male" else "", sex if is_first else "", age]
            rows.append([*keys, TRUTH[code, sex, "2017", age], TRUTH[code, sex, "2018", age]])
            if age == "80+":
                rows.append(["", f"{sex} Total", "", 999, 999])
        rows.append([f"{code} Total", "", "", 999, 999])
    assert read(tmp_path, as_text(rows)) == TRUTH


def test_totals_of_years_and_of_areas_are_accounted_for(tmp_path, log):
    text = "area,year,deaths,rate\nA,2017,1,0.1\nA,All years,3,0.1\nTotal,2017,1,0.1\nA,2018,2,0.1\nA,2019,5,0.1\n"
    assert list(read(tmp_path, text, years=Span(2017, 2018), codes=["A"]).values()) == [1, 2]
    (account,) = log.accounts
    assert account.rows == 2
    assert account.left_out == ("2 rows of totals", "1 row for years outside 2017-2018", "the numbers under 'rate'")
    assert not log.left_out


@pytest.mark.parametrize("heading", ["2019/20", "2019 (Jan-Jun)", "FY19", "2019 1"])
def test_a_column_of_counts_that_is_not_understood_is_named(tmp_path, log, heading):
    read(tmp_path, f"area,2017,2018,{heading},Total,2018 rate\nA,1,2,3,6,0.5\n", codes=["A"])
    (warning,) = log.warnings
    assert f"under '{heading}' were not used" in warning


def test_a_sheet_that_is_not_understood_is_named(tmp_path, log):
    males = [["area", "sex", "deaths"], ["A", "M", 1]]
    read(tmp_path, as_workbook({"One": males, "Two": [["area", "sex", "died"], ["A", "F", 2]]}), codes=["A"])
    assert "sheet 'Two'" in log.warnings[0]


def test_a_title_that_contradicts_the_rows_gets_a_warning(tmp_path, log):
    read(tmp_path, "Deaths of males\n\narea,sex,deaths\nA,F,1\n", codes=["A"])
    assert "says males, but its rows say females" in log.warnings[0]


@pytest.mark.parametrize("sign", ["*", "[c]", "c", "<5", "x", "..", "Suppressed"])
def test_a_suppressed_count_is_called_so_and_zero_is_not_offered(tmp_path, sign):
    with pytest.raises(InputError, match="is suppressed") as caught:
        read(tmp_path, f"area,deaths\nA,7\nB,{sign}\nC,9\n", codes=["A", "B", "C"])
    assert "0" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Death rates per 100,000 population\n\narea,2017,2018\nA,950,960\n", "holds death rates, not deaths"),
        ("Live births\n\narea,2017,2018\nA,9,8\n", "holds births"),
        ("area,measure,value\nA,Deaths,3\nA,Population,200\n", "'Population' beside the deaths"),
        ("area,jahr,deaths\nA,2017,1\nA,2018,2\nB,2017,1\nB,2018,1\n", 'columns = { year = "jahr" }'),
    ],
)
def test_other_things_are_not_read_as_deaths(tmp_path, text, message):
    with remedy.typed_in(remedy.TOML), pytest.raises(InputError, match=message):
        read(tmp_path, text, codes=["A", "B"])


def test_a_publishers_codes_give_way_to_their_names(tmp_path):
    text = (
        "DATE,DATE_NAME,GEOGRAPHY,GEOGRAPHY_CODE,SEX,SEX_NAME,AGE,AGE_NAME,MEASURES,OBS_VALUE\n"
        "2019,2019,1249902593,E01000001,5,Male,16,Aged 70-74,20100,3\n"
    )
    assert read(tmp_path, text, codes=CODES[:1]) == {("E01000001", "male", "2019", "70-74"): 3}


def test_each_measure_of_a_wide_table_has_its_own_columns(tmp_path):
    text = "area,deaths_2017,pop_2017,deaths_2018,pop_2018\nA,1,100,2,200\n"
    found = [list(read(tmp_path, text, measure, codes=["A"]).values()) for measure in ("deaths", "population")]
    assert np.array_equal(found, [[1, 2], [100, 200]])


@pytest.mark.parametrize(
    ("flag", "cell", "note", "phrase"),
    [
        ("Suppressed", "Y", "", "marks 1 count of 0 as suppressed"),
        ("OBS_STATUS_NAME", "These figures are suppressed", "", "the first being in row 3"),
        ("Name", "", "Note: counts under 5 are withheld", "speaks of suppression"),
        ("Flag", "revised", "Note: no counts have been suppressed", None),
    ],
)
def test_a_zero_that_may_be_suppressed_is_named(flag, cell, note, phrase, tmp_path, log):
    read(tmp_path, f"area,deaths,{flag}\n{CODES[0]},9,\n{CODES[1]},0,{cell}\n\n{note}\n", codes=CODES[:2])
    assert [phrase in warning for warning in log.warnings] == ([True] if phrase else [])


def test_sexes_coded_the_other_way_round_are_refused(tmp_path):
    with pytest.raises(InputError, match="1 is female"):
        read(tmp_path, f"area,sex,deaths\n{CODES[0]},1,9\n{CODES[0]},2,8\n\nNote: 1 = female, 2 = male\n")


@pytest.mark.parametrize("ages", ["[60,70)", "60 to under 70", "60-<70"])
def test_an_age_group_may_name_the_age_beyond_it(ages, tmp_path):
    found = read(tmp_path, f'area,age,deaths\n{CODES[0]},"{ages}",9\n', codes=CODES[:1])
    assert [(cell[-1], deaths) for cell, deaths in found.items()] == [("60-69", 9)]


@pytest.mark.parametrize(
    ("code", "is_named"),
    [("E0100001", True), ("EO1000001", True), ("01000001", True), ("E01000001*", True), ("W01000001", False)],
)
def test_deaths_under_a_mistyped_code_are_not_lost_in_silence(code, is_named, tmp_path, log):
    rows = [["area", "year", "deaths"], *([area, 2017, 3] for area in CODES), [code, 2017, 2]]
    assert sum(read(tmp_path, as_text(rows)).values()) == 12
    assert [f"'{code}', which may be mistyped" in warning for warning in log.warnings] == ([True] if is_named else [])
