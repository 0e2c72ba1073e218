"""Read a grid of yearly improvement rates."""

from pathlib import Path

import pandas as pd

from lsoa_risk.data.checks import finite, texts
from lsoa_risk.data.labels import PERSONS, parse_sex, parse_year
from lsoa_risk.io.headings import find, find_each, missing
from lsoa_risk.io.source import Source


def read_improvements(given: Path | pd.DataFrame, *, sheet: str | None = None) -> pd.DataFrame:
    """Return `sex, age, year, rate`: the fraction by which q at that age falls from the year before."""
    found = Source.of(given, sheet=sheet).open(given)[0]
    keys = find_each(found, ("sex",), {})
    numbers = find_each(found, ("age", "year"), {})
    if "age" not in numbers:
        raise missing(found, "age")
    if "year" in numbers:
        column = find(found, "rate", {}, {"rate": "improvement(rate)?"})
        if column is None:
            raise missing(found, "rate")
        table = found.frame(keys, numbers | {"rate": column})
    else:
        years = {heading: column for column, heading in enumerate(found.headings) if parse_year(heading)}
        table = found.frame(keys, numbers | years).melt([*keys, "age"], var_name="year", value_name="rate")
    sexes = texts(table, "sex", found.label, lambda value: parse_sex(value) or "") if keys else PERSONS
    whole = {name: finite(table, name, found.label).astype(int) for name in ("age", "year")}
    return pd.DataFrame({"sex": sexes, **whole, "rate": finite(table, "rate", found.label)})
