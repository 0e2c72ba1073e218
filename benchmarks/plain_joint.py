"""A plain version of the joint method, as a rival: straight lines between six ages, fixed shrinkage, and L-BFGS.

It shares only the reading of the tables with the package.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.spatial import KDTree

from lsoa_risk.data.observed import Observed, groups_within
from lsoa_risk.data.strata import long_table
from lsoa_risk.study.prepare import prepare

KNOTS = (20, 45, 60, 75, 85, 93)
SIZE, BEND, SEX_GAP = 100.0, 2000.0, 10_000.0  # penalties on the slopes, their second differences, and the sexes' gap
CARE_FREEDOM = 1e-3  # times those, for the logs of the care-home effects
ROUNDS, STEPS = 2, 150  # the dispersions are estimated again after each round
NEIGHBOURS = 50
OWN_DEATHS = 250.0  # a unit with this many deaths keeps half of its own remainder


def columns(areas: pd.DataFrame, predictors: list[str]) -> np.ndarray:
    x = np.arcsinh(((areas[predictors] - areas[predictors].mean()) / areas[predictors].std()).to_numpy())
    classes = pd.get_dummies(areas["urban_rural"]).to_numpy(float)
    terms = np.hstack([x, x**2, x[:, [0]] * x[:, 1:], classes, classes * (x[:, [0]] + x[:, [1]])])
    return np.hstack([np.ones((len(x), 1)), terms - terms.mean(axis=0)])


def fit_f1(observed: Observed, x: np.ndarray, care: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """Return F1 as [area, group]."""
    hats = np.column_stack([np.interp(ages, KNOTS, row) for row in np.eye(len(KNOTS))])
    sign = np.array([1.0 if sex == "male" else -1.0 for sex, _ in observed.groups])
    curves = np.hstack([hats, hats * sign[:, None]])
    bends = np.diff(np.eye(len(KNOTS)), 2, axis=0)
    smooth = SIZE * np.eye(len(KNOTS)) + BEND * bends.T @ bends
    penalty = np.kron(np.eye(2), smooth) + np.diag(np.repeat([0, SEX_GAP], len(KNOTS)))
    strength = np.concatenate([[CARE_FREEDOM], np.ones(x.shape[1] - 1), np.full(care.shape[1], CARE_FREEDOM)])[:, None]
    # L-BFGS needs coefficients of like size, so they are measured in rough standard errors.
    unit = np.where(np.arange(len(strength)) < x.shape[1], 0.002, 0.05)[:, None]
    dispersions = np.ones(len(observed.tables))

    def parts(flat: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        beta = flat.reshape(len(unit), -1) * unit
        return beta, np.exp(x @ (beta[: x.shape[1]] @ curves.T)), np.exp(beta[x.shape[1] :] @ curves.T)

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        beta, no_care, effects = parts(flat)
        f1 = np.asfortranarray(no_care + care @ effects)
        pull = strength * (beta @ penalty)
        total = np.vdot(beta, pull) / 2
        by_cell = np.zeros_like(f1)
        for table, dispersion in zip(observed.tables, dispersions, strict=True):
            for sums in table.sums:
                mean = table.expected(sums, f1) + 1e-9
                total += np.sum(mean - sums.deaths * np.log(mean)) / dispersion
                by_cell[:, sums.groups] += sums.expected * ((1 - sums.deaths / mean) / dispersion)[table.unit, None]
        slope = np.vstack([x.T @ (by_cell * no_care), (care.T @ by_cell) * effects]) @ curves
        return total, ((slope + pull) * unit).ravel()

    flat = np.zeros(len(unit) * curves.shape[1])
    for _ in range(ROUNDS):
        flat = minimize(loss, flat, jac=True, method="L-BFGS-B", options={"maxiter": STEPS, "ftol": 0}).x
        _, no_care, effects = parts(flat)
        f1 = no_care + care @ effects
        for number, table in enumerate(observed.tables):
            deaths = np.concatenate([sums.deaths for sums in table.sums])
            mean = np.concatenate([table.expected(sums, f1) for sums in table.sums])
            dispersions[number] = max(np.mean((deaths - mean)[mean > 0] ** 2 / mean[mean > 0]), 1)
    return f1


def fit_f2(observed: Observed, areas: pd.DataFrame, f1: np.ndarray) -> np.ndarray:
    """Return F2 as [area, group], from the MSOAs' narrowest rows that hold each group."""
    rows = [(table, sums) for table in observed.tables if table.level == "msoa" for sums in table.sums]
    centres = areas.groupby("msoa")[["lon", "lat"]].mean().to_numpy() * [0.61, 1]
    near = KDTree(centres).query(centres, NEIGHBOURS)[1]
    f2 = np.ones_like(f1)
    for table, sums in sorted(rows, key=lambda row: -len(row[1].groups)):
        fitted = table.expected(sums, f1)
        smooth = sums.deaths[near].sum(axis=1) / fitted[near].sum(axis=1)
        own = (sums.deaths + OWN_DEATHS) / (fitted * smooth + OWN_DEATHS)
        f2[:, sums.groups] = (smooth * own)[table.unit, None]
    return f2


def plain_joint(study: Path) -> pd.DataFrame:
    """Return `area, sex, ages, f1, risk`."""
    prepared = prepare(study)
    areas = prepared.inputs.areas
    observed = prepared.inputs.as_observed()
    ages = np.array([min(span.low + span.width / 2, KNOTS[-1]) for _, span in observed.groups])
    care = areas[list(prepared.model.nuisance)].to_numpy()
    f1 = fit_f1(observed, columns(areas, list(prepared.model.predictors)), care, ages)
    weight = observed.expected + 1e-9
    bands = [groups_within(observed.groups, stratum) for stratum in prepared.inputs.strata]
    found = {}
    for name, cells in {"f1": f1, "risk": f1 * fit_f2(observed, areas, f1)}.items():
        cells = cells / np.average(cells, axis=0, weights=weight)
        found[name] = np.column_stack([np.average(cells[:, band], axis=1, weights=weight[:, band]) for band in bands])
    return long_table(pd.Index(areas["area"]), prepared.inputs.strata, found)
