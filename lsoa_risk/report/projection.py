"""The report of a projection."""

from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd

from lsoa_risk.data.arrays import Floats
from lsoa_risk.data.experience import BOTH
from lsoa_risk.report.charts import models as charts
from lsoa_risk.report.charts.common import first_number
from lsoa_risk.report.charts.projection import back_test, improvements
from lsoa_risk.report.models import parameter_panels, residual_panels, warning_sections
from lsoa_risk.report.page import TEXT, Block, Drawing, Page, Picture, Section, Subheading, Tables, panels, table
from lsoa_risk.report.projection_words import estimate
from lsoa_risk.report.style import sex_name

_BY_GROUP = {
    "group": ("Group", TEXT),
    "start": ("In {start}", ".1f"),
    "end": ("In {end}", TEXT),
    "cohort": ("Cohort of {cohort}", TEXT),
    "past": ("Past improvement", ".2%"),
    "projected": ("Next five years'", ".2%"),
}
_PROCESS = {
    "rho": "Groups' correlation, \N{GREEK SMALL LETTER RHO}",
    "nu": "Size of shocks, \N{GREEK SMALL LETTER NU}",
    "psi": "Pull between groups, ψ",
    "psi1": "Pull on the level, ψ1",
    "psi2": "Pull on the slope, ψ2",
    "mu1": "Drift of the level, μ1",
    "mu2": "Drift of the slope, μ2",
}
_COVARIANCES = {"v11": "Level's variance, V11", "v12": "Covariance, V12", "v22": "Slope's variance, V22"}
_POSTERIOR = {
    "parameter": ("Parameter", TEXT),
    "mean": ("Mean", "#.3g"),
    "sd": ("Standard deviation", "#.2g"),
    "q05": ("5% point", "#.3g"),
    "q95": ("95% point", "#.3g"),
    "r_hat": ("R-hat", ".3f"),
    "ess": ("Effective draws", ",.0f"),
}
_BACK_TEST = {
    "sex": ("Sex", TEXT),
    "year": ("Year", "d"),
    "coverage": ("Inside", ".0%"),
    "above": ("Above", ".0%"),
    "actual_over_projected": ("Actual / projected", ".1%"),
}
_OVERALL = {
    "sex": ("Sex", TEXT),
    "measure": ("Of", TEXT),
    "cases": ("Outcomes tested", ","),
    "coverage": ("Inside", ".0%"),
    "above": ("Above", ".0%"),
    "bias": ("Bias", "+.3f"),
    "crps": ("CRPS", ".3f"),
}
_MEASURES = {"rates": "Log death rates", "life_expectancy": "Partial life expectancy, in years"}
_BACK_TEST_CHARTS = (
    ("backtest_by_horizon", "coverage"),
    ("backtest_by_horizon", "bias"),
    ("backtest_by_group", "coverage"),
)


def projection_page(
    subtitle: str,
    findings: list[str],
    tables: Tables,
    draws: Mapping[str, Mapping[str, Floats]],
    age: int,
    warnings: Sequence[str],
) -> Page:
    """Return the page of a projection, with a section for each sex.

    Args:
        subtitle: The model and its data.
        findings: The sentences that open the page.
        tables: The projection's tables, by name.
        draws: By sex and parameter, as [chain, draw, ...]. Only a Bayesian fit has any.
        age: The first age of the age group that the fans show.
        warnings: Shown first.
    """
    sections = warning_sections(warnings)
    for sex in tables["rates"]["sex"].unique():
        of_sex = {name: _rows_for(sex, rows) for name, rows in tables.items()}
        blocks: list[Block] = [*_by_group(of_sex, age), _fans(of_sex, age), *_checks(of_sex), Subheading("The fit")]
        if "parameters" in of_sex:
            blocks.append(parameter_panels(of_sex["parameters"]))
        if sex in draws:
            blocks += _posterior(draws[sex], of_sex["posterior"])
        blocks.append(residual_panels(of_sex["fitted"]))
        sections.append(Section(sex_name(sex), blocks))
    if "backtest" in tables:
        sections.append(Section("Back-test", _back_test(tables)))
    return Page("Mortality projection", subtitle, findings, sections)


