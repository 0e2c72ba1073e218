"""Simulation-based calibration: if the sampler is right, the truth's rank among the draws is uniform."""

import warnings

import numpy as np
import pandas as pd

from lsoa_risk import ConvergenceWarning
from lsoa_risk.models.gravity.posterior import MODELS, sample
from lsoa_risk.models.projection.options import Options
from tests.models.simulated import V, experience, gravity_rates

AGES = 8


def ranks(replicates, model, likelihood, exposure, seed=0):
    """Return the share of draws below the truth, with a row for each replicate and a column for each parameter."""
    rng = np.random.default_rng(seed)
    options = Options(chains=2, draws=50, likelihood=likelihood)
    with warnings.catch_warnings():
        # So few draws can never reach 400 effective ones.
        warnings.filterwarnings("ignore", "The chains for males mixed poorly", ConvergenceWarning)
        return pd.DataFrame([_replicate(MODELS[model], options, exposure, rng) for _ in range(replicates)])


def _replicate(model, options, exposure, rng):
    """The flat priors' parameters are held fixed: the posterior moves with them, so their ranks are uniform too."""
    psi = rng.beta(2, 2, len(model.psi_names))
    truth = {"rho": rng.beta(2, 2), "nu": 10 / rng.gamma(11), "mu1": -0.02, "mu2": 0.0005}
    truth.update(zip(model.psi_names, psi, strict=True))
    log_m = gravity_rates(rng, 3, 7, AGES, truth["rho"], truth["nu"], np.resize(psi, 2))

    draws = sample(experience(log_m, exposure, rng), model, options, rng, V).draws
    row = {name: (draws[name] < value).mean() for name, value in truth.items()}

    # One rate too: the first group's, at the youngest age in the last year.
    z = -(AGES - 1) / 2
    last_k = draws["k"][..., 0, :, -1]
    drawn_log_m = draws["b"][..., 0, 0] + last_k[..., 0] + z * last_k[..., 1]
    row["log m"] = (drawn_log_m < log_m[0, -1, 0]).mean()
    return row
