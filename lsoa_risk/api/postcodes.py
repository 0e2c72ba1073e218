"""Choose the postcode lookup: the one that was given, or else the one that `data fetch postcodes` has indexed."""

from collections.abc import Sequence
from typing import TypeAlias

from lsoa_risk import log
from lsoa_risk.errors import InputError
from lsoa_risk.io.postcodes import Lookup, read_lookup
from lsoa_risk.io.source import FileName, Tabular
from lsoa_risk.sources.postcodes import NO_LOOKUP, fetched_lookup

GivenLookup: TypeAlias = Tabular | Sequence[FileName] | None


def choose_lookup(given: GivenLookup, needed_for: str) -> Lookup:
    """Return the lookup. `needed_for` starts the error, if there is none."""
    if given is not None:
        return read_lookup(given)
    lookup = fetched_lookup()
    if lookup is None:
        raise InputError(f"{needed_for}: postcodes need a lookup. {NO_LOOKUP} Or give a lookup with --postcodes.")
    log.note(f"Postcodes were looked up in {lookup.source}, which `data fetch postcodes` indexed.")
    return lookup
