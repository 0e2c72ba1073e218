"""The equivalent percentage, the experience study, credibility and the model of the scheme's own deaths."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from lsoa_risk import InputError
from lsoa_risk.portfolio.assumption.credibility import credibility
from lsoa_risk.portfolio.assumption.own_deaths import Diverged, fit
from lsoa_risk.portfolio.experience import at_risk
from lsoa_risk.portfolio.lives import Lives
from tests.portfolio.schemes import (
    RISKS,
    basis,
    chance,
    force,
    known_risks,
    members,
    own_annuity,
    spouse_annuity,
    survival,
    value,
)
from tests.portfolio.test_benefits import six_places

pytestmark = pytest.mark.usefixtures("log")

THREE = members([0.8, 1.0, 1.3], age=[65, 75, 85], pension=[20000, 6000, 3000])
SIX = pd.DataFrame(
    [
        (85, 90, 0, 0.8, 20000),
        (88, 91.5, 1, 1.3, 3000),
        (90, 95, 0, 1.2, 4000),
        (92.5, 94, 1, 0.9, 9000),
        (80, 85, 0, 1.2, 2000),
        (86, 90.25, 1, 1.1, 6000),
    ],
    columns=["entry", "exit", "died", "f1", "pension"],
)
WINDOW = {"start": "2020-01-01"}


def overall(valuation, by="lives", rating="before"):
    return valuation.tables["actual_expected"].query("factor == 'all' and by == @by and rating == @rating").iloc[0]


def said(log, words):
    return any(words in warning for warning in log.warnings)


def test_worked_equivalent_percentages():
    valuation = value(THREE)
    row = valuation.tables["percentages"].iloc[0]
    assert [row["percent"] / 100, row["percent_by_lives"] / 100] == six_places([0.882833, 1.000968])
    assert row["percent_postcode"] == row["percent"]
    assert repr(valuation).startswith("The recommended assumption is 88% of the table for male pensioners, with no")

    def liability(share):
        return sum(one.pension * own_annuity(survival("M", one.age, share=share)) for one in THREE.itertuples())

    effects = valuation.tables["effects"].set_index("mortality")["liability"]
    shares = {"recommended": 0.88, "table": 1, "5 points lower": 0.83, "5 points higher": 0.93}
    assert effects[list(shares)].tolist() == pytest.approx([liability(share) for share in shares.values()])


def test_each_members_own_percentage_and_the_spouses():
    rows = members([0.75, 1.35], age=[58.4, 91.7], pension=[1, 0])
    valuation = value(rows, benefits={"spouse_fraction": 0.5})
    for age, risk, percent in zip(rows["age"], [0.75, 1.35], valuation.members["percent"], strict=True):
        on_percent = own_annuity(survival("M", age, share=percent / 100))
        assert on_percent == pytest.approx(own_annuity(survival("M", age, risk)), 1e-8)

    man, widow = valuation.tables["percentages"]["percent"] / 100
    on_percents = spouse_annuity(survival("M", 58.4, share=man), survival("F", 55.4, share=widow))
    assert on_percents == pytest.approx(spouse_annuity(survival("M", 58.4, 0.75), survival("F", 55.4, 0.75)), 1e-7)
    assert len(valuation.tables["assumption"]) == 1


@pytest.mark.parametrize("risk", [0.75, 1.35])
def test_risks_multiply_the_national_rates_unless_the_table_has_a_reference_risk(risk):
    def percent(multiple):
        target = own_annuity(survival("M", 70, multiple))
        return 100 * brentq(lambda share: own_annuity(survival("M", 70, share=share)) - target, 0.3, 3, xtol=1e-5)

    national = value(members(risk, age=70), rating={})
    assert national.tables["assumption"]["percent"].item() == pytest.approx(percent(1.2 * risk), abs=0.3)
    assert "outlive their neighbours" in repr(national)
    referred = value(members(risk, age=70), rating={"reference_risk": 0.9})
    assert referred.tables["assumption"]["percent"].item() == pytest.approx(percent(risk / 0.9), abs=0.01)
    assert "outlive their neighbours" not in repr(referred)


def test_a_higher_long_term_rate_is_valued_on_the_same_percentages():
    improving = {"long_term": 0.0125, "initial": 0.02}
    effects = value(members(age=60), improvements=improving).tables["effects"].set_index("mortality")["liability"]
    faster = value(members(age=60), improvements=improving | {"long_term": 0.015}).members["liability_base"].item()
    assert effects["long-term rate"] == pytest.approx(faster)


@pytest.mark.parametrize("end", [{}, {"end": "2024-12-31"}, {"end": "2025-01-01"}, {"end": 2024}])
def test_worked_exposure_in_a_window(end):
    rows = members(dob="1945-01-01", commencement_date="2005-01-01", date_of_death="")
    valuation = value(rows, experience=WINDOW | {"exclude_years": [2020, 2021]} | end)
    assert overall(valuation)["expected"] == six_places(0.125867)
    years = valuation.tables["actual_expected"].query("factor == 'year' and by == 'lives' and rating == 'before'")
    assert dict(zip(years["group"], years["expected"], strict=True)) == pytest.approx(
        {str(year): force("M", year - 1945) for year in (2022, 2023, 2024)}
    )


def test_worked_credibility_recommendation_and_model(monkeypatch):
    """No dates give the worked ages to six places, so the study is handed them."""
    studied = members(SIX["f1"], age=100, pension=SIX["pension"], date_of_death="2024-06-30")
    records = pd.DataFrame({"row": 3 + SIX.index, "born": 2024 - SIX["exit"], "pension": SIX["pension"].astype(float)})
    records["entry"] = records["born"] + SIX["entry"]
    records["left"] = 2024.0
    records["death"] = np.where(SIX["died"], 2024.0, np.inf)
    monkeypatch.setattr(at_risk, "_records", lambda book, window: records)
    valuation = value(pd.concat([THREE, studied], ignore_index=True), experience={"start": 2015})

    assert overall(valuation, "lives", "after")["ratio"] == six_places(0.845411)
    row = valuation.tables["percentages"].iloc[0]
    figures = row[["actual_over_expected", "effective_deaths", "credibility", "factor"]].tolist()
    assert figures == six_places([0.796954, 2.023731, 0.019836, 0.995972])
    assert [row["percent"] / 100, row["percent_postcode"] / 100] == six_places([0.879482, 0.882833])
    model = valuation.tables["model"]
    assert model["estimate"].tolist() == six_places([-0.147377, 0.731550, 0.160816])
    assert model["standard_error"].tolist() == six_places([1.267288, 10.845687, 2.604430])
    assert model[["p_zero", "p_one"]].iloc[1].tolist() == pytest.approx([0.9462, 0.9803], abs=1e-4)

    def liability(**mortality):
        lives = zip(THREE["age"], [0.8, 1.0, 1.3], THREE["pension"], strict=True)
        factor = mortality.pop("factor", None)
        return sum(
            pension * own_annuity(survival("M", age, factor * risk if factor else 1, **mortality))
            for age, risk, pension in lives
        )

    margin = 1.96 * 0.1 * np.sqrt(1 - 0.019836)
    ends = {"percent_low": 0.995972 - margin, "percent_high": 0.995972 + margin, "percent_experience": 0.796954}
    for name, factor in ends.items():
        assert liability(share=row[name] / 100) == pytest.approx(liability(factor=factor), 1e-6)


def test_exposure_runs_between_each_members_own_dates(log):
    rows = members(
        dob="1945-01-01",
        member_status=["pensioner"] * 6 + ["deferred"],
        entry_date=["2022-01-01", "", "", "", "", "", ""],
        commencement_date=["2021-01-01", "2023-01-01", "", "", "", "", ""],
        exit_date=["", "", "2021-01-01", "", "", "", ""],
        date_of_death=["2024-01-01", "", "2022-01-01", "2019-06-01", "2025-06-01", "2020-01-01", "2023-01-01"],
    )
    ages_at_risk = [77, 78, 78, 79, 75, *range(75, 80)]
    found = overall(value(rows, experience=WINDOW))
    assert [found["deaths"], found["expected"]] == pytest.approx([2, force("M", np.array(ages_at_risk)).sum()])
    assert said(log, "1 death came after the member's exit date")
    assert said(log, "no deaths in 2021, 2022, 2023")
    assert overall(value(rows, experience=WINDOW | {"deferreds": True}))["deaths"] == 3
    assert overall(value(rows, experience=WINDOW | {"exclude_years": "2024"}))["deaths"] == 1


def test_past_rates_are_heavier_by_the_improvements_since():
    rows = members(dob="1945-01-01", date_of_death="")
    improving = {"long_term": 0.02, "initial": 0.02}
    found = overall(value(rows, year=2022, improvements=improving, experience=WINDOW))["expected"]
    assert found == pytest.approx(-np.log1p(-chance("M", np.arange(75, 80)) * 0.98 ** np.arange(-2, 3)).sum())


def simulated(size, factor, rng):
    """Men of whole ages, whose true force from 2020 on is `factor` times their risk times the table's."""
    risk = rng.choice(RISKS, size)
    age = rng.integers(65, 90, size)
    totals = np.cumsum(factor * risk[:, None] * force("M", age[:, None] + np.arange(5)), axis=1)
    left = rng.exponential(size=size)
    year = (totals < left[:, None]).sum(axis=1)
    so_far = np.column_stack([np.zeros(size), totals])[np.arange(size), year]
    into_year = (left - so_far) / (factor * risk * force("M", age + year))
    days = 365.25 * (year + np.minimum(into_year, 1))
    death = np.where(year < 5, (np.datetime64("2020-01-01") + days.astype("timedelta64[D]")).astype(str), "")
    born = [f"{2020 - one}-01-01" for one in age]
    return members(risk, dob=born, pension=rng.lognormal(8.5, 0.7, size).round(), date_of_death=death)


