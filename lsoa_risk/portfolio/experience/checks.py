"""Signs that a file's deaths are not what they seem."""

import datetime
from collections.abc import Callable

import numpy as np

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools
from lsoa_risk.data.dates import in_years
from lsoa_risk.data.members import Members
from lsoa_risk.errors import InputError, listed
from lsoa_risk.portfolio.experience.ratios import by_year
from lsoa_risk.portfolio.experience.study import Study

_MOST_UNPAID_SHARE = 0.01  # of the deaths; beyond it, the error in a ratio by amounts would show
_SIGNIFICANT = 0.01
_SHORTEST_SILENCE = 0.5  # years without a death
_SURPRISING_DEATHS = -np.log(_SIGNIFICANT)  # expected, where none was seen


def refuse_future_deaths(members: Members, count: Callable[[Bools], str]) -> None:
    """Refuse a date of death that is after both today and the valuation date. `count` words some rows."""
    if members.death is None:
        return
    latest = max(in_years(datetime.date.today()), members.date)
    is_future = np.isfinite(members.death) & (members.death > latest)
    if is_future.any():
        raise InputError(
            f"{members.source}: the date of death is in the future in {count(is_future)}. "
            "Correct it, or leave it blank if the member is alive."
        )


def check_study(study: Study) -> None:
    """Warn of anything that would bias the ratios."""
    _warn_of_dead_without_postcodes(study)
    _warn_of_silent_ends(study)
    if study.pieces is not None:
        _warn_of_years_without_deaths(study)


def amounts_are_sound(study: Study, withheld_if_not: bool) -> bool:
    """Return whether the dead have kept their pensions, as a ratio by amounts needs; and warn of any who have not."""
    died = study.at_risk.died
    unpaid = int((died & (study.at_risk.pension == 0)).sum())
    if not unpaid:
        return True
    is_sound = unpaid <= _MOST_UNPAID_SHARE * died.sum()
    if withheld_if_not and not is_sound:
        effect = "is withheld, and the recommendation rests on deaths by lives"
    else:
        effect = "is too low"
    log.warn(
        f"{unpaid:,} of the {died.sum():,} deaths have a pension of zero or none, as extracts often show after a "
        f"death. Actual over expected by amounts {effect}. Ask for each pension as it was at the death."
    )
    return bool(is_sound)


def _warn_of_dead_without_postcodes(study: Study) -> None:
    from scipy.special import bdtrc

    died = study.at_risk.died
    unscored = study.lives.area < 0
    lost = int((died & unscored).sum())
    if not lost or died.all():
        return
    # If addresses were lost at random, the unscored would have their share of the expected deaths.
    fair_share = study.unrated[unscored].sum() / study.unrated.sum()
    chance_of_so_many = bdtrc(lost - 1, int(died.sum()), max(fair_share, unscored[~died].mean()))
    if chance_of_so_many < _SIGNIFICANT:
        log.warn(
            f"{lost / died.sum():.0%} of the dead have no usable postcode or area, against "
            f"{unscored[~died].mean():.0%} of the survivors. So the scored members seem to die less often than they "
            "do: rely on the totals, and not on the figures by postcode risk. Ask for the last addresses of the dead."
        )


def _warn_of_silent_ends(study: Study) -> None:
    """Warn if the time at risk runs on well before the first death, or well after the last."""
    lives = study.at_risk
    if not lives.died.any():
        return
    first = lives.exit[lives.died].min()
    last = lives.exit[lives.died].max()
    if _is_surprising(study, lives.entry.min(), first):
        log.warn(
            f"Members are at risk from {int(lives.entry.min())}, but the first death is in {int(first)}. If earlier "
            "deaths are missing from the file, actual over expected is too low. Start the study later, with `start` "
            "under [experience] in a basis file."
        )
    if _is_surprising(study, last, lives.exit.max()):
        log.warn(
            f"The study runs to {study.window.last_day}, but the last death is in {int(last)}. If later deaths are "
            "missing from the file, actual over expected is too low. End it sooner, with an earlier valuation date or "
            "with `end` under [experience] in a basis file."
        )


def _is_surprising(study: Study, start: float, end: float) -> bool:
    """Return whether a stretch without deaths is too long to be chance, at the rate of the rest of the study."""
    if end - start < _SHORTEST_SILENCE:
        return False
    silent = _years_at_risk(study, start, end)
    others = _years_at_risk(study, -np.inf, np.inf) - silent
    return bool(others > 0 and study.at_risk.died.sum() * silent / others > _SURPRISING_DEATHS + _chance_margin(study))


def _chance_margin(study: Study) -> float:
    """With few deaths, the rate itself is uncertain, and a longer silence is needed."""
    return _SURPRISING_DEATHS**2 / study.at_risk.died.sum()


def _years_at_risk(study: Study, start: float, end: float) -> float:
    total = 0.0
    for span_start, span_end in study.window.spans():
        entry = np.maximum(study.at_risk.entry, max(start, span_start))
        exit_ = np.minimum(study.at_risk.exit, min(end, span_end))
        total += np.maximum(exit_ - entry, 0).sum()
    return total


def _warn_of_years_without_deaths(study: Study) -> None:
    split = by_year(study)
    deaths = dict(zip(split.labels, np.bincount(split.group, split.died, len(split.labels)), strict=True))
    if silent := [year for year in study.window.whole_years() if not deaths[str(year)]]:
        log.warn(
            f"The file has no deaths in {listed(silent)}. If they were not recorded, actual over expected is too low: "
            "change `start`, `end` or `exclude_years` under [experience]."
        )
