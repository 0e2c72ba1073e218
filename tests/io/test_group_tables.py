"""Tables of deaths and exposures by group: their labels, their totals, their pairing and their sense."""

import itertools

import numpy as np
import pandas as pd
import pytest

from lsoa_risk import InputError, asmr, fit_models, read_mortality, remedy
from tests.io.saving import as_workbook, save


@pytest.fixture
def table():
    cells = pd.DataFrame(
        itertools.product(["male"], ["1", "2", "3"], range(2015, 2019), range(70, 75)),
        columns=["sex", "group", "year", "age"],
    )
    exposure = 20_000.0 + 37 * np.arange(len(cells))
    return cells.assign(deaths=np.round(exposure * 0.02 * 1.1 ** (cells["age"] - 70)), exposure=exposure)


def same(found, table):
    return np.array_equal(found[["deaths", "exposure"]], table[["deaths", "exposure"]])


def with_total(table, label):
    total = table.groupby(["sex", "year", "age"], as_index=False)[["deaths", "exposure"]].sum()
    return pd.concat([total.assign(group=label), table])


@pytest.mark.parametrize("label", ["Total", "All", "ALL DECILES", "Overall"])
def test_a_total_group_is_left_aside(table, label, log):
    assert same(read_mortality(with_total(table, label)), table)
    assert log.accounts[0].left_out == (f"the group '{label}' (a total)",)
    assert not log.warnings


def test_a_total_under_another_name_is_found_by_its_sums(table, log):
    assert same(read_mortality(with_total(table, "England")), table)
    assert "'England' is the sum of the others" in log.warnings[0]


def test_a_whole_may_be_compared_with_one_part(table):
    pair = with_total(table, "All").query("group in ['All', '1']")
    assert read_mortality(pair)["group"].unique().tolist() == ["1", "All"]


def test_letter_case_and_spacing_make_no_new_group(table):
    names = table["group"].map({"1": "North East", "2": "South", "3": "West"})
    found = read_mortality(
        table.assign(group=names.mask(table["year"] > 2016, names.str.upper().str.replace(" ", "  ")))
    )
    assert found["group"].unique().tolist() == ["North East", "South", "West"]
    assert same(found, table)


@pytest.mark.parametrize("heading", ["Central exposure", "ETR", "Exposure (years)", "Central exposed to risk"])
def test_usual_names_for_exposure(table, heading):
    assert same(read_mortality(table.rename(columns={"exposure": heading, "deaths": "Actual deaths"})), table)


@pytest.mark.parametrize(
    ("language", "advice"),
    [(remedy.COMMAND, '--column group="Pension band"'), (remedy.PYTHON, 'columns={"group": "Pension band"}')],
)
def test_the_column_that_tells_rows_apart_is_named(table, language, advice):
    banded = table.assign(group="Band " + table["group"]).rename(columns={"group": "Pension band"})
    with remedy.typed_in(language), pytest.raises(InputError) as caught:
        read_mortality(banded)
    assert advice in str(caught.value)


def test_a_sheet_for_each_group_with_its_own_weights(table, tmp_path):
    sheets = {}
    for group, rows in table.groupby("group"):
        rows = rows.drop(columns="group").assign(weight=int(group))
        sheets[f"Decile {group}"] = [list(rows), *rows.to_numpy().tolist()]
    path = save(tmp_path / "groups.xlsx", as_workbook(sheets))
    assert same(read_mortality(path), table)
    by_column = fit_models(table.assign(weight=table["group"].astype(int)), "m6")
    assert fit_models(path, "m6").table["bic"].tolist() == by_column.table["bic"].tolist()


def test_a_suppressed_count_is_absent_and_said_to_be(table, log):
    deaths = table["deaths"].astype(int).astype(str).mask(table.index == 3, "<5")
    assert read_mortality(table.assign(deaths=deaths))["deaths"].isna().tolist() == list(table.index == 3)
    assert "row 3, column 'deaths': the count is suppressed" in log.warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(exposure=t["exposure"] / 1000), "in thousands"),
        (lambda t: t.assign(exposure=t["deaths"], deaths=t["exposure"]), "swapped"),
        (lambda t: t.assign(deaths=t["deaths"] / t["exposure"]), "seem to be death rates"),
        (lambda t: t.assign(age=5 * (t["age"] - 60)), "step by 5.*like 50-54"),
        (lambda t: t.assign(year=2000 + 5 * (t["year"] - 2015)), "years step by 5"),
    ],
)
def test_tables_that_cannot_be_modelled_are_refused_for_their_cause(table, log, change, message):
    with pytest.raises(InputError, match=message):
        fit_models(change(table), "m6")


def test_an_open_age_that_changes_is_named(table):
    early = table[(table["year"] < 2017) & (table["age"] < 74)].astype({"age": str}).replace({"age": {"73": "73+"}})
    late = table[table["year"] >= 2017].astype({"age": str}).replace({"age": {"74": "74+"}})
    with pytest.raises(InputError, match=r'changes over the years \(73\+, 74\+\).*ages="70-72"'):
        fit_models(pd.concat([early, late]), "m6")


