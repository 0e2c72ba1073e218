"""Run a serial kernel over slices of targets on all cores.

A pool lasts for one call, so nothing is left running to upset a fork, and callers' own threads share nothing.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numba


@dataclass(frozen=True)
class Workers:
    """How many threads to use, and whom to tell of each number of targets that is done."""

    threads: int | None = None  # by default numba's count, which follows CPU affinity and NUMBA_NUM_THREADS
    advance: Callable[[float], None] = lambda targets: None

    @property
    def count(self) -> int:
        return self.threads or numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]

    def silent(self) -> "Workers":
        """Return the same threads, for work that the progress bar does not count."""
        return Workers(self.threads)

    def share(self, share: float) -> "Workers":
        """Return the same threads, for work in which each target counts as this share of one."""
        return Workers(self.threads, lambda targets: self.advance(share * targets))

    def run(self, work: Callable[[slice], None], size: int, each: int) -> None:
        """Call `work` on slices of `each` that cover `size` targets. Progress is told from the calling thread."""
        parts = [slice(start, min(start + each, size)) for start in range(0, size, each)]
        pool = ThreadPoolExecutor(self.count)
        try:
            for part, _ in zip(parts, pool.map(work, parts), strict=True):
                self.advance(part.stop - part.start)
        finally:
            pool.shutdown(cancel_futures=True)
