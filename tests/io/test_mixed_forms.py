"""Areas, tables by group, curves and lookups, each written in a random mixture of forms, must be read as they are."""

import random

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lsoa_risk import read_mortality
from lsoa_risk.io.areas import read_areas
from lsoa_risk.io.base_tables import read_curve
from lsoa_risk.io.postcodes import read_lookup
from lsoa_risk.io.source import Source
from tests.io.saving import as_text, as_workbook, packed, save

pytestmark = pytest.mark.parametrize("seed", range(25))

CODES = [f"E0100000{n}" for n in range(1, 7)]
CODE_FORMS = [str, str.lower, " {} ".format, "{} : Leeds 001A".format]
NUMBER_FORMS = ["{:.2f}", "{:,.2f}", " {:,.2f} "]


def column(rng, headings, forms, values):
    """Return a heading and its cells, in one form. A form is a function, or a format."""
    form = rng.choice(forms)
    return [rng.choice(headings), *map(form if callable(form) else form.format, values)]


def saved(rng, folder, columns, foot=()):
    """Save the columns in any order, in any format, among titles and notes. `foot` has a last cell for each."""
    if foot and rng.random() < 0.5:
        columns = [[*cells, last] for cells, last in zip(columns, foot, strict=True)]
    if rng.random() < 0.5:
        columns = [*columns, ["Notes", "1,2", *[""] * (len(columns[0]) - 2)]]
    rows = list(zip(*rng.sample(columns, len(columns)), strict=True))
    above = rng.choice([[], [["Table 3"], []], [["Extract for review"], ["Prepared by the office"], []]])
    below = rng.choice([[], [[], ["Source: our own records"]]])
    rows = [*above, *rows, *below]
    delimiter = rng.choice([",", ";", "\t", "|", None])
    if delimiter is None:
        return save(folder / "t.xlsx", as_workbook({"Cover": [["About these data"]], "Data": rows}))
    text = as_text(rows, delimiter, rng.choice(["\n", "\r\n"])).encode(rng.choice(["utf-8-sig", "utf-16", "cp1252"]))
    return save(folder / "t", packed(text, rng.choice([None, "zip", "gzip"]), "t.csv"))


def test_areas(seed, tmp_path):
    rng = random.Random(seed)
    lon = [rng.uniform(-2, -1) for _ in CODES]
    lat = [rng.uniform(52, 54) for _ in CODES]
    price = [rng.randrange(100_000, 900_000) for _ in CODES]
    share = [rng.randrange(1000) / 1000 for _ in CODES]
    columns = [
        column(rng, ["area", "LSOA code (2011)", "lsoa11cd", "Place"], CODE_FORMS, CODES),
        column(rng, ["urban_rural", "Rural-urban class"], [str], [1, 2, 3, 1, 2, 3]),
        column(rng, ["lon", "LONG", "Longitude (WGS84)"], ["{:.6f}", "{:.6E}"], lon),
        column(rng, ["lat", "Latitude", "centroid_lat"], ["{:.6f}"], lat),
        column(rng, ["price", "PRICE", "Price [note 2]"], ["£{:,}", "GBP {}", *NUMBER_FORMS], price),
        column(rng, ["share", "Share*"], ["{:.4f}", "{:.1%}"], share),
    ]
    file = saved(rng, tmp_path, columns, foot=["Total", "", "", "", sum(price), ""])
    areas = read_areas(Source.of(file), ["price", "share"], {})
    assert areas["area"].tolist() == CODES
    assert_allclose(areas[["lon", "lat", "price", "share"]].T, [lon, lat, price, share], atol=1e-5)


def test_deaths_and_exposures_by_group(seed, tmp_path):
    rng = random.Random(seed)
    keys = {"sex": ["female", "male"], "group": ["North", "South"], "year": [2017, 2018], "age": [70, 71, 72]}
    truth = pd.MultiIndex.from_product(keys.values(), names=keys).to_frame(index=False)
    truth["deaths"] = [rng.randrange(1000, 1100) for _ in truth.index]
    truth["exposure"] = [rng.randrange(5_000_000, 5_500_000) / 100 for _ in truth.index]
    total = truth.groupby(["sex", "year", "age"], as_index=False)[["deaths", "exposure"]].sum().assign(group="All")
    table = pd.concat(rng.choice([[truth], [truth, total]])).sample(frac=1, random_state=seed)
    columns = [
        column(rng, ["sex", "Gender"], [str, "{}s".format, lambda sex: sex[0].upper()], table["sex"]),
        column(rng, ["group", "Groups"], [str, lambda name: rng.choice([name, name.upper()])], table["group"]),
        column(rng, ["year", "Year of registration"], [str, "{}p", "{} [note 1]", "{}.0"], table["year"]),
        column(rng, ["age", "Age last birthday"], [str, "Aged {}", "{} years"], table["age"]),
        column(rng, ["deaths", "No. of deaths", "Actual", "Dxt"], [str, "{:,}"], table["deaths"]),
        column(rng, ["exposure", "Central exposure", "ETR", "Population"], NUMBER_FORMS, table["exposure"]),
    ]
    found = read_mortality(saved(rng, tmp_path, columns))
    found = found.assign(group=found["group"].str.title(), age=found["age"].astype(int)).sort_values(list(keys))
    assert found[list(truth)].to_numpy().tolist() == truth.to_numpy().tolist()


def test_curves(seed, tmp_path):
    rng = random.Random(seed)
    terms = [1, 2, 5, 10]
    rates = [rng.randrange(100, 600) / 10_000 for _ in terms]
    in_months = column(rng, ["Term (months)", "Maturity in months"], [lambda term: 12 * term], terms)
    in_years = column(rng, ["term", "Tenor", "Term (years)"], [str, "{}Y", "{} years"], terms)
    in_per_cent = column(rng, ["Spot rate (%)", "Yield, per cent"], [lambda rate: f"{100 * rate:.2f}"], rates)
    as_written = column(rng, ["rate", "Spot", "Zero coupon yield"], ["{:.4f}", "{:.2%}"], rates)
    columns = [rng.choice([in_months, in_years]), rng.choice([in_per_cent, as_written])]
    assert_allclose(read_curve(saved(rng, tmp_path, columns))[:10], np.interp(range(1, 11), terms, rates))


def test_postcode_lookups(seed, tmp_path):
    rng = random.Random(seed)
    postcodes = [f"LS{n} 1AA" for n in range(1, 7)]
    has_ended = [True, *(rng.random() < 0.3 for _ in postcodes[1:])]
    live = rng.choice(["", "NULL", "N/A", "-", "Live", "0", "999912"])
    ended = rng.choice(["200512", "2005-12-01", "Y"])
    spellings = [str, str.lower, lambda text: text.replace(" ", "")]
    columns = [
        column(rng, ["postcode", "pcds", "Post Code", "Unit"], spellings, postcodes),
        column(rng, ["lsoa11cd", "LSOA code (2011)", "2011 LSOA code"], CODE_FORMS, CODES),
        column(rng, ["doterm", "Terminated", "End date"], [lambda flag: ended if flag else live], has_ended),
    ]
    lookup = read_lookup(saved(rng, tmp_path, columns))
    assert lookup.terminated.tolist() == has_ended
    assert lookup.areas[2011].to_pylist() == CODES