def test_one_year_in_thousands_gets_a_warning(table, log):
    read_mortality(table.assign(exposure=table["exposure"].mask(table["year"] == 2017, table["exposure"] / 1000)))
    assert "year=2017,age=70" in log.warnings[0]


def test_an_age_with_no_deaths_gets_a_warning(table, log):
    fit_models(table.assign(deaths=table["deaths"].mask(table["age"] == 72, 0)), "m6")
    assert "for age 72" in log.warnings[0]


def hmd(folder, title, values, country="Simland"):
    lines = [f"{country}, {title}\tLast modified: 01 Jan 2024;  Methods Protocol: v6 (2017)", ""]
    lines.append("  Year   Age   Female   Male   Total")
    lines += [f"  {year}   70   {value}   {value}   {value}" for year, value in enumerate(values, 2010)]
    return save(folder / f"{title[:10]}.txt", "\n".join(lines) + "\n")


def test_death_rates_with_exposures_give_deaths(tmp_path):
    rates = hmd(tmp_path, "Death rates (period 1x1)", [0.02, 0.03, "."])
    exposures = hmd(tmp_path, "Exposure to risk (period 1x1)", [1000, 2000, 0])
    assert read_mortality([rates, exposures])["deaths"].tolist() == [20, 60, 0] * 2


def test_populations_on_new_years_day_are_averaged(tmp_path):
    deaths = hmd(tmp_path, "Deaths (period 1x1)", [20, 30])
    people = hmd(tmp_path, "Population size (abridged)", [1000, 1200, 1600])
    assert read_mortality([deaths, people])["exposure"].tolist() == [1100, 1400] * 2


@pytest.mark.parametrize(
    ("title", "country", "message"),
    [
        ("Exposure to risk (period 1x1)", "Otherland", "Simland.*Otherland"),
        ("Exposure (cohort 1x1)", "Simland", "birth"),
    ],
)
def test_the_wrong_partner_is_refused(tmp_path, title, country, message):
    with pytest.raises(InputError, match=message):
        read_mortality([hmd(tmp_path, "Deaths (period 1x1)", [20, 30]), hmd(tmp_path, title, [900, 800], country)])


def test_a_standardised_rate_opens_a_bare_top_age_and_takes_a_file(tmp_path):
    rows = "age,deaths,exposure\n85-89,100,1000\n90,200,800\n"
    assert asmr(save(tmp_path / "t.csv", rows), per=1)["asmr"][0] == pytest.approx((1500 * 0.1 + 1000 * 0.25) / 2500)


def test_a_standardised_rate_refuses_a_percentage_as_its_level_and_thousands_as_exposure(table):
    with pytest.raises(InputError, match="between 0 and 1"):
        asmr(table, level=95)
    with pytest.raises(InputError, match="thousands"):
        asmr(table.assign(exposure=table["exposure"] / 1000))


@pytest.mark.parametrize(
    ("heading", "phrase"),
    [("Initial ETR", "half of the deaths"), ("Exposure (months)", "not in years"), ("Pop ('000)", "in thousands")],
)
def test_a_column_that_the_user_names_still_has_its_unit_looked_at(table, heading, phrase, log):
    read_mortality(table.rename(columns={"exposure": heading}), columns={"exposure": heading})
    [warning] = log.warnings
    assert phrase in warning


def test_rates_per_100_000_do_not_pass_for_deaths(table, tmp_path, log):
    rates = table.assign(deaths=(1e5 * table["deaths"] / table["exposure"]).round(1))
    with pytest.raises(InputError, match="holds rates"):
        read_mortality(rates.rename(columns={"deaths": "Per 100,000"}), columns={"deaths": "Per 100,000"})
    read_mortality(save(tmp_path / "t.csv", "Mortality rates per 100,000\n\n" + rates.to_csv(index=False)))
    assert "its title speaks of rates" in log.warnings[0]


def test_a_part_year_gets_a_warning(table, log):
    read_mortality(table.assign(deaths=table["deaths"].mask(table["year"] == 2018, table["deaths"] // 2)))
    (warning,) = log.warnings
    assert "rates of 2018 are 50% of" in warning


@pytest.mark.parametrize(("role", "rival"), [("exposure", "Population"), ("deaths", "Actual")])
def test_two_columns_for_one_count_are_both_named(table, role, rival):
    both = table.assign(**{rival: table[role] + 1})
    with pytest.raises(InputError, match=f"'{role}' could be any of the columns {role}, {rival}"):
        read_mortality(both)
    assert same(read_mortality(both, columns={role: role}), table)
    assert same(read_mortality(table.assign(**{rival: table[role]})), table)


def test_rows_that_repeat_for_want_of_a_sex_are_not_just_to_be_deleted(table):
    with pytest.raises(InputError, match="if the rows differ in sex, add a column"):
        read_mortality(pd.concat([table, table]).drop(columns="sex"))


def test_the_symbols_of_the_mortality_models_serve_as_headings(table):
    assert same(read_mortality(table.rename(columns={"deaths": "Dxt", "exposure": "Ext"})), table)
