"""The report of a comparison of models, and the pictures of a fit that a projection's report shares."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from lsoa_risk.data.experience import BOTH
from lsoa_risk.models.fit import MortalityFit
from lsoa_risk.report.charts import models as charts
from lsoa_risk.report.charts.common import groups_of
from lsoa_risk.report.model_words import described
from lsoa_risk.report.page import TEXT, Block, Drawing, Page, Picture, Points, Section, Tables, panels, table

_COMPARISON = {
    "sex": ("Sex", TEXT),
    "model": ("Model", TEXT),
    "rank": ("Rank", "d"),
    "bic": ("BIC", ",.1f"),
    "loglik": ("Log-likelihood", ",.1f"),
    "k": ("Parameters", ","),
    "k_published": ("As the papers count them", ","),
    "converged": ("Converged", TEXT),
    "groups_move": ("Groups move", TEXT),
}
_BY_GROUP = {
    "sex": ("Sex", TEXT),
    "group": ("Group", TEXT),
    "mean_square": ("Mean squared residual", ".2f"),
    "explanation_ratio": ("Explanation ratio", ".2f"),
}
_BY_GROUP_CAPTION = (
    "The mean square is about 1 if only Poisson noise is left. "
    "The explanation ratio is the share of the rates' movement over time that is fitted."
)
_TESTS = {
    "sex": ("Sex", TEXT),
    "smaller": ("Smaller", TEXT),
    "larger": ("Larger", TEXT),
    "statistic": ("Statistic", ",.1f"),
    "df": ("Degrees of freedom", ","),
    "p_value": ("p-value", ".3f"),
}


def comparison_page(
    subtitle: str, findings: list[str], tables: Tables, fits: Sequence[MortalityFit], warnings: Sequence[str]
) -> Page:
    """Return the page that ranks the models, with a section for each fit."""
    sections = warning_sections(warnings)
    ranked = tables["comparison"].sort_values(["sex", "rank"])
    ranked["converged"] = ranked["converged"].map({True: "yes", False: "NO"})
    caption = (
        "A lower BIC is better. It charges for each parameter that the data can tell apart. Groups move freely if "
        "each has its own effect of the year in every term, and in step if they share them all."
    )
    if (ranked["sex"] == BOTH).any():
        caption += " For both sexes, a model fitted to them apart has the sums of its two fits."
    sections.append(Section("Comparison", [table(ranked, _COMPARISON, caption)]))
    sections += [_fit_section(fit) for fit in fits]
    if len(tables["tests"]):
        caption = (
            "In each pair, the smaller model is a special case of the larger. A small p-value favours the larger. "
            "It is only a guide where that adds an effect of the year times a fitted pattern by age."
        )
        sections.append(Section("Likelihood-ratio tests", [table(tables["tests"], _TESTS, caption)]))
    return Page("Mortality models compared", subtitle, findings, sections)


def warning_sections(warnings: Sequence[str]) -> list[Section]:
    return [Section("Warnings", [Points(warnings)])] if warnings else []


def _fit_section(fit: MortalityFit) -> Section:
    heading = f"{fit.model.name}, {fit._data.whom}"
    if not fit.converged:
        heading += " (not converged)"
    blocks: list[Block] = [
        described(fit.model),
        parameter_panels(fit.parameters),
        residual_panels(fit.fitted),
        table(fit.by_group, _BY_GROUP, _BY_GROUP_CAPTION),
    ]
    return Section(heading, blocks)


def parameter_panels(parameters: pd.DataFrame) -> Picture:
    """Return a chart of each parameter."""
    drawings = [partial(charts.parameter, parameters, name) for name in parameters["parameter"].unique()]
    caption = "The fitted parameters. Log death rates are sums of factors by age times factors by year or cohort."
    if "q05" in parameters:
        caption = (
            "Log death rates are a base table b, plus a level k1, plus a slope k2 times the age less its mean. "
            "Lines are posterior means. The first and last groups have 90% bands."
        )
    return panels(drawings, caption, across=3, height=2.6)


def residual_panels(fitted: pd.DataFrame) -> Picture:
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
        f"Pearson residuals have mean {residuals.mean():z.2f}, variance {residuals.var():.2f}, "
        f"skewness {residuals.skew():z.2f} and excess kurtosis {residuals.kurt():z.2f}. "
        "Any diagonal stripes would suggest a cohort effect."
    )
    return panels(drawings, caption, across=3, height=2.6)
