"""The interactive map, in one headless Chromium with no network."""

import re
import shutil
from itertools import combinations

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from playwright.sync_api import sync_playwright

import lsoa_risk
from lsoa_risk.api.results import Results
from lsoa_risk.report.words import looked_up
from tests.conftest import unavailable

MARKUP = "</script><img src=x onerror=alert(1)>"
FORMULA = '=HYPERLINK("x","y")'
NEW_IN_2021 = "E01034000"
SIDE = 12


@pytest.fixture(scope="module")
def tab():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        unavailable("needs Chromium on the PATH")
    problems = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_context(offline=True, viewport={"width": 1100, "height": 600}).new_page()
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda request: request.url.startswith("http") and problems.append(request.url))
        yield page
    assert not problems


@pytest.fixture(scope="module")
def index():
    """The built-in index, cut down to a square of areas with made-up names and outlines, and one that is new."""
    whole = lsoa_risk.load()
    small = Results(whole.folder, whole.record)
    row, column = np.divmod(np.arange(SIDE**2), SIDE)
    areas = whole.areas.head(SIDE**2).assign(hex_row=row, hex_column=column)
    areas["town"] = pd.Series({14: "Capital", 100: "Harbour"})
    areas["town_rank"] = pd.Series({14: 1, 100: 2})
    areas["name"] = [MARKUP, FORMULA, "St. Môn's", *(f"Ward {number}" for number in range(3, SIDE**2))]
    areas["neighbourhood"] = pd.Series("Old Town", [130, 131, 132])
    areas["district_name"] = np.where(row < 3, "Southshire", "Northshire")
    squares = shapely.box(column * 1e3, row * 1e3, column * 1e3 + 1e3, row * 1e3 + 1e3)
    small.boundaries = gpd.GeoDataFrame(areas[["area"]], geometry=squares, crs=27700).pipe(
        lambda shapes: shapes.set_geometry(shapes.translate(4e5, 3e5))
    )
    small.areas = pd.concat([areas, whole.areas.query("area == @NEW_IN_2021")], ignore_index=True)
    small.table = whole.table[whole.table["area"].isin(small.areas["area"])]
    return small


@pytest.fixture(scope="module")
def index_file(index, tmp_path_factory):
    path = tmp_path_factory.mktemp("map") / "map.html"
    index.save_map(path)
    return path


def settle(page):
    page.wait_for_function("() => map.isPainted && !map.isFrameDue")


def visit(tab, path, fragment=""):
    if tab.url.startswith(path.as_uri()):
        tab.goto("about:blank")
    tab.goto(path.as_uri() + fragment)
    settle(tab)
    return tab


@pytest.fixture
def page(tab, index_file):
    return visit(tab, index_file)


def search(page, text):
    page.fill("#search", text)
    page.press("#search", "Enter")


def switch(page, **choices):
    for name, value in choices.items():
        page.locator(f'input[name="{name}"][value="{value}"]').dispatch_event("click")


def pixel_of(page, area):
    """Where an area's middle is in the window."""
    box = page.locator("#map").bounding_box()
    point = page.evaluate("area => onScreen(state.layout.middle(area), map.view)", area)
    return box["x"] + point["x"], box["y"] + point["y"]


def saved_ranking(page):
    with page.expect_download() as download:
        page.click("#save")
    return pd.read_csv(download.value.path(), encoding="utf-8-sig")


def test_every_card_agrees_with_the_lookup(page, index):
    read_cards = """() => text.area.map((_, area) => {
        state.area = area;
        drawCard();
        const cells = [...$("card-ages").tBodies[0].rows].map((row) => row.cells[2].textContent);
        return [cells, $("card-decile").textContent, $("card-lives").textContent];
    })"""
    for sex, who in (("male", "Men"), ("female", "Women")):
        switch(page, sex=sex)
        rows = index.lookup(index.areas["area"].tolist(), sex=sex)
        for (risks, decile, lives), (_, row) in zip(page.evaluate(read_cards), rows.iterrows(), strict=True):
            assert risks == [f"{risk:.2f}" for risk in row.filter(regex="^risk_")]
            assert decile.startswith(f"{who}: decile {row['decile']} of")
            assert f"{who}: {row['life_expectancy_65']:.1f} years" in lives
        years, comparison = re.search(r"is (\S+ years), (.*)\.\n", looked_up(rows.tail(1), "", "")).groups()
        assert years + comparison in lives.replace("\u2019", "'")


