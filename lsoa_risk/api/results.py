"""A study's results, and what can be done with them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from lsoa_risk import defaults, log
from lsoa_risk.api.arguments import Day, as_date
from lsoa_risk.api.reported import Reported
from lsoa_risk.io.results import SURFACE, StoredResults
from lsoa_risk.io.source import FileName, Source, Tabular
from lsoa_risk.log import Messages
from lsoa_risk.risk.summary import summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lsoa_risk.api.bases import Tables
    from lsoa_risk.api.projection import Projection
    from lsoa_risk.api.risk import RiskFit
    from lsoa_risk.api.scores import Scores
    from lsoa_risk.api.valuation import Valuation
    from lsoa_risk.risk.predictor import Predictor


class Results(StoredResults, Reported):
    """A results folder. Each table is read when it is first used, and is None if the study did not give it.

    Attributes:
        folder: Where it is.
        record: The content of run.json.

    Example:
        >>> results = lsoa_risk.load("demo/results")
        >>> results.table["ages"].unique().tolist()
        ['40-49', '50-59', '60-69', '70-79', '80-89']
    """

    def __init__(self, folder: Path, record: dict[str, Any]) -> None:
        super().__init__(folder, record)
        self._messages = Messages.from_record(record)

    def __repr__(self) -> str:
        return self.summary()

    @cached_property
    def fit(self) -> "RiskFit":
        """The fitted model. A folder of format 1 has no saved surface, so its model is fitted again."""
        from lsoa_risk.api.risk import RiskFit, RiskModel
        from lsoa_risk.risk.fit import Fitted, fit_risk
        from lsoa_risk.risk.inputs import line_up
        from lsoa_risk.study.file import Study
        from lsoa_risk.study.prepare import model_of

        self._refuse_for_index("be refitted")
        if self.unit_table is None:
            counts = self.table.fillna({"deaths": 0})  # a joint study may have none by area, and is never refitted
            inputs = line_up(self.areas, counts, None, None)
        else:
            inputs = line_up(self.areas, self.unit_table, self._level, self.table)
        model = RiskModel(**vars(model_of(Study.model_validate(self.record["settings"]))))
        if self._has(SURFACE):
            fitted = Fitted(self._predictor, self.table, self.unit_table, lambda: self.slopes)
        else:
            with log.captured():  # the record has what the first fit said
                fitted = fit_risk(model, inputs)
        return RiskFit(model, inputs, fitted, self._messages)

    @cached_property
    def _predictor(self) -> "Predictor":
        from lsoa_risk.risk.saved import load_predictor

        return load_predictor(self.folder / SURFACE)

    def predict(self, areas: pd.DataFrame) -> pd.DataFrame:
        """Predict risks for other areas, or for the same areas with other predictors. The built-in index cannot.

        Args:
            areas: A row for each, with the columns of `areas` that the model uses.

        Returns:
            A row for each area, sex and age band, as `RiskFit.predict` gives them.

        Example:
            >>> results = lsoa_risk.load("demo/results")
            >>> area = results.areas.head(1)
            >>> poorer = area.assign(old_age_income=area["old_age_income"] + 0.2)
            >>> bool(results.predict(poorer)["f1"].mean() > results.predict(area)["f1"].mean())
            True
        """
        self._refuse_for_index("predict from predictors")
        return self._predictor.predict(areas) if self._has(SURFACE) else self.fit.predict(areas)

    def map(
        self,
        show: str | None = None,
        *,
        sex: str | None = None,
        ages: str | None = None,
        within: str | None = None,
        names: Tabular | Sequence[FileName] | None = None,
        boundaries: FileName | Sequence[FileName] | None = None,
    ) -> "Figure":
        """Draw a map of F1, F2 and their product, or of the column `show`.

        Args:
            show: Any numeric column of `table` or `areas`; or "risk_average_care", which scores and lookups use.
            sex: By default the first that was fitted.
            ages: By default the band that forms the deciles. "each" draws a small map for each band.
            within: A nation, a region, a district, or a town that the map names.
            names: A table or tables of area codes with `name`, `neighbourhood`, `district_name` or `region`.
            boundaries: A file or files of the areas' outlines.

        Returns:
            A Matplotlib figure.

        Example:
            >>> figure = lsoa_risk.load("demo/results").map("f2", sex="female", within="Sim district 1")
        """
        from lsoa_risk.api.maps import PlaceFiles, map_figure
        from lsoa_risk.report.mapping import MapOptions

        options = MapOptions(show=show, sex=sex, ages=ages, within=within)
        return map_figure(self, options, PlaceFiles(names=names, boundaries=boundaries))

    def save_map(
        self,
        out: FileName,
        show: str | None = None,
        *,
        sex: str | None = None,
        ages: str | None = None,
        within: str | None = None,
        names: Tabular | Sequence[FileName] | None = None,
        boundaries: FileName | Sequence[FileName] | None = None,
    ) -> None:
        """Write `map` to a file.

        Args:
            out: A picture, such as .png; an interactive page, .html; or a GeoPackage, .gpkg.
            show: Any numeric column of `table` or `areas`; or "risk_average_care", which scores and lookups use.
            sex: By default the first that was fitted.
            ages: By default the band that forms the deciles.
            within: A nation, a region, a district, or a town that the map names.
            names: A table or tables of area codes with `name`, `neighbourhood`, `district_name` or `region`.
            boundaries: A file or files of the areas' outlines.

        Example:
            >>> lsoa_risk.load("demo/results").save_map("one_district.png", "risk", within="Sim district 1")
        """
        from lsoa_risk.api.maps import PlaceFiles, save_map
        from lsoa_risk.report.mapping import MapOptions

        options = MapOptions(show=show, sex=sex, ages=ages, within=within)
        save_map(self, Path(out), options, PlaceFiles(names=names, boundaries=boundaries))

    def score(
        self,
        members: Tabular,
        postcodes: Tabular | Sequence[FileName] | None = None,
        *,
        date: Day = None,
        case: str = defaults.CASE,
        converge_at: float = defaults.CONVERGE_AT,
        code_changes: Tabular | None = None,
        born_by: int | None = None,
        columns: Mapping[str, str] | None = None,
        sheet: str | None = None,
        decimal: str | None = None,
        pension_per: str | None = None,
    ) -> "Scores":
        """Give each member a status and a risk. Tables may be DataFrames or files.

        Args:
            members: Postcodes (or LSOA codes), sexes, and ages or dates of birth.
            postcodes: The lookup from postcodes to areas: a table, a file, a folder or a list of files. By default,
                the one that `fetch_data` has indexed.
            date: When ages are taken; today by default.
            case: Care homes: "A" the area's own, "B" none, "C" the average.
            converge_at: The age at which every risk has faded to 1.
            code_changes: The lookup from 2011 to 2021 LSOAs, if the codes are of the other census.
            born_by: The latest year of birth, if years have two digits.
            columns: Our names to the members' headings, where those are unusual.
            sheet: The members' sheet of a workbook, if more than one could be theirs.
            decimal: The decimal mark, "." or ",", if the file does not show it.
            pension_per: The period that the pensions cover, such as "month", if it is not a year.

        Returns:
            Every row with its score, and a summary by status. A row that cannot be scored gets no default.

        Example:
            >>> members = pd.DataFrame({"postcode": ["qq15tr", "QQ1", "BT1 1AA"], "sex": "F", "age": 70})
            >>> scores = lsoa_risk.load("demo/results").score(members, "demo/postcodes.csv")
            >>> scores.table["status"].tolist()
            ['ok', 'partial', 'outside_study']
        """
        from lsoa_risk.api.scores import ScoringOptions, score_members

        options = ScoringOptions(
            date=as_date(date),
            case=case,
            converge_at=converge_at,
            born_by=born_by,
            pension_per=pension_per,
            postcodes=postcodes,
            code_changes=code_changes,
        )
        return score_members(self, Source.of(members, columns, sheet, decimal), options)

    def value(
        self,
        scored: "Scores | Tabular",
        rate: float | Sequence[float] | FileName | None = None,
        *,
        basis: FileName | Mapping[str, Any] | None = None,
        table: "Tables" = None,
        table_year: float | None = None,
        improvement: float = 0.0,
        escalation: float = 0.0,
        monthly: bool = False,
        advance: bool = True,
        retirement_age: float | None = None,
        rebase: bool = False,
        projection: "Projection | FileName | None" = None,
        seed: int = defaults.SEED,
        date: Day = None,
        case: str | None = None,
        converge_at: float = defaults.CONVERGE_AT,
        born_by: int | None = None,
        columns: Mapping[str, str] | None = None,
        sheet: str | None = None,
        decimal: str | None = None,
        pension_per: str | None = None,
        postcodes: Tabular | Sequence[FileName] | None = None,
    ) -> "Valuation":
        """Value a pension scheme and, with a basis, recommend its mortality assumption.

        Give `basis`, or else `rate` and any of the arguments from `table` to `projection`. The date and the options for
        reading need not be repeated from `score`.

        Args:
            scored: What `score` returned, its `table`, or the file that it was saved to. With a basis, the members
                need not have been scored.
            rate: Yearly interest; spot rates for terms 1, 2, ...; or a file with `term` and `rate`.
            basis: A basis file, or the same as a mapping, in which a `file` may be a DataFrame.
            table: A base table of age, sex and q or m, or XTbML; several; or a mapping from sex to table.
                By default the index's own, or a study's national rates for its last year.
            table_year: The year that `table` describes; by default the year that starts on `date`.
            improvement: The yearly fall in death rates, in full at every age. It is not a long-term rate.
            escalation: The yearly rise in pensions.
            monthly: Pay twelve times a year instead of once.
            advance: Pay at the start of each period instead of its end.
            retirement_age: Younger members' pensions are deferred to it.
            rebase: Scale risks to a pension-weighted mean of 1. That shares a liability out, but erases its level.
            projection: Of the deciles or the nation, or its folder. It gives the improvements and the longevity risk.
            seed: For the chance of individual deaths.
            date: The valuation date; by default the one that was scored, or else today.
            case: Care homes, as in `score`.
            converge_at: The age at which every risk has faded to 1.
            born_by: The latest year of birth, if years have two digits.
            columns: Our names to the members' headings, where those are unusual.
            sheet: The members' sheet of a workbook, or "*" for all.
            decimal: The decimal mark, "." or ",", if the file does not show it.
            pension_per: The period that the pensions cover, such as "month", if it is not a year.
            postcodes: The lookup, as for `score`, if the members have not been scored.

        Returns:
            Each member's values, the scheme's totals, and the assumptions in words.

        Example:
            Men in the City of London live longer than most, so their percentage of England's rates is low.

            >>> members = pd.DataFrame({"lsoa": ["E01000001"], "sex": "M", "age": 65, "pension": 10_000})
            >>> basis = {"date": "2025-01-01", "interest": 0.04, "improvements": {"long_term": 0.0125}}
            >>> lsoa_risk.load().value(members, basis=basis).tables["assumption"]["percent"].item() < 80
            True
        """
        from lsoa_risk.api import valuing
        from lsoa_risk.api.scores import Scores
        from lsoa_risk.portfolio.scored_file import ReadingOptions

        keywords = valuing.Keywords(
            rate=rate,
            table=table,
            table_year=table_year,
            improvement=improvement,
            escalation=escalation,
            monthly=monthly,
            advance=advance,
            retirement_age=retirement_age,
            rebase=rebase,
            projection=projection,
        )
        reading = ReadingOptions(
            date=None if date is None else as_date(date),
            case=case,
            converge_at=None if converge_at == defaults.CONVERGE_AT else converge_at,
            born_by=born_by,
            pension_per=pension_per,
        )
        source = Source.of(scored.table if isinstance(scored, Scores) else scored, columns, sheet, decimal)
        if basis is None:
            return valuing.value_by_keywords(self, source, keywords, reading, seed)
        valuing.refuse_beside_basis(keywords)
        return valuing.value_by_basis(self, source, basis, reading, postcodes)

    def lookup(
        self,
        places: str | Sequence[str],
        postcodes: Tabular | Sequence[FileName] | None = None,
        *,
        sex: str | None = None,
        age: int | None = None,
    ) -> pd.DataFrame:
        """Give each place's risk by age, its decile, and its life expectancy beside the nation's.

        Risks are those that `score` gives by default: F1 * F2, with average care homes.

        Args:
            places: Area codes or postcodes.
            postcodes: The lookup, as for `score`. It is read only if a place is a postcode.
            sex: By default, a row for each.
            age: An age at which to give the risk and the life expectancy, besides 65.

        Returns:
            A row for each place and sex: `place, area, sex, decile`; `risk_40-49` and so on; `life_expectancy_65` and
            `national_life_expectancy_65`, in years, on the base table with no improvements; and for `age`, the same
            two and `risk_at_<age>`.

        Example:
            >>> lsoa_risk.load().lookup("E01000001", sex="male")["decile"].item()
            10
        """
        from lsoa_risk.api.lookup import look_up

        if isinstance(places, str):
            places = [places]
        with log.recording():
            return look_up(self, list(places), postcodes, sex, age)

    def summary(self) -> str:
        """Say what was fitted and what came out.

        Returns:
            A few lines, which printing the results also shows.

        Example:
            >>> "3,000 areas" in lsoa_risk.load("demo/results").summary()
            True
        """
        return summary(self.title or self.folder.name, self.table, self.unit_table, self._level)
