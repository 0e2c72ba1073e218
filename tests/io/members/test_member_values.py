"""Sexes, dates, statuses, outcomes and postcodes, in the forms that administrators use."""

import datetime

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from lsoa_risk import InputError
from lsoa_risk.data.dates import WrittenDates, in_years, with_century
from lsoa_risk.data.member_words import DEAD, member_status
from lsoa_risk.data.members import DEFERRED, DEPENDANT, PENSIONER, UNKNOWN
from lsoa_risk.data.postcodes import read_typed_postcodes
from tests.io.members.reading import quietly, read, three, warned

INF = np.inf
NAN = np.nan
FORMS = [
    "%d/%m/%Y",
    "%Y-%m-%d 00:00:00",
    "%Y-%m-%dT00:00:00Z",
    "%d-%b-%Y",
    "%B %d, %Y",
    "%Y%m%d",
    "%d%m%Y",
    "%d.%m.%y",
    "%A, %d %B %Y",
    "%d%b%Y:00:00:00",
    "%d-%b-%y 12.00.00.000000 AM",
    '="%d/%m/%Y"',
]


@given(st.dates(datetime.date(1927, 6, 1), datetime.date(2020, 1, 1)))
def test_a_date_in_any_form(date):
    texts = [*map(date.strftime, FORMS), str((date - datetime.date(1899, 12, 30)).days), "31/02/1950"]
    years = with_century(WrittenDates.of(texts).in_years(), 2021)
    assert_allclose(years, [in_years(date)] * (len(texts) - 1) + [NAN], rtol=1e-12)


@given(st.lists(st.text("0123456789/-. :marT", max_size=12), max_size=4))
def test_any_text_is_a_date_or_not(texts):
    years = with_century(WrittenDates.of(texts).in_years(), 2020)
    assert (np.isnan(years) | ((years > 1800) & (years < 2200))).all()


@pytest.mark.parametrize("text", ["04/1950", "Apr 1950", "Apr-50", "1950-04", "195004", "041950", "April, 1950"])
def test_a_month_of_birth_is_taken_at_its_middle(text):
    members, said = read(three(dob=text), born_by=2005)
    assert_allclose(members.age, 74 - (90 + 15) / 365)
    assert "middle" in said.accounts[0].units["birth_date"]


def test_a_year_of_birth_is_taken_at_its_middle_unless_there_is_an_age():
    assert_allclose(quietly(three("dob", YOB=[1950.0, 1951, 1952])).age, [73.5, 72.5, 71.5])
    assert_allclose(quietly(three("dob", YOB=1950, age=73.25)).age, 73.25)
    assert_allclose(quietly(three(dob="01/01/20", age=[104, 104, 4])).age, [104, 104, 4])


@pytest.mark.parametrize(
    "numbers", [[10150, 10151, 311251], [1011950, 1011951, 31121951], [500101, 510101, 511231], [18264, 18629, 18993]]
)
def test_bare_numbers_are_read_in_one_way_for_the_whole_column(numbers):
    members, _ = read(three(dob=numbers), born_by=2005)
    assert_allclose(members.age, [74, 73, 72 + 1 / 365])


def test_a_birth_in_the_wrong_century_is_reported_or_mended():
    file = three(dob=["2029-01-01", "1950-01-01", "1950-01-01"])
    assert np.isnan(warned(file, "'dob'", "1 row, which is row 0", "born_by").age[0])
    assert warned(file, "100 years earlier", born_by=2005).age[0] == 95


def test_one_order_serves_the_whole_file():
    members = warned(three(dob="12/22/1942", entry="12/01/2019"), "month first", "'entry'")
    assert_allclose(members.entry, 2019 + 334 / 365)
    assert_allclose(warned(three(dob="02/01/1950", **{"Date paid": "01/31/2020"}), "month first").age, 74 - 31 / 365)
    assert_allclose(quietly(three("dob", **{"DOB (mm/dd/yyyy)": "02/01/1950"})).age, 74 - 31 / 365)
    with pytest.raises(InputError, match="'entry': its order is not clear"):
        read(three(dob="12/22/1942", dod="22/12/2020", entry="12/01/2019"))


@pytest.mark.parametrize(
    "none",
    [
        "NULL",
        "N/A",
        "-",
        "0",
        "00/00/0000",
        "00/01/1900",
        "30/12/1899",
        "01/01/1900",
        "1753-01-01 00:00:00.000",
        "31/12/9999",
        "12/31/9999",
        "99991231",
        "0001-01-01",
        "4712-12-31",
        "  /  /",
        "00:00:00",
        "2958465",
    ],
)
def test_a_placeholder_is_no_date(none):
    members = quietly(three(dod=["01/01/2021", none, ""], exit=[none, none, "01/01/2022"]))
    assert_array_equal(members.death, [2021, INF, INF])
    assert_array_equal(members.left, [INF, INF, 2022])


def test_words_and_doubts_among_dates_of_death():
    assert_array_equal(quietly(three(dod=["Alive", "Deceased", "1970-01-01"])).death, [INF, NAN, INF])
    members = warned(three(dod=["", "secret", "31/02/2020"]), "2 rows, the first being row 1")
    assert_array_equal(members.death, [INF, NAN, NAN])
    warned(three(dod="31/12/99"), "stands for none")
    warned(three(dod=["2021-01-01", "", ""], died="N"), "The date was used")


