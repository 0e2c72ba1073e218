"""Project a fitted model: keep its age factors, and simulate its period and cohort indices."""

from dataclasses import dataclass, replace

import numpy as np
from joblib import Parallel, delayed

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.errors import ConvergenceWarning, InputError
from lsoa_risk.models.fit import MortalityFit
from lsoa_risk.models.fitter import Fitter
from lsoa_risk.models.projection.dynamics import MOST_PERSISTENCE, Dynamics
from lsoa_risk.models.projection.options import Options
from lsoa_risk.models.projection.paths import Paths, Product, make_paths
from lsoa_risk.models.structure import age_of, index_of
from lsoa_risk.models.terms import GROUP

LARGEST_TURN = 0.015  # between past and projected yearly improvements, without a warning
TREND_YEARS = 20  # over which the projected improvement is measured
FEWEST_CELLS = 3  # a cohort seen less often is too noisy to build on, and is simulated like an unborn one


@dataclass(frozen=True)
class _Batch:
    """The paths that come from one fit. The fields are as in `Paths`."""

    count: int
    level: Floats
    products: list[Product]


def project_fit(fit: MortalityFit, steps: int, options: Options, rng: np.random.Generator) -> Paths:
    """Return the fitted years and `steps` simulated ones, and warn of any reason to doubt them."""
    fit._data.require_deaths(by_group=any(term.age == GROUP for term in fit.model.terms))
    _check_fit(fit, options)

    fits = _bootstrap(fit, options.bootstrap, rng) if options.bootstrap else [fit]
    batches = []
    for one_fit, its_paths in zip(fits, np.array_split(np.arange(options.paths), len(fits)), strict=True):
        dynamics = Dynamics(paths=len(its_paths), steps=steps, rng=rng, uncertain=options.uncertainty == "full")
        batches.append(_simulate(one_fit, dynamics, options))

    whole = _joined(batches)
    paths = make_paths(fit._data, steps, options, whole.level, whole.products)
    _check_trend(fit, paths, options)
    return paths


def _check_fit(fit: MortalityFit, options: Options) -> None:
    name = fit.model.name
    if not fit.converged:
        log.warn(
            f"The fit of {name} for {fit._data.sex} did NOT CONVERGE, so its projection is not to be relied on.",
            ConvergenceWarning,
        )
    has_groups = len(fit._data.populations) > 1
    has_own_age_factors = any(term.age == GROUP and term.index for term in fit.model.terms)
    if options.dynamics == "coherent" and has_groups and has_own_age_factors:
        log.warn(f"In {name} each group has its own age factors, so ratios between groups can drift without bound.")


def _check_trend(fit: MortalityFit, paths: Paths, options: Options) -> None:
    """Warn if the projection breaks with the past.

    Period and cohort indices can have large opposite trends, which cancel in the fitted years and not afterwards.
    """
    deaths_by_age = fit._data.deaths.sum(axis=(0, 1))

    def yearly_improvement(start: int, end: int) -> float:
        fall = np.median(np.log(paths.national(start) / paths.national(end)), axis=0)
        return np.average(fall, weights=deaths_by_age) / (end - start)

    past = yearly_improvement(_look_back_start(paths.fitted, options), paths.fitted - 1)
    end = min(paths.fitted + TREND_YEARS, len(paths.years) - 1)
    future = yearly_improvement(min(paths.fitted, end - 1), end)
    if abs(future - past) > LARGEST_TURN:
        log.warn(
            f"Under {fit.model.name}, rates for {fit._data.sex} fall by {future:.1%} a year, against {past:.1%} in the "
            "fitted years, so the projection is not to be relied on. Fit more years, or try another model."
        )


def _look_back_start(years: int, options: Options) -> int:
    """Return the position, among so many fitted years, of the first that sets the dynamics."""
    return max(0, years - options.look_back) if options.look_back else 0


def _bootstrap(fit: MortalityFit, count: int, rng: np.random.Generator) -> list[MortalityFit]:
    refits = Parallel()(delayed(_refit)(fit, own_rng) for own_rng in rng.spawn(count))
    failed = sum(not refit.converged for refit in refits)
    if failed:
        log.warn(f"{failed} of the {count} bootstrap fits did not converge.", ConvergenceWarning)
    return refits


def _refit(fit: MortalityFit, rng: np.random.Generator) -> MortalityFit:
    """Fit to deaths drawn around the observed ones, as Brouhns, Denuit and Van Keilegom do."""
    resampled = replace(fit._data, deaths=rng.poisson(fit._data.deaths).astype(float))
    return Fitter(resampled).fit(fit.model, fit._factors)


