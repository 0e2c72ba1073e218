"""Look through a folder, and tell from each file's content what it holds."""

import sys
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from lsoa_risk import log
from lsoa_risk.data.labels import PERSONS
from lsoa_risk.data.spans import ALL, Span
from lsoa_risk.data.vintage import vintage
from lsoa_risk.errors import InputError
from lsoa_risk.io.counts.collect import kinds_of_row
from lsoa_risk.io.counts.layout import Layout, find_layout, runs_july_to_june
from lsoa_risk.io.counts.mortality import read_mortality
from lsoa_risk.io.headings import MissingColumn, code_columns
from lsoa_risk.io.output import RECORDS, read_record
from lsoa_risk.io.source import Source
from lsoa_risk.io.tables.sheet import Sheet
from lsoa_risk.sources.facts import Facts, is_fact_heading, read_facts

_SHAPES = (".gpkg", ".geojson", ".shp", ".fgb")
_NOT_TABLES = (".dbf", ".shx", ".prj", ".cpg", ".toml", ".pdf", ".md", ".json", ".png", ".html", ".xml")


@dataclass
class CountFile:
    """What a file of deaths or populations covers."""

    path: Path
    measure: str
    by_msoa: bool = False
    july_to_june: bool = False
    vintage: int = 2011
    slabs: dict[tuple[str, Span], set[str]] = field(default_factory=dict)  # the areas, by sex and years
    ages: set[Span] = field(default_factory=set)


@dataclass
class Survey:
    facts: list[Facts] = field(default_factory=list)
    counts: list[CountFile] = field(default_factory=list)
    national: list[Path] = field(default_factory=list)
    boundaries: list[Path] = field(default_factory=list)


def survey(folder: Path) -> Survey:
    if not folder.is_dir():
        raise InputError(
            f"{folder}: there is no such folder. "
            "Run `lsoa-risk data fetch`, or name the folder that holds the downloads."
        )
    found, paths = Survey(), _files(folder)
    for path in paths:
        try:
            if not _look_at(path, found):
                log.note(f"{path.name}: nothing in it is used.")
        except InputError as error:
            log.warn(f"Not used: {error}")
        log.progress("Looking through the files", 1 / len(paths))
    return found


def _files(folder: Path) -> list[Path]:
    """Those in it and below it, but for hidden ones and the package's own output."""
    files = []
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$")):
            continue
        if path.is_dir() and not path.is_symlink() and not any(read_record(path, name) for name in RECORDS):
            files += _files(path)
        elif path.is_file() and path.suffix.lower() not in _NOT_TABLES:
            files.append(path)
    return files


def _look_at(path: Path, found: Survey) -> bool:
    if path.suffix.lower() in _SHAPES or _is_geoparquet(path):
        found.boundaries.append(path)
        return True
    counts: dict[str, CountFile] = {}
    facts, national = [], False
    for sheet in Source([path]).open(path, is_fact_heading):
        layouts = {measure: layout for measure in ("deaths", "population") if (layout := _layout(sheet, measure))}
        national |= len(layouts) == 2 and layouts["deaths"].area is None
        for measure, layout in layouts.items():
            if layout.area is not None:
                _scan(layout, counts.setdefault(measure, CountFile(path, measure)))
        if not layouts and (fact := read_facts(sheet)):
            facts.append(fact)
    found.facts += facts
    found.counts += counts.values()
    national = national and _is_one_population(path)
    found.national += [path] * national
    return bool(facts or counts or national)


def _is_one_population(path: Path) -> bool:
    try:
        with log.captured():  # it is only a trial
            return read_mortality(Source([path]))["group"].nunique() == 1
    except InputError:  # such as a table by district, whose cells repeat
        return False


def _is_geoparquet(path: Path) -> bool:
    try:
        return b"geo" in (pq.read_schema(path).metadata or {})
    except (OSError, ValueError):
        return False


def _layout(sheet: Sheet, measure: str) -> Layout | None:
    codes = code_columns(sheet, "01") or code_columns(sheet, "02")
    try:
        layout = find_layout(sheet, measure, {}, codes[0] if codes else None)
    except MissingColumn:
        return None
    by_age = layout.whole.get("age") != ALL
    return layout if layout.named and (by_age or measure == "deaths") else None


def _scan(layout: Layout, file: CountFile) -> None:
    sheet, area = layout.sheet, layout.area or 0
    file.by_msoa = area not in code_columns(sheet, "01")
    file.july_to_june |= runs_july_to_june(layout)
    for batch in sheet.batches([area, *layout.by_row.values()]):
        if not len(batch.rows):
            continue
        (index, codes), (kind, kinds) = sheet.distinct(batch, area), kinds_of_row(layout, batch)
        file.vintage, holders = max(file.vintage, vintage(codes)), defaultdict(set)
        for k, row in enumerate(kinds):
            for cell in (row | heading for heading in layout.by_column.values()):
                holders[cell["sex"], cell["year"]].add(k)
                file.ages.add(cell["age"])
        for slab, these in holders.items():
            file.slabs.setdefault(slab, set()).update(
                sys.intern(codes[i]) for i in np.unique(index[np.isin(kind, list(these))])
            )
    if any(sex != PERSONS for sex, _ in file.slabs):
        file.slabs = {slab: areas for slab, areas in file.slabs.items() if slab[0] != PERSONS}
