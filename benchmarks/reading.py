"""Reading and aggregating the simulated England (400 MB), beside a bare pyarrow read of the same files.

python benchmarks/reading.py    (needs ../shared)
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pyarrow.csv
from common import SHARED, machine, report, seconds, step

import lsoa_risk
from lsoa_risk.study.prepare import prepare


def measure(what: str, study: Path) -> None:
    """Time one kind of work. Each runs in a process of its own, so that its peak memory is its own."""
    works = {
        "bare": lambda: [pyarrow.csv.read_csv(study.with_name(name)) for name in ("deaths.csv", "population.csv")],
        "prepare": lambda: prepare(study),
        "run": lambda: lsoa_risk.run(study, study.with_name("results")),
    }
    report(seconds=seconds(works[what], 1 if what == "run" else 3))


def main() -> None:
    print(machine())
    for name, options in (("five-year ages", []), ("single ages", ["--single-ages"])):
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([sys.executable, SHARED / "tools/simulate_england.py", folder, *options], check=True)
            study = Path(folder, "study.toml")
            short = Path(folder, "short.toml")
            short.write_text(study.read_text().replace("2001-2018", "2016-2018"))
            bare = step("bare", study)
            ours = step("prepare", study)
            whole = step("run", study)
            few = step("prepare", short)
        print(
            f"{name}: {ours['seconds']:.1f} s against pyarrow's {bare['seconds']:.1f} s; ratio "
            f"{ours['seconds'] / bare['seconds']:.2f}"
        )
        print(f"  reading peaks at {ours['peak_gb']:.2f} GB, and at {few['peak_gb']:.2f} GB keeping 3 of the 18 years")
        print(f"  the whole run takes {whole['seconds']:.0f} s and peaks at {whole['peak_gb']:.2f} GB")


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(sys.argv[1], Path(sys.argv[2]))
    else:
        main()
