"""A Poisson regression that chooses a ridge penalty for each block of its terms, by the marginal likelihood."""

from typing import NamedTuple

import numpy as np

from lsoa_risk.data.arrays import Floats
from lsoa_risk.risk.methods.tuned.basis import Basis

WIDEST = 5.0  # log F1 stays within this
LONGEST_STEP = 1  # in any area's log F1
MOST_STEPS = 15
SETTLED = 2e-7  # the mean squared change in log F1 at which the fit stops
PENALTY_UPDATES = 8  # at each step
FIRST_PENALTY = 300.0
CONSTANT_PENALTY = 1e-6  # leaves the overall level all but free
PENALTY_LIMITS = (1, 1e8)
LEAST_UNFITTED = 0.1  # the least share of the areas' degrees of freedom that is taken to remain


class Posterior(NamedTuple):
    beta: Floats  # [term]
    covariance: Floats  # [term, term], over the dispersion
    freedom: Floats  # [block]: the degrees of freedom that it uses


def penalised_poisson(basis: Basis, deaths: Floats, expected: Floats) -> Posterior:
    """Fit log F1 in one stratum by Fisher scoring, updating the penalties and the dispersion at each step."""
    terms = basis.terms
    penalty = np.full(basis.block.max() + 1, FIRST_PENALTY)
    penalty[0] = CONSTANT_PENALTY
    dispersion = 1.0
    overall_ratio = (deaths.sum() + 0.5) / expected.sum()  # the half keeps it above 0
    log_f1 = np.full(len(terms), np.log(overall_ratio))
    mean = expected * np.exp(log_f1)
    for _ in range(MOST_STEPS):
        weighted = terms * np.sqrt(mean)[:, None]
        information = weighted.T @ weighted
        pull = terms.T @ (mean * log_f1 + deaths - mean)
        for _ in range(PENALTY_UPDATES):
            posterior = _posterior(basis, information, pull, dispersion * penalty)
            penalty[1:] = _next_penalty(basis, posterior)[1:]

        earlier = log_f1
        lowest = np.maximum(earlier - LONGEST_STEP, -WIDEST)
        highest = np.minimum(earlier + LONGEST_STEP, WIDEST)
        log_f1 = np.clip(terms @ posterior.beta, lowest, highest)
        mean = expected * np.exp(log_f1)
        dispersion = _dispersion(deaths, mean, posterior.freedom.sum())
        if np.average((log_f1 - earlier) ** 2, weights=mean) < SETTLED:
            break
    return posterior


def _posterior(basis: Basis, information: Floats, pull: Floats, penalty: Floats) -> Posterior:
    """Solve (information + penalty) beta = pull, which takes the log-likelihood to be quadratic."""
    by_term = penalty[basis.block]
    covariance = np.linalg.inv(information + np.diag(by_term))
    freedom = np.bincount(basis.block, 1 - by_term * covariance.diagonal()).astype(float)
    return Posterior(beta=covariance @ pull, covariance=covariance, freedom=freedom)


def _next_penalty(basis: Basis, posterior: Posterior) -> Floats:
    """Return MacKay's update, as [block]: its degrees of freedom over the sum of its squared coefficients."""
    squares = np.bincount(basis.block, posterior.beta**2) + 1e-30  # a block may be exactly 0
    return np.clip((posterior.freedom + basis.doubt) / squares, *PENALTY_LIMITS)


def _dispersion(deaths: Floats, mean: Floats, freedom: float) -> float:
    """Return the variance of deaths about the fit, over what Poisson deaths would give; at least 1."""
    unfitted = max(1 - freedom / len(deaths), LEAST_UNFITTED)
    return max(1.0, ((deaths - mean) ** 2).sum() / mean.sum() / unfitted)
