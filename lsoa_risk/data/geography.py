"""What the package knows of each nation's area codes and classes.

Codes are never reused, and most are the same in both censuses. So one table can hold every code of both, but a join of
one census's table to the other's looks healthy and is wrong.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

ONS_CODE = re.compile(r"[ENSW][0-9]{8}")
CENSUSES = (2011, 2021)


class Box(NamedTuple):
    """In degrees."""

    west: float
    east: float
    south: float
    north: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Geography:
    nation: str
    initials: str  # the characters that its codes start with
    pattern: str  # of its codes, of any census and size
    new_areas: str  # what its small areas after the 2021 round of censuses are called
    last_of_2011: tuple[str, ...] = ()  # of each size of area. Codes are issued in sequence, so later ones are new.
    reach: Mapping[str, float] = field(default_factory=dict)  # phi for each urban-rural class, where it is published
    box: Box | None = None  # holds all of its land, with room to spare

    def holds(self, code: str) -> bool:
        return re.fullmatch(self.pattern, code) is not None

    def is_new(self, code: str) -> bool:
        """Return whether this code was first issued after the 2011 census."""
        return any(code[:3] == last[:3] and code > last for last in self.last_of_2011) and self.holds(code)


ENGLAND = Geography(
    nation="England",
    initials="E",
    pattern="E[0-9]{8}",
    new_areas="LSOAs of 2021",
    last_of_2011=("E01033768", "E02006934"),
    box=Box(west=-7, east=2.5, south=49.5, north=56.5),
    reach={"1": 1.5, "2": 1.5, "3": 5.0, "4": 25.0, "5": 1.0},
)
WALES = Geography(
    nation="Wales",
    initials="W",
    pattern="W[0-9]{8}",
    new_areas="LSOAs of 2021",
    last_of_2011=("W01001958", "W02000423"),
    box=Box(west=-6, east=-2, south=51, north=54),
)
SCOTLAND = Geography(
    nation="Scotland",
    initials="S",
    pattern="S[0-9]{8}",
    new_areas="data zones of 2022",
    last_of_2011=("S01013481", "S02002514"),
    box=Box(west=-9, east=0, south=54, north=61.5),
)
NORTHERN_IRELAND = Geography(
    nation="Northern Ireland",
    initials="N9",
    pattern="N[0-9]{8}|95[A-Z]{2}[0-9]{2}[SW][0-9]",
    new_areas="data zones of 2021",
    box=Box(west=-8.5, east=-5, south=53.5, north=56),
)
ISLANDS = Geography(nation="the Crown Dependencies", initials="LM", pattern="[LM]9{8}", new_areas="")
GEOGRAPHIES = (ENGLAND, WALES, SCOTLAND, NORTHERN_IRELAND, ISLANDS)

# Postcode areas that lie wholly outside Great Britain, and that many lookups lack.
POSTCODE_AREAS = {"BT": NORTHERN_IRELAND, "GY": ISLANDS, "JE": ISLANDS, "IM": ISLANDS}

_BY_FIRST_CHARACTER = {initial: geography for geography in GEOGRAPHIES for initial in geography.initials}
_LAST_OF_2011 = {last[:3]: last for geography in GEOGRAPHIES for last in geography.last_of_2011}


def geography_of(code: str) -> Geography | None:
    """Return the nation whose code this is, or None if it is not one of the United Kingdom's."""
    candidate = _BY_FIRST_CHARACTER.get(code[:1])
    return candidate if candidate and candidate.holds(code) else None


def is_2021_code(code: str) -> bool:
    """Return whether this small or middle area's code is new in 2021, or for Scotland in 2022."""
    last = _LAST_OF_2011.get(code[:3])
    return last is not None and code > last and _BY_FIRST_CHARACTER[code[0]].is_new(code)


def vintage(codes: Iterable[str]) -> int:
    """Return the census whose areas these codes name."""
    return 2021 if any(map(is_2021_code, codes)) else 2011
