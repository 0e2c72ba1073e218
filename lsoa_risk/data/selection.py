"""Choose and weight the cells of a table that a mortality model is fitted to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress, product

import numpy as np
import pandas as pd

from lsoa_risk import log, remedy
from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.data.checks import labels, non_negative
from lsoa_risk.data.experience import Experience
from lsoa_risk.data.labels import parse_age, parse_group, parse_sex, parse_year
from lsoa_risk.data.spans import ALL, Span, advice_on_steps, gaps, hull, step_of
from lsoa_risk.errors import InputError, listed, plural, suggestion

KEYS = ("sex", "group", "year", "age")  # the columns that name a cell
FEWEST = 3  # years, and ages, that a model can be fitted to

_PARSERS: dict[str, Callable[[object], object]] = {
    "sex": parse_sex,
    "group": parse_group,
    "year": parse_year,
    "age": parse_age,
    "cohort": parse_year,
}


@dataclass(frozen=True)
class Weights:
    """The `weight` column of one sheet, beside any of `KEYS`. A row weights every cell that it matches."""

    source: str
    rows: pd.DataFrame


@dataclass(frozen=True)
class Selection:
    """Which cells of a table to fit."""

    ages: str | None = None  # such as "40-89"; None for every closed age
    years: str | None = None  # such as "2001-2017"; None for every year
    exclude: Sequence[str] = ()  # such as "year=2020-2021" or "group=3,year=2005,age=88"
    clip: int = 0  # cohorts to leave out at each end
    weights: Sequence[Weights] = ()  # a cell that none of them matches has the weight 1

    @property
    def exclusions(self) -> Sequence[str]:
        """The rules in `exclude`, which may be a single string."""
        return [self.exclude] if isinstance(self.exclude, str) else self.exclude


def select(table: pd.DataFrame, sexes: Sequence[str], selection: Selection, source: str) -> Experience:
    """Return the chosen cells of some sexes, from `sex, group, year, age, deaths, exposure` with no cell repeated."""
    table = table[table["sex"].isin(sexes)]
    if table["year"].dtype.kind != "i":
        raise InputError(f"{source}: models need single years, and it has periods. Give a row for each year.")
    groups = list(table["group"].unique())
    ages = _chosen_ages(table, selection.ages, source)
    years = _chosen_years(table, selection.years, source)
    if len(years) < FEWEST or len(ages) < FEWEST:
        raise InputError(
            f"{source}: a model needs at least three years and three closed ages, "
            f"and there are {len(years)} and {len(ages)}."
        )

    cells = _every_cell(table, sexes, groups, years, ages)
    weight = _weights(cells, selection, source)
    _refuse_patterned_gaps(table, cells, weight > 0, source)
    used = _usable(cells, weight > 0, source)

    populations = list(product(sexes, groups))
    shape = (len(populations), len(years), len(ages))
    has_cells = np.asarray(used.reshape(shape).any(axis=(1, 2)))
    for sex, group in compress(populations, ~has_cells):
        log.note(f"{source}: group {group} has no cell left for {sex}s, so it is not fitted.")

    def arranged(values: Floats | pd.Series, if_unused: float) -> Floats:
        return np.where(used, values, if_unused).reshape(shape)[has_cells]

    experience = Experience(
        populations=list(compress(populations, has_cells)),
        years=years,
        ages=ages,
        deaths=arranged(cells["deaths"], if_unused=0.0),
        exposure=arranged(cells["exposure"], if_unused=1.0),
        weight=arranged(weight, if_unused=0.0),
    )
    experience.warn_of_no_deaths(source)
    return experience


def _span(text: str, kind: str) -> Span:
    """Return a range of ages, years or cohorts."""
    span = parse_age(text) if kind == "age" else parse_year(text)
    if span is None:
        example = "40-89" if kind == "age" else "2001-2017"
        raise InputError(f"'{text}' is not a range of {kind}s. Write it like {example}.")
    return span


def _chosen_years(table: pd.DataFrame, asked: str | None, source: str) -> Ints:
    given = Span(table["year"].min(), table["year"].max())
    wanted = given if asked is None else _span(asked, "year")
    if not given.holds(wanted):
        raise InputError(
            f"{source}: it covers {given.low}-{given.high}, not {wanted}. Change {remedy.option('years')}."
        )
    return np.arange(wanted.low, wanted.high + 1)


def _chosen_ages(table: pd.DataFrame, asked: str | None, source: str) -> list[Span]:
    """Return closed ages in order, with no gaps. An age that the table skips is there, to be reported as missing."""
    given = sorted(parse_age(label) or ALL for label in table["age"].unique())
    wanted = ALL if asked is None else _span(asked, "age")
    closed = [span for span in given if not span.is_open and wanted.holds(span)]
    if not closed or (not wanted.is_open and hull(closed) != wanted):
        raise InputError(
            f"{source}: ages {wanted} cannot be made from its closed ages ({given[0]}, ..., {listed(given[-2:])}). "
            f"Change {remedy.option('ages')}."
        )
    if wanted.is_open and given[-1].is_open:
        log.note(f"{source}: the open age group {given[-1]} is not fitted.")
    if len({span.low for span in closed}) < len(closed):
        raise InputError(
            f"{source}: its age groups change from year to year. Choose {_ages_and_years('and')} in which they do not."
        )
    skipped = []
    for gap in gaps(hull(closed), closed):
        skipped += [Span(age, age) for age in range(gap.low, gap.high + 1)]
    return sorted(closed + skipped)


def _every_cell(
    table: pd.DataFrame, sexes: Sequence[str], groups: list[str], years: Ints, ages: list[Span]
) -> pd.DataFrame:
    """Return a row for each cell in order of `KEYS`, with its `first_age` and `cohort`. Absent counts are NaN."""
    age_labels = [str(span) for span in ages]
    index = pd.MultiIndex.from_product([sexes, groups, years, age_labels], names=KEYS)
    cells = table.set_index(list(KEYS)).reindex(index).reset_index()
    cells["first_age"] = np.tile([span.low for span in ages], len(cells) // len(ages))
    cells["cohort"] = cells["year"] - cells["first_age"]
    return cells


def _weights(cells: pd.DataFrame, selection: Selection, source: str) -> Floats:
    """Return each cell's weight, which is 0 if it is excluded or clipped."""
    weight = _given_weights(cells, selection.weights)
    for rule in selection.exclusions:
        weight[_excluded(cells, rule, source)] = 0
    cohort = cells["cohort"]
    unclipped = cohort.between(cohort.min() + selection.clip, cohort.max() - selection.clip)
    return weight * unclipped.to_numpy()


