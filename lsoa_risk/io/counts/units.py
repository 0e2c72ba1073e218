"""Headings, titles and notes which say that a table's numbers are not counts of deaths, people or person-years."""

import re

from lsoa_risk import log
from lsoa_risk.data.labels import tidy
from lsoa_risk.errors import InputError
from lsoa_risk.io.counts import clues
from lsoa_risk.io.counts.layout import Layout

_RATE = re.compile(r"%|‰|\b(rates?|per (cent|1[0, ]{2,}|(hundred )?thousand|million|mille))")
_SCALED = re.compile(r"\b(hundreds|millions)\b")
# What an exposure's heading may say, and the remedy.
_NOT_PERSON_YEARS = {
    r"\b(months|weeks|days)\b": "is not in years. If so, convert it",
    r"\binitial\b": "is an initial one, and it was taken as central. If so, subtract half of the deaths",
    r"£|\bamounts?\b": "is of amounts, and it was taken to be of lives. If so, give the lives",
}


def check_units(measure: str, layout: Layout) -> None:
    """Refuse deaths that are headed as rates, and warn of any other unit that the sheet speaks of."""
    if measure not in ("deaths", "population", "exposure"):
        return
    sheet = layout.sheet
    heading = sheet.headings[min(layout.by_column)]
    said = tidy(heading).replace("_", " ")
    around = sheet.clues[:-1]
    if measure == "deaths":
        _check_not_rates(layout, heading, said)
        around = []  # a title's thousands are the population's
    if clues.says_thousands([heading, *around]) or (measure != "deaths" and _notes_say_thousands(sheet.notes_below)):
        noun = "deaths are" if measure == "deaths" else "population is"
        log.warn(f"{sheet.label}: by a heading, title or note, the {noun} in thousands. If so, multiply by 1,000.")
    elif found := _SCALED.search(said):
        log.warn(f"{sheet.label}: the column '{heading}' seems to be in {found[0]}. If so, write the numbers in full.")
    for pattern, problem in _NOT_PERSON_YEARS.items():
        if measure != "deaths" and re.search(pattern, said):
            log.warn(f"{sheet.label}: by its heading, the exposure in '{heading}' {problem}.")


def _notes_say_thousands(notes: str) -> bool:
    return bool(re.search(r"\bin thousands\b", tidy(notes)))


def _check_not_rates(layout: Layout, heading: str, said: str) -> None:
    sheet = layout.sheet
    if _RATE.search(said):
        raise InputError(
            f"{sheet.label}: by its heading, the column '{heading}' holds rates. "
            "Give the numbers of deaths, which are the rates times the exposures."
        )
    has_rates_too = any(re.search(r"rate|\bper\b|asmr|\b[mq]x?\b", tidy(other)) for other in sheet.headings)
    is_fractional = any(re.search(r"[0-9][.,][0-9]{1,2}$|\.[0-9]{4}", text) for text in _first_counts(layout))
    if clues.measures_named(sheet.clues[:-1]) == [clues.RATES] and is_fractional and not has_rates_too:
        log.warn(
            f"{sheet.label}: its title speaks of rates, and the column '{heading}' has fractions, but it was taken as "
            "numbers of deaths. If it holds rates, give the deaths themselves."
        )


def _first_counts(layout: Layout) -> set[str]:
    return set(map(tidy, layout.sheet.sampled(min(layout.by_column))))
