"""Look through a folder, and tell from each file's content what it holds."""

import sys
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from lsoa_risk import log, remedy
from lsoa_risk.data.areas import area_code
from lsoa_risk.data.geography import vintage
from lsoa_risk.data.labels import PERSONS
from lsoa_risk.data.spans import ALL, Span
from lsoa_risk.errors import InputError
from lsoa_risk.io.accounts import give_account
from lsoa_risk.io.counts.blocks import in_blocks, whole_sheet
from lsoa_risk.io.counts.clues import states_labels
from lsoa_risk.io.counts.collect import is_total_of_years, kinds_of_row
from lsoa_risk.io.counts.keys import named_code_columns
from lsoa_risk.io.counts.layout import Layout, find_layout, runs_july_to_june
from lsoa_risk.io.counts.mortality import read_mortality
from lsoa_risk.io.counts.rows import count_rows
from lsoa_risk.io.headings import MissingColumn, code_columns
from lsoa_risk.io.output import RECORDS, read_record
from lsoa_risk.io.source import Source
from lsoa_risk.io.tables.sheet import Batch, Sheet
from lsoa_risk.io.tables.unpack import members
from lsoa_risk.sources.facts import LSOA, MSOA, Facts, is_by_postcode, is_fact_heading, read_facts
from lsoa_risk.sources.postcodes import is_named_as_directory
from lsoa_risk.sources.shapes import Boundaries, ShapeFile, recognise_shapes, shape_files

_MEASURES = ("deaths", "population")
_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".parquet")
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

    @property
    def by_age(self) -> bool:
        return self.ages != {ALL}


@dataclass
class Survey:
    """A folder's files, by what they hold."""

    facts: list[Facts] = field(default_factory=list)
    counts: list[CountFile] = field(default_factory=list)
    national: list[Path] = field(default_factory=list)
    boundaries: list[Boundaries] = field(default_factory=list)


def survey(folder: Path) -> Survey:
    """Return what the files in and below a folder hold. One that cannot be read is left out, with a warning."""
    if not folder.is_dir():
        raise InputError(
            f"{folder}: there is no such folder. "
            "Run `lsoa-risk data fetch`, or name the folder that holds the downloads."
        )
    found = Survey()
    paths = _files(folder)
    log.progress("Looking through the files", 0)
    for path in paths:
        try:
            with remedy.without("columns", "sheet", "decimal"):
                is_used = _look_at(path, found)
            if not is_used:
                log.note(f"{path.name}: nothing in it is used.")
        except InputError as error:
            log.warn(f"Not used: {error}")
        log.progress("Looking through the files", 1 / len(paths))
    return found


def _files(folder: Path) -> list[Path]:
    """Return those in it and below it, but for hidden ones, the package's own output and unzipped postcodes."""
    files = []
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$")):
            continue
        if path.is_dir() and not (path.is_symlink() or _is_own_output(path) or is_named_as_directory(path)):
            files += _files(path)
        elif path.is_file() and path.suffix.lower() not in _NOT_TABLES:
            files.append(path)
    return files


def _is_own_output(folder: Path) -> bool:
    return any(read_record(folder, name) for name in RECORDS)


def _look_at(path: Path, found: Survey) -> bool:
    """Add what the file holds to `found`, and return whether there was anything."""
    files = shape_files(path)
    if not files:
        return _look_at_tables(path, found)
    used = [_look_at_shapes(file, found) for file in files]
    if files[0].member and any(member.name.lower().endswith(_TABLES) for member in members(path)):
        used.append(_look_at_tables(path, found))
    return any(used)


def _look_at_shapes(file: ShapeFile, found: Survey) -> bool:
    held = recognise_shapes(file)
    if isinstance(held, Boundaries):
        found.boundaries.append(held)
    elif isinstance(held, Facts):
        found.facts.append(held)
    return held is not None


