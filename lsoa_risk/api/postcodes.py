"""Choose the postcode lookup: the one that was given, or else the one that `data fetch postcodes` has indexed."""

from collections.abc import Sequence
from typing import TypeAlias

from lsoa_risk import log, remedy
from lsoa_risk.errors import InputError
from lsoa_risk.io.postcodes import Lookup, read_lookup
from lsoa_risk.io.source import FileName, Tabular
from lsoa_risk.sources.postcodes import NO_LOOKUP, fetched_lookup

GivenLookup: TypeAlias = Tabular | Sequence[FileName] | None


def choose_lookup(given: GivenLookup, needed_for: str) -> Lookup:
    """Return the lookup. `needed_for` starts the error, if there is none."""
    lookup = fetched_lookup() if given is None else read_lookup(given)
    if lookup is None:
        advice = f"{NO_LOOKUP} Or give a lookup with {remedy.option('postcodes')}."
        raise InputError(f"{needed_for}: postcodes need a lookup. {advice}")
    lookup.give_account()
    if given is None:
        log.note(f"Postcodes were looked up in {lookup.source}, which `data fetch postcodes` indexed.")
    return lookup
