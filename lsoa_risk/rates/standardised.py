"""Age-standardised rates, and actual over expected."""

from collections.abc import Mapping, Sequence
from os import PathLike

import numpy as np
import pandas as pd

from lsoa_risk import log, remedy
from lsoa_risk.data.arrays import Floats, Ints
from lsoa_risk.data.checks import labels, non_negative, require_columns
from lsoa_risk.data.labels import USUAL_TOPS, parse_age
from lsoa_risk.data.sense import check_exposure_unit
from lsoa_risk.data.spans import ALL, OPEN, Span, advice_on_steps, gaps, hull
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.source import Source, Tabular
from lsoa_risk.io.whole import whole_table
from lsoa_risk.rates.limits import CONFIDENCE, poisson_limits, ratio_with_limits

# The European Standard Population 2013
ESP_2013 = {
    "0": 1000,
    "1-4": 4000,
    "5-9": 5500,
    "10-14": 5500,
    "15-19": 5500,
    "20-24": 6000,
    "25-29": 6000,
    "30-34": 6500,
    "35-39": 7000,
    "40-44": 7000,
    "45-49": 7000,
    "50-54": 7000,
    "55-59": 6500,
    "60-64": 6000,
    "65-69": 5500,
    "70-74": 5000,
    "75-79": 4000,
    "80-84": 2500,
    "85-89": 1500,
    "90-94": 800,
    "95+": 200,
}
FEWEST_DEATHS = 10  # for a rate to be given
PER = 100_000  # person-years
_NO_BAND = -1  # for a row outside the ages that are wanted


def asmr(
    table: Tabular,
    by: str | Sequence[str] = (),
    ages: str | None = None,
    *,
    standard: Mapping[str, float] | None = None,
    per: float = PER,
    level: float = CONFIDENCE,
) -> pd.DataFrame:
    """Return age-standardised mortality rates, with Dobson's limits.

    Args:
        table: `age, deaths, exposure`. Ages may be single or grouped, and exposure is in person-years. A bare top age
            of 85, 90, ... 110 is open if it has more exposure than the age below. It may be a file's name.
        by: Columns that get a rate for each of their values. All others are summed over.
        ages: A range such as "65-89"; by default all in the table.
        standard: Weights by age label; by default the European Standard Population 2013.
        per: The person-years that a rate is given for.
        level: The confidence level of the limits.

    Returns:
        The `by` columns; `deaths, exposure, asmr, low, high`; and the `reason` where there is no rate, which is that
        there are fewer than 10 deaths, or no exposure at some age.

    Example:
        The rates are 10 and 30 in 1,000. With weights of 3 to 1, their mean is 15.

        >>> table = pd.DataFrame({"age": ["60-69", "70-79"], "deaths": [10, 60], "exposure": [1000, 2000]})
        >>> lsoa_risk.asmr(table, standard={"60-69": 3, "70-79": 1}, per=1000).round(1)[["asmr", "low", "high"]]
           asmr   low  high
        0  15.0  10.3  20.6
    """
    _check_level(level)
    if not per > 0:
        raise InputError(f"{remedy.option('per')} must be a number of person-years above 0, such as 1000, not {per}.")
    table = _as_frame(table)
    require_columns(table, ["age", "deaths", "exposure"], "table")
    standard = standard or ESP_2013
    band_of_row, bands = _age_bands(table, ages, standard)
    set_of_row, sets = _sets(table, by)
    is_wanted = band_of_row != _NO_BAND

    def by_set_and_band(column: str) -> Floats:
        sums = np.zeros((len(sets), len(bands)))
        values = non_negative(table, column, "table")
        np.add.at(sums, (set_of_row[is_wanted], band_of_row[is_wanted]), values[is_wanted])
        return sums

    deaths = by_set_and_band("deaths")
    exposure = by_set_and_band("exposure")
    check_exposure_unit(bands, deaths.sum(axis=0), exposure.sum(axis=0), "table")
    weights = _standard_weights(bands, standard)
    total_deaths = deaths.sum(axis=1)
    reason = np.select(
        [total_deaths < FEWEST_DEATHS, (exposure == 0).any(axis=1)],
        [f"fewer than {FEWEST_DEATHS} deaths", "no exposure at some age"],
        default="",
    )
    usable_exposure = np.where(reason[:, None] == "", exposure, np.nan)
    rate_per_death = per * weights / weights.sum() / usable_exposure
    rate = (rate_per_death * deaths).sum(axis=1)

    # Dobson's limits are those of the total deaths, moved and scaled to the rate's mean and variance.
    variance = (rate_per_death**2 * deaths).sum(axis=1)
    scale = np.sqrt(variance / np.maximum(total_deaths, 1))
    fewest, most = poisson_limits(total_deaths, level)
    return sets.assign(
        deaths=total_deaths,
        exposure=exposure.sum(axis=1),
        asmr=rate,
        low=rate + scale * (fewest - total_deaths),
        high=rate + scale * (most - total_deaths),
        reason=reason,
    )


