"""Read base mortality tables, plain or XTbML, and yield curves."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.checks import finite, labels, non_negative, refuse_rows, texts
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS, parse_age, parse_sex
from lsoa_risk.data.spans import Span
from lsoa_risk.errors import InputError
from lsoa_risk.io.base_tables.xtbml import is_xml, read_xtbml
from lsoa_risk.io.headings import ALIASES, find, find_each, is_known, missing, plain
from lsoa_risk.io.source import Source, only_sheet
from lsoa_risk.io.tables.sheet import Sheet

LONGEST_TERM = 150  # years
CERTAIN_DEATH = 50.0  # the rate m that stands for q = 1

_HIGHEST_RATE = {"q": 1, "m": 5}
_Q_IN_HEADING = re.compile(r"\bqx?\b|_qx?$|^qx?_", re.I)  # as in "Male qx"
_ALIASES = ALIASES | {
    "age": "ages?x?|x",
    "q": r"qx",
    "m": r"mx|mu|mux",
    "term": "years?|maturity|t",
    "rate": "(spot(rate)?|yield|rate)(pa|percent)?",
}


def read_base_table(
    given: Path | pd.DataFrame,
    *,
    sheet: str | None = None,
    column: str | None = None,
    year: float | None = None,
    sex: str | None = None,
) -> pd.DataFrame:
    """Return `sex, age, m`, with its `name` and its stated `year` (a moment, or None) in `attrs`."""
    table = _read(given, sheet, column)
    table.attrs["year"] = None
    if chosen := column or sheet:
        table.attrs["name"] += f" ({chosen})"
    if sex is None:
        return table
    if table["sex"].nunique() > 1:
        return table[table["sex"] == sex]
    own = table["sex"].iloc[0]
    if own not in (sex, PERSONS):
        log.warn(f"{table.attrs['name']} says that it is for {own}s, and was used for {sex}s as asked.")
    return table.assign(sex=sex)


def _read(given: Path | pd.DataFrame, sheet_name: str | None, column: str | None) -> pd.DataFrame:
    if isinstance(given, Path) and is_xml(given):
        table, name = read_xtbml(given)
        return _as_rates(table, given.name, name)
    source = Source.of(given, sheet=sheet_name)
    sheets = source.open(given, lambda heading: is_known(heading) or plain(heading) in ("q", "qx", "m", "mx"))
    sheet = only_sheet(sheets, lambda sheet: _find(sheet, "age") is not None)
    if sheet is None:
        raise missing(sheets[0], "age")
    if column is not None and (rates := find(sheet, "q", {"q": column})) is not None:
        table = sheet.frame(find_each(sheet, ("age", "sex"), {}, _ALIASES), {"q": rates})
        return _as_rates(table, sheet.label, source.label)
    return _as_rates(_long_table(sheet), sheet.label, source.label)


def _find(sheet: Sheet, name: str) -> int | None:
    return find(sheet, name, {}, _ALIASES)


def _long_table(sheet: Sheet) -> pd.DataFrame:
    """Return `age`, maybe `sex`, and either `q` or `m`. A column for each sex is taken to hold q."""
    keys = find_each(sheet, ("age", "sex"), {}, _ALIASES)
    by_sex = {parse_sex(_Q_IN_HEADING.sub("", heading)): column for column, heading in enumerate(sheet.headings)}
    if "sex" not in keys and MALE in by_sex and FEMALE in by_sex:
        table = sheet.frame(keys, {MALE: by_sex[MALE], FEMALE: by_sex[FEMALE]})
        return table.melt("age", var_name="sex", value_name="q", ignore_index=False)
    for name in ("q", "m"):
        if (column := _find(sheet, name)) is not None:
            return sheet.frame(keys, {name: column})
    raise InputError(f"{sheet.label}: there is no column 'q' or 'm'. Give age, sex and one of those.")


def _as_rates(table: pd.DataFrame, place: str, name: str) -> pd.DataFrame:
    """Return the checked `sex, age, m`, in deaths per person-year."""
    kind = "q" if "q" in table else "m"
    rates = non_negative(table, kind, place)
    index, spans = labels(table, "age", place, parse_age, "an age")
    ages = [spans[i] for i in index]
    _refuse_impossible(table, kind, rates, ages, place)
    if kind == "q":
        with np.errstate(divide="ignore"):
            rates = np.minimum(-np.log1p(-rates), CERTAIN_DEATH)
    sexes = texts(table, "sex", place, lambda value: parse_sex(value) or "") if "sex" in table else PERSONS
    result = pd.DataFrame({"sex": sexes, "age": [str(age) for age in ages], "m": rates}, table.index)
    refuse_rows(table, "sex", (result["sex"] == "").to_numpy(), place, "'{value}' is not a sex. Correct it.")
    repeated = result.duplicated(["sex", "age"]).to_numpy()
    refuse_rows(result, "age", repeated, place, "{value} is repeated. Give one rate for each age and sex.")
    result.attrs["name"] = name
    return result


def _refuse_impossible(table: pd.DataFrame, kind: str, rates: Floats, ages: list[Span], place: str) -> None:
    age = np.array([span.low for span in ages])
    # No population has had such rates: they are what a table per thousand, or per cent, looks like.
    in_prime = (age >= 5) & (age <= 70) & (age < age.max())  # a table may close with certain death at any age
    too_high = (rates > _HIGHEST_RATE[kind]) | (in_prime & (rates > 0.4))
    cause = "{value} is too high for a yearly rate per person. If these are per thousand, divide them by 1,000."
    refuse_rows(table, kind, too_high, place, cause)

    grouped = np.array([span.width > 1 and not span.is_open for span in ages])
    cause = "a q for ages {value} could be for one year or for the whole group. Give single ages, or yearly rates as m."
    if kind == "q":
        refuse_rows(table, "age", grouped, place, cause)

    immortal = (rates == 0) & (age >= 60)
    refuse_rows(table, kind, immortal, place, "a rate of 0 cannot be right at this age. Remove the row.")


def read_curve(path: Path) -> list[float]:
    """Return spot rates for terms of 1, 2, ... years, with straight lines between the terms given."""
    sheets = Source([path]).open(path, lambda heading: bool(re.match("term|rate|spot|yield|matur", plain(heading))))
    sheet = only_sheet(sheets, lambda sheet: _find(sheet, "term") is not None) or sheets[0]
    columns = {name: _curve_column(sheet, name) for name in ("term", "rate")}
    table = sheet.frame({}, columns).sort_values("term")

    terms = non_negative(table, "term", sheet.label)
    repeated = table["term"].duplicated().to_numpy()
    refuse_rows(table, "term", repeated, sheet.label, "{value} is repeated. Keep one row for it.")
    cause = f"{{value}} is more than {LONGEST_TERM}. Give terms in years from the valuation date."
    refuse_rows(table, "term", terms > LONGEST_TERM, sheet.label, cause)
    if _is_percent_by_heading_alone(sheet, columns["rate"]):
        first = table["rate"].iloc[0]
        log.warn(f"{sheet.label}: by their heading, the rates are percentages, so {first:g} was read as {first:g}%.")
        table["rate"] /= 100
    whole_terms = np.arange(1, terms.max() + 1.5)  # to just past the last term given
    return np.interp(whole_terms, terms, finite(table, "rate", sheet.label)).tolist()


def _curve_column(sheet: Sheet, name: str) -> int:
    column = _find(sheet, name)
    if column is None:
        raise InputError(f"{sheet.label}: there is no column '{name}'. A curve needs 'term', in years, and 'rate'.")
    return column


def _is_percent_by_heading_alone(sheet: Sheet, column: int) -> bool:
    """A cell with its own per cent sign has been divided by 100 already."""
    heading_says = bool(re.search("%|per ?cent", sheet.headings[column], re.I))
    return heading_says and not any("%" in text for text in sheet.sampled(column))
