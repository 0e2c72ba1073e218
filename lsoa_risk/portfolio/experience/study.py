"""An experience study: each life's time at risk, and the deaths that were expected of it."""

from dataclasses import dataclass

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.portfolio.book import Book
from lsoa_risk.portfolio.experience.at_risk import AtRisk, at_risk
from lsoa_risk.portfolio.experience.pieces import Pieces, each_pass, joined
from lsoa_risk.portfolio.experience.window import Window
from lsoa_risk.portfolio.lives import Lives


@dataclass(frozen=True, kw_only=True)
class Study:
    """`lives`, `unrated` and `rated` run over the lives of `at_risk`."""

    window: Window
    at_risk: AtRisk
    lives: Lives
    unrated: Floats  # H: the force of mortality, summed over the life's time at risk
    rated: Floats
    pieces: Pieces | None  # kept only for a stated window: without one, a life may have dozens


def run_study(book: Book, window: Window) -> Study | None:
    """Return the study, or None if nobody was at risk."""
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
    )
