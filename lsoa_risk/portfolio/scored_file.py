"""Read back a file that was scored. A valuation needs risks at every future age, so it works them out again."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import defaults, log
from lsoa_risk.data.areas import locate
from lsoa_risk.data.arrays import Ints
from lsoa_risk.data.members import Members
from lsoa_risk.errors import InputError, plural
from lsoa_risk.io.members import MemberFile
from lsoa_risk.io.results import StoredResults
from lsoa_risk.io.source import Source
from lsoa_risk.io.tables.sheet import as_strings, encode
from lsoa_risk.portfolio.curves import CASES, RiskCurves
from lsoa_risk.portfolio.rows import EDITION_COLUMN
from lsoa_risk.portfolio.score import SCORED_STATUSES

_ROWS_COMPARED = 5000  # enough to tell the cases apart
_TOLERANCE = 0.01  # for the mean difference in F1; ages move on a little between scoring and valuing


@dataclass(frozen=True, kw_only=True)
class RatingOptions:
    """The options of `Results.value` that repeat those of scoring."""

    case: str | None  # None for the one that was scored
    converge_at: float
    born_by: int | None


@dataclass(frozen=True, kw_only=True)
class ScoredFile:
    """A scored file's members, and the risks that go with them."""

    file: MemberFile
    members: Members
    curves: RiskCurves
    case: str  # a key of CASES
    area: Ints  # each member's position in `curves`, or -1 for the unscored


def read_scored(source: Source, results: StoredResults, date: datetime.date, options: RatingOptions) -> ScoredFile:
    """Return the file's members, with their ages on `date` and their areas in these results."""
    file = MemberFile(source, scored=True)
    if not {"area", "status", "f1"} <= set(file.table.column_names):
        raise InputError(f"{source.label}: it has not been scored. Run `lsoa-risk score` on it first.")
    _check_edition(file, results.edition)
    members = file.members(date, options.born_by)

    case = options.case or defaults.CASE
    curves = RiskCurves.of(results.table, case, options.converge_at)
    area = _areas(file, curves)
    if options.case is None:
        candidates = {name: RiskCurves.of(results.table, name, options.converge_at) for name in CASES}
        case = _case_scored(file, members, area, candidates)
        curves = candidates[case]
    return ScoredFile(file=file, members=members, curves=curves, case=case.upper(), area=area)


def _check_edition(file: MemberFile, edition: str | None) -> None:
    if EDITION_COLUMN not in file.table.column_names:
        return
    scored_with = as_strings(file.table[EDITION_COLUMN])[0].as_py()
    if scored_with != edition:
        log.warn(
            f"{file.sheet.label} was scored with edition {scored_with} of the built-in index, and is valued with other "
            f"risks. To repeat that basis, give no results folder, and choose the edition {scored_with}."
        )


def _areas(file: MemberFile, curves: RiskCurves) -> Ints:
    scored = pc.is_in(as_strings(file.table["status"]), pa.array(SCORED_STATUSES)).to_numpy()
    index, codes = encode(file.table["area"])
    area = locate(curves.codes, codes.to_pylist())[index]
    strangers = int((scored & (area < 0)).sum())
    if strangers:
        raise InputError(
            f"{file.sheet.label}: {plural(strangers, 'scored row')} are for areas that these results lack. "
            "Score it again with them."
        )
    return np.where(scored, area, -1)


def _case_scored(file: MemberFile, members: Members, area: Ints, candidates: dict[str, RiskCurves]) -> str:
    """Return the care-home case whose F1 is nearest to the file's, so that a choice made when scoring carries over."""
    rows = np.flatnonzero(area >= 0)[:_ROWS_COMPARED]
    sex = members.sex_or_zero[rows]
    age = members.age_or_zero[rows]
    written = as_strings(file.table["f1"].take(rows)).to_pandas()
    scored_f1 = pd.to_numeric(written, errors="coerce").to_numpy()

    differences = {}
    for case, curves in candidates.items():
        f1, _ = curves.factors(area[rows], sex, age)
        differences[case] = np.nansum(np.abs(f1 - scored_f1))
    nearest = min(differences, key=lambda case: differences[case])
    if differences[nearest] > _TOLERANCE * len(rows):
        log.warn(
            "The file's scores differ from these results on this date. "
            "Risks were worked out afresh, from each member's area."
        )
        return defaults.CASE
    return nearest
