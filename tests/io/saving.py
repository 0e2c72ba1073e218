"""Save rows as people and spreadsheets do."""

import csv
import gzip
import io
import zipfile

import openpyxl
import xlwt


def as_text(rows, delimiter=",", ending="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting).writerows(rows)
    return text.getvalue()


def as_workbook(sheets, old=False):
    data = io.BytesIO()
    if old:
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    sheet.write(i, j, cell)
    else:
        book = openpyxl.Workbook(write_only=True)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(list(row))
    book.save(data)
    return data.getvalue()


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def packed(data, how, name):
    if how == "zip":
        return zipped({f"data/{name}": data, "licence.pdf": b"%PDF\0"})
    return gzip.compress(data) if how == "gzip" else data


def save(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
