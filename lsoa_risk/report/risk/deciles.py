"""The sections that set F1's deciles beside those of deprivation."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from lsoa_risk.report.charts import risk as charts
from lsoa_risk.report.charts.common import ordered_key
from lsoa_risk.report.page import TEXT, Absent, Block, Key, Picture, Table, table
from lsoa_risk.report.risk import findings
from lsoa_risk.report.risk.content import (
    STRATUM_COLUMNS,
    Content,
    Detail,
    shared_range,
    titled,
    with_sex_names,
)
from lsoa_risk.report.style import BLUE, DECILES, GREY, ORANGE, sex_name, with_limits

_COLOURS = {"f1": BLUE, "deprivation": ORANGE}
_SHIFTS = {"f1": 0.1, "deprivation": -0.1}  # of a decile, so that the two rankings' points do not hide each other
_PER_THOUSAND = 1000
_VERDICT = {
    **STRATUM_COLUMNS,
    "gain": ("Deviance that F1 saves", "+z.3f"),
    "low": ("95% from", "+z.3f"),
    "high": ("to", "+z.3f"),
}


def separation(content: Content) -> list[Block]:
    """Return the blocks on which deciles separate mortality better. They need no ages or years."""
    drawings = [partial(_ratios_by_decile, content, detail) for detail in content.details]
    caption = "Each decile's deaths over those expected at national rates, with 95% limits (table_ratio_by_decile.csv)."
    chart = content.for_each_sex(drawings, caption, 3, _ranking_key(content))
    if "verdict" not in content.tables:
        column = content.labels.column(content.record["deprivation"])
        return [Absent(f"deciles of deprivation. {column} varies too little to rank the areas."), chart]

    caption = (
        "How much less deviance F1's deciles leave, as a mean over these ages. Limits that both lie above 0 mean "
        "that F1 separates better (table_verdict.csv)."
    )
    return [
        f"{findings.verdict(content)} {_about_deprivation(content)}",
        chart,
        _separation_table(content),
        table(with_sex_names(content.tables["verdict"]), _VERDICT, caption),
    ]


def rates(content: Content) -> list[Block]:
    """Return the blocks on each decile's death rates."""
    if "asmr_by_year" not in content.tables:
        return [Absent("ASMR, ADSMR and the indices of inequality need each unit's deaths and people by age.")]
    by_year = content.tables["asmr_by_year"]
    ages = by_year["ages"].iloc[0]
    blocks: list[Block] = [
        f"An age-standardised mortality rate (ASMR) is the deaths a year among 100,000 people aged {ages}, if their "
        "ages were those of the European Standard Population 2013. Fewer than 10 deaths give no rate."
    ]
    if content.tables["rates_by_age"]["age"].nunique() > 1:
        caption = "Death rates over all the years, on a log scale. An age group is drawn at its start"
        blocks.append(_decile_lines(content, "rates_by_age", "age", "rate", "Deaths per 1,000", caption))
    if by_year["year"].nunique() > 1:
        caption = f"ASMR at ages {ages}, on a log scale, where parallel lines mean a steady ratio"
        blocks.append(_decile_lines(content, "asmr_by_year", "year", "asmr", "ASMR per 100,000", caption))
    else:
        blocks.append(Absent("rates over time, since the deaths cover one year or one period."))

    drawings = [partial(_centiles, content, detail) for detail in content.details]
    caption = f"ASMR at ages {ages} for each hundredth of the areas, with 95% limits (table_asmr_by_centile.csv)."
    blocks.append(content.for_each_sex(drawings, caption, 3, _ranking_key(content)))
    return [*blocks, *_inequality(content)]


def _ranking_key(content: Content) -> Key:
    return Key("Ranked by", {ranked.label: _COLOURS[ranked.key] for ranked in content.rankings})


def _about_deprivation(content: Content) -> str:
    deprivation = content.rankings[0].words
    ends = content.tables["verdict"]["reversed"].map({False: "highest", True: "lowest"}).unique()
    end = ends[0] if len(ends) == 1 else "riskiest"
    sentences = [f"Decile 1 of {deprivation} has its {end} values."]
    if content.lacks_deprivation:
        sentences.append(
            "The study has no measure of deprivation, so this, its first predictor, stands in. "
            "Name one with deprivation in [diagnostics]."
        )
    if content.record["deprivation"].startswith("imd"):
        sentences.append("The IMD counts early deaths among its measures, which favours it.")
    if content.tables["deprivation_ratio_by_decile"]["decile"].nunique() < len(DECILES):
        sentences.append("Areas that tie stay together, so some of its deciles are empty.")
    return " ".join(sentences)