def _given_weights(cells: pd.DataFrame, sheets: Sequence[Weights]) -> Floats:
    """Return each cell's weight from any sheet that gives one. They must agree, so that their order is no matter."""
    weight = np.full(len(cells), np.nan)
    given_by = np.zeros(len(cells), int)
    for position, sheet in enumerate(sheets):
        offered = _matched_weights(cells, sheet)
        is_offered = ~np.isnan(offered)
        clashes = is_offered & ~np.isnan(weight) & (offered != weight)
        if clashes.any():
            cell = int(clashes.argmax())
            raise InputError(
                f"{sheet.source}: the cell {_cell_name(cells, cell)} has the weight {offered[cell]:g}, but "
                f"{weight[cell]:g} in {sheets[given_by[cell]].source}. Make them agree, or remove one `weight` column."
            )
        weight[is_offered] = offered[is_offered]
        given_by[is_offered] = position
    return np.where(np.isnan(weight), 1.0, weight)


def _matched_weights(cells: pd.DataFrame, sheet: Weights) -> Floats:
    """Return each cell's weight in one sheet; NaN where no row matches it."""
    keys = [name for name in KEYS if name in sheet.rows]
    rows = pd.DataFrame()
    for name in keys:
        index, found = labels(sheet.rows, name, sheet.source, _PARSERS[name])
        rows[name] = np.array([str(label) for label in found])[index]
    rows["weight"] = non_negative(sheet.rows, "weight", sheet.source)
    if not keys or rows.duplicated(keys).any():
        raise InputError(f"{sheet.source}: give one weight for each sex, group, year or age, or combination of them.")
    return cells[keys].astype(str).merge(rows, how="left")["weight"].to_numpy()


