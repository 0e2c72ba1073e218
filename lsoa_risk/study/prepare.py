"""From a study's files to what the model fits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.arrays import Ints
from lsoa_risk.data.counts import Counts
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS, parse_age, parse_year
from lsoa_risk.data.spans import ALL, Span, gaps, hull
from lsoa_risk.data.strata import PUBLISHED_AGES, PUBLISHED_YEARS, Stratum, decile_band, in_order
from lsoa_risk.errors import InputError
from lsoa_risk.io.areas import DEPRIVATION, read_areas
from lsoa_risk.io.counts.given import read_given
from lsoa_risk.io.counts.mortality import read_mortality
from lsoa_risk.io.counts.read import CountFiles
from lsoa_risk.rates import coverage
from lsoa_risk.rates.expected import by_stratum, cells_of, national_rates, own_totals, require_ages
from lsoa_risk.risk.inputs import FitInputs, from_areas, from_units, unit_codes
from lsoa_risk.risk.options import RiskOptions
from lsoa_risk.risk.units import merge_areas
from lsoa_risk.study import observing
from lsoa_risk.study.file import Study, read_study

RESULT_COLUMNS = ("f1", "f1_no_care", "f1_average_care", "f2", "risk")


@dataclass(frozen=True)
class Prepared:
    study: Study
    model: RiskOptions
    years: Span
    inputs: FitInputs
    deaths: Counts | None  # of the fitted units; a joint study may have no such table
    population: Counts | None
    national: pd.DataFrame | None

    @property
    def deprivation(self) -> str:
        """The column whose deciles F1 is compared with: the one asked for, a usual one, or the first predictor."""
        areas = self.inputs.areas
        usual = (name for name in DEPRIVATION if name in areas and areas[name].notna().all())
        return self.study.diagnostics.deprivation or next(usual, self.model.predictors[0])

    def units(self, s: int, numbers: Sequence[str]) -> pd.DataFrame:
        """The units that have deaths, in order of code, as stratum s sees them."""
        inputs = self.inputs
        return (
            merge_areas(inputs.areas, inputs.unit, inputs.area_expected[:, s], list(numbers))
            if inputs.level
            else inputs.areas
        )

    def period(self, years: str) -> FitInputs:
        span, inputs = parse_year(years) or ALL, self.inputs
        if self.deaths is None or self.population is None or self.national is None or not self.years.holds(span):
            raise InputError(
                f"periods in [diagnostics] needs a [population], and years within {self.years}. Correct or remove it."
            )
        deaths, population = self.deaths.within(span), self.population.within(span)
        return standardise(
            inputs.areas, inputs.level, inputs.unit, inputs.strata, deaths, population, self.national, ""
        )


def model_of(study: Study) -> RiskOptions:
    fit = study.fit
    return RiskOptions(
        study.areas.predictors,
        study.areas.nuisance,
        k1=fit.k1,
        k2=fit.k2,
        phi=fit.phi,
        kernel=fit.kernel,
        method=fit.method,
        decile_ages=study.deciles.ages,
    )


def prepare(path: Path, candidates: Sequence[str] = ()) -> Prepared:
    study, folder = read_study(path), path.parent
    try:
        model = model_of(study)
        if study.fit.ages:
            decile_band([parse_age(ages) or ALL for ages in study.fit.ages], study.deciles.ages)
        _check_joint_keys(study)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    asked_for = [
        name for name in (study.deciles.by, study.diagnostics.deprivation) if name and name not in RESULT_COLUMNS
    ]
    numbers = list(dict.fromkeys([*model.columns, *asked_for, *candidates]))
    levels = {table.larger_level: table.source(folder).label for table in study.deaths if table.larger_level}
    areas = read_areas(study.areas.source(folder), numbers, levels)
    if model.method == "joint" and study.population:
        return _prepare_joint(study, folder, model, areas)

    level = study.deaths[0].larger_level
    unit, units = unit_codes(areas, level)
    files = CountFiles(study.deaths[0].source(folder), units, level)
    if files.has("smr") and not files.has("deaths"):
        raise InputError(
            f'{files.source.label}: it gives `smr`, which needs method = "joint" in [fit], and a [population].'
        )
    asked = parse_year(study.fit.years)
    deaths = files.read("deaths", asked or ALL)
    years = asked or _default_years(deaths)
    strata = _strata(study, deaths, own_bands=study.population is None)
    national = _national(study, folder)

    if study.population is None:
        if not files.has("expected"):
            raise InputError(
                f"{path.name}: the table [population] is missing. Add it, or give {deaths.source} an `expected` column."
            )
        deaths, expected = (_covering(counts, strata, years) for counts in (deaths, files.read("expected", years)))
        for stratum in strata:
            if gaps(stratum.ages, (cell.ages for cell in cells_of(expected, stratum))) and stratum.ages != ALL:
                raise InputError(f"{expected.source}: the rows do not cover {stratum}. Add them, or change `ages`.")
        inputs = from_units(areas, level, strata, by_stratum(deaths, strata), by_stratum(expected, strata))
        population = None
    else:
        if files.has("expected"):
            log.warn(f"{deaths.source}: its `expected` column is not used, since the study has a [population].")
        interpolate = study.population.missing_years == "interpolate"
        people = CountFiles(study.population.source(folder), pd.Index(areas["area"]))
        population = people.read("population", ALL if interpolate else years)
        if years == ALL:
            raise InputError(f"{deaths.source}: no column, title or name gives the years. Set `years` in [fit].")
        deaths, population = _covering(deaths, strata, years), _population(population, strata, years, interpolate)
        if national is None:
            national = own_totals(deaths, population)
            if deaths.ages == [ALL]:
                log.warn(
                    "The deaths have no ages and there is no [national] table, "
                    "so expected deaths ignore the areas' ages."
                )
        source = study.national.source(folder).label if study.national else deaths.source
        inputs = standardise(areas, level, unit, strata, deaths, population, national, source)
    _compare_totals(inputs)
    return Prepared(
        study, model, years, replace(inputs, source=study.areas.source(folder).label), deaths, population, national
    )


def _check_joint_keys(study: Study) -> None:
    joint = study.fit.method == "joint"
    if len(study.deaths) > 1 and not joint:
        raise InputError('several [[deaths]] tables need method = "joint" in [fit]. Set it, or keep one table.')
    if len(study.deaths) > 1 and study.population is None:
        raise InputError("the table [population] is missing, and several [[deaths]] tables need it. Add it.")
    if joint and (study.diagnostics.cases or study.diagnostics.periods):
        raise InputError("the joint method has no refits. Remove cases and periods from [diagnostics].")


def _prepare_joint(study: Study, folder: Path, model: RiskOptions, areas: pd.DataFrame) -> Prepared:
    assert study.population is not None
    asked = parse_year(study.fit.years)
    given = [read_given(table.source(folder), areas, table.level or "area", asked or ALL) for table in study.deaths]
    given = observing.named_apart(given)
    years = asked or observing.years_of(given)

    interpolate = study.population.missing_years == "interpolate"
    files = CountFiles(study.population.source(folder), pd.Index(areas["area"]))
    population = files.read("population", ALL if interpolate else years)
    sexes = study.fit.sexes or ([MALE, FEMALE] if population.by_sex else [PERSONS])
    bands = [parse_age(ages) or ALL for ages in study.fit.ages] or PUBLISHED_AGES
    strata = in_order(Stratum(sex, ages) for sex in sexes for ages in bands)
    population = _population(population, strata, years, interpolate)

    if study.national is None:
        national = observing.national_from(given, population, years)
    else:
        national = (_national(study, folder), study.national.source(folder).label)
    inputs, complete = observing.joint_inputs(areas, given, population, national, strata)
    deaths = None if complete is None else observing.as_counts(complete).within(years)
    inputs = replace(inputs, source=study.areas.source(folder).label)
    return Prepared(study, model, years, inputs, deaths, population, national[0])


def standardise(
    areas: pd.DataFrame,
    level: str | None,
    unit: Ints,
    strata: list[Stratum],
    deaths: Counts,
    population: Counts,
    national: pd.DataFrame,
    source: str,
) -> FitInputs:
    """Deaths and expected deaths by stratum, once the tables are known to cover the same people."""
    for stratum in strata:
        by_age = stratum.ages == ALL and ALL not in deaths.ages
        require_ages(population, stratum, hull([*deaths.ages, *population.ages]) if by_age else stratum.ages)
        coverage.check_ages(deaths, population, stratum)
    fitted = sorted({cell for stratum in strata for cell in cells_of(population, stratum)})
    rates = national_rates(national, population, fitted, source)
    coverage.check_areas_present(deaths, population, unit, rates, fitted)
    inputs = from_areas(areas, level, strata, by_stratum(deaths, strata), by_stratum(population, strata, rates))
    return replace(
        inputs, deaths_without_population=coverage.deaths_without_population(deaths, population, unit, strata)
    )


def _default_years(deaths: Counts) -> Span:
    """The published study's, if the deaths can give them; otherwise all that there are."""
    if deaths.years == [ALL]:
        return ALL
    inside = [span for span in deaths.years if PUBLISHED_YEARS.holds(span)]
    years = hull(deaths.years) if gaps(PUBLISHED_YEARS, inside) else PUBLISHED_YEARS
    log.note(f"The study sets no years, so it covers {years}; the deaths run over {hull(deaths.years)}.")
    return years


