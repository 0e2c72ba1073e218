"""The tables that the report and the workbook both show, with their plain headings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from lsoa_risk.data.members import FEWEST
from lsoa_risk.portfolio.assumption.own_deaths import LOG_F1, LOG_PENSION, TYPICAL_PENSION
from lsoa_risk.report.scores import BLANKS
from lsoa_risk.report.trustees.figures import (
    CHANCE,
    CHANGE,
    COUNT,
    MULTIPLE,
    PERCENT,
    POUNDS,
    SHARE,
    YEARS,
    Form,
    group_name,
)
from lsoa_risk.report.trustees.findings import unrated_name

_ALTERNATIVES = {
    "recommended": "As recommended",
    "table": "100% of the table",
    "as given": "The present assumption",
    "postcodes": "Each member's postcode, and nothing else",
    "5 points lower": "Every percentage 5 points lower",
    "5 points higher": "Every percentage 5 points higher",
    "long-term rate": "A long-term rate 0.25% higher",
}
_FACTORS = {  # how a group of each is named
    "all": "All members",
    "sex": "{}s",
    "status": "{}s",
    "sex and status": "{}s",
    "age": "Aged {}",
    "year": "In {}",
    "pension": "Pension: {}",
    "risk": "Postcode risk: {}",
}
_BREAKDOWNS = {"total": "All members", "sex": "{}s", "status": "{}s", "age": "Aged {}", "decile": "Risk decile {}"}
_TERMS = {
    "male": f"Level for men, at average risk and a pension of {POUNDS(TYPICAL_PENSION)}",
    "female": f"Level for women, at average risk and a pension of {POUNDS(TYPICAL_PENSION)}",
    LOG_F1: "Slope on the neighbourhood's socio-economic risk",
    LOG_PENSION: "Slope on the size of the pension",
}


@dataclass(frozen=True, kw_only=True)
class Content:
    """All that is said of one valuation. Its tables have their blanks already."""

    subtitle: str
    findings: Sequence[str]
    tables: Mapping[str, pd.DataFrame]
    assumptions: Mapping[str, str]
    warnings: Sequence[str]

    @property
    def unrated_name(self) -> str:
        return unrated_name(self.tables)


@dataclass(frozen=True)
class Column:
    """Text has no `form`. With `upper`, `values` are the lower ends of ranges."""

    heading: str
    values: Sequence | pd.Series
    form: Form | None = None
    upper: pd.Series | None = None


@dataclass(frozen=True)
class Exhibit:
    """A table in the report, and a sheet of the workbook."""

    sheet: str
    columns: Sequence[Column]
    caption: str


def _sentence_case(text: str) -> str:
    return text[0].upper() + text[1:]


def _groups(rows: pd.DataFrame) -> list[str]:
    return [_sentence_case(group_name(row.sex, row.status)) for row in rows.itertuples()]


def recommendation(content: Content) -> Exhibit:
    rows = content.tables["percentages"]
    columns = [
        Column("Group", _groups(rows)),
        Column("Members", rows["lives"].where(rows["lives"] > 0), COUNT),
        Column("Recommended", rows["percent"] / 100, PERCENT),
        Column("95% range", rows["percent_low"] / 100, PERCENT, upper=rows["percent_high"] / 100),
    ]
    caption = "Each is a percentage of the table's chances of dying: the lower it is, the longer members live."
    if "actual_expected" in content.tables:
        columns += [
            Column("From postcodes alone", rows["percent_postcode"] / 100, PERCENT),
            Column("From deaths alone", rows["percent_experience"] / 100, PERCENT),
            Column("Weight on deaths", rows["credibility"], PERCENT),
        ]
        caption += (
            " The more deaths that the scheme has, the more weight they get. Deferred members take the pensioners' "
            f"deaths, and future spouses the dependants'. Fewer than {FEWEST} deaths give no figure of their own."
        )
    columns.append(Column("Counting members equally", rows["percent_by_lives"] / 100, PERCENT))
    caption += " Larger pensions count for more, except when counting members equally."
    if rows["table"].nunique() > 1:
        caption += " The assumptions say which table each group has."
    return Exhibit("Recommendation", columns, caption)


def effects(content: Content) -> Exhibit:
    rows = content.tables["effects"]
    columns = [
        Column("Mortality", rows["mortality"].map(_ALTERNATIVES)),
        Column("Liability", rows["liability"], POUNDS),
        Column("Against the recommended", rows["change"].where(rows["mortality"] != "recommended"), CHANGE),
    ]
    caption = "The liability is today's value of all the pensions still to be paid, spouses' included."
    if pd.notna(duration := content.tables["total"]["duration"].item()):
        caption += f" Its duration, the average wait for a payment when weighted by value, is {YEARS(duration)} years."
    return Exhibit("Liability", columns, caption)


def life_expectancy(content: Content) -> Exhibit:
    table = content.tables["life_expectancy"]
    rows = table[table["mortality"] == "recommended"]
    on_table = table[table["mortality"] == "table"]
    columns = [
        Column("Group", _groups(rows)),
        Column("Aged 65 now", rows["cohort"], YEARS),
        Column("Aged 45 now", rows["cohort_from_45"], YEARS),
        Column("With no more improvement", rows["period"], YEARS),
        Column("Aged 65 now, on 100% of the table", on_table["cohort"], YEARS),
    ]
    caption = (
        "Years of life from age 65, on the recommended percentages. The first two columns are cohort figures, which "
        "allow for future improvements. The third is the period figure, on today's death rates. The summary's "
        "figures for those aged 45 are the deferred members', if there are any."
    )
    return Exhibit("Life expectancy", columns, caption)


def experience(content: Content, rating: str) -> Exhibit:
    """`rating` is "before", to compare deaths with the table; or "after", with the estimate from postcodes."""
    table = content.tables["actual_expected"]
    rows = _without_repeats(table[table["rating"] == rating]).set_index(["factor", "group"])
    lives = rows[rows["by"] == "lives"]
    amounts = rows[rows["by"] == "amounts"].reindex(lives.index)
    columns = [
        Column("Group", [_sentence_case(_FACTORS[factor].format(group)) for factor, group in lives.index]),
        Column("Deaths", lives["deaths"], COUNT),
        Column("Expected", lives["expected"], YEARS),
        Column("By amounts", amounts["ratio"], PERCENT),
        Column("95% limits by amounts", amounts["low"], PERCENT, upper=amounts["high"]),
        Column("By lives", lives["ratio"], PERCENT),
        Column("95% limits by lives", lives["low"], PERCENT, upper=lives["high"]),
    ]
    against = content.unrated_name if rating == "before" else "the estimate from postcodes"
    caption = (
        f"Actual deaths over those expected on {against}. By amounts, each member counts in proportion to their "
        f"pension, as in the liability. By lives, all count equally. {BLANKS}"
    )
    return Exhibit("Deaths before rating" if rating == "before" else "Deaths against postcodes", columns, caption)


def _without_repeats(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop any way of dividing the members that has one group only, or that another way gives already."""
    groups = rows.groupby("factor")["group"].nunique()
    kept = {"all", *groups.index[groups > 1]}
    if not {"sex", "status"} <= kept:
        kept.discard("sex and status")
    return rows[rows["factor"].isin(kept)]


