"""From a study's files to what the model fits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from lsoa_risk import log, remedy
from lsoa_risk.data.counts import Counts
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS, parse_year
from lsoa_risk.data.spans import ALL, Span
from lsoa_risk.data.strata import PUBLISHED_AGES, Stratum, decile_band, in_order
from lsoa_risk.errors import InputError
from lsoa_risk.io.areas import DEPRIVATION
from lsoa_risk.io.counts.given import read_given
from lsoa_risk.io.counts.read import CountFiles
from lsoa_risk.risk.inputs import FitInputs, unit_codes
from lsoa_risk.risk.methods.registry import METHODS
from lsoa_risk.risk.options import RiskOptions
from lsoa_risk.risk.units import merge_areas
from lsoa_risk.study import counting, observing
from lsoa_risk.study.file import Study, read_study
from lsoa_risk.study.reading import complete_population, covering, read_national, read_population, read_study_areas


@dataclass(frozen=True, kw_only=True)
class Prepared:
    """A study whose tables have been read and checked against each other."""

    study: Study
    model: RiskOptions
    years: Span
    inputs: FitInputs
    deaths: Counts | None  # of the fitted units; a joint study may have no such table
    population: Counts | None  # of the areas; None if the deaths come with their expected deaths
    national: pd.DataFrame | None  # sex, year, age, deaths, exposure

    @property
    def deprivation(self) -> str:
        """The column whose deciles F1 is compared with: the one asked for, a usual one, or the first predictor."""
        if self.study.diagnostics.deprivation:
            return self.study.diagnostics.deprivation
        areas = self.inputs.areas
        for name in DEPRIVATION:
            if name in areas and areas[name].notna().all():
                return name
        return self.model.predictors[0]

    def units(self, s: int, numbers: Sequence[str]) -> pd.DataFrame:
        """Return a row for each unit that has deaths, in order of code.

        A unit of several areas has their mean `numbers` and position, weighted by stratum s's expected deaths.
        """
        inputs = self.inputs
        if not inputs.level:
            return inputs.areas
        return merge_areas(inputs.areas, inputs.unit, inputs.area_expected[:, s], list(numbers))

    def period(self, years: str) -> FitInputs:
        """Return the inputs for a fit to only some of the study's years."""
        span = parse_year(years) or ALL
        if self.deaths is None or self.population is None or self.national is None or not self.years.holds(span):
            raise InputError(
                f"periods in [diagnostics] needs a [population], and years within {self.years}. Correct or remove it."
            )
        return counting.from_population(
            self.inputs.areas,
            self.inputs.level,
            self.inputs.strata,
            self.deaths.within(span),
            self.population.within(span),
            national=self.national,
            national_name="",
        )


def model_of(study: Study) -> RiskOptions:
    """Return the model that the study asks for."""
    return RiskOptions(
        predictors=study.areas.predictors,
        nuisance=study.areas.nuisance,
        k1=study.fit.k1,
        k2=study.fit.k2,
        phi=study.fit.phi,
        kernel=study.fit.kernel,
        method=study.fit.method,
        decile_ages=study.deciles.ages,
    )


@remedy.typed_in(remedy.TOML)
def prepare(path: Path, candidates: Sequence[str] = ()) -> Prepared:
    """Read a study file and its tables. `candidates` are further numeric columns to read from its areas."""
    study = read_study(path)
    try:
        model = model_of(study)
        _check_keys_agree(study)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None

    log.progress("Reading the areas", 0)
    areas = read_study_areas(study, path.parent, [*model.columns, *candidates])
    if METHODS[model.method].takes_several_tables and study.population:
        prepared = _from_any_tables(study, path, model, areas)
    else:
        prepared = _from_one_table(study, path, model, areas)
    named_inputs = replace(prepared.inputs, source=study.areas.source(path.parent).label)
    return replace(prepared, inputs=named_inputs)


