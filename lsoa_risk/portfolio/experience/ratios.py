"""Actual over expected deaths, by lives and by amounts, before and after the rating."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.members import SEX_NAMES, STATUS_NAMES
from lsoa_risk.portfolio.book import DECILE_LABELS, Book
from lsoa_risk.portfolio.experience.pieces import Pieces
from lsoa_risk.portfolio.experience.study import Study
from lsoa_risk.rates.limits import ratio_with_limits

_AGE_EDGES = (60, 70, 80, 90)
_AGE_BANDS = ("under 60", "60-69", "70-79", "80-89", "90 and over")
_PENSION_BANDS = ("smallest fifth", "second fifth", "middle fifth", "fourth fifth", "largest fifth")
_RISK_BANDS = ("highest fifth", "second fifth", "middle fifth", "fourth fifth", "lowest fifth", "unscored")


@dataclass(frozen=True, kw_only=True)
class Split:
    """A study's exposure, divided into groups. Each array has an entry for each part of a life's time at risk."""

    labels: Sequence[str]
    group: Ints  # positions in `labels`
    life: Ints  # positions in the study
    died: Bools
    unrated: Floats  # expected deaths
    rated: Floats


def by_decile(book: Book, study: Study, by_amounts: bool) -> pd.DataFrame:
    """Return `ratios` for each decile, then "unscored" and "all", with `group` called `decile`."""
    parts = [ratios(study, split, by_amounts) for split in decile_splits(book, study)]
    table = pd.concat(parts).rename(columns={"group": "decile"})
    in_order = table.sort_values(["by", "rating"], ascending=False, kind="stable")
    return in_order.reset_index(drop=True)


def decile_splits(book: Book, study: Study) -> list[Split]:
    return [_of_lives(study, book.decile_position[study.at_risk.row], DECILE_LABELS), whole(study)]


def by_factor(book: Book, study: Study, by_amounts: bool) -> pd.DataFrame:
    """Return `ratios` for every one of the `splits`, with its name in a first column, `factor`."""
    parts = {factor: ratios(study, split, by_amounts) for factor, split in splits(book, study)}
    return pd.concat(parts, names=["factor"]).reset_index(level="factor").reset_index(drop=True)


def whole(study: Study) -> Split:
    return _of_lives(study, np.zeros(len(study.lives), np.intp), ["all"])


def splits(book: Book, study: Study) -> Iterator[tuple[str, Split]]:
    """Yield each way of dividing a study that has a stated window, with its name."""
    assert study.pieces is not None
    lives = study.lives
    yield "all", whole(study)
    yield "sex", _of_lives(study, lives.sex, SEX_NAMES)
    if not study.pooled:
        yield "status", _of_lives(study, lives.status, STATUS_NAMES)
        yield "sex and status", by_sex_and_status(study)
    yield "age", _by_age(study.pieces)
    yield "year", by_year(study)
    yield "pension", _of_lives(study, _fifths(study.at_risk.pension), _PENSION_BANDS)
    yield "risk", _of_lives(study, book.decile_position[study.at_risk.row] // 2, _RISK_BANDS)


def by_sex_and_status(study: Study) -> Split:
    labels = [f"{sex} {status}" for status in STATUS_NAMES for sex in SEX_NAMES]
    return _of_lives(study, study.lives.group, labels)


def _of_lives(study: Study, group: Ints, labels: Sequence[str]) -> Split:
    life = np.arange(len(group))
    return Split(
        labels=labels, group=group, life=life, died=study.at_risk.died, unrated=study.unrated, rated=study.rated
    )


def _fifths(pension: Floats) -> Ints:
    """Equal pensions share a band, so the bands may differ in size."""
    edges = np.quantile(pension, [0.2, 0.4, 0.6, 0.8])
    below = np.searchsorted(edges, pension, side="left")
    above = np.searchsorted(edges, pension, side="right")
    return (below + above) // 2


def _by_age(pieces: Pieces) -> Split:
    band = np.searchsorted(_AGE_EDGES, pieces.age, side="right")
    return Split(
        labels=_AGE_BANDS, group=band, life=pieces.life, died=pieces.died, unrated=pieces.unrated, rated=pieces.rated
    )


def by_year(study: Study) -> Split:
    """Return the split by calendar year. Each piece is shared between the year in which it starts and the next."""
    pieces = study.pieces
    assert pieces is not None
    years = range(int(study.window.start), int(np.ceil(study.window.end)))
    start = study.at_risk.born[pieces.life] + pieces.age - pieces.years / 2
    first_year = np.floor(np.round(start, 9))  # rounding must not put a New Year's Day in the year before
    in_first_year = np.minimum(np.round(first_year + 1 - start, 9), pieces.years)
    is_shared = pieces.years - in_first_year > 1e-9
    share = np.divide(in_first_year, pieces.years, out=np.ones(len(start)), where=is_shared)

    death_year = np.minimum(np.floor(study.at_risk.exit[pieces.life]), years[-1])
    dies_next_year = pieces.died & (death_year > first_year)
    year = np.concatenate([first_year, first_year + 1])
    return Split(
        labels=[str(year) for year in years],
        group=np.clip(year - years[0], 0, len(years) - 1).astype(np.intp),
        life=np.tile(pieces.life, 2),
        died=np.concatenate([pieces.died & ~dies_next_year, dies_next_year]),
        unrated=np.concatenate([pieces.unrated * share, pieces.unrated * (1 - share)]),
        rated=np.concatenate([pieces.rated * share, pieces.rated * (1 - share)]),
    )


def ratios(study: Study, split: Split, by_amounts: bool) -> pd.DataFrame:
    """Return a row for each `by` (lives or amounts), `rating` (before or after) and `group` that had any risk.

    `actual` and `expected` are in lives or in pensions; `deaths` is always a count; and `ratio` has the 95% limits
    `low` and `high`. Unless `by_amounts`, the rows for amounts are blank.
    """

    def totals(values: Floats | Bools) -> np.ndarray:
        return np.bincount(split.group, values, len(split.labels))

    pension = study.at_risk.pension[split.life]
    deaths = totals(split.died)
    parts = []
    for by, weight in {"lives": np.ones(len(pension)), "amounts": pension}.items():
        actual = totals(weight * split.died)
        for rating, hazard in {"before": split.unrated, "after": split.rated}.items():
            expected = totals(weight * hazard)
            variance = totals(weight**2 * hazard)  # of the actual, if each life's deaths are Poisson
            at_risk = expected > 0
            figures = {
                "actual": actual[at_risk],
                "expected": expected[at_risk],
                "deaths": deaths[at_risk],
                **ratio_with_limits(actual[at_risk], expected[at_risk], variance[at_risk] / expected[at_risk]),
            }
            group = np.array(split.labels)[at_risk]
            parts.append(pd.DataFrame({"by": by, "rating": rating, "group": group, **figures}))
    table = pd.concat(parts, ignore_index=True)
    if not by_amounts:
        table.loc[table["by"] == "amounts", ["actual", "expected", "ratio", "low", "high"]] = np.nan
    return table
