"""Each publisher's layout, as a small fixture written to its description, and the real files."""

import datetime
import itertools

import numpy as np
import pandas as pd
import pytest

from lsoa_risk import InputError, read_mortality
from lsoa_risk.data.spans import ALL, Span
from lsoa_risk.io.counts.read import CountFiles
from lsoa_risk.io.source import Source
from tests.io.saving import as_text, as_workbook, save, zipped

CODES = ["E01000001", "E01000002", "E01000003"]
WITH_WALES = [*CODES, "W01000001"]
FIVES = [(0, 0), (1, 4), *((age, age + 4) for age in range(5, 85, 5))]


def count(code, sex, year, age):
    """Different in every cell, and larger at the open top age."""
    return int(code[-1]) + 10 * (sex == "female") + 20 * (year % 10) + 3 * age


def read(tmp_path, content, measure, name="file", codes=CODES, years=ALL, **options):
    return CountFiles(Source.of(save(tmp_path / name, content), **options), pd.Index(codes)).read(measure, years)


def check(counts, years, ages):
    assert {(cell.sex, cell.years.low, str(cell.ages)) for cell in counts.values} == set(
        itertools.product(("male", "female"), years, ages)
    )
    for (sex, period, span), values in counts.values.items():
        assert values.tolist() == [count(code, sex, period.low, span.low) for code in counts.codes]


def labels(groups, top):
    return [*(str(Span(*group)) for group in groups), *top]


def test_long_deaths_in_two_parts_with_titles(tmp_path, log):
    written = {0: "<1", 1: "01-04", 5: datetime.date(2023, 9, 5), 10: datetime.date(2014, 10, 1), 95: "95+"}

    def part(year):
        rows = [
            [c, year, s + 1, label, count(c, sex, year, age)]
            for c in WITH_WALES
            for s, sex in enumerate(["male", "female"])
            for age, label in written.items()
        ]
        return [["Deaths by LSOA, 2001 to 2021"], *[[]] * 5, ["LSOA11", "REGYR", "SEX", "AGEGROUP", "DEATHS"], *rows]

    book = as_workbook({"Contents": [["Deaths"], ["Table 1"]], "1": part(2001), "2": part(2002)})
    check(read(tmp_path, book, "deaths"), [2001, 2002], ["0", "1-4", "5-9", "10-14", "95+"])
    assert log.left_out == {"file": {"rows": 20, "areas": 1}}
    assert not log.warnings


def midyear_sheet(sex, header_row, keys, tops=(85,), year=2012):
    ages = ["under 1", *(f"{low:02d} to {high:02d}" for low, high in FIVES[1:]), *(f"over {top}" for top in tops)]
    rows = [
        [year, *key, *(count(code, sex, year, age) for age in [*(low for low, _ in FIVES), *tops])]
        for code, key in keys
    ]
    headings = ["Mid-year", "Local Authority code", "Local Authority name", "LSOA code", "LSOA name"]
    return [
        ["Deaths by LSOA"],
        *[[]] * (header_row - 2),
        [*headings, *(f"{sex.title()}s {age}" for age in ages)],
        *rows,
    ]


def test_mid_year_deaths_with_an_area_under_two_districts(tmp_path, log):
    keys = [(code, ["E08000037", "Gateshead", code, "Name"]) for code in WITH_WALES]
    sheets = {str(n): midyear_sheet(sex, 4, keys) for n, sex in enumerate(["male", "female"], 2)}
    first = sheets["2"][4]
    sheets["2"].append([2012, "E06000057", "Northumberland", *first[3:5], *[1] * (len(first) - 5)])
    first[5:] = [value - 1 for value in first[5:]]
    check(read(tmp_path, zipped({"deaths.xlsx": as_workbook(sheets)}), "deaths"), [2012], labels(FIVES, ["85+"]))
    added, mid_year = log.warnings
    assert "July to June" in mid_year
    assert "were added" in added


def test_deaths_with_swapped_headings_and_two_open_ages(tmp_path, log):
    codes = [*CODES, "E01034392"]
    keys = [(code, [code, "Name", "E08000037", "Gateshead"]) for code in codes]
    book = as_workbook({sex: midyear_sheet(sex, 3, keys, (85, 90), 2024) for sex in ("male", "female")})
    check(read(tmp_path, book, "deaths", codes=codes), [2024], labels(FIVES, ["85-89", "90+"]))
    misprint, mid_year = log.warnings
    assert "July to June" in mid_year
    assert "85+ stands beside 90+" in misprint


