"""Look for signs that the pensions are not in pounds a year: in other columns, in titles and in notes."""

import re

import pyarrow.compute as pc

from lsoa_risk import log, remedy
from lsoa_risk.data.labels import tidy
from lsoa_risk.data.member_words import parse_period, period_alone, period_named, words
from lsoa_risk.io.members.cells import Cells
from lsoa_risk.io.members.pensions import Pensions
from lsoa_risk.io.members.units import Unit, pounds_in, unit_in
from lsoa_risk.io.tables.numbers import is_typed
from lsoa_risk.io.tables.sheet import as_strings
from lsoa_risk.io.tables.text import surely_has_only

# Patterns for the words of a heading, a title or a note.
_FREQUENCY = (
    r"freq|\bfrq|payments|\bperiod|\bpaid\b|\bpayable\b|\bbasis\b|\bper$|\binterval|\bcycle|instal|"
    r"\b(pay(ment)? (mode|type)|payroll|units?|ppa)\b|^mode$"
)
_SURELY_FREQUENCY = r"freq|\bfrq"
_OF_INCREASES = r"increase|escalat|review|statement"
_SHORT_PERIOD = (
    r"\b((four |4 |two |2 )?weekly|fortnightly|monthly|quarterly|half yearly|pcm|"
    r"(per|a|each) (calendar )?(month|week|quarter|fortnight))\b"
)
_OF_AMOUNTS = r"pension(?!er)|amount|payroll|payment|figures|values|£"
_ONE_PAYMENT = r"(?<!\bin )\bpayment\b|\binstal+ment|\bpaid (in|last|this|on)\b|\b(daily|per day)\b"

_POUNDS = {"", "£", "gbp", "stg", "sterling", "pounds"}
_OTHER_CURRENCY = r"(?i)[$€]|\b(eur|euros?|usd|dollars)(\b|[0-9])"
_CONVERT = "Every pension was taken to be in pounds. Convert any that is not."


def warn_of_units(cells: Cells, unread: list[int], pensions: Pensions) -> None:
    pension = pensions.columns[0]
    surroundings = [*cells.body.sheet.clues, *(sheet.notes_below for sheet in cells.body.sheets)]
    if not pensions.period_is_stated:
        taken = f"The amounts in {cells.columns.quoted([pension])} were taken as yearly."
        _warn_of_frequency(cells, unread, taken)
        _warn_of_stated_period(cells, pension, surroundings, taken)
    if unit_in(cells.columns.headings[pension]).pounds == 1:
        _warn_of_scale(cells, pension, surroundings)
    _warn_of_currencies(cells, unread, pensions)


def _warn_of_frequency(cells: Cells, unread: list[int], taken: str) -> None:
    """A yearly pension may be paid monthly, so only the user can say what the amounts cover."""
    columns = cells.columns
    if_yearly = remedy.option("pension_per", "year")
    for column in cells.headed_like(unread, "", unless=_OF_INCREASES):
        is_headed = cells.headed_like([column], _FREQUENCY)
        texts = cells.distinct(column)[1] if is_headed else set(columns.values(column))
        periods = set(map(parse_period if is_headed else _period_in_full, texts))
        if is_headed and columns.share(column, parse_period) <= 0.5:  # a payroll's number may be 12 by chance
            periods = set(map(_period_in_full, texts))
        if shorter := sorted(period for period in periods if period and period != "year"):
            by_row = remedy.column("pension_per", columns.headings[column])
            advice = f"If each is one payment, give {by_row} or {remedy.option('pension_per', shorter[0])}"
        elif cells.headed_like([column], _SURELY_FREQUENCY) and columns.share(column, parse_period) < 1:
            advice = f"If each is one payment, give its period with {remedy.option('pension_per')}"
        else:
            continue
        cells.warn_unread([column], f"It says how often pensions are paid. {taken} {advice}; if not, {if_yearly}.")


def _period_in_full(text: str) -> str | None:
    """Under any heading, `Monthly` or `per week` is a period. `PM` and `Mo` may be somebody's initials or name."""
    return period_alone(text) if re.search(r"ly$|^\W*per ", text.lower()) else None


def _warn_of_stated_period(cells: Cells, pension: int, surroundings: list[str], taken: str) -> None:
    heading = words(cells.columns.headings[pension])
    for said in [heading, *map(words, surroundings)]:
        found = re.search(_SHORT_PERIOD, said)
        if found and (re.search(_OF_AMOUNTS, said) or said in (heading, found[0])):
            advice = f"If they are not, give {remedy.option('pension_per', period_named(found[0]))}."
            log.warn(f"{cells.label}: a title, a note or a heading says '{found[0]}'. {taken} {advice}")
            return
    if re.search(_ONE_PAYMENT, heading):
        advice = f"Give their period with {remedy.option('pension_per')}."
        log.warn(f"{cells.label}: by its heading, each amount may be one payment. {taken} {advice}")


def _warn_of_scale(cells: Cells, pension: int, surroundings: list[str]) -> None:
    for text in surroundings:
        pounds = pounds_in(text)
        if pounds != 1 and re.search(_OF_AMOUNTS, tidy(text)):
            log.warn(
                f"{cells.where(pension)}: a title or a note speaks of {Unit(None, pounds).money}, but the amounts were "
                "taken to be in pounds. If they are not, say so in the heading, as in 'Pension (£000)'."
            )
            return


def _warn_of_currencies(cells: Cells, unread: list[int], pensions: Pensions) -> None:
    for column in cells.headed_like(unread, r"\b(currency|ccy)\b"):
        if {tidy(text) for text in cells.distinct(column)[1]} - _POUNDS:
            cells.warn_unread([column], _CONVERT)
    for column in pensions.columns:
        if re.search(_OTHER_CURRENCY, cells.columns.headings[column]):
            log.warn(f"{cells.where(column)}: the heading names another currency. {_CONVERT}")
        amounts = cells.body.table.column(column)
        if is_typed(amounts) or surely_has_only(as_strings(amounts), b"0123456789.,-"):
            continue
        is_foreign = pc.match_substring_regex(as_strings(amounts), _OTHER_CURRENCY).to_numpy()
        if is_foreign.any():
            log.warn(f"{cells.where(column)}: another currency is named in {cells.body.count(is_foreign)}. {_CONVERT}")
