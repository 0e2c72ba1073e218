"""Project a fitted model: keep its age factors, and simulate its period and cohort indices."""

from dataclasses import dataclass, replace

import numpy as np
from joblib import Parallel, delayed

from lsoa_risk import log, remedy
from lsoa_risk.data.arrays import Floats
from lsoa_risk.errors import ConvergenceWarning, InputError
from lsoa_risk.models.fit import MortalityFit
from lsoa_risk.models.fitter import Fitter
from lsoa_risk.models.projection.dynamics import Dynamics
from lsoa_risk.models.projection.noise import Noise
from lsoa_risk.models.projection.options import Options
from lsoa_risk.models.projection.paths import Paths, Product, make_paths
from lsoa_risk.models.projection.series import Series
from lsoa_risk.models.structure import age_of, index_of
from lsoa_risk.models.terms import GROUP

FEWEST_CELLS = 3  # a cohort seen less often is too noisy to build on, and is simulated like an unborn one


@dataclass(frozen=True)
class _Batch:
    """The paths that come from one fit. The fields are as in `Paths`."""

    count: int
    level: Floats
    products: list[Product]


def project_fit(fit: MortalityFit, steps: int, options: Options, noise: Noise) -> Paths:
    """Return the fitted years and `steps` simulated ones, and warn of any reason to doubt them."""
    fit._data.require_deaths(by_group=any(term.age == GROUP for term in fit.model.terms))
    _check_fit(fit, options)

    fits = _bootstrap(fit, options, noise.own) if options.bootstrap else [fit]
    shares_of_paths = np.array_split(np.arange(options.paths), len(fits))
    batches = []
    for number, (one_fit, its_paths) in enumerate(zip(fits, shares_of_paths, strict=True)):
        its_noise = noise.part(number)
        dynamics = Dynamics(paths=len(its_paths), steps=steps, noise=its_noise, uncertainty=options.uncertainty)
        batches.append(_simulate(one_fit, dynamics, options))

    whole = _joined(batches)
    return make_paths(fit._data, steps, options, whole.level, whole.products)


def _check_fit(fit: MortalityFit, options: Options) -> None:
    name = fit.model.name
    if not fit.converged:
        log.warn(
            f"The fit of {name} for {fit._data.whom} did NOT CONVERGE, so its projection is not to be relied on.",
            ConvergenceWarning,
        )
    has_groups = len(fit._data.populations) > 1
    has_own_age_factors = any(term.age == GROUP and term.index for term in fit.model.terms)
    if options.dynamics == "coherent" and has_groups and has_own_age_factors:
        log.warn(f"In {name} each group has its own age factors, so ratios between groups can drift without bound.")


def _bootstrap(fit: MortalityFit, options: Options, rng: np.random.Generator) -> list[MortalityFit]:
    jobs = [delayed(_refit)(fit, options.max_iterations, own_rng) for own_rng in rng.spawn(options.bootstrap)]
    refits = []
    task = f"Refitting to resampled deaths for {fit._data.whom}"
    log.progress(task, 0)
    for refit in Parallel(return_as="generator")(jobs):
        refits.append(refit)
        log.progress(task, 1 / len(jobs))
    failed = sum(not refit.converged for refit in refits)
    if failed:
        log.warn(f"{failed} of the {len(refits)} bootstrap fits did not converge.", ConvergenceWarning)
    return refits


def _refit(fit: MortalityFit, max_iterations: int, rng: np.random.Generator) -> MortalityFit:
    """Fit to deaths drawn around the observed ones, as Brouhns, Denuit and Van Keilegom do."""
    resampled = replace(fit._data, deaths=rng.poisson(fit._data.deaths).astype(float))
    return Fitter(resampled, max_iterations=max_iterations).fit(fit.model, fit._factors)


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
        parts = [batch.products[number] for batch in batches]
        product = Product(
            age=end_to_end([part.age for part in parts]),
            index=end_to_end([part.index for part in parts]),
            future=np.concatenate([part.future for part in parts], axis=2),
            by_cohort=first.by_cohort,
        )
        products.append(product)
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
    values = np.stack([np.broadcast_to(past, shape) for past in pasts]).transpose(2, 0, 1)
    if np.isnan(values[-1]).any():
        raise InputError(f"The last year must have data for every group. End {remedy.option('years')} earlier.")

    start = options.first_of_look_back(len(values))
    effects = np.array([np.sqrt(np.mean(index.age**2)) or 1 for index in indices])  # of a unit of each, on log m
    series = Series.of(fit._data.years[start:], values[start:] * effects[:, None])
    future = dynamics.coherent(series, options.fade) if options.dynamics == "coherent" else dynamics.independent(series)

    products = []
    for number, (index, past) in enumerate(zip(indices, pasts, strict=True)):
        groups = len(past)  # a common index is the same in every group, so one will do
        own_future = future[:, number, :groups] / float(effects[number])
        products.append(_product(index, past, own_future, by_cohort=False))
    return products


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
    first_born = fit._data.years[0] - fit._data.ages[-1].low
    born = first_born + np.arange(len(cells))
    series = Series.of(born, np.where(well_observed, index.values, np.nan).T[:, None])

    too_young = born[-1] - series.times[-1]
    onward = replace(dynamics, steps=too_young + dynamics.steps, noise=dynamics.noise.part(index.factor))
    drifts = options.cohort == "drift"
    reverts = options.cohort == "revert"
    if options.dynamics == "coherent" or reverts:
        future = onward.converging(series, drifts=drifts, mean_reverts=reverts)
    else:
        future = onward.independent(series, drifts=drifts)

    past = np.where(cells > 0, index.values, np.nan)[:, : len(born) - too_young]
    return _product(index, past, future[:, 0], by_cohort=True)


def _product(index: _FittedIndex, past: Floats, future: Floats, *, by_cohort: bool) -> Product:
    """Join a past of [group, time], whose gaps are filled by straight lines, to a future of [step, group, path]."""
    time = np.arange(past.shape[1])
    filled = np.empty(past.shape)
    for g, row in enumerate(past):
        known = ~np.isnan(row)
        filled[g] = np.interp(time, time[known], row[known])
    return Product(age=index.age[None], index=filled[None], future=future, by_cohort=by_cohort)
