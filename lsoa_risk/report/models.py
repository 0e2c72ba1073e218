"""The reports of a comparison of models and of a projection."""

from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd

from lsoa_risk.data.arrays import Floats
from lsoa_risk.models.fit import MortalityFit
from lsoa_risk.report.charts import models as charts
from lsoa_risk.report.charts.common import first_number, groups_of
from lsoa_risk.report.page import TEXT, Block, Drawing, Page, Picture, Points, Section, Tables, panels, table
from lsoa_risk.report.style import sex_name

_COMPARISON = {
    "sex": ("Sex", TEXT),
    "model": ("Model", TEXT),
    "k": ("Parameters", ","),
    "k_published": ("As published", ","),
    "loglik": ("Log-likelihood", ",.1f"),
    "bic": ("BIC", ",.1f"),
    "rank": ("Rank", "d"),
    "converged": ("Converged", TEXT),
    "groups_move": ("Groups move", TEXT),
}
_BY_GROUP = {
    "sex": ("Sex", TEXT),
    "group": ("Group", TEXT),
    "mean_square": ("Mean squared residual", ".2f"),
    "explanation_ratio": ("Explanation ratio", ".2f"),
}
_TESTS = {
    "sex": ("Sex", TEXT),
    "smaller": ("Smaller", TEXT),
    "larger": ("Larger", TEXT),
    "statistic": ("Statistic", ",.1f"),
    "df": ("df", ","),
    "p_value": ("p", ".3f"),
}
_POSTERIOR = {
    "sex": ("Sex", TEXT),
    "parameter": ("Parameter", TEXT),
    "mean": ("mean", ".4g"),
    "sd": ("sd", ".4g"),
    "q05": ("q05", ".4g"),
    "q95": ("q95", ".4g"),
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


def comparison_page(
    subtitle: str, findings: list[str], tables: Tables, fits: Sequence[MortalityFit], warnings: Sequence[str]
) -> Page:
    """Return the page that ranks the models, with a section for each fit."""
    sections = _warnings(warnings)
    ranked = tables["comparison"].sort_values(["sex", "rank"])
    caption = "A lower BIC is better. It uses the identifiable parameters."
    sections.append(Section("Comparison", [table(ranked, _COMPARISON, caption)]))
    sections += [_fit_section(fit) for fit in fits]
    if len(tables["tests"]):
        caption = "Nested pairs. The chi-square law is only a guide where the larger model adds a free product."
        sections.append(Section("Likelihood-ratio tests", [table(tables["tests"], _TESTS, caption)]))
    return Page("Mortality models compared", subtitle, findings, sections)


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
    sections = _warnings(warnings)
    for sex in tables["rates"]["sex"].unique():
        of_sex = {name: rows[rows["sex"] == sex] for name, rows in tables.items()}
        blocks: list[Block] = [_fans(of_sex, age)]
        if sex in draws:
            blocks += _posterior(draws[sex], of_sex["posterior"])
        blocks.append(_residuals(of_sex["fitted"]))
        sections.append(Section(sex_name(sex), blocks))
    if "backtest" in tables:
        caption = "Refitted without these years: the share of cells inside and above the 90% interval."
        sections.append(Section("Back-test", [table(tables["backtest"], _BACK_TEST, caption)]))
    return Page("Mortality projection", subtitle, findings, sections)


def _warnings(warnings: Sequence[str]) -> list[Section]:
    return [Section("Warnings", [Points(warnings)])] if warnings else []


def _fit_section(fit: MortalityFit) -> Section:
    heading = f"{fit.model.name}, {fit._data.sex}"
    if not fit.converged:
        heading += " (not converged)"
    names = fit.parameters["parameter"].unique()
    drawings = [partial(charts.parameter, fit.parameters, name) for name in names]
    blocks: list[Block] = [
        panels(drawings, "The fitted parameters.", across=3, height=2.6),
        _residuals(fit.fitted),
        table(fit.by_group, _BY_GROUP, "The mean square is about 1 if only Poisson noise is left."),
    ]
    return Section(heading, blocks)


def _residuals(fitted: pd.DataFrame) -> Picture:
    """Return the charts that check a fit. The first and last groups have heat maps of their own."""
    groups = groups_of(fitted)
    residuals = fitted["residual"]
    drawings: list[Drawing] = [partial(charts.heat_map, groups[0].rows, "residual")]
    if len(groups) > 1:
        drawings.append(partial(charts.heat_map, groups[-1].rows, "residual"))
    drawings.append(partial(charts.heat_map, fitted, "ratio"))
    drawings += [partial(charts.residuals_against, fitted, by) for by in ("age", "year", "cohort")]
    drawings.append(partial(charts.fitted_and_crude, fitted))
    drawings.append(partial(charts.normal_qq, residuals.to_numpy()))
    caption = (
        f"Pearson residuals have mean {residuals.mean():.2f}, variance {residuals.var():.2f}, "
        f"skewness {residuals.skew():.2f} and excess kurtosis {residuals.kurt():.2f}. "
        "Diagonal stripes suggest a cohort effect."
    )
    return panels(drawings, caption, across=3, height=2.6)


def _fans(tables: Tables, age: int) -> Picture:
    """Return one sex's fans, for its first, middle and last groups, and its correlations."""
    groups = list(tables["rates"]["group"].unique())
    middle = (len(groups) - 1) // 2
    shown_groups = [groups[0], groups[middle], groups[-1]]

    def shown(name: str) -> pd.DataFrame:
        rows = tables[name]
        return rows[rows["group"].isin(shown_groups)]

    def at_age(name: str) -> pd.DataFrame:
        rows = shown(name)
        return rows[first_number(rows["age"]) == age]

    rates = at_age("rates")
    years_lived = shown("partial_life_expectancy")
    lived_from = years_lived["age"].iloc[0]
    lived_to = years_lived["to_age"].iloc[0]
    drawings = [
        _fan(rates, f"Death rate at {rates['age'].iloc[0]}", log_scale=True),
        _fan(at_age("life_expectancy"), f"Period life expectancy at {age}"),
        _fan(years_lived, f"Years lived from {lived_from} to {lived_to}"),
    ]
    if "ratios" in tables:
        ratios = at_age("ratios")
        if len(ratios):
            drawings.append(_fan(ratios, f"Rate at {age}: first group over last"))
    if len(tables.get("correlations", [])):
        drawings += [partial(charts.correlations, tables["correlations"], of) for of in ("rates", "survivors")]
    return panels(drawings, "Medians, with 50% and 90% bands. Left of the dotted line are the fitted years.")


def _fan(quantiles: pd.DataFrame, title: str, *, log_scale: bool = False) -> Drawing:
    return partial(charts.fan, quantiles, title, log_scale)


def _posterior(draws: Mapping[str, Floats], summary: pd.DataFrame) -> list[Block]:
    scalars = {name: values for name, values in draws.items() if values.ndim == 2}  # [chain, draw]
    drawings = [partial(charts.histogram, values, name) for name, values in scalars.items()]
    return [
        panels(drawings, "The posterior of the process parameters.", across=3, height=1.8),
        table(summary, _POSTERIOR, "R-hat should be under 1.01."),
    ]