def _look_at_tables(path: Path, found: Survey) -> bool:
    sheets = Source([path]).open(path, is_fact_heading)
    if any(map(is_by_postcode, sheets)):  # a directory's documents list the areas of every census and nation
        return False
    counts: dict[str, CountFile] = {}
    facts: dict[Sheet, Facts] = {}
    may_be_national = False
    for sheet in _with_blocks(sheets):
        layouts = _count_layouts(sheet)
        if len(layouts) == len(_MEASURES) and layouts["deaths"].area is None:
            may_be_national = True
        for measure, layout in layouts.items():
            if layout.area is not None:
                _scan(layout, layout.area, counts.setdefault(measure, CountFile(path, measure)))
        if not layouts and (fact := read_facts(sheet)):
            facts[sheet] = fact

    # Nothing is added until the whole file has been read without an error.
    found.facts += facts.values()
    if facts:
        _account_for(facts, sheets)
    found.counts += counts.values()
    is_national = may_be_national and _is_one_population(path)
    if is_national:
        found.national.append(path)
    return bool(facts or counts or is_national)


def _account_for(facts: dict[Sheet, Facts], sheets: list[Sheet]) -> None:
    """Tables of counts give their accounts when the study reads them."""
    used = list(dict.fromkeys(map(whole_sheet, facts)))
    for sheet in set(sheets).difference(used):
        sheet.reason_unused = "no facts that a study uses"
    headings = {name: heading for fact in facts.values() for name, heading in fact.headings.items()}
    give_account(used, "facts about areas", rows=max(len(fact.table) for fact in facts.values()), columns=headings)


def _with_blocks(sheets: list[Sheet]) -> list[Sheet]:
    """A title that states one year, sex or age, as Nomis's do, may be the first of several in its sheet."""
    return [block for sheet in sheets for block in (in_blocks(sheet) if states_labels(sheet.clues) else [sheet])]


def _is_one_population(path: Path) -> bool:
    try:
        with log.captured():  # it is only a trial
            return read_mortality(Source([path]))["group"].nunique() == 1
    except InputError:  # such as a table by district, whose cells repeat
        return False


def _area_columns(sheet: Sheet, kind: str) -> list[int]:
    return code_columns(sheet, kind) or named_code_columns(sheet, kind)


def _count_layouts(sheet: Sheet) -> dict[str, Layout]:
    """Return the layout of each measure that the sheet counts."""
    area_columns = _area_columns(sheet, LSOA) or _area_columns(sheet, MSOA)
    area = area_columns[0] if area_columns else None
    layouts = {}
    for measure in _MEASURES:
        try:
            layout = find_layout(sheet, measure, {}, area)
        except MissingColumn:
            continue
        by_age = layout.whole.get("age") != ALL
        if layout.named and (by_age or measure == "deaths"):  # many tables of facts give a total population
            layouts[measure] = layout
    return layouts


def _scan(layout: Layout, area_column: int, file: CountFile) -> None:
    """Add the areas, sexes, years and ages that a sheet covers to `file`."""
    sheet = layout.sheet
    file.by_msoa = area_column not in _area_columns(sheet, LSOA)
    file.july_to_june |= runs_july_to_june(layout)
    for batch in count_rows(layout):
        if len(batch.rows):
            _scan_batch(layout, batch, area_column, file)
    if any(sex != PERSONS for sex, _ in file.slabs):  # then persons only repeat the sexes
        file.slabs = {(sex, years): areas for (sex, years), areas in file.slabs.items() if sex != PERSONS}


def _scan_batch(layout: Layout, batch: Batch, area_column: int, file: CountFile) -> None:
    code_of_row, texts = layout.sheet.distinct(batch, area_column)
    codes = [area_code(text) for text in texts]
    kind_of_row, kinds = kinds_of_row(layout, batch)
    file.vintage = max(file.vintage, vintage(codes))

    kinds_in_slab = defaultdict(set)
    for kind, row_labels in enumerate(kinds):
        if is_total_of_years(layout, row_labels):
            continue
        for column_labels in layout.by_column.values():
            cell = row_labels | column_labels
            kinds_in_slab[cell["sex"], cell["year"]].add(kind)
            file.ages.add(cell["age"])
    for slab, its_kinds in kinds_in_slab.items():
        in_slab = np.isin(kind_of_row, list(its_kinds))
        # Every slab holds much the same codes, so they share one copy of each.
        areas = (sys.intern(codes[position]) for position in np.unique(code_of_row[in_slab]))
        file.slabs.setdefault(slab, set()).update(areas)
