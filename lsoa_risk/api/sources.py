"""England's data sources, for use from Python."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from lsoa_risk import log
from lsoa_risk.io.source import FileName
from lsoa_risk.sources.build import Built, build
from lsoa_risk.sources.fetch import choose, fetch
from lsoa_risk.sources.manifest import read_manifest


def data_sources() -> pd.DataFrame:
    """List the published files that a study of England can be made from.

    Returns:
        A row for each source: its `name`, `title`, what it `gives`, whether it is `needed`, its `publisher`, `licence`,
        `credit` line and `page`, and where it is downloaded from. `verified` says whether its `address` has been tried.

    Example:
        >>> sources = lsoa_risk.data_sources().set_index("name")
        >>> sources.loc["centroids", "publisher"]
        'Office for National Statistics'
    """
    return pd.DataFrame([entry.model_dump() for entry in read_manifest()])


def fetch_data(folder: FileName, names: Sequence[str] = (), *, manifest: FileName | None = None) -> pd.DataFrame:
    """Download the sources that are not in a folder yet. One that fails does not stop the others.

    The source "postcodes" is ONS's postcode directory. It is also indexed in the user's cache, where scoring finds it.
    A directory that is already in the folder is indexed in place of a download.

    Args:
        folder: Where the files go. A file that is already there is never replaced.
        names: Sources from `data_sources`; by default, the needed ones.
        manifest: Another list of sources than the package's own.

    Returns:
        A row for each source, with its `name`, its `status` (fetched, cached, manual or failed), and any `advice` on
        getting it by hand.

    Example:
        >>> outcome = lsoa_risk.fetch_data("downloads", ["human-mortality-database"]).iloc[0]
        >>> print(outcome["status"], outcome["advice"])
        manual Visit https://www.mortality.org, download ...
    """
    if isinstance(names, str):
        names = [names]
    entries = read_manifest(None if manifest is None else Path(manifest))
    with log.recording():
        return pd.DataFrame(fetch(choose(entries, names), Path(folder)))


def build_study(folder: FileName, out: FileName | None = None) -> Built:
    """Turn a folder of England's published files into areas.csv and study.toml.

    Args:
        folder: The downloads. Each is recognised by its content, whatever its name.
        out: Where to write; by default, the subfolder `study`.

    Returns:
        An object with the `areas` table, the path of the `study` (None if there is too little for one), a list of
        what is `missing`, and the `accounts` of the files that describe the areas.

    Example:
        >>> from pathlib import Path
        >>> Path("few-downloads").mkdir()
        >>> scores = pd.DataFrame({"LSOA code (2011)": ["E01000001"], "Employment Score (rate)": [0.01]})
        >>> scores.to_csv("few-downloads/scores.csv", index=False)
        >>> built = lsoa_risk.build_study("few-downloads")
        >>> built.areas
                area  employment
        0  E01000001        0.01
        >>> built.missing[0]
        'old_age_income: get deprivation-2015 (Indices of deprivation 2015: all scores)'
    """
    folder = Path(folder)
    return build(folder, folder / "study" if out is None else Path(out))
