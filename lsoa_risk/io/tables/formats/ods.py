"""An OpenDocument spreadsheet's formats. Its dates are always written as dates, so it has no date system."""

import re
import zipfile
from collections.abc import Iterator

from lsoa_risk.io.tables.formats.common import Extent, Formats, attributes, whole_number, whole_tags

_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)>")


class OdsFormats(Formats):
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._extents: dict[str, Extent] = {}
        self._percent_blocks: dict[str, list[tuple[range, range]]] = {}  # rows from 1, and columns from 0
        sheet = ""
        rows = range(1, 1)
        columns = range(0)
        for tag, found in _tags(archive):
            if tag == b"table":
                sheet = found.get("name", "")
                rows = range(1, 1)
            elif tag == b"table-row":
                rows = range(rows.stop, rows.stop + whole_number(found.get("number-rows-repeated"), 1))
                columns = range(0)
            else:
                columns = range(columns.stop, columns.stop + whole_number(found.get("number-columns-repeated"), 1))
                self._add(sheet, rows, columns, found)

    def _add(self, sheet: str, rows: range, columns: range, cell: dict[str, str]) -> None:
        if "value-type" in cell:  # it counts once, however often it is repeated
            self._extents.setdefault(sheet, Extent()).add(rows.stop - 1, columns.stop)
        if cell.get("value-type") == "percentage":
            self._percent_blocks.setdefault(sheet, []).append((rows, columns))

    def extents(self) -> dict[str, Extent]:
        return self._extents

    def percent_rows(self, sheet: str) -> dict[int, list[int]]:
        found: dict[int, list[int]] = {}
        for rows, columns in self._percent_blocks.get(sheet, []):
            for column in columns:
                found.setdefault(column, []).extend(rows)
        return found


def _tags(archive: zipfile.ZipFile) -> Iterator[tuple[bytes, dict[str, str]]]:
    with archive.open("content.xml") as file:
        for xml in whole_tags(file):
            for tag, rest in _TAG.findall(xml):
                yield tag, attributes(rest.decode(errors="replace"))
