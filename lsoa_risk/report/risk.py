"""The report of a study. Charts show one stratum, and tables show all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import pandas as pd

from lsoa_risk.report.charts import risk as charts
from lsoa_risk.report.charts.models import histogram, normal_qq
from lsoa_risk.report.page import TEXT, Absent, Block, Drawing, Page, Picture, Points, Section, Tables, panels, table
from lsoa_risk.report.style import stratum_name

_STRATUM = {"sex": ("Sex", TEXT), "ages": ("Ages", TEXT)}
_REGION = {"region": ("Region", TEXT)}
_COUNTS = {"deaths": ("Deaths", ",.0f"), "expected": ("Expected", ",.0f")}
_VARIANCE_RATIO = {"var_f2_over_var_f1": ("var F2 / var F1", ".2%")}
_REGIONS = {
    **_REGION,
    **_COUNTS,
    "ratio": ("Actual / expected", ".1%"),
    "low": ("95% from", ".1%"),
    "high": ("to", ".1%"),
    "ratio_after_f1": ("After F1", ".1%"),
}
_INEQUALITY = {
    **_STRATUM,
    "index": ("Index", TEXT),
    "value": ("Value", ",.2f"),
    "low": ("95% from", ",.2f"),
    "high": ("to", ",.2f"),
}
_DIAGNOSTICS = {
    **_STRATUM,
    **_COUNTS,
    "f1_below_half": ("F1 under 0.5", ".1%"),
    "f1_above_2": ("F1 over 2", ".1%"),
    **_VARIANCE_RATIO,
    "residual_variance": ("Residual variance", ".2f"),
    "moran_before": ("Moran's I before F2", ".3f"),
    "moran_after": ("After", ".3f"),
}
_REFITS = {
    "fit": ("Fit", TEXT),
    "f1_correlation": ("Correlation with F1", ".3f"),
    "sd_f1": ("SD of F1", ".3f"),
    "var_f2": ("var F2", ".5f"),
    **_VARIANCE_RATIO,
}
_CARE_CASES = {"f1": "F1, own care homes (A)", "f1_average_care": "F1, average (C)"}
_REFIT_CASES = {"case_d": "F1, classes pooled (D)", "case_e": "F1, from class 2 alone (E)"}
_PREDICTORS_PAIRED = 3  # the first so many are drawn against each other


def closing_sections(record: Mapping[str, Any], credits: list[str]) -> list[Section]:
    """Return what every study's report ends with: its warnings and notes, and its data."""
    flags = [f"{rows:,} rows are flagged {name}." for name, rows in record["flags"].items() if rows]
    said = [*record["warnings"], *flags, *record["notes"], "An area's risk is not a person's."]
    files = [f"{name} (SHA-256 {digest[:12]}...)" for name, digest in record["inputs"].items()]
    return [Section("Warnings and notes", [Points(said)]), Section("Data", [Points([*credits, *files])])]


