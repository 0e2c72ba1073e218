"""Run a study."""

from pathlib import Path

from lsoa_risk import log
from lsoa_risk.api.loading import load
from lsoa_risk.api.results import Results
from lsoa_risk.io.source import FileName
from lsoa_risk.study.run import run_study


def run(study: FileName, out: FileName, *, report: bool = True) -> Results:
    """Run a study file, write the results folder `out`, and open it."""
    with log.recording():
        run_study(Path(study), Path(out), report)
    return load(out)