def test_search_finds_codes_names_towns_and_districts(page, index):
    codes = index.areas["area"]
    for typed, area in {codes[50].lower(): 50, "st mons": 2, "ward 12": 12, "harb": 100}.items():
        search(page, typed)
        assert page.url.endswith(f"#{codes[area]}") and codes[area] in page.inner_text("#card")
    page.fill("#search", "shire")
    page.press("#search", "ArrowDown")
    page.press("#search", "Enter")
    assert page.is_hidden("#card") and page.inner_text("#save") == f"Save all {3 * SIDE} as CSV"
    search(page, "old town")
    assert page.inner_text("#scope option:checked") == "Old Town" and page.locator("#ranking tbody tr").count() == 3
    search(page, "ls1 4dy")
    assert "lsoa-risk lookup LS1 4DY" in page.inner_text("#message")
    search(page, MARKUP)
    assert page.inner_text("#card-title") == MARKUP
    search(page, "nowhere")
    assert "Nothing matches" in page.inner_text("#message")


def test_an_address_opens_a_card(tab, index_file):
    page = visit(tab, index_file, f"#{NEW_IN_2021.lower()}")
    assert page.inner_text("#card-title") == NEW_IN_2021 and "new in 2021" in page.inner_text("#card-place")
    page.evaluate("location.hash = '%E0nothing'")
    page.wait_for_selector("#card", state="hidden")
    assert "has no area" in page.inner_text("#message")


def test_the_switches_colour_each_area_by_its_own_figure(page, index):
    redness = """() => { const pen = map.sharp.canvas.getContext("2d"); return ranked.map((area) => {
        const { x, y } = onScreen(state.layout.middle(area), map.sharp.view);
        const [red, , blue] = pen.getImageData(x, y, 1, 1).data;
        return red - blue;
    }) }"""
    table = index.table.query("area != @NEW_IN_2021").set_index(["sex", "ages"]).sort_index(kind="stable")
    cases = [
        ({}, ("male", "70-79"), "f1_average_care * f2"),
        ({"layer": "f2", "layout": "hexagons"}, ("male", "70-79"), "f2"),
        ({"layer": "f1", "care": "", "sex": "female", "band": "80-89"}, ("female", "80-89"), "f1"),
        ({"layer": "decile"}, ("female", "80-89"), "5.5 / decile"),
    ]
    for choices, stratum, formula in cases:
        switch(page, **choices)
        settle(page)
        ratios = table.loc[stratum].eval(formula).to_numpy()
        is_clear = np.abs(ratios - 1) > 0.04
        assert is_clear.sum() > 20
        assert np.array_equal(np.array(page.evaluate(redness))[is_clear] > 0, ratios[is_clear] > 1)
    assert page.is_visible("#hexagon-note") and not page.inner_text("#absent")
    switch(page, layer="risk")
    assert "own care homes" in page.inner_text("#heading")
    assert re.search(r"\d+% above\sEngland", page.inner_text("#ticks"))
    labels = page.evaluate("labels")
    assert {"Capital", "Harbour", "Northshire"} <= {label["name"] for label in labels}
    boxes = [shapely.box(*(label["box"][side] for side in ("left", "top", "right", "bottom"))) for label in labels]
    assert not any((one & other).area for one, other in combinations(boxes, 2))


