"""Census tables in Nomis's bulk layout, whose headings read `Dimension: category; ...; measures: Value`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from lsoa_risk.data.labels import parse_age, tidy
from lsoa_risk.data.spans import OPEN, Span, coarsen, gaps

_ALL = r"all\b.*|total\b.*"
_NATIONS = "england|northern ireland|scotland|wales|united kingdom not otherwise specified"


class Recipe(NamedTuple):
    """The sum of some columns, over the sum of others if there are any."""

    top: list[int]
    bottom: Sequence[int] = ()


def recipes(headings: Sequence[str]) -> dict[str, Recipe]:
    cells = {column: parts for column, heading in enumerate(headings) if (parts := _categories(heading))}

    def select(**wanted: str) -> list[int]:
        """Columns with these categories, and with the total in every other dimension."""
        return [
            column
            for column, categories in cells.items()
            if all(any(word in name for name in categories) for word in wanted)
            and all(
                re.fullmatch(next((pattern for word, pattern in wanted.items() if word in name), _ALL), category)
                for name, category in categories.items()
            )
        ]

    def containing(text: str) -> list[int]:
        return [
            column
            for column, categories in cells.items()
            if any(text in category for category in categories.values())
            and all(text in category or re.fullmatch(_ALL, category) for category in categories.values())
        ]

    old = "age 65 and over"
    found = {
        "bedrooms": Recipe(containing("average number of bedrooms")),
        "born_uk": Recipe(select(birth="united kingdom") or select(birth=_NATIONS), select(birth=_ALL) or [-1]),
        "higher_education_65": Recipe(
            select(age=old, qualification="level 4.*"), select(age=old, qualification=_ALL) or [-1]
        ),
        "nursing_residents": Recipe(containing("care home with nursing")),
        "residential_residents": Recipe(containing("care home without nursing")),
        "residents_60": Recipe(
            _from_age_60({column: cells[column]["age"] for column in select(age=".*") if "age" in cells[column]})
        ),
    }
    return {name: recipe for name, recipe in found.items() if recipe.top and -1 not in recipe.bottom}


def _categories(heading: str) -> dict[str, str]:
    *parts, measure = (part.strip() for part in tidy(heading).split(";"))
    pairs = (part.partition(": ") for part in parts if measure == "measures: value")
    return {name: category for name, _, category in pairs}


def _from_age_60(categories: dict[int, str]) -> list[int]:
    """Columns that cover 60 and over exactly once, or none."""
    ages = {column: span for column, text in categories.items() if (span := parse_age(text)) and span.low >= 60}
    apart = len(set(coarsen(ages.values()).values())) == len(ages)
    return list(ages) if apart and not gaps(Span(60, OPEN), ages.values()) else []