@pytest.fixture(scope="module")
def scheme():
    return simulated(4000, 0.8, np.random.default_rng(3))


def test_a_simulated_schemes_truth_is_found_and_every_split_adds_up(scheme, log):
    rows = scheme.assign(dob=[born.replace("01-01", "03-15") for born in scheme["dob"]])
    tables = value(rows, experience=WINDOW).tables
    assert [warning for warning in log.warnings if "narrow" not in warning and "improvements" not in warning] == []
    sums = tables["actual_expected"].groupby(["by", "rating", "factor"])[["actual", "expected"]].sum()
    assert len(sums) == 2 * 2 * 8
    for _, factors in sums.groupby(["by", "rating"]):
        np.testing.assert_allclose(factors, np.tile(factors.iloc[0], (8, 1)))
    model = tables["model"].set_index("term")
    assert (np.abs(model["estimate"] - [np.log(0.8), 1, 0]) < 2.5 * model["standard_error"]).all()
    row = tables["percentages"].iloc[0]
    assert row["percent_experience"] < row["percent"] < row["percent_postcode"]


def test_the_blend_beats_either_source_and_its_range_covers():
    rng = np.random.default_rng(0)
    size = 2000
    nobody = np.zeros(size, int)
    lives = Lives(sex=nobody, status=nobody, age=nobody, area=nobody, decile=nobody)
    errors = []
    for _ in range(400):
        truth = rng.normal(1, 0.1)
        hazard = rng.uniform(0.02, 0.2, size)
        died = rng.poisson(truth * hazard)
        found = credibility(lives, rng.lognormal(8, 0.8, size), died, hazard, tau=0.1, pooled=False)
        errors.append([found.factor[0, 0] - truth, 1 - truth, found.ratio[0, 0] - truth, found.margin[0, 0]])
    blend, postcodes, experience, margin = np.transpose(errors)
    assert blend.std() < 0.85 * min(postcodes.std(), experience.std())
    assert np.mean(np.abs(blend) < margin) == pytest.approx(0.95, abs=0.025)


