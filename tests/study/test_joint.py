"""Joint studies, from their files to their results, in a country whose risks are known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.special import xlogy

import lsoa_risk
from tests.simulated import edit
from tests.simulated_tables import Country, country, relabelled, run

LAND = country()
TABLES = LAND.published()
SMALL = country(80)
BY_AREA = {"deaths": ("area", SMALL.deaths())}
ESTIMATES = ["f1", "f1_no_care", "f1_average_care", "f1_se", "f2", "f2_se"]


def mean_risks(table, column="risk"):
    strata = [table["sex"], table["ages"]]
    return (table[column] * table["expected"]).groupby(strata).sum() / table["expected"].groupby(strata).sum()


def error(land, table, column="f1", true="f1"):
    """The root mean square error in the logarithm of a column."""
    return np.sqrt(np.mean(np.log(table[column] / land.truth(table)[true]) ** 2))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return run(LAND.write(tmp_path_factory.mktemp("four"), TABLES), report=True)


@pytest.fixture(scope="module")
def single(tmp_path_factory):
    return run(SMALL.write(tmp_path_factory.mktemp("one"), BY_AREA))


def test_four_tables_of_totals_give_each_areas_risk_by_age(results):
    assert results.record["warnings"] == []
    assert results.table["deaths"].isna().all()
    for _, rows in results.table.groupby(["sex", "ages"]):
        assert error(LAND, rows) < 0.3 * np.log(LAND.truth(rows)["f1"]).std()
    spread = np.log(results.table["f1_no_care"]).groupby(results.table["ages"]).std() / LAND.areas["a"].std()
    assert_allclose(spread[["40-59", "60-74", "75+"]], [0.40, 0.285, 0.115], rtol=0.25)


@pytest.mark.parametrize("column", ["f1", "risk"])
def test_the_nations_mean_risk_is_1_in_each_sex_and_band(results, column):
    assert_allclose(mean_risks(results.table, column), 1)


def test_a_region_keeps_its_level_against_the_nation(tmp_path):
    national = LAND.national.assign(deaths=lambda t: 10 * t["deaths"] / 1.2, exposure=lambda t: 10 * t["exposure"])
    ratios = TABLES["ratios"][1].assign(smr=lambda table: 1.2 * table["smr"])
    found = run(LAND.write(tmp_path, TABLES | {"ratios": ("msoa", ratios)}, national=national))
    assert found.record["warnings"] == []
    assert_allclose(mean_risks(found.table), 1.2, atol=0.06)


def test_the_report_shows_how_each_table_is_fitted(results):
    sources = results.tables["sources"].set_index("table")
    assert list(sources["years"]) == ["2011-2012", "2012-2013", "2012", "2011-2013"]
    assert sources.loc["ratios.csv", "deaths"] == pytest.approx(LAND.where("year > 2011").cells["deaths"].sum())
    assert sources.loc["deciles.csv", "expected"] == pytest.approx(LAND.cells["expected"].sum())
    assert (sources["deviance_f1"] < sources["deviance_national"]).all()
    page = (results.folder / "report.html").read_text(encoding="utf-8")
    for text in ("Risk by age", "Risk by region", "Slopes by age", "inferred from totals", *sources.index):
        assert text in page


def test_the_reports_means_are_weighted_by_expected_deaths(results):
    rows = results.table.query("sex == 'male' and ages == '60-74'")
    own = {
        name: table.query("sex == 'male' and ages == '60-74'")
        for name, table in results.tables.items()
        if "sex" in table and "ages" in table
    }
    riskiest = rows[rows["decile"] == 1]
    north = rows[(LAND.areas["region"] == "North").to_numpy()]
    slope = np.average(results.slopes["a"][rows.index], weights=rows["expected"])
    assert own["risk_by_decile"].set_index("decile")["risk"][1] == pytest.approx(mean_risks(riskiest).item(), 1e-4)
    assert own["risk_by_region"].set_index("region")["risk"]["North"] == pytest.approx(mean_risks(north).item(), 1e-4)
    assert own["slopes_by_age"].set_index("predictor")["slope"]["a"] == pytest.approx(slope, 1e-4)


def test_the_order_of_rows_changes_nothing(results, tmp_path):
    def shuffled(table):
        return table.sample(frac=1, random_state=1)

    tables = {name: (level, shuffled(table)) for name, (level, table) in TABLES.items()}
    study = LAND.write(tmp_path, tables, areas=shuffled(LAND.areas), population=shuffled(LAND.population))
    assert_frame_equal(run(study).table, results.table, check_exact=True)


def test_a_table_listed_twice_does_not_shrink_the_standard_errors(single, tmp_path):
    twice = run(SMALL.write(tmp_path, BY_AREA | {"again": BY_AREA["deaths"]}))
    assert twice.record["warnings"] == []
    assert 0.95 < (twice.table["f1_se"] / single.table["f1_se"]).median() < 1.5


def test_one_table_by_area_keeps_its_deaths(single):
    counts = SMALL.counts().merge(single.table.astype({"sex": str, "ages": str}), on=["area", "sex", "ages"])
    assert_allclose(counts[["deaths_y", "expected_y"]], counts[["deaths_x", "expected_x"]])
    assert single.record["warnings"] == []


@pytest.mark.parametrize("exposure", [False, True])
def test_a_long_table_may_leave_out_its_zeros(single, tmp_path, exposure):
    found = run(SMALL.write(tmp_path, {"deaths": ("area", SMALL.deaths(exposure=exposure).query("deaths > 0"))}))
    assert found.record["warnings"] == []
    assert_allclose(found.table[ESTIMATES], single.table[ESTIMATES], rtol=1e-6)


def test_a_study_may_bring_its_own_expected_deaths(tmp_path):
    study = SMALL.write(tmp_path, {"counts": ("area", SMALL.counts())}, population=None, national=None)
    fit = lsoa_risk.RiskModel(["a", "b"], ["care"], method="joint").fit(SMALL.areas, SMALL.counts())
    assert_allclose(run(study).table[ESTIMATES], fit.table[ESTIMATES], rtol=1e-5)


def test_without_a_national_table_the_fullest_table_gives_the_rates(tmp_path):
    men = {"men": ("decile", SMALL.where("sex == 'male'").deaths("decile"))}
    found = run(SMALL.write(tmp_path, men | SMALL.published(), national=None))
    assert any("totals of deciles.csv give the national rates" in note for note in found.record["notes"])
    assert found.table["expected"].sum() == pytest.approx(SMALL.counts()["deaths"].sum())


def test_areas_without_deaths_do_not_stop_a_table_from_giving_the_rates(tmp_path):
    land = country(40, crowd=0.05)
    deaths = land.deaths().query("deaths > 0")
    found = run(land.write(tmp_path, {"deaths": ("area", deaths)}, national=None))
    assert deaths["area"].nunique() < 40
    assert found.table["expected"].sum() == pytest.approx(land.counts()["deaths"].sum())


@pytest.mark.parametrize(("size", "seed", "crowd"), [(12, 0, 1.0), (40, 0, 0.05), (40, 2, 0.05), (40, 3, 0.05)])
def test_sound_tables_of_few_deaths_draw_no_warning(tmp_path, size, seed, crowd):
    land = country(size, seed, crowd=crowd)
    found = run(land.write(tmp_path, land.published()))
    assert found.record["warnings"] == []
    assert_allclose(mean_risks(found.table), 1)


def test_tables_of_men_women_and_persons_share_one_f2(tmp_path):
    land = country(spatial=0.15)
    tables = {sex: ("msoa", land.where(f"sex == '{sex}'").deaths("msoa")) for sex in ("male", "female")}
    found = run(land.write(tmp_path, tables | {"both": ("msoa", land.deaths("msoa", ["year"]))}))
    assert found.record["warnings"] == []
    assert error(land, found.table, "risk", "risk") < 0.8 * error(land, found.table, "f1", "risk")
    assert found.table["f2_se"].between(0.01, 0.1).all()


def test_a_table_may_cover_some_areas_sexes_and_ages(tmp_path):
    part = LAND.where("district < 'D04' and sex == 'male' and ages == '75+'").deaths("msoa")
    found = run(
        LAND.write(tmp_path, {"part": ("msoa", part), "districts": TABLES["districts"], "deciles": TABLES["deciles"]})
    )
    assert found.record["warnings"] == []
    assert error(LAND, found.table) < 0.1


def test_a_unit_without_people_still_gets_a_risk(tmp_path):
    peopled = SMALL.cells["msoa"] != "M003"
    counts = {name: SMALL.cells[name] * peopled for name in ("population", "deaths", "expected")}
    land = Country(SMALL.areas, SMALL.cells.assign(**counts))
    found = run(land.write(tmp_path, land.published()))
    empty = found.table[found.table["expected"] == 0]
    assert found.record["warnings"] == []
    assert empty["area"].nunique() == 4
    assert (empty[ESTIMATES] > 0).all(axis=None)


def test_a_population_of_persons_gives_risks_for_persons(tmp_path):
    people = SMALL.population.groupby(["area", "year", "age"], as_index=False)["population"].sum()
    found = run(SMALL.write(tmp_path, SMALL.published(), population=people, nuisance=[]))
    assert set(found.table["sex"]) == {"persons"}
    assert_allclose(mean_risks(found.table), 1)


def _shuffled(table):
    codes = table["area"].unique()
    return relabelled(table, "area", dict(zip(codes, np.random.default_rng(1).permutation(codes), strict=True)))


def _swapped(table):
    return relabelled(table, "sex", {"male": "female", "female": "male"})


PATTERN = "contradict each other on where mortality is high"
FAULTS = {
    "reversed deciles": ("deciles", lambda table: table.assign(area=11 - table["area"]), PATTERN),
    "shuffled deciles": ("deciles", _shuffled, PATTERN),
    "shuffled districts": ("districts", _shuffled, PATTERN),
    "shuffled MSOAs": ("ratios", _shuffled, PATTERN),
    "swapped sexes": ("deciles", _swapped, "Check its sexes"),
    "too many deaths": ("totals", lambda table: table.assign(deaths=table["deaths"] * 1.2), "the national rates give"),
    "no deaths": ("totals", lambda table: table.assign(deaths=0), "has 0 deaths"),
    "quintiles as deciles": (
        "deciles",
        lambda table: table.assign(area=(table["area"] + 1) // 2).groupby([*table][:-1], as_index=False).sum(),
        "the national rates give",
    ),
}


@pytest.mark.parametrize(("name", "spoil", "words"), FAULTS.values(), ids=FAULTS)
def test_a_table_that_contradicts_the_rest_is_named(tmp_path, name, spoil, words):
    level, table = TABLES[name]
    warnings = run(LAND.write(tmp_path, TABLES | {name: (level, spoil(table))})).record["warnings"]
    assert any(f"{name}.csv" in warning and words in warning for warning in warnings)


def test_swapped_sexes_are_noticed_in_a_region(tmp_path):
    national = LAND.national.assign(deaths=lambda t: 10 * t["deaths"], exposure=lambda t: 10 * t["exposure"])
    study = LAND.write(tmp_path, {"deciles": ("decile", _swapped(LAND.deaths("decile")))}, national=national)
    (warning,) = run(study).record["warnings"]
    assert warning.startswith("deciles.csv") and "sexes are not swapped" in warning


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (SMALL.deaths("msoa", ["year"]), "No table gives deaths by sex or age"),
        (SMALL.where("ages != '75+'").deaths("msoa"), "No table has deaths for (male, ages 75+)"),
    ],
    ids=["no ages", "no old"],
)
def test_what_no_table_shows_is_warned_of(tmp_path, table, words):
    (warning,) = run(SMALL.write(tmp_path, {"deaths": ("msoa", table)})).record["warnings"]
    assert words in warning


def test_units_too_few_to_show_the_predictors_are_warned_of(tmp_path):
    warnings = run(SMALL.write(tmp_path, {"deaths": ("district", SMALL.deaths("district"))})).record["warnings"]
    assert "deaths.csv, has 2 units: too few to show the effects of 2 predictors" in warnings[0]


REFUSED = {
    "wrong level": ('level = "district"', 'level = "msoa"', ["districts.csv", "none of its areas", "`level`"]),
    "no such level": ('level = "district"', 'level = "county"', ["districts.csv", "no column 'county'"]),
    "unknown key": ('level = "district"', 'levle = "district"', ["[[deaths]] number 3", "'level'"]),
    "other method": ('"joint"', '"tuned"', ['several [[deaths]] tables need method = "joint"']),
    "no population": ('[population]\nfile = "population.csv"', "", ["[population] is missing"]),
    "other years": ('"2011-2013"', '"2011-2012"', ["ratios.csv", "cannot be cut from it"]),
}


@pytest.mark.parametrize(("old", "new", "words"), REFUSED.values(), ids=REFUSED)
def test_a_faulty_study_is_refused_with_its_cause(cli, tmp_path, old, new, words):
    study = SMALL.write(tmp_path, SMALL.published())
    edit(study, old, new)
    message = " ".join(cli("run", study, "--out", tmp_path / "out", status=2).split())
    assert [word for word in words if word not in message] == []
    assert not (tmp_path / "out").exists()


def test_validation_holds_out_the_finest_tables(tmp_path):
    table = lsoa_risk.validate(LAND.write(tmp_path, TABLES), folds=2, rivals=False).tables["validation"]
    wide = table.pivot_table("deviance", ["table", "ages"], "model")
    assert list(wide.index) == [("ratios.csv", "0-74"), ("ratios.csv", "75+"), ("totals.csv", "all")]
    assert wide["F1"].between(0.7, 1.4).all()
    assert (wide["F1*F2"] < wide["deprivation_deciles"]).all()
    deaths, expected = LAND.where("year < 2013").cells.groupby("msoa")[["deaths", "expected"]].sum().to_numpy().T
    by_hand = 2 * np.mean(xlogy(deaths, deaths / expected) - deaths + expected)
    assert wide.loc[("totals.csv", "all"), "national"] == pytest.approx(by_hand)


def test_validation_cannot_predict_a_units_own_luck(tmp_path):
    luck = pd.Series(np.random.default_rng(0).lognormal(-0.045, 0.3, 100), LAND.areas["msoa"].unique())
    deaths = (LAND.cells["deaths"] * LAND.cells["msoa"].map(luck)).round(3)
    tables = Country(LAND.areas, LAND.cells.assign(deaths=deaths)).deaths("msoa", ["year", "age"])
    study = LAND.write(tmp_path, {"first": ("msoa", tables), "second": ("msoa", tables)})
    table = lsoa_risk.validate(study, folds=2, rivals=False, ages="75+").tables["validation"]
    assert (table.query("model == 'F1*F2'")["deviance"] > 8).all()  # it would be near 1 if a copy were left in


def test_validation_says_why_nothing_can_be_held_out(tmp_path):
    tables = {
        "young": ("msoa", SMALL.where("ages == '0-39'").deaths("msoa")),
        "all": ("decile", SMALL.deaths("decile")),
    }
    with pytest.raises(lsoa_risk.InputError, match=r"young\.csv, the finest table, has no deaths to hold out"):
        lsoa_risk.validate(SMALL.write(tmp_path, tables), folds=2, rivals=False)
