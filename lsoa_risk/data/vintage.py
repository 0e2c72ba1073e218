"""ONS area codes of 2011 and of 2021. Most are the same in both, so a join across them looks healthy and is wrong."""

import re
from collections.abc import Iterable

ONS_CODE = re.compile(r"[ENSW][0-9]{8}")

# Codes are issued in sequence, so any above the last of 2011 belongs to 2021.
_LAST_OF_2011 = {"E01": "E01033768", "W01": "W01001958", "E02": "E02006934", "W02": "W02000423"}


def is_2021_code(code: str) -> bool:
    """Whether this LSOA or MSOA code is new in 2021."""
    return code > _LAST_OF_2011.get(code[:3], code) and bool(ONS_CODE.fullmatch(code))


def vintage(codes: Iterable[str]) -> int:
    return 2021 if any(map(is_2021_code, codes)) else 2011
