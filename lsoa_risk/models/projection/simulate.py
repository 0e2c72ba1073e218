"""Project a fitted model."""

from dataclasses import dataclass, replace

import numpy as np
from joblib import Parallel, delayed

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import Experience
from lsoa_risk.errors import ConvergenceWarning, InputError
from lsoa_risk.models.fit import MortalityFit
from lsoa_risk.models.fitter import Fitter
from lsoa_risk.models.projection.dynamics import CAP, Dynamics
from lsoa_risk.models.projection.paths import Paths, Product
from lsoa_risk.models.terms import GROUP

CHOICES = {
    "dynamics": ("coherent", "independent"),
    "cohort": ("walk", "drift", "revert"),
    "jump_off": ("fitted", "observed"),
    "uncertainty": ("full", "fixed-drift", "fixed"),
}
LARGEST_TURN = 0.015  # between past and projected yearly improvements, without a warning
FEWEST_CELLS = 3  # a cohort seen less often is too noisy to build on, and is simulated like an unborn one


@dataclass(frozen=True)
class Options:
    paths: int = 2000
    seed: int = 1
    dynamics: str = "coherent"
    cohort: str = "walk"
    jump_off: str = "fitted"
    uncertainty: str = "full"
    look_back: int | None = None
    bootstrap: int = 0

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                raise InputError(f"{name} must be {' or '.join(choices)}, not '{getattr(self, name)}'.")
        if self.paths < 2 or not 0 <= self.bootstrap <= self.paths or self.seed < 0 or (self.look_back or 5) < 5:
            raise InputError(
                "paths must be 2 or more, bootstrap from 0 to paths, seed 0 or more, and look_back 5 or more."
            )


def project_fit(fit: MortalityFit, steps: int, options: Options, rng: np.random.Generator) -> Paths:
    fit._data.require_deaths(by_group=any(term.age == GROUP for term in fit.model.terms))
    if not fit.converged:
        log.warn(
            f"The fit of {fit.model.name} for {fit._data.sex} did NOT CONVERGE, "
            "so its projection is not to be relied on.",
            ConvergenceWarning,
        )
    if (
        options.dynamics == "coherent"
        and len(fit._data.populations) > 1
        and any(t.age == GROUP and t.index for t in fit.model.terms)
    ):
        log.warn(
            f"In {fit.model.name} each group has its own age factors, so ratios between groups can drift without bound."
        )
    fits = Parallel()(delayed(_refit)(fit, seed) for seed in rng.spawn(options.bootstrap)) or [fit]
    if failed := sum(not refit.converged for refit in fits if refit is not fit):
        log.warn(f"{failed} of the {len(fits)} bootstrap fits did not converge.", ConvergenceWarning)
    counts = [len(part) for part in np.array_split(np.arange(options.paths), len(fits))]
    simulated = [
        _simulate(one, Dynamics(count, steps, rng, options.uncertainty == "full"), options)
        for one, count in zip(fits, counts, strict=True)
    ]

    def joined(arrays: list[Floats]) -> Floats:
        if len(arrays) == 1:
            return arrays[0]
        return np.concatenate(
            [np.broadcast_to(array, (count, *array.shape[1:])) for array, count in zip(arrays, counts, strict=True)]
        )

    products = [
        Product(joined([part.age for part in parts]), joined([part.index for part in parts]), parts[0].by_cohort)
        for parts in zip(*(products for _, products in simulated), strict=True)
    ]
    paths = make_paths(fit._data, steps, options, joined([level for level, _ in simulated]), products)
    _compare_trends(fit, paths, options)
    return paths


def _compare_trends(fit: MortalityFit, paths: Paths, options: Options) -> None:
    """Period and cohort factors can have large opposite trends, which cancel in the fitted years and not afterwards."""
    last, weight = paths.fitted - 1, fit._data.deaths.sum(axis=(0, 1))
    first, ahead = max(0, paths.fitted - (options.look_back or paths.fitted)), min(last + 21, len(paths.years) - 1)

    def improvement(start: int, end: int) -> float:
        fall = np.median(np.log(paths.national(start) / paths.national(end)), axis=0)
        return np.average(fall, weights=weight) / (end - start)

    past, future = improvement(first, last), improvement(min(last + 1, ahead - 1), ahead)
    if abs(future - past) > LARGEST_TURN:
        log.warn(
            f"Under {fit.model.name}, rates for {fit._data.sex} fall by {future:.1%} a year, against {past:.1%} in the "
            "fitted years, so the projection is not to be relied on. Fit more years, or try another model."
        )


