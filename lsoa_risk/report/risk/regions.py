"""The section on regions: how far they differ, and how much of that F1 and deprivation explain."""

from functools import partial

import pandas as pd

from lsoa_risk.report.charts import risk as charts
from lsoa_risk.report.page import TEXT, Absent, Block, Key, Subheading, Table, table
from lsoa_risk.report.risk.content import Content, Detail, Ranked, shared_range, titled, with_sex_names
from lsoa_risk.report.style import BLUE, ORANGE, distinct_colours, sex_name

_REGION = {"region": ("Region", TEXT)}
_RATIOS = {
    "sex": ("Sex", TEXT),
    **_REGION,
    "ratio": ("Actual over expected", ".1%"),
    "low": ("95% from", ".1%"),
    "high": ("to", ".1%"),
    "ratio_after_f1": ("After F1", ".1%"),
    "deaths": ("Deaths", ",.0f"),
    "expected": ("Expected", ",.0f"),
}
_BEFORE_AND_AFTER = {"ratio": "At national rates", "ratio_after_f1": "After F1"}
_LONGEST_NAME = 26  # letters, in a chart
_MOST_CHARTED = 40  # regions
_INCHES_FOR_A_REGION = 0.19
_INCHES_FOR_THE_AXIS = 1.1


def blocks(content: Content) -> list[Block]:
    if "regions" not in content.tables:
        return [Absent("the areas table has no region column.")]
    if content.tables["regions"]["region"].nunique() == 1:
        return [Absent("all the areas are in one region.")]
    return [*_before_and_after(content), *_standardised(content), *_by_decile(content)]


def _before_and_after(content: Content) -> list[Block]:
    parts = [detail.of_stratum(content.tables["regions"]) for detail in content.details]
    ages = content.details[0].ages
    whose = "of all ages" if ages == "all" else f"at ages {ages}"
    caption = f"Deaths {whose}. table_regions.csv has every band."
    figures = table(with_sex_names(pd.concat(parts)), _RATIOS, caption)
    regions = len(parts[0])
    if regions > _MOST_CHARTED:
        return [figures]

    drawings = []
    for detail, rows in zip(content.details, parts, strict=True):
        percentages = rows.assign(**{column: 100 * rows[column] for column in _BEFORE_AND_AFTER})
        percentages["region"] = rows["region"].map(_shortened)
        dots = partial(charts.by_region, percentages, _BEFORE_AND_AFTER, "Actual over expected, %", legend=False)
        drawings.append(titled(detail.name, dots))
    key = Key("Expected deaths", dict(zip(_BEFORE_AND_AFTER.values(), (ORANGE, BLUE), strict=True)))
    caption = "The nearer the blue squares are to 100%, the more of the regional gap F1 explains."
    height = _INCHES_FOR_THE_AXIS + _INCHES_FOR_A_REGION * regions
    return [content.for_each_sex(drawings, caption, height, key), figures]


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "\u2026"


def _standardised(content: Content) -> list[Block]:
    if "adsmr" not in content.tables:
        return []
    rates = content.tables["adsmr"]
    meaning = (
        "An ADSMR, standardised for age and deprivation, is the plain mean of a region's ten deciles' ASMRs: what its "
        "rate would be with the nation's mix of areas. The closer the regions come, the more the deciles explain."
    )
    columns = {"sex": ("Sex", TEXT), **_REGION, "asmr": ("ASMR", ",.0f")}
    for ranked in content.rankings:
        columns[f"adsmr_{ranked.key}"] = (f"ADSMR, {ranked.words}", ",.0f")
    caption = f"Deaths per 100,000 at ages {rates['ages'].iloc[0]}, over all the years (table_adsmr.csv)."
    if rates[list(columns)].isna().any(axis=None):
        caption += " A region has no ADSMR if any decile has fewer than 10 deaths there, or no people of some age."
    return [
        Subheading("Standardised for age, and for the mix of areas"),
        " ".join([meaning, *filter(None, (_range_left(content, detail) for detail in content.details))]),
        *_over_time(content),
        table(with_sex_names(rates), columns, caption),
    ]


def _range_left(content: Content, detail: Detail) -> str:
    """Return a sentence on the gap between the highest and the lowest of the regions that have every rate."""
    columns = {f"adsmr_{ranked.key}": ranked for ranked in content.rankings}
    every_region = detail.of_sex(content.tables["adsmr"])
    rates = every_region.dropna(subset=["asmr", *columns])
    if len(rates) < 2:
        return ""
    gap = rates[["asmr", *columns]].max() - rates[["asmr", *columns]].min()
    left = " and ".join(f"{gap[column]:,.0f} on deciles of {ranked.words}" for column, ranked in columns.items())
    among = "" if len(rates) == len(every_region) else f" of the {len(rates)} that have every rate"
    return (
        f"For {sex_name(detail.sex).lower()}, the highest and lowest regions{among} are {gap['asmr']:,.0f} deaths "
        f"per 100,000 apart, which becomes {left}."
    )


def _over_time(content: Content) -> list[Block]:
    by_year = content.tables["regions_by_year"]
    if by_year["year"].nunique() == 1:
        return []
    drawings = []
    has_blanks = False
    for detail in content.details:
        lines = {"ASMR": (detail.of_sex(by_year), "asmr")}
        for ranked in content.rankings:
            rows = detail.of_sex(content.tables[ranked.table_name("regions_by_year")])
            lines[f"ADSMR, {ranked.words}"] = (rows, "adsmr")
        columns = [rows[column] for rows, column in lines.values()]
        has_blanks |= any(column.isna().any() for column in columns)
        for name, (rows, column) in lines.items():
            drawing = partial(charts.regions_by_year, rows, column, legend=False)
            title = f"{sex_name(detail.sex)}\n{name}"
            drawings.append(titled(title, drawing, ylabel="Deaths per 100,000", **shared_range(*columns)))

    ages = content.tables["adsmr"]["ages"].iloc[0]
    caption = f"Each region's rate at ages {ages} (table_regions_by_year.csv)."
    if has_blanks:
        caption += " A line breaks where a decile has too few deaths in a region and year."
    colours = distinct_colours(sorted(by_year["region"].unique()))
    key = Key("Region", colours) if colours else None
    return [content.panels(drawings, caption, across=len(content.rankings) + 1, height=3.1, key=key)]


def _by_decile(content: Content) -> list[Block]:
    tables: list[Block] = [Subheading("Actual over expected deaths, by region and decile")]
    for detail in content.details:
        tables += [_cells(content, detail, ranked) for ranked in content.rankings]
    return tables


def _cells(content: Content, detail: Detail, ranked: Ranked) -> Table:
    name = ranked.table_name("region_by_decile")
    cells = detail.of_stratum(content.tables[name])
    wide = cells.set_index(["region", "decile"])["ratio"].unstack(sort=False)
    regions = sorted(wide.index.drop("all"))
    rows = wide.loc[[*regions, "all"]].rename(index={"all": "All regions"}).reset_index()
    columns = {decile: (decile.capitalize(), ".0%") for decile in wide.columns}
    caption = f"{detail.name}, by decile of {ranked.words}; 1 has the highest risk (table_{name}.csv)."
    return table(rows, {**_REGION, **columns}, caption)
