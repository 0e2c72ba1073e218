"""Find the areas of a place that the user names."""

import difflib

import pandas as pd

from lsoa_risk import remedy
from lsoa_risk.data.labels import tidy
from lsoa_risk.errors import InputError, listed, suggestion
from lsoa_risk.report.hexagons import around, has_layout, labelled_towns

_PLACE_COLUMNS = ("nation", "region", "district_name", "district")  # searched in this order
_MOST_LISTED = 14


def areas_within(areas: pd.DataFrame, name: str | None) -> pd.DataFrame:
    """Return the rows of a region or a district, or failing that of a window around a labelled town."""
    if has_layout(areas):  # an area that is new in 2021 has no hexagon
        areas = areas.dropna(subset="hex_row").astype({"hex_column": int, "hex_row": int}).reset_index(drop=True)
    if name is None:
        return areas
    columns = [column for column in _PLACE_COLUMNS if column in areas]
    for column in columns:
        spellings = [place for place in areas[column].dropna().unique() if tidy(place) == tidy(name)]
        if spellings:
            return areas[areas[column].isin(spellings)]
    for code, town in _towns(areas).items():
        if tidy(town) == tidy(name):
            return around(areas, str(code))
    raise InputError(_no_such_place(areas, columns, name))


def place_title(areas: pd.DataFrame, name: str) -> str:
    """Return what a map of this place shows. A town has no boundary here, so its map takes in its neighbours."""
    places = {tidy(place) for column in _PLACE_COLUMNS if column in areas for place in areas[column].dropna().unique()}
    return name if tidy(name) in places else f"Around {name}"


def _towns(areas: pd.DataFrame) -> pd.Series:
    """Return the towns that can be chosen. A town's window is measured in hexagons."""
    towns = labelled_towns(areas)
    return towns if "hex_row" in areas else towns[:0]


def _no_such_place(areas: pd.DataFrame, columns: list[str], name: str) -> str:
    """Return the message for a name that is in none of these columns, and is no town."""
    places = [str(place) for column in columns for place in areas[column].dropna().unique()]
    towns = sorted(_towns(areas))
    known = [*towns, *places]
    sentences = [f"The map has no place '{name}'."]
    if difflib.get_close_matches(name.lower(), [place.lower() for place in known]):
        sentences.append(suggestion(name, known))
    else:
        if towns:
            sentences.append(f"Its towns are {listed(towns, len(towns))}.")
        if places:
            sentences.append(f"It {'also ' if towns else ''}has {listed(places, _MOST_LISTED)}.")
    if "district_name" not in areas:
        fetch = ", or run `lsoa-risk data fetch`" if has_layout(areas) else ""
        sentences.append(f"For districts, give a table of names with {remedy.option('names', 'FILE')}{fetch}.")
    return " ".join(sentences)
