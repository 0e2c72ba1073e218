"""Simulation-based calibration: if the sampler is right, the truth's rank among the draws is uniform."""

import numpy as np
import pandas as pd

from lsoa_risk.models.gravity.posterior import Sampling, sample
from tests.models.simulated import V, experience, gravity_rates


def ranks(replicates, model, likelihood, exposure, seed=0):
    """The flat priors' parameters are held fixed: the posterior moves with them, so their ranks are uniform too."""
    rng, rows = np.random.default_rng(seed), []
    for _ in range(replicates):
        psi = rng.beta(2, 2, 2) if model == "gravity2" else np.repeat(rng.beta(2, 2), 2)
        truth = {
            "rho": rng.beta(2, 2),
            "nu": 10 / rng.gamma(11),
            "psi": psi[0],
            "psi1": psi[0],
            "psi2": psi[1],
            "mu1": -0.02,
            "mu2": 0.0005,
        }
        log_m = gravity_rates(rng, 3, 7, 8, truth["rho"], truth["nu"], psi)
        draws = sample(experience(log_m, exposure, rng), model, Sampling(2, 50, likelihood), rng, V).draws
        row = {name: (values < truth[name]).mean() for name, values in draws.items() if name in truth}
        last = draws["b"][..., 0, 0] + draws["k"][..., 0, 0, -1] - 3.5 * draws["k"][..., 0, 1, -1]
        rows.append(row | {"log m": (last < log_m[0, -1, 0]).mean()})
    return pd.DataFrame(rows)