def _excluded(cells: pd.DataFrame, rule: str, source: str) -> Bools:
    """Return which cells meet every condition of a rule such as "group=3,age=88"."""
    matched = np.ones(len(cells), bool)
    is_for_other_sex = False  # the sexes are selected in turn, so such a rule is no mistake
    for condition in rule.split(","):
        name, _, text = condition.strip().partition("=")
        if name not in _PARSERS:
            raise InputError(
                f"Cannot exclude '{rule}'. Write it like year=2020 or group=3,age=88. {suggestion(name, _PARSERS)}"
            )
        meets = _meeting(cells, name, text)
        matched &= meets
        if name == "sex" and parse_sex(text) is not None and not meets.any():
            is_for_other_sex = True
    if not matched.any() and not is_for_other_sex:
        raise InputError(f"{source}: no fitted cell matches the exclusion '{rule}'. Correct it, or remove it.")
    return matched


def _meeting(cells: pd.DataFrame, name: str, text: str) -> Bools:
    """Return which cells meet one condition. An age group goes by its first age."""
    if name in ("sex", "group"):
        return (cells[name] == _PARSERS[name](text)).to_numpy()
    span = _span(text, name)
    column = "first_age" if name == "age" else name
    return cells[column].between(span.low, span.high).to_numpy()


def _refuse_patterned_gaps(table: pd.DataFrame, cells: pd.DataFrame, wanted: Bools, source: str) -> None:
    """Name the cause of many missing cells, for which to exclude one at a time would be no remedy."""
    missing = cells[wanted & (cells["deaths"].isna() | cells["exposure"].isna())]
    if missing.empty:
        return
    given = table.dropna(subset=["deaths", "exposure"])
    ages = {label: parse_age(label) or ALL for label in given["age"].unique()}
    if (advice := advice_on_steps(ages.values())) and not missing["age"].isin(ages).all():
        raise InputError(f"{source}: models need every age.{advice}")
    step = step_of(Span(year, year) for year in given["year"].unique())
    if step and not missing["year"].isin(given["year"]).all():
        raise InputError(f"{source}: its years step by {step}, and models need every year. Give a row for each year.")
    tops = sorted(span for span in ages.values() if span.is_open)
    if len(tops) > 1 and (missing["first_age"] >= tops[0].low).all():
        below = f"{cells['first_age'].min()}-{tops[0].low - 1}"
        raise InputError(
            f"{source}: its open age group changes over the years ({listed(tops)}). "
            f"Fit the ages below it, with {remedy.option('ages', below)}."
        )


def _ages_and_years(conjunction: str) -> str:
    return f"{remedy.option('ages')} {conjunction} {remedy.option('years')}"


def _exclusion(rule: str) -> str:
    return f"--exclude {rule}" if remedy.language() == remedy.COMMAND else remedy.option("exclude", rule)


def _usable(cells: pd.DataFrame, wanted: Bools, source: str) -> Bools:
    """Return the wanted cells that have exposure. Any of them that is missing or impossible is an error."""
    deaths = cells["deaths"].to_numpy()
    exposure = cells["exposure"].to_numpy()
    _refuse(cells, wanted & (np.isnan(deaths) | np.isnan(exposure)), source, "is missing")
    _refuse(cells, wanted & (exposure == 0) & (deaths > 0), source, "has deaths but no exposure")
    usable = wanted & (exposure > 0)
    if not usable.any():
        raise InputError(f"{source}: no cell is left to fit.")
    return usable


def _refuse(cells: pd.DataFrame, bad: Bools, source: str, cause: str) -> None:
    if bad.any():
        cell = _cell_name(cells, int(bad.argmax()))
        raise InputError(
            f"{source}: the cell {cell} {cause} ({plural(int(bad.sum()), 'cell')} in all). "
            f"Correct the table, narrow {_ages_and_years('or')}, or leave it out with {_exclusion(cell)}"
        )


def _cell_name(cells: pd.DataFrame, position: int) -> str:
    """Return it as an exclusion would be written."""
    return ",".join(f"{name}={cells[name][position]}" for name in KEYS)