@pytest.mark.parametrize(
    "more",
    [
        {"died": ["Deceased", "Alive", "NULL"]},
        {"died": [-1, 0, 0]},
        {"Alive?": ["N", "Y", "yes"]},
        {"Deceased?": ["X", "", "-"]},
        {"Is Deceased (Y/N)": [True, False, False]},
        {"Died (1=no, 2=yes)": [2, 1, 1]},
        {"Status": ["DECEASED", "Pensioner", "Widow"]},
        {"Life status": ["Dead", "Alive", "Alive"], "Member type": "Pensioner"},
    ],
)
def test_a_flag_or_a_status_is_a_death_that_the_exit_dates(more):
    assert_array_equal(quietly(three(**more)).death, [NAN, INF, INF])
    members = quietly(three(exit_date=["2021-01-01", "2022-01-01", ""], **more))
    assert_array_equal(members.death, [2021, INF, INF])
    assert_array_equal(members.left, [2021, 2022, INF])


def test_an_exit_before_a_death_is_kept_apart():
    members = quietly(three(exit_date=["2020-01-01", "", ""], dod=["2021-01-01", "", ""]))
    assert (members.left[0], members.death[0]) == (2020, 2021)
    assert quietly(three()).death is None


@pytest.mark.parametrize(
    ("status", "texts"),
    [
        (PENSIONER, "Pensioner|RETIRED|In payment|Ill-health pensioner|P"),
        (DEPENDANT, "Dependent|Widower|Spouse's pension|Child|Widow of deceased member|Dependant pensioner"),
        (DEFERRED, "Deferred|Preserved|Deferred pensioner|paid-up"),
        (DEAD, "Deceased|dead|Pensioner (deceased)|Deceased spouse|Dec'd"),
        (UNKNOWN, "Active|D||Not retired|Non-pensioner"),
    ],
)
def test_statuses(status, texts):
    assert {member_status(text) for text in texts.split("|")} == {status}


def test_another_status_is_reported_and_not_quoted():
    members, said = read(three(Status=["Deferred", "Sabbatical", ""]))
    assert members.status.tolist() == [DEFERRED, UNKNOWN, UNKNOWN]
    [warning] = said.warnings
    assert "'Status'" in warning and "2 rows, the first being row 1" in warning and "Sabbatical" not in warning


@pytest.mark.parametrize(
    "more",
    [
        {"sex": ["Mr.", "Mrs", "MISS"]},
        {"sex": ["01", "02", "2.0"]},
        {"sex": ["2 - Male", "1 - Female", "F (Female)"]},
        {"Gender (M/F)": ["m", "W", "w"]},
        {"Sex (0=F, 1=M)": [1, 0, 0]},
        {"Sex (female = 1, male = 2)": [2, 1, 1]},
        {"Title": ["Sir", "Ms", "Dame"]},
        {"Title": "Mr", "Gender": ["M", "F", "F"]},
    ],
)
def test_sexes(more):
    assert quietly(three("sex", **more)).sex.tolist() == [0, 1, 1]


def test_a_title_that_shows_no_sex_is_reported():
    members = warned(three("sex", Title=["Mr", "Mrs", "Dr"]), "'Title'", "row 2")
    assert members.sex.tolist() == [0, 1, UNKNOWN]
    assert quietly(three("sex", Title="Manager")).sex is None


def test_the_columns_of_a_basis():
    more = {
        "Member No": ["A1", "a1 ", "NULL"],
        "NRA": [60, 0, 62.5],
        "Date Pension Commenced": ["01/01/10", "", "01/01/30"],
        "Spouse's Pension": [50, 0, None],
        "Spouse DOB": ["01/01/53", "", "1/1/1945"],
    }
    members, said = read(three(**more))
    assert not said.warnings and set(more) < set(said.accounts[0].columns.values())
    assert members.person[0] == members.person[1] != members.person[2]
    assert_array_equal(members.retirement_age, [60, NAN, 62.5])
    assert_array_equal(members.commencement, [2010, NAN, 2030])
    assert_array_equal(members.spouse_pension, [50, 0, NAN])
    assert_array_equal(members.spouse_age, [71, NAN, 79])


@pytest.mark.parametrize(("ids", "people"), [([3, 1, 2], 3), ([7, 1, 7], 2), (["", "", "7"], 3), ([0, 0, 0], 3)])
def test_only_a_shared_id_makes_one_person(ids, people):
    assert len(set(quietly(three(member_id=ids)).person)) == people


def test_postcodes_are_mended_only_where_they_are_plain():
    mended = {
        "12 High St, Leeds, LS1 0AA": "LS1 0AA",
        "Flat 2\nLeeds\nls10aa\nUnited Kingdom": "LS1 0AA",
        '="LS1 0AA"': "LS1 0AA",
        "LS1 OAA": "LS1 0AA",
        "0X1 1AA": "OX1 1AA",
        "S016 7AA": "SO16 7AA",
        "W1A 1AA": "W1A 1AA",
        "Leeds LS1": None,
        "XXXLS1 1AA": None,
        "Ottawa K1A 0B1": None,
        "": None,
    }
    assert read_typed_postcodes(pa.chunked_array([list(mended)])).clean().to_pylist() == list(mended.values())
