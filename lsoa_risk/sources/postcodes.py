"""ONS's postcode directory, which `data fetch postcodes` indexes in the user's cache for every later command."""

import re
from pathlib import Path

from lsoa_risk.io.postcodes import Lookup, keep_lookup, kept_lookup

PAGE = "https://geoportal.statistics.gov.uk"
NO_LOOKUP = (
    "Run `lsoa-risk data fetch postcodes` once, to download ONS's postcode directory; "
    f"if that fails, it says where to put the copy that you can get from {PAGE}."
)

_CACHED_AS = "fetched"
# Names decide, and not contents: a scored list of members also has postcodes and areas.
_DIRECTORY_NAME = re.compile(r"^(onspd|nspl|pcd_oa|postcodes\.)|postcode[ _-](directory|lookup)", re.IGNORECASE)
_UNFINISHED = (".crdownload", ".part", ".partial", ".download", ".tmp")  # a browser is still downloading these
_DOCUMENTS = (".pdf", ".odt", ".doc", ".docx", ".htm", ".html")


def fetched_lookup() -> Lookup | None:
    """Return the lookup that `data fetch postcodes` last indexed, or None. Only the index is read."""
    return kept_lookup(_CACHED_AS)


def index_directory(path: Path) -> bool:
    """Make this file or folder the one that `fetched_lookup` gives. Return False if it already was."""
    return keep_lookup(path, _CACHED_AS)


def is_named_as_directory(path: Path) -> bool:
    """Return whether a file or folder is named as ONS names its postcode directories."""
    return bool(_DIRECTORY_NAME.search(path.name)) and path.suffix.lower() not in (*_UNFINISHED, *_DOCUMENTS)


def directories_in(folder: Path) -> list[Path]:
    """Return the files and subfolders that are named as postcode directories."""
    paths = sorted(folder.iterdir()) if folder.is_dir() else []
    return [path for path in paths if is_named_as_directory(path) and not path.name.startswith((".", "~$"))]
