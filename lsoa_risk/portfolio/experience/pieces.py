"""Time at risk, cut at birthdays, with the deaths that were expected in each piece."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.portfolio.book import Book
from lsoa_risk.portfolio.experience.at_risk import AtRisk
from lsoa_risk.portfolio.experience.window import Window
from lsoa_risk.portfolio.lives import Columns


@dataclass(frozen=True, kw_only=True)
class Pieces(Columns):
    """Each array is [piece]. A piece lies within one year of one life's age."""

    life: Ints  # positions in `AtRisk`
    age: Floats  # exact, at its middle
    years: Floats  # its length
    died: Bools  # at its end
    unrated: Floats  # H: the force of mortality, summed over it
    rated: Floats


def each_pass(book: Book, studied: AtRisk, window: Window) -> Iterator[Pieces]:
    """Yield every piece, in sets that have at most one for each life."""
    for span_start, span_end in window.spans():
        entry = np.maximum(studied.entry, span_start)
        exit_ = np.minimum(studied.exit, span_end)
        dies_in_span = studied.died & (studied.exit >= span_start) & (studied.exit <= span_end)
        exit_age = exit_ - studied.born

        # Each pass takes those who are still at risk from the age `start` to their next birthday, or to their exit.
        life = np.flatnonzero((entry < exit_) | dies_in_span)
        start = (entry - studied.born)[life]
        while len(life):
            stop = np.minimum(np.floor(start) + 1, exit_age[life])
            stays = stop < exit_age[life]
            yield _pieces(book, studied, life, start, stop, died=dies_in_span[life] & ~stays)
            life = life[stays]
            start = stop[stays]


def _pieces(book: Book, studied: AtRisk, life: Ints, start: Floats, stop: Floats, died: Bools) -> Pieces:
    lives = book.lives.take(studied.row[life])
    age = (start + stop) / 2
    when = studied.born[life] + age
    years = stop - start
    return Pieces(
        life=life,
        age=age,
        years=years,
        died=died,
        unrated=book.basis.unrated.at(lives, age, when) * years,
        rated=book.rated.at(lives, age, when) * years,
    )


def joined(passes: list[Pieces]) -> Pieces:
    """Return the pieces of several passes together."""
    names = [column.name for column in fields(Pieces)]
    return Pieces(**{name: np.concatenate([getattr(one, name) for one in passes]) for name in names})
