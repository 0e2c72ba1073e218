"""Choose one series for each sex among all that a file offers, or say how the caller can."""

import re

from lsoa_risk import log
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS
from lsoa_risk.data.spans import Span
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.base_tables import remedies
from lsoa_risk.io.base_tables.clues import midpoint
from lsoa_risk.io.base_tables.layout import Series
from lsoa_risk.io.headings import plain

_BARE_SYMBOL = re.compile("[qm]x?")


def choose(offered: list[Series], year: float | None, sex: str | None) -> list[Series]:
    """Return a series for the sex that is wanted, or else one for each sex."""
    offered = [series for series in offered if not series.sheet.hidden] or offered
    offered = [series for series in offered if series.named] or offered
    _refuse_half_labelled(offered)
    chosen = []
    for own in _sexes_to_use({series.sex or PERSONS for series in offered}, sex):
        of_sex = [series for series in offered if (series.sex or PERSONS) == own]
        chosen.append(_only_column(_only_sheet(_of_year(of_sex, year))))
    return chosen


def _refuse_half_labelled(offered: list[Series]) -> None:
    """A label that stands over the middle of its columns seems to belong to the next sex's."""
    for unlabelled in (series for series in offered if series.sex is None):
        beside = [series for series in offered if series.sheet is unlabelled.sheet and series.sex in (MALE, FEMALE)]
        if len({series.sex for series in beside}) == 1:
            raise InputError(
                f"{unlabelled.sheet.label}: the column '{beside[0].heading}' names its sex, but "
                f"'{unlabelled.heading}' does not. Put the sex in each heading, as in 'male qx'."
            )


def _sexes_to_use(present: set[str], wanted: str | None) -> list[str]:
    if wanted in present:
        return [wanted]
    if wanted is not None and PERSONS in present:
        return [PERSONS]
    if present >= {MALE, FEMALE}:
        return [MALE, FEMALE]
    return [sex for sex in (MALE, FEMALE, PERSONS) if sex in present]


def _of_year(offered: list[Series], year: float | None) -> list[Series]:
    """Return those for the period that is centred on `year`, if there are several periods."""
    periods = sorted({series.years for series in offered if series.years})
    if len(periods) < 2:
        return offered
    file = offered[0].sheet.file or offered[0].sheet.label
    held = f"{periods[0]} and {periods[1]}" if len(periods) == 2 else f"{periods[0]}, {periods[1]} ... {periods[-1]}"
    advice = f"Choose with {remedies.year_option(_middle_year(periods[-1]))}, or another of those years."
    if periods[-1].width > 1:
        advice += " A period goes by its middle year."
    if year is None:
        raise InputError(f"{file}: it has tables for {held}. {advice}")

    holding = [period for period in periods if period.low <= year < period.high + 1]
    if not holding:
        raise InputError(f"{file}: it has no table for {year:g}, only for {held}. {advice}")
    nearest = min(holding, key=lambda period: (abs(midpoint(period) - 0.5 - year), period.width))
    return [series for series in offered if series.years == nearest]


def _middle_year(period: Span) -> float:
    middle = midpoint(period) - 0.5
    return int(middle) if middle.is_integer() else middle


def _only_sheet(offered: list[Series]) -> list[Series]:
    sheets = list(dict.fromkeys(series.sheet for series in offered))
    if len(sheets) > 1:
        others = listed(repr(sheet.name) for sheet in sheets[1:])
        raise InputError(
            f"{sheets[0].label}: this could be the table, but so could {others}. "
            f"{remedies.choose_sheet(sheets[0].name)}"
        )
    return offered


def _only_column(offered: list[Series]) -> Series:
    """A life table gives the same rates as q and as m. Take q, but m for grouped ages, where q is not yearly."""
    order = ("m", "q", "mu", None) if offered[0].has_grouped_ages else ("q", "m", "mu", None)
    best = min(order.index(series.kind) for series in offered)
    rivals = [series for series in offered if order.index(series.kind) == best]
    place = offered[0].sheet.label
    headings = [series.heading for series in rivals]
    if len(set(headings)) < len(headings):
        raise InputError(f"{place}: two columns are headed '{headings[0]}'. Put the sex in each, as in 'male qx'.")

    bare = [series for series in rivals if _BARE_SYMBOL.fullmatch(plain(series.heading))]
    if len(rivals) > 1 and len(bare) != 1:
        raise InputError(
            f"{place}: the rates could be in any of the columns {listed(map(repr, headings))}. "
            f"{remedies.choose_column(headings[0])}"
        )
    chosen = (bare or rivals)[0]
    others = [series.heading for series in offered if series is not chosen and series.kind in (chosen.kind, None)]
    if others:
        log.warn(
            f"{place}: the column '{chosen.heading}' was used, and not {listed(map(repr, others))}. "
            f"Is that the right one? {remedies.choose_column(others[0])}"
        )
    return chosen