SINGLE = [*map(str, range(90)), "90+"]


def test_population_in_one_wide_zipped_csv(tmp_path, log):
    rows = [["LSOA11CD", "year", "Pop_Total", *(f"{s}{age:02d}" for s in "mf" for age in range(91))]]
    for code, year in itertools.product(WITH_WALES, (2001, 2002, 2003)):
        rows.append(
            [code, f"mid_{year}", 1, *(count(code, sex, year, age) for sex in ("male", "female") for age in range(91))]
        )
    check(
        read(tmp_path, zipped({"all.csv": as_text(rows)}), "population", years=Span(2001, 2002)),
        [2001, 2002],
        SINGLE,
    )
    assert any("read as 90+" in note for note in log.notes)
    assert not log.warnings


@pytest.mark.parametrize("subtotals", [True, False])
def test_population_with_a_sheet_for_each_sex(tmp_path, subtotals):
    def sheet(sex):
        rows = [[code, "", "Name", 1, *(count(code, sex, 2018, age) for age in range(91))] for code in WITH_WALES]
        rows[:0] = [["E09000001", "City of London", "", 1, *[999] * 91]] * subtotals
        return [
            ["Contents"],
            ["Population estimates"],
            [],
            [],
            ["Area Codes", "LA (2019 boundaries)", "LSOA", "All Ages", *range(90), "90+"],
            *rows,
        ]

    book = as_workbook(
        {"Notes": [["Notes"]]} | {f"Mid-2018 {sex.title()}s": sheet(sex) for sex in ("person", "male", "female")}
    )
    check(read(tmp_path, zipped({"SAPE21DT1a-mid-2018-on-2019-LA.xlsx": book}), "population"), [2018], SINGLE)


def test_population_with_a_sheet_for_each_year_on_2021_codes(tmp_path):
    codes = [*CODES, "E01034392"]

    def sheet(year):
        headings = ["LAD 2021 Code", "LAD 2021 Name", "LSOA 2021 Code", "LSOA 2021 Name", "Total"]
        rows = [
            [
                "E09000001",
                "City",
                c,
                "Name",
                1,
                *(count(c, sex, year, age) for sex in ("female", "male") for age in range(91)),
            ]
            for c in codes
        ]
        return [["Estimates"], [], [], [*headings, *(f"{s}{age}" for s in "FM" for age in range(91))], *rows]

    book = as_workbook({f"Mid-{year} LSOA 2021": sheet(year) for year in (2019, 2020)})
    check(read(tmp_path, book, "population", codes=codes), [2019, 2020], SINGLE)
    with pytest.raises(InputError, match="E01034392 is a 2021 code"):
        read(tmp_path, book, "population", codes=[*CODES, "E01000004"])


def test_a_year_on_2011_codes_is_found_in_a_2021_study(tmp_path):
    text = "area,year,deaths\nE01000001,2020,1\nE01000002,2020,1\nE01000001,2021,1\nE01034392,2021,1\n"
    with pytest.raises(InputError, match="for 2020, so the file seems to be on 2011 codes"):
        read(tmp_path, text, "deaths", codes=["E01000001", "E01034392"])


def test_counts_keep_every_digit_and_totals_are_not_counted_twice(tmp_path):
    text = "Area,Sex,Age,Deaths\na,M,0-64,3\na,M,65+,70000\na,M,All ages,70003\na,F,65+,0.125\na,Persons,65+,9\n"
    assert sorted(read(tmp_path, text, "deaths", codes=["A"]).totals().values()) == [0.125, 3, 70000]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("area,deaths\nA,1\nB,2\nA,1\n", "rows 2 and 4: A is repeated"),
        ("area,name,deaths\nA,x,1\nA,x,2\n", "rows 2 and 3: A is repeated"),
        ("area,cause,deaths\nA,All causes,3\nA,Cancer,2\n", "'All causes' beside its parts"),
        ("area,deaths\nA,1\nB,-2\n", r"row 3, column 'deaths': the count for B is negative"),
        ("area,deaths\nA,[c]\nB,2\n", "row 2.*suppressed"),
        ("area,deaths\nA,1\nB,\n", "row 3.*missing"),
        ("area,deaths\nA,<5\nB,2\n", "suppressed"),
        ("area,sex,deaths\nA,M,1\n,F,2\nB,M,2\n", "row 3.*code is missing"),
        ("area,age,deaths\nA,60-69,1\nA,65-74,2\n", "overlap"),
        ("area,year,deaths\nA,2013,1\nA,2013-2015,2\n", "overlap"),
        ("area,age,deaths\nA,60,1\nA,45174,2\n", "row 3, column 'age': '45174' is not an age"),
        ("area,dead\nA,1\n", "no column 'deaths'.*columns ?="),
        ("area,deaths\nX,1\n", "none of its areas"),
        ("Population estimates\n\narea,M60,M61\nA,1,2\n", "holds population, not deaths"),
    ],
)
def test_bad_counts_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, "deaths", codes=["A", "B"])


