"""Choose and weight the cells of a table that a mortality model is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Bools, Floats
from lsoa_risk.data.checks import labels, non_negative
from lsoa_risk.data.experience import Experience
from lsoa_risk.data.labels import parse_age, parse_group, parse_sex, parse_year
from lsoa_risk.data.spans import ALL, Span, gaps, hull
from lsoa_risk.errors import InputError, listed, plural, suggestion

_PARSERS = {"sex": parse_sex, "group": parse_group, "year": parse_year, "age": parse_age, "cohort": parse_year}


@dataclass(frozen=True)
class Selection:
    """Which cells of a table to fit."""

    ages: str | None = None
    years: str | None = None
    exclude: Sequence[str] = ()  # such as "year=2020-2021" or "group=3,year=2005,age=88"
    clip: int = 0  # cohorts to leave out at each end
    weights: pd.DataFrame | None = None


def select(table: pd.DataFrame, sexes: Sequence[str], selection: Selection, source: str) -> Experience:
    """From a table of `sex, group, year, age, deaths, exposure` in which no cell is repeated."""
    table = table[table["sex"].isin(sexes)]
    if table["year"].dtype.kind != "i":
        raise InputError(f"{source}: models need single years, and it has periods. Give a row for each year.")
    span_of = {label: parse_age(label) or ALL for label in table["age"].unique()}
    ages = _ages(sorted(span_of.values()), selection.ages, source)
    period = _span(selection.years, "year") or Span(table["year"].min(), table["year"].max())
    if not Span(table["year"].min(), table["year"].max()).holds(period):
        raise InputError(
            f"{source}: it covers {table['year'].min()}-{table['year'].max()}, not {period}. Change --years."
        )
    years, groups = np.arange(period.low, period.high + 1), list(table["group"].unique())
    if len(years) < 3 or len(ages) < 3:
        raise InputError(
            f"{source}: a model needs at least three years and three closed ages, "
            f"and there are {len(years)} and {len(ages)}."
        )
    index = pd.MultiIndex.from_product([sexes, groups, years, [*map(str, ages)]], names=["sex", "group", "year", "age"])
    cells = table.set_index(list(index.names)).reindex(index).reset_index()
    cells["first_age"] = np.tile([span.low for span in ages], len(cells) // len(ages))

    weight = _weights(cells, selection, source)
    deaths, exposure = cells["deaths"].to_numpy(), cells["exposure"].to_numpy()
    _refuse(cells, (weight > 0) & np.isnan(deaths + exposure), source, "is missing")
    _refuse(cells, (weight > 0) & (exposure == 0) & (deaths > 0), source, "has deaths but no exposure")
    used = (weight > 0) & (exposure > 0)
    if not used.any():
        raise InputError(f"{source}: no cell is left to fit.")
    present = used.reshape(-1, len(years) * len(ages)).any(axis=1)
    populations = [(sex, group) for sex in sexes for group in groups]
    for (sex, group), kept in zip(populations, present, strict=True):
        if not kept:
            log.note(f"{source}: group {group} has no cell left for {sex}s, so it is not fitted.")
    arrays = (
        np.where(used, values, other).reshape(-1, len(years), len(ages))[present]
        for values, other in ((deaths, 0.0), (exposure, 1.0), (weight, 0.0))
    )
    return Experience(list(compress(populations, present)), years, ages, *arrays)


def _span(text: str | None, kind: str) -> Span | None:
    if text is None:
        return None
    if (span := (parse_age if kind == "age" else parse_year)(text)) is None:
        raise InputError(
            f"'{text}' is not a range of {kind}s. Write it like {'40-89' if kind == 'age' else '2001-2017'}."
        )
    return span


def _ages(given: list[Span], asked: str | None, source: str) -> list[Span]:
    wanted = _span(asked, "age") or ALL
    closed = [span for span in given if not span.is_open and wanted.holds(span)]
    if not closed or (not wanted.is_open and hull(closed) != wanted):
        raise InputError(
            f"{source}: ages {wanted} cannot be made from its closed ages ({given[0]}, ..., {listed(given[-2:])}). "
            "Change --ages."
        )
    if wanted.is_open and given[-1].is_open:
        log.note(f"{source}: the open age group {given[-1]} is not fitted.")
    if len({span.low for span in closed}) < len(closed):
        raise InputError(
            f"{source}: its age groups change from year to year. Choose --ages and --years in which they do not."
        )
    return sorted(
        [*closed, *(Span(age, age) for gap in gaps(hull(closed), closed) for age in range(gap.low, gap.high + 1))]
    )


def _weights(cells: pd.DataFrame, selection: Selection, source: str) -> Floats:
    weight, cohort = np.ones(len(cells)), cells["year"] - cells["first_age"]
    if (given := selection.weights) is not None:
        keys = [name for name in ("sex", "group", "year", "age") if name in given]
        parsed = {name: labels(given, name, "weights", _PARSERS[name]) for name in keys}  # type: ignore[arg-type]
        rows = pd.DataFrame({name: np.array([*map(str, found)])[index] for name, (index, found) in parsed.items()})
        rows["weight"] = non_negative(given, "weight", "weights")
        if not keys or rows.duplicated(keys).any():
            raise InputError("weights: give one weight for each sex, group, year or age, or combination of them.")
        weight = cells[keys].astype(str).merge(rows, "left")["weight"].fillna(1).to_numpy(copy=True)
    for rule in [selection.exclude] if isinstance(selection.exclude, str) else selection.exclude:
        matched, for_other_sex = np.ones(len(cells), bool), False
        for name, _, text in (part.strip().partition("=") for part in rule.split(",")):
            if name not in _PARSERS:
                raise InputError(
                    f"Cannot exclude '{rule}'. Write it like year=2020 or group=3,age=88. {suggestion(name, _PARSERS)}"
                )
            if name in ("sex", "group"):
                same = (cells[name] == (label := _PARSERS[name](text))).to_numpy()
                matched &= same
                for_other_sex |= name == "sex" and label is not None and not same.any()
            else:
                values = {"year": cells["year"], "age": cells["first_age"], "cohort": cohort}[name]
                matched &= values.between(*(_span(text, name) or ALL)).to_numpy()
        if not matched.any() and not for_other_sex:
            raise InputError(f"{source}: no fitted cell matches the exclusion '{rule}'. Correct it, or remove it.")
        weight[matched] = 0
    return weight * cohort.between(cohort.min() + selection.clip, cohort.max() - selection.clip).to_numpy()


def _refuse(cells: pd.DataFrame, bad: Bools, source: str, cause: str) -> None:
    if bad.any():
        cell = ",".join(f"{name}={cells[name][bad.argmax()]}" for name in ("sex", "group", "year", "age"))
        raise InputError(
            f"{source}: the cell {cell} {cause} ({plural(int(bad.sum()), 'cell')} in all). "
            f"Correct the table, narrow --ages or --years, or leave it out with --exclude {cell}"
        )
