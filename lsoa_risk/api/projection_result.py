"""What a projection gives: tables, paths and correlations, in memory or in a folder."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lsoa_risk import log
from lsoa_risk.api.reported import Reported
from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import BOTH
from lsoa_risk.data.grouping import F1, GROUPED_BY
from lsoa_risk.data.labels import parse_group, parse_sex
from lsoa_risk.errors import InputError, listed
from lsoa_risk.io.folders import PROJECTION
from lsoa_risk.io.source import FileName
from lsoa_risk.log import Messages
from lsoa_risk.models.projection import stored
from lsoa_risk.models.projection.correlations import forward_correlations
from lsoa_risk.models.projection.paths import Paths
from lsoa_risk.models.projection.summaries import Reporting
from lsoa_risk.report import projection_words


@dataclass(frozen=True, repr=False)
class Projection(Reported):
    """Simulated death rates and their summaries, as `project` returns them.

    Attributes:
        tables: The content of each CSV file that `save` writes, such as "life_expectancy" and "rates". The columns
            `q05` to `q95` are quantiles over the paths.
        draws: For the gravity model, each sex's posterior draws by chain and draw, as `arviz.from_dict` takes them.
        converged: Whether every fit converged, or every chain mixed.

    Example:
        >>> projection = lsoa_risk.project("demo/results", "m8", 10, sex="male", ages="60-89", paths=50)
        >>> projection.converged
        True
        >>> projection.tables["life_expectancy"].columns.tolist()
        ['sex', 'group', 'year', 'age', 'q05', 'q50', 'q95']
    """

    tables: dict[str, pd.DataFrame]
    draws: dict[str, dict[str, Floats]]
    converged: bool
    _paths: dict[str, Paths]  # by sex, or under BOTH if the model joins them
    _record: dict[str, Any]
    _messages: Messages

    def __repr__(self) -> str:
        return "\n".join([self._about, *self._findings()])

    @classmethod
    def load(cls, folder: FileName) -> "Projection":
        """Open a projection that `save` or `lsoa-risk project` wrote. It needs none of its input files.

        Args:
            folder: The one that holds projection.json.

        Returns:
            The projection, with its tables, paths, draws and warnings.

        Example:
            >>> projection = lsoa_risk.Projection.load("demo/projection")
            >>> projection.grouped_by
            'f1'
        """
        path = Path(folder)
        record = PROJECTION.open(path)
        return cls(
            tables=stored.read_tables(path, record["files"]),
            draws=stored.read_draws(path, record["files"]),
            converged=record["converged"],
            _paths=stored.read_paths(path, record["files"]),
            _record=record,
            _messages=Messages.from_record(record),
        )

    @property
    def grouped_by(self) -> str | None:
        """What the groups are: "f1" for deciles of F1, other words for anything else, or None if it is unknown."""
        return self._record[GROUPED_BY]

    def paths(self, sex: str | None = None, group: str | int | None = None) -> Floats:
        """Return one population's simulated death rates. The n-th paths of all groups and sexes are one future.

        Args:
            sex: Needed if both sexes were projected.
            group: The group's label. Needed if there are several.

        Returns:
            [path, projected year, fitted age]; deaths per person-year (m, not q).

        Example:
            >>> projection = lsoa_risk.project("demo/results", "m8", 10, sex="male", ages="60-89", paths=50)
            >>> projection.paths(group=1).shape  # the demo's ages are in groups of five
            (50, 10, 6)
        """
        paths = self._paths_for(sex)
        matches = []
        for g, (its_sex, its_group) in enumerate(paths.populations):
            sex_matches = sex is None or its_sex == parse_sex(sex)
            group_matches = group is None or its_group == parse_group(group)
            if sex_matches and group_matches:
                matches.append(g)
        if len(matches) != 1:
            raise InputError(f"Choose one of {listed(map(' '.join, paths.populations), 20)}.")

        projected_years = range(paths.fitted, paths.fitted + self._record["horizon"])
        return np.stack([paths.m(matches[0], t) for t in projected_years], axis=1)

    def correlations(self, *subjects: tuple[str | int, int], sex: str | None = None) -> pd.DataFrame:
        """Return forward correlations: how closely populations' futures go together, across the paths.

        Args:
            *subjects: Two or more pairs of group and age. A group may be a mix such as "2-4", or "nation".
            sex: Needed if both sexes were projected.

        Returns:
            A row for each two subjects (`first, first_age, second, second_age`) and each `horizon`, in years. `rates`
            correlates their death rates at those ages. `survivors` correlates the shares still alive of those who
            started at those ages, and is NaN once either has passed the fitted ages.

        Example:
            >>> projection = lsoa_risk.project("demo/results", "m8", 10, sex="male", ages="60-89", paths=50)
            >>> table = projection.correlations(("2-4", 65), ("nation", 65))
            >>> bool(table["rates"].iloc[-1] > 0.5)
            True
        """
        if len(subjects) < 2:
            raise InputError("Give two or more pairs of group and age.")
        named = [(str(group), age) for group, age in subjects]
        return forward_correlations(self._paths_for(sex), named, self._record["horizon"])

    def save(self, out: FileName, *, report: bool = True) -> None:
        """Write the tables, the paths' factors and any posterior draws. A valuation can take the folder.

        Args:
            out: The folder to write.
            report: Whether to write report.html too.

        Example:
            >>> projection = lsoa_risk.project("demo/results", "m8", 10, sex="male", ages="60-89", paths=50)
            >>> projection.save("saved_projection", report=False)
            >>> int(pd.read_csv("saved_projection/life_expectancy.csv")["year"].max())
            2028
        """
        with PROJECTION.write(Path(out), self._record) as folder:
            log.progress("Writing the tables and the paths", 0)
            stored.write_tables(self.tables, folder, converged=self.converged)
            stored.write_arrays(self._paths, self.draws, folder)
            if report:
                log.progress("Drawing the report", 0)
                self._write_report(folder / "report.html")

    @property
    def _about(self) -> str:
        return f"{self._record['model']} on {self._record['data']}"

    @property
    def _age(self) -> int:
        reporting = Reporting(horizon=self._record["horizon"], age=self._record["age"])
        return reporting.age_among(next(iter(self._paths.values())).ages)

    def _paths_for(self, sex: str | None) -> Paths:
        if BOTH in self._paths:
            return self._paths[BOTH]
        if sex is None and len(self._paths) == 1:
            return next(iter(self._paths.values()))
        chosen = parse_sex(sex)
        if chosen is None or chosen not in self._paths:
            raise InputError(f"Choose a sex from {listed(self._paths)}.")
        return self._paths[chosen]

    def _findings(self) -> list[str]:
        return projection_words.findings(self.tables, self._age, converged=self.converged)

    def _write_report(self, path: Path) -> None:
        from lsoa_risk.report.projection import projection_page

        about = self._about
        if self.grouped_by == F1:
            about += ". The groups are ranked by socio-economic risk, F1, and group 1 has the highest."
        page = projection_page(about, self._findings(), self.tables, self.draws, self._age, self.warnings)
        page.write(path)


def stored_paths(given: Projection | FileName) -> tuple[list[Paths], dict[str, Any]]:
    """Return a projection's paths and its record, from memory or from its folder."""
    if isinstance(given, Projection):
        return list(given._paths.values()), given._record
    record = PROJECTION.open(Path(given))
    return list(stored.read_paths(Path(given), record["files"]).values()), record
