"""The warm demo's time, over the engine's arithmetic floor in the same run, and the size of what it writes.

python benchmarks/demo.py    (needs no data)
"""

import os
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import machine, report, seconds, step
from engine import INSTRUCTIONS, MATRIX_SIZE, MULTIPLY_ADDS
from llvmlite.binding import get_host_cpu_features

REPEATS = 3
LARGEST_FILES = 6


class Run(NamedTuple):
    seconds: float
    processor_seconds: float  # of both of its processes
    steps: list[tuple[str, float]]  # seconds from each line of progress to the next


def demo(out: Path, *flags: str) -> Run:
    """Run the command as a user does, from the start of Python to its exit."""
    command = [sys.executable, "-P", "-m", "lsoa_risk", "demo", "--out", str(out), *flags]
    before = os.times()
    marks = [("Starting", time.perf_counter())]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        for line in process.stderr or ():
            marks.append((line.strip(".\n"), time.perf_counter()))
    marks.append(("Done", time.perf_counter()))
    after = os.times()
    if process.returncode:
        sys.exit("\n".join(name for name, _ in marks[1:-1]))
    return Run(
        seconds=marks[-1][1] - marks[0][1],
        processor_seconds=after.children_user + after.children_system - before.children_user - before.children_system,
        steps=[(name, end - start) for (name, start), (_, end) in pairwise(marks)],
    )


def time_floor() -> None:
    """Report the seconds of one fit's multiply-adds, at the speed of a large matrix product on every core."""
    matrix = np.random.default_rng(0).random((MATRIX_SIZE, MATRIX_SIZE))
    report(floor=MULTIPLY_ADDS / MATRIX_SIZE**3 * seconds(lambda: matrix @ matrix, REPEATS))


def floors() -> dict[str, float]:
    """Return the floor with each set of vector instructions that the processor has."""
    features = get_host_cpu_features()
    usable = {name: settings for name, settings in INSTRUCTIONS.items() if features.get(name)}
    return {name: step("floor", **settings)["floor"] for name, settings in (usable or {"this processor": {}}).items()}


def print_sizes(out: Path) -> None:
    sizes = {file.relative_to(out): file.stat().st_size / 1e6 for file in out.rglob("*") if file.is_file()}
    print(f"{len(sizes)} files, {sum(sizes.values()):.1f} MB")
    for name in sorted(sizes, key=sizes.__getitem__, reverse=True)[:LARGEST_FILES]:
        print(f"{sizes[name]:7.1f} MB  {name}")


def main() -> None:
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        demo(Path(folder, "small"), "--areas", "3000")  # compiles, unless the cache is warm already
        rounds = []
        runs = []
        for repeat in range(REPEATS):
            rounds.append(floors())
            runs.append(demo(Path(folder, str(repeat))))
        print_sizes(Path(folder, "0"))

    middle = sorted(runs, key=lambda run: run.seconds)[REPEATS // 2]
    print("The demo:", ", ".join(f"{run.seconds:.1f} s" for run in runs))
    print(f"Its median run: {middle.seconds:.1f} s, and {middle.processor_seconds:.0f} processor seconds")
    for name in rounds[0]:
        floor = min(found[name] for found in rounds)
        print(f"{name}: the floor is {floor:.2f} s, so {middle.seconds / floor:.1f} floors")
    for name, took in middle.steps:
        print(f"{took:7.1f} s  {name}")


if __name__ == "__main__":
    if sys.argv[1:]:
        time_floor()
    else:
        main()
