"""Find the improvement rates on a sheet, whichever way its ages, years and sexes run."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lsoa_risk.data.checks import labels
from lsoa_risk.data.labels import PERSONS, parse_age, parse_sex, parse_year, tidy
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.base_tables import clues
from lsoa_risk.io.base_tables.clues import words
from lsoa_risk.io.base_tables.units import read_fractions, refuse_doubtful_per_cent
from lsoa_risk.io.headings import ALIASES, MissingColumn, find, plain
from lsoa_risk.io.tables.sheet import Sheet

LARGEST_IMPROVEMENT = 0.5  # in one year, either way

# Patterns for headings and titles that have been through `words`.
_IMPROVEMENT = re.compile(r"\b(improvements?|mi|imp)\b")
_RATE = re.compile(r"\b(rates?|r|value)\b")
_CUMULATIVE = re.compile(r"\bcumulative\b|\breduction factors?\b|^(factors?|rf)$")
_DEATH_RATES = re.compile(r"\b(death|mortality) rates\b|\blife tables?\b|\bbase tables?\b")
_YEARLY = re.compile(r"\b(annual|yearly)\b")
_CORNER = re.compile(r"(ages?|x)( x)? (by |calendar )?years?( t)?|years? (by )?ages?")
_SEX_IN_HEADING = re.compile(r"(?<![a-z])((fe)?males?|(wo)?men|persons|[mf])(?![a-z])")
_ONWARDS = re.compile(r" ?(\+|onwards?|and (later|after|beyond))$")
_UP_TO = re.compile(r"^(<=|≤|up to) ?| (and|or) (under|below|younger)$")


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Where a sheet's rates are. Each has a sex, an age and a year: from its row, its heading or the sheet."""

    sheet: Sheet
    keys: dict[str, int]  # the columns that label the rows
    rates: dict[int, dict[str, str | int | None]]  # for each column of rates, the labels that its heading gives


def is_expected(heading: str) -> bool:
    said = words(heading)
    if clues.is_age(heading) or _CORNER.fullmatch(said) or _year(_label_in(heading)) is not None:
        return True
    return any(re.fullmatch(ALIASES[key], plain(heading)) for key in ("sex", "year"))


def _label_in(heading: str) -> str:
    """Return the year or the age in a heading such as `Males 2025 (%)`, `Y2025` or `age_65`."""
    text = _SEX_IN_HEADING.sub("", tidy(heading).replace("_", " "))
    return re.sub(r"\(?%\)?|^\W*(calendar )?(year|y|x)(?=[ \d])|\b(improvements?|rates?)\b", "", text).strip(" :,.-")


def _year(label: object) -> int | None:
    """Read `2025`, or a last year such as `2040+`."""
    years = parse_year(_ONWARDS.sub("", tidy(label)))
    return years.low if years and years.width == 1 else None


def _age(label: object) -> int | None:
    """Read `65`, a first age such as `<=20`, or a last such as `110+`."""
    ages = parse_age(_UP_TO.sub("", tidy(label)))
    return ages.low if ages and (ages.width == 1 or (ages.is_open and ages.low)) else None


def layout_of(sheet: Sheet) -> Layout:
    """Return a long table's layout, or that of a grid with years across or ages across."""
    used = [at for at in range(len(sheet.headings)) if sheet.sampled(at)]
    keys = {name: at for name in ("sex", "year") if (at := find(sheet, name, {})) is not None}
    ages = [at for at in used if clues.is_age(sheet.headings[at])]
    if ages:
        keys["age"] = ages[0]
        _refuse_uneven_blocks(sheet, ages)
    others = [at for at in used if at not in (*keys.values(), *ages)]
    sexes = clues.sexes_of_headings(sheet)

    if "age" in keys and "year" in keys:
        columns = _long_columns(sheet, others, sexes)
        layout = Layout(sheet=sheet, keys=keys, rates={at: {"sex": sexes[at]} for at in columns})
    else:
        layout = _grid(sheet, keys, others, sexes)
    _refuse_other_tables(sheet, [sheet.headings[at] for at in layout.rates])
    return layout


def _refuse_uneven_blocks(sheet: Sheet, ages: list[int]) -> None:
    if any(sheet.sampled(at) != sheet.sampled(ages[0]) for at in ages):
        raise InputError(f"{sheet.label}: its columns of ages differ. Put each grid on a sheet of its own.")


