"""A blocked sampler: theta with everything else integrated out, and then k, b and mu given it.

A chain's state is theta and the standard normal noise that gives k. Holding the noise, and not k itself, lets theta
move far in one step.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from lsoa_risk.data.arrays import Floats
from lsoa_risk.models.gravity.prior import Process
from lsoa_risk.models.gravity.target import Conditional, Target

TAILS = 7  # degrees of freedom of the proposal, whose tails are heavier than the posterior's
WARM_UP = 30  # an independence sampler forgets its start at its first accepted move

# Tuning. Distances are in units of theta.
FIRST_LOGIT_PSI = -1.5  # the search for the mode starts at rho = 0.5, nu = 1 and psi = 0.18
FIRST_STRIDE = 0.5
TOLERANCES = {"xatol": 0.03, "fatol": 0.01}  # loose, as the mode only has to place the trial draws
HIGHEST_COST = 1e300  # stands for infinity, whose differences would be NaN
LEAST_CURVATURE = 0.2  # in any direction, so that the proposal is proper
WIDENING = 1.2
TRIALS_PER_PARAMETER = 100


@dataclass(frozen=True)
class Proposal:
    """A multivariate t for theta, whose scale matrix is `root @ root.T`."""

    centre: Floats
    root: Floats

    def draw(self, rng: np.random.Generator) -> Floats:
        normal = self.root @ rng.standard_normal(len(self.centre))
        stretch = np.sqrt(TAILS / rng.chisquare(TAILS))
        return self.centre + normal * stretch

    def log_density(self, theta: Floats) -> float:
        """Return it up to a constant."""
        standard = np.linalg.solve(self.root, theta - self.centre)
        return float(-(TAILS + len(standard)) / 2 * np.log1p(standard @ standard / TAILS))


def tune(target: Target, psi_count: int, rng: np.random.Generator) -> Proposal:
    """Return a proposal that is close to the posterior of theta. An exact target is left recentred near its mode."""
    mode = np.array([0.0, 0.0] + [FIRST_LOGIT_PSI] * psi_count)
    if target.likelihood.exact:  # the approximation and the mode depend on each other, so each is found twice
        target.recentre(mode)
        mode = _find_mode(target, mode)
        target.recentre(mode)
    mode = _find_mode(target, mode)

    curvatures, directions = np.linalg.eigh(_hessian(target, mode))
    root = WIDENING * directions / np.sqrt(np.maximum(curvatures, LEAST_CURVATURE))
    return _match_moments(target, Proposal(centre=mode, root=root), rng)


def _cost(theta: Floats, target: Target) -> float:
    return min(-target.conditional(theta).log_density, HIGHEST_COST)


def _find_mode(target: Target, start: Floats) -> Floats:
    from scipy.optimize import minimize  # slow to import, and other models do without it

    simplex = np.vstack([start, start + FIRST_STRIDE * np.eye(len(start))])
    options = {"initial_simplex": simplex, **TOLERANCES}
    return minimize(_cost, start, args=(target,), method="Nelder-Mead", options=options).x


def _hessian(target: Target, theta: Floats) -> Floats:
    """Return the cost's second derivatives, by central differences."""
    steps = 0.1 * np.eye(len(theta))
    area = 0.04  # of the square whose corners lie a step either way
    hessian = np.empty_like(steps)
    for row, up in enumerate(steps):
        for column, across in enumerate(steps):
            hessian[row, column] = (
                _cost(theta + across + up, target)
                - _cost(theta + across - up, target)
                - _cost(theta - across + up, target)
                + _cost(theta - across - up, target)
            )
    return hessian / area


def _match_moments(target: Target, wide: Proposal, rng: np.random.Generator) -> Proposal:
    """Return a proposal with the posterior's mean and covariance, found by importance sampling from a wide one."""
    trials = np.array([wide.draw(rng) for _ in range(TRIALS_PER_PARAMETER * len(wide.centre))])
    log_weights = np.array([-_cost(theta, target) - wide.log_density(theta) for theta in trials])
    weights = np.exp(log_weights - log_weights.max())
    mean = np.average(trials, axis=0, weights=weights)
    estimate = np.cov(trials.T, aweights=weights, ddof=0)
    covariance = 0.9 * estimate + 0.1 * wide.root @ wide.root.T  # in case a few trials carry all of the weight
    return Proposal(centre=mean, root=np.linalg.cholesky(covariance))


@dataclass(frozen=True)
class _State:
    theta: Floats
    given: Conditional
    noise: Floats
    k: Floats
    correction: float  # of the likelihood, at k

    @classmethod
    def at(cls, target: Target, theta: Floats, given: Conditional, noise: Floats) -> "_State":
        k = target.k(given, noise)
        return cls(theta=theta, given=given, noise=noise, k=k, correction=target.likelihood.correction(k))

    def log_weight(self, proposal: Proposal) -> float:
        """Return the log of the posterior's density over the proposal's."""
        return self.given.log_density + self.correction - proposal.log_density(self.theta)


def chain(target: Target, proposal: Proposal, draws: int, rng: np.random.Generator) -> dict[str, Floats]:
    """Run one chain. Return "theta", "k", "b" and "mu", each with the draws along a new first axis."""
    kept = defaultdict(list)
    with threadpool_limits(1):
        theta = proposal.draw(rng)
        given = target.conditional(theta)
        state = _State.at(target, theta, given, noise=rng.standard_normal(len(given.shift)))
        for iteration in range(-WARM_UP, draws):
            state = _move_theta(target, proposal, state, rng)
            state = _move_noise(target, state, rng)
            if iteration >= 0:
                kept["theta"].append(state.theta)
                kept["k"].append(state.k)
                kept["b"].append(target.likelihood.draw_levels(state.k, rng))
                kept["mu"].append(target.index_prior.draw_drifts(Process.of(state.theta), state.k, rng))
    return {name: np.array(values) for name, values in kept.items()}


def _move_theta(target: Target, proposal: Proposal, state: _State, rng: np.random.Generator) -> _State:
    """Take an independence Metropolis step. Minus the log of a uniform draw is exponential."""
    theta = proposal.draw(rng)
    proposed = _State.at(target, theta, target.conditional(theta), state.noise)
    if proposed.log_weight(proposal) + rng.exponential() > state.log_weight(proposal):
        return proposed
    return state


def _move_noise(target: Target, state: _State, rng: np.random.Generator) -> _State:
    """Take Murray, Adams and MacKay's elliptical slice step. Under the normal likelihood, it is an independent draw."""
    fresh = rng.standard_normal(len(state.noise))
    floor = state.correction - rng.exponential()
    angle = rng.uniform(0, 2 * np.pi) if target.likelihood.exact else np.pi / 2
    low = angle - 2 * np.pi
    high = angle
    while True:
        noise = state.noise * np.cos(angle) + fresh * np.sin(angle)
        moved = _State.at(target, state.theta, state.given, noise)
        if moved.correction >= floor:
            return moved
        # Close in on the angle 0, which is the present state and so lies above the floor.
        if angle < 0:
            low = angle
        else:
            high = angle
        angle = rng.uniform(low, high)