def test_a_file_listed_twice_is_refused(tmp_path):
    path = save(tmp_path / "d.csv", "area,name,deaths\nA,x,1\n")
    with pytest.raises(InputError, match="repeated from an earlier file"):
        CountFiles(Source([path, path]), pd.Index(["A"])).read("deaths")


def test_sexes_in_merged_cells_above_the_ages(tmp_path):
    book = as_workbook(
        {"Deaths": [["", "Males", "", "Females", ""], ["area", "60-69", "70+", "60-69", "70+"], ["A", 1, 2, 3, 4]]}
    )
    totals = read(tmp_path, book, "deaths", codes=["A"]).totals()
    assert {str(cell): value for cell, value in totals.items()} == {
        "male, age 60-69": 1,
        "male, age 70+": 2,
        "female, age 60-69": 3,
        "female, age 70+": 4,
    }


def test_deaths_to_105_and_people_to_90_plus_are_both_collapsed(tmp_path):
    def hmd(title, rows):
        return (
            f"Simland, {title} (period 1x1), \tLast modified: 03 Feb 2025\n\n  Year   Age   Female   Male   Total\n"
            + "".join(f"  2000   {age}   {female}   {male}   0\n" for age, female, male in rows)
        )

    deaths = save(tmp_path / "a.txt", hmd("Deaths", [(89, ".", 1.5), *((age, 1, 2) for age in range(90, 106))]))
    people = save(tmp_path / "b.txt", hmd("Exposure to risk", [(89, 9, 8), ("90+", 70, 60)]))
    table = read_mortality([people, deaths]).fillna(-1)
    assert table[["age", "deaths", "exposure"]].to_numpy().tolist() == [
        ["89", 1.5, 8],
        ["90+", 32, 60],
        ["89", -1, 9],
        ["90+", 16, 70],
    ]


def test_real_hmd_files(published):
    table = read_mortality([published / "Deaths_1x1.txt", published / "Exposures_1x1.txt"])
    for column, name in (("deaths", "Deaths_1x1.txt"), ("exposure", "Exposures_1x1.txt")):
        raw = pd.read_csv(published / name, sep=r"\s+", skiprows=2)
        assert table[column].tolist() == pytest.approx([*raw["Male"], *raw["Female"]], abs=1e-9)
    assert table["age"].iloc[-1] == "110+"


def test_real_decile_file(shared, published):
    table = read_mortality(published / "mortality_dimd_2001-19.csv")
    tidy = pd.read_csv(shared / "data/groups/england_imd_decile_2001_2019.csv", dtype={"group": str})
    both = table.merge(tidy, on=["sex", "group", "year", "age"])
    assert len(both) == len(table) == len(tidy)
    assert (both["deaths_x"] == both["deaths_y"]).all() and (both["exposure_x"] == both["exposure_y"]).all()
    assert table["group"].unique().tolist() == [str(group) for group in range(1, 11)]


def test_real_national_workbook(published):
    path = published / "MF_ewuksyoadeathspopdata_tcm77-427952.xlsx"
    with pytest.raises(InputError, match="sheet="):
        read_mortality(path)
    for country, sheets in (("EW", ["EW male deaths", "EW female pops"]), ("UK", ["UK female deaths", "UK male pop"])):
        table = read_mortality(path, sheet=f"{country}*")
        for name, column in zip(sheets, ["deaths", "exposure"], strict=True):
            raw = pd.read_excel(path, name, header=1, index_col=0, nrows=106, engine="calamine").to_numpy(float)
            assert np.array_equal(table[table["sex"] == name.split()[1]][column], raw.T.ravel())
