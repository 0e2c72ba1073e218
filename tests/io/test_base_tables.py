"""Base tables, yield curves and improvement grids, in the forms that people save them."""

import importlib.util
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lsoa_risk import InputError, LsoaRiskWarning, log, remedy
from lsoa_risk.io.base_tables import CERTAIN_DEATH, read_base_table, read_curve, read_improvements
from tests.io.saving import as_text, as_workbook, save

XTBML = Path(importlib.util.find_spec("pymort").origin).parent / "table_xml"
AGES = np.arange(60, 96)
LEVELS = {"male": 0.01, "female": 0.007}
GROWTH = 0.1
YEARS = [2024, 2025, 2026]


def law(sex, kind="m"):
    """Gompertz's law, in which the force halfway through a year is the geometric mean of those at its ends."""
    m = LEVELS[sex] * np.exp(GROWTH * (AGES - 65))
    return {"m": m, "q": -np.expm1(-m), "mu": m * np.exp(-GROWTH / 2)}[kind]


def rows(columns):
    return [list(columns), *map(list, zip(*(np.asarray(cells).tolist() for cells in columns.values()), strict=True))]


def written(folder, sheets, workbook):
    if workbook or len(sheets) > 1:
        return save(folder / "t.xlsx", as_workbook(sheets))
    return save(folder / "t.csv", as_text(*sheets.values()))


def assert_is_law(table):
    for sex in LEVELS:
        np.testing.assert_allclose(table["m"][table["sex"] == sex], law(sex), rtol=1e-12)


@settings(max_examples=40)
@given(
    age=st.sampled_from(["age", "Exact age", "x", "Age (years)"]),
    kind=st.sampled_from([("q", "q"), ("q", "q(x)"), ("m", "mx"), ("m", "Central rate"), ("mu", "mu_x")]),
    unit=st.sampled_from([("", 1), (" (%)", 100), (" per 1,000", 1000)]),
    names=st.sampled_from([("Males", "Females"), ("men", "women"), ("M", "F")]),
    shape=st.sampled_from(["long", "columns", "sheets"]),
    title=st.sampled_from([[], [["Pensioner mortality"], []]]),
    workbook=st.booleans(),
)
def test_mixed_forms_give_the_same_table(tmp_path_factory, age, kind, unit, names, shape, title, workbook):
    heading = kind[1] + unit[0]
    rates = {name: law(sex, kind[0]) * unit[1] for name, sex in zip(names, LEVELS, strict=True)}
    if shape == "long":
        long = {age: np.tile(AGES, 2), "Sex": np.repeat(names, len(AGES)), heading: np.concatenate([*rates.values()])}
        sheets = {"Table": long}
    elif shape == "columns":
        sheets = {"Table": {age: AGES} | {f"{name} {heading}": cells for name, cells in rates.items()}}
    else:
        sheets = {name: {age: AGES, heading: cells} for name, cells in rates.items()}
    sheets = {name: title + rows(columns) for name, columns in sheets.items()}
    assert_is_law(read_base_table(written(tmp_path_factory.mktemp("t"), sheets, workbook)))


def test_a_year_picks_the_period_that_is_centred_on_it(tmp_path):
    def life_table(scale):
        blocks = [rows({"age": AGES, "mx": scale * law(sex), "qx": scale * law(sex, "q")}) for sex in LEVELS]
        return [["Males", "", "", "", "Females"], *([*men, "", *women] for men, women in zip(*blocks, strict=True))]

    path = written(tmp_path, {"2018-2020": life_table(1.1), "2017-2019": life_table(1)}, True)
    table = read_base_table(path, year=2018)
    assert_is_law(table)
    assert table.attrs == {"name": "t.xlsx (2017-2019)", "year": 2018.5}
    with remedy.typed_in(remedy.COMMAND), pytest.raises(InputError, match="--table-year 2019"):
        read_base_table(path)
    with remedy.typed_in(remedy.TOML), pytest.raises(InputError, match=r"no table for 1990.*with year = 2019"):
        read_base_table(path, year=1990)
    with pytest.warns(LsoaRiskWarning, match="for 2018-2020, and was taken to be for 2020"):
        read_base_table(path, year=2020)


