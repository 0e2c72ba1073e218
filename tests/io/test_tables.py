import csv
import gzip
import io

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lsoa_risk import InputError, read_mortality, read_table
from lsoa_risk.io.tables import decode, unpack
from lsoa_risk.io.write import write_csv
from tests.io.saving import as_text, as_workbook, packed, save, zipped

NAMES = ["Ynys M\u00f4n", "Bristol, City of", 'The "Old" Town', "King's Lynn; West", "Two\nlines", "Hull"]
ROWS = st.lists(
    st.tuples(st.sampled_from(NAMES), st.integers(0, 10**7), st.integers(-(10**7), 10**7)), min_size=2, max_size=30
)
TITLES = [[], [["Deaths by area, England, 2013"], []], [["Table 1"], ["Source: ONS", "Provisional"], [], []]]
NOTES = [
    [],
    [[], ["Source: Office for National Statistics"]],
    [["Notes"], ["1. Figures are provisional, and may change."]],
]


@given(
    ROWS,
    st.sampled_from([",", ";", "\t", "|", "xlsx", "xls"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(TITLES),
    st.sampled_from(NOTES),
    st.sampled_from([None, "zip", "gzip"]),
    st.permutations(range(4)),
    st.tuples(*[st.booleans()] * 5),
)
def test_a_table_reads_the_same_however_it_was_saved(
    tmp_path_factory, rows, form, encoding, ending, title, notes, packing, order, habits
):
    thousands, spaces, empty_rows, quote_all, small_blocks = habits
    clean = [[f"E0100{i:04d}", name, count, cents / 100] for i, (name, count, cents) in enumerate(rows)]
    headings = ["area", "name", "deaths", "share"]

    def written(cell):
        if not isinstance(cell, str) and form not in ("xlsx", "xls"):
            cell = format(cell, "," * thousands + (".2f" if isinstance(cell, float) else "d"))
            cell = cell.translate(str.maketrans(".,", ",.")) if form == ";" else cell
        return f" {cell}\u00a0" if spaces and isinstance(cell, str) else cell

    body = [[written(row[c]) for c in order] for row in [headings, *clean]]
    body[2:2] = [[], [""] * 4] * empty_rows
    if form in ("xlsx", "xls"):
        data = as_workbook({"Notes": [["About"], ["Made for a test"]], "Data": title + body + notes}, form == "xls")
    else:
        data = as_text(title + body + notes, form, ending, csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL).encode(
            encoding
        )
    path = save(tmp_path_factory.mktemp("saved") / "table", packed(data, packing, "table.csv"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decode, "BLOCK", 400 if small_blocks else decode.BLOCK)
        assert read_table(path)[headings].to_numpy().tolist() == clean


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a;b\nx;1.234\ny;5,5", [1234, 5.5]),
        ("a;b\nx;1.234\ny;5.5", [1.234, 5.5]),
        ('a,b\nx,"\u00a31,200.50"\ny,(3)', [1200.5, -3]),
        ("a,b\nx,12.5%\ny,\u22121e3", [0.125, -1000]),
        ("sep=;\na;b\rx;1 234\ry;2".replace("\n", "\r"), [1234, 2]),
        ("a,b\nx,007\ny,12", ["007", "12"]),
        ('a, b\nx, "p, q"\ny, r', ["p, q", "r"]),
        ("a,b\nx,5' 10\"\ny,z\n", ["5' 10\"", "z"]),
    ],
)
def test_ways_of_writing_a_value(tmp_path, text, values):
    assert read_table(save(tmp_path / "t.csv", text))["b"].tolist() == values


def test_ambiguity_names_the_option_that_settles_it(tmp_path):
    path = save(tmp_path / "t.csv", "area;deaths\nA;12\nB;1.234\n")
    with pytest.raises(InputError, match=r"t.csv, row 3, column 'deaths': '1.234'.*decimal="):
        read_table(path)
    assert [read_table(path, decimal=mark)["deaths"][1] for mark in ".,"] == [1.234, 1234]
    path = save(
        tmp_path / "t.xlsx", as_workbook({name: [["area", "n"], ["A", n]] for n, name in enumerate(["Old", "New"])})
    )
    with pytest.raises(InputError, match='sheet="Old"'):
        read_table(path)
    assert read_table(path, sheet="new")["n"][0] == 1


TABLE = "sex,year,age,deaths,exposure\n" + "".join(
    f"male,{2000 + i // 20},{i % 20},{10 + i % 23},{1000 + i}\n" for i in range(60)
)
FRAME = pd.read_csv(io.StringIO(TABLE))
SAVED = {
    "csv": TABLE.encode(),
    "utf16": TABLE.encode("utf-16"),
    "zip": zipped({"t.csv": TABLE}),
    "gzip": gzip.compress(TABLE.encode()),
    "parquet": FRAME.to_parquet(),
    "xlsx": as_workbook({"t": [FRAME.columns, *FRAME.to_numpy().tolist()]}),
}


@pytest.mark.parametrize("form", SAVED)
def test_truncated_files_are_refused(tmp_path, form):
    assert read_mortality(save(tmp_path / "whole", SAVED[form]))["deaths"].sum() == FRAME["deaths"].sum()
    with pytest.raises(InputError, match=r"cut"):
        read_mortality(save(tmp_path / "t", SAVED[form][:-9]))


# Random edits can make a table that is readable but doubtful in these ways.
MAY_WARN = pytest.mark.filterwarnings(
    "ignore:.*(stands beside|Their deaths were added|a whole year):lsoa_risk.LsoaRiskWarning"
)
SPOILERS = st.binary(max_size=4) | st.sampled_from(
    [b'"', b"\n", b"\r", b",", b";", b"-", b"1e999", b"90+", b"all", b"\xff\xfe", b" "]
)


@MAY_WARN
@given(
    st.sampled_from(list(SAVED)),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 40), SPOILERS), min_size=1, max_size=4),
)
def test_damaged_files_give_a_result_or_our_own_error(tmp_path_factory, form, damage):
    data = SAVED[form]
    for place, length, insert in damage:
        start = int(place**2 * len(data))
        data = data[:start] + insert + data[start + length :]
    check_survives(save(tmp_path_factory.mktemp("fuzz") / "t", data))


