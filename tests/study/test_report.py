"""The report's figures against plain calculations, and its page for studies that lack one thing or another."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from playwright.sync_api import sync_playwright
from scipy.stats import poisson

import lsoa_risk
from lsoa_risk import InputError
from lsoa_risk.rates.separation import deviances_by_group
from lsoa_risk.report.images import Image
from tests.conftest import unavailable
from tests.simulated import edit, write_study

ESP = {"60-64": 6000, "65-69": 5500, "70-74": 5000, "75-79": 4000, "80-84": 2500, "85-89": 1500}
OLD = list(ESP)[1:]
REGIONS = ["North", "South"]


def write(folder, more="", **columns):
    """Write a study of ages 60-89 in two regions, whose predictors have awkward names. `no_car` is the true risk."""
    path, areas, deaths, population = write_study(folder, size=200)
    areas = areas.rename(columns={"a": "no_car", "b": "MeanRooms", "care": "care_share"})
    areas = areas.assign(**{"region": REGIONS * 100, **columns}).dropna(axis=1)
    areas.to_csv(folder / "areas.csv", index=False)
    edit(path, '"a", "b"', '"MeanRooms", "no_car"')
    edit(path, '"care"', '"care_share"')
    edit(path, '"70-79"]', '"70-79", "80-89"]')
    path.write_text(path.read_text() + more)
    cells = population.merge(deaths, how="left").fillna({"deaths": 0}).merge(areas)
    return path, cells


def text_of(results):
    page = (results.folder / "report.html").read_text(encoding="utf-8")
    body = re.sub(r'src="[^"]*"', "", page[page.index("<body>") :])
    return body.replace("&#39;", "'")


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    more = """
[diagnostics]
cases = ["D", "E"]
periods = ["2011", "2012-2013"]
[report]
labels = { no_car = "Homes without a car" }
classes = { 1 = "Town" }
"""
    path, cells = write(folder, more)
    results = lsoa_risk.run(path, folder / "out")
    f1 = results.table.query("ages == '70-79'")[["area", "sex", "decile"]]
    rank = results.areas.set_index("area")["MeanRooms"].rank(ascending=False)
    return results, cells.merge(f1).assign(deprived=lambda rows: np.ceil(rows["area"].map(rank) / 20).astype(int))


@pytest.fixture
def run(monkeypatch, log):
    """Run a study with its report's words and tables, but blanks for its charts."""
    monkeypatch.setattr("lsoa_risk.report.easel.Easel.images", lambda *_: [Image("", "")])
    return lambda path: lsoa_risk.run(path, path.parent / "out")


def plain_asmr(cells, by, ages=OLD):
    sums = cells.groupby([*by, "age"])[["deaths", "population"]].sum()
    rates = (sums["deaths"] / sums["population"]).unstack("age")
    return 100_000 * sum(rates[age] * ESP[age] for age in ages) / sum(ESP[age] for age in ages)


@pytest.mark.parametrize(("prefix", "decile"), [("", "decile"), ("deprivation_", "deprived")])
def test_rates_agree_with_plain_sums(full, prefix, decile):
    results, cells = full
    keys = ["sex", "region", "year"]
    ours = results.tables[f"{prefix}regions_by_year"]
    assert list(ours) == [*keys, "asmr", "adsmr"]
    ours = ours.set_index(keys).sort_index()
    assert len(ours) == 12
    assert_allclose(ours["asmr"], plain_asmr(cells, keys))
    assert_allclose(ours["adsmr"], plain_asmr(cells, [*keys, decile]).groupby(keys).mean())

    by_year = plain_asmr(cells, ["sex", "year", decile])
    ours = results.tables[f"{prefix}asmr_by_year"].sort_values(["sex", "year", "group"])
    assert set(ours["ages"]) == {"65-89"}
    assert_allclose(ours["asmr"], by_year)
    gaps = results.tables["gap_by_year"].sort_values(["sex", "year"])
    assert_allclose(gaps[f"ratio_{prefix[:-1] or 'f1'}"], by_year.unstack()[1] / by_year.unstack()[10])

    by_age = cells[cells["age"].isin(ESP)].groupby(["sex", decile, "age"])[["deaths", "population"]].sum()
    ours = results.tables[f"{prefix}rates_by_age"].sort_values(["sex", "group", "age"])
    assert_allclose(ours["rate"], by_age["deaths"] / by_age["population"])


