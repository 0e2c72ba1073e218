"""Work out where a sheet keeps the area, sex, year and age of each count."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

from lsoa_risk.io.counts import clues
from lsoa_risk.io.counts.keys import find_role, label_columns, rivals_of
from lsoa_risk.io.counts.wide import Labels, Wide, wide_columns
from lsoa_risk.io.headings import MissingColumn, ambiguous, find, missing, plain
from lsoa_risk.io.tables.sheet import Sheet

_ANY_COUNT = {"count": r"count|value|obsvalue|observation|number|n|total|allages|persons|people"}


class Named(IntEnum):
    """What says that a sheet's counts are the ones wanted, from the weakest evidence to the strongest."""

    BY_NOTHING = 0
    BY_FILE = 1  # only its file's name
    BY_SHEET = 2  # a heading, or its own name or title


@dataclass(frozen=True)
class Layout:
    """A count's sex, year and age each come from its row, from its column, or from the sheet as a whole."""

    sheet: Sheet
    area: int | None  # the column of codes
    by_row: dict[str, int]  # the column that holds each label
    by_column: dict[int, Labels]  # for each column of counts
    whole: Labels
    named: Named
    group: str | None = None  # that the whole sheet is for, where it is one of several with no column of groups

    @property
    def key_columns(self) -> list[int]:
        """The columns that say which counts a row holds."""
        area = [] if self.area is None else [self.area]
        return [*area, *self.by_row.values()]

    @property
    def across(self) -> list[str]:
        """Which of sex, year and age the headings give."""
        return _label_names(self.by_column)


def find_layout(
    sheet: Sheet, measure: str, renames: Mapping[str, str], area: int | None, role: str | None = None
) -> Layout:
    """Return where the sheet keeps this measure, or raise MissingColumn. `role` is the user's word for the measure."""
    by_row = label_columns(sheet, renames)
    by_column, named = _count_columns(sheet, measure, renames, area, by_row, role or measure)
    given = {*by_row, *_label_names(by_column)}
    from_clues = {"sex": clues.sex_named, "year": clues.year_named, "age": clues.age_named}
    whole = {name: read(sheet.clues) for name, read in from_clues.items() if name not in given}
    return Layout(sheet=sheet, area=area, by_row=by_row, by_column=by_column, whole=whole, named=named)


def _count_columns(
    sheet: Sheet, measure: str, renames: Mapping[str, str], area: int | None, by_row: dict[str, int], role: str
) -> tuple[dict[int, Labels], Named]:
    """Return the columns of counts: wide ones, or else one headed by the measure, or else one with a vague heading."""
    headed = find_role(sheet, measure, renames)
    wide = Wide({}, is_named=False)
    if measure not in renames:
        counted = "deaths" if measure == "weight" else measure  # a weight is for each count in its row
        wide = wide_columns(sheet, counted, {*by_row.values(), area, headed}, set(by_row))
    columns = wide.columns
    if measure == "expected" and not wide.is_named:  # beside deaths, bare years or ages are theirs
        columns = {}
    if headed is not None:
        if not columns and measure not in renames and (rivals := rivals_of(sheet, measure, headed)):
            raise ambiguous(sheet, role, sorted([headed, *rivals]))
        is_part = wide.is_named and len(columns) == 1
        return ({headed: {}} if is_part or not columns else columns), Named.BY_SHEET
    if wide.is_named:
        return columns, Named.BY_SHEET

    if not columns and (vague := find(sheet, "count", {}, _ANY_COUNT)) is not None:
        columns = {vague: {}}
    if not columns or measure == "expected":
        raise missing(sheet, role)
    return columns, _named_by_clues(sheet, measure, role, columns)


def _named_by_clues(sheet: Sheet, measure: str, role: str, columns: dict[int, Labels]) -> Named:
    said = clues.measures_named(sheet.clues)
    own = clues.measures_named(sheet.clues[:-1])
    if said == [clues.RATES] and not own and not has_fractions(sheet, columns):  # the name of a project, perhaps
        said = []
    if said and measure not in said:
        raise MissingColumn(
            f"{sheet.label}: by its name or title this holds {said[0]}, not {role}. "
            f"Give the table of {role}, or correct the title."
        )
    if said != [measure]:
        return Named.BY_NOTHING
    return Named.BY_SHEET if own else Named.BY_FILE


def has_fractions(sheet: Sheet, columns: dict[int, Labels]) -> bool:
    """Return whether any of the first counts is below 1, as a rate is, but not 0."""
    return any(text.startswith(("0.", "0,")) and text.strip("0.,") for at in columns for text in sheet.sampled(at))


def _label_names(columns: dict[int, Labels]) -> list[str]:
    """All of the headings give the same."""
    return sorted(next(iter(columns.values())))


def prefer_named(layouts: list[Layout]) -> list[Layout]:
    """Where some of a file's sheets say what they hold, one that does not is a chart or a note."""
    best = max((layout.named for layout in layouts), default=None)
    return [layout for layout in layouts if layout.named == best]


def runs_july_to_june(layout: Layout) -> bool:
    """Return whether the column of years is headed, or begins, "mid"."""
    if "year" not in layout.by_row:
        return False
    column = layout.by_row["year"]
    texts = [layout.sheet.headings[column], *layout.sheet.sampled(column)[:1]]
    return any(plain(text).startswith("mid") for text in texts)
