"""All that a study's report shows, and the small steps that its sections share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from lsoa_risk.io.areas import DEPRIVATION as USUAL_MEASURES
from lsoa_risk.report.charts import risk as charts
from lsoa_risk.report.easel import Easel
from lsoa_risk.report.labels import Labels, in_a_sentence
from lsoa_risk.report.page import TEXT, Drawing, Key, Picture, Tables, panels
from lsoa_risk.report.style import distinct_colours, sex_name, stratum_name

STRATUM_COLUMNS = {"sex": ("Sex", TEXT), "ages": ("Ages", TEXT)}
_MOST_POINTS = 12_000  # in a scatter
_KNOWN_MEASURES = (*USUAL_MEASURES, "old_age_income", "employment")  # of deprivation


@dataclass(frozen=True, kw_only=True)
class Detail:
    """One sex's figures for each area. Unless it says otherwise, a table is of the band that forms the deciles."""

    sex: str
    ages: str
    every_band: pd.DataFrame  # `ages, f1, f2`
    risks: pd.DataFrame  # results, with the `rank` of the risk without care homes
    slopes: pd.DataFrame
    residuals: pd.DataFrame  # of the fitted units: `u, score, rank_of_mean, rank_of_risk`
    refits: Tables  # results in every band

    @property
    def name(self) -> str:
        return stratum_name(self.sex, self.ages)

    def of_sex(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["sex"] == self.sex]

    def of_stratum(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["sex"] == self.sex) & (table["ages"] == self.ages)]


@dataclass(frozen=True)
class Ranked:
    """One of the two sets of deciles."""

    key: str  # in the names of columns: "f1" or "deprivation"
    label: str

    @property
    def words(self) -> str:
        return in_a_sentence(self.label)

    def table_name(self, name: str) -> str:
        return name if self.key == "f1" else f"{self.key}_{name}"


@dataclass(frozen=True, kw_only=True)
class Content:
    record: Mapping[str, Any]
    areas: pd.DataFrame
    details: Sequence[Detail]
    tables: Tables
    labels: Labels
    easel: Easel = field(default_factory=Easel)

    @property
    def settings(self) -> Mapping[str, Any]:
        return self.record["settings"]

    @property
    def rankings(self) -> list[Ranked]:
        """Deprivation's deciles, if the study has any, and then F1's."""
        by_f1 = Ranked("f1", "F1")
        if "verdict" not in self.tables:
            return [by_f1]
        return [Ranked("deprivation", self.labels.column(self.record["deprivation"])), by_f1]

    @property
    def lacks_deprivation(self) -> bool:
        """Whether the first predictor stands in for a measure of deprivation."""
        was_chosen = self.settings["diagnostics"].get("deprivation")
        return not was_chosen and self.record["deprivation"] not in _KNOWN_MEASURES

    @cached_property
    def class_colours(self) -> dict[str, str]:
        """Each class's colour; none if there is only one class, or too many to tell apart."""
        classes = sorted(self.areas["urban_rural"].unique())
        return distinct_colours(classes) if len(classes) > 1 else {}

    @property
    def class_key(self) -> Key | None:
        colours = {self.labels.urban_rural(name): colour for name, colour in self.class_colours.items()}
        return Key("Urban-rural class", colours) if colours else None

    def by_class(self, x: pd.Series, y: pd.Series, xlabel: str, ylabel: str, *, diagonal: bool = False) -> Drawing:
        """Return a scatter of the areas, in the colours of `class_key`."""
        classes = sample(self.areas["urban_rural"]) if self.class_colours else None
        return partial(charts.scatter, sample(x), sample(y), xlabel, ylabel, diagonal, classes=classes, legend=False)

    def panels(self, drawings: Sequence[Drawing], caption: str, **layout: Any) -> Picture:
        """Return charts that have no legends of their own. A key in the page stands in."""
        return panels(drawings, caption, easel=self.easel, **layout)

    def for_each_sex(self, drawings: Sequence[Drawing], caption: str, height: float, key: Key | None) -> Picture:
        """Return a chart for each sex, side by side."""
        return self.panels(drawings, caption, across=max(len(self.details), 2), height=height, key=key)


def sample(values: pd.Series) -> pd.Series:
    """Return every second or third area's value, or fewer, if all of them would be a solid blot."""
    return values.iloc[:: sampling_step(len(values))]


def sampling_step(areas: int) -> int:
    return math.ceil(areas / _MOST_POINTS)


def scatter(x: pd.Series, y: pd.Series, xlabel: str, ylabel: str) -> Drawing:
    return lambda ax: charts.scatter(sample(x), sample(y), xlabel, ylabel, ax=ax)


def titled(title: str, drawing: Drawing, **settings: Any) -> Drawing:
    """Return the chart with a title, and any other settings of its axes."""

    def draw(ax: Axes) -> None:
        drawing(ax)
        ax.set(title=title, **settings)

    return draw


def with_sex_names(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with "Males" for male, and so on."""
    return rows.assign(sex=rows["sex"].map(sex_name), ages=rows["ages"].replace("all", "All"))


def shared_range(*columns: pd.Series) -> dict[str, tuple[float, float]]:
    """Return the setting that gives charts of these positive figures one y axis; none if there is nothing to draw."""
    values = pd.concat(columns)
    values = values[values > 0]
    if values.empty:
        return {}
    return {"ylim": (values.min() / 1.05, values.max() * 1.05)}