def make_paths(data: Experience, steps: int, options: Options, level: Floats, products: list[Product]) -> Paths:
    years, exposure = np.arange(data.years[0], data.years[-1] + steps + 1), data.latest_exposure
    shares = exposure / exposure.sum(axis=0)
    paths = Paths(
        data.populations, data.ages, years, len(data.years), options.paths, level, np.zeros((1, 1, 1)), products, shares
    )
    if options.jump_off == "fitted":
        return paths
    fitted = np.stack([paths.m(g, paths.fitted - 1) for g in range(len(exposure))], axis=1)
    return replace(paths, jump=np.log(np.where(data.deaths[:, -1] > 0, data.deaths[:, -1] / exposure / fitted, 1)))


def _refit(fit: MortalityFit, rng: np.random.Generator) -> MortalityFit:
    """To deaths drawn around the observed ones, as Brouhns, Denuit and Van Keilegom do."""
    return Fitter(replace(fit._data, deaths=rng.poisson(fit._data.deaths).astype(float))).fit(fit.model, fit._factors)


def _simulate(fit: MortalityFit, dynamics: Dynamics, options: Options) -> tuple[Floats, list[Product]]:
    structure, factors, terms = fit._structure, fit._factors, fit.model.terms
    seen = {block.factor: structure.seen(block) for block in structure.blocks}
    level, products = np.zeros((1, 1, 1)), []
    periods = [t for t, term in enumerate(terms) if term.period]
    if periods:
        known = [np.where(seen[2 * t + 1], factors[2 * t + 1], np.nan) for t in periods]
        series = np.stack([np.broadcast_to(k, (structure.groups, k.shape[1])) for k in known]).transpose(2, 0, 1)
        whole = np.flatnonzero(~np.isnan(series).any(axis=(1, 2)))
        if not len(whole) or whole[-1] < len(series) - 1:
            raise InputError("The last year must have data for every group. End --years earlier.")
        recent = series[whole[whole >= len(series) - (options.look_back or len(series))][0] :]
        future = dynamics.coherent(recent) if options.dynamics == "coherent" else dynamics.independent(recent)
        for f, t in enumerate(periods):
            # A common factor is the same in every group, so the first stands for it.
            products.append(Product(factors[2 * t][None], _extended(known[f], future[:, :, f, : len(known[f])]), False))
    if dynamics.capped:
        log.warn(
            f"Gaps between groups show no sign of closing, so their persistence was capped at {CAP}. "
            "Coherent dynamics stop any widening; compare --dynamics independent."
        )
    for t, term in enumerate(terms):
        if not term.index:
            level = level + factors[2 * t]
        elif term.cohort:
            products.append(Product(factors[2 * t][None], _cohorts(fit, t, dynamics, options), True))
    return level, products


def _cohorts(fit: MortalityFit, t: int, dynamics: Dynamics, options: Options) -> Floats:
    structure, values = fit._structure, fit._factors[2 * t + 1]
    cells = np.array([np.bincount(structure.places[2 * t + 1], used) for used in structure.flat(fit._data.used)]).min(
        axis=0
    )
    if not len(solid := np.flatnonzero(cells >= FEWEST_CELLS)):
        raise InputError(
            f"No cohort is seen in {FEWEST_CELLS} cells of every group, so none can be projected. Fit more years."
        )
    series = np.where(cells >= FEWEST_CELLS, values, np.nan).T[solid[0] : solid[-1] + 1, None]
    onward = Dynamics(dynamics.paths, dynamics.steps + len(cells) - solid[-1] - 1, dynamics.rng, dynamics.uncertain)
    if options.dynamics == "coherent" or options.cohort == "revert":
        future = onward.coherent(series, options.cohort == "drift", options.cohort == "revert", to_zero=True)
    else:
        future = onward.independent(series, options.cohort == "drift")
    return _extended(np.where(cells > 0, values, np.nan)[:, : solid[-1] + 1], future[:, :, 0])


def _extended(known: Floats, future: Floats) -> Floats:
    """[path, group, time], from [group, time] with its gaps filled by straight lines, and [step, path, group]."""
    time = np.arange(known.shape[1])
    filled = np.array([np.interp(time, time[~np.isnan(row)], row[~np.isnan(row)]) for row in known])
    return np.concatenate(
        [np.broadcast_to(filled, (future.shape[1], *filled.shape)), future.transpose(1, 2, 0)], axis=2
    )
