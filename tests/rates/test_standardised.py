import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lsoa_risk import InputError, actual_over_expected, adsmr, asmr, inequality


@pytest.mark.parametrize(("level", "suffix"), [(0.95, "95_0cl"), (0.998, "99_8cl")])
def test_rates_and_limits_match_public_health_englands(shared, level, suffix):
    folder = shared / "data/reference/phe"
    columns = ["value", f"lower{suffix}", f"upper{suffix}"]
    table = pd.read_csv(folder / "testdata_multiarea_isr.csv").replace("55-69", "55-59").fillna(0)
    table = table.assign(
        age=table["ageband"],
        deaths=table["count"],
        exposure=table["pop"],
        expected=table["pop"] * table["refcount"] / table["refpop"],
    )
    direct = asmr(table.sort_values(["area", "age"]), "area", per=10_000, level=level)
    assert_allclose(direct[["asmr", "low", "high"]], pd.read_csv(folder / "testresults_DSR.csv")[columns][:3])
    assert direct["reason"][2] == "fewer than 10 deaths"
    assert_allclose(
        actual_over_expected(table, "area", level=level)[["ratio", "low", "high"]],
        pd.read_csv(folder / "testresults_ISR.csv")[columns][6:9],
    )


def test_the_slope_index_matches_public_health_englands(shared):
    table = pd.read_csv(shared / "data/reference/phe/testdata_SII.csv")
    cases = [
        rows
        for _, rows in table.groupby(table["sii"].notna().cumsum())
        if rows["TestDescription"].iloc[0].startswith("default (e.g. life expectancy) - default")
    ]
    assert cases
    for rows in cases:
        ours = inequality(rows["Value"], rows["Population"], rows["StandardError"])
        first = rows.iloc[0]
        assert ours["value"].tolist() == pytest.approx([first["sii"], first["rii"]])
        for name, (_, value, low, high) in zip(("sii", "rii"), ours.to_numpy(), strict=True):
            assert [low, high] == pytest.approx(
                [first[f"{name}_lowercl_1"], first[f"{name}_uppercl_1"]], abs=0.03 * (high - value)
            )


def test_real_districts_and_deciles(shared):
    districts = pd.read_csv(shared / "data/england/district_deaths_2014.csv").rename(
        columns={"age_band": "age", "population": "exposure"}
    )
    assert asmr(districts, "region").set_index("region")["asmr"].idxmax() == "North East"
    assert asmr(districts, "lad_name")["asmr"].between(400, 1500).all()
    deciles = asmr(pd.read_csv(shared / "data/groups/england_imd_decile_2001_2019.csv"), "group", "65-89")
    assert deciles["asmr"].is_monotonic_decreasing


def test_adsmr_by_hand_ignores_the_mix_of_deciles():
    people = {("North", 1): 9000, ("North", 2): 1000, ("South", 1): 2000, ("South", 2): 8000}
    rows = [
        (region, group, age, n * rate * (3 - group), n)
        for (region, group), n in people.items()
        for age, rate in (("60-64", 0.01), ("65-69", 0.02))
    ]
    table = pd.DataFrame(rows, columns=["region", "group", "age", "deaths", "exposure"])
    assert_allclose(adsmr(table)["adsmr"], 1.5e5 * (6000 * 0.01 + 5500 * 0.02) / 11_500)
    assert np.ptp(asmr(table, "region")["asmr"]) > 1000
    assert adsmr(table[:6])["reason"].tolist() == ["", "no rate in group 2"] and np.isnan(adsmr(table[:6])["adsmr"][1])
    assert adsmr(table[:6], groups_present=True)["adsmr"][1] == pytest.approx(2e5 * 170 / 11_500)
    with pytest.raises(InputError, match="do not make up 62-69"):
        asmr(table, ages="62-69")
