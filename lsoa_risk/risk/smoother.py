"""What the two stages share: running a kernel at many targets, and the rule for a target with no weight."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

import numpy as np

from lsoa_risk.data.arrays import Bools, Floats, Ints
from lsoa_risk.risk.kernels.local_linear import Fits
from lsoa_risk.risk.kernels.neighbours import FLAT
from lsoa_risk.risk.kernels.smooth import Totals
from lsoa_risk.risk.threads import Workers

FLOOR = 0.05  # the least F1; a straight line can go negative

Output = TypeVar("Output", Fits, Totals)


class Smoother(ABC, Generic[Output]):
    """A stage's kernel, bound to the fitted areas. `expected` is theirs, by stratum."""

    expected: Floats

    @abstractmethod
    def run(
        self, rows: Ints, targets: Floats, k: int, least: Floats, shape: int, workers: Workers
    ) -> tuple[Output, Floats]:
        """Return the kernel's output and the squared bandwidth at each target, drawing on these fitted areas.

        `least` is each target's least squared bandwidth.
        """

    @abstractmethod
    def weightless(self, out: Output) -> Bools:
        """Return [target, stratum]: where no neighbour had any weight."""

    def estimate(self, rows: Ints, targets: Floats, k: int, shape: int, workers: Workers) -> tuple[Output, Bools]:
        """Return the output, and where it came from a flat kernel.

        Where no neighbour has weight, every area within the bandwidth gets weight 1, and the bandwidth widens until
        it holds one with expected deaths. That is a search for one neighbour among such areas alone.
        """
        out, bandwidth = self.run(rows, targets, min(k, len(rows)), np.zeros(len(targets)), shape, workers)
        flat = self.weightless(out)
        for s in np.flatnonzero(flat.any(axis=0)):
            these = flat[:, s]
            live = rows[self.expected[rows, s] > 0]
            if not len(live):
                live = np.flatnonzero(self.expected[:, s] > 0)
            again, _ = self.run(live, targets[these], 1, bandwidth[these], FLAT, workers.silent())
            for whole, part in zip(out, again, strict=True):
                whole[these, s] = part[:, s]
        return out, flat