def test_separation_agrees_with_the_poisson_likelihood(full):
    results, cells = full
    rows = results.table.merge(cells[["area", "sex", "deprived", "region"]].drop_duplicates()).query("sex == 'female'")
    separation = results.tables["separation"].query("sex == 'female'")
    for name, decile in (("f1", "decile"), ("deprivation", "deprived")):
        sums = rows.groupby(["ages", decile])[["deaths", "expected"]]
        ratios = sums.sum().eval("deaths / expected").unstack()
        assert_allclose(separation[f"ratio_{name}"], ratios[1] / ratios[10])
        mean = rows["expected"] * sums.transform("sum").eval("deaths / expected")
        rows[name] = 2 * (poisson.logpmf(rows["deaths"], rows["deaths"]) - poisson.logpmf(rows["deaths"], mean))
        assert_allclose(separation[f"deviance_{name}"], rows.groupby("ages")[name].mean())

    gains = rows.query("ages != '70-79'").groupby("area")[["deprivation", "f1"]].mean().eval("deprivation - f1")
    verdict = results.tables["verdict"].set_index("sex").loc["female"]
    assert_allclose([verdict["gain"], verdict["low"]], gains.mean() - np.array([0, 1.96]) * gains.sem(), rtol=1e-4)
    assert (verdict["better"], verdict["ages"], verdict["unseen"]) == ("f1", "60-69, 80-89", True)

    cell = rows.query("ages == '60-69' and region == 'South' and deprived == 3")
    ours = results.tables["deprivation_region_by_decile"].set_index(["sex", "ages", "region", "decile"])["ratio"]
    assert ours.to_dict()["female", "60-69", "South", "3"] == pytest.approx(
        cell["deaths"].sum() / cell["expected"].sum()
    )


def test_mean_slopes_are_weighted_within_each_class(full):
    results, _ = full
    rows = results.table.merge(results.slopes).merge(results.areas[["area", "urban_rural"]])
    rows = rows.query("sex == 'female' and ages == '80-89' and urban_rural == '2'")
    ours = results.tables["slopes_by_class"].query("sex == 'female' and ages == '80-89' and predictor == 'no_car'")
    slope = ours.set_index("urban_rural")["slope"]["2"]
    assert slope == pytest.approx(np.average(rows["no_car"], weights=rows["expected"]))


