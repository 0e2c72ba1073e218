"""Settle what a table's cells mean together: totals beside their parts, and open top ages."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from lsoa_risk import log
from lsoa_risk.data.counts import Cell
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS
from lsoa_risk.data.spans import ALL, OPEN, Span, gaps
from lsoa_risk.errors import InputError

Cells = dict[Cell, np.ndarray]

USUAL_TOPS = (85, 90, 95, 100, 105, 110)


def by_difference(cells: Cells) -> Cells:
    """Replace a total that stands beside all but one stretch of its ages by that stretch: all less 0-74 is 75+."""
    found = dict(cells)
    for total in sorted(cells, key=lambda cell: cell.ages.width):
        inside = _inside(total, found)
        parts = sorted(set(inside).difference(*(_inside(cell, inside) for cell in inside)))  # a subtotal counts once
        spans = sorted(cell.ages for cell in parts)
        rest = gaps(total.ages, spans)
        tangled = any(first.overlaps(second) for first, second in pairwise(spans))
        if parts and len(rest) == 1 and not tangled and not _is_misprinted_group(total.ages, spans):
            found[total._replace(ages=rest[0])] = found.pop(total) - sum(found[cell] for cell in parts)
    return found


def _inside(total: Cell, cells: Iterable[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != total and cell[:2] == total[:2] and total.ages.holds(cell.ages)]


def _is_misprinted_group(span: Span, parts: list[Span]) -> bool:
    """Some files head 85-89 as 85+, beside 90+."""
    return span.is_open and parts == [Span(span.low + 5, OPEN)]


def without_overlaps(cells: Cells, label: str) -> Cells:
    slabs: dict[tuple[str, Span], dict[Span, np.ndarray]] = defaultdict(dict)
    for cell, values in cells.items():
        slabs[cell.sex, cell.years][cell.ages] = values
    for sex, years in [key for key in slabs if key[0] == PERSONS]:
        parts = [part for part in (MALE, FEMALE) if (part, years) in slabs]
        if len(parts) == 1:
            raise InputError(
                f"{label}: {years} is given for persons and for {parts[0]}s alone. Add the other sex, or remove one."
            )
        if parts:
            log.note(f"{label}: totals for persons were left aside, as both sexes are given.")
            del slabs[sex, years]
    for first, second in pairwise(sorted({years for _, years in slabs})):
        if first.overlaps(second):
            what = (
                "some counts have no year and others do"
                if ALL in (first, second)
                else f"the years {first} and {second} overlap"
            )
            raise InputError(f"{label}: {what}, so some would count twice. Keep one or the other.")
    # A long table leaves out zeros, so parts are looked for in all of its years.
    anywhere = {cell.ages for cell in cells}
    return {
        Cell(sex, years, ages): values
        for (sex, years), slab in slabs.items()
        for ages, values in _distinct_ages(slab, anywhere, label).items()
    }


def _distinct_ages(slab: dict[Span, np.ndarray], anywhere: set[Span], label: str) -> dict[Span, np.ndarray]:
    ages = sorted(slab, key=lambda span: (span.low, -span.high))
    if not any(first.overlaps(second) for first, second in pairwise(ages)):
        return slab
    for span in ages:
        parts = [other for other in slab if other != span and span.holds(other)]
        if parts and (
            span == ALL or not gaps(span, (other for other in anywhere if other != span and span.holds(other)))
        ):
            log.note(
                f"{label}: totals for {'all ages' if span == ALL else f'ages {span}'} were left aside, "
                "as their parts are given."
            )
            del slab[span]
        elif _is_misprinted_group(span, parts):
            closed = Span(span.low, span.low + 4)
            log.warn(f"{label}: {span} stands beside {parts[0]}, so it was read as {closed}.")
            slab[closed] = slab.pop(span)
    for first, second in pairwise(sorted(slab)):
        if first.overlaps(second):
            raise InputError(
                f"{label}: the ages {first} and {second} overlap, so some would count twice. Keep one or the other."
            )
    return slab


def with_open_tops(cells: Cells, measure: str, label: str) -> Cells:
    """A top age written as a bare 85, 90, ... is open if it holds more people than the age below."""
    tops: dict[tuple[str, Span], int] = defaultdict(int)
    for cell in cells:
        tops[cell.sex, cell.years] = max(tops[cell.sex, cell.years], cell.ages.high)
    if measure == "deaths":  # where zeros are left out, a year's highest age is a matter of chance
        tops = dict.fromkeys(tops, max(tops.values(), default=0))
    for top in USUAL_TOPS:
        slabs = [slab for slab, highest in tops.items() if highest == top]
        at, below = (
            [cell for slab in slabs if (cell := Cell(*slab, Span(age, age))) in cells] for age in (top, top - 1)
        )
        count, count_below = (sum(np.maximum(cells[cell], 0).sum() for cell in side) for side in (at, below))
        # Deaths can rise from one age to the next, so they must do much more than that.
        if below and count > (2 * count_below + 20 if measure == "deaths" else count_below):
            log.note(f"{label}: age {top} holds more than age {top - 1}, so it was read as {top}+.")
            cells = {cell._replace(ages=Span(top, OPEN)) if cell in at else cell: row for cell, row in cells.items()}
    return cells
