"""Read XTbML, the Society of Actuaries' format for tables of rates."""

import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.checks import finite
from lsoa_risk.data.labels import FEMALE, MALE, PERSONS
from lsoa_risk.data.spans import Span
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.base_tables.clues import Kind, sex_in, years_in
from lsoa_risk.io.tables.unpack import reading

LARGEST_XML = 20 * 10**6  # bytes
DEEPEST_XML = 32

_ABOUT = "ContentClassification/TableDescription"
_OTHER_RATES = re.compile(
    "scale|improvement|termination|lapse|persistency|claim|incidence|recovery|selection|remarriage|adb", re.I
)
_NAMES_OTHER_RATES = re.compile(r"\b(lapse|remarriage|withdrawal|turnover|accidental|adjustment factors?)\b", re.I)
_BLEND = re.compile(r"\bblend|\bunisex|\d ?% (fe)?male", re.I)
_CENTRAL = re.compile(r"\bcentral (death |mortality )?rates?\b", re.I)
_TABLE_CODE = re.compile(r"\b[A-Z]{2,5}[0-9]{2}\w*")  # such as PMA92


@dataclass(frozen=True, kw_only=True)
class Xtbml:
    """One table of an XTbML file."""

    name: str
    sex: str | None
    kind: Kind
    years: Span | None
    ages: pd.Series  # unchecked text, with rows numbered from 1
    rates: pd.Series
    left_out: tuple[str, ...]


def is_xml(path: Path) -> bool:
    """Return whether the file starts with a tag, after any byte-order mark and in any width of encoding."""
    with reading(str(path)), path.open("rb") as file:
        start = file.read(2000).replace(b"\0", b"")
    return bool(re.match(rb"[\xef\xbb\xbf\xff\xfe\s]*<", start))


def read_xtbml(path: Path) -> Xtbml:
    """Return the file's table of death rates by age alone."""
    if path.stat().st_size > LARGEST_XML:
        raise InputError(f"{path.name}: it is larger than the limit of {LARGEST_XML // 10**6} MB for XTbML.")
    root = _parse_xml(path)
    if root.find("Table") is None:
        raise InputError(f"{path.name}: this is a web page or XML, but not an XTbML table. Save the table as CSV.")
    name = _text(root, "ContentClassification/TableName") or path.name
    _refuse_other_rates(_text(root, "ContentClassification/ContentType"), name, path.name)
    table = _ultimate_table(root, path.name)
    if _text(table, "MetaData/ScalingFactor") not in ("", "0"):
        raise InputError(f"{path.name}: its rates have a scaling factor. Save them as age, sex and q.")

    description = _description(table)
    if sex_in(name) is None and name == _text(root, _ABOUT):
        name = _own_name(name, root)
    if {sex_in(name), sex_in(description)} == {MALE, FEMALE}:
        log.warn(f"{path.name}: it was read as for {sex_in(name)}s, by its name, but its description says otherwise.")
    others = len(root.findall("Table")) - 1
    if others:
        log.warn(f"{path.name}: only its ultimate table, by age alone, is used.")
    cells = pd.DataFrame(_rates_by_age(table), columns=["age", "rate"])
    cells.index += 1
    period = years_in(name)
    return Xtbml(
        name=name,
        sex=_sex(name, description, _text(root, _ABOUT)),
        kind="m" if _CENTRAL.search(description) else "q",
        years=period if period and period.width > 1 else None,  # one year in a name is often that of publication
        ages=cells["age"],
        rates=pd.Series(finite(cells, "rate", path.name), cells.index),
        left_out=(plural(others, "other table"),) if others else (),
    )


def _text(element: ElementTree.Element, path: str) -> str:
    return " ".join((element.findtext(path) or "").split())


def _description(table: ElementTree.Element) -> str:
    return _text(table, "MetaData/TableDescription")


def _own_name(series: str, root: ElementTree.Element) -> str:
    """The files of a series may share one name, and differ only in their tables' descriptions."""
    code = _TABLE_CODE.search(" ".join(map(_description, root.findall("Table"))))
    return f"{code[0]} ({series})" if code else series


def _sex(*clues: str) -> str | None:
    """Return the sex that the first clue to name one alone gives, unless any says that the sexes are blended."""
    if any(_BLEND.search(clue) for clue in clues):
        return PERSONS
    return next((sex for clue in clues if (sex := sex_in(clue)) in (MALE, FEMALE)), None)


def _refuse_other_rates(content: str, name: str, label: str) -> None:
    found = _OTHER_RATES.search(content) or _NAMES_OTHER_RATES.search(name)
    if found:
        raise InputError(f"{label}: it says that it holds '{found.string}', not death rates. Choose a mortality table.")


def _ultimate_table(root: ElementTree.Element, label: str) -> ElementTree.Element:
    """Return the one table by age alone. A select table may give each duration as one, and the last is ultimate."""
    by_age = [table for table in root.findall("Table") if _rates_by_age(table)]
    if not by_age:
        raise InputError(f"{label}: it holds no table of rates by age alone. Save the rates as age, sex and q.")
    durations = [_duration(table) for table in by_age]
    if len(by_age) > 1 and all(durations) and len(set(durations)) == len(durations):
        return by_age[durations.index(max(durations))]
    if len(by_age) == 1:
        return by_age[0]
    raise InputError(
        f"{label}: it holds {len(by_age)} tables of rates by age alone. Save the one that you want as age, sex and q."
    )


def _duration(table: ElementTree.Element) -> int:
    """Return the one duration that a table is for, or 0."""
    axes = table.findall("MetaData/AxisDef")
    first = _text(axes[1], "MinScaleValue") if len(axes) == 2 else ""
    return int(first) if re.fullmatch("[0-9]{1,3}", first) else 0


def _rates_by_age(table: ElementTree.Element) -> list[tuple[str, str]]:
    """Return each age and rate; or nothing if the table is by anything else, as a select table is."""
    if _text(table, "MetaData/AxisDef/AxisName").lower() not in ("", "age"):
        return []
    cells = []
    for cell in table.findall("Values/Axis/Y"):
        if rate := (cell.text or "").strip():
            cells.append((cell.get("t", ""), rate))
    return cells


def _parse_xml(path: Path) -> ElementTree.Element:
    builder = ElementTree.TreeBuilder()
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > DEEPEST_XML:
            raise InputError(f"{path.name}: it is nested deeper than the limit of {DEEPEST_XML}.")
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def doctype(*_: object) -> None:  # its entities could expand without limit
        raise InputError(f"{path.name}: it has a DOCTYPE, which XTbML does not use. Check the file.")

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = builder.data
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(path.read_bytes(), True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"{path.name}: this is not whole XML ({error}). Download it again.") from None
    return builder.close()