def test_deferreds_take_the_pensioners_experience_and_dependants_their_own(scheme):
    rows = pd.concat([scheme.assign(member_status="pensioner"), members(dob="1975-01-01", member_status="deferred")])
    rows = pd.concat([rows, members(dob="1950-01-01", member_status="dependant")], ignore_index=True)
    pensioner, dependant, deferred = value(rows, experience=WINDOW).tables["percentages"]["factor"]
    assert deferred == pensioner < 0.9 < dependant


def test_the_dead_who_have_lost_their_status_are_pooled(scheme, log):
    status = np.where(scheme["date_of_death"] != "", "Deceased", np.where(scheme.index % 2, "Pensioner", "Widower"))
    first, second = value(scheme.assign(Status=status), experience=WINDOW).tables["percentages"]["factor"]
    assert first == second == pytest.approx(value(scheme, experience=WINDOW).tables["percentages"]["factor"].item())
    assert said(log, "share one experience")


def test_deferred_members_are_studied_if_their_deaths_cannot_be_told_apart(scheme):
    true = scheme.assign(Status=np.array(["Pensioner", "Widower", "Deferred"])[scheme.index % 3])
    lost = true.assign(Status=true["Status"].mask(true["date_of_death"] != "", "Deceased"))
    found = value(lost, experience=WINDOW)
    assert overall(found)["ratio"] == pytest.approx(overall(value(scheme, experience=WINDOW))["ratio"])
    assert not found.tables["actual_expected"]["factor"].str.contains("status").any()
    assert "Deferred members are included" in found.assumptions["Experience"]


def test_those_who_died_after_the_date_are_valued_though_their_status_is_lost(log):
    died = ["", "", "2025-06-01", "2025-06-01", "2024-06-01"]
    true = members([1.0] * 5, age=[70, 45, 80, 50, 85], date_of_death=died)
    true["Status"] = ["Pensioner", "Deferred", "Pensioner", "Deferred", "Pensioner"]
    expected = value(true).members["liability"]
    assert expected.notna().tolist() == [True, True, True, True, False]

    lost = true.assign(Status=["Pensioner", "Deferred", "Deceased", "Deceased", "Deceased"])
    pd.testing.assert_series_equal(value(lost).members["liability"], expected)
    assert said(log, "includes 2 members who died after the valuation date. The file does not give the status of 2")


