"""The sections that check a fit: its residuals, and how it changes when it is fitted in other ways."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from lsoa_risk import defaults
from lsoa_risk.report.charts.models import normal_qq
from lsoa_risk.report.labels import in_a_sentence
from lsoa_risk.report.page import TEXT, Absent, Block, Drawing, table
from lsoa_risk.report.risk.content import (
    STRATUM_COLUMNS,
    Content,
    Detail,
    scatter,
    titled,
    with_sex_names,
)
from lsoa_risk.report.style import BLUE, GREY, stratum_name

_VARIANCE_RATIO = {"var_f2_over_var_f1": ("Variance of F2 over F1's", ".2%")}
_DIAGNOSTICS = {
    **STRATUM_COLUMNS,
    "deaths": ("Deaths", ",.0f"),
    "expected": ("Expected", ",.0f"),
    "f1_below_half": ("F1 under 0.5", ".1%"),
    "f1_above_2": ("F1 over 2", ".1%"),
    **_VARIANCE_RATIO,
    "residual_variance": ("Residual variance", ".2f"),
    "moran_before": ("Moran's I before F2", "z.3f"),
    "moran_after": ("After", "z.3f"),
}
_REFITS = {
    **STRATUM_COLUMNS,
    "fit": ("Fit", TEXT),
    "f1_correlation": ("Correlation with the main F1", ".3f"),
    "sd_f1": ("Standard deviation of F1", ".3f"),
    "var_f2": ("Variance of F2", ".5f"),
    **_VARIANCE_RATIO,
}
_BINS = 40
_CASES = ("case_d", "case_e")


def residuals(content: Content) -> list[Block]:
    caption = (
        "With only Poisson noise left, the residual variance is 1, and Moran's I, which measures how alike neighbours "
        "are, is 0. A variance under 1 means that the fit follows some of the noise (table_diagnostics.csv)."
    )
    diagnostics = table(with_sex_names(content.tables["diagnostics"]), _DIAGNOSTICS, caption)

    drawings = []
    for detail in content.details:
        rows = detail.residuals
        of_sex: list[Drawing] = [
            scatter(rows["rank_of_mean"], rows["u"], "Rank of fitted deaths, %", "Residual"),
            scatter(rows["rank_of_risk"], rows["u"], "Rank of risk, %", "Residual"),
            partial(_histogram, rows["u"]),
            titled("", partial(normal_qq, rows["score"].to_numpy()), ylabel="Residual's normal score"),
        ]
        drawings += [titled(detail.name, drawing) for drawing in of_sex]
    caption = "Randomised residuals are uniform under the model. Crowding at 0 and 1 means variation that it misses."
    return [diagnostics, content.panels(drawings, caption, across=4, height=2.3)]


def refits(content: Content) -> list[Block]:
    if "refits" not in content.tables:
        return [Absent("the study file asks for none. See cases and periods in [diagnostics].")]
    names = _fit_names(content)
    blocks: list[Block] = []
    if cases := [drawing for detail in content.details for drawing in _cases(content, detail, names)]:
        caption = "A class that leaves the diagonal has a mortality of its own, beyond what its predictors explain."
        blocks.append(content.panels(cases, caption, key=content.class_key))
    if "early" in names:
        periods = [drawing for detail in content.details for drawing in _periods(content, detail, names)]
        caption = "A cloud steeper than the diagonal means that inequality has widened, and a flatter one narrowed."
        blocks.append(content.panels(periods, caption, key=content.class_key))

    rows = pd.concat(detail.of_stratum(content.tables["refits"]) for detail in content.details)
    rows = with_sex_names(rows.assign(fit=rows["fit"].map(names)))
    return [*blocks, table(rows, _REFITS, "The more F2 varies, the less F1 explains (table_refits.csv).")]


def _histogram(uniform: pd.Series, ax: Axes) -> None:
    ax.hist(uniform, _BINS, range=(0, 1), density=True, histtype="stepfilled", color=BLUE)
    ax.axhline(1, color=GREY, linewidth=0.8)
    ax.set(xlabel="Residual", ylabel="Density")


def _fit_names(content: Content) -> dict[str, str]:
    reference = content.labels.urban_rural(str(defaults.REFERENCE_CLASS))
    names = {"main": "Main fit", "case_d": "Classes pooled", "case_e": f"All as {in_a_sentence(reference)}"}
    if periods := content.settings["diagnostics"].get("periods"):
        names["early"], names["late"] = periods
    return names


def _cases(content: Content, detail: Detail, names: dict[str, str]) -> list[Drawing]:
    drawings = []
    for case in _CASES:
        if case in detail.refits:
            refitted = detail.of_stratum(detail.refits[case])["f1"]
            xlabel = f"F1, {in_a_sentence(names[case])}"
            cloud = content.by_class(refitted, detail.risks["f1"], xlabel, "F1, each class apart", diagonal=True)
            drawings.append(titled(detail.name, cloud))
    return drawings


def _periods(content: Content, detail: Detail, names: dict[str, str]) -> list[Drawing]:
    """Return the late period against the early, in the youngest band and the oldest."""
    early = detail.refits["early"]
    late = detail.refits["late"]
    bands = early["ages"].unique()
    drawings = []
    for band in dict.fromkeys([bands[0], bands[-1]]):
        x = early["f1"][early["ages"] == band]
        y = late["f1"][late["ages"] == band]
        cloud = content.by_class(x, y, f"F1, {names['early']}", f"F1, {names['late']}", diagonal=True)
        drawings.append(titled(stratum_name(detail.sex, band), cloud))
    return drawings