@dataclass(frozen=True)
class StudyReport:
    """All that the report shows. `sex` and `ages` are the stratum of its charts."""

    title: str
    record: Mapping[str, Any]
    sex: str
    ages: str
    of_sex: pd.DataFrame  # results in every age band
    areas: pd.DataFrame  # the stratum's results, with the predictors and their `slope_` columns
    residuals: pd.DataFrame
    refits: Tables  # the stratum's rows
    tables: Tables
    maps: list[Picture]
    credits: list[str]
    more: Sequence[Section] = ()  # shown after the maps

    def page(self) -> Page:
        sections = [
            Section("Maps", self.maps),
            *self.more,
            Section("Regions", self._regions()),
            Section("Standardised rates", self._rates()),
            Section("What drives F1", self._drivers()),
            Section("Care homes", self._care()),
            Section("The fit", self._fit()),
            Section("Refits", self._refits()),
            *closing_sections(self.record, self.credits),
        ]
        subtitle = f"{len(self.areas):,} areas. Charts show {self._who}."
        return Page(self.title, subtitle, self._findings(), sections)

    @property
    def _who(self) -> str:
        return stratum_name(self.sex, self.ages).lower()

    def _for_sex(self, name: str) -> pd.DataFrame:
        """Return the sex's rows of a table. Standardised rates have their own range of ages."""
        rows = self.tables[name]
        return rows[rows["sex"] == self.sex]

    def _for_stratum(self, name: str) -> pd.DataFrame:
        rows = self._for_sex(name)
        return rows[rows["ages"] == self.ages]

    def _findings(self) -> list[str]:
        low, high = self.areas["f1"].quantile([0.05, 0.95])
        variance_ratio = self._for_stratum("diagnostics")["var_f2_over_var_f1"].item()
        sentences = [
            f"For {self._who}, socio-economic risk (F1) runs from {low:.2f} to "
            f"{high:.2f} times the national death rate, leaving out the lowest and highest 5% of areas.",
            f"What location adds (F2) has {variance_ratio:.1%} of the variance of F1.",
        ]
        if "regions" in self.tables:
            regions = self._for_stratum("regions")
            if len(regions) > 1:
                sentences.append(_regional_gap(regions))
        deaths = self.record["settings"]["deaths"]
        level = deaths.get("level", "area") if isinstance(deaths, dict) else "area"
        if level != "area":
            sentences.append(
                f"Deaths were given by {level}. Reading the fit at smaller areas is ecological: "
                "it assumes that what holds between units holds within them."
            )
        return sentences

    def _regions(self) -> list[Block]:
        if "regions" not in self.tables:
            return [Absent("the areas table has no region column.")]
        regions = self._for_stratum("regions")
        labels = {"ratio": "at national rates", "ratio_after_f1": "after F1"}
        drawing = partial(charts.by_region, regions, labels, "Actual over expected deaths")
        cells = self._for_stratum("region_by_decile")
        by_decile = cells.pivot_table("ratio", index="region", columns="decile", sort=False)
        decile_columns = {decile: (decile, ".0%") for decile in by_decile.columns}
        return [
            panels([drawing], "The nearer the blue squares are to 1, the more of the regional gap F1 explains."),
            table(regions, _REGIONS, "Regional mortality before and after F1 (table_regions.csv)."),
            table(
                by_decile.reset_index(),
                {**_REGION, **decile_columns},
                "Actual over expected by F1 decile; 1 has the highest risk (table_region_by_decile.csv).",
            ),
        ]

    def _rates(self) -> list[Block]:
        if "asmr_by_year" not in self.tables or self._for_sex("asmr_by_year").empty:
            return [Absent("ASMR, ADSMR and the indices of inequality need deaths and populations by age and year.")]
        by_year = self._for_sex("asmr_by_year")
        drawings: list[Drawing] = [
            partial(charts.lines_by_group, self._for_sex("rates_by_age"), "age", "rate", "Death rate"),
            partial(charts.lines_by_group, by_year, "year", "asmr", "ASMR per 100,000"),
            partial(charts.asmr_by_centile, self._for_sex("asmr_by_centile")),
        ]
        tables = []
        if "inequality" in self.tables:
            caption = "Inequality in ASMR, from the highest risk to the lowest (table_inequality.csv)."
            tables.append(table(self.tables["inequality"], _INEQUALITY, caption))
        if "adsmr" in self.tables:
            regions = self._for_sex("adsmr")
            labels = {
                "asmr": "ASMR",
                "adsmr_deprivation": f"ADSMR, {self.record['deprivation']}",
                "adsmr_f1": "ADSMR, F1",
            }
            drawings.append(partial(charts.by_region, regions, labels, "Deaths per 100,000"))
            rate_columns = {name: (label, ",.0f") for name, label in labels.items()}
            columns = {**_REGION, **rate_columns, "reason_f1": ("Why blank", TEXT)}
            tables.append(table(regions, columns, "An ADSMR is the mean of the ten deciles' ASMRs (table_adsmr.csv)."))
        ages = by_year["ages"].iloc[0]
        caption = f"Ages {ages}, on the European Standard Population 2013. Decile 1 has the highest risk."
        return [panels(drawings, caption), *tables]

    def _drivers(self) -> list[Block]:
        predictors = self.record["settings"]["areas"]["predictors"]
        spreads = [partial(charts.distributions, self.of_sex, factor) for factor in ("f1", "f2")]
        blocks: list[Block] = [panels(spreads, "How widely the two factors vary.")]

        slopes = [_scatter(self.areas[name], self.areas[f"slope_{name}"], name, "Slope") for name in predictors]
        caption = "Each area's local slope: the change in F1 for one standard deviation of the predictor."
        blocks.append(panels(slopes, caption, across=3, height=2.3))

        pairs = [partial(charts.deciles_over, self.areas, x, y) for x, y in pairwise(predictors[:_PREDICTORS_PAIRED])]
        if pairs:
            blocks.append(panels(pairs, "Deciles over pairs of predictors."))
        return blocks

    def _care(self) -> list[Block]:
        nuisance = self.record["settings"]["areas"]["nuisance"]
        if not nuisance:
            return [Absent("the study has no nuisance predictors.")]
        no_care = self.areas["f1_no_care"]
        rank = (no_care * self.areas["f2"]).rank()
        drawings = []
        for column, label in _CARE_CASES.items():
            drawings.append(_scatter(no_care, self.areas[column], "F1, none (B)", label, diagonal=True))
        for name in nuisance:
            drawings.append(_scatter(rank, self.areas[name], "Rank of risk without care homes", name))
        caption = "What care homes add to F1, and whether they lie in areas of high or low risk."
        return [panels(drawings, caption, height=2.8)]

    def _fit(self) -> list[Block]:
        caption = "With only Poisson noise left, the variance is 1 and Moran's I is 0 (table_diagnostics.csv)."
        diagnostics = table(self.tables["diagnostics"], _DIAGNOSTICS, caption)

        uniform = self.residuals["u"]
        drawings: list[Drawing] = [
            _scatter(self.residuals["mean"].rank(), uniform, "Rank of fitted deaths", "Residual"),
            _scatter(self.residuals["risk"].rank(), uniform, "Rank of risk", "Residual"),
            partial(histogram, uniform, "Residuals"),
            partial(normal_qq, self.residuals["score"].to_numpy()),
        ]
        caption = (
            "Randomised residuals are uniform under the model. Crowding at 0 and 1 means variation that it misses."
        )
        return [diagnostics, panels(drawings, caption, height=2.8)]

    def _refits(self) -> list[Block]:
        if not self.refits:
            return [Absent("the study file asks for none. See cases and periods in [diagnostics].")]
        drawings = []
        for name, label in _REFIT_CASES.items():
            if name in self.refits:
                drawings.append(_scatter(self.areas["f1"], self.refits[name]["f1"], "F1", label, diagonal=True))
        if periods := self.record["settings"]["diagnostics"].get("periods"):
            early = self.refits["early"]["f1"]
            late = self.refits["late"]["f1"]
            drawings.append(_scatter(early, late, f"F1, {periods[0]}", f"F1, {periods[1]}", diagonal=True))
        caption = "A larger var F2 means that F1 explains less (table_refits.csv)."
        return [
            panels(drawings, "Each refit's F1.", across=3, height=3),
            table(self._for_stratum("refits"), _REFITS, caption),
        ]


def _scatter(x: pd.Series, y: pd.Series, xlabel: str, ylabel: str, *, diagonal: bool = False) -> Drawing:
    return partial(charts.scatter, x, y, xlabel, ylabel, diagonal)


def _regional_gap(regions: pd.DataFrame) -> str:
    """Return a sentence on the regions' range, from their rows with the highest ratio first."""
    highest = regions.iloc[0]
    lowest = regions.iloc[-1]
    after_f1 = regions["ratio_after_f1"]
    return (
        f"Regions' deaths run from {lowest['ratio']:.1%} of expected ({lowest['region']}) "
        f"to {highest['ratio']:.1%} ({highest['region']}). After allowing for F1, "
        f"they run from {after_f1.min():.1%} to {after_f1.max():.1%}."
    )
