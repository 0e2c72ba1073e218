"""The columns of the joint regression, in blocks that are each shrunk by their own amount."""

from dataclasses import dataclass

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints

BUMP_CENTRES = np.linspace(-1.8, 1.8, 5)  # in standard deviations of the score
BUMP_WIDTH = 0.8


@dataclass(frozen=True)
class Terms:
    """Turns scaled predictors and classes into columns.

    Curves and products are taken along one score, the first straight-line fit's. So their number grows with the
    predictors and not with their square, and they bend the surface where most of its variation is.
    """

    classes: np.ndarray  # labels, in order
    class_shares: Floats  # of the fitted areas
    low: Floats  # [predictor]: the fitted range, in standard deviations
    high: Floats
    direction: Floats  # [predictor]: the score's weights; empty for a fit of straight lines alone
    centre: float  # the score's mean

    @classmethod
    def straight(cls, x: Floats, classes: np.ndarray) -> "Terms":
        labels, sizes = np.unique(classes, return_counts=True)
        return cls(labels, sizes / sizes.sum(), x.min(axis=0), x.max(axis=0), np.zeros(0), 0.0)

    def along(self, slopes: Floats, x: Floats) -> "Terms":
        """Return the full terms, with the score that these slopes give, scaled to mean 0 and variance 1."""
        score = np.arcsinh(x) @ slopes
        spread = max(score.std(), 1e-12)
        return Terms(self.classes, self.class_shares, self.low, self.high, slopes / spread, score.mean() / spread)

    def columns(self, x: Floats, classes: np.ndarray) -> tuple[Floats, Ints]:
        """Return [area, term] and each term's block. The first term is 1, and the predictors come next."""
        x = np.clip(x, self.low - 1, self.high + 1)  # further out, a curve would be guesswork
        drawn_in = np.arcsinh(x)  # shortens long tails
        member = self.membership(classes) - self.class_shares
        blocks = [np.ones((len(x), 1)), drawn_in, member]
        if len(self.direction):
            score = (drawn_in @ self.direction - self.centre)[:, None]
            bumps = np.exp(-0.5 * ((score - BUMP_CENTRES) / BUMP_WIDTH) ** 2)
            blocks += [bumps, score * member, score * drawn_in, drawn_in**2 - 0.5, x - drawn_in]
        block = np.repeat(np.arange(len(blocks)), [terms.shape[1] for terms in blocks])
        return np.hstack(blocks), block

    def membership(self, classes: np.ndarray) -> Floats:
        """Return [area, class]. An area of a class that was not fitted is a mixture of those that were."""
        member = 1.0 * (classes[:, None] == self.classes)
        unseen = ~member.any(axis=1, keepdims=True)
        return member + unseen * self.class_shares