def _long_columns(sheet: Sheet, others: list[int], sexes: list[str | None]) -> list[int]:
    said = {at: words(sheet.headings[at]) for at in others}
    named = [at for at in others if _IMPROVEMENT.search(said[at])]
    likely = [at for at in others if sexes[at] or _RATE.search(said[at])]
    columns = named or likely or others
    columns = [at for at in columns if not _CUMULATIVE.search(said[at])] or columns
    if not columns:
        raise MissingColumn(f"{sheet.label}: there is no column 'rate'. Give age, year and the yearly improvement.")
    if len({sexes[at] for at in columns}) < len(columns):
        headings = listed(repr(sheet.headings[at]) for at in columns)
        raise InputError(f"{sheet.label}: the rates could be in any of the columns {headings}. Keep the right one.")
    return columns


def _grid(sheet: Sheet, keys: dict[str, int], others: list[int], sexes: list[str | None]) -> Layout:
    for across, down, parse in (("year", "age", _year), ("age", "year", _age)):
        found = {at: label for at in others if (label := parse(_label_in(sheet.headings[at]))) is not None}
        corners = [at for at in others if found and at < min(found) and _is_corner(sheet.headings[at])]
        if found and across not in keys and (down in keys or corners):
            rates: dict[int, dict[str, str | int | None]] = {at: {"sex": sexes[at], across: found[at]} for at in found}
            return Layout(sheet=sheet, keys=keys if down in keys else keys | {down: corners[-1]}, rates=rates)
    raise MissingColumn(
        f"{sheet.label}: no ages and years were found among {listed(map(repr, filter(None, sheet.headings)))}. "
        "Give the columns age, year and rate; or a column 'age', then one for each year, headed like 2025."
    )


def _is_corner(heading: str) -> bool:
    """A grid's first column may be headed `Age/Year`, or with its sex, or not at all."""
    said = words(heading)
    return not said or said.startswith("unnamed") or bool(_CORNER.fullmatch(said) or parse_sex(heading))


def _refuse_other_tables(sheet: Sheet, headings: list[str]) -> None:
    """Heed the nearest clue that says what the rates are."""
    for clue in (headings[0], *clues.own_clues(sheet)):
        said = words(clue)
        if (found := _CUMULATIVE.search(said)) and not _YEARLY.search(said):
            raise MissingColumn(
                f"{sheet.label}: it says '{found[0]}', and yearly rates of improvement are needed. "
                "Give 1 - R(year) / R(year - 1), where R is the cumulative factor."
            )
        if _IMPROVEMENT.search(said):
            return
        if clues.kind_in(clue) or _DEATH_RATES.search(said):
            raise MissingColumn(
                f"{sheet.label}: it says that it holds death rates, and yearly rates of improvement are needed. "
                "Give 1 - q(year) / q(year - 1)."
            )


def read_cells(layout: Layout) -> tuple[pd.DataFrame, str | None]:
    """Return `sex, age, year, rate, heading` by row number, with NaN for a blank rate; and the unit as written."""
    sheet = layout.sheet
    rows = _row_labels(layout)
    columns = read_fractions(sheet, list(layout.rates), LARGEST_IMPROVEMENT)
    refuse_doubtful_per_cent(sheet, list(columns.values()))
    parts = []
    for at, from_heading in layout.rates.items():
        given = {name: label for name, label in from_heading.items() if label is not None}
        parts.append(rows.assign(**given, rate=columns[at].values, heading=sheet.headings[at]))
    return pd.concat(parts), next((column.unit for column in columns.values() if column.unit), None)


def _row_labels(layout: Layout) -> pd.DataFrame:
    sheet = layout.sheet
    table = sheet.frame(layout.keys, {})
    rows = pd.DataFrame(index=table.index)
    for name, parse, kind in (("age", _age, "a single age"), ("year", _year, "a single year")):
        if name in table:
            index, found = labels(table, name, sheet.label, parse, kind)
            rows[name] = np.array(found)[index]
    if "sex" in table:
        index, sexes = labels(table, "sex", sheet.label, parse_sex, "a sex")
        return rows.assign(sex=np.array(sexes)[index])
    corner = sheet.headings[min(layout.keys.values())]
    sex = clues.sex_in(corner) or clues.sex_of_sheet(sheet) or PERSONS
    if not any(from_heading["sex"] for from_heading in layout.rates.values()):
        clues.warn_of_other_sex(sheet, sex)
    return rows.assign(sex=sex)
