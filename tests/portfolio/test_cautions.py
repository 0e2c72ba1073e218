"""Without a basis, a valuation keeps its conventions, and says where they would mislead."""

import numpy as np
import pytest

from tests.portfolio.schemes import DATE, TABLE, force, known_risks, members, own_annuity, survival

pytestmark = pytest.mark.usefixtures("log")

DEATHS = [f"{year}-{month:02d}-15" for year in range(2020, 2025) for month in (2, 6, 10)]
STUDIED = members(dob="1940-01-01", pension=1000, entry_date="2020-01-01", date_of_death=DEATHS + [""] * 25)
QUIET = {"table": TABLE, "table_year": 2024}


def value(rows, **options):
    return known_risks().value(known_risks().score(rows, date=DATE), 0.04, **options)


def overall(valuation):
    return valuation.tables["experience"].query("decile == 'all' and by == 'lives' and rating == 'before'").iloc[0]


def test_a_sound_valuation_has_no_caution():
    (warning,) = value(STUDIED, **QUIET).warnings
    assert "one risk for all ages" in warning


@pytest.mark.parametrize(
    ("rows", "options", "warning"),
    [
        (STUDIED, QUIET | {"rebase": True}, "erases the scheme's own level"),
        (STUDIED, QUIET | {"improvement": 0.0125}, "not a long-term rate"),
        (STUDIED, {"table": TABLE}, "Give its year with `table_year`"),
        (STUDIED, {}, "is for 2019 and there are no improvements"),
        (STUDIED.drop(columns="entry_date"), QUIET, "15 deaths but no usable entry dates"),
        (STUDIED.assign(entry_date="1995-01-01"), QUIET, "at risk from 1995, but the first death is in 2020"),
        (STUDIED.assign(Status="Deferred").iloc[15:], QUIET, "not used: statuses"),
        (STUDIED.assign(spouse_pension=500), QUIET, "not used: spouses"),
        (STUDIED.assign(member_id=np.arange(40) // 2 + 1), QUIET, "repeated in 20 rows"),
        (STUDIED.assign(pension=[0] * 8 + [1000] * 32), QUIET, "8 of the 15 deaths have a pension of zero"),
        (STUDIED.assign(lsoa=STUDIED["lsoa"].mask(STUDIED.index < 8, "")), QUIET, "53% of the dead have no usable"),
        (STUDIED.assign(lsoa=STUDIED["lsoa"].mask(STUDIED.index > 35, "")), QUIET, "4 members without a score"),
        (STUDIED, QUIET | {"date": "2035-01-01", "table_year": 2034}, "the last death is in 2024"),
    ],
)
def test_each_trap_is_warned_of(rows, options, warning):
    assert any(warning in said for said in value(rows, **options).warnings)


def test_the_study_closes_at_the_valuation_date():
    late = STUDIED.assign(date_of_death=[*DEATHS, "2026-06-01"] + [""] * 24)
    assert overall(value(late, **QUIET)).equals(overall(value(STUDIED, **QUIET)))


def test_dates_of_joining_and_leaving_do_not_bound_the_study():
    service = STUDIED.assign(**{"Date Joined": "1975-04-01", "Date Left": "2020-06-30"})
    assert overall(value(service, **QUIET)).equals(overall(value(STUDIED, **QUIET)))
    assert "experience" not in value(service.drop(columns="entry_date"), **QUIET).tables


def test_a_death_after_a_real_exit_does_not_count():
    found = overall(value(STUDIED[-26:].assign(exit_date="2022-01-01"), **QUIET))
    assert [found["deaths"], found["expected"]] == pytest.approx([0, 26 * (force("M", 80) + force("M", 81))])


@pytest.mark.parametrize("age", [64.48, 64.52])
def test_payments_start_at_the_exact_retirement_age(age):
    rows = members(age=age)
    wait = 65 - age
    alive = survival("M", age)
    monthly = value(rows, **QUIET, retirement_age=65, monthly=True, escalation=0.02).members["annuity"].item()
    assert monthly == pytest.approx(own_annuity(alive, wait, revaluation=0.02, increase=0.02))
    for advance, first in ((True, wait), (False, wait + 1)):
        yearly = value(rows, **QUIET, retirement_age=65, advance=advance).members["annuity"].item()
        assert yearly == pytest.approx(sum(alive(t) / 1.04**t for t in first + np.arange(60)))


def test_a_rate_may_be_typed_as_a_percentage_but_a_grid_needs_a_basis(cli, tmp_path):
    arguments = ["value", tmp_path / "absent.csv", "--rate", "4%", "--out", tmp_path / "out", "--improvement"]
    assert "no such file" in cli(*arguments, "1.25%", status=2)
    assert "go in a basis file" in cli(*arguments, "grid.csv", status=2)


def test_real_risks_give_a_rich_scheme_and_a_poor_one_different_percentages(shared, england):
    case = shared / "cases/scheme/01-rebase-erases-level"
    table = {"file": case / "table.csv", "year": 2013}
    basis = {"date": "2024-01-01", "interest": 0.04, "tables": {"pensioner": {"male": table, "female": table}}}
    rich, poor = (england.value(case / f"{name}.csv", basis=basis).tables["assumption"] for name in ("rich", "poor"))
    assert (poor["percent"] / rich["percent"]).tolist() == pytest.approx([1.35 / 0.75] * len(rich), rel=0.06)