def _joined(batches: list[_Batch]) -> _Batch:
    """Return one batch with all of their paths."""
    if len(batches) == 1:
        return batches[0]

    def end_to_end(arrays: list[Floats]) -> Floats:
        for_each_path = []
        for array, batch in zip(arrays, batches, strict=True):
            for_each_path.append(np.broadcast_to(array, (batch.count, *array.shape[1:])))
        return np.concatenate(for_each_path)

    products = []
    for number, first in enumerate(batches[0].products):
        age = end_to_end([batch.products[number].age for batch in batches])
        index = end_to_end([batch.products[number].index for batch in batches])
        products.append(Product(age=age, index=index, by_cohort=first.by_cohort))
    level = end_to_end([batch.level for batch in batches])
    return _Batch(count=len(level), level=level, products=products)


@dataclass(frozen=True)
class _FittedIndex:
    """A term that has a period or cohort index. A common factor has one row for all groups."""

    age: Floats  # [group, age]
    values: Floats  # [group, year or cohort]
    factor: int  # the index's number among the fit's factors


def _simulate(fit: MortalityFit, dynamics: Dynamics, options: Options) -> _Batch:
    level = np.zeros((1, 1, 1))
    periods = []
    cohorts = []
    for number, term in enumerate(fit.model.terms):
        age = fit._factors[age_of(number)]
        index = _FittedIndex(age=age, values=fit._factors[index_of(number)], factor=index_of(number))
        if term.period:
            periods.append(index)
        elif term.cohort:
            cohorts.append(index)
        else:
            level = level + age

    products = _project_periods(fit, periods, dynamics, options) if periods else []
    products += [_project_cohort(fit, index, dynamics, options) for index in cohorts]
    return _Batch(count=dynamics.paths, level=level, products=products)


def _project_periods(
    fit: MortalityFit, indices: list[_FittedIndex], dynamics: Dynamics, options: Options
) -> list[Product]:
    """Return a product for each period index. They are simulated together, as their shocks are correlated."""
    structure = fit._structure
    seen = {block.factor: structure.seen(block) for block in structure.blocks}
    pasts = [np.where(seen[index.factor], index.values, np.nan) for index in indices]
    shape = (structure.groups, len(fit._data.years))
    series = np.stack([np.broadcast_to(past, shape) for past in pasts]).transpose(2, 0, 1)

    recent = _recent(series, options)
    future = dynamics.coherent(recent) if options.dynamics == "coherent" else dynamics.independent(recent)
    if dynamics.capped:
        log.warn(
            f"Gaps between groups show no sign of closing, so their persistence was capped at {MOST_PERSISTENCE}. "
            "Coherent dynamics stop any widening; compare --dynamics independent."
        )

    products = []
    for number, (index, past) in enumerate(zip(indices, pasts, strict=True)):
        own_future = future[:, :, number, : len(past)]  # a common index is the same in every group, so one will do
        products.append(Product(age=index.age[None], index=_extended(past, own_future), by_cohort=False))
    return products


def _recent(series: Floats, options: Options) -> Floats:
    """Return the part of a series that sets the dynamics. It starts and ends with a year that every group has."""
    complete = np.asarray(~np.isnan(series).any(axis=(1, 2)))
    if not complete[-1]:
        raise InputError("The last year must have data for every group. End --years earlier.")
    start = _look_back_start(len(series), options)
    while not complete[start]:
        start += 1
    return series[start:]


def _project_cohort(fit: MortalityFit, index: _FittedIndex, dynamics: Dynamics, options: Options) -> Product:
    """Return the product for a cohort index, which is simulated from the last well-observed cohort onwards."""
    cohort_of_cell = fit._structure.places[index.factor]
    cells_by_group = [np.bincount(cohort_of_cell, weights=used) for used in fit._structure.flat(fit._data.used)]
    cells = np.min(cells_by_group, axis=0)
    well_observed = cells >= FEWEST_CELLS
    if not well_observed.any():
        raise InputError(
            f"No cohort is seen in {FEWEST_CELLS} cells of every group, so none can be projected. Fit more years."
        )
    first, last = np.flatnonzero(well_observed)[[0, -1]]
    series = np.where(well_observed, index.values, np.nan).T[first : last + 1, None]

    too_young = len(cells) - last - 1
    onward = replace(dynamics, steps=too_young + dynamics.steps)
    drifts = options.cohort == "drift"
    reverts = options.cohort == "revert"
    if options.dynamics == "coherent" or reverts:
        future = onward.coherent(series, drifts=drifts, mean_reverts=reverts, gaps_close=True)
    else:
        future = onward.independent(series, drifts=drifts)

    past = np.where(cells > 0, index.values, np.nan)[:, : last + 1]
    return Product(age=index.age[None], index=_extended(past, future[:, :, 0]), by_cohort=True)


def _extended(past: Floats, future: Floats) -> Floats:
    """Return [path, group, time], from a past of [group, time] and a future of [step, path, group].

    Gaps in the past are filled by straight lines.
    """
    time = np.arange(past.shape[1])
    filled = np.empty(past.shape)
    for g, row in enumerate(past):
        known = ~np.isnan(row)
        filled[g] = np.interp(time, time[known], row[known])
    paths = future.shape[1]
    return np.concatenate([np.broadcast_to(filled, (paths, *filled.shape)), future.transpose(1, 2, 0)], axis=2)
