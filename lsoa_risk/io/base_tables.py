"""Read base mortality tables, plain or XTbML, and yield curves."""

import re
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.checks import finite, labels, non_negative, refuse_rows, texts
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS, parse_age, parse_sex
from lsoa_risk.errors import InputError
from lsoa_risk.io.headings import ALIASES, find, is_known, missing, plain
from lsoa_risk.io.source import Source, only_sheet
from lsoa_risk.io.tables.sheet import Sheet
from lsoa_risk.io.tables.unpack import reading

LARGEST_XML = 20 * 10**6
DEEPEST_XML = 32
LONGEST_TERM = 150
CERTAIN_DEATH = 50.0  # the rate m that stands for q = 1

_ALIASES = ALIASES | {
    "age": "ages?x?|x",
    "q": r"qx",
    "m": r"mx|mu|mux",
    "term": "years?|maturity|t",
    "rate": "(spot(rate)?|yield|rate)(pa|percent)?",
}


def read_base_table(given: Path | pd.DataFrame) -> pd.DataFrame:
    """`sex, age, m`, and the table's name in `attrs`. A table that gives no sex is for `persons`."""
    if isinstance(given, Path):
        with reading(str(given)), given.open("rb") as file:
            start = file.read(2000).replace(b"\0", b"")
        if re.match(rb"[\xef\xbb\xbf\xff\xfe\s]*<", start):
            return _xtbml(given)
    source = Source([given])
    sheets = source.open(given, lambda heading: is_known(heading) or plain(heading) in ("q", "qx", "m", "mx"))
    sheet = only_sheet(sheets, lambda sheet: find(sheet, "age", {}, _ALIASES) is not None)
    if sheet is None:
        raise missing(sheets[0], "age")
    return _as_rates(_plain(sheet), sheet.label, source.label)


def _plain(sheet: Sheet) -> pd.DataFrame:
    keys = {name: c for name in ("age", "sex") if (c := find(sheet, name, {}, _ALIASES)) is not None}
    by_sex = {
        sex: c
        for c, heading in enumerate(sheet.headings)
        if (sex := parse_sex(re.sub(r"(?i)\bqx?\b|_qx?$|^qx?_", "", heading)))
    }
    if "sex" not in keys and {MALE, FEMALE} <= set(by_sex):  # columns of q
        table = sheet.frame(keys, {sex: by_sex[sex] for sex in (MALE, FEMALE)})
        return table.melt("age", var_name="sex", value_name="q", ignore_index=False)
    for name in ("q", "m"):
        if (column := find(sheet, name, {}, _ALIASES)) is not None:
            return sheet.frame(keys, {name: column})
    raise InputError(f"{sheet.label}: there is no column 'q' or 'm'. Give age, sex and one of those.")


def _as_rates(table: pd.DataFrame, place: str, name: str) -> pd.DataFrame:
    kind = "q" if "q" in table else "m"
    rates = non_negative(table, kind, place)
    index, spans = labels(table, "age", place, parse_age, "an age")
    first = np.array([span.low for span in spans])[index]
    # No population has had such rates: they are what a table per thousand, or per cent, looks like.
    too_high = (rates > (1 if kind == "q" else 5)) | (
        (first >= 5) & (first <= 70) & (rates > 0.4) & (first < first.max())
    )
    cause = "{value} is too high for a yearly rate per person. If these are per thousand, divide them by 1,000."
    refuse_rows(table, kind, too_high, place, cause)
    grouped = np.array([span.width > 1 and not span.is_open for span in spans])[index]
    cause = "a q for ages {value} could be for one year or for the whole group. Give single ages, or yearly rates as m."
    refuse_rows(table, "age", grouped & (kind == "q"), place, cause)
    refuse_rows(
        table, kind, (rates == 0) & (first >= 60), place, "a rate of 0 cannot be right at this age. Remove the row."
    )
    sexes = PERSONS if "sex" not in table else texts(table, "sex", place, lambda value: parse_sex(value) or "")
    with np.errstate(divide="ignore"):
        m = np.minimum(-np.log1p(-rates), CERTAIN_DEATH) if kind == "q" else rates
    result = pd.DataFrame({"sex": sexes, "age": [str(spans[i]) for i in index], "m": m}, table.index)
    refuse_rows(table, "sex", (result["sex"] == "").to_numpy(), place, "'{value}' is not a sex. Correct it.")
    refuse_rows(
        result,
        "age",
        result.duplicated(["sex", "age"]).to_numpy(),
        place,
        "{value} is repeated. Give one rate for each age and sex.",
    )
    result.attrs["name"] = name
    return result


