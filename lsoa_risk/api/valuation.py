"""What a valuation returns, and the folder that it writes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from lsoa_risk import log
from lsoa_risk.api.basis_file import Copy
from lsoa_risk.api.reported import Reported
from lsoa_risk.io.folders import VALUATION
from lsoa_risk.io.source import FileName
from lsoa_risk.io.write import write_csv
from lsoa_risk.log import Messages
from lsoa_risk.portfolio.rows import MemberRows


@dataclass(frozen=True, repr=False)
class Valuation(Reported):
    """What `Results.value` returns. Printing it gives its findings.

    Attributes:
        title: That of the results which gave the risks, after any `scheme` and `prepared_by` in the basis.
        tables: Totals under "total", "decile", "sex" and "age"; what became of every row under "coverage"; and, if
            the members have deaths and dates, actual over expected under "experience". With a projection, measures of
            risk are under "longevity", and the liability on each path under "paths". A basis adds "assumption",
            "percentages", "effects", "life_expectancy", "cashflows" and "status"; and with an experience study,
            "actual_expected" and "model". Unlike the report, these tables blank nothing for small groups.
        assumptions: The basis, in words.

    Example:
        >>> members = pd.DataFrame({"lsoa": "E01012737", "sex": ["M", "F"], "age": 70, "pension": [9000, 6000]})
        >>> basis = {"date": "2025-01-01", "interest": 0.04, "improvements": {"long_term": 0.0125}}
        >>> valuation = lsoa_risk.load().value(members, basis=basis)
        >>> valuation.tables["sex"][["sex", "lives", "pension"]]
              sex  lives  pension
        0    male      1   9000.0
        1  female      1   6000.0
        >>> valuation.assumptions["Interest"]
        '4.00% a year'
    """

    title: str
    tables: dict[str, pd.DataFrame]
    assumptions: dict[str, str]
    _findings: list[str]
    _shown: Mapping[str, pd.DataFrame]  # `tables`, with blanks for whatever could be traced to a member
    _basis: Copy | None
    _rows: MemberRows
    _messages: Messages

    def __repr__(self) -> str:
        return "\n".join(self._findings)

    @cached_property
    def members(self) -> pd.DataFrame:
        """Every row, with its life expectancy, annuity factor and liability, unrated (`_base`) and rated.

        A basis adds the member's own `percent` of the table, and the same three on the recommended percentages.
        """
        return self._rows.frame()

    def save(self, out: FileName) -> None:
        """Write report.html and valuation.xlsx, which can be shared, and members.csv, which holds members' details.

        A basis adds its own copy, basis.toml; and assumption.csv and cashflows.csv, which blank nothing.

        Args:
            out: The folder to write.

        Example:
            >>> members = pd.DataFrame({"lsoa": ["E01012737"] * 5, "sex": "F", "age": 70, "pension": 6000})
            >>> basis = {"date": "2025-01-01", "interest": 0.04, "improvements": {"long_term": 0.0125}}
            >>> lsoa_risk.load().value(members, basis=basis).save("five_pensions")
            >>> pd.read_csv("five_pensions/assumption.csv")[["sex", "status"]]
                  sex     status
            0  female  pensioner
        """
        record = {"assumptions": self.assumptions, **self._messages.for_record()}
        with VALUATION.write(Path(out), record) as folder:
            log.progress("Writing the valuation", 0)
            self._rows.write(folder / "members.csv")
            if self._basis is None:
                self._write_plain(folder)
            else:
                self._basis.write(folder, Path(out))
                self._write_for_trustees(folder)

    def _write_plain(self, folder: Path) -> None:
        from lsoa_risk.report.valuation import valuation_page
        from lsoa_risk.report.valuation_workbook import write_valuation_workbook

        write_valuation_workbook(folder / "valuation.xlsx", self._shown, self.assumptions, self.warnings)
        page = valuation_page(self.title, self._findings, self._shown, self.assumptions, list(self.warnings))
        page.write(folder / "report.html")

    def _write_for_trustees(self, folder: Path) -> None:
        from lsoa_risk.report.trustees.content import Content
        from lsoa_risk.report.trustees.page import trustees_page
        from lsoa_risk.report.trustees.workbook import write_trustees_workbook

        for name in ("assumption", "cashflows"):
            write_csv(self.tables[name], folder / f"{name}.csv")
        content = Content(
            subtitle=self.title,
            findings=self._findings,
            tables=self._shown,
            assumptions=self.assumptions,
            warnings=self.warnings,
        )
        write_trustees_workbook(folder / "valuation.xlsx", content)
        trustees_page(content).write(folder / "report.html")
