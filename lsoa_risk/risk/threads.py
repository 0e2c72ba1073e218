"""Run a serial kernel over slices of targets on all cores.

A pool lasts for one call, so nothing is left running to upset a fork, and callers' own threads share nothing.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numba

SLICE = 256


@dataclass(frozen=True)
class Workers:
    threads: int | None = None  # by default numba's count, which follows CPU affinity and NUMBA_NUM_THREADS
    advance: Callable[[int], None] = lambda targets: None

    @property
    def count(self) -> int:
        return self.threads or numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]

    def run(self, work: Callable[[slice], None], size: int) -> None:
        parts = [slice(start, min(start + SLICE, size)) for start in range(0, size, SLICE)]
        pool = ThreadPoolExecutor(self.count)
        try:
            for part, _ in zip(parts, pool.map(work, parts), strict=True):
                self.advance(part.stop - part.start)
        finally:
            pool.shutdown(cancel_futures=True)