def _xtbml(path: Path) -> pd.DataFrame:
    if path.stat().st_size > LARGEST_XML:
        raise InputError(f"{path.name}: it is larger than the limit of {LARGEST_XML // 10**6} MB for XTbML.")
    root = _parse_xml(path)
    tables = []
    for table in root.findall("Table"):
        cells = [
            (cell.get("t", ""), text) for cell in table.findall("Values/Axis/Y") if (text := (cell.text or "").strip())
        ]
        if cells and (table.findtext("MetaData/AxisDef/AxisName") or "age").strip().lower() == "age":
            tables.append(cells)
    if len(tables) != 1:
        cause = f"{len(tables)} tables" if tables else "no table"
        raise InputError(
            f"{path.name}: it holds {cause} of rates by age alone. Save the one that you want as age, sex and q."
        )
    if len(root.findall("Table")) > 1:
        log.warn(f"{path.name}: only its ultimate table, by age alone, is used.")
    kind = (root.findtext("ContentClassification/ContentType") or "").lower()
    if re.search("scale|improvement|termination|lapse|claim|incidence|recovery|selection", kind):
        raise InputError(f"{path.name}: it says that it holds {kind}, not death rates. Choose a mortality table.")
    name = " ".join((root.findtext("ContentClassification/TableName") or path.name).split())
    about = f"{name} {root.findtext('ContentClassification/TableDescription') or ''}".lower()
    sexes = {parse_sex(word) for word in re.findall(r"\b(?:fe)?males?\b", about)}
    table = pd.DataFrame(tables[0], columns=["age", "q"]).assign(sex=sexes.pop() if len(sexes) == 1 else PERSONS)
    return _as_rates(table.set_axis(table.index + 1), path.name, name)


def _parse_xml(path: Path) -> ElementTree.Element:
    builder, parser, depth = ElementTree.TreeBuilder(), expat.ParserCreate(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > DEEPEST_XML:
            raise InputError(f"{path.name}: it is nested deeper than the limit of {DEEPEST_XML}.")
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def doctype(*_: object) -> None:  # its entities could expand without limit
        raise InputError(f"{path.name}: it has a DOCTYPE, which XTbML does not use. Check the file.")

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, builder.data
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(path.read_bytes(), True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"{path.name}: this is not whole XML ({error}). Download it again.") from None
    return builder.close()


def read_curve(path: Path) -> list[float]:
    """Spot rates for terms 1, 2, ..., with straight lines between the terms given."""
    sheets = Source([path]).open(path, lambda heading: bool(re.match("term|rate|spot|yield|matur", plain(heading))))
    sheet = only_sheet(sheets, lambda sheet: find(sheet, "term", {}, _ALIASES) is not None) or sheets[0]
    columns = {}
    for name in ("term", "rate"):
        if (column := find(sheet, name, {}, _ALIASES)) is None:
            raise InputError(f"{sheet.label}: there is no column '{name}'. A curve needs 'term', in years, and 'rate'.")
        columns[name] = column
    table = sheet.frame({}, columns).sort_values("term")
    terms = non_negative(table, "term", sheet.label)
    refuse_rows(
        table, "term", table["term"].duplicated().to_numpy(), sheet.label, "{value} is repeated. Keep one row for it."
    )
    cause = f"{{value}} is more than {LONGEST_TERM}. Give terms in years from the valuation date."
    refuse_rows(table, "term", terms > LONGEST_TERM, sheet.label, cause)
    in_percent = re.search("%|per ?cent", sheet.headings[columns["rate"]], re.I)
    if in_percent and not any("%" in text for text in sheet.sampled(columns["rate"])):
        log.warn(
            f"{sheet.label}: by their heading, the rates are percentages, "
            f"so {table['rate'].iloc[0]:g} was read as {table['rate'].iloc[0]:g}%."
        )
        table["rate"] /= 100
    return np.interp(np.arange(1, terms.max() + 1.5), terms, finite(table, "rate", sheet.label)).tolist()
