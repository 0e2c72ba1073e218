import json
import os
import shutil
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import lsoa_risk
from lsoa_risk import InputError
from lsoa_risk.study.prepare import prepare
from tests.simulated import edit, write_study

CELL = ["sex", "year", "age"]


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path)


def run(path):
    return lsoa_risk.run(path, path.parent / "out", report=False)


def expected_by_join(population, rates, keys, ages):
    rows = population[population["age"].isin(ages)].merge(rates.rename("rate").reset_index(), on=keys)
    return (rows["population"] * rows["rate"]).groupby(rows["area"]).sum()


def test_expected_deaths_agree_with_a_plain_join(study):
    path, _, deaths, population = study
    rates = deaths.groupby(CELL)["deaths"].sum() / population.groupby(CELL)["population"].sum()
    table = run(path).table.query("sex == 'female' and ages == '70-79'")
    assert_allclose(
        table["expected"], expected_by_join(population.query("sex == 'female'"), rates, CELL, ["70-74", "75-79"])
    )
    edit(path, "k1 =", 'sexes = ["persons"]\nk1 =')
    assert_allclose(
        run(path).table.query("ages == '60-69'")["expected"],
        expected_by_join(population, rates, CELL, ["60-64", "65-69"]),
    )


def test_finer_national_rates_are_pooled_and_missing_years_interpolated(study):
    path, _, _, population = study
    national = pd.DataFrame(
        [
            (sex, year, age, age + year % 10 + len(sex), 5000 - 9 * age)
            for sex in ("male", "female")
            for year in range(2011, 2014)
            for age in range(101)
        ],
        columns=[*CELL, "deaths", "exposure"],
    )
    national.to_csv(path.with_name("national.csv"), index=False)
    pooled = population.groupby(["year", "area", "age"], as_index=False)["population"].sum()
    pooled.query("year != 2012").to_csv(path.with_name("population.csv"), index=False)
    edit(path, "[fit]", '[national]\nfile = "national.csv"\n[fit]\nsexes = "persons"')
    with pytest.raises(InputError, match=r"no rows for 2012.*interpolate"):
        run(path)
    edit(path, '"population.csv"', '"population.csv"\nmissing_years = "interpolate"')
    ends = pooled.query("year != 2012")
    filled = pd.concat([ends, ends.groupby(["area", "age"], as_index=False).mean()])
    sums = (
        national.assign(age=[f"{age // 5 * 5}-{age // 5 * 5 + 4}" for age in national["age"]])
        .groupby(["year", "age"])
        .sum()
    )
    wanted = expected_by_join(filled, sums["deaths"] / sums["exposure"], ["year", "age"], ["60-64", "65-69"])
    with pytest.warns(lsoa_risk.LsoaRiskWarning, match="deaths against .* for persons, ages 70-79"):  # made-up rates
        table = run(path).table
    assert_allclose(table.query("ages == '60-69'")["expected"], wanted)


@pytest.mark.parametrize("asked", ["", 'by = "b"\ngroups = 4\nequal_population = true'])
def test_the_table_by_group_loses_nothing(study, asked):
    path, areas, deaths, population = study
    path.write_text(path.read_text() + f"[deciles]\n{asked}")
    results = run(path)
    groups = (
        pd.read_csv(results.folder / "groups.csv")
        if asked
        else results.table.query("ages == '60-69'").rename(columns={"decile": "group"})
    )
    ours = results.deciles.set_index([*CELL, "group"])
    for name, table in (("deaths", deaths), ("exposure", population.rename(columns={"population": "exposure"}))):
        joined = table.merge(groups[["area", "sex", "group"]]).groupby([*CELL, "group"])[name].sum()
        assert (ours[name] == joined.reindex(ours.index, fill_value=0)).all()
        assert ours[name].sum() == table[name].sum()
    if asked:
        assert groups.merge(areas).groupby("group")["b"].mean().is_monotonic_decreasing


def test_the_csv_has_eight_digits_of_the_risks_and_four_of_their_errors(study):
    results = run(study[0])
    written = pd.read_csv(results.folder / "risk.csv", dtype=str)
    assert list(written) == list(results.table)
    assert list(map(float, written["deaths"])) == results.table["deaths"].tolist()
    for column, form in {"expected": ".8g", "f1": ".8g", "risk": ".8g", "f2_se": ".4g"}.items():
        assert list(map(float, written[column])) == [float(format(value, form)) for value in results.table[column]]


