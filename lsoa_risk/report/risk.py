"""The report of a study. Charts show one stratum, and tables show all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import pandas as pd

from lsoa_risk.report.charts import risk as charts
from lsoa_risk.report.charts.models import histogram, normal_qq
from lsoa_risk.report.page import Absent, Block, Page, Picture, Points, Section, panels, table
from lsoa_risk.report.style import stratum_name

_STRATUM = {"sex": ("Sex", ""), "ages": ("Ages", "")}
_COUNTS = {"deaths": ("Deaths", ",.0f"), "expected": ("Expected", ",.0f")}
_RATIO = {"var_f2_over_var_f1": ("var F2 / var F1", ".2%")}
_FIT = _STRATUM | _COUNTS | {"f1_below_half": ("F1 under 0.5", ".1%"), "f1_above_2": ("F1 over 2", ".1%")} | _RATIO
_FIT |= {
    "residual_variance": ("Residual variance", ".2f"),
    "moran_before": ("Moran's I before F2", ".3f"),
    "moran_after": ("After", ".3f"),
}
_REGION = {"region": ("Region", "")}
_REFITS = {"case_d": "classes pooled (D)", "case_e": "from class 2 alone (E)"}


def closing_sections(record: Mapping[str, Any], credits: list[str]) -> list[Section]:
    """Return what every study's report ends with: its warnings and notes, and its data."""
    flags = [f"{rows:,} rows are flagged {name}." for name, rows in record["flags"].items() if rows]
    said = [*record["warnings"], *flags, *record["notes"], "An area's risk is not a person's."]
    files = [f"{name} (SHA-256 {digest[:12]}...)" for name, digest in record["inputs"].items()]
    return [Section("Warnings and notes", [Points(said)]), Section("Data", [Points([*credits, *files])])]


