"""England's data sources, for use from Python."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from lsoa_risk import log
from lsoa_risk.io.source import FileName
from lsoa_risk.sources.fetch import choose, fetch
from lsoa_risk.sources.manifest import read_manifest


def data_sources() -> pd.DataFrame:
    """A row for each source: its publisher, licence, credit line, page and address, and whether that is verified."""
    return pd.DataFrame(read_manifest())


def fetch_data(folder: FileName, names: Sequence[str] = (), *, manifest: FileName | None = None) -> pd.DataFrame:
    """Download the named sources, or else the needed ones, that are not in the folder yet.

    Each gets a row with its `status` (fetched, cached, manual or failed) and any `advice` on getting it by hand.
    """
    entries = choose(
        read_manifest(None if manifest is None else Path(manifest)), [names] if isinstance(names, str) else names
    )
    with log.recording():
        return pd.DataFrame([fetch(entry, Path(folder)) for entry in entries])