def _rows_for(sex: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Return a sex's own rows, and those that a joint model has for both."""
    return rows[rows["sex"].isin([sex, BOTH])]


def _by_group(tables: Tables, age: int) -> list[Block]:
    """Return the table of one sex's headline figures. A folder of format 1 lacks them."""
    if "improvements" not in tables:
        return []
    period = tables["life_expectancy_at_age"].query("kind == 'complete'").set_index("group")
    cohort = tables["cohort_life_expectancy"].set_index("group")
    years = {"start": period["year"][~period["projected"]].max(), "end": period["year"].max()}
    years["cohort"] = years["start"] + 1

    rows = tables["improvements"].query("age == 'all'").set_index("group")
    rows["start"] = period["q50"][period["year"] == years["start"]]
    rows["end"] = period[period["year"] == years["end"]].apply(estimate, axis=1)
    rows["cohort"] = cohort[cohort["age"] == age].apply(estimate, axis=1)
    columns = {name: (heading.format(**years), form) for name, (heading, form) in _BY_GROUP.items()}
    caption = (
        f"Life expectancy at {age}: on each year's own rates, and for those who are {age} in {years['cohort']}. "
        "Improvement is the yearly fall in death rates at all ages."
    )
    return [table(rows.reset_index(), columns, caption)]


def _fans(tables: Tables, age: int) -> Picture:
    """Return one sex's fans, for its first, middle and last groups."""
    groups = list(tables["rates"]["group"].unique())
    middle = (len(groups) - 1) // 2
    shown_groups = [groups[0], groups[middle], groups[-1]]

    def at_age(name: str) -> pd.DataFrame:
        rows = tables[name]
        return rows[rows["group"].isin(shown_groups) & (first_number(rows["age"]) == age)]

    rates = at_age("rates")
    drawings = [_fan(rates, f"Death rate at {rates['age'].iloc[0]}", log_scale=True)]
    caption = "Medians, with 50% and 90% bands. Left of the dotted line are the fitted years."
    if len(tables.get("ratios", [])):
        ends = f"group {groups[0]} over group {groups[-1]}" if len(groups) > 1 else "males over females"
        drawings.append(_fan(at_age("ratios"), f"Rate at {age}: {ends}"))

    complete = f"Period life expectancy at {age}"
    if "life_expectancy_at_age" in tables:
        by_kind = dict(iter(at_age("life_expectancy_at_age").groupby("kind")))
        drawings.append(_fan(by_kind["complete"], complete))
        drawings.append(_fan(by_kind["partial"], f"Years lived from {age} to {by_kind['partial']['to_age'].iloc[0]}"))
        caption += " Points are from the observed rates, with 95% limits."
    else:  # a folder of format 1
        drawings.append(_fan(at_age("life_expectancy"), complete))
    return panels(drawings, caption)


def _fan(quantiles: pd.DataFrame, title: str, *, log_scale: bool = False) -> Drawing:
    return partial(charts.fan, quantiles, title, log_scale)


def _checks(tables: Tables) -> list[Block]:
    """Return the picture of one sex's improvements and correlations, if it has either."""
    drawings: list[Drawing] = []
    sentences = []
    if "improvements" in tables and tables["improvements"]["group"].nunique() > 1:
        drawings.append(partial(improvements, tables["improvements"], "all"))
        sentences.append("Improvement over the years that set the trend, and over the next five. They should be close.")
    if len(tables.get("correlations", [])):
        drawings += [partial(charts.correlations, tables["correlations"], of) for of in ("rates", "survivors")]
        sentences.append("Correlations, across the paths, show how well one group's future would hedge another's.")
    return [Subheading("Checks"), panels(drawings, " ".join(sentences))] if drawings else []


def _back_test(tables: Tables) -> list[Block]:
    blocks: list[Block] = []
    if "backtest_overall" in tables:
        measures = tables["backtest_overall"]["measure"].unique()
        drawings: list[Drawing] = []
        for name, show in _BACK_TEST_CHARTS:
            if name == "backtest_by_horizon" or tables[name]["group"].nunique() > 1:
                drawings += [partial(back_test, tables[name], show, measure) for measure in measures]
        caption = "Refitted up to each of several past years, and scored on the later ones. Dotted lines are the aim."
        blocks.append(panels(drawings, caption, height=2.6))
        overall = tables["backtest_overall"].replace({"measure": _MEASURES})
        caption = (
            "Over all the refits: the shares of outcomes inside and above the 90% interval. Bias is observed less "
            "projected. CRPS is a mean error; lower is better."
        )
        blocks.append(table(overall, _OVERALL, caption))
    caption = "From the earliest refit: the share of death rates inside and above the 90% interval."
    return [*blocks, table(tables["backtest"], _BACK_TEST, caption)]


def _posterior(draws: Mapping[str, Floats], summary: pd.DataFrame) -> list[Block]:
    drawings = [partial(charts.histogram, draws[name], label) for name, label in _PROCESS.items() if name in draws]
    labelled = summary.replace({"parameter": _PROCESS | _COVARIANCES})
    caption = "The chains have mixed if R-hat is under 1.01, with over 400 effective draws. V is of a year's shocks."
    return [
        panels(drawings, "How the level k1 and the slope k2 move: the posterior distributions.", across=3, height=1.8),
        table(labelled, _POSTERIOR, caption),
    ]
