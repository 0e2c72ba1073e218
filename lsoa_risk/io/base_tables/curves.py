"""Read a yield curve: spot rates by term."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.checks import finite, labels, refuse_rows
from lsoa_risk.data.labels import tidy
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.accounts import give_account
from lsoa_risk.io.base_tables import remedies
from lsoa_risk.io.base_tables.clues import own_clues, words
from lsoa_risk.io.base_tables.units import PER_CENT, Column, read_fractions, refuse_doubtful_per_cent
from lsoa_risk.io.headings import MissingColumn
from lsoa_risk.io.source import Source, too_many_sheets, understood
from lsoa_risk.io.tables.sheet import Sheet

LONGEST_TERM = 150  # years

_HIGHEST_RATE = 0.3  # either way
_LOW_IN_PER_CENT = 0.005  # a curve that stays below this may have been written as fractions
_IN_A_YEAR = {"years": 1, "quarters": 4, "months": 12, "weeks": 52, "days": 365}
_UNIT_OF_LETTER = {unit[0]: unit for unit in _IN_A_YEAR}

# Patterns for headings and titles that have been through `words`, each likelier than the next.
_TERMS = (
    re.compile(r"term"),
    re.compile(r"((years?|months?|time) to )?(terms?|tenors?|maturity|maturities|duration)\b(?!.*\bdate).*"),
    re.compile(r"(projection )?(years?|yrs?|months?|time|t|n)( (in )?(years?|yrs|months?|t|ahead))?"),
)
_RATE = re.compile(r"\b(spots?|spotrate|yields?|rates?|interest|zero|curve)\b")
_NOT_SPOT = re.compile(r"\b(forwards?|fwd|par|factors?|inflation|rpi|cpi|spreads?)\b")
_SPOT = re.compile(r"\b(spot|zero)\b")
_CONTINUOUS = re.compile(r"\bcontinuous|\b(force of interest|cts|ctsly|cont)\b")
_OFTEN = r"\b(semi ?annual(ly)?|half ?yearly|quarterly|monthly)\b"
_COMPOUNDED_OFTEN = re.compile(rf"(compound\w*|convertible) {_OFTEN}|{_OFTEN} compound\w*")
_OTHER_CURVE = re.compile(r"\b(real|swap|redemption)\b")  # which may hold the spot rates that are wanted, or may not
_OTHER_TITLE = re.compile(r"\b(inflation|rpi|cpi|real) (\w+ )?(curve|rates|yields)\b")
_ADDITION = re.compile(r"\b(spreads?|margins?|premium|loading|adjustment)\b")
_TERM_CELL = re.compile(r"(?:years? ?)?(\d+(?:[.,]\d+)?) ?(?:(y)(?:ears?|rs?)?|(m)(?:onths?|ths?|o)?|(w)\w*|(d)\w*)?")


def read_curve(path: Path) -> list[float]:
    """Return spot rates, compounded yearly, for terms of 1, 2, ... years, with straight lines between those given."""
    with remedies.only_real_options(sheet=False):
        sheet, term_column, rate_column = _find_curve(path)
        terms = _terms(sheet, term_column)
        column = read_fractions(sheet, [rate_column], _HIGHEST_RATE)[rate_column]
        rates = _checked_rates(sheet, sheet.headings[rate_column], column)
        units = {"term": _unit_of_terms(sheet, term_column), "rate": column.unit or "a fraction"}
        clues = [words(clue) for clue in (sheet.headings[rate_column], *own_clues(sheet), sheet.notes_below)]
        if any(map(_CONTINUOUS.search, clues)):
            rates = np.expm1(rates)
            units["rate"] += ", compounded continuously"
        _warn_of_other_rates(sheet, clues)
        _give_account(sheet, {"term": term_column, "rate": rate_column}, units, len(rates))
    order = np.argsort(terms)
    whole_terms = np.arange(1, terms.max() + 1.5)  # to just past the last term given
    return np.interp(whole_terms, terms[order], rates[order]).tolist()


def _is_expected(heading: str) -> bool:
    said = words(heading)
    return len(said.split()) <= 5 and bool(_RATE.search(said) or any(term.fullmatch(said) for term in _TERMS))


def _find_curve(path: Path) -> tuple[Sheet, int, int]:
    """Return the one sheet that has a curve, and its columns of terms and rates."""
    sheets = Source([path]).open(path, _is_expected)
    found = understood(sheets, lambda sheet: (sheet, *_columns(sheet)))
    found = [curve for curve in found if not curve[0].hidden] or found
    if len(found) > 1:
        raise too_many_sheets([sheet for sheet, _, _ in found])
    return found[0]


def _columns(sheet: Sheet) -> tuple[int, int]:
    if not sheet.sample:
        raise MissingColumn(f"{sheet.label}: the table has no rows.")
    said = {at: words(heading) for at, heading in enumerate(sheet.headings) if sheet.sampled(at)}
    rates = [at for at, text in said.items() if _RATE.search(text) or _NOT_SPOT.search(text)]
    for pattern in _TERMS:
        terms = [at for at, text in said.items() if at not in rates and pattern.fullmatch(text)]
        if terms:
            return _only(sheet, "term", terms), _spot_column(sheet, rates)
    raise _missing(sheet, "term")


def _spot_column(sheet: Sheet, rates: list[int]) -> int:
    said = {at: words(sheet.headings[at]) for at in rates}
    spots = [at for at in rates if not _NOT_SPOT.search(said[at])]
    if rates and not spots:
        raise _not_spot(sheet, f"the column '{sheet.headings[rates[0]]}'")
    if not spots:
        raise _missing(sheet, "rate")
    bare = [at for at in spots if said[at] == "rate"]
    column = _only(sheet, "rate", bare or [at for at in spots if _SPOT.search(said[at])] or spots)
    if others := [repr(sheet.headings[at]) for at in spots if at != column]:
        log.warn(f"{sheet.label}: the column '{sheet.headings[column]}' was used, and not {listed(others)}.")

    for clue in [said[column], *map(words, own_clues(sheet))]:
        if _SPOT.search(clue):
            break
        if re.search(r"\b(forward|fwd)\b", clue):
            raise _not_spot(sheet, "a curve of forward rates")
    return column


def _only(sheet: Sheet, role: str, columns: list[int]) -> int:
    if len(columns) > 1:
        headings = listed(repr(sheet.headings[at]) for at in columns)
        raise InputError(f"{sheet.label}: the {role} could be any of the columns {headings}. Keep the right one alone.")
    return columns[0]


def _missing(sheet: Sheet, role: str) -> MissingColumn:
    return MissingColumn(
        f"{sheet.label}: there is no column '{role}'. A curve needs a row for each term, "
        "under the headings 'term', in years, and 'rate'."
    )


def _not_spot(sheet: Sheet, what: str) -> MissingColumn:
    return MissingColumn(f"{sheet.label}: {what} does not give spot rates of interest. Give those, headed 'spot rate'.")


def _warn_of_other_rates(sheet: Sheet, clues: list[str]) -> None:
    """`clues` are the words of the rates' heading, and then of what stands round the table."""
    heading = clues[0]
    doubts = [re.search(_OFTEN, heading), *map(_COMPOUNDED_OFTEN.search, clues)]
    if "nominal" not in " ".join(clues).split():
        doubts += map(_OTHER_TITLE.search, clues[1:-1])
    if not _SPOT.search(heading) or "real" in heading.split():
        doubts.append(_OTHER_CURVE.search(heading))
    if found := next(filter(None, doubts), None):
        log.warn(
            f"{sheet.label}: it says '{found[0]}', but its rates were taken as the spot rates at which to discount "
            "the payments, compounded yearly. If they are not, convert them."
        )