def test_shuffled_files_give_the_same_bytes(study):
    path, *tables = study
    before = (run(path).folder / "risk.csv").read_bytes()
    for name, table in zip(["areas", "deaths", "population"], tables, strict=True):
        table.sample(frac=1, random_state=0).iloc[:, ::-1].to_csv(path.with_name(f"{name}.csv"), index=False)
    assert (run(path).folder / "risk.csv").read_bytes() == before


@pytest.mark.parametrize("level", [False, True])
def test_a_moved_folder_still_predicts(study, tmp_path_factory, level):
    path, areas, deaths, _ = study
    if level:
        by_unit = deaths.merge(areas).groupby(["msoa", *CELL], as_index=False)["deaths"].sum()
        by_unit.to_csv(path.with_name("deaths.csv"), index=False)
        edit(path, '"deaths.csv"', '"deaths.csv"\nlevel = "msoa"')
    moved = shutil.move(run(path).folder, tmp_path_factory.mktemp("elsewhere"))
    shutil.rmtree(path.parent)
    results = lsoa_risk.load(moved)
    assert_frame_equal(results.predict(areas), results.table.drop(columns=["deaths", "expected"]))
    assert results.deciles["deaths"].sum() == deaths["deaths"].sum()
    assert (results.folder / "risk_msoa.csv").exists() == level


def test_every_path_may_start_from_home(study, tmp_path_factory, monkeypatch):
    path, areas, _, _ = study
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("USERPROFILE", str(home))
    outlines = shapely.box(areas["lon"], areas["lat"], areas["lon"] + 0.01, areas["lat"] + 0.01)
    gpd.GeoDataFrame(areas[["area"]], geometry=outlines, crs="EPSG:4326").to_parquet(home / "outlines.parquet")
    edit(path, "[deaths]", 'boundaries = "~/outlines.parquet"\n[deaths]')
    tables = ["areas.csv", "deaths.csv", "population.csv"]
    for name in tables:
        shutil.move(path.with_name(name), home)
        edit(path, name, f"~/{name}")

    results = run(path)
    assert len(results.boundaries) == len(areas)
    assert list(results.record["inputs"]) == ["study.toml", *(f"~/{name}" for name in tables), "~/outlines.parquet"]


@pytest.mark.skipif(os.name == "nt", reason="Windows takes any name after ~ for a user's")
def test_a_name_may_just_start_with_a_tilde(study):
    path = study[0].rename(study[0].with_name("~study.toml"))
    path.with_name("deaths.csv").rename(path.with_name("~deaths.csv"))
    edit(path, "deaths.csv", "~deaths.csv")
    assert list(run(path).record["inputs"]) == ["~study.toml", "areas.csv", "~deaths.csv", "population.csv"]


def test_ready_made_expected_deaths_need_no_population(study):
    path = study[0]
    first = run(path).table
    first[["area", "sex", "ages", "deaths", "expected"]].to_csv(path.with_name("deaths.csv"), index=False)
    edit(path, '[population]\nfile = "population.csv"', '[diagnostics]\ncases = ["D"]')
    edit(path, 'years = "2011-2013"\nages = ["60-69", "70-79"]', "")
    results = run(path)
    assert_frame_equal(results.table, first)
    assert_frame_equal(pd.read_parquet(results.folder / "risk_case_d.parquet"), results.fit.refit("D").table)


def test_outside_rows_and_deaths_among_nobody_are_counted(study):
    path, _, deaths, population = study
    pd.concat([deaths, deaths[:3].assign(area="W1")]).to_csv(path.with_name("deaths.csv"), index=False)
    population.loc[deaths.query("age == '70-74'").index[0], "population"] = 0
    population.to_csv(path.with_name("population.csv"), index=False)
    results = run(path)
    assert results.record["left_out"] == {"deaths.csv": {"rows": 3, "areas": 1}}
    assert results.record["flags"]["deaths_without_population"] == 1
    assert results.table["deaths"].sum() == deaths.query("age < '80'")["deaths"].sum()


