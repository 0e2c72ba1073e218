"""Members in workbooks: on several sheets, beside notes, and in the 1904 date system."""

import datetime

import openpyxl
import pyarrow as pa
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from lsoa_risk import InputError, log
from lsoa_risk.data.members import DEFERRED, DEPENDANT, PENSIONER
from lsoa_risk.io.members import MemberFile
from lsoa_risk.io.source import Source
from lsoa_risk.portfolio.rows import MemberRows
from tests.io.members.reading import quietly, read, warned
from tests.io.saving import as_workbook, save

BORN = datetime.datetime(1950, 1, 1)
HEAD = ["Postcode", "Sex", "DOB", "Pension"]
PENSIONERS = [HEAD, ["N1 1AA", "M", BORN, 1.125], ["N2 2BB", "F", BORN, 200]]
DEPENDANTS = [["Annual pension", "Title", "Postcode (UK)", "Date of birth"], ["1,300", "Mrs", "N3 3DD", "01/01/1960"]]


@pytest.fixture
def book(tmp_path):
    return lambda **sheets: save(tmp_path / "m.xlsx", as_workbook(sheets))


def through_a_scored_file(path, out, sheet=None):
    with log.captured():
        file = MemberFile(Source.of(path, sheet=sheet))
        MemberRows(file, pa.table({"area": ["A1"] * len(file.table), "status": ["ok"] * len(file.table)})).write(out)
    return quietly(out, scored=True)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_sheets_are_stacked_when_asked_and_their_names_survive(book, tmp_path, suffix):
    deferreds = [HEAD, ["N4 4EE", "M", BORN, 40.25]]
    path = book(Pensioners=PENSIONERS, Notes=[["About"]], Dependants=DEPENDANTS, **{"Deferred members": deferreds})
    with pytest.raises(InputError, match=r"'Pensioners', 'Dependants', 'Deferred members'.*sheet=\"\*\""):
        read(path)
    for members in (quietly(path, sheet="*"), through_a_scored_file(path, tmp_path / f"s.{suffix}", "*")):
        assert members.status.tolist() == [PENSIONER, PENSIONER, DEPENDANT, DEFERRED]
        assert members.pension.tolist() == [1.125, 200, 1300, 40.25]
        assert members.sex.tolist() == [0, 1, 1, 0]
        assert members.age.tolist() == [74, 74, 64, 74]


def test_a_name_gives_only_what_it_plainly_says(book):
    assert quietly(book(Deferreds=PENSIONERS)).status.tolist() == [DEFERRED] * 2
    assert quietly(book(**{"Pensioners and dependants": PENSIONERS})).status is None
    assert quietly(book(**{"Death audit": PENSIONERS})).death is None
    sexless = [["Postcode", "Age"], ["N1 1AA", 70]]
    assert quietly(book(Females=sexless, Males=sexless), sheet="*").sex.tolist() == [1, 0]


def test_a_fault_names_its_sheet(book):
    second = [HEAD, ["N1 1AA", "M", BORN, 1], ["N1 1AA", "?", BORN, 1]]
    warned(book(A=PENSIONERS, B=second), "row 3 of sheet 'B'", sheet="*")
    _, said = read(book(A=PENSIONERS, B=[HEAD[:2], ["N1 1AA", "M"]]), sheet="*")
    assert "sheet 'B': it has no column for 'birth_date'" in said.warnings[0]


def test_sheets_in_different_units_are_not_stacked(book):
    monthly = [[*HEAD[:3], "Monthly pension"], PENSIONERS[1]]
    with pytest.raises(InputError, match="'Monthly pension' is not in the same terms"):
        read(book(A=PENSIONERS, B=monthly), sheet="*")


def test_notes_offices_and_hidden_sheets_are_no_rivals(book):
    fields = [["postcode", "Where they live"], ["sex", "M or F"]]
    path = book(
        Fields=fields, Offices=[["Office", "Address"], ["Head", "1 High St, N1 1AA"]], A=PENSIONERS, B=PENSIONERS
    )
    workbook = openpyxl.load_workbook(path)
    workbook["B"].sheet_state = "hidden"
    workbook.save(path)
    members, said = read(path)
    assert len(members) == 2 and not said.warnings
    assert "sheet 'B' (hidden)" in said.accounts[0].left_out


def test_a_sheet_of_people_without_places_is_named(book):
    warned(book(A=PENSIONERS, Overseas=[HEAD[1:], ["M", BORN, 5]]), "'Overseas'", "left out")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_days_counted_from_1904_keep_their_meaning_in_the_scored_file(tmp_path, suffix):
    workbook = openpyxl.Workbook()
    workbook.epoch = CALENDAR_MAC_1904
    workbook.active.append(HEAD)
    workbook.active.append(["N1 1AA", "M", (BORN - datetime.datetime(1904, 1, 1)).days, 5])
    workbook.save(tmp_path / "m.xlsx")
    assert warned(tmp_path / "m.xlsx", "from 1904").age[0] == 74
    assert through_a_scored_file(tmp_path / "m.xlsx", tmp_path / f"s.{suffix}").age[0] == 74
