"""What workbooks know beyond their values, and the limits on reading and writing."""

import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from lsoa_risk import InputError, LsoaRiskWarning, read_table
from lsoa_risk.io import workbooks
from lsoa_risk.io.source import Source
from lsoa_risk.io.tables import unpack
from tests.io.saving import as_text, as_workbook, save, zipped

ROWS = [["term", "rate", "label"], [1, 0.045, 4.5], [2, 0.05, 5]]
SHOWN = ["General", "0.0%", '0.0"%"']  # the last only prints the sign


def xlsx(far=None):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    old = book.create_sheet("Old & gone")
    old.sheet_state = "hidden"
    for sheet in book:
        for i, row in enumerate(ROWS, 1):
            for j, cell in enumerate(row):
                sheet.cell(i, j + 1, cell).number_format = SHOWN[j]
    if far:
        book.active.cell(*far, "stray")
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def xls(far=None):
    book = xlwt.Workbook()
    book.dates_1904 = True
    styles = [xlwt.easyxf(num_format_str=shown) for shown in SHOWN]
    sheets = [book.add_sheet("Sheet"), book.add_sheet("Old & gone")]
    sheets[1].visibility = 1
    for sheet in sheets:
        for i, row in enumerate(ROWS):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell, styles[j])
    if far:
        sheets[0].write(far[0] - 1, far[1] - 1, "stray")
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def ods(far=None):
    def cell(value, kind):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="{kind}" office:value="{value}"/>'

    rows = ["".join(map(cell, row, ["float", "percentage", "float"])) for row in ROWS]
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    if far:
        table += f'<table:table-row table:number-rows-repeated="{far[0] - 4}"><table:table-cell/></table:table-row>'
        gap = f'<table:table-cell table:number-columns-repeated="{far[1] - 1}"/>'
        table += f"<table:table-row>{gap}{cell('stray', '')}</table:table-row>"
    sheet = f'<table:table table:name="Sheet">{table}</table:table>'
    content = f"<office:document-content><office:spreadsheet>{sheet}</office:spreadsheet></office:document-content>"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "content.xml": content, "META-INF/manifest.xml": "<manifest:manifest/>"})


def sheets_of(path):
    return Source([path]).open(path)


@pytest.mark.parametrize("made", [xlsx, xls, ods])
def test_percentage_cells_are_known(tmp_path, made):
    for sheet in sheets_of(save(tmp_path / "t", made())):
        assert [sheet.is_percent(column) for column in range(3)] == [False, True, False]


@pytest.mark.parametrize("made", [xlsx, xls])
def test_hidden_sheets_and_the_date_system_are_known(tmp_path, made):
    path = save(tmp_path / "t", made())
    assert [(sheet.hidden, sheet.date_epoch) for sheet in sheets_of(path)] == [(False, 1904), (True, 1904)]
    assert read_table(path).attrs["accounts"][0]["left_out"] == ("sheet 'Old & gone' (hidden)",)
    assert sheets_of(save(path, as_workbook({"t": ROWS}, old=made is xls)))[0].date_epoch == 1900


def test_a_plain_number_among_percentage_cells_is_named(tmp_path):
    book = openpyxl.load_workbook(io.BytesIO(xlsx()))
    book.active.append([3, 6.25, 6.25])
    book.save(tmp_path / "t.xlsx")
    with pytest.warns(LsoaRiskWarning, match="row 4"):
        assert read_table(tmp_path / "t.xlsx")["rate"].tolist() == [0.045, 0.05, 0.0625]


@pytest.mark.parametrize(
    ("made", "far"), [(xlsx, (1_000_000, 99)), (xlsx, (1_048_576, 3)), (xls, (65_000, 250)), (ods, (900_000, 99))]
)
def test_a_far_cell_is_refused_with_its_place_and_the_limit(tmp_path, made, far):
    with pytest.raises(InputError, match=f"sheet 'Sheet'.*row {far[0]:,} and column {far[1]}. The limit is 2,000,000"):
        read_table(save(tmp_path / "t", made(far)))