def adsmr(
    table: Tabular,
    by: str | Sequence[str] = "region",
    ages: str | None = None,
    *,
    standard: Mapping[str, float] | None = None,
    per: float = PER,
    groups_present: bool = False,
) -> pd.DataFrame:
    """Return rates standardised for age and deprivation: the plain mean of the groups' ASMRs.

    Args:
        table: `group, age, deaths, exposure`, where a group is, for example, a decile. It may be a file's name.
        by: Columns that get a rate for each of their values. All others but `group` are summed over.
        ages: A range such as "65-89"; by default all in the table.
        standard: Weights by age label; by default the European Standard Population 2013.
        per: The person-years that a rate is given for.
        groups_present: Where some group has no ASMR, give the mean of the others instead of no rate.

    Returns:
        The `by` columns, `adsmr`, and a `reason` that names any groups without an ASMR.

    Example:
        Both regions have rates of 30 in 1,000 in group 1 and 10 in group 2. Only their mix of groups differs.

        >>> table = pd.DataFrame(
        ...     [("North", 1, 90, 3000), ("North", 2, 10, 1000), ("South", 1, 30, 1000), ("South", 2, 30, 3000)],
        ...     columns=["region", "group", "deaths", "exposure"],
        ... ).assign(age="65-69")
        >>> lsoa_risk.asmr(table, "region", per=1000)["asmr"].round(1).tolist()
        [25.0, 15.0]
        >>> lsoa_risk.adsmr(table, "region", per=1000)["adsmr"].round(1).tolist()
        [20.0, 20.0]
    """
    rates = asmr(table, [*_as_list(by), "group"], ages, standard=standard, per=per)
    set_of_row, sets = _sets(rates, by)
    by_group = rates.assign(key=set_of_row).pivot(index="key", columns="group", values="asmr")
    reasons = []
    for is_missing in by_group.isna().to_numpy():
        missing = by_group.columns[is_missing]
        reasons.append(f"no rate in group {listed(missing, 10)}" if len(missing) else "")
    mean = by_group.mean(axis=1, skipna=groups_present)
    return sets.assign(adsmr=mean.to_numpy(), reason=reasons)


def actual_over_expected(
    table: Tabular, by: str | Sequence[str] = (), *, expected: str = "expected", level: float = CONFIDENCE
) -> pd.DataFrame:
    """Return actual over expected deaths, with Byar's limits, or exact ones below 10 deaths.

    Args:
        table: `deaths`, and expected deaths. It may be a file's name.
        by: Columns that get a ratio for each of their values. All others are summed over.
        expected: The column of expected deaths.
        level: The confidence level of the limits.

    Returns:
        The `by` columns; the sums `deaths, expected`; and `ratio, low, high`, where 1 is as expected.

    Example:
        >>> table = pd.DataFrame({"region": ["N", "N", "S"], "deaths": [70, 50, 40], "expected": [60, 40, 50]})
        >>> lsoa_risk.actual_over_expected(table, "region").round(2)
          region  deaths  expected  ratio   low  high
        0      N   120.0     100.0    1.2  0.99  1.43
        1      S    40.0      50.0    0.8  0.57  1.09
    """
    _check_level(level)
    table = _as_frame(table)
    require_columns(table, ["deaths", expected], "table")
    set_of_row, sets = _sets(table, by)
    total_deaths = np.bincount(set_of_row, non_negative(table, "deaths", "table"))
    total_expected = np.bincount(set_of_row, non_negative(table, expected, "table"))
    ratios = ratio_with_limits(total_deaths, total_expected, level=level)
    return sets.assign(deaths=total_deaths, expected=total_expected, **ratios)


