"""An experience study: each life's time at risk, and the deaths that were expected of it."""

from dataclasses import dataclass, replace

import numpy as np

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.members import DEFERRED, DEPENDANT, Members
from lsoa_risk.errors import plural
from lsoa_risk.portfolio.book import Book
from lsoa_risk.portfolio.experience.at_risk import AtRisk, at_risk
from lsoa_risk.portfolio.experience.pieces import Pieces, each_pass, joined
from lsoa_risk.portfolio.experience.window import Window
from lsoa_risk.portfolio.lives import Lives
from lsoa_risk.portfolio.statuses import anybody_is, lost_at_death


@dataclass(frozen=True, kw_only=True)
class Study:
    """`lives`, `unrated` and `rated` run over the lives of `at_risk`."""

    window: Window
    at_risk: AtRisk
    lives: Lives
    unrated: Floats  # H: the force of mortality, summed over the life's time at risk
    rated: Floats
    pieces: Pieces | None  # kept only for a stated window: without one, a life may have dozens
    pooled: bool  # whether the statuses share one experience, since those of the dead are not known


def run_study(book: Book, window: Window) -> Study | None:
    """Return the study, or None if nobody was at risk."""
    pooled = _must_pool(book.members, window)
    if pooled and anybody_is(book.members, DEFERRED):
        window = replace(window, deferreds=True)  # their deaths are among the others', so their time at risk must count
    studied = at_risk(book, window)
    unrated = np.zeros(len(studied))
    rated = np.zeros(len(studied))
    kept = []
    for pieces in each_pass(book, studied, window):
        unrated[pieces.life] += pieces.unrated
        rated[pieces.life] += pieces.rated
        if window.first_day is not None:
            kept.append(pieces)
    if not unrated.any():
        return None
    return Study(
        window=window,
        at_risk=studied,
        lives=book.lives.take(studied.row),
        unrated=unrated,
        rated=rated,
        pieces=joined(kept) if kept else None,
        pooled=pooled,
    )


def _must_pool(members: Members, window: Window) -> bool:
    """Return whether some deaths could belong to any of several statuses, and warn if so."""
    assert members.death is not None
    unknown = int((lost_at_death(members) & window.holds(members.death)).sum())
    if not unknown or not (anybody_is(members, DEPENDANT) or anybody_is(members, DEFERRED)):
        return False
    log.warn(
        f"For {plural(unknown, 'death')}, the file does not say what the member's status was. So every status is "
        "studied, and all of a sex share one experience. Give the status that each had when they died."
    )
    return True
