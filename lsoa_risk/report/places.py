"""Find the areas of a place that the user names."""

import pandas as pd

from lsoa_risk.data.labels import tidy
from lsoa_risk.errors import InputError, listed, suggestion
from lsoa_risk.report.hexagons import around, has_layout, labelled_towns

_PLACE_COLUMNS = ("nation", "region", "district_name", "district")  # searched in this order
_FETCH = (
    "`lsoa-risk data fetch` brings the names of districts, "
    "and `lsoa-risk data fetch boundaries` says where to get real outlines."
)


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
    for code, town in labelled_towns(areas).items():
        if tidy(town) == tidy(name):
            return around(areas, str(code))
    raise InputError(_no_such_place(areas, columns, name))


def _no_such_place(areas: pd.DataFrame, columns: list[str], name: str) -> str:
    """Return the message for a name that is in none of these columns, and is no town."""
    places = pd.unique(areas[columns].to_numpy().ravel())
    towns = sorted(labelled_towns(areas))
    if has_layout(areas) and columns:
        kinds = "town, region or district" if "region" in columns else "town or district"
        known = [*towns, *places[pd.notna(places)]]
        return f"There is no {kinds} '{name}'. {suggestion(name, known)}"
    if has_layout(areas):
        return f"The map has no town '{name}'. Choose from {listed(towns, len(towns))}. {_FETCH}"
    if columns:
        return f"There is no region or district '{name}'. {suggestion(name, places)}"
    return (
        f"The areas table had no `region` or `district_name` column, so '{name}' cannot be found. "
        "Add one and run again."
    )
