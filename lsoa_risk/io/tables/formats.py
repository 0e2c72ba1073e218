"""What a workbook knows beyond its cells' values: its date system, and which cells are shown as percentages."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property
from html import unescape
from typing import IO

_HEAD = 1 << 22  # bytes of a part that are looked at
_BUILT_IN_PERCENT = {9, 10}  # the numbers of the formats 0% and 0.00%
_LITERAL = re.compile(r'"[^"]*"|\\.')  # a per cent sign in here is only shown, and scales nothing


def column_number(letters: str) -> int:
    """Return 1 for A, and 27 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def is_percent_format(number: int, custom: dict[int, str]) -> bool:
    if number in custom:
        return "%" in _LITERAL.sub("", custom[number])
    return number in _BUILT_IN_PERCENT


class Formats:
    """Those of a kind of workbook that shows none."""

    @cached_property
    def date_epoch(self) -> int:
        return 1900

    def percent_rows(self, sheet: str) -> dict[int, list[int]]:
        """Return, for each column from 0, the numbers of the rows whose cells are shown as percentages."""
        return {}


class XlsxFormats(Formats):
    def __init__(self, data: bytes) -> None:
        self.archive = zipfile.ZipFile(io.BytesIO(data))

    def _part(self, name: str) -> str:
        if name not in self.archive.namelist():
            return ""
        with self.archive.open(name) as file:
            return file.read(_HEAD).decode(errors="replace")

    @cached_property
    def date_epoch(self) -> int:
        settings = _elements(self._part("xl/workbook.xml"), "workbookPr")
        return 1904 if any(found.get("date1904") in ("1", "true") for found in settings) else 1900

    @cached_property
    def _percent_styles(self) -> set[str]:
        styles = self._part("xl/styles.xml")
        formats = _elements(_inside(styles, "numFmts"), "numFmt")
        custom = {_whole(found.get("numFmtId")): found.get("formatCode", "") for found in formats}
        numbers = [_whole(found.get("numFmtId")) for found in _elements(_inside(styles, "cellXfs"), "xf")]
        return {str(style) for style, number in enumerate(numbers) if is_percent_format(number, custom)}

    @cached_property
    def parts(self) -> dict[str, str]:
        """The file within the archive that holds each sheet."""
        links = _elements(self._part("xl/_rels/workbook.xml.rels"), "Relationship")
        targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")).lstrip("/") for link in links}
        sheets = _elements(self._part("xl/workbook.xml"), "sheet")
        return {sheet.get("name", ""): targets.get(sheet.get("id"), "") for sheet in sheets}

    def percent_rows(self, sheet: str) -> dict[int, list[int]]:
        if not self._percent_styles or self.parts.get(sheet) not in self.archive.namelist():
            return {}
        styles = "|".join(self._percent_styles)
        pattern = rf"""<(?:\w+:)?c(?=[^<>]*\ss=["'](?:{styles})["'])[^<>]*\sr=["']([A-Z]{{1,3}})([0-9]{{1,7}})["']"""
        rows: dict[int, list[int]] = {}
        with self.archive.open(self.parts[sheet]) as file:
            for xml in whole_tags(file):
                for letters, row in re.findall(pattern.encode(), xml):
                    rows.setdefault(column_number(letters.decode()) - 1, []).append(int(row))
        return rows


def whole_tags(file: IO[bytes]) -> Iterator[bytes]:
    """Yield XML a piece at a time, cutting through no tag."""
    rest = b""
    while piece := file.read(_HEAD):
        xml, bracket, rest = (rest[-_HEAD:] + piece).rpartition(b">")
        yield xml + bracket


def _whole(text: str | None) -> int:
    return int(text) if text and re.fullmatch("[0-9]{1,9}", text) else 0


def _inside(xml: str, tag: str) -> str:
    """Return what stands between an element's opening and closing tags."""
    parts = re.split(rf"</?(?:\w+:)?{tag}\b", xml, maxsplit=2)
    return parts[1] if len(parts) == 3 else ""


def _elements(xml: str, tag: str) -> list[dict[str, str]]:
    """Return the attributes of each such element, without namespaces. The XML may be cut short."""
    elements = []
    for attributes in re.findall(rf"""<(?:\w+:)?{tag}((?:\s+[\w:]+\s*=\s*(?:"[^"<]*"|'[^'<]*'))*)\s*/?>""", xml):
        pairs = re.findall(r"""(\w+)\s*=\s*("[^"]*"|'[^']*')""", attributes)
        elements.append({name: unescape(quoted[1:-1]) for name, quoted in pairs})
    return elements


def formats_of(data: bytes) -> Formats:
    return XlsxFormats(data) if data.startswith(b"PK") else Formats()