def test_the_human_mortality_databases_rates_are_central(tmp_path):
    lines = ["Nowhere, Death rates (period 1x1), \tLast modified: 03 Feb 2025", "", "  Year  Age  Female  Male  Total"]
    for year, scale in ((2018, 1.1), (2019, 1)):
        for age, women, men in zip(AGES, scale * law("female"), scale * law("male"), strict=True):
            lines.append(f"  {year}  {age}  {women}  {men}  {(women + men) / 2}")
        lines.append(f"  {year}  110+  .  0.000000  .")
    assert_is_law(read_base_table(save(tmp_path / "uk.txt", "\n".join(lines)), year=2019))


def test_a_column_is_chosen_by_its_heading_or_its_sex():
    wide = pd.DataFrame({"age": AGES, "S3PFA": law("female", "q"), "S3PMA": law("male", "q"), "S3PMA_H": 0.3})
    with log.captured() as said:
        women = read_base_table(wide, sex="female")
    assert women["m"].tolist() == pytest.approx(law("female"))
    assert "taken as q" in str(said.accounts[0])
    with remedy.typed_in(remedy.TOML), pytest.raises(InputError, match='column = "S3PMA"'):
        read_base_table(wide, sex="male")
    assert read_base_table(wide, column="S3PMA").attrs["name"] == "the DataFrame (S3PMA)"
    with pytest.warns(LsoaRiskWarning, match="for females, and was used for males"):
        assert set(read_base_table(wide, column="S3PFA", sex="male")["sex"]) == {"male"}


def test_a_title_gives_the_sex_and_certain_death_closes_the_table(tmp_path):
    cells = [["Male pensioners"], [], *rows({"age": AGES, "q": law("male", "q")}), [96, 1]]
    table = read_base_table(save(tmp_path / "t.csv", as_text(cells)))
    assert set(table["sex"]) == {"male"}
    assert table["m"].iloc[-1] == CERTAIN_DEATH


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (as_text(rows({"age": AGES, "q": 1000 * law("male", "q")})), "per cent or per thousand"),
        ("Mortality improvement rates\n\nage,male,female\n60,0.01,0.01\n61,0.01,0.01\n", "not death rates"),
        ("age,q\n60,0.01\n61,\n62,0.012\n", "row 3.*missing"),
        ("age,q\n60,0.01\n60,0.02\n", "60 is repeated"),
        ("age,mu\n60,0.01\n65,0.02\n", "needed at every age"),
        ("<a>" * 99, "nested deeper"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "DOCTYPE"),
    ],
    ids=range(7),
)
def test_a_bad_table_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_base_table(save(tmp_path / "t", text))


@pytest.mark.parametrize(
    ("columns", "message"),
    [({"q": 0.015}, "do not rise"), ({"male": law("female"), "female": law("male")}, "swapped")],
)
def test_a_doubtful_table_is_warned_of(columns, message):
    with pytest.warns(LsoaRiskWarning, match=message):
        read_base_table(pd.DataFrame({"age": AGES, **columns}))


def test_xtbml():
    table = read_base_table(XTBML / "t2386.xml")
    assert -np.expm1(-table.set_index(["sex", "age"])["m"]["male", "65"]) == pytest.approx(0.011239)
    women = read_base_table(XTBML / "t2368.xml")
    assert women.attrs["name"].startswith("PFA92")
    assert set(women["sex"]) == {"female"}
    with pytest.warns(LsoaRiskWarning, match="only its ultimate table"):
        select = read_base_table(XTBML / "t2371.xml")
    assert -np.expm1(-select.set_index("age")["m"]["18"]) == pytest.approx(0.000555)
    for name in ("t754.xml", "t1504.xml"):
        with pytest.raises(InputError, match="not death rates"):
            read_base_table(XTBML / name)


@settings(max_examples=30)
@given(st.sampled_from(sorted(XTBML.glob("*.xml"))), st.floats(0, 1), st.binary(max_size=2))
def test_damaged_xtbml_gives_rates_or_our_own_error(tmp_path_factory, path, place, damage):
    data = path.read_bytes()
    at = int(place * len(data))
    damaged = save(tmp_path_factory.mktemp("x") / "t.xml", data[:at] + damage + data[at:])
    with log.captured():
        try:
            assert (read_base_table(damaged)["m"] >= 0).all()
        except InputError as error:
            assert "t.xml" in str(error)


