"""A report as one HTML file that needs no network. All text is escaped."""

import base64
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

TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)


@dataclass(frozen=True)
class Picture:
    source: str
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
    reason: str
    kind = "absent"


Block = str | Picture | Table | Points | Absent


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
    one_page: bool = False

    def write(self, path: Path) -> None:
        path.write_text(TEMPLATES.get_template("page.html").render(page=self, version=__version__), encoding="utf-8")


def picture(figure: Figure, caption: str) -> Picture:
    return Picture("data:image/png;base64," + base64.b64encode(as_png(figure, 140, 3)).decode(), caption)


def panels(drawings: Sequence[Callable[[Axes], Any]], caption: str, across: int = 2, height: float = 3.3) -> Picture:
    """Charts side by side, as wide as the page."""
    down = -(-len(drawings) // across)
    with styled():
        figure = Figure((10 if len(drawings) > 1 or across == 1 else 6.5, height * down), layout="constrained")
        for number, draw in enumerate(drawings, 1):
            draw(figure.add_subplot(down, min(across, len(drawings)), number))
    return picture(figure, caption)


def table(rows: pd.DataFrame, columns: Mapping[str, tuple[str, str]], caption: str) -> Table:
    """`columns` gives each shown column's heading and format. A format of "" marks text."""
    shown = {name: pair for name, pair in columns.items() if name in rows}
    cells = [
        ["" if pd.isna(value) else format(value, form) for value in rows[name]] for name, (_, form) in shown.items()
    ]
    headings, forms = zip(*shown.values(), strict=True)
    return Table(list(headings), [not form for form in forms], [list(row) for row in zip(*cells, strict=True)], caption)