def _separation_table(content: Content) -> Table:
    columns = dict(STRATUM_COLUMNS)
    for ranked in content.rankings:
        columns[f"ratio_{ranked.key}"] = (f"First decile over last: {ranked.words}", ".2f")
    for ranked in content.rankings:
        columns[f"deviance_{ranked.key}"] = (f"Deviance left: {ranked.words}", ".3f")
    caption = (
        "A wider ratio and a lower deviance mean better separation. The deviance is the mean for a unit, once each "
        "decile has its own level; Poisson noise alone leaves about 1 (table_separation.csv)."
    )
    return table(with_sex_names(content.tables["separation"]), columns, caption)


def _ratios_by_decile(content: Content, detail: Detail, ax: Axes) -> None:
    for ranked in content.rankings:
        if ranked.table_name("ratio_by_decile") in content.tables:
            rows = detail.of_stratum(content.tables[ranked.table_name("ratio_by_decile")])
            x = rows["decile"] + _SHIFTS[ranked.key]
            with_limits(ax, x, rows["ratio"], rows["low"], rows["high"], color=_COLOURS[ranked.key])
    ax.axhline(1, color=GREY, linewidth=0.6)
    ax.yaxis.set_major_formatter(PercentFormatter(xmax=1, decimals=0))
    ax.set(title=detail.name, xlabel="Decile (1 = highest risk)", ylabel="Actual over expected deaths", xticks=DECILES)


def _decile_lines(content: Content, name: str, x: str, y: str, ylabel: str, caption: str) -> Picture:
    """Return a row for each sex, with deprivation's deciles beside F1's on one scale."""
    factor = _PER_THOUSAND if y == "rate" else 1
    drawings = []
    for detail in content.details:
        parts = {}
        for ranked in content.rankings:
            rows = detail.of_sex(content.tables[ranked.table_name(name)])
            parts[ranked] = _with_every_decile(rows.assign(**{y: factor * rows[y]}), x)
        one_scale = shared_range(*(rows[y] for rows in parts.values()))
        for ranked, rows in parts.items():
            lines = partial(charts.lines_by_group, rows, x, y, ylabel, legend=False)
            drawings.append(titled(f"{sex_name(detail.sex)}, by {ranked.words}", lines, **one_scale))
    key = Key("Decile (1 = highest risk)", ordered_key(DECILES))
    return content.panels(drawings, f"{caption} (table_{name}.csv).", height=3, key=key)


def _with_every_decile(rows: pd.DataFrame, x: str) -> pd.DataFrame:
    """Return the rows with blanks for any empty decile, so that the others keep their colours."""
    every = pd.MultiIndex.from_product([DECILES, rows[x].unique()], names=["group", x])
    return rows.drop(columns="sex").set_index(["group", x]).reindex(every).reset_index()


def _centiles(content: Content, detail: Detail, ax: Axes) -> None:
    for ranked in content.rankings:
        rows = detail.of_sex(content.tables[ranked.table_name("asmr_by_centile")])
        colour = _COLOURS[ranked.key]
        with_limits(ax, rows["group"], rows["asmr"], rows["low"], rows["high"], color=colour, markersize=2)
    ax.set(title=sex_name(detail.sex), xlabel="Centile (1 = highest risk)", ylabel="ASMR per 100,000")


def _inequality(content: Content) -> list[Block]:
    """Return the table of both indices, for each ranking whose deciles all have a rate."""
    parts = []
    for ranked in content.rankings:
        if (rows := content.tables.get(ranked.table_name("inequality"))) is not None:
            parts.append(rows.assign(ranking=ranked.label))
    if not parts:
        return [Absent("the indices of inequality, since some decile has too few deaths for a rate.")]
    rows = with_sex_names(pd.concat(parts))
    slope = rows[rows["index"] == "slope"]
    relative = rows[rows["index"] == "relative"]
    both = slope.assign(slope=_with_range(slope, ",.0f"), relative=_with_range(relative, ".3f"))
    columns = {
        **STRATUM_COLUMNS,
        "ranking": ("Deciles of", TEXT),
        "slope": ("Slope index", "s"),
        "relative": ("Relative index", "s"),
    }
    caption = (
        "From a line through the deciles' ASMRs: its safest end less its riskiest, per 100,000, and the one over the "
        "other. 95% limits are in brackets (table_inequality.csv)."
    )
    in_order = both.sort_index(kind="stable")  # each sex's rankings together
    return [table(in_order, columns, caption)]


def _with_range(rows: pd.DataFrame, form: str) -> list[str]:
    return [f"{row.value:{form}} ({row.low:{form}} to {row.high:{form}})" for row in rows.itertuples()]
