"""Yearly records of individual people, from which affluence groups are made."""

from dataclasses import dataclass, fields, replace

from lsoa_risk.data.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Records:
    """Each array has an entry for each person and year."""

    source: str
    row: Ints  # in the file, for messages
    person: Ints  # numbered in order of id
    year: Ints
    age: Ints  # on 1 January
    sex: Ints  # a place in SEXES
    affluence: Floats  # the weighted sum of income and wealth; it may be NaN in the year of death
    died: Bools

    def __len__(self) -> int:
        return len(self.row)

    def take(self, positions: Ints) -> "Records":
        """Return these records, in this order."""
        arrays = [field.name for field in fields(self) if field.name != "source"]
        return replace(self, **{name: getattr(self, name)[positions] for name in arrays})