WORDS = [
    "sex",
    "year",
    "age",
    "deaths",
    "exposure",
    "group",
    "M",
    "F",
    "2001",
    "2002",
    "0",
    "1",
    "90+",
    "85+",
    "",
    "1,5",
    "total",
    '"',
]


@MAY_WARN
@given(
    st.lists(st.lists(st.sampled_from(WORDS), max_size=6), max_size=6),
    st.sampled_from([",", ";", "\t", "   "]),
    st.booleans(),
)
def test_nonsense_gives_a_result_or_our_own_error(tmp_path_factory, rows, delimiter, headed):
    text = "\n".join(delimiter.join(row) for row in [WORDS[:5]] * headed + rows)
    check_survives(save(tmp_path_factory.mktemp("fuzz") / "t", text))


def check_survives(path):
    for read in (read_table, read_mortality):
        try:
            assert len(read(path)) > 0
        except InputError as error:
            assert path.name in str(error)


def test_oversized_archives_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(unpack, "SMALL", 10**6)
    huge = b"a,b\n" + b"1,1\n" * 2_000_000
    for data in (zipped({"t.csv": huge}), gzip.compress(huge)):
        with pytest.raises(InputError, match="past the limit"):
            read_table(save(tmp_path / "t", data))
    nested = b"a,b\n1,2\n"
    for _ in range(6):
        nested = zipped({"inner.zip": nested})
    with pytest.raises(InputError, match="nested"):
        read_table(save(tmp_path / "t", nested))


def test_a_stray_cell_in_a_far_corner_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "area", 1
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="stray cells"):
        read_table(tmp_path / "t.xlsx")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<!DOCTYPE html><html>", "web page"),
        ("", "no table"),
        ("a,b\n1,2\n3,4\n5,6,7\n8,9\n", "row 4: it has 3 cells"),
        ('a,b\n1,2\n3,"x\n5,6\n7,8\n', "row 3: a quote"),
        ("a,a\n1,2\n", "two columns"),
    ],
)
def test_what_is_not_a_table_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_table(save(tmp_path / "t.csv", text))


def test_written_text_cannot_run_as_a_formula(tmp_path):
    write_csv(
        pd.DataFrame({"=h": ["=1+1", "@x", "-5", "+44 20", "a,b"], "n": [-0.1, 1 / 3, 2, 3, None]}), tmp_path / "t.csv"
    )
    table = pd.read_csv(tmp_path / "t.csv", engine="pyarrow")
    assert table["'=h"].tolist() == ["'=1+1", "'@x", "-5", "'+44 20", "a,b"]
    assert table["n"][:2].tolist() == [-0.1, 1 / 3]
