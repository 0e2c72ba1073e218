"""The terms of the tuned regression, in blocks that are each shrunk by their own amount.

Saved surfaces hold a coefficient for each term, so the terms and their order are a stored format.
"""

from typing import NamedTuple

import numpy as np

from lsoa_risk.data.arrays import Floats, Ints

DOUBT = 2.0  # degrees of freedom charged to a sharp block, so that it vanishes unless the evidence is strong
STEEPNESS = 2  # of a switch from -1 to 1 as a predictor passes its mean


class Bumps(NamedTuple):
    """Gaussian bumps, which add up to a curve. Their scale is arcsinh(standard deviations)."""

    centres: Floats
    width: float

    def at(self, values: Floats) -> Floats:
        """Return their heights as [value, bump]."""
        return np.exp(-0.5 * ((values[:, None] - self.centres) / self.width) ** 2)


BROAD = Bumps(centres=np.linspace(-1.8, 1.8, 5), width=0.8)
NARROW = Bumps(centres=np.linspace(-2, 2, 11), width=0.35)


class Basis(NamedTuple):
    terms: Floats  # [area, term]
    block: Ints  # [term]; block 0 is the constant
    doubt: Floats  # [block]


def basis(x: Floats, member: Floats, dimensions: int) -> Basis:
    """Return every term at these areas.

    Args:
        x: [area, predictor], in standard deviations.
        member: [area, class]: 1 for the area's own class.
        dimensions: How many of the predictors are socio-economic. The nuisance ones follow them.
    """
    drawn_in = np.arcsinh(x)  # shortens long tails
    first, second = np.triu_indices(x.shape[1], 1)  # every pair of predictors
    socio_economic = second < dimensions  # the pairs with no nuisance column
    products = drawn_in[:, first] * drawn_in[:, second]
    class_slopes = (member[:, :, None] * drawn_in[:, None]).reshape(len(x), -1)
    smooth = [
        np.ones((len(x), 1)),
        x,
        drawn_in,
        member,
        class_slopes,
        products[:, socio_economic],
        products[:, ~socio_economic],
        *(BROAD.at(column) for column in drawn_in.T),
    ]

    sharp = [NARROW.at(column) for column in drawn_in.T[:dimensions]]
    switches = np.tanh(STEEPNESS * x)
    for p, q in zip(first[socio_economic], second[socio_economic], strict=True):
        sharp.append(switches[:, [p]] * switches[:, [q]])

    blocks = [*smooth, *sharp]
    sizes = [terms.shape[1] for terms in blocks]
    return Basis(
        terms=np.hstack(blocks),
        block=np.repeat(np.arange(len(blocks)), sizes),
        doubt=np.repeat([0.0, DOUBT], [len(smooth), len(sharp)]),
    )
