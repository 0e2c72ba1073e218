"""The joint method, from a fit's inputs to its outcome."""

import numpy as np

from lsoa_risk import log
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.observed import Observed
from lsoa_risk.errors import plural
from lsoa_risk.risk.design import find_scaling
from lsoa_risk.risk.engine import Settings
from lsoa_risk.risk.estimates import Estimates
from lsoa_risk.risk.inputs import FitInputs, order_of_codes
from lsoa_risk.risk.methods.joint.agreement import warn_of_contradictions
from lsoa_risk.risk.methods.joint.fit import fit_joint, surface_of
from lsoa_risk.risk.methods.joint.misfit import misfit
from lsoa_risk.risk.methods.joint.residuals import finest_tables
from lsoa_risk.risk.methods.method import Method, Outcome
from lsoa_risk.risk.threads import Workers

USUAL_STEPS = 16  # for the progress bar


def fit_jointly(settings: Settings, inputs: FitInputs, threads: int | None) -> Outcome:
    """Fit one surface to every table and stratum at once."""
    order = order_of_codes(inputs.areas)
    areas = inputs.areas.take(order)
    observed = inputs.as_observed().in_order(order)
    workers = Workers(threads, lambda steps: log.progress("Fitting F1 and F2", steps / USUAL_STEPS))
    scaling = find_scaling(areas, settings.predictors, settings.nuisance, inputs.source)
    _warn_of_few_units(observed, len(settings.predictors))
    fit = fit_joint(scaling, areas, observed, workers)
    warn_of_contradictions(observed, fit.solution.point.f1)
    log.progress("Working out the risks and their errors", 0)
    surface = surface_of(fit, settings.columns, observed, inputs.strata)
    at_areas = surface.at(areas, workers).take(np.argsort(order))
    at_units = _by_unit(at_areas, inputs) if inputs.level else at_areas.take(order)
    return Outcome(surfaces=[surface], at_units=at_units, at_areas=at_areas, tables=misfit(fit, observed))


JOINT = Method(fit=fit_jointly, options=(), has_refits=False, takes_several_tables=True, stages=None)


def _warn_of_few_units(observed: Observed, predictors: int) -> None:
    finest = finest_tables(observed.tables)[0]
    units = int(finest.covered().sum())
    if units <= predictors:
        log.warn(
            f"The finest table, {finest.name}, has {plural(units, 'unit')}: too few to show the effects of "
            f"{plural(predictors, 'predictor')}, so the risks are largely guesses. Add a table by smaller units."
        )


def _by_unit(areas: Estimates, inputs: FitInputs) -> Estimates:
    """Each unit's means over its areas, weighted by expected deaths. Errors are averaged too, which is their most."""
    weight = np.where(inputs.expected[inputs.unit] > 0, inputs.area_expected, 1.0)

    def total(values: Floats) -> Floats:
        sums = np.zeros((len(inputs.units), *values.shape[1:]))
        np.add.at(sums, inputs.unit, values)
        return sums

    share = weight / total(weight)[inputs.unit]
    flags = np.zeros(inputs.expected.shape, np.int64)
    np.bitwise_or.at(flags, inputs.unit, areas.flags)
    f1 = total(share * areas.f1)
    return Estimates(
        f1=f1,
        f1_no_care=total(share * areas.f1_no_care),
        f1_average_care=total(share * areas.f1_average_care),
        f1_se=total(share * areas.f1_se),
        f2=total(share * areas.f1 * areas.f2) / f1,
        f2_se=total(share * areas.f2_se),
        flags=flags,
        slopes=total(share[:, :, None] * areas.slopes),
    )
