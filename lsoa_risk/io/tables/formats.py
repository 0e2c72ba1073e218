"""What a workbook knows beyond its cells' values: its date system, and which cells are shown as percentages."""

import io
import posixpath
import re
import zipfile
from functools import cached_property
from html import unescape

Place = tuple[int, int]  # a row and a column, from 0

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

    def percent_cells(self, sheet: str) -> set[Place]:
        """Return which of a sheet's first cells are shown as percentages."""
        return set()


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

    def percent_cells(self, sheet: str) -> set[Place]:
        if not self._percent_styles:
            return set()
        places = set()
        for cell in _elements(self._part(self.parts.get(sheet, "")), "c"):
            named = re.fullmatch("([A-Z]{1,3})([0-9]{1,7})", cell.get("r", ""))
            if named and cell.get("s", "0") in self._percent_styles:
                places.add((int(named[2]) - 1, column_number(named[1]) - 1))
        return places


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