def _strata(study: Study, deaths: Counts, own_bands: bool) -> list[Stratum]:
    """By default the published ones, so far as the deaths have sexes and ages. Ready-made counts keep their bands."""
    given = {cell.sex for cell in deaths.values}
    sexes = study.fit.sexes or ([PERSONS] if PERSONS in given else sorted(given) if own_bands else [MALE, FEMALE])
    bands = [parse_age(ages) or ALL for ages in study.fit.ages]
    bands = bands or (deaths.ages if own_bands or deaths.ages == [ALL] else PUBLISHED_AGES)
    return in_order(Stratum(sex, ages) for sex in sexes for ages in bands)


def _covering(
    counts: Counts, strata: list[Stratum], years: Span, remedy: str = "Add them, or change `years`."
) -> Counts:
    counts = counts.within(years)
    counts.require(sorted({stratum.sex for stratum in strata}), years, remedy)
    return counts


def _population(population: Counts, strata: list[Stratum], years: Span, interpolate: bool) -> Counts:
    if population.years == [ALL] and years.width > 1:
        raise InputError(f"{population.source}: no column, title or name gives the year. Add a `year` column.")
    if periods := [span for span in population.years if span.width > 1 and span != ALL]:
        log.warn(f"{population.source}: the figures for {periods[0]} were taken as person-years over the whole period.")
    if not interpolate:
        return _covering(population, strata, years, 'Add them, or set missing_years = "interpolate" in [population].')
    if absent := gaps(years, population.years):
        log.note(f"{population.source}: interpolated the population for {', '.join(map(str, absent))}.")
    remedy = "Years before the first or after the last cannot be interpolated. Add them, or change `years`."
    return _covering(population.interpolated(years), strata, years, remedy)


def _national(study: Study, folder: Path) -> pd.DataFrame | None:
    if study.national is None:
        return None
    table = read_mortality(study.national.source(folder))
    if table["group"].nunique() > 1:
        log.note(f"{study.national.source(folder).label}: its groups were added up to give the national rates.")
    by_cell = table.groupby(["sex", "year", "age"], sort=False)[["deaths", "exposure"]]
    return by_cell.sum(min_count=table["group"].nunique()).reset_index()


def _compare_totals(inputs: FitInputs) -> None:
    for stratum, deaths, expected in zip(
        inputs.strata, inputs.deaths.sum(axis=0), inputs.expected.sum(axis=0), strict=True
    ):
        if expected >= 100 and not 2 / 3 < deaths / expected < 1.5:
            log.warn(
                f"There are {deaths:,.0f} deaths against {expected:,.0f} expected for {stratum}. "
                "Check that the tables cover the same years and people."
            )