BAD_STUDIES = [
    ("k1 =", "k_1 =", "study.toml: unknown key 'k_1' in [fit]. Did you mean 'k1'?"),
    ("[fit]", "[fitt]", "Did you mean 'fit'?"),
    ("k1 = 40", 'level = "msoa"', "It belongs in [deaths]"),
    ("k1 = 40", "k1 = 0", "'k1' in [fit] should be greater"),
    ("k1 = 40", "k1 = ", "not valid TOML"),
    ("k1 = 40", 'kernel = "cubc"', "study.toml: There is no kernel 'cubc'"),
    ('"a", "b"', '"a", "z"', "areas.csv: there is no column 'z'"),
    ("deaths.csv", "dead.csv", "dead.csv: there is no such file"),
    ("2011-2013", "2011-2014", "deaths.csv: there are no rows for females in 2014"),
    ('"60-69"', '"62-69"', "ages 60-64 as one group"),
    ('"60-69"', '"50-69"', "nobody of age 50-59"),
    ('"60-69"', '"old"', "'old' is not an age band"),
    ("k2 = 30", '[deciles]\nages = "80-89"', "80-89, is not among those fitted"),
]


@pytest.mark.parametrize(("old", "new", "message"), BAD_STUDIES)
def test_a_bad_study_file_exits_with_2(cli, study, old, new, message):
    edit(study[0], old, new)
    assert message in cli("run", study[0], "--out", study[0].parent / "out", status=2)
    assert not (study[0].parent / "out").exists()


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("areas", lambda t: pd.concat([t, t[:1]]), "areas.csv, rows 2 and 122: area A00000 is repeated"),
        (
            "areas",
            lambda t: t.assign(b=t["b"].mask(t.index == 119)),
            "areas.csv, row 121 (area A00119), column 'b': the value is missing",
        ),
        ("areas", lambda t: t.assign(b=3 * t["a"]), "areas.csv: the predictor 'b' is collinear with 'a'"),
        ("population", lambda t: t.query("area != 'A00007'"), "population.csv: area A00007 has no population"),
        (
            "population",
            lambda t: t.drop(columns="sex").groupby(["year", "area", "age"], as_index=False).sum(),
            "no rows for females",
        ),
        ("deaths", lambda t: t[:-300], "cut short"),
        ("deaths", lambda t: t.query("area != 'A00007'"), "no rows in 1 area (A00007)"),
        ("deaths", lambda t: t.query("age != '65-69'"), "no rows at age 65-69"),
    ],
)
def test_a_bad_table_exits_with_2(cli, study, name, spoil, message, monkeypatch):
    monkeypatch.setattr("lsoa_risk.rates.coverage.MANY_PERSON_YEARS", 20_000)
    path = study[0].with_name(f"{name}.csv")
    spoil(pd.read_csv(path)).to_csv(path, index=False)
    assert message in cli("run", study[0], "--out", path.parent / "out", status=2)


def test_an_interrupted_run_leaves_earlier_results_whole(cli, study, monkeypatch):
    path = study[0]
    folder = run(path).folder
    before = {file.name: file.read_bytes() for file in folder.iterdir()}

    def interrupt(table, path):
        path.write_text("half")
        raise KeyboardInterrupt

    edit(path, "k1 = 40", "k1 = 50")
    monkeypatch.setattr("lsoa_risk.study.run.write_csv", interrupt)
    cli("run", path, "--out", folder, "--no-report", status=130)
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == before


def test_a_later_format_is_refused(study):
    folder = run(study[0]).folder
    (folder / "run.json").write_text(json.dumps(json.loads((folder / "run.json").read_text()) | {"format_version": 99}))
    with pytest.raises(InputError, match="Upgrade"):
        lsoa_risk.load(folder)


def test_a_folder_of_format_1_still_opens_and_predicts():
    """It holds a simulated study. Never write it again: it stands for the folders that users have kept."""
    results = lsoa_risk.load(Path(__file__).with_name("format_1"))
    assert_allclose(results.predict(results.areas)["risk"], results.table["risk"], rtol=1e-9)
    assert results.deciles["deaths"].sum() == results.national["deaths"].sum()
    assert "60 areas" in results.summary()


@pytest.mark.parametrize("has_national", [False, True])
def test_a_year_with_too_few_deaths_gets_one_warning(study, has_national, log):
    path, _, deaths, population = study
    national = population.merge(deaths, how="left").groupby(CELL, as_index=False)[["deaths", "population"]].sum()
    national.to_csv(path.with_name("national.csv"), index=False)
    if has_national:
        edit(path, "[fit]", '[national]\nfile = "national.csv"\n[fit]')
    part = deaths["deaths"].mask(deaths["year"] == 2013, 0.5 * deaths["deaths"])
    deaths.assign(deaths=part).to_csv(path.with_name("deaths.csv"), index=False)
    prepare(path)
    (warning,) = log.warnings
    assert "deaths.csv with population.csv: the death rates of 2013 are" in warning
