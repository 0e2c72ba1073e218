"""Names for areas, from any table that has their codes or those of their MSOAs."""

import re

import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.areas import locate
from lsoa_risk.errors import InputError, listed, plural
from lsoa_risk.io.accounts import give_account
from lsoa_risk.io.headings import ALIASES, plain
from lsoa_risk.io.source import Source
from lsoa_risk.io.tables.sheet import Sheet

# Patterns for a heading's letters and digits, best first.
_CODES = rf"{ALIASES['area']}|(datazone|dz)(20)?(11|22)?(cd|code)?"
_PLACES = {
    "district_name": (r"districtname|lad[0-9]*nm|localauthority(district)?name.*|laname|councilarea", "district"),
    "region": (r"region(name)?|(rgn|gor)[0-9]*nm",),
}
_KNOWN_AS = r"neighbourhood(name)?|msoa[0-9]*hclnm"
_OF_AREAS = {
    "name": (r"(area)?name|lsoa[0-9]*nm|lsoaname[0-9]*|(datazone|dz)[0-9]*name",),
    "neighbourhood": (_KNOWN_AS, r"msoaname|intermediatezone(name)?"),
    "msoa": (r"msoa([0-9]*cd)?",),
    **_PLACES,
}
_OF_MSOAS = {"neighbourhood": (_KNOWN_AS, "name"), **_PLACES}
_ANY_NAME = "|".join(pattern for patterns in _OF_AREAS.values() for pattern in patterns)


def with_names(areas: pd.DataFrame, source: Source) -> pd.DataFrame:
    """Return the areas with the `name`, `neighbourhood`, `district_name` and `region` that the source's tables give.

    Those replace any that an area has. A table of MSOAs needs the areas' `msoa`, which an earlier table may give.
    """
    for path in source.paths:
        sheets = source.open(path, lambda heading: bool(re.fullmatch(f"{_CODES}|{_ANY_NAME}", plain(heading))))
        found = [names for sheet in sheets if (names := _names_in(sheet, areas)) is not None]
        if not found:
            raise InputError(_nothing_in(sheets[0], areas))
        for names in found:
            areas = areas.assign(**{name: names[name].fillna(areas.get(name, names[name])) for name in names})
    return areas


def _names_in(sheet: Sheet, areas: pd.DataFrame) -> pd.DataFrame | None:
    """Return the sheet's names in the rows of `areas`, or None if it names none of them."""
    code_columns = _matching(sheet, _CODES)
    if not code_columns or not sheet.sample:
        return None
    codes = sheet.frame({str(column): column for column in code_columns}, {})
    for key, patterns in (("area", _OF_AREAS), ("msoa", _OF_MSOAS)):
        columns = _name_columns(sheet, patterns)
        if key not in areas or not columns:
            continue
        known = pd.Index(areas[key].dropna().unique())
        candidates = [locate(known, codes[column].to_numpy()) for column in codes]
        position = max(candidates, key=lambda found: len(set(found[found >= 0])))
        if (position < 0).all():
            continue
        rows = sheet.frame(columns, {})[position >= 0].set_axis(known[position[position >= 0]])
        names = _one_row_each(rows.mask(rows == ""), sheet.label).reindex(areas[key]).set_axis(areas.index)
        headings = {name: sheet.headings[column] for name, column in columns.items()}
        others = [f"{plural(len(position) - len(rows), 'row')} for other areas"] if len(rows) < len(position) else []
        for other in sheet.in_same_file:
            other.reason_unused = other.reason_unused or "looked at on its own"
        named = plural(int(names.notna().any(axis=1).sum()), "area")
        give_account([sheet], f"names for {named}", rows=len(rows), columns=headings, left_out=others)
        return names
    return None


def _matching(sheet: Sheet, pattern: str) -> list[int]:
    return [column for column, heading in enumerate(sheet.headings) if re.fullmatch(pattern, plain(heading))]


def _name_columns(sheet: Sheet, patterns: dict[str, tuple[str, ...]]) -> dict[str, int]:
    """Return the best column for each kind of name that the sheet has."""
    columns = {}
    for name, choices in patterns.items():
        found = [column for pattern in choices for column in _matching(sheet, pattern)]
        if found:
            columns[name] = found[0]
    return columns


def _one_row_each(rows: pd.DataFrame, label: str) -> pd.DataFrame:
    """Return each code's first names. A lookup of smaller places repeats them."""
    by_code = rows.groupby(level=0)
    differs = (by_code.nunique() > 1).any(axis=1)
    if differs.any():
        log.warn(f"{label} has more than one name for {listed(differs.index[differs], 3)}. The first is used.")
    return by_code.first()


def _nothing_in(sheet: Sheet, areas: pd.DataFrame) -> str:
    message = (
        f"{sheet.label}: it names none of these areas. It needs a column headed 'area', with codes such as "
        f"{areas['area'].iloc[0]}, and one headed 'name', 'neighbourhood', 'district_name' or 'region'."
    )
    if "msoa" not in areas:
        message += " Before a table of MSOAs, give a lookup from the areas to their 'msoa'."
    return message
