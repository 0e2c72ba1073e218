"""Read back a file that was scored. A valuation needs risks at every future age, so it works them out again."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import defaults, log, remedy
from lsoa_risk.data.areas import locate
from lsoa_risk.data.arrays import Ints
from lsoa_risk.data.members import Members
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.members import MemberFile, roles
from lsoa_risk.io.results import StoredResults
from lsoa_risk.io.source import Source
from lsoa_risk.io.tables.sheet import Sheet, as_strings, encode
from lsoa_risk.portfolio import carried
from lsoa_risk.portfolio.carried import Carried
from lsoa_risk.portfolio.curves import CASES, RiskCurves
from lsoa_risk.portfolio.rows import EDITION_COLUMN
from lsoa_risk.portfolio.score import NOT_FOUND, STATUSES, is_scored

_SIGNS_OF_SCORING = {"area", "status", "f1"}
_ROWS_COMPARED = 5000  # enough to tell the cases apart
_TOLERANCE = 0.01  # for the mean difference in F1; ages move on a little between scoring and valuing


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """The options of `Results.value` that repeat those of scoring. Any that is None may come from the scored file."""

    date: datetime.date | None
    case: str | None
    converge_at: float | None
    born_by: int | None
    pension_per: str | None
    tranches: Sequence[str] = ()

    def or_carried(self, stored: Carried) -> "ReadingOptions":
        return replace(
            self,
            date=self.date or stored.date,
            case=self.case or stored.case,
            converge_at=stored.converge_at if self.converge_at is None else self.converge_at,
            born_by=self.born_by or stored.born_by,
            pension_per=self.pension_per or stored.pension_per,
        )

    def members(self, file: MemberFile, date: datetime.date) -> Members:
        return file.members(
            date, self.born_by, pension_per=self.pension_per, tranches=self.tranches, needs_pension=True
        )

    def curves(self, results: StoredResults, case: str) -> RiskCurves:
        converge_at = defaults.CONVERGE_AT if self.converge_at is None else self.converge_at
        return RiskCurves.of(results.table, case, converge_at)


@dataclass(frozen=True, kw_only=True)
class ScoredFile:
    """A file's members, and the risks that go with them."""

    file: MemberFile
    members: Members
    curves: RiskCurves
    case: str  # a key of CASES
    scores: pa.Table  # has `postcode_clean, area, status`
    status: Ints  # positions in STATUSES
    area: Ints  # each member's position in `curves`, or -1 for the unscored

    @classmethod
    def of(cls, file: MemberFile, members: Members, curves: RiskCurves, case: str, scores: pa.Table) -> "ScoredFile":
        status = pc.index_in(as_strings(scores["status"]), pa.array(STATUSES)).fill_null(NOT_FOUND).to_numpy()
        index, codes = encode(scores["area"])
        area = locate(curves.codes, codes.to_pylist())[index]
        if strangers := int((is_scored(status) & (area < 0)).sum()):
            raise InputError(
                f"{file.sheet.label}: {plural(strangers, 'scored row')} are for areas that these results lack. "
                "Score it again with them."
            )
        area = np.where(is_scored(status), area, -1)
        return cls(
            file=file, members=members, curves=curves, case=case.upper(), scores=scores, status=status, area=area
        )


def open_members(source: Source) -> tuple[MemberFile, Carried]:
    """Return the file, read with any options that it carries, and those options. It need not have been scored."""
    log.progress("Reading the members", 0)
    file = None
    try:
        file = MemberFile(source, scored=True)
        sheets = [file.sheet]
    except InputError:  # which the options that it carries may settle
        sheets = source.open(source.paths[0], roles.is_heading)
    scored_sheets = [sheet for sheet in sheets if set(sheet.headings) >= _SIGNS_OF_SCORING]
    if not scored_sheets:
        return MemberFile(source), Carried()
    stored = _carried_by(scored_sheets[0])
    if file is None or stored.columns or stored.decimal:
        columns = {**stored.columns, **source.columns}
        file = MemberFile(replace(source, columns=columns, decimal=source.decimal or stored.decimal), scored=True)
    return file, stored


def _carried_by(sheet: Sheet) -> Carried:
    texts = sheet.sampled(sheet.headings.index(carried.COLUMN)) if carried.COLUMN in sheet.headings else []
    return Carried.from_text(texts[0], sheet.label) if texts else Carried()


def read_scored(
    file: MemberFile, stored: Carried, results: StoredResults, date: datetime.date, given: ReadingOptions
) -> ScoredFile:
    """Return a scored file's members, with their ages on `date` and their areas in these results."""
    _check_edition(file, results.edition)
    _warn_of_several_scorings(file)
    options = given.or_carried(stored)
    members = options.members(file, date)
    case = options.case or defaults.CASE
    scored = ScoredFile.of(file, members, options.curves(results, case), case, file.table)
    if given.case is not None:
        return scored
    candidates = {case: scored.curves}
    if stored.case is None:
        candidates |= {name: options.curves(results, name) for name in CASES if name != case}
    case = _case_scored(scored, candidates)
    return replace(scored, case=case, curves=candidates[case])


def _check_edition(file: MemberFile, edition: str | None) -> None:
    if EDITION_COLUMN not in file.table.column_names:
        return
    scored_with = as_strings(file.table[EDITION_COLUMN])[0].as_py()
    if scored_with != edition:
        log.warn(
            f"{file.sheet.label} was scored with edition {scored_with} of the built-in index, and is valued with other "
            f"risks. To repeat that basis, give no results folder, and choose the edition {scored_with}."
        )


def _warn_of_several_scorings(file: MemberFile) -> None:
    if carried.COLUMN in file.table.column_names and len(encode(file.table[carried.COLUMN])[1]) > 1:
        log.warn(
            f"{file.sheet.label}: its rows were not all scored with the same date and options. The first row's serve "
            f"for all, unless you give others, such as {remedy.option('date')}."
        )


def _case_scored(scored: ScoredFile, candidates: dict[str, RiskCurves]) -> str:
    """Return the care-home case whose F1 is nearest to the file's; or the first, with a warning, if none is near."""
    rows = np.flatnonzero(scored.area >= 0)[:_ROWS_COMPARED]
    sex = scored.members.sex_or_zero[rows]
    age = scored.members.age_or_zero[rows]
    written = as_strings(scored.scores["f1"].take(rows)).to_pandas()
    scored_f1 = pd.to_numeric(written, errors="coerce").to_numpy()

    differences = {}
    for case, curves in candidates.items():
        f1, _ = curves.factors(scored.area[rows], sex, age)
        differences[case] = np.nansum(np.abs(f1 - scored_f1))
    nearest = min(differences, key=lambda case: differences[case])
    if differences[nearest] > _TOLERANCE * len(rows):
        log.warn(
            "The file's scores differ from these results on this date. "
            "Risks were worked out afresh, from each member's area."
        )
        return next(iter(candidates))
    return nearest