def model(content: Content) -> Exhibit:
    rows = content.tables["model"]
    columns = [
        Column("Term", rows["term"].map(_TERMS)),
        Column("Estimate", rows["estimate"], MULTIPLE),
        Column("Standard error", rows["standard_error"], MULTIPLE),
        Column("Chance, if it were 0", rows["p_zero"], CHANCE),
        Column("Chance, if it were 1", rows["p_one"], CHANCE),
    ]
    caption = (
        f"A check for the actuary, on {COUNT(rows['deaths'].iloc[0])} deaths; the recommendation does not use it. The "
        f"log of a member's death rate over that on {content.unrated_name} is a level, plus each slope times the log "
        "of its measure. A slope of 1 on the neighbourhood's risk means that it matters as much here as in the "
        "nation, and 0 that it does not. Each chance is that of an estimate so far from that value: under 0.05 is "
        "evidence against it."
    )
    return Exhibit("Model of deaths", columns, caption)


def breakdown(content: Content) -> Exhibit:
    parts = []
    for name, form in _BREAKDOWNS.items():
        rows = content.tables[name]
        if name == "total" or len(rows) > 1:
            names = ["No usable postcode" if key == "unscored" else form.format(key) for key in rows[name]]
            parts.append(rows.assign(group=list(map(_sentence_case, names))))
    rows = pd.concat(parts, ignore_index=True)
    columns = [
        Column("Group", rows["group"].replace("Deferreds", "Deferred members")),
        Column("Members", rows["lives"], COUNT),
        Column("Pensions a year", rows["pension"], POUNDS),
        Column("Liability as recommended", rows["liability_recommended"], POUNDS),
        Column(f"On {content.unrated_name}", rows["liability_base"], POUNDS),
        Column("On postcodes alone", rows["liability"], POUNDS),
    ]
    caption = (
        "Risk decile 1 is the tenth of the nation's neighbourhoods where death rates are highest. The recommendation "
        "gives one percentage to all of a sex and status, wherever they live. The last column instead gives each "
        f"member their own neighbourhood's risk, and ignores the scheme's deaths. {BLANKS}"
    )
    return Exhibit("Members", columns, caption)


def coverage(content: Content) -> Exhibit:
    rows = content.tables["coverage"]
    columns = [
        Column("Rows of the member file", list(map(_sentence_case, rows["members"]))),
        Column("Rows", rows["lives"], COUNT),
        Column("Pensions a year", rows["pension"], POUNDS),
        Column("Share of pensions", rows["share_of_pension"], SHARE),
    ]
    return Exhibit("Coverage", columns, "What became of every row. The unscored have no usable postcode or area.")


def cashflows(content: Content) -> Exhibit:
    rows = content.tables["cashflows"]
    columns = [Column("Year from the valuation date", rows["year"], COUNT), Column("Payments", rows["total"], POUNDS)]
    caption = "Expected payments to members and spouses, as recommended, to three figures and not discounted."
    return Exhibit("Cash flows", columns, caption)
