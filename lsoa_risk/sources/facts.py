"""Read whatever a sheet says about areas: deprivation, census counts, classes, centroids and lookups."""

import re
from dataclasses import dataclass

import pandas as pd

from lsoa_risk.data.vintage import ONS_CODE, vintage
from lsoa_risk.errors import InputError
from lsoa_risk.io.headings import code_columns, is_known, plain
from lsoa_risk.io.tables.sheet import Sheet
from lsoa_risk.sources import nomis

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
    "employment": r"employmentscore.*",
    "overcrowding": r"householdovercrowdingindicator(rooms)?",
    "affordability": r"housingaffordabilityindicator",
    "air_quality": r"airqualityindicator",
    "no_central_heating": r"houses?withoutcentralheatingindicator",
    "income": r"incomescore.*",
    # The index includes mortality, so it is kept for forming groups and is never a default predictor.
    "imd_rank": r"indexofmultipledeprivationimdrank.*",
    "imd_decile": r"indexofmultipledeprivationimddecile.*",
    "idaopi_rank": r".*idaopirank.*",
    "idaopi_decile": r".*idaopidecile.*",
    "easting": r"x|eastings|bnge",
    "northing": r"y|northings|bngn",
    "lon": r"long|longitude",
    "lat": r"latitude",
}
_TEXTS = {
    "name": r"lsoa(11|21)nm|lsoaname20(11|21)",
    "ruc": r"ruc11cd",
    "msoa": r"msoa(11|21)cd",
    "district": r"lad[0-9]{2}cd|localauthoritydistrictcode.*",
    "district_name": r"lad[0-9]{2}nm|localauthoritydistrictname.*",
    "region": r"(rgn|gor)[0-9]{2}nm",
}
_LOOKUPS = ("msoa", "district", "district_name", "region", "name")


@dataclass(frozen=True)
class Facts:
    label: str
    by_msoa: bool
    vintage: int
    edition: int  # of the deprivation indices, or 0
    table: pd.DataFrame  # indexed by code


def is_fact_heading(heading: str) -> bool:
    return is_known(heading) or bool(_columns([heading], _NUMBERS | _TEXTS))


def _columns(headings: list[str], patterns: dict[str, str]) -> dict[str, int]:
    keys = [plain(heading) for heading in headings]
    found = {
        name: [column for column, key in enumerate(keys) if key and re.fullmatch(f"{plain(name)}|{pattern}", key)]
        for name, pattern in patterns.items()
    }
    return {name: columns[0] for name, columns in found.items() if columns}


def read_facts(sheet: Sheet) -> Facts | None:
    """None if the sheet has no single column of LSOA or MSOA codes, or nothing that is wanted."""
    lsoas = code_columns(sheet, "01")
    codes = lsoas or code_columns(sheet, "02")
    recipes = {name: nomis.Recipe([column]) for name, column in _columns(sheet.headings, _NUMBERS).items()}
    recipes |= nomis.recipes(sheet.headings)
    texts = _columns(sheet.headings, _TEXTS) if lsoas else {}
    by_postcode = any(re.fullmatch("pcd[s278]?|postcode", plain(heading)) for heading in sheet.headings)
    if len(codes) != 1 or by_postcode or not (recipes or texts):
        return None
    needed = {column for recipe in recipes.values() for column in (*recipe.top, *recipe.bottom)}
    rows = sheet.frame({"area": codes[0], **texts}, {str(column): column for column in needed})
    table = rows[list(texts)].assign(area=rows["area"].str.upper())
    for name, (top, bottom) in recipes.items():
        above, below = (rows[[str(column) for column in part]].sum(axis=1, skipna=False) for part in (top, bottom))
        table[name] = above / below.where(below > 0) if bottom else above
    table = table[table["area"].str.fullmatch(ONS_CODE.pattern)].drop_duplicates()
    if table["area"].duplicated().any():
        if set(table.columns) - {"area", *_LOOKUPS}:
            row = table["area"].duplicated().idxmax()
            raise InputError(
                f"{sheet.label}, row {row}: area {table['area'][row]} is repeated, with other values. "
                "Keep one row for it."
            )
        table = table.drop_duplicates("area")
    edition = re.search(r"(?:id|iod|imd)[ _]?(2015|2019|2025)", " ".join(sheet.clues).lower())
    return Facts(
        sheet.label,
        not lsoas,
        vintage(table["area"].tolist()),
        int(edition[1]) if edition else 0,
        table.set_index("area"),
    )
