"""The shipped index: what it holds, and that it is what its script gives."""

import hashlib
import json

import britain_checks
import build_index
import numpy as np
import pandas as pd
import pytest
from index_checks import England
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import lsoa_risk
from lsoa_risk.index.edition import EDITIONS, MEASURES, Edition, write_edition

# A valuation has to be repeatable, so a released edition's figures never change.
FINGERPRINTS = {"2026a": "8e15065c0cbdce02"}


@pytest.fixture(scope="module")
def index():
    return lsoa_risk.load()


@pytest.fixture(scope="module")
def real(shared):
    return England(shared / "data")


@pytest.mark.parametrize("name", FINGERPRINTS)
def test_a_released_edition_is_still_there_and_unchanged(name):
    results = lsoa_risk.load(edition=name)
    figures = [results.table[[*MEASURES, "decile"]] * 1000, results.base_table[["m", "improvement"]] * 1e9]
    digest = hashlib.sha256(b"".join(part.round().to_numpy("<i8").tobytes() for part in figures))
    assert digest.hexdigest()[:16] == FINGERPRINTS[name]


def test_every_edition_has_a_fingerprint_and_all_are_small():
    assert sorted(path.name for path in EDITIONS.iterdir()) == sorted(FINGERPRINTS)
    assert sum(path.stat().st_size for path in EDITIONS.rglob("*.*")) < 6e6


def test_an_unknown_edition_is_refused_with_the_choices():
    with pytest.raises(lsoa_risk.InputError, match=r"no edition '1999'.*2026a"):
        lsoa_risk.load(edition="1999")


def test_it_holds_no_counts_predictors_or_places(index):
    assert list(index.areas) == ["area", "nation", "hex_column", "hex_row", "town", "town_rank"]
    assert index.table[["deaths", "expected"]].isna().all(axis=None)


def test_its_figures_hang_together(index):
    table = index.table
    assert len(table) == 43_754 * 2 * 6
    assert (table[list(MEASURES)] > 0).all(axis=None)
    assert (table["f1_no_care"] <= table[["f1", "f1_average_care"]].min(axis=1)).all()
    for _, rows in table.query("ages == '70-79'").groupby("sex"):
        limits = rows.groupby("decile")["f1_no_care"].agg(["min", "max"])
        assert (limits["min"].to_numpy()[:-1] >= limits["max"].to_numpy()[1:]).all()
        english = rows[rows["area"].isin(index.areas.query("nation == 'England'").dropna(subset="hex_row")["area"])]
        assert set(english["decile"].value_counts()) == {3284, 3285}


def test_storing_keeps_three_decimals(tmp_path):
    rng = np.random.default_rng(1)
    keys = pd.MultiIndex.from_product(
        [["male", "female"], ["60-69", "90+"], ["A", "B", "C"]], names=["sex", "ages", "area"]
    )
    table = pd.DataFrame(rng.uniform(0.1, 40, (len(keys), len(MEASURES))), keys, list(MEASURES)).reset_index()
    table["decile"] = [1, 5, 10] * 2 + [2, 9, 4] * 2
    card = {"sexes": ["male", "female"], "ages": ["60-69", "90+"], "decile_ages": "60-69"}
    write_edition(tmp_path, table.sample(frac=1, random_state=1), pd.DataFrame({"area": ["A", "B", "C"]}), card, {})
    assert_frame_equal(Edition(tmp_path).table()[list(table)], table.round(3), check_dtype=False, atol=1e-12, rtol=0)


def test_the_script_gives_the_shipped_figures(shared, index, tmp_path):
    build_index.build(shared, tmp_path)
    rebuilt = Edition(tmp_path)
    assert rebuilt.card()["edition"] == index.edition
    table = rebuilt.table()
    # Another processor may round a figure the other way.
    assert_allclose(table[list(MEASURES)], index.table[list(MEASURES)], atol=0.0011)
    assert (table["decile"] == index.table["decile"]).mean() > 0.999
    assert_frame_equal(rebuilt.areas(), index.areas)
    for name in rebuilt.csv_files():
        assert_frame_equal(pd.read_csv(tmp_path / name), pd.read_csv(index.folder / name), atol=2e-4)
    shipped = json.loads((index.folder / "card.json").read_text())
    card = rebuilt.card()
    assert_frame_equal(pd.DataFrame(card.pop("checks")), pd.DataFrame(shipped.pop("checks")), atol=0.0011)
    assert card == shipped


def test_it_agrees_with_real_outcomes(index, real):
    assert real.years_lost_correlation(index.table) >= 0.770
    ratios = real.decile_ratios(index.table)
    assert ratios.loc["male", "real"].round(1).tolist() == [3.6, 3.0, 2.3, 1.6]
    assert_allclose(ratios["fitted"], ratios["real"], rtol=0.05)
    assert min(real.life_expectancy_correlations(index.table).values()) > 0.9


def test_the_mean_risk_is_one_in_each_sex_and_band(index, real):
    cells = real.cells.query("age >= 40").merge(index.table.drop(columns="expected"))
    means = [np.average(rows["risk"], weights=rows["expected"]) for _, rows in cells.groupby(["sex", "ages"])]
    assert_allclose(means, 1, atol=0.01)  # these are one year's people, and the fit has seven years'


@pytest.mark.parametrize("nation", ["Wales", "Scotland"])
def test_each_nations_level_is_its_life_tables(nation, index, real):
    levels = britain_checks.levels(real, nation, index.table)
    assert (levels["real"] > 1.04).all()
    assert_allclose(levels["fitted"], levels["real"], rtol=0.03)


def test_scotlands_gap_in_life_expectancy_is_near_the_published_one(index, real):
    gaps = britain_checks.scottish_gaps(real, index.table)
    assert_allclose(gaps["real"], [13.7, 10.5])
    assert_allclose(gaps["fitted"], gaps["real"], atol=1)


def test_a_new_area_has_its_parents_risk_weighted_by_people(index, real, published):
    changes = pd.read_csv(published / "lsoa11_to_lsoa21.csv")
    risk = index.table.query("sex == 'male' and ages == '60-69'").set_index("area")["risk"]
    assert changes[["LSOA11CD", "LSOA21CD"]].isin(set(risk.index)).all(axis=None)
    split = changes.query("CHGIND == 'S'")
    assert_allclose(risk[split["LSOA21CD"]], risk[split["LSOA11CD"]], rtol=0.003)
    for child, parents in changes.query("CHGIND == 'M' and LSOA11CD < 'F'").groupby("LSOA21CD")["LSOA11CD"]:
        mean = np.average(risk[parents], weights=real.areas["residents"][parents])
        assert risk[child] == pytest.approx(mean, rel=0.003)


def test_the_base_table_is_near_the_national_life_table(index, shared):
    official = pd.read_csv(shared / "data/britain/national_life_tables.csv")
    both = index.base_table.merge(official.query("nation == 'England' and period == '2017-2019' and 50 <= age <= 95"))
    assert len(both) == 2 * 46
    assert_allclose(both["m"], both["mx"], rtol=0.06)
    at_65 = index.lookup("E01000001")["national_life_expectancy_65"]
    assert_allclose(at_65, both.query("age == 65")["ex"], atol=0.05)
