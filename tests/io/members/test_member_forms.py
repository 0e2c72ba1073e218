"""One made-up scheme, written in a random mixture of forms, must be read as it is."""

import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lsoa_risk.data.postcodes import read_typed_postcodes
from tests.io.members.reading import read
from tests.io.saving import as_text, as_workbook, save

SIZE = 8
POSTCODES = ["LS1 0AA", "SW1A 2AA", "N1 1AB", "CF24 2NY"]
HEADINGS = {
    "postcode": ["postcode", "Post Code", "Postcode (UK)", "Address 5", "HOME_POSTCODE"],
    "sex": ["sex", "Gender", "Sex (M/F)", "MemberGender"],
    "born": ["DOB", "Date of Birth", "Member's date of birth", "BIRTH_DT", "D.O.B."],
    "entry": ["entry_date", "Date of entry", "Exposure entry date"],
    "death": ["DOD", "Date Deceased", "Date of death (if applicable)", "DeathDate"],
    "status": ["Status", "Member Status", "Membership category"],
}
PENSIONS = {"pension": 1, "Gross Annual Pension": 1, "Pension (£ p.a.)": 1, "Monthly Pension": 12, "Pension pw": 52}
PERIODS = {"": 1, " pa": 1, " pm": 12, " per week": 52}  # that each cell may state
PLACES = ["{}", "12 High St, Leeds, {}", " {}, UK"]
SEXES = [("M", "F"), ("male", "FEMALE"), ("Mr", "Mrs"), ("01", "02"), ("1 - Male", "2 - Female"), ("M", "W")]
STATUSES = [("Pensioner", "Dependant", "Deferred"), ("RETIRED", "WIDOW", "PRESERVED"), ("In payment", "Spouse", "Def")]
ONE_WAY = ["%Y-%m-%d", "%d %b %Y", "%A, %d %B %Y", "%Y%m%d", "%d%b%Y:00:00:00"]
DAY_FIRST = ["%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y 00:00", "%d%m%Y"]
MONTH_FIRST = ["%m/%d/%Y", "%m-%d-%Y", "%m/%d/%Y 12:00:00 AM"]
NO_DATE = ["", "NULL", "N/A", "-", "31/12/9999", "01/01/1900", "00/00/0000", "0"]
MONEY = ["{:.2f}", "£{:,.2f}", "GBP {:,.2f}", " £  {:,.2f} "]
BYSTANDERS = {"Lump sum": "9000.50", "Notes": "1,2", "Marital status": "Widow", "Sort code": "12-25-34", "Name": "A B"}
EXPECTED_WARNINGS = ("month first", "totals are not members")


def days(rng, year, span):
    return [datetime.date(year, 1, 1) + datetime.timedelta(int(day)) for day in rng.integers(0, 365 * span, SIZE)]


def in_years(dates):
    """Without the package: a day's place in a year that has no leap day."""
    starts = [datetime.date(2001, date.month, 1).timetuple().tm_yday for date in dates]
    return np.array([date.year + (start + date.day - 2) / 365 for date, start in zip(dates, starts, strict=True)])


def made_up(rng):
    born = days(rng, 1930, 30)
    born[0] = born[0].replace(day=25)  # so that the file shows its order
    return {
        "postcode": rng.choice(POSTCODES, SIZE).tolist(),
        "sex": rng.integers(0, 2, SIZE),
        "born": born,
        "entry": [datetime.date(2019, *map(int, rng.integers(1, 13, 2)))] * SIZE,
        "death": days(rng, 2020, 4),
        "is_dead": np.arange(SIZE) % 3 == 1,
        "status": rng.integers(0, 3, SIZE),
        "paid": rng.uniform(50, 3000, SIZE).round(2),
    }


def written(rng, scheme):
    """Return rows of text under headings, and how many payments make a year's pension."""

    def pick(choices):
        return list(choices)[rng.integers(len(choices))]

    order = pick([DAY_FIRST, MONTH_FIRST])
    born_form = pick(order)
    entry_form = pick(order + ONE_WAY)
    death_form = pick(order + ONE_WAY)
    sexes = pick(SEXES)
    statuses = pick(STATUSES)
    deaths = zip(scheme["death"], scheme["is_dead"], strict=True)
    cells = {
        "postcode": [pick(PLACES).format(pick([text, text.lower()])) for text in scheme["postcode"]],
        "sex": [sexes[sex] for sex in scheme["sex"]],
        "born": [date.strftime(born_form) for date in scheme["born"]],
        "entry": [date.strftime(entry_form) for date in scheme["entry"]],
        "death": [date.strftime(death_form) if is_dead else pick(NO_DATE) for date, is_dead in deaths],
        "status": [statuses[status] for status in scheme["status"]],
    }
    columns = {pick(HEADINGS[name]): texts for name, texts in cells.items()}
    pension = pick(PENSIONS)
    ending, payments = pick(PERIODS.items()) if pension == "pension" else ("", PENSIONS[pension])
    columns[pension] = list(map(f"{pick(MONEY)}{ending}".format, scheme["paid"]))
    columns |= {heading: [text] * SIZE for heading, text in BYSTANDERS.items() if rng.random() < 0.5}
    headings = rng.permutation(list(columns)).tolist()
    rows = [headings, *map(list, zip(*(columns[heading] for heading in headings), strict=True))]
    if rng.random() < 0.3 and not ending:
        rows.append([f"{scheme['paid'].sum():.2f}" if heading == pension else "" for heading in headings])
    return rows, payments


def saved(rng, rows, folder):
    title = [["Scheme A at 31 December 2023"], []] if rng.random() < 0.3 else []
    kind = rng.choice([",", ";", "\t", "sheet", "sheets"])
    if kind == "sheet":
        return save(folder / "m.xlsx", as_workbook({"Notes": [["About"]], "Data": title + rows}))
    if kind == "sheets":
        second = [row[::-1] for row in [rows[0], *rows[5:]]]
        return save(folder / "m.xlsx", as_workbook({"North": title + rows[:5], "South": second}))
    return save(folder / "m.csv", as_text(title + rows, kind))


@pytest.mark.parametrize("seed", range(60))
def test_no_mixture_of_forms_is_misread(seed, tmp_path):
    rng = np.random.default_rng(seed)
    scheme = made_up(rng)
    rows, payments = written(rng, scheme)
    members, said = read(saved(rng, rows, tmp_path), sheet="*", needs_pension=True)

    assert all(any(phrase in warning for phrase in EXPECTED_WARNINGS) for warning in said.warnings), said.warnings
    assert read_typed_postcodes(members.postcode).clean().to_pylist()[:SIZE] == scheme["postcode"]
    assert_array_equal(members.sex[:SIZE], scheme["sex"])
    assert_array_equal(members.status[:SIZE], scheme["status"])
    assert_allclose(members.age[:SIZE], 2024 - in_years(scheme["born"]))
    assert_allclose(members.entry[:SIZE], in_years(scheme["entry"]))
    assert_allclose(members.death[:SIZE], np.where(scheme["is_dead"], in_years(scheme["death"]), np.inf))
    assert_allclose(members.pension[:SIZE], payments * scheme["paid"])
    assert not members.pension[SIZE:].any()
