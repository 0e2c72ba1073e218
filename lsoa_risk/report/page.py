"""A report as one HTML file that needs no network. All text is escaped."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from lsoa_risk._version import __version__
from lsoa_risk.report.easel import Easel
from lsoa_risk.report.images import DOTS_PER_INCH, Drawing, Image, chart_images, data_url
from lsoa_risk.report.style import as_png

Tables = Mapping[str, pd.DataFrame]

TEXT = ""  # the format of a column that holds no numbers
_PAGE_WIDTH = 9  # inches. Half of it still fits a phone, with text that can be read.
_SMALL_FROM = 4  # images in a row. Two of these fit a phone.
_HEIGHT_SCALE = 0.9  # `height` is for a page 10 inches wide

TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)


@dataclass(frozen=True)
class Key:
    """What the colours stand for, in all of a picture's images."""

    title: str
    colours: Mapping[str, Any]  # by name, as matplotlib takes them

    @property
    def swatches(self) -> dict[str, str]:
        return {name: to_hex(colour) for name, colour in self.colours.items()}


@dataclass(frozen=True)
class Picture:
    """Images under one caption. They stand `across` to a row, or fewer on a phone."""

    images: Sequence[Image]
    caption: str
    across: int = 1
    keys: Sequence[Key] = ()
    kind = "picture"

    @property
    def across_on_phone(self) -> int:
        return 2 if self.across >= _SMALL_FROM else 1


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


@dataclass(frozen=True)
class Subheading:
    text: str
    kind = "subheading"


# The template tells them apart by `kind`. A string is a paragraph.
Block = str | Picture | Table | Points | Absent | Subheading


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
    """Return a figure as wide as the page. On a phone it scrolls sideways, so prefer `panels`."""
    png = as_png(figure, dpi=DOTS_PER_INCH, compression=3)
    return Picture([Image(data_url(png), caption)], caption)


def panels(
    drawings: Sequence[Drawing],
    caption: str,
    *,
    across: int = 2,
    height: float = 3.3,
    key: Key | None = None,
    easel: Easel | None = None,
) -> Picture:
    """Return charts in rows of up to `across`, each about `height` inches high. A phone shows fewer in a row.

    Charts that have no legend, colour bar or slanted text are much quicker to draw on an `easel`.
    """
    if across > 1:
        across = max(min(across, len(drawings)), 2)  # a lone chart takes half of the page
    images_of = easel.images if easel else chart_images
    images = images_of(drawings, _PAGE_WIDTH / across, _HEIGHT_SCALE * height)
    return Picture(images, caption, across, [key] if key else [])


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
