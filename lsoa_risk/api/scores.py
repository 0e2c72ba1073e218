"""Score a member file against a results folder."""

import datetime
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lsoa_risk import log
from lsoa_risk.api.arguments import as_input
from lsoa_risk.api.postcodes import GivenLookup, choose_lookup
from lsoa_risk.api.reported import Reported
from lsoa_risk.data.members import Members
from lsoa_risk.errors import listed
from lsoa_risk.io.members import MemberFile
from lsoa_risk.io.postcodes import read_code_changes
from lsoa_risk.io.results import StoredResults
from lsoa_risk.io.source import FileName, Source, Tabular
from lsoa_risk.log import Messages
from lsoa_risk.portfolio import carried
from lsoa_risk.portfolio.curves import RiskCurves
from lsoa_risk.portfolio.nations import by_nation, warn_of_gaps, warn_of_partial_lookup
from lsoa_risk.portfolio.rows import EDITION_COLUMN, MemberRows
from lsoa_risk.portfolio.score import STATUSES, Codes, by_status, score
from lsoa_risk.portfolio.shown import shown_by_status
from lsoa_risk.report.scores import scores_summary


@dataclass(frozen=True, kw_only=True)
class ScoringOptions:
    """The options of `Results.score`, which documents them."""

    date: datetime.date
    case: str
    converge_at: float
    born_by: int | None
    pension_per: str | None
    postcodes: GivenLookup
    code_changes: Tabular | None


class Scores(Reported):
    """What `Results.score` returns.

    Attributes:
        by_status: Each status's lives and pension, and their shares.
        by_nation: The lives of each `nation` and `status`, with the `reason` for any that are outside_study.
        date: When the members' ages were taken.

    Example:
        >>> members = pd.DataFrame({"lsoa": ["E01000001", ""], "sex": "M", "age": 70})
        >>> scores = lsoa_risk.load().score(members)
        >>> scores.table["status"].tolist()
        ['ok', 'missing']
        >>> scores.by_status.set_index("status")["share_of_lives"]["ok"].item()
        0.5
    """

    def __init__(
        self,
        rows: MemberRows,
        statuses: pd.DataFrame,
        nations: pd.DataFrame,
        date: datetime.date,
        summary: str,
        messages: Messages,
    ) -> None:
        self.by_status = statuses
        self.by_nation = nations
        self.date = date
        self._rows = rows
        self._summary = summary
        self._messages = messages

    def __repr__(self) -> str:
        return self._summary

    @cached_property
    def table(self) -> pd.DataFrame:
        """Every input row and cell, then `postcode_clean, area, status, f1, f2, risk, decile`.

        The built-in index adds `index_edition`. Last is `scored_with`: the date and options, for `Results.value`.
        """
        return self._rows.frame()

    def save(self, out: FileName) -> None:
        """Write `table`, which holds members' details.

        Args:
            out: A .csv, .parquet or .xlsx file. It may not be the member file itself.

        Example:
            >>> members = pd.DataFrame({"lsoa": ["SIM00009"], "sex": "F", "age": 70})
            >>> lsoa_risk.load("demo/results").score(members).save("one_score.csv")
            >>> pd.read_csv("one_score.csv").columns.tolist()
            ['lsoa', 'sex', 'age', 'postcode_clean', 'area', 'status', 'f1', 'f2', 'risk', 'decile', 'scored_with']
        """
        log.progress("Writing the scores", 0)
        self._rows.write(Path(out))


def score_members(results: StoredResults, source: Source, options: ScoringOptions) -> Scores:
    """Return what `Results.score` documents."""
    with log.recording() as said:
        curves = RiskCurves.of(results.table, options.case, options.converge_at)
        log.progress("Reading the members", 0)
        file = MemberFile(source)
        members = file.members(options.date, options.born_by, pension_per=options.pension_per)
        mark_used = said.accounts[-1].decimal
        added, nations = score_file(results, members, curves, options.postcodes, options.code_changes)
        added = added.append_column(carried.COLUMN, pa.repeat(_carried(source, options, mark_used), added.num_rows))
        clashes = [name for name in added.column_names if name in file.table.column_names]
        if clashes:
            log.note(f"{members.source}: its own {listed(clashes, 7)} gained '_input' at the end of the heading.")

        statuses = by_status(added["status"], members)
        status = pc.index_in(added["status"], pa.array(STATUSES)).to_numpy()
        summary = scores_summary(shown_by_status(statuses, members, status), nations, options.date, results.edition)
        return Scores(
            rows=MemberRows(file, added),
            statuses=statuses,
            nations=nations,
            date=options.date,
            summary=summary,
            messages=said.messages(),
        )


def score_file(
    results: StoredResults, members: Members, curves: RiskCurves, postcodes: GivenLookup, code_changes: Tabular | None
) -> tuple[pa.Table, pd.DataFrame]:
    """Return the columns of scores, and `Scores.by_nation`."""
    by_postcode = members.postcode is not None and (postcodes is not None or members.area is None)
    lookup = choose_lookup(postcodes, members.source) if by_postcode else None
    changes = None if code_changes is None else read_code_changes(as_input(code_changes))

    log.progress("Scoring the members", 0)
    added = score(members, curves, Codes(censuses=results._censuses, lookup=lookup, changes=changes))
    nations = by_nation(added, curves.codes)
    warn_of_gaps(nations)
    if lookup is not None:
        warn_of_partial_lookup(nations, lookup, curves.codes)
    if results.edition:
        added = added.append_column(EDITION_COLUMN, pa.repeat(results.edition, added.num_rows))
    return added, nations


def _carried(source: Source, options: ScoringOptions, mark_used: str | None) -> str:
    """The decimal mark is kept only if text was read with it: a workbook's numbers are written with a point."""
    return carried.Carried(
        date=options.date,
        case=options.case.upper(),
        converge_at=options.converge_at,
        born_by=options.born_by,
        pension_per=options.pension_per,
        decimal=source.decimal if mark_used else None,
        columns={role: heading for role, heading in source.columns.items() if role != "area"},  # scoring adds its own
    ).as_text()
