"""The covariance of many indices' shocks, from few years."""

import numpy as np

from lsoa_risk.data.arrays import Floats


def symmetric_root(covariance: Floats) -> Floats:
    """Return a square root that, unlike Cholesky's, exists when a common factor makes the covariance singular."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def shrunk_covariance(shocks: Floats) -> Floats:
    """Return Schaefer and Strimmer's estimate of the shocks' covariance, as [factor and group, factor and group].

    There are usually more indices than years. So the correlations are shrunk towards those of groups that are all
    alike, by as much of the difference as sampling error would explain.
    """
    times, factors, groups = shocks.shape
    flat = shocks.reshape(times, -1)
    sd = np.sqrt((flat**2).sum(axis=0) / (times - 1))
    standardised = flat / np.where(sd > 0, sd, 1)
    correlation = standardised.T @ standardised / (times - 1)
    target = _with_groups_alike(correlation, factors, groups)

    products = standardised[:, :, None] * standardised[:, None, :]
    sampling_variance = products.var(axis=0) * times**2 / (times - 1) ** 3  # of each correlation
    sampling_error = sampling_variance.sum() - sampling_variance.trace()
    difference = ((correlation - target) ** 2).sum()
    shrinkage = min(1.0, sampling_error / max(difference, 1e-300))
    return (shrinkage * target + (1 - shrinkage) * correlation) * np.outer(sd, sd)


def _with_groups_alike(correlation: Floats, factors: int, groups: int) -> Floats:
    """Replace each correlation by its mean for that pair of factors, either within a group or across two."""
    blocks = correlation.reshape(factors, groups, factors, groups)
    same_group = np.eye(groups)[None, :, None, :]
    other_group = 1 - same_group
    pairs_of_groups = max(groups * (groups - 1), 1)
    within = (blocks * same_group).sum(axis=(1, 3), keepdims=True) / groups
    across = (blocks * other_group).sum(axis=(1, 3), keepdims=True) / pairs_of_groups
    return (within * same_group + across * other_group).reshape(correlation.shape)