@pytest.mark.parametrize(
    "text",
    [
        "term,rate\n3,5%\n1,3%\n",
        "Tenor,Spot rate (%),Forward rate\n1Y,3,3\n3Y,5,6\n",
        "Term (months),Yield (bps)\n12,300\n36,500\n",
        f"Term (years),Continuous spot rate\n1,{np.log(1.03)}\n3,{np.log(1.05)}\n",
    ],
)
def test_forms_of_a_curve(tmp_path, text):
    assert read_curve(save(tmp_path / "c.csv", text)) == pytest.approx([0.03, 0.04, 0.05, 0.05])


def test_percentage_cells_are_divided_once(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["term", "Spot rate (%)"])
    book.active.append([1, 0.045])
    book.active["B2"].number_format = "0.00%"
    book.save(tmp_path / "c.xlsx")
    assert read_curve(tmp_path / "c.xlsx")[0] == 0.045


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("term,rate (%)\n1,0.045\n2,0.04\n", "could mean"),
        ("term,rate\n1,4.5\n2,4\n", "If these are per cent"),
        ("term,forward rate\n1,0.04\n2,0.04\n", "does not give spot rates"),
        ("year,rate\n2024,0.05\n2030,0.03\n", "years from the valuation date"),
    ],
)
def test_a_bad_curve_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_curve(save(tmp_path / "c.csv", text))


@settings(max_examples=24)
@given(st.sampled_from(["long", "columns", "sheets", "stacked"]), st.booleans(), st.booleans(), st.integers(0, 99))
def test_mixed_forms_give_the_same_grid(tmp_path_factory, shape, per_cent, workbook, seed):
    index = pd.MultiIndex.from_product([["female", "male"], range(65, 69), YEARS], names=["sex", "age", "year"])
    truth = pd.Series(np.random.default_rng(seed).uniform(-0.005, 0.03, len(index)), index, name="improvement")
    cells = truth * 100 if per_cent else truth
    if shape == "sheets":
        tables = {sex: cells[sex].unstack("year") for sex in LEVELS}
    else:
        tables = {"Grid": {"long": cells, "columns": cells.unstack("sex"), "stacked": cells.unstack("year")}[shape]}
    title = [["Improvements (%)"], []] if per_cent else []
    sheets = {name: title + rows(table.reset_index().to_dict("list")) for name, table in tables.items()}
    grid = read_improvements(written(tmp_path_factory.mktemp("g"), sheets, workbook))
    pd.testing.assert_frame_equal(grid, truth.reset_index(name="rate"), check_dtype=False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,2024,2026\n65,0.01,0.01\n", "no rate for age 65 in 2025"),
        ("age,2024,2025\n65,0.01,\n66,0.01,0.01\n", "no rate for age 65 in 2025"),
        ("age,year,rate\n65,2024,0.01\n65,2024,0.02\n", "is repeated"),
        ("age,2024,2025\n65,0.985,0.97\n", "cumulative factors"),
        ("age,2024,2025,2026,2027\n65,0.015,0.03,0.044,0.059\n", "cumulative improvements"),
        ("age,2024,2025\n65,1.5,1.4\n", "If they are per cent"),
        (as_text(rows({"age": AGES, 2024: law("male"), 2025: law("male")})), "death rates"),
    ],
    ids=range(7),
)
def test_a_bad_grid_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_improvements(save(tmp_path / "g.csv", text))


@pytest.mark.parametrize(
    ("heading", "times", "note"),
    [("mx per 1,000 population", 1e3, ""), ("m x 10⁵", 1e5, ""), ("m_1000", 1e3, ""), ("m", 1e3, "Note: per thousand")],
)
def test_rates_per_thousand_are_read(heading, times, note, tmp_path):
    table = rows({"age": AGES, heading: times * law("male")})
    found = read_base_table(written(tmp_path, {"": [*table, [], [note]]}, workbook=False))
    np.testing.assert_allclose(found["m"], law("male"))