def test_a_far_cell_with_only_a_format_is_harmless(tmp_path):
    with zipfile.ZipFile(io.BytesIO(as_workbook({"t": ROWS}))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    far = b'<row r="1048576"><c r="XFC1048576" s="0"/><c r="XFD1048576" s="0"></c></row></sheetData>'
    parts["xl/worksheets/sheet1.xml"] = parts["xl/worksheets/sheet1.xml"].replace(b"</sheetData>", far)
    assert len(read_table(save(tmp_path / "t", zipped(parts)))) == 2


@pytest.mark.parametrize("nested", [False, True])
def test_an_archives_directory_is_read_once(tmp_path, monkeypatch, nested):
    data = zipped({"t.csv": as_text(ROWS)} | {f"{n}.txt": "note" for n in range(50)})
    path = save(tmp_path / "t", zipped({"inner.zip": data}) if nested else data)
    opened = []
    real = zipfile.ZipFile
    monkeypatch.setattr(zipfile, "ZipFile", lambda file: opened.append(file) or real(file))
    assert len(read_table(path)) == 2
    assert len(opened) == 1 + nested


def test_a_workbook_whose_directory_is_damaged_is_refused(tmp_path):
    data = bytearray(ods())
    data[-3] = 4  # the last byte of where the directory is said to start
    with pytest.raises(InputError, match="damaged"):
        read_table(save(tmp_path / "t", bytes(data)))


def test_the_limit_on_files_counts_archives_within_archives(tmp_path, monkeypatch):
    monkeypatch.setattr(unpack, "MOST_MEMBERS", 5)
    inner = zipped({f"{n}.txt": "note" for n in range(4)})
    with pytest.raises(InputError, match="limit of 5 files"):
        read_table(save(tmp_path / "t", zipped({"a.zip": inner, "b.zip": inner})))


@pytest.mark.parametrize("length", [2, 50])
def test_headings_below_the_limit_are_named_as_such(tmp_path, length):
    low = [["Some title"]] * 70 + [["area", "sex", "deaths"]] + [["A", "M", 1]] * length
    with pytest.raises(InputError, match="first 60 rows, which is the limit"):
        read_table(save(tmp_path / "t", as_text(low)))
    with pytest.warns(LsoaRiskWarning, match="sheet 'Low' was left out"):
        read_table(save(tmp_path / "t", as_workbook({"Data": ROWS, "Low": low})))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pa.table({"n": pa.nulls(1_048_576)}), "at most 1,048,575 rows"),
        (pa.table({str(n): [1] for n in range(16_385)}), "at most 16,384 columns"),
        (pa.table({"n": [1], "note": ["a" * 32_768]}), "at most 32,767 characters, and the text in row 2, column 2"),
    ],
)
def test_what_a_workbook_cannot_hold_is_refused_and_nothing_is_lost(tmp_path, table, message):
    path = save(tmp_path / "out.xlsx", "earlier")
    with pytest.raises(InputError, match=f"out.xlsx: .*{message}.*Write .csv"):
        workbooks.write_table(table, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_the_longest_text_that_fits_is_written_whole(tmp_path):
    table = pd.DataFrame({"day": [datetime.date(2020, 1, 2)], "note": ["a" * 32_767]})
    workbooks.write_table(table, tmp_path / "out.xlsx")
    assert read_table(tmp_path / "out.xlsx").iloc[0].tolist() == ["2020-01-02", "a" * 32_767]


def test_long_text_is_wrapped_and_a_large_amount_has_room(tmp_path):
    workbooks.write_workbook(tmp_path / "a.xlsx", {"Sheet": (["words", "pounds"], [["word " * 50, 123_456_789_012]])})
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert sheet["A2"].alignment.wrap_text
    assert sheet.row_dimensions[2].height >= 3 * 15  # 250 characters need three lines
    assert sheet.column_dimensions["B"].width > len("123,456,789,012")
