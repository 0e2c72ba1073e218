"""A blocked sampler: the process parameters with everything else integrated out, then k, b and mu given them."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from lsoa_risk.data.arrays import Floats
from lsoa_risk.models.gravity.target import Conditional, Target

TAILS = 7  # degrees of freedom of the proposal, whose tails are heavier than the posterior's
WARM_UP = 30  # an independence sampler forgets its start at its first accepted move


@dataclass(frozen=True)
class Proposal:
    """A multivariate t for the transformed process parameters."""

    centre: Floats
    root: Floats

    def draw(self, rng: np.random.Generator) -> Floats:
        return self.centre + self.root @ rng.standard_normal(len(self.centre)) * np.sqrt(TAILS / rng.chisquare(TAILS))

    def log_density(self, theta: Floats) -> float:
        z = np.linalg.solve(self.root, theta - self.centre)
        return float(-(TAILS + len(z)) / 2 * np.log1p(z @ z / TAILS))


def tune(target: Target, size: int, rng: np.random.Generator) -> Proposal:
    """Start from the curvature at the mode, and match the posterior's moments by importance sampling."""

    def cost(theta: Floats) -> float:
        return min(-target.conditional(theta).log_density, 1e300)

    mode = np.array([0.0, 0.0, *[-1.5] * (size - 2)])
    for _ in range(1 + target.exact):
        target.recentre(mode)
        simplex = np.vstack([mode, mode + 0.5 * np.eye(size)])
        mode = minimize(
            cost, mode, method="Nelder-Mead", options={"initial_simplex": simplex, "xatol": 0.03, "fatol": 0.01}
        ).x
    steps = 0.1 * np.eye(size)
    curvature = (
        np.array(
            [
                [cost(mode + a + b) - cost(mode + a - b) - cost(mode - a + b) + cost(mode - a - b) for a in steps]
                for b in steps
            ]
        )
        / 0.04
    )
    values, vectors = np.linalg.eigh(curvature)
    wide = Proposal(mode, 1.2 * vectors / np.sqrt(np.maximum(values, 0.2)))
    tried = np.array([wide.draw(rng) for _ in range(100 * size)])
    log_weight = np.array([-cost(theta) - wide.log_density(theta) for theta in tried])
    weight = np.exp(log_weight - log_weight.max())
    covariance = 0.9 * np.cov(tried.T, aweights=weight, ddof=0) + 0.1 * wide.root @ wide.root.T
    return Proposal(np.average(tried, axis=0, weights=weight), np.linalg.cholesky(covariance))


def chain(target: Target, proposal: Proposal, draws: int, rng: np.random.Generator) -> dict[str, Floats]:
    """The state is the process parameters and u, which is k standardised given them, so they can move far at once."""
    with threadpool_limits(1):
        theta = proposal.draw(rng)
        given = target.conditional(theta)
        u: Floats = rng.standard_normal(len(given.shift))
        correction, kept = target.correction(target.k(given, u)), []
        for iteration in range(-WARM_UP, draws):
            new_theta = proposal.draw(rng)
            new = target.conditional(new_theta)
            new_correction = target.correction(target.k(new, u))
            gain = new.log_density + new_correction - proposal.log_density(new_theta)
            if gain + rng.exponential() > given.log_density + correction - proposal.log_density(theta):
                theta, given, correction = new_theta, new, new_correction
            u, k, correction = _slice(target, given, u, correction, rng)
            if iteration >= 0:
                kept.append((theta, k, target.draw_levels(k, rng), target.draw_drifts(theta, k, rng)))
    return {
        name: np.array(values) for name, values in zip(("theta", "k", "b", "mu"), zip(*kept, strict=True), strict=True)
    }


def _slice(
    target: Target, given: Conditional, u: Floats, correction: float, rng: np.random.Generator
) -> tuple[Floats, Floats, float]:
    """Murray, Adams and MacKay's elliptical slice step. Under the normal likelihood, an independent draw."""
    other, floor = rng.standard_normal(len(u)), correction - rng.exponential()
    angle = rng.uniform(0, 2 * np.pi) if target.exact else np.pi / 2
    low, high = angle - 2 * np.pi, angle
    while True:
        moved = u * np.cos(angle) + other * np.sin(angle)
        k = target.k(given, moved)
        if (found := target.correction(k)) >= floor:
            return moved, k, found
        low, high = (angle, high) if angle < 0 else (low, angle)
        angle = rng.uniform(low, high)
