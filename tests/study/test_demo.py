"""The small demo, as `lsoa-risk demo --out DIR --areas 3000` wrote it."""

import pandas as pd
import pytest

import lsoa_risk
from lsoa_risk import log
from tests.conftest import printed_warnings, warnings_from


@pytest.fixture
def printed(demo):
    return (demo.parent / "said.txt").read_text(encoding="utf-8")


def test_it_recovers_its_truth(demo, printed):
    truth = pd.read_parquet(demo / "truth.parquet")
    table = lsoa_risk.load(demo / "results").table.merge(truth, on=["area", "sex", "ages"], suffixes=("", "_true"))
    old_men = table.query("ages == '70-79' and sex == 'male'")
    correlation = old_men["f1"].corr(old_men["f1_true"])
    assert correlation > 0.9
    assert f"{correlation:.3f}" in printed
    assert table["area"].str.startswith("SIM").all()


def test_it_has_the_size_and_the_folder_asked_for(demo, printed):
    assert len(pd.read_csv(demo / "areas.csv")) == 3000
    assert f"Everything is in {demo}." in printed


def test_it_draws_no_warning(demo, printed):
    assert "Simulating a country..." in printed  # so the output includes stderr, where warnings go
    assert printed_warnings(printed) == []
    assert warnings_from(demo.parent) == []
    assert lsoa_risk.load(demo / "results").record["warnings"] == []


def test_what_the_second_core_draws_is_there(demo):
    for name in ("map.png", "map.html", "models/report.html", "projection/report.html"):
        assert (demo / name).stat().st_size > 10_000


def test_every_page_says_that_it_is_simulated(demo):
    pages = list(demo.rglob("*.html"))
    assert len(pages) == 5
    for page in pages:
        assert "A simulated country" in page.read_text(encoding="utf-8"), page


def test_a_shared_folder_keeps_its_warnings(once):
    folder = once("warned", lambda _: log.warn("Look at this."))
    assert warnings_from(folder) == ["Look at this."]
