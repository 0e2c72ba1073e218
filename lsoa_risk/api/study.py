"""Run a study."""

from pathlib import Path

from lsoa_risk import log
from lsoa_risk.api.loading import load
from lsoa_risk.api.results import Results
from lsoa_risk.io.source import FileName
from lsoa_risk.study.run import run_study


def run(study: FileName, out: FileName, *, report: bool = True) -> Results:
    """Run a study file, write its results folder, and open it.

    Args:
        study: The study file. Paths inside it are relative to its own folder, unless they start with / or ~.
        out: The folder to write. Earlier results there are replaced only once the new ones are whole.
        report: Whether to write report.html, and the tables that it shows.

    Returns:
        The results, as `load(out)` gives them.

    Raises:
        InputError: If the study file or one of its tables is at fault.

    Example:
        >>> results = lsoa_risk.run("demo/study.toml", "demo-again", report=False)
        >>> results.title
        'A simulated country, 2001-2018'
        >>> len(results.table)  # 3,000 areas, 2 sexes and 5 age bands
        30000
    """
    with log.recording():
        run_study(Path(study), Path(out), report)
    return load(out)