def test_one_who_died_later_but_cannot_be_valued_is_not_said_to_be(log):
    rows = members([1.0] * 2, age=70, pension=["1000", "unknown"], date_of_death=["", "2025-06-01"])
    assert value(rows).tables["coverage"]["members"].tolist()[1:] == ["left out: no usable pension"]
    assert not said(log, "The liability includes")


def test_the_report_says_when_its_yardstick_is_the_present_assumption(scheme):
    on_table = value(scheme, experience=WINDOW)
    present = value(scheme, experience=WINDOW, percent=80)
    assert overall(present)["ratio"] == pytest.approx(overall(on_table)["ratio"] / 0.8, rel=0.02)
    assert "Against the table, actual" in repr(on_table)
    assert "Against the present assumption, actual" in repr(present)

    liability = present.tables["effects"].set_index("mortality")["liability"]
    assert f"the \u00a3{liability['as given']:,.0f} on the present assumption, and " in repr(present)


def test_the_basis_names_the_scheme_its_author_and_its_tables():
    named = basis(scheme="The Works Scheme", prepared_by="the actuary")
    named["tables"]["pensioner"]["male"]["name"] = "the standard table"
    valuation = known_risks().value(THREE, basis=named)
    assert valuation.title.startswith("The Works Scheme. Prepared by the actuary. ")
    assert "The table is the standard table." in repr(valuation)


def test_records_of_one_person_are_merged_but_not_with_a_spouses(scheme):
    few = scheme[:300].assign(member_id=range(300))
    thirds = pd.concat([few.assign(pension=few["pension"] / 3)] * 3, ignore_index=True)
    merged = value(thirds, experience=WINDOW).tables["actual_expected"].query("factor != 'pension'")
    pd.testing.assert_frame_equal(merged, value(few, experience=WINDOW).tables["actual_expected"].loc[merged.index])
    couples = pd.concat([few, few.assign(sex="F")], ignore_index=True)
    assert overall(value(couples, experience=WINDOW))["deaths"] == 2 * (few["date_of_death"] != "").sum()


def test_deaths_without_pensions_leave_the_ratio_by_lives(scheme, log):
    valuation = value(
        scheme.assign(pension=scheme["pension"].where(scheme["date_of_death"] == "", 0)), experience=WINDOW
    )
    assert np.isnan(overall(valuation, "amounts")["ratio"])
    by_lives = overall(valuation, "lives", "after")["ratio"]
    assert valuation.tables["percentages"]["actual_over_expected"].item() == pytest.approx(by_lives)
    assert said(log, "by amounts is withheld")
    assert "log_pension" not in valuation.tables["model"]["term"].tolist()


@pytest.mark.parametrize(
    ("change", "experience", "warning"),
    [
        (lambda rows: rows.assign(lsoa=rows["lsoa"].where(rows["date_of_death"] < "2023", "")), WINDOW, "of the dead"),
        (lambda rows: rows, {"start": "2018-06-01"}, "first death is in 2020"),
        (lambda rows: rows.replace({"date_of_death": r"202[34].*"}, "", regex=True), WINDOW, "last death is in 2022"),
        (lambda rows: rows[:200], WINDOW, "Under 100"),
        (lambda rows: rows.assign(sex=np.where(rows["date_of_death"] == "", "F", "M")), WINDOW, "diverged"),
        (lambda rows: rows.drop(columns="date_of_death"), WINDOW, "has no dates of death"),
        (lambda rows: rows, None, "which the recommendation does not use"),
        (lambda rows: rows.assign(lsoa=rows["lsoa"].where(rows.index % 5 > 0, "S01006506")), None, "in Scotland"),
    ],
)
def test_doubtful_experience_is_warned_of(scheme, log, change, experience, warning):
    value(change(scheme[:600]), experience=experience)
    assert said(log, warning)


def test_a_death_in_the_future_is_refused_by_its_row():
    rows = known_risks().score(members(age=70, date_of_death=["", "2132-01-01"])).table
    for options in ({"basis": basis()}, {"rate": 0.04}):
        with pytest.raises(InputError, match="in the future in 1 row") as error:
            known_risks().value(rows, **options)
        assert "2132" not in str(error.value)


def test_a_fit_without_a_maximum_is_refused():
    design = np.array([np.ones(5), np.arange(5.0)])
    with pytest.raises(Diverged):
        fit(design, np.array([0, 0, 0, 0, 1.0]), np.ones(5))
