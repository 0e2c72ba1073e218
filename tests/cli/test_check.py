"""`check` runs the real reader for each kind of table, and shows its account."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lsoa_risk
from lsoa_risk import InputError
from lsoa_risk.log import captured
from tests.io.saving import as_text, as_workbook, save

AGES = range(60, 64)
AREAS = [f"E0100000{n}" for n in range(1, 5)]
TABLES = {
    "members": [
        ["Name", "Post code", "Gender", "Age", "Pension"],
        *(["Ann Lee", "LS1 4AP", "F", a, 4321] for a in AGES),
    ],
    "base": [["age", "Males qx", "Females qx"], *([age, age / 6000, age / 9000] for age in AGES)],
    "improvements": [["Improvement rates"], [], ["age", 2024, 2025], *([age, 0.01, 0.015] for age in AGES)],
    "curve": [["Term", "Spot rate"], *([term, 0.04] for term in range(1, 5))],
    "postcodes": [["pcds", "lsoa11cd"], *([f"LS{n} 4AP", area] for n, area in enumerate(AREAS, 1))],
    "deaths": [["LSOA", "sex", "year", "age", "deaths"], *([area, "M", 2019, "60-69", 3] for area in AREAS)],
    "populations": [["Population, 2019"], [], ["LSOA", "M60", "M61"], *([area, 12, 11] for area in AREAS)],
    "groups": [["sex", "year", "age", "deaths", "exposure"], *(["M", 2019, age, age, 6000] for age in AGES)],
    "areas": [
        ["area", "urban_rural", "lon", "lat", "care"],
        *([a, 1, -1.5, 53 + n / 9, n / 50] for n, a in enumerate(AREAS)),
    ],
}


@pytest.mark.parametrize("kind", TABLES)
def test_each_kind_is_told_and_read(tmp_path, kind):
    checked = lsoa_risk.check(save(tmp_path / "t.csv", as_text(TABLES[kind])))
    assert checked.kind == kind
    (account,) = checked.accounts
    assert account.rows == (8 if kind == "base" else 4)  # a base table has a row for each sex
    assert not checked.warnings
    assert str(checked).startswith("Read t.csv as ")


def test_the_command_prints_the_account_alone(cli, tmp_path):
    path = save(tmp_path / "t.csv", as_text(TABLES["members"]))
    printed = cli("check", path)
    assert printed.strip() == str(lsoa_risk.check(path))
    assert not any(cell in printed for cell in ("Ann", "LS1", "4321"))
    assert list(tmp_path.iterdir()) == [path]


def test_the_options_reach_the_reader_of_members(cli, tmp_path):
    rows = [["postcode", "sex", "dob", "Paid"], ["LS1 4AP", "F", "13/04/50", "1.234"]]
    path = save(tmp_path / "t.xlsx", as_workbook({"Old": rows, "New": rows}))
    options = ["--sheet", "New", "--column", "pension=Paid", "--pension-per", "month", "--born-by", 2005]
    assert "--decimal" in cli("check", path, *options, status=2)
    printed = cli("check", path, *options, "--decimal", ",")
    assert all(part in printed for part in ("sheet 'New'", "pension = 'Paid' (a month", "decimal comma"))


def test_a_base_tables_year_is_chosen(cli, tmp_path):
    path = save(tmp_path / "t.xlsx", as_workbook({"2018": TABLES["base"], "2019": TABLES["base"]}))
    assert "--table-year" in cli("check", path, status=2)
    assert "sheet '2019';" in cli("check", path, "--table-year", 2019)


def test_a_kind_that_cannot_be_told_is_asked_for(cli, tmp_path):
    path = save(tmp_path / "t.csv", as_text(TABLES["populations"][2:]))
    assert "--kind" in cli("check", path, status=2)
    assert "4 rows" in cli("check", path, "--kind", "populations")
    assert "Did you mean 'populations'?" in cli("check", path, "--kind", "population", status=2)


def test_an_option_that_the_real_reader_lacks_is_refused(tmp_path):
    with pytest.raises(InputError, match="`born_by` does not apply"):
        lsoa_risk.check(save(tmp_path / "t.csv", as_text(TABLES["curve"])), born_by=2000)


def test_a_dataframe_can_be_checked():
    headings, *rows = TABLES["groups"]
    assert lsoa_risk.check(pd.DataFrame(rows, columns=headings)).accounts[0].file == "the DataFrame"


@pytest.mark.parametrize("kind", [None, *TABLES])
def test_members_without_headings_are_never_quoted(tmp_path, kind):
    path = save(tmp_path / "t.csv", as_text([["Bob Ray", "LS2 9JT", "M", "1950-03-04", 99], *TABLES["members"][1:]]))
    with pytest.raises(InputError) as refusal:
        lsoa_risk.check(path, kind=kind)
    assert not any(cell in str(refusal.value) for cell in ("Bob", "LS2", "1950"))


@given(
    form=st.sampled_from([",", ";", "\t", "xlsx", "xls"]),
    mark=st.sampled_from(["", "*", " [note 1]", "¹"]),
    habits=st.tuples(*[st.booleans()] * 7),
)
def test_a_table_of_groups_in_any_mix_of_forms_reads_as_the_clean_one(tmp_path_factory, form, mark, habits):
    titled, spanned, units, thousands, footnote, total, noted = habits
    counts = {(sex, age): [age + n, 6000.5 + age] for n, sex in enumerate(["male", "female"]) for age in AGES}

    def written(number):
        if form.startswith("xls") and not thousands:
            return number
        text = f"{number:,}" if thousands else str(number)
        return text.translate(str.maketrans(".,", ",.")) if form == ";" else text

    if spanned:
        top = [["", "", "Males", "", "Females", "", ""], ["Year", "Age" + mark, *["Deaths", "Exposure"] * 2, "Notes"]]
        top += [["", "years", *["number", "person-years"] * 2, ""]] * units
        body = [[2019, age, *map(written, counts["male", age] + counts["female", age]), ""] for age in AGES]
    else:
        top = [["Sex", "Year", "Age", "Deaths" + mark, "Exposure", "Notes"]]
        top += [["", "", "years", "number", "person-years", ""]] * units
        body = [[sex, 2019, age, *map(written, numbers), ""] for (sex, age), numbers in counts.items()]
    body[0][-1] = "1,2" * footnote
    foot = [["Total", *[""] * (len(body[0]) - 3), 48500, ""]] * total + [[], ["Source: made up"]] * noted
    rows = [["Mortality in the scheme"], []] * titled + top + body + foot
    data = as_workbook({"Data": rows}, form == "xls") if form.startswith("xls") else as_text(rows, form)

    with captured() as said:
        table = lsoa_risk.read_mortality(save(tmp_path_factory.mktemp("mix") / "t", data))
    assert {(row.sex, int(row.age)): [row.deaths, row.exposure] for row in table.itertuples()} == counts
    assert not said.warnings


@pytest.mark.parametrize(
    ("more", "kind"),
    [({"born_uk": 0.9, "income": 0.1}, "areas"), ({"sex": "F", "born": "1950-03-15"}, "members")],
)
def test_areas_and_members_may_both_have_positions_and_speak_of_birth(more, kind):
    headings, *rows = TABLES["areas"]
    assert lsoa_risk.check(pd.DataFrame(rows, columns=headings).assign(**more)).kind == kind
