"""A validation in plain words, for a terminal. It imports nothing that draws."""

from collections.abc import Mapping

import pandas as pd

from lsoa_risk.errors import listed
from lsoa_risk.report.labels import Labels, in_a_sentence

_MODELS = {
    "national": "National rates",
    "deprivation_deciles": "Deprivation deciles",
    "glm": "Poisson regression",
    "forest": "Random forest",
    "forest_location": "Random forest, with location",
    "boosting": "Gradient boosting",
    "boosting_location": "Gradient boosting, with location",
    "F1*F2": "F1 with location (F2)",
}
_MOST_SELECTED = 30


def validation_words(tables: Mapping[str, pd.DataFrame], labels: Labels) -> str:
    """Return which model predicts best, every model's deviance, and any best bandwidths and selected predictors."""
    rows = tables["validation"]
    rows = rows.assign(model=rows["model"].replace(_MODELS), stratum=_stratum_names(rows))
    wide = rows.pivot_table("deviance", index="model", columns="stratum", sort=False)
    lines = [
        _winners(wide),
        "Mean Poisson deviance on held-out areas; lower is better.",
        wide.rename_axis(index=None, columns=None).to_string(float_format="{:.3f}".format),
    ]
    for stratum, tried in _each_stratum(tables, "bandwidths"):
        best = tried.loc[tried["deviance"].idxmin()]
        lines.append(
            f"Best of those tried for {stratum}: k1 = {best['k1']}, k2 = {best['k2']} ({best['deviance']:.3f})."
        )
    for stratum, tried in _each_stratum(tables, "selection"):
        chosen = [in_a_sentence(labels.column(name)) for name in tried["candidate"][tried["chosen"]]]
        lines.append(f"Selected for {stratum}: {listed(chosen, _MOST_SELECTED)}.")
    return "\n".join(lines)


def _winners(deviances: pd.DataFrame) -> str:
    """Return a sentence on the best model, from the deviances as [model, stratum]."""
    wins = deviances.idxmin().value_counts()
    if len(wins) == 1:
        return f"The best at predicting held-out deaths: {in_a_sentence(wins.index[0])}."
    parts = [f"{in_a_sentence(model)} in {count} of {wins.sum()} columns" for model, count in wins.items()]
    return f"The best at predicting held-out deaths: {'; '.join(parts)}."


def _stratum_names(rows: pd.DataFrame) -> pd.Series:
    """Return names such as "Males 70-79", with the table of deaths if several were held out."""
    sexes = rows["sex"].str.capitalize().str.removesuffix("s") + "s"
    names = sexes + " " + rows["ages"].replace("all", "of all ages")
    if "table" in rows and rows["table"].nunique() > 1:
        return names + " in " + rows["table"]
    return names


def _each_stratum(tables: Mapping[str, pd.DataFrame], name: str) -> list[tuple[str, pd.DataFrame]]:
    """Return each stratum's name and its rows of a table; nothing if that table was not asked for."""
    if name not in tables:
        return []
    rows = tables[name]
    return [(in_a_sentence(str(stratum)), part) for stratum, part in rows.groupby(_stratum_names(rows), sort=False)]
