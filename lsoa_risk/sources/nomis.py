"""Census tables in Nomis's bulk layout, whose headings read `Dimension: category; ...; measures: Value`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from lsoa_risk.data.labels import parse_age, tidy
from lsoa_risk.data.spans import OPEN, Span, coarsen, gaps

_TOTAL = r"all\b.*|total\b.*"
_NATIONS = "england|northern ireland|scotland|wales|united kingdom not otherwise specified"
_PENSION_AGE = "age 65 and over"
_OLDER = Span(60, OPEN)

_Cell = dict[str, str]  # what a column counts: its category in each dimension


class Recipe(NamedTuple):
    """The sum of some columns, over the sum of others if there are any."""

    numerator: Sequence[int]
    denominator: Sequence[int] = ()


def recipes(headings: Sequence[str]) -> dict[str, Recipe]:
    """Return how to make each of our columns that a table with these headings can give."""
    cells = {column: cell for column, heading in enumerate(headings) if (cell := _cell(heading))}
    born_in_uk = _select(cells, birth="united kingdom") or _select(cells, birth=_NATIONS)
    found = {
        "bedrooms": _sum(_containing(cells, "average number of bedrooms")),
        "born_uk": _share(born_in_uk, _select(cells, birth=_TOTAL)),
        "higher_education_65": _share(
            _select(cells, age=_PENSION_AGE, qualification="level 4.*"),
            _select(cells, age=_PENSION_AGE, qualification=_TOTAL),
        ),
        "nursing_residents": _sum(_containing(cells, "care home with nursing")),
        "residential_residents": _sum(_containing(cells, "care home without nursing")),
        "residents_60": _sum(_older_ages(cells)),
    }
    return {name: recipe for name, recipe in found.items() if recipe}


def _sum(columns: list[int]) -> Recipe | None:
    return Recipe(columns) if columns else None


def _share(part: list[int], whole: list[int]) -> Recipe | None:
    return Recipe(part, whole) if part and whole else None


def _cell(heading: str) -> _Cell:
    """Return what a column counts; empty unless it holds values in this layout."""
    *parts, measure = (part.strip() for part in tidy(heading).split(";"))
    if measure != "measures: value":
        return {}
    pairs = (part.partition(": ") for part in parts)
    return {dimension: category for dimension, _, category in pairs}


def _select(cells: dict[int, _Cell], **wanted: str) -> list[int]:
    """Return the columns with the wanted categories, and with the total in every other dimension.

    Each keyword is a word in a dimension's name, and its value is a pattern for the category.
    """

    def pattern_for(dimension: str) -> str:
        return next((pattern for word, pattern in wanted.items() if word in dimension), _TOTAL)

    def suits(cell: _Cell) -> bool:
        has_dimensions = all(any(word in dimension for dimension in cell) for word in wanted)
        return has_dimensions and all(re.fullmatch(pattern_for(name), category) for name, category in cell.items())

    return [column for column, cell in cells.items() if suits(cell)]


def _containing(cells: dict[int, _Cell], text: str) -> list[int]:
    """Return the columns with this text in a category, and with the total in every other dimension."""
    columns = []
    for column, cell in cells.items():
        others = [category for category in cell.values() if text not in category]
        if len(others) < len(cell) and all(re.fullmatch(_TOTAL, category) for category in others):
            columns.append(column)
    return columns


def _older_ages(cells: dict[int, _Cell]) -> list[int]:
    """Return the columns that cover 60 and over exactly once, or none."""
    ages = {}
    for column in _select(cells, age=".*"):
        span = parse_age(cells[column]["age"]) if "age" in cells[column] else None
        if span and span.low >= _OLDER.low:
            ages[column] = span
    separate_groups = set(coarsen(ages.values()).values())
    if len(separate_groups) < len(ages) or gaps(_OLDER, ages.values()):
        return []
    return list(ages)
