"""A report as one HTML file that needs no network. All text is escaped."""

import base64
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lsoa_risk._version import __version__
from lsoa_risk.report.style import as_png, styled

Tables = Mapping[str, pd.DataFrame]
Drawing = Callable[[Axes], Any]  # a chart that lacks only its axes

TEXT = ""  # the format of a column that holds no numbers
_PAGE_WIDTH = 10  # inches
_LONE_CHART_WIDTH = 6.5

TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)


@dataclass(frozen=True)
class Picture:
    source: str  # a data URL
    caption: str
    kind = "picture"


@dataclass(frozen=True)
class Table:
    headings: list[str]
    is_text: list[bool]
    rows: list[list[str]]
    caption: str
    kind = "table"


@dataclass(frozen=True)
class Points:
    points: Sequence[str]
    kind = "list"


@dataclass(frozen=True)
class Absent:
    """In place of something that this study cannot show."""

    reason: str
    kind = "absent"


Block = str | Picture | Table | Points | Absent  # the template tells them apart by `kind`; a string is a paragraph


@dataclass(frozen=True)
class Section:
    heading: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    findings: Sequence[str]
    sections: Sequence[Section]
    one_page: bool = False  # set tightly, to print on one sheet

    def write(self, path: Path) -> None:
        html = TEMPLATES.get_template("page.html").render(page=self, version=__version__)
        path.write_text(html, encoding="utf-8")


def picture(figure: Figure, caption: str) -> Picture:
    """Return a figure as a PNG that the page holds within itself."""
    png = as_png(figure, dpi=140, compression=3)
    return Picture("data:image/png;base64," + base64.b64encode(png).decode(), caption)


def panels(drawings: Sequence[Drawing], caption: str, *, across: int = 2, height: float = 3.3) -> Picture:
    """Return charts as one picture, in rows of up to `across` that are each `height` inches high."""
    rows = math.ceil(len(drawings) / across)
    columns = min(across, len(drawings))
    fills_page = len(drawings) > 1 or across == 1
    width = _PAGE_WIDTH if fills_page else _LONE_CHART_WIDTH
    with styled():
        figure = Figure((width, height * rows), layout="constrained")
        for number, draw in enumerate(drawings, 1):
            draw(figure.add_subplot(rows, columns, number))
    return picture(figure, caption)


def table(rows: pd.DataFrame, columns: Mapping[str, tuple[str, str]], caption: str) -> Table:
    """Return the rows as text. `columns` gives each one's heading and format; any that the rows lack is left out."""
    headings = []
    is_text = []
    by_column = []
    for name, (heading, form) in columns.items():
        if name not in rows:
            continue
        headings.append(heading)
        is_text.append(form == TEXT)
        by_column.append(["" if pd.isna(value) else format(value, form) for value in rows[name]])
    by_row = [list(row) for row in zip(*by_column, strict=True)]
    return Table(headings=headings, is_text=is_text, rows=by_row, caption=caption)