def _unit_of_terms(sheet: Sheet, column: int) -> str:
    found = re.search(r"\b(months?|mths?|m|quarters?|qtrs?|weeks?|wks?|days?)\b", words(sheet.headings[column]))
    return _UNIT_OF_LETTER[found[0][0]] if found else "years"


def _terms(sheet: Sheet, column: int) -> Floats:
    """Return each row's term in years, from `5`, `5Y`, `6M` or `10 years`."""
    heading = sheet.headings[column]
    table = sheet.frame({heading: column}, {})
    usual_unit = _unit_of_terms(sheet, column)

    def in_years(cell: object) -> float | None:
        found = _TERM_CELL.fullmatch(tidy(cell))
        if found is None:
            return None
        unit = next((_UNIT_OF_LETTER[letter] for letter in found.groups()[1:] if letter), usual_unit)
        return float(found[1].replace(",", ".")) / _IN_A_YEAR[unit]

    index, found = labels(table, heading, sheet.label, in_years, "a term in years")
    terms = np.array(found)[index]
    repeated = pd.Series(terms).duplicated().to_numpy()
    refuse_rows(table, heading, repeated, sheet.label, "{value} is repeated. Keep one row for it.")
    cause = f"{{value}} is more than {LONGEST_TERM}. Give terms in years from the valuation date."
    refuse_rows(table, heading, terms > LONGEST_TERM, sheet.label, cause)
    return terms


def _checked_rates(sheet: Sheet, heading: str, column: Column) -> Floats:
    table = column.values.to_frame(heading)
    rates = finite(table, heading, sheet.label)
    cause = (
        f"{{value}} is beyond {_HIGHEST_RATE:.0%} a year. If these are per cent, write % in each cell or in the "
        "heading. If they are discount factors, give spot rates instead."
    )
    refuse_rows(table, heading, np.abs(rates) > _HIGHEST_RATE, sheet.label, cause)
    refuse_doubtful_per_cent(sheet, [column])
    if column.divided_by == PER_CENT and 0 < np.abs(rates).max() < _LOW_IN_PER_CENT:
        first = rates[0] * PER_CENT
        log.warn(f"{sheet.label}: by their heading, the rates are percentages, so {first:g} was read as {first:g}%.")
    return rates


def _give_account(sheet: Sheet, columns: dict[str, int], units: dict[str, str], rows: int) -> None:
    unread = [repr(heading) for at, heading in enumerate(sheet.headings) if heading and at not in columns.values()]
    if additions := [heading for heading in unread if _ADDITION.search(words(heading))]:
        log.warn(f"{sheet.label}: {listed(additions)} was not read, so the rates stand as they are.")
    left_out = [f"{'column' if len(unread) == 1 else 'columns'} {listed(unread)}"] if unread else []
    headings = {role: sheet.headings[at] for role, at in columns.items()}
    give_account([sheet], "a yield curve", rows=rows, columns=headings, units=units, left_out=left_out)
