"""Random numbers that the sexes share, so that their futures move together as their pasts did.

A simulated year's shocks are a random mix of the past years' shocks. Each past year has its own stream of weights,
which depends on the seed but not on the sex. So the sexes' shocks have the covariance that history shows, while
each sex's own distribution, and its very paths, are the same with or without the other.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from lsoa_risk.data.arrays import Floats, Ints

_SIZES = 0  # in place of a past year: the stream that sets the size of each path's shocks
_NEGLIGIBLE = 1e-9  # a singular value, as a share of the largest


@dataclass(frozen=True)
class Noise:
    """One sex's source of chance."""

    seed: int
    own: np.random.Generator  # for what the sexes do not share
    head_start: int = 0  # years by which this sex's data ends after the other's
    key: tuple[int, ...] = ()  # names a part of the work

    @classmethod
    def of(cls, seed: int, sex: str, head_start: int = 0) -> "Noise":
        return cls(seed=seed, own=np.random.default_rng([seed, *sex.encode()]), head_start=head_start)

    def part(self, number: int) -> "Noise":
        """Return the noise for a part of the work. It is independent of other parts', and shared with the other sex."""
        return replace(self, key=(*self.key, number))

    def sizes(self, degrees_of_freedom: int, paths: int) -> Floats:
        """Return true standard deviations over their estimate, as [path]."""
        chi_square = chdtri(degrees_of_freedom, self.stream(_SIZES).random(paths))
        return np.sqrt(degrees_of_freedom / chi_square)

    def stream(self, past_year: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(*self.key, past_year)))


class Shocks:
    """Normal shocks to some series, year after year, with the covariance `loadings.T @ loadings`.

    Args:
        loadings: [source of noise, series]. The first sources are the `past_years`, and any others are this sex's own.

    Attributes:
        for_drift: One more draw, which is independent of the years', as [series, path].
    """

    def __init__(self, noise: Noise, past_years: Ints, loadings: Floats, paths: int) -> None:
        shared = [noise.stream(int(year)) for year in past_years]
        self._streams = shared + [noise.own] * (len(loadings) - len(shared))
        self._loadings = loadings
        self._weights = np.empty((len(loadings), paths))
        self.for_drift = self.next_year()
        for _ in range(noise.head_start):  # so that the sexes share a calendar year's noise
            self.next_year()

    def next_year(self) -> Floats:
        """Return [series, path]."""
        for stream, weights in zip(self._streams, self._weights, strict=True):
            stream.standard_normal(out=weights)
        return self._loadings.T @ self._weights


def following_history(past_shocks: Floats, root: Floats) -> Floats:
    """Return loadings for `Shocks` that make independent standard normals z, one for each row of `root`.

    Of all such loadings, these bring `z @ root` nearest to the mix of past shocks: the orthogonal Procrustes solution.
    So a model whose covariance is `root.T @ root`, and not the observed one, still follows the other sex. Larger
    series count for more, so each should be in units of its effect on log m.

    Args:
        past_shocks: [past year, series].
        root: [normal, series].

    Returns:
        [past year and then normal, normal].
    """
    left, singular, right = np.linalg.svd(past_shocks @ root.T, full_matrices=False)
    is_spanned = singular > _NEGLIGIBLE * singular[0]
    spanned = right[is_spanned]
    from_history = left[:, is_spanned] @ spanned
    the_rest = np.eye(len(root)) - spanned.T @ spanned
    return np.vstack([from_history, the_rest])