def _as_frame(table: Tabular) -> pd.DataFrame:
    return whole_table(Source.of(table)) if isinstance(table, str | PathLike) else table


def _check_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"{remedy.option('level')} must be between 0 and 1, such as 0.95 for 95%, not {level}.")


def _as_list(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _sets(table: pd.DataFrame, by: str | Sequence[str]) -> tuple[Ints, pd.DataFrame]:
    """Return each row's set, and a table of the sets' values of `by`, in order of first appearance."""
    columns = _as_list(by)
    require_columns(table, columns, "table")
    if not columns:
        return np.zeros(len(table), int), pd.DataFrame(index=[0])
    set_of_row = table.groupby(columns, sort=False, dropna=False).ngroup().to_numpy()
    return set_of_row, table[columns].drop_duplicates(ignore_index=True)


def _age_bands(table: pd.DataFrame, ages: str | None, standard: Mapping[str, float]) -> tuple[Ints, list[Span]]:
    """Return each row's band, or _NO_BAND; and the table's bands that make up `ages`, in order."""
    span_of_row, spans = labels(table, "age", "table", parse_age, "an age")
    if ages is None or (parse_age(ages) or ALL).is_open:
        exposure = np.bincount(span_of_row, non_negative(table, "exposure", "table"))
        spans = _with_open_top(spans, exposure.astype(float))
    wanted = hull(spans) if ages is None else parse_age(ages)
    top = _open_group(standard)
    spans = [top if top.holds(span) else span for span in spans]  # an open group cannot be spread, so it is pooled
    bands = sorted({span for span in spans if wanted and wanted.overlaps(span)})
    if not (wanted and bands and _make_up(wanted, bands, top)):
        advice = advice_on_steps(spans) or f" Choose other {remedy.option('ages')}."
        raise InputError(f"table: its age groups do not make up {ages or 'one range'} exactly.{advice}")
    band_of_span = np.array([bands.index(span) if span in bands else _NO_BAND for span in spans])
    return band_of_span[span_of_row], bands


def _with_open_top(spans: list[Span], exposure: Floats) -> list[Span]:
    """Read a bare top age as open if it has more exposure, which is [span], than each year of the age below."""
    top = max(spans)
    below = max((span for span in spans if span.high == top.low - 1), default=None)
    if top.width > 1 or top.low not in USUAL_TOPS or below is None:
        return spans

    def yearly(wanted: Span) -> float:
        return float(exposure[[span == wanted for span in spans]].sum()) / wanted.width

    if yearly(top) <= yearly(below):
        return spans
    log.note(f"table: age {top} holds more than age {top.low - 1}, so it was read as {top}+.")
    return [Span(top.low, OPEN) if span == top else span for span in spans]


def _open_group(standard: Mapping[str, float]) -> Span:
    """Return the standard's open top group; or, if it has none, one that holds no real age."""
    for label in standard:
        span = parse_age(label)
        if span and span.is_open:
            return span
    return Span(OPEN, OPEN)


def _make_up(wanted: Span, bands: list[Span], top: Span) -> bool:
    """Return whether the bands hold each wanted age once, and no others. Only the pooled `top` may run over."""
    covered = hull(bands)
    overlap = sum(band.width for band in bands) != covered.width
    start_early = covered.low < wanted.low
    end_late = covered.high > wanted.high and bands[-1] != top
    return not (gaps(wanted, bands) or overlap or start_early or end_late)


def _standard_weights(bands: list[Span], standard: Mapping[str, float]) -> Floats:
    """Return the standard's people in each band. Each of its own groups is spread evenly over its single ages."""
    people = {parse_age(label) or ALL: weight for label, weight in standard.items()}
    if absent := gaps(hull(bands), people):
        raise InputError(
            f"The standard population has no weight for ages {listed(absent)}. Add them, or narrow `ages`."
        )
    shares = []  # [band, the standard's group]
    for band in bands:
        shares.append([_ages_in_common(band, group) / group.width for group in people])
    return np.array(shares) @ np.array(list(people.values()), float)


def _ages_in_common(first: Span, second: Span) -> int:
    return max(min(first.high, second.high) - max(first.low, second.low) + 1, 0)
