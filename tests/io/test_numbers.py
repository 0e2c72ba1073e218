"""Numbers as people write them, and the decimal mark that they are read with."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lsoa_risk import InputError, LsoaRiskWarning, log, read_table, remedy
from lsoa_risk.io.source import Source
from lsoa_risk.io.tables import decode
from lsoa_risk.io.tables.numbers import is_suppressed, try_numbers
from tests.io.saving import as_text, as_workbook, save

THOUSANDS = ["2,341", "1,271", "2,151", "1,649", "3,085"]


def numbers_in(given, *names, decimal=None):
    """Return the named columns, when they alone are read as numbers."""
    sheet = Source([given], decimal=decimal).open(given)[0]
    table = sheet.frame({}, {name: sheet.headings.index(name) for name in names})
    return table.to_numpy().T.tolist()


def saved(folder, form, **columns):
    rows = [["area", *columns], *([f"E0100000{i}", *row] for i, row in enumerate(zip(*columns.values(), strict=True)))]
    if form == "frame":
        return pd.DataFrame(rows[1:], columns=rows[0])
    return save(folder / "t", as_workbook({"Data": rows}) if form == "xlsx" else as_text(rows, form))


def test_currency_marks_and_pa_come_off():
    cells = {" £   4,512.30 ": 4512.3, " £-  ": 0, "GBP 4,512.30": 4512.3, "£12 pa": 12, "Â£12": 12, "12 GBP": 12}
    cells |= {"-£12": -12, "£(12)": -12, "(£12)": -12, '="12"': 12, "12 p.a.": 12, "12/yr": 12, "4.5% pa": 0.045}
    values, faults = try_numbers(pa.chunked_array([list(cells)]), ".")
    assert values.tolist() == list(cells.values())
    assert not faults.any()
    assert try_numbers(pa.chunked_array([["12 pm", "£12k", "12 per week", "1£2", "pa"]]), ".")[1].all()


def test_a_suppressed_number_is_missing_and_known_for_what_it_is():
    signs = ["*", "[c]", "c", "<5", "< 10", "x", ":", "..", "Suppressed"]
    values, faults = try_numbers(pa.chunked_array([signs]), ".")
    assert np.isnan(values).all()
    assert not faults.any()
    assert all(map(is_suppressed, signs))
    assert not any(map(is_suppressed, ["", "0", None, "n/a"]))


def test_an_age_under_one_is_no_missing_number(tmp_path):
    assert read_table(saved(tmp_path, ",", age=["<1", "1", "2"]))["age"].tolist() == ["<1", "1", "2"]


@pytest.mark.parametrize("form", [",", "\t", "xlsx", "frame"])
def test_a_column_that_is_not_read_has_no_say(tmp_path, form):
    table = saved(tmp_path, form, n=THOUSANDS, notes=["1,2"] * 5)
    assert numbers_in(table, "n") == [[2341, 1271, 2151, 1649, 3085]]
    if form != "frame":
        assert read_table(table)["n"][0] == 2341


@pytest.mark.parametrize("form", [",", ";", "xlsx", "frame"])
def test_one_stray_cell_is_refused_by_name(tmp_path, form):
    with pytest.raises(InputError, match=r"column 'n': '4748,00' has a decimal comma, but 5 others"):
        numbers_in(saved(tmp_path, form, n=[*THOUSANDS, "4748,00"]), "n")


def test_a_stray_cell_cannot_turn_another_column(tmp_path):
    table = saved(tmp_path, ",", n=THOUSANDS, m=["1", "2", "3", "4", "4,5"])
    assert numbers_in(table, "n", "m")[0][0] == 2341


@pytest.mark.parametrize("form", [";", "\t", "xlsx"])
def test_points_that_may_be_thousands_need_settling(tmp_path, form):
    table = saved(tmp_path, form, n=["2.341", "1.271"], rate=["0,5", "0,25"])
    with remedy.typed_in(remedy.COMMAND), pytest.raises(InputError, match=r"depends on the decimal mark.*--decimal"):
        numbers_in(table, "n")
    assert numbers_in(table, "n", decimal=".") == [[2.341, 1.271]]
    assert numbers_in(table, "n", "rate") == [[2341, 1271], [0.5, 0.25]]


def test_exposures_settle_the_mark_of_deaths_though_they_are_read_later(tmp_path):
    table = saved(tmp_path, ";", deaths=["1.547", "623"], exposure=["48.314,1", "22.648,0"])
    assert numbers_in(table, "deaths") == [[1547, 623]]


def test_a_list_of_people_is_refused_without_quoting_it(tmp_path):
    path = saved(tmp_path, ",", n=[*THOUSANDS, "4748,00"])
    sheet = Source([path]).open(path)[0]
    with pytest.raises(InputError, match="row 7") as refusal:
        sheet.try_numbers(sheet.all_rows([1]), 1)
    assert "4748" not in str(refusal.value)


def test_the_mark_holds_from_one_block_to_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(decode, "BLOCK", 100)
    with pytest.raises(InputError, match=r"'2,5' is not a number with '\.'"):
        numbers_in(saved(tmp_path, ",", n=["1.125"] * 30 + ["2,5"] * 30), "n")


@pytest.mark.parametrize("form", ["xlsx", "frame"])
@pytest.mark.parametrize("decimal", [None, ","])
def test_typed_numbers_among_text_are_not_parsed_again(tmp_path, form, decimal):
    table = saved(tmp_path, form, n=[1.125, "2,5", 395.125, "1.000,5"])
    assert numbers_in(table, "n", decimal=decimal) == [[1.125, 2.5, 395.125, 1000.5]]


def test_parquets_numbers_are_not_parsed_again(tmp_path):
    table = pd.DataFrame({"n": [1.125, 2.375], "exact": [Decimal("1.125"), Decimal("2.375")], "text": ["1,5", "2,25"]})
    table.to_parquet(tmp_path / "t")
    for decimal in (None, ","):
        assert read_table(tmp_path / "t", decimal=decimal).iloc[0].tolist() == [1.125, 1.125, 1.5]


@pytest.mark.parametrize(("bare", "taken"), [("12.5", "percentages"), ("0.125", "fractions")])
def test_cells_that_lack_the_per_cent_sign_are_named(tmp_path, bare, taken):
    with pytest.warns(LsoaRiskWarning, match=f"missing from 1 cell, the first being in row 4.*as {taken}"):
        assert numbers_in(saved(tmp_path, ",", n=["25%", "0", bare, "50%"]), "n") == [[0.25, 0, 0.125, 0.5]]


STYLES = {
    "plain": lambda value: f"{value:.15g}",
    "thousands": lambda value: f"{value:,.15g}",
    "money": lambda value: f" £  {value:,.3f} ",
    "yearly": lambda value: f"GBP {value:,.15g} pa",
    "typed": lambda value: value,
}


@given(
    values=st.lists(st.integers(0, 30_000) | st.integers(1, 10**6).map(lambda n: n / 8), min_size=4, max_size=12),
    form=st.sampled_from([",", ";", "\t", "xlsx"]),
    style=st.sampled_from(list(STYLES)),
    footnote=st.sampled_from(["", "1,2", "1.2", "3,45"]),
    heading=st.sampled_from(["deaths", "Deaths*", "deaths [note 3]"]),
    habits=st.tuples(*[st.booleans()] * 5),
)
def test_any_mix_of_forms_is_read_rightly_or_refused(tmp_path_factory, values, form, style, footnote, heading, habits):
    comma, titled, units, total, typo = habits
    cells = [STYLES[style](value) for value in values]
    if form == ";" and comma:
        cells = [str(cell).translate(str.maketrans(".,", ",.")) for cell in cells]
    elif typo:
        cells[0] = f"{values[0]:.4f}".replace(".", ",")
    rows = [[f"E010000{i:02d}", cell, footnote] for i, cell in enumerate(cells)]
    above = [["Deaths by area, 2019"], []] * titled + [["area", heading, "notes"]] + [["code", "number", ""]] * units
    rows = above + rows + [["Total", sum(values), ""]] * total
    path = save(
        tmp_path_factory.mktemp("mix") / "t", as_workbook({"t": rows}) if form == "xlsx" else as_text(rows, form)
    )
    sheet = Source([path]).open(path)[0]
    with log.captured():
        try:
            outcome = sheet.frame({}, {"deaths": 1})["deaths"].tolist()
        except InputError as error:
            outcome = str(error)
    assert sheet.headings[1].lower() == "deaths"
    assert outcome == values or "decimal mark" in outcome
