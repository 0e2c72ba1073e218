"""Age-standardised rates, and actual over expected."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lsoa_risk.data.checks import labels, non_negative, require_columns
from lsoa_risk.data.labels import parse_age
from lsoa_risk.data.spans import ALL, OPEN, Span, gaps, hull
from lsoa_risk.errors import InputError, listed
from lsoa_risk.rates.limits import poisson_limits, ratio_with_limits

_FIVES = [5500] * 3 + [6000] * 2 + [6500] + [7000] * 4 + [6500, 6000, 5500, 5000, 4000, 2500, 1500, 800]
ESP_2013 = {"0": 1000, "1-4": 4000, **{f"{5 * i}-{5 * i + 4}": n for i, n in enumerate(_FIVES, 1)}, "95+": 200}
FEWEST_DEATHS = 10


def _keys(table: pd.DataFrame, by: str | Sequence[str]) -> tuple[np.ndarray, pd.DataFrame]:
    """Each row's set, and the sets' labels in order of first appearance."""
    names = [by] if isinstance(by, str) else list(by)
    require_columns(table, names, "table")
    if not names:
        return np.zeros(len(table), int), pd.DataFrame(index=[0])
    return table.groupby(names, sort=False, dropna=False).ngroup().to_numpy(), table[names].drop_duplicates(
        ignore_index=True
    )


def _weights(bands: list[Span], standard: Mapping[str, float]) -> np.ndarray:
    """Each of the standard's groups is spread evenly over its single ages."""
    given = {parse_age(label) or ALL: weight for label, weight in standard.items()}
    if absent := gaps(hull(bands), given):
        raise InputError(
            f"The standard population has no weight for ages {listed(absent)}. Add them, or narrow `ages`."
        )
    shared = [
        [max(min(band.high, span.high) - max(band.low, span.low) + 1, 0) / span.width for span in given]
        for band in bands
    ]
    return np.array(shared) @ np.array(list(given.values()), float)


def asmr(
    table: pd.DataFrame,
    by: str | Sequence[str] = (),
    ages: str | None = None,
    *,
    standard: Mapping[str, float] | None = None,
    per: float = 100_000,
    level: float = 0.95,
) -> pd.DataFrame:
    """Age-standardised mortality rates with Dobson's limits, from `age, deaths, exposure`.

    Args:
        by: Columns that get a rate for each of their values. All others are summed over.
        ages: A range such as "65-89"; by default all in the table.
        standard: Weights by age label; by default the European Standard Population 2013.

    Returns:
        `deaths, exposure, asmr, low, high`, and the `reason` where there is no rate.
    """
    require_columns(table, ["age", "deaths", "exposure"], "table")
    standard = standard or ESP_2013
    index, spans = labels(table, "age", "table", parse_age, "an age")
    wanted = hull(spans) if ages is None else parse_age(ages)
    top = next((span for label in standard if (span := parse_age(label)) and span.is_open), Span(OPEN, OPEN))
    spans = [top if top.holds(span) else span for span in spans]  # an open group cannot be spread, so it is pooled
    bands = sorted({span for span in spans if wanted and wanted.overlaps(span)})
    if (
        not wanted
        or not bands
        or gaps(wanted, bands)
        or hull(bands).low < wanted.low
        or sum(band.width for band in bands) != hull(bands).width
        or (hull(bands).high > wanted.high and bands[-1] != top)
    ):
        raise InputError(f"table: its age groups do not make up {ages or 'one range'} exactly. Choose other `ages`.")
    band = np.array([bands.index(span) if span in bands else -1 for span in spans])[index]
    key, result = _keys(table, by)
    deaths, exposure = np.zeros((2, len(result), len(bands)))
    for total, name in ((deaths, "deaths"), (exposure, "exposure")):
        np.add.at(total, (key[band >= 0], band[band >= 0]), non_negative(table, name, "table")[band >= 0])

    weights, count = _weights(bands, standard), deaths.sum(axis=1)
    reason = np.select(
        [count < FEWEST_DEATHS, (exposure == 0).any(axis=1)],
        [f"fewer than {FEWEST_DEATHS} deaths", "no exposure at some age"],
        "",
    )
    unit = per * weights / weights.sum() / np.where(reason[:, None] == "", exposure, np.nan)
    rate, scale = (unit * deaths).sum(axis=1), np.sqrt((unit**2 * deaths).sum(axis=1) / np.maximum(count, 1))
    low, high = (rate + scale * (limit - count) for limit in poisson_limits(count, level))
    return result.assign(deaths=count, exposure=exposure.sum(axis=1), asmr=rate, low=low, high=high, reason=reason)


def adsmr(
    table: pd.DataFrame,
    by: str | Sequence[str] = "region",
    ages: str | None = None,
    *,
    standard: Mapping[str, float] | None = None,
    per: float = 100_000,
    groups_present: bool = False,
) -> pd.DataFrame:
    """Rates standardised for age and deprivation: the plain mean of the ASMRs of each `group`, such as a decile.

    A region that lacks a rate for some group has none, unless `groups_present` asks for the mean of the others.
    """
    rates = asmr(table, [*([by] if isinstance(by, str) else by), "group"], ages, standard=standard, per=per)
    key, result = _keys(rates, by)
    wide = rates.assign(key=key).pivot(index="key", columns="group", values="asmr")
    lacking = [
        f"no rate in group {listed(wide.columns[row], 10)}" if row.any() else "" for row in wide.isna().to_numpy()
    ]
    return result.assign(adsmr=wide.mean(axis=1, skipna=groups_present).to_numpy(), reason=lacking)


def actual_over_expected(
    table: pd.DataFrame, by: str | Sequence[str] = (), *, expected: str = "expected", level: float = 0.95
) -> pd.DataFrame:
    """Sums of `deaths` and `expected`, and their `ratio`, with Byar's limits (exact ones below 10 deaths)."""
    require_columns(table, ["deaths", expected], "table")
    key, result = _keys(table, by)
    actual, wanted = (np.bincount(key, non_negative(table, name, "table")) for name in ("deaths", expected))
    return result.assign(deaths=actual, expected=wanted, **ratio_with_limits(actual, wanted, level=level))