@dataclass(frozen=True)
class StudyReport:
    title: str
    record: Mapping[str, Any]
    sex: str
    ages: str
    of_sex: pd.DataFrame  # results in every age band
    areas: pd.DataFrame  # the stratum's results, with the predictors and their `slope_` columns
    residuals: pd.DataFrame
    refits: Mapping[str, pd.DataFrame]  # the stratum's rows
    tables: Mapping[str, pd.DataFrame]
    maps: list[Picture]
    credits: list[str]
    more: Sequence[Section] = ()  # shown after the maps

    def page(self) -> Page:
        sections: dict[str, Sequence[Block]] = {
            "Maps": self.maps,
            **{section.heading: section.blocks for section in self.more},
            "Regions": self._regions(),
            "Standardised rates": self._rates(),
            "What drives F1": self._drivers(),
            "Care homes": self._care(),
            "The fit": self._fit(),
            "Refits": self._refits(),
        }
        subtitle = f"{len(self.areas):,} areas. Charts show {stratum_name(self.sex, self.ages).lower()}."
        closing = closing_sections(self.record, self.credits)
        return Page(self.title, subtitle, self._findings(), [*(Section(*pair) for pair in sections.items()), *closing])

    def _own(self, name: str, any_ages: bool = False) -> pd.DataFrame:
        rows = self.tables[name]
        return rows[(rows["sex"] == self.sex) & ((rows["ages"] == self.ages) | any_ages)]

    def _findings(self) -> list[str]:
        low, high = self.areas["f1"].quantile([0.05, 0.95])
        sentences = [
            f"For {stratum_name(self.sex, self.ages).lower()}, socio-economic risk (F1) runs from {low:.2f} to "
            f"{high:.2f} times the national death rate, leaving out the lowest and highest 5% of areas.",
            f"What location adds (F2) has {self._own('diagnostics')['var_f2_over_var_f1'].item():.1%} "
            "of the variance of F1.",
        ]
        if "regions" in self.tables and len(rows := self._own("regions")) > 1:
            most, least = rows.iloc[0], rows.iloc[-1]
            sentences.append(
                f"Regions' deaths run from {least['ratio']:.1%} of expected ({least['region']}) "
                f"to {most['ratio']:.1%} ({most['region']}). After allowing for F1, "
                f"they run from {rows['ratio_after_f1'].min():.1%} to {rows['ratio_after_f1'].max():.1%}."
            )
        deaths = self.record["settings"]["deaths"]
        if isinstance(deaths, dict) and (level := deaths.get("level", "area")) != "area":
            sentences.append(
                f"Deaths were given by {level}. Reading the fit at smaller areas is ecological: "
                "it assumes that what holds between units holds within them."
            )
        return sentences

    def _regions(self) -> list[Block]:
        if "regions" not in self.tables:
            return [Absent("the areas table has no region column.")]
        rows, cells = self._own("regions"), self._own("region_by_decile")
        limits = {
            "ratio": ("Actual / expected", ".1%"),
            "low": ("95% from", ".1%"),
            "high": ("to", ".1%"),
            "ratio_after_f1": ("After F1", ".1%"),
        }
        wide = cells.pivot_table("ratio", "region", "decile", sort=False).reset_index()
        drawing = partial(
            charts.by_region,
            rows,
            {"ratio": "at national rates", "ratio_after_f1": "after F1"},
            "Actual over expected deaths",
        )
        return [
            panels([drawing], "The nearer the blue squares are to 1, the more of the regional gap F1 explains."),
            table(rows, _REGION | _COUNTS | limits, "Regional mortality before and after F1 (table_regions.csv)."),
            table(
                wide,
                _REGION | {name: (name, ".0%") for name in wide.columns[1:]},
                "Actual over expected by F1 decile; 1 has the highest risk (table_region_by_decile.csv).",
            ),
        ]

    def _rates(self) -> list[Block]:
        if "asmr_by_year" not in self.tables or not len(years := self._own("asmr_by_year", True)):
            return [Absent("ASMR, ADSMR and the indices of inequality need deaths and populations by age and year.")]
        drawings = [
            partial(charts.lines_by_group, self._own("rates_by_age", True), "age", "rate", "Death rate"),
            partial(charts.lines_by_group, years, "year", "asmr", "ASMR per 100,000"),
            partial(charts.asmr_by_centile, self._own("asmr_by_centile", True)),
        ]
        blocks: list[Block] = []
        if "inequality" in self.tables:
            columns = _STRATUM | {
                "index": ("Index", ""),
                "value": ("Value", ",.2f"),
                "low": ("95% from", ",.2f"),
                "high": ("to", ",.2f"),
            }
            blocks.append(
                table(
                    self.tables["inequality"],
                    columns,
                    "Inequality in ASMR, from the highest risk to the lowest (table_inequality.csv).",
                )
            )
        if "adsmr" in self.tables:
            names = {
                "asmr": "ASMR",
                "adsmr_deprivation": f"ADSMR, {self.record['deprivation']}",
                "adsmr_f1": "ADSMR, F1",
            }
            drawings.append(partial(charts.by_region, self._own("adsmr", True), names, "Deaths per 100,000"))
            columns = (
                _REGION | {name: (label, ",.0f") for name, label in names.items()} | {"reason_f1": ("Why blank", "")}
            )
            blocks.append(
                table(
                    self._own("adsmr", True),
                    columns,
                    "An ADSMR is the mean of the ten deciles' ASMRs (table_adsmr.csv).",
                )
            )
        caption = (
            f"Ages {years['ages'].iloc[0]}, on the European Standard Population 2013. Decile 1 has the highest risk."
        )
        return [panels(drawings, caption), *blocks]

    def _drivers(self) -> list[Block]:
        names = self.record["settings"]["areas"]["predictors"]
        slopes = [
            partial(charts.scatter, self.areas[name], self.areas[f"slope_{name}"], name, "Slope", False)
            for name in names
        ]
        blocks: list[Block] = [
            panels(
                [partial(charts.distributions, self.of_sex, name) for name in ("f1", "f2")],
                "How widely the two factors vary.",
            ),
            panels(
                slopes, "Each area's local slope: the change in F1 for one standard deviation of the predictor.", 3, 2.3
            ),
        ]
        if pairs := [partial(charts.deciles_over, self.areas, x, y) for x, y in pairwise(names[:3])]:
            blocks.append(panels(pairs, "Deciles over pairs of predictors."))
        return blocks

    def _care(self) -> list[Block]:
        if not (names := self.record["settings"]["areas"]["nuisance"]):
            return [Absent("the study has no nuisance predictors.")]
        rows, cases = self.areas, {"f1": "F1, own care homes (A)", "f1_average_care": "F1, average (C)"}
        drawings = [
            partial(charts.scatter, rows["f1_no_care"], rows[name], "F1, none (B)", label, True)
            for name, label in cases.items()
        ]
        drawings += [
            partial(
                charts.scatter,
                (rows["f1_no_care"] * rows["f2"]).rank(),
                rows[name],
                "Rank of risk without care homes",
                name,
                False,
            )
            for name in names
        ]
        return [
            panels(drawings, "What care homes add to F1, and whether they lie in areas of high or low risk.", 2, 2.8)
        ]

    def _fit(self) -> list[Block]:
        rows = self.residuals
        drawings = [
            partial(charts.scatter, rows[name].rank(), rows["u"], f"Rank of {label}", "Residual", False)
            for name, label in (("mean", "fitted deaths"), ("risk", "risk"))
        ]
        drawings += [partial(histogram, rows["u"], "Residuals"), partial(normal_qq, rows["score"].to_numpy())]
        return [
            table(
                self.tables["diagnostics"],
                _FIT,
                "With only Poisson noise left, the variance is 1 and Moran's I is 0 (table_diagnostics.csv).",
            ),
            panels(
                drawings,
                "Randomised residuals are uniform under the model. Crowding at 0 and 1 means variation that it misses.",
                2,
                2.8,
            ),
        ]

    def _refits(self) -> list[Block]:
        if not self.refits:
            return [Absent("the study file asks for none. See cases and periods in [diagnostics].")]
        drawings = [
            partial(charts.scatter, self.areas["f1"], self.refits[name]["f1"], "F1", f"F1, {label}", True)
            for name, label in _REFITS.items()
            if name in self.refits
        ]
        if periods := self.record["settings"]["diagnostics"].get("periods"):
            drawings.append(
                partial(
                    charts.scatter,
                    self.refits["early"]["f1"],
                    self.refits["late"]["f1"],
                    f"F1, {periods[0]}",
                    f"F1, {periods[1]}",
                    True,
                )
            )
        columns = {
            "fit": ("Fit", ""),
            "f1_correlation": ("Correlation with F1", ".3f"),
            "sd_f1": ("SD of F1", ".3f"),
            "var_f2": ("var F2", ".5f"),
        } | _RATIO
        return [
            panels(drawings, "Each refit's F1.", 3, 3),
            table(self._own("refits"), columns, "A larger var F2 means that F1 explains less (table_refits.csv)."),
        ]
