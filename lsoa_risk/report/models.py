"""The reports of a comparison of models and of a projection."""

from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd

from lsoa_risk.data.arrays import Floats
from lsoa_risk.models.fit import MortalityFit
from lsoa_risk.report.charts import models as charts
from lsoa_risk.report.page import Block, Page, Points, Section, panels, table

_SEX = {"sex": ("Sex", "")}
_COMPARISON = _SEX | {
    "model": ("Model", ""),
    "k": ("Parameters", ","),
    "k_published": ("As published", ","),
    "loglik": ("Log-likelihood", ",.1f"),
    "bic": ("BIC", ",.1f"),
    "rank": ("Rank", "d"),
    "converged": ("Converged", ""),
    "groups_move": ("Groups move", ""),
}
_TESTS = _SEX | {
    "smaller": ("Smaller", ""),
    "larger": ("Larger", ""),
    "statistic": ("Statistic", ",.1f"),
    "df": ("df", ","),
    "p_value": ("p", ".3f"),
}
_POSTERIOR = _SEX | {"parameter": ("Parameter", "")} | {name: (name, ".4g") for name in ("mean", "sd", "q05", "q95")}
_BACK_TEST = _SEX | {
    "year": ("Year", "d"),
    "coverage": ("Inside", ".0%"),
    "above": ("Above", ".0%"),
    "actual_over_projected": ("Actual / projected", ".1%"),
}


def _residuals(fitted: pd.DataFrame) -> Block:
    ends = [rows for _, rows, _ in charts.by_group(fitted)]
    drawings = [partial(charts.heat_map, ends[0], "residual"), partial(charts.heat_map, ends[-1], "residual")][
        : len(ends)
    ]
    drawings += [
        partial(charts.heat_map, fitted, "ratio"),
        *(partial(charts.residuals_against, fitted, by) for by in ("age", "year", "cohort")),
    ]
    drawings += [partial(charts.fitted_and_crude, fitted), partial(charts.normal_qq, fitted["residual"].to_numpy())]
    r = fitted["residual"]
    moments = f"mean {r.mean():.2f}, variance {r.var():.2f}, skewness {r.skew():.2f} and excess kurtosis {r.kurt():.2f}"
    return panels(drawings, f"Pearson residuals have {moments}. Diagonal stripes suggest a cohort effect.", 3, 2.6)


def _warnings(warnings: Sequence[str]) -> list[Section]:
    return [Section("Warnings", [Points(warnings)])] if warnings else []


def comparison_page(
    subtitle: str,
    findings: list[str],
    tables: Mapping[str, pd.DataFrame],
    fits: Sequence[MortalityFit],
    warnings: Sequence[str],
) -> Page:
    ranked = tables["comparison"].sort_values(["sex", "rank"])
    sections = [
        *_warnings(warnings),
        Section(
            "Comparison", [table(ranked, _COMPARISON, "A lower BIC is better. It uses the identifiable parameters.")]
        ),
    ]
    for fit in fits:
        names = fit.parameters["parameter"].unique()
        columns = _SEX | {
            "group": ("Group", ""),
            "mean_square": ("Mean squared residual", ".2f"),
            "explanation_ratio": ("Explanation ratio", ".2f"),
        }
        blocks = [
            panels(
                [partial(charts.parameter, fit.parameters, name) for name in names], "The fitted parameters.", 3, 2.6
            ),
            _residuals(fit.fitted),
            table(fit.by_group, columns, "The mean square is about 1 if only Poisson noise is left."),
        ]
        sections.append(
            Section(f"{fit.model.name}, {fit._data.sex}" + ("" if fit.converged else " (not converged)"), blocks)
        )
    if len(tables["tests"]):
        caption = "Nested pairs. The chi-square law is only a guide where the larger model adds a free product."
        sections.append(Section("Likelihood-ratio tests", [table(tables["tests"], _TESTS, caption)]))
    return Page("Mortality models compared", subtitle, findings, sections)


def projection_page(
    subtitle: str,
    findings: list[str],
    tables: Mapping[str, pd.DataFrame],
    draws: Mapping[str, Mapping[str, Floats]],
    age: int,
    warnings: Sequence[str],
) -> Page:
    sections = _warnings(warnings)
    for sex in tables["rates"]["sex"].unique():
        own = {name: rows[rows["sex"] == sex] for name, rows in tables.items()}
        groups = list(own["rates"]["group"].unique())
        shown = {
            name: rows[rows["group"].isin([groups[0], groups[(len(groups) - 1) // 2], groups[-1]])]
            for name, rows in own.items()
            if "group" in rows
        }
        at_age = {name: rows[charts.first_age(rows["age"]) == age] for name, rows in shown.items() if "age" in rows}
        partial_ = shown["partial_life_expectancy"]
        drawings = [
            partial(charts.fan, at_age["rates"], f"Death rate at {at_age['rates']['age'].iloc[0]}", True),
            partial(charts.fan, at_age["life_expectancy"], f"Period life expectancy at {age}", False),
            partial(
                charts.fan,
                partial_,
                f"Years lived from {partial_['age'].iloc[0]} to {partial_['to_age'].iloc[0]}",
                False,
            ),
        ]
        if len(ratios := at_age.get("ratios", [])):
            drawings.append(partial(charts.fan, ratios, f"Rate at {age}: first group over last", False))
        if len(own.get("correlations", [])):
            drawings += [partial(charts.correlations, own["correlations"], of) for of in ("rates", "survivors")]
        blocks: list[Block] = [
            panels(drawings, "Medians, with 50% and 90% bands. Left of the dotted line are the fitted years.")
        ]
        if sex in draws:
            scalars = [
                partial(charts.histogram, values, name) for name, values in draws[sex].items() if values.ndim == 2
            ]
            blocks += [
                panels(scalars, "The posterior of the process parameters.", 3, 1.8),
                table(
                    own["posterior"],
                    _POSTERIOR | {"r_hat": ("R-hat", ".3f"), "ess": ("Effective draws", ",.0f")},
                    "R-hat should be under 1.01.",
                ),
            ]
        sections.append(Section(f"{sex.capitalize().removesuffix('s')}s", [*blocks, _residuals(own["fitted"])]))
    if "backtest" in tables:
        caption = "Refitted without these years: the share of cells inside and above the 90% interval."
        sections.append(Section("Back-test", [table(tables["backtest"], _BACK_TEST, caption)]))
    return Page("Mortality projection", subtitle, findings, sections)
