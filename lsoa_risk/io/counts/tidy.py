"""Settle what a table's cells mean together: totals beside their parts, and open top ages."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from lsoa_risk import log
from lsoa_risk.data.counts import Cell, Slab
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS, USUAL_TOPS
from lsoa_risk.data.spans import ALL, OPEN, Span, gaps
from lsoa_risk.errors import InputError

Cells = dict[Cell, np.ndarray]  # each is [area]
_ByAge = dict[Span, np.ndarray]  # the cells of one slab
LeaveOut = Callable[[str], None]


def by_difference(cells: Cells) -> Cells:
    """Replace a total that stands beside all but one stretch of its ages by that stretch: all less 0-74 is 75+."""
    found = dict(cells)
    for total in sorted(cells, key=lambda cell: cell.ages.width):
        inside = _inside(total, found)
        within_subtotals = {part for cell in inside for part in _inside(cell, inside)}
        parts = sorted(set(inside) - within_subtotals)
        spans = sorted(cell.ages for cell in parts)
        rest = gaps(total.ages, spans)
        if parts and len(rest) == 1 and not _first_overlap(spans) and not _is_misprinted_group(total.ages, spans):
            found[total._replace(ages=rest[0])] = found.pop(total) - sum(found[cell] for cell in parts)
    return found


def _inside(total: Cell, cells: Iterable[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != total and cell.slab == total.slab and total.ages.holds(cell.ages)]


def _is_misprinted_group(span: Span, parts: list[Span]) -> bool:
    """Some files head 85-89 as 85+, beside 90+."""
    return span.is_open and parts == [Span(span.low + 5, OPEN)]


def _first_overlap(spans: Iterable[Span]) -> tuple[Span, Span] | None:
    for first, second in pairwise(sorted(spans)):
        if first.overlaps(second):
            return first, second
    return None


def without_overlaps(cells: Cells, label: str, leave_out: LeaveOut | None = None) -> Cells:
    """Return the cells without the totals that stand beside their parts. Refuse any other overlap.

    `leave_out` hears of each kind of total, for an account. Without it, each gets a note.
    """
    leave_out = leave_out or (lambda phrase: log.note(f"{label}: left aside {phrase}."))
    slabs: dict[Slab, _ByAge] = defaultdict(dict)
    for cell, values in cells.items():
        slabs[cell.slab][cell.ages] = values
    _drop_totals_of_sexes(slabs, label, leave_out)
    _refuse_overlapping_years({years for _, years in slabs}, label)
    # A long table leaves out zeros, so parts are looked for in all of its years.
    ages_anywhere = {cell.ages for cell in cells}
    distinct = {}
    for (sex, years), by_age in slabs.items():
        _settle_ages(by_age, ages_anywhere, label, leave_out)
        for ages, values in by_age.items():
            distinct[Cell(sex, years, ages)] = values
    return distinct


def _drop_totals_of_sexes(slabs: dict[Slab, _ByAge], label: str, leave_out: LeaveOut) -> None:
    for years in [years for sex, years in slabs if sex == PERSONS]:
        parts = [sex for sex in (MALE, FEMALE) if (sex, years) in slabs]
        if len(parts) == 1:
            raise InputError(
                f"{label}: {years} is given for persons and for {parts[0]}s alone. Add the other sex, or remove one."
            )
        if parts:
            leave_out("totals for persons (both sexes are given)")
            del slabs[PERSONS, years]


def _refuse_overlapping_years(periods: set[Span], label: str) -> None:
    if overlap := _first_overlap(periods):
        first, second = overlap
        what = f"the years {first} and {second} overlap"
        if ALL in overlap:
            what = "some counts have no year and others do"
        raise InputError(f"{label}: {what}, so some would count twice. Keep one or the other.")


def _settle_ages(by_age: _ByAge, ages_anywhere: set[Span], label: str, leave_out: LeaveOut) -> None:
    """Drop one slab's totals and mend its misprints, in place, so that no two of its ages overlap."""
    if not _first_overlap(by_age):
        return
    totals_first = sorted(by_age, key=lambda span: (span.low, -span.high))
    for span in totals_first:
        parts = _parts(span, by_age)
        if parts and (span == ALL or not gaps(span, _parts(span, ages_anywhere))):
            ages = "all ages" if span == ALL else f"ages {span}"
            leave_out(f"totals for {ages} (their parts are given)")
            del by_age[span]
        elif _is_misprinted_group(span, parts):
            closed = Span(span.low, span.low + 4)
            log.warn(f"{label}: {span} stands beside {parts[0]}, so it was read as {closed}.")
            by_age[closed] = by_age.pop(span)
    if overlap := _first_overlap(by_age):
        first, second = overlap
        raise InputError(
            f"{label}: the ages {first} and {second} overlap, so some would count twice. Keep one or the other."
        )


def _parts(total: Span, spans: Iterable[Span]) -> list[Span]:
    return [span for span in spans if span != total and total.holds(span)]


def with_open_tops(cells: Cells, measure: str, label: str) -> Cells:
    """Read a top age written as a bare 85, 90, ... as open, if it holds more people than the age below."""
    highest: dict[Slab, int] = defaultdict(int)
    for cell in cells:
        highest[cell.slab] = max(highest[cell.slab], cell.ages.high)
    if measure == "deaths":  # where zeros are left out, a year's highest age is a matter of chance
        highest = dict.fromkeys(highest, max(highest.values(), default=0))
    for top in USUAL_TOPS:
        slabs = [slab for slab, age in highest.items() if age == top]
        at_top = _at_age(cells, slabs, top)
        below = _at_age(cells, slabs, top - 1)
        most_if_closed = _total(below)
        if measure == "deaths":  # these can rise from one age to the next, so they must do much more than that
            most_if_closed = 2 * most_if_closed + 20
        if below and _total(at_top) > most_if_closed:
            log.note(f"{label}: age {top} holds more than age {top - 1}, so it was read as {top}+.")
            opened = {cell: cell._replace(ages=Span(top, OPEN)) for cell in at_top}
            cells = {opened.get(cell, cell): values for cell, values in cells.items()}
    return cells


def _at_age(cells: Cells, slabs: list[Slab], age: int) -> Cells:
    wanted = [Cell(sex, years, Span(age, age)) for sex, years in slabs]
    return {cell: cells[cell] for cell in wanted if cell in cells}


def _total(cells: Cells) -> float:
    """Return the sum of every count that is given. An absent one is negative."""
    return sum(np.maximum(values, 0).sum() for values in cells.values())
