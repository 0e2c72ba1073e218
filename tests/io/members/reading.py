"""Read small member files, and keep what was said."""

import datetime

import pandas as pd

from lsoa_risk import log
from lsoa_risk.io.members import MemberFile
from lsoa_risk.io.source import Source

DATE = datetime.date(2024, 1, 1)
THREE = {"postcode": "LS1 1AA", "sex": ["M", "F", "F"], "dob": "1950-01-01", "pension": [100, 200, 400]}


def read(given, *, columns=None, sheet=None, scored=False, **options):
    """Return the members, and the recording of what was said."""
    with log.captured() as said:
        file = MemberFile(Source.of(given, columns, sheet), scored)
        return file.members(DATE, **options), said


def three(*without, **more):
    return pd.DataFrame({name: cells for name, cells in THREE.items() if name not in without} | more)


def quietly(given, **options):
    members, said = read(given, **options)
    assert not said.warnings
    return members


def warned(given, *phrases, **options):
    """Return the members, if there was just one warning, with all of these phrases."""
    members, said = read(given, **options)
    [warning] = said.warnings
    assert all(phrase in warning for phrase in phrases), warning
    return members
