"""Read XTbML, the Society of Actuaries' format for tables of rates."""

import re
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

import pandas as pd

from lsoa_risk import log
from lsoa_risk.data.labels import PERSONS, parse_sex
from lsoa_risk.errors import InputError
from lsoa_risk.io.tables.unpack import reading

LARGEST_XML = 20 * 10**6  # bytes
DEEPEST_XML = 32

_OTHER_RATES = "scale|improvement|termination|lapse|claim|incidence|recovery|selection"


def is_xml(path: Path) -> bool:
    """Return whether the file starts with a tag, after any byte-order mark and in any width of encoding."""
    with reading(str(path)), path.open("rb") as file:
        start = file.read(2000).replace(b"\0", b"")
    return bool(re.match(rb"[\xef\xbb\xbf\xff\xfe\s]*<", start))


def read_xtbml(path: Path) -> tuple[pd.DataFrame, str]:
    """Return `age, q, sex` as unchecked text, with rows numbered from 1; and the table's name."""
    if path.stat().st_size > LARGEST_XML:
        raise InputError(f"{path.name}: it is larger than the limit of {LARGEST_XML // 10**6} MB for XTbML.")
    root = _parse_xml(path)
    cells = _ultimate_table(root, path.name)
    content = _classification(root, "ContentType").lower()
    if re.search(_OTHER_RATES, content):
        raise InputError(f"{path.name}: it says that it holds {content}, not death rates. Choose a mortality table.")
    name = " ".join((_classification(root, "TableName") or path.name).split())
    table = pd.DataFrame(cells, columns=["age", "q"], index=range(1, len(cells) + 1))
    table["sex"] = _sex_named(f"{name} {_classification(root, 'TableDescription')}")
    return table, name


def _classification(root: ElementTree.Element, field: str) -> str:
    return root.findtext(f"ContentClassification/{field}") or ""


def _sex_named(about: str) -> str | None:
    sexes = {parse_sex(word) for word in re.findall(r"\b(?:fe)?males?\b", about.lower())}
    return sexes.pop() if len(sexes) == 1 else PERSONS


def _ultimate_table(root: ElementTree.Element, label: str) -> list[tuple[str, str]]:
    """Return each age and rate of the file's one table by age alone."""
    tables = root.findall("Table")
    by_age = [cells for table in tables if (cells := _rates_by_age(table))]
    if len(by_age) != 1:
        found = f"{len(by_age)} tables" if by_age else "no table"
        raise InputError(
            f"{label}: it holds {found} of rates by age alone. Save the one that you want as age, sex and q."
        )
    if len(tables) > 1:
        log.warn(f"{label}: only its ultimate table, by age alone, is used.")
    return by_age[0]


def _rates_by_age(table: ElementTree.Element) -> list[tuple[str, str]]:
    """Return each age and rate; or nothing if the table is by anything else, as a select table is."""
    axis = table.findtext("MetaData/AxisDef/AxisName") or "age"
    if axis.strip().lower() != "age":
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
