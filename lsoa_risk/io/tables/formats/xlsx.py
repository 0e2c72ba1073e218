"""An xlsx workbook's formats, from its XML. Patterns find the few tags wanted far sooner than a parser would."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property

from lsoa_risk.io.tables.formats.common import (
    PIECE,
    Extent,
    Formats,
    attributes,
    is_percent_format,
    whole_number,
    whole_tags,
)

_CELL = r"<(?:\w+:)?c"
_NAMED = r"""[^<>]*\sr=["']([A-Z]{1,3})([0-9]{1,9})["']"""
_CELL_WITH_VALUE = re.compile(rf"{_CELL}{_NAMED}[^<>]*(?<!/)>(?!</)".encode())
_ROW = re.compile(rb'<row r="([0-9]{1,9})"')
_CELL_PAST_Z = re.compile(rb' r="([A-Z]{2,3})[0-9]')


class XlsxFormats(Formats):
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self.files = set(archive.namelist())
        book = self._part("xl/workbook.xml")
        if any(found.get("date1904") in ("1", "true") for found in _elements(book, "workbookPr")):
            self.date_epoch = 1904
        links = _elements(self._part("xl/_rels/workbook.xml.rels"), "Relationship")
        targets = {link.get("Id"): _within_archive(link.get("Target", "")) for link in links}
        self.parts = {sheet.get("name", ""): targets.get(sheet.get("id"), "") for sheet in _elements(book, "sheet")}

    def _part(self, name: str) -> str:
        if name not in self.files:
            return ""
        with self.archive.open(name) as file:
            return file.read(4 * PIECE).decode(errors="replace")

    def _pieces(self, sheet: str) -> Iterator[bytes]:
        if self.parts.get(sheet) in self.files:
            with self.archive.open(self.parts[sheet]) as file:
                yield from whole_tags(file)

    def extents(self) -> dict[str, Extent]:
        extents = {}
        for sheet in self.parts:
            bound = self._quick_bound(sheet)
            extents[sheet] = self._extent(sheet) if bound.spare or not bound.rows else bound
        return extents

    def _quick_bound(self, sheet: str) -> Extent:
        """Return a rectangle that holds the sheet's cells, even the empty ones, if they are written as Excel does."""
        extent = Extent()
        for xml in self._pieces(sheet):
            last_row = max(map(int, _ROW.findall(xml)), default=0)
            last_column = max(map(_column_number, {b"Z", *_CELL_PAST_Z.findall(xml)}))
            extent.add(last_row, last_column, values=xml.count(b"</v>") + xml.count(b"</is>"))
        return extent

    def _extent(self, sheet: str) -> Extent:
        extent = Extent()
        for xml in self._pieces(sheet):
            if cells := _CELL_WITH_VALUE.findall(xml):
                columns, rows = zip(*cells, strict=True)
                extent.add(max(map(int, set(rows))), max(map(_column_number, set(columns))), values=len(cells))
        return extent

    @cached_property
    def _percent_styles(self) -> list[str]:
        styles = self._part("xl/styles.xml")
        formats = _elements(_inside(styles, "numFmts"), "numFmt")
        custom = {whole_number(found.get("numFmtId")): found.get("formatCode", "") for found in formats}
        numbers = [whole_number(found.get("numFmtId")) for found in _elements(_inside(styles, "cellXfs"), "xf")]
        return [str(style) for style, number in enumerate(numbers) if is_percent_format(number, custom)]

    def percent_rows(self, sheet: str) -> dict[int, list[int]]:
        rows: dict[int, list[int]] = {}
        if not self._percent_styles:
            return rows
        styled = rf"""(?=[^<>]*\ss=["'](?:{"|".join(self._percent_styles)})["'])"""
        is_number = r"""(?![^<>]*\st=["'](?:s|str|inlineStr)["'])(?![^<>]*/>)"""
        pattern = re.compile(f"{_CELL}{styled}{is_number}{_NAMED}".encode())
        for xml in self._pieces(sheet):
            for letters, row in pattern.findall(xml):
                rows.setdefault(_column_number(letters) - 1, []).append(int(row))
        return rows


def _within_archive(target: str) -> str:
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _column_number(letters: bytes) -> int:
    """Return 1 for A, and 27 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _inside(xml: str, tag: str) -> str:
    """Return what stands between an element's opening and closing tags."""
    parts = re.split(rf"</?(?:\w+:)?{tag}\b", xml, maxsplit=2)
    return parts[1] if len(parts) == 3 else ""


def _elements(xml: str, tag: str) -> list[dict[str, str]]:
    """Return the attributes of each such element."""
    return [attributes(found) for found in re.findall(rf"<(?:\w+:)?{tag}[\s/>][^<]*", xml)]