@given(st.lists(st.tuples(st.integers(0, 30), st.sampled_from([0, 0.5, 7.0]), st.integers(1, 4)), min_size=1))
def test_finer_groups_never_leave_more_deviance(areas):
    deaths, expected, group = map(np.array, zip(*areas, strict=True))
    fine = deviances_by_group(deaths, expected, group)
    assert (fine > -1e-9).all()
    assert fine.sum() <= deviances_by_group(deaths, expected, group // 3).sum() + 1e-9


def test_the_page_has_both_sexes_and_no_raw_names(full):
    results, _ = full
    text = text_of(results)
    ratio = results.tables["separation"].query("sex == 'female' and ages == '60-69'")["ratio_f1"].item()
    assert f"{ratio:.1f} times as high for females aged 60-69" in text
    assert "better than those of mean rooms, for males and females" in text
    assert "its first predictor, stands in" in text
    for shown in (
        "Slope by Homes without a car",
        ">Town<",
        ">Class 2<",
        "Females aged 80-89: F1, 2012-2013 by F1, 2011",
    ):
        assert shown in text
    assert text.count('alt="Males') == text.count('alt="Females') > 10
    assert [name for name in re.findall('alt="([^"]*)"', text) if not re.search("^Map: | by |: Actual", name)] == []

    without_files = re.sub(r"table_\w+\.csv|lsoa_risk", "", text)
    assert re.findall(r"\w+_\w+|MeanRooms|\bnan\b|>(?:fe)?male<", without_files) == []


def test_the_page_fits_a_phone(full):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        unavailable("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(viewport={"width": 375, "height": 700})
        page.goto((full[0].folder / "report.html").as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        assert page.evaluate("[...document.querySelectorAll('.scrolls')].some(box => box.scrollWidth > 375)")
        shrunk = page.evaluate("Math.min(...[...document.images].map(image => image.width / image.naturalWidth))")
    assert shrunk > 0.45  # at which the smallest text is 9 pixels high


@pytest.mark.parametrize("sign", [1, -1])
def test_a_measure_that_beats_f1_is_said_to_whichever_way_it_runs(tmp_path, run, sign):
    path, _ = write(tmp_path, '[report]\nages = "60-74"\n[diagnostics]\ndeprivation = "truth"')
    areas = pd.read_csv(tmp_path / "areas.csv")
    areas.assign(truth=sign * areas["no_car"]).to_csv(tmp_path / "areas.csv", index=False)
    edit(path, '"MeanRooms", "no_car"]', '"MeanRooms"]')
    edit(path, "k1 =", 'sexes = "female"\nk1 =')
    results = run(path)
    text = text_of(results)
    assert "less well than those of truth. That is judged at the ages whose deaths played no part" in text
    assert f"has its {'highest' if sign > 0 else 'lowest'} values" in text
    assert (results.tables["separation"]["ratio_deprivation"] > 1.8).all()
    assert set(results.tables["adsmr"]["ages"]) == {"60-74"}
    assert "Males" not in text


def test_a_bare_study_says_what_it_cannot_show(tmp_path, run):
    path, cells = write(tmp_path, region=None, urban_rural="all", income=0.2, slope=np.arange(200) % 7)
    edit(path, '"no_car"', '"no_car", "slope"')
    edit(path, 'nuisance = ["care_share"]', "")
    edit(path, '"2011-2013"\nages = ["60-69", "70-79", "80-89"]', '"2012"\nages = "60-79"\nsexes = "persons"')
    results = run(path)
    text = text_of(results)
    absent = re.findall("Not shown: ([^<]*)", text)
    for reason, words in zip(absent, ["Income", "one year", "no region", "no nuisance", "asks for none"], strict=True):
        assert words in reason
    assert "Urban-rural class" not in text
    deciles = cells.query("year == 2012").merge(results.table[["area", "decile"]])
    assert_allclose(results.tables["asmr_by_year"]["asmr"], plain_asmr(deciles, ["decile"], list(ESP)[:4]))


def test_one_period_and_a_coarse_measure_still_give_rates(tmp_path, run):
    path, cells = write(tmp_path, income=[0.1, 0.1, 0.2, 0.3] * 50)
    deaths = cells.groupby(["area", "sex", "age"], as_index=False)["deaths"].sum()
    deaths.assign(year="2011-2013").to_csv(tmp_path / "deaths.csv", index=False)
    edit(path, '["60-69", "70-79", "80-89"]', '"60-89"')
    results = run(path)
    ours = results.tables["deprivation_regions_by_year"].sort_values(["sex", "region"])
    assert set(ours["year"]) == {"2011-2013"}
    assert_allclose(ours["asmr"], plain_asmr(cells, ["sex", "region"]))
    assert ours["adsmr"].isna().all()
    text = text_of(results)
    for words in ("some of its deciles are empty", "A region has no ADSMR if", "deaths that F1 was fitted to"):
        assert words in text


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('ages = "67-89"', r'study.toml: ages in \[report\] is 67-89, .*60-64, 65-69.* such as ages = "65-89"'),
        ('ages = "50-89"', "do not make up"),
        ('labels = { nocar = "Cars" }', "names no column of the study: 'nocar'. Did you mean 'no_car'"),
        ('classes = { town = "Town" }', "names no class of the study: 'town'"),
    ],
)
def test_a_bad_key_is_refused_before_the_fit(tmp_path, monkeypatch, keys, message):
    monkeypatch.delattr("lsoa_risk.study.run.fit_risk")
    path, _ = write(tmp_path, f"[report]\n{keys}")
    with pytest.raises(InputError, match=message):
        lsoa_risk.run(path, tmp_path / "out")


def test_on_real_deaths_f1_separates_better_than_the_imd(england):
    separation = england.tables["separation"].iloc[0]
    assert separation["deviance_deprivation"] == pytest.approx(6.52, abs=0.03)  # the reference's, on held-out MSOAs
    assert separation["ratio_f1"] > separation["ratio_deprivation"] > 1.5
    assert "better than those of IMD 2015. That is judged on deaths that F1 was fitted to" in text_of(england)
