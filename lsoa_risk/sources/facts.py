"""Read whatever a sheet says about areas: deprivation, census counts, classes, centroids and lookups."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.geography import ONS_CODE, vintage
from lsoa_risk.errors import InputError
from lsoa_risk.io.counts.keys import is_count_heading
from lsoa_risk.io.headings import code_columns, plain
from lsoa_risk.io.tables.sheet import Sheet
from lsoa_risk.sources import nomis

LSOA = "01"  # the kind of area, as the second and third characters of its code give it
MSOA = "02"
PREDICTORS = (
    "old_age_income",
    "employment",
    "bedrooms",
    "higher_education_65",
    "born_uk",
    "overcrowding",
    "affordability",
    "air_quality",
    "no_central_heating",
)
NUISANCE = ("care_home_nursing", "care_home_residential")

# Patterns for a heading's letters and digits. A column may also bear our own name for it.
_NUMBERS = dict.fromkeys([*PREDICTORS, *NUISANCE, "residents_60", "urban_rural"], "") | {
    "old_age_income": r".*idaopiscore.*",
    "employment": r"employmentscore(?!.*transformed).*",
    "overcrowding": r"householdovercrowdingindicator(rooms)?",
    "affordability": r"housingaffordabilityindicator",
    "air_quality": r"airqualityindicator",
    "no_central_heating": r"houses?withoutcentralheatingindicator",
    "income": r"incomescore(?!.*transformed).*",
    # The index includes mortality, so it is kept for forming groups and is never a default predictor.
    "imd_rank": r"indexofmultipledeprivationimdrank.*",
    "imd_decile": r"indexofmultipledeprivationimddecile.*",
    "idaopi_rank": r".*idaopirank.*",
    "idaopi_decile": r".*idaopidecile.*",
    "easting": r"eastings|bnge",
    "northing": r"northings|bngn",
    "lon": r"long|longitude",
    "lat": r"latitude",
    "x": "",  # in any of three systems
    "y": "",
}
_TEXTS = {
    "name": r"lsoa(11|21)nm|lsoaname20(11|21)",
    "ruc": r"ruc(11|21)cd",
    "msoa": r"msoa(11|21)cd",
    "district": r"lad[0-9]{2}cd|localauthoritydistrictcode.*",
    "district_name": r"lad[0-9]{2}nm|localauthoritydistrictname.*",
    "region": r"(rgn|gor)[0-9]{2}nm",
}
_LOOKUPS = ("msoa", "district", "district_name", "region", "name")
_POSTCODE = r"pcd[s278]?|postcode"
_TRANSFORMED = r"(income|employment)score.*transformed"
_EDITION = r"(?:id|iod|imd)[ _]?(2015|2019|2025)"

# Boxes that hold Great Britain, as (west, east, south, north). No two overlap.
_IN_DEGREES = (-9, 2, 49, 61)
_ON_THE_GRID = (1_000, 700_000, 1_000, 1_300_000)
_IN_WEB_MERCATOR = (-1_010_000, 230_000, 6_270_000, 8_630_000)


@dataclass(frozen=True, kw_only=True)
class Facts:
    """What one sheet says about areas."""

    label: str
    by_msoa: bool
    vintage: int
    edition: int  # of the deprivation indices, or 0
    table: pd.DataFrame  # indexed by code, with our names for the columns
    headings: Mapping[str, str] = field(default_factory=dict)  # the sheet's, for each of those names


def is_fact_heading(heading: str) -> bool:
    return is_count_heading(heading) or bool(_find_columns([heading], _NUMBERS | _TEXTS))


def is_by_postcode(sheet: Sheet) -> bool:
    return any(re.fullmatch(_POSTCODE, plain(heading)) for heading in sheet.headings)


def read_facts(sheet: Sheet) -> Facts | None:
    """Return the sheet's facts; or None if it has no single column of LSOA or MSOA codes, or nothing that is wanted."""
    lsoa_columns = code_columns(sheet, LSOA)
    area_columns = lsoa_columns or code_columns(sheet, MSOA)
    if len(area_columns) != 1 or is_by_postcode(sheet):
        return None
    if any(re.fullmatch(_TRANSFORMED, plain(heading)) for heading in sheet.headings):
        log.warn(f"Not used: the transformed scores in {sheet.label}, which are ranks. The rates are in File 7.")
    recipes = {name: nomis.Recipe([column]) for name, column in _find_columns(sheet.headings, _NUMBERS).items()}
    recipes |= nomis.recipes(sheet.headings)
    texts = _find_columns(sheet.headings, _TEXTS) if lsoa_columns else {}
    if not recipes and not texts:
        return None
    table = _one_row_each(_read_columns(sheet, area_columns[0], texts, recipes), sheet.label)
    return Facts(
        label=sheet.label,
        by_msoa=not lsoa_columns,
        vintage=vintage(table["area"].tolist()),
        edition=_edition(sheet),
        table=with_named_positions(table.set_index("area"), sheet.label),
        headings=_headings_used(sheet, {"area": area_columns[0], **texts}, recipes),
    )


