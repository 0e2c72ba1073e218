"""What the benchmarks share: the real areas, timing, and running a step in a process of its own."""

import json
import os
import platform
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

SHARED = Path(__file__).resolve().parents[2] / "shared"


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The quickest of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def report(**figures: Any) -> None:
    """End a step: hand its figures, and its peak memory, to `step`."""
    status = Path("/proc/self/status")
    if status.exists():  # ru_maxrss would include the parent's peak
        peak = 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    else:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps(figures | {"peak_gb": peak / 1e9}))


def step(*arguments: object, **environment: str) -> dict[str, Any]:
    """Run the calling script again with these arguments, so that its memory is measured alone."""
    command = [sys.executable, sys.argv[0], *map(str, arguments)]
    return json.loads(subprocess.check_output(command, env=os.environ | environment, text=True).splitlines()[-1])


def machine() -> str:
    return f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
