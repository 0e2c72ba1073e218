"""What the kinds of workbook share."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from html import unescape
from typing import IO

PIECE = 1 << 22  # bytes of XML
SPARSEST = 25  # cells that a sheet may span for each one that holds a value

_BUILT_IN_PERCENT = {9, 10}  # the numbers of Excel's formats 0% and 0.00%
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # a per cent sign in here is only shown, and scales nothing


@dataclass
class Extent:
    """The rectangle from A1 to a sheet's last values, which is held in memory whole."""

    rows: int = 0
    columns: int = 0
    values: int = 0  # cells that hold one

    @property
    def cells(self) -> int:
        return self.rows * self.columns

    @property
    def spare(self) -> int:
        """The cells that it spans beyond those that a real table with so many values would."""
        return max(self.cells - SPARSEST * self.values, 0)

    def add(self, row: int, column: int, values: int = 1) -> None:
        """Take in values that end at this cell, counted from 1."""
        self.rows = max(self.rows, row)
        self.columns = max(self.columns, column)
        self.values += values


class Formats(ABC):
    date_epoch = 1900

    @abstractmethod
    def extents(self) -> dict[str, Extent]:
        """Return each sheet's, by name."""

    @abstractmethod
    def percent_rows(self, sheet: str) -> dict[int, list[int]]:
        """Return, for each column from 0, the numbers of the rows whose cells are shown as percentages."""


def is_percent_format(number: int, custom: dict[int, str]) -> bool:
    if number in custom:
        return "%" in _LITERAL.sub("", custom[number])
    return number in _BUILT_IN_PERCENT


def whole_tags(file: IO[bytes]) -> Iterator[bytes]:
    """Yield XML a piece at a time, cutting through no tag."""
    rest = b""
    while piece := file.read(PIECE):
        xml, bracket, rest = (rest[-PIECE:] + piece).rpartition(b">")
        yield xml + bracket


def attributes(tag: str) -> dict[str, str]:
    """Return an XML tag's attributes, without their namespaces."""
    pairs = re.findall(r"""[\s:]([\w-]+)\s*=\s*("[^"]*"|'[^']*')""", tag)
    return {name: unescape(quoted[1:-1]) for name, quoted in pairs}


def whole_number(text: str | None, default: int = 0) -> int:
    return int(text) if text and re.fullmatch("[0-9]{1,12}", text) else default
