"""The processor time of drawing the demo's report, beside that of one ordinary chart. Needs no data."""

import io
import tempfile
import time
from pathlib import Path

import numpy as np
from common import machine
from matplotlib.figure import Figure

import lsoa_risk
from lsoa_risk import log
from lsoa_risk.study.reporting import TASK

REPEATS = 10


def one_chart() -> float:
    """Seconds for a small scatter of 32,844 points, laid out and saved in matplotlib's usual way."""
    x, y = np.random.default_rng(1).random((2, 32_844))
    start = time.process_time()
    for _ in range(REPEATS):
        figure = Figure((3, 2), layout="constrained")
        figure.add_subplot(xlabel="Predictor", ylabel="Slope").plot(x, y, ".", markersize=1.5)
        figure.savefig(io.BytesIO(), dpi=160)
    return (time.process_time() - start) / REPEATS


def main() -> None:
    moments = []

    def note_the_time(task: str, _: float) -> None:
        if task == TASK:
            moments.append(time.process_time())

    with tempfile.TemporaryDirectory() as folder, log.captured(note_the_time):
        results = lsoa_risk.run(lsoa_risk.demo_study(Path(folder, "demo")), Path(folder, "results"))
        page = (results.folder / "report.html").read_text(encoding="utf-8")
    drawing = moments[-1] - moments[0]
    print(machine())
    print(f"{page.count('<img')} maps and charts, in {len(page) / 1e6:.1f} MB, took {drawing:.1f} s.")
    print(f"That is the time of {drawing / one_chart():.0f} ordinary charts.")


if __name__ == "__main__":
    main()
