"""The report, in headless Chromium with no network."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

import lsoa_risk
from tests.conftest import unavailable
from tests.simulated import write_study

MARKUP = "</script><img src=x onerror=alert(1)> $\\x$"


@pytest.fixture
def visit():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        unavailable("needs Chromium on the PATH")
    problems = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_context(offline=True).new_page()
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or problems.append(request.url))

        def open_(path):
            assert path.stat().st_size < 30e6
            page.goto(path.as_uri())
            return page

        yield open_
    assert not problems


def check_pages(visit, results):
    page = visit(results.folder / "report.html")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0) && document.images.length") >= 6
    return page.inner_text("body"), page


def test_the_real_study(visit, england):
    text, _ = check_pages(visit, england)
    assert "91.0% of expected (London) to 113.5% (North East)" in text and "99.3% to 101.9%" in text
    assert "ecological" in text and "Not shown: ASMR" in text


def test_the_full_size_simulated_study(visit, simulated_england):
    assert "ADSMR, F1" in check_pages(visit, lsoa_risk.load(simulated_england / "out"))[0]


def test_markup_shows_as_text_and_refits_appear(visit, tmp_path):
    path, areas, *_ = write_study(tmp_path)
    areas.assign(name=MARKUP, region=[MARKUP, "B"] * 60).to_csv(tmp_path / "areas.csv", index=False)
    path.write_text(
        f"title = '{MARKUP}'\n{path.read_text()}[diagnostics]\ncases = ['D', 'E']\nperiods = ['2011', '2012-2013']"
    )
    results = lsoa_risk.run(path, tmp_path / "out")
    text, page = check_pages(visit, results)
    assert text.count(MARKUP) > 3 and page.inner_text("h1") == MARKUP
    assert results.tables["refits"]["fit"][:5].tolist() == ["main", "case_d", "case_e", "early", "late"]