def test_the_mouse_and_the_keys_move_the_map_and_open_cards(page):
    x, y = pixel_of(page, 40)
    page.mouse.move(x, y)
    assert "Ward 40" in page.inner_text("#tip")
    page.mouse.down()
    page.mouse.move(x + 50, y - 30, steps=2)
    page.mouse.up()
    assert page.is_hidden("#card") and pixel_of(page, 40) == pytest.approx((x + 50, y - 30), abs=1)
    page.mouse.click(x + 50, y - 30)
    assert page.inner_text("#card-title") == "Ward 40"
    search(page, "ward 77")
    for key in ("Escape", "+", "ArrowLeft", "ArrowRight"):
        page.press("#map", key)
    assert page.is_hidden("#card")
    page.press("#map", "Enter")
    assert page.inner_text("#card-title") == "Ward 77"


def test_a_districts_ranking_is_saved_with_its_text_kept_as_text(page, index):
    page.select_option("#scope", label="Southshire")
    saved = saved_ranking(page)
    codes = index.areas.query("district_name == 'Southshire'")["area"].tolist()
    risks = index.lookup(codes, sex="male").set_index("area")["risk_70-79"].map(lambda risk: round(risk, 2))
    assert saved["risk_average_care"].tolist() == sorted(risks, reverse=True) == risks[saved["area"]].tolist()
    assert saved["rank"].tolist() == saved["risk_average_care"].rank(method="min", ascending=False).tolist()
    assert saved["risk_average_care"].between(saved["low"], saved["high"], inclusive="neither").all()
    assert {MARKUP, f"'{FORMULA}", "St. Môn's"} <= set(saved["name"])
    assert page.locator("#ranking tbody tr").count() == 10
    page.click("#ranking tbody button")
    assert page.url.endswith(saved["area"][0])


def test_on_a_phone_the_card_leaves_the_map_in_view(page):
    page.set_viewport_size({"width": 360, "height": 700})
    search(page, "ward 77")
    settle(page)
    x, y = pixel_of(page, 77)
    fits = page.evaluate("document.documentElement.scrollWidth <= 360 && $('card').scrollWidth <= 360")
    card_top = page.locator("#card").bounding_box()["y"]
    page.set_viewport_size({"width": 1100, "height": 600})
    assert fits and 0 < x < 360 and 0 < y < card_top


def test_a_bare_study_says_what_it_lacks(tab, demo, tmp_path):
    """One sex and one band, with no names, outlines, care homes or national rates."""
    study = lsoa_risk.load(demo / "results")
    study.record["settings"]["title"] = MARKUP
    study.areas = study.areas.drop(columns=["region", "district_name"]).head(60)
    rows = study.table.query("sex == 'female' and ages == '70-79'").head(60)
    study.table = rows.assign(f1_no_care=rows["f1"], f1_average_care=rows["f1"])
    study.boundaries = None
    study.national = None
    study.save_map(tmp_path / "map.html", "born_uk")
    page = visit(tab, tmp_path / "map.html")
    assert page.inner_text("h1") == MARKUP
    assert "no area names, districts or real outlines" in page.inner_text("#absent")
    assert all(page.is_hidden(f"#{name}") for name in ("sex", "band", "care", "layout", "scope"))
    page.mouse.click(*pixel_of(page, 7))
    assert page.inner_text("#card-title") == rows["area"].iloc[7] and "Not known" in page.inner_text("#card")
    assert page.evaluate("mapped().values[7]") == pytest.approx(study.areas["born_uk"].iloc[7], abs=1e-4)
    assert saved_ranking(page)["risk"][0] == round(float(rows["risk"].max()), 2)


def test_a_study_of_real_areas_borrows_the_towns_and_hexagons(tab, england, tmp_path):
    england.save_map(tmp_path / "map.html", within="Leeds")
    page = visit(tab, tmp_path / "map.html")
    switch(page, layout="hexagons")
    search(page, "Leeds 111B")
    rows = england.lookup(page.url.split("#")[1])
    for years in rows["life_expectancy_65"]:
        assert f"{years:.1f} years" in page.inner_text("#card-lives")
    assert [town["name"] for town in page.evaluate("data.towns")] == ["Leeds"]
    assert "town" not in england.areas