@pytest.mark.parametrize("width", [1, 5])
def test_the_human_mortality_databases_life_tables_are_read(width, tmp_path):
    lines = [
        f"Ruritania, Life tables (period {width}x1), Females\tLast modified: 12 Jul 2022;  Methods Protocol: v6",
        "",
    ]
    lines.append("  Year   Age     mx     qx    ax     lx    dx     Lx     Tx     ex")
    for year, level in ((2018, 1.1), (2019, 1)):
        for age, m in zip(AGES[::width], level * law("female")[::width], strict=True):
            ages = age if width == 1 else f"{age}-{age + width - 1}"
            lines.append(
                f"  {year}  {ages}  {m:.5f}  {-np.expm1(-width * m):.5f}  0.50  90000  900  89550  99999  9.00"
            )
    found = read_base_table(save(tmp_path / "fltper.txt", "\n".join(lines)), year=2019)
    assert set(found["sex"]) == {"female"}
    np.testing.assert_allclose(found["m"], law("female")[::width], atol=1e-5)


def test_a_table_that_is_several_or_not_yearly_is_told_so(tmp_path):
    table = rows({"age": AGES, "q": law("male", "q")})
    nations = rows({"age": [*AGES, *AGES], "q": [*law("male", "q")] * 2, "Nation": np.repeat(["A", "B"], len(AGES))})
    for cells, phrase in (
        ([["Males"], *table, [], ["Females"], *table], "row 41: another table starts here"),
        (nations, "a table for each 'Nation'"),
        (rows({"age": AGES, "monthly q": law("male", "q") / 12}), "Give rates for one year"),
    ):
        with pytest.raises(InputError, match=phrase):
            read_base_table(written(tmp_path, {"": cells}, workbook=False))


@pytest.mark.parametrize(("heading", "in_a_year"), [("Term (quarters)", 4), ("Tenor (days)", 365), ("Term (m)", 12)])
def test_terms_are_in_the_unit_of_their_heading(heading, in_a_year, tmp_path):
    table = rows({heading: [in_a_year, 3 * in_a_year], "Spot (cts)": np.log1p([0.02, 0.04])})
    np.testing.assert_allclose(read_curve(written(tmp_path, {"": table}, workbook=False))[:3], [0.02, 0.03, 0.04])


@pytest.mark.parametrize("heading", ["Spot (semi-annual)", "Real yield", "Swap rate"])
def test_rates_of_another_kind_are_questioned(heading, tmp_path):
    with pytest.warns(LsoaRiskWarning, match="compounded yearly"):
        read_curve(written(tmp_path, {"": rows({"term": [1, 2], heading: [0.02, 0.04]})}, workbook=False))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("UK implied inflation spot curve\n\nterm,rate\n1,0.03\n2,0.03\n", "it says 'inflation spot curve'"),
        ("term,rate,Margin\n1,0.03,0.005\n2,0.03,0.005\n", "'Margin' was not read"),
    ],
)
def test_what_stands_round_a_curve_is_heeded(text, message, tmp_path):
    with pytest.warns(LsoaRiskWarning, match=message):
        assert read_curve(save(tmp_path / "c.csv", text))[:2] == [0.03, 0.03]


@pytest.mark.parametrize(("read", "text"), [(read_curve, "term,rate\n"), (read_base_table, "age,sex,q\n")])
def test_headings_alone_are_said_to_have_no_rows(read, text, tmp_path):
    with pytest.raises(InputError, match="has no rows"):
        read(save(tmp_path / "t.csv", text))


def test_a_real_ons_workbook_gives_its_own_q(published):
    path = published / "nationallifetables3yreng.xlsx"
    sheet = pd.read_excel(path, "2017-2019", header=5, engine="openpyxl")
    table = read_base_table(path, year=2018)
    for sex, heading in {"male": "qx", "female": "qx.1"}.items():
        assert -np.expm1(-table.loc[table["sex"] == sex, "m"].to_numpy()) == pytest.approx(sheet[heading].to_numpy())
    assert table.attrs["year"] == 2018.5
    with pytest.raises(InputError, match="Choose with table_year="):
        read_base_table(path)