def _check_keys_agree(study: Study) -> None:
    method = METHODS[study.fit.method]
    if study.fit.bands:
        decile_band(study.fit.bands, study.deciles.ages)  # refuses a band that is not fitted
    if len(study.deaths) > 1 and not method.takes_several_tables:
        raise InputError('several [[deaths]] tables need method = "joint" in [fit]. Set it, or keep one table.')
    if len(study.deaths) > 1 and study.population is None:
        raise InputError("the table [population] is missing, and several [[deaths]] tables need it. Add it.")
    if not method.has_refits and (study.diagnostics.cases or study.diagnostics.periods):
        raise InputError(f"the {study.fit.method} method has no refits. Remove cases and periods from [diagnostics].")


def _from_one_table(study: Study, path: Path, model: RiskOptions, areas: pd.DataFrame) -> Prepared:
    """Prepare a study whose one table gives every unit's deaths in each stratum."""
    folder = path.parent
    level = study.deaths[0].larger_level
    _, units = unit_codes(areas, level)
    files = CountFiles(study.deaths[0].source(folder), units, level)
    if files.has("smr") and not files.has("deaths"):
        raise InputError(
            f'{files.source.label}: it gives `smr`, which needs method = "joint" in [fit], and a [population].'
        )
    asked_years = parse_year(study.fit.years)
    deaths = files.read("deaths", asked_years or ALL)
    years = asked_years or counting.default_years(deaths)
    strata = counting.strata_of(study, deaths)
    national = read_national(study.national, folder) if study.national else None

    if study.population is None:
        if not files.has("expected"):
            raise InputError(
                f"{path.name}: the table [population] is missing. Add it, or give {deaths.source} an `expected` column."
            )
        population = None
        expected = files.read("expected", years)
        deaths = covering(deaths, strata, years)
        expected = covering(expected, strata, years)
        inputs = counting.from_expected(areas, level, strata, deaths, expected)
    else:
        if files.has("expected"):
            log.warn(f"{deaths.source}: its `expected` column is not used, since the study has a [population].")
        population = read_population(study.population, folder, areas, years)
        if years == ALL:
            raise InputError(f"{deaths.source}: no column, title or name gives the years. Set `years` in [fit].")
        deaths = covering(deaths, strata, years)
        population = complete_population(study.population, population, strata, years)
        if national is None:
            national = counting.totals_as_national(deaths, population, strata)
        national_name = study.national.source(folder).label if study.national else deaths.source
        inputs = counting.from_population(
            areas, level, strata, deaths, population, national=national, national_name=national_name
        )
        if study.national:
            counting.compare_years(deaths, population)

    counting.compare_totals(inputs)
    return Prepared(
        study=study, model=model, years=years, inputs=inputs, deaths=deaths, population=population, national=national
    )


def _from_any_tables(study: Study, path: Path, model: RiskOptions, areas: pd.DataFrame) -> Prepared:
    """Prepare a joint study, whose tables may total the deaths over any units, sexes, ages and years."""
    assert study.population is not None
    folder = path.parent
    asked_years = parse_year(study.fit.years)
    given = [
        read_given(table.source(folder), areas, table.level or "area", asked_years or ALL) for table in study.deaths
    ]
    given = observing.named_apart(given)
    years = asked_years or observing.years_of(given)

    population = read_population(study.population, folder, areas, years)
    default_sexes = [MALE, FEMALE] if population.by_sex else [PERSONS]
    sexes = study.fit.sexes or default_sexes
    bands = study.fit.bands or PUBLISHED_AGES
    strata = in_order(Stratum(sex, ages) for sex in sexes for ages in bands)
    population = complete_population(study.population, population, strata, years)

    if study.national is None:
        national, national_name = observing.national_from(given, population, years)
    else:
        national = read_national(study.national, folder)
        national_name = study.national.source(folder).label

    inputs, complete = observing.joint_inputs(areas, given, population, (national, national_name), strata)
    deaths = None if complete is None else observing.as_counts(complete).within(years)
    return Prepared(
        study=study, model=model, years=years, inputs=inputs, deaths=deaths, population=population, national=national
    )
