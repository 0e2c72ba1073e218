"""The account of what was read, and the look at what was not."""

import json

import pytest
import typer

from lsoa_risk import InputError, log, read_table, remedy
from lsoa_risk.account import Account
from lsoa_risk.cli.console import job
from lsoa_risk.io.accounts import give_account
from lsoa_risk.io.source import Source
from tests.io.saving import as_workbook, save

TABLE = [["area", "sex", "2018", "2019"], ["A", "M", 1, 2], ["B", "M", 3, 4]]


def said_of(path, sheet=None):
    """Return what is said when the first sheet alone is used."""
    used = Source.of(path, sheet=sheet).open(path)[:1]
    with log.captured() as said, remedy.typed_in(remedy.COMMAND):
        rows = used[0].frame({}, {"deaths": 2})
        give_account(used, "deaths", rows=len(rows), columns={"deaths": "2018"}, units={"deaths": "a year"})
    return said


def test_an_account_says_how_a_file_was_read(tmp_path):
    text = "Title\n\narea;sex;2018\ncode;;number\nA;M;1,5\nB;M;2,25\nTotal;;3,75\n\nSource: made up\n"
    said = said_of(save(tmp_path / "t.csv", text))
    assert str(said.accounts[0]).split("\n") == [
        "Read t.csv as deaths: 2 rows; headings in rows 3, 4; decimal comma.",
        "  Columns: deaths = '2018' (a year).",
        "  Left out: 1 line of titles; the last row (totals); 1 line of notes.",
    ]
    assert not said.notes
    assert log.Messages.from_record(json.loads(json.dumps(said.messages().for_record()))) == said.messages()


def test_a_sheet_that_may_hold_more_is_warned_of(tmp_path):
    more = [["Code (UK)", *TABLE[0][1:]], *TABLE[1:]]
    path = save(tmp_path / "t.xlsx", as_workbook({"Deaths": TABLE, "Index-linked": more}))
    (warning,) = said_of(path).warnings
    assert "left out sheet 'Index-linked', which may hold more deaths" in warning
    assert "--sheet Deaths" in warning

    chosen = said_of(path, "Deaths")
    assert not chosen.warnings
    assert chosen.accounts[0].left_out == ("sheet 'Index-linked' (not chosen)",)


def test_sheets_of_other_things_are_only_in_the_account(tmp_path):
    others = {"Notes": TABLE, "Persons": TABLE, "Populations": TABLE, "Costs": [["item", "cost"], ["pen", 1]]}
    said = said_of(save(tmp_path / "t.xlsx", as_workbook({"Deaths": TABLE, **others})))
    assert not said.warnings
    assert all(f"'{name}'" in str(said.accounts[0]) for name in others)


def test_a_sheet_of_contents_is_no_rival(tmp_path):
    book = as_workbook({"Contents": [["Sheet", "Holds"], ["Data", "deaths"]], "Data": TABLE})
    table = read_table(save(tmp_path / "t.xlsx", book))
    assert table.attrs["accounts"][0]["sheets"] == ("Data",)
    table.to_parquet(tmp_path / "t.parquet")  # which stores the attrs as JSON


def test_many_files_do_not_flood_the_terminal(capsys):
    with job():
        for year in range(2001, 2021):
            log.read(Account(file=f"{year}.csv", table="deaths", rows=1))
        log.read(Account(file="people.csv", table="populations", rows=1))
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 7
    assert "people.csv" in lines[-2]
    assert lines[-1].startswith("Also read 2006.csv, 2007.csv, 2008.csv and 12 more.")


def test_a_refusal_comes_with_the_account_of_the_file_that_it_names(capsys):
    def fail():
        with job():
            log.read(Account(file="good.csv", table="areas", rows=1))
            log.read(Account(file="bad.csv", table="deaths", rows=1))
            raise InputError("bad.csv: there are no rows for 2019.")

    with pytest.raises(typer.Exit):
        fail()
    assert capsys.readouterr().out == "Read bad.csv as deaths: 1 row.\n"