def _headings_used(sheet: Sheet, texts: dict[str, int], recipes: dict[str, nomis.Recipe]) -> dict[str, str]:
    used = {name: sheet.headings[column] for name, column in texts.items()}
    for name, recipe in recipes.items():
        first, *others = [*recipe.numerator, *recipe.denominator]
        used[name] = sheet.headings[first] + (f", with {len(others)} more" if others else "")
    return used


def with_named_positions(table: pd.DataFrame, label: str) -> pd.DataFrame:
    """Return the table with any `x` and `y` as `easting` and `northing`, or as `lon` and `lat`, by their values."""
    others = table.drop(columns=["x", "y"], errors="ignore")
    if "x" not in table or "y" not in table or table.empty:
        return others
    x = table["x"]
    y = table["y"]

    def within(box: tuple[int, int, int, int]) -> bool:
        west, east, south, north = box
        return west <= x.median() <= east and south <= y.median() <= north

    if within(_ON_THE_GRID):
        return others.assign(easting=x, northing=y)
    if within(_IN_DEGREES):
        return others.assign(lon=x, lat=y)
    if within(_IN_WEB_MERCATOR):
        from pyproj import Transformer

        lon, lat = Transformer.from_crs("EPSG:3857", "EPSG:4326", always_xy=True).transform(x, y)
        return others.assign(lon=lon, lat=lat)
    log.warn(f"Not used: x and y in {label}, which are not in Great Britain. Check that they are not swapped.")
    return others


def _find_columns(headings: list[str], patterns: dict[str, str]) -> dict[str, int]:
    """Return, for each of our names that has one, the first column that bears it or fits its pattern."""
    keys = [plain(heading) for heading in headings]
    found: dict[str, int] = {}
    for name, pattern in patterns.items():
        either = re.compile(f"{plain(name)}|{pattern}")
        for column, key in enumerate(keys):
            if key and either.fullmatch(key):
                found.setdefault(name, column)
    return found


def _read_columns(sheet: Sheet, area: int, texts: dict[str, int], recipes: dict[str, nomis.Recipe]) -> pd.DataFrame:
    """Return `area`, the texts and the recipes' results, for the rows that have a code. The index is the row number."""
    needed = {column for recipe in recipes.values() for column in (*recipe.numerator, *recipe.denominator)}
    rows = sheet.frame({"area": area, **texts}, {str(column): column for column in needed})

    def total(columns: Sequence[int]) -> pd.Series:
        return rows[[str(column) for column in columns]].sum(axis=1, skipna=False)

    table = rows[list(texts)].assign(area=rows["area"].str.upper())
    for name, recipe in recipes.items():
        table[name] = total(recipe.numerator)
        if recipe.denominator:
            denominator = total(recipe.denominator)
            table[name] /= denominator.where(denominator > 0)
    return table[table["area"].str.fullmatch(ONS_CODE.pattern)]


def _one_row_each(table: pd.DataFrame, label: str) -> pd.DataFrame:
    """Drop an area's later rows. Only in a lookup may they differ from its first."""
    table = table.drop_duplicates()
    repeated = table["area"].duplicated()
    is_lookup = set(table.columns) <= {"area", *_LOOKUPS}
    if repeated.any() and not is_lookup:
        row = repeated.idxmax()
        raise InputError(
            f"{label}, row {row}: area {table['area'][row]} is repeated, with other values. Keep one row for it."
        )
    return table[~repeated]


def _edition(sheet: Sheet) -> int:
    named = re.search(_EDITION, " ".join(sheet.clues).lower())
    return int(named[1]) if named else 0
