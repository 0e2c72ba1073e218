"""The sentences that open a study's report. Each paragraph is one finding, for every sex."""

import pandas as pd

from lsoa_risk.errors import plural
from lsoa_risk.report.labels import in_a_sentence, readable
from lsoa_risk.report.risk.content import Content, Detail
from lsoa_risk.report.style import sex_name

_STEEPEST = 2  # predictors that are named
_VERDICTS = {
    "f1": "F1's deciles separate high mortality from low better than those of {}",
    "deprivation": "F1's deciles separate high mortality from low less well than those of {}",
    "neither": "F1's deciles are not clearly better or worse than those of {} at separating high mortality from low",
}


def findings(content: Content) -> list[str]:
    """Return the findings that the study's tables allow."""
    paragraphs = [
        _gap(content),
        _gap_over_time(content),
        verdict(content),
        _spread(content),
        _steepest(content),
        _regions(content),
        _level(content),
    ]
    if warnings := content.record["warnings"]:
        paragraphs.append(f"The study drew {plural(len(warnings), 'warning')}: see Warnings and notes.")
    return [paragraph for paragraph in paragraphs if paragraph]


def _who(detail: Detail) -> str:
    """Return words such as "males aged 70-79"."""
    return detail.name.lower().replace(", all", " of all")


def _sex(detail: Detail) -> str:
    return sex_name(detail.sex).lower()


def _joined(parts: list[str]) -> str:
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"


def _gap(content: Content) -> str:
    """Return the first decile's death rate over the last's, in each sex's youngest and oldest bands."""
    parts = []
    for detail in content.details:
        ratios = detail.of_sex(content.tables["separation"]).set_index("ages")["ratio_f1"].dropna()
        if len(ratios) > 1:
            youngest = f"{ratios.iloc[0]:.1f} times as high for {_sex(detail)} aged {ratios.index[0]}"
            parts.append(f"{youngest}, and {ratios.iloc[-1]:.1f} times at {ratios.index[-1]}")
        elif detail.ages in ratios:
            parts.append(f"{ratios.iloc[0]:.1f} times as high for {_who(detail)}")
    if not parts:
        return ""
    return f"Against the safest tenth of areas, the death rate in the riskiest tenth is {'. It is '.join(parts)}."


def _gap_over_time(content: Content) -> str:
    if "gap_by_year" not in content.tables:
        return ""
    gaps = content.tables["gap_by_year"].dropna(subset="ratio_f1")
    parts = []
    for detail in content.details:
        ratios = detail.of_sex(gaps).set_index("year")["ratio_f1"]
        if len(ratios) > 1:
            first = f"{ratios.iloc[0]:.2f} in {ratios.index[0]}"
            parts.append(f"from {first} to {ratios.iloc[-1]:.2f} in {ratios.index[-1]} for {_sex(detail)}")
    if not parts:
        return ""
    return f"Over ages {gaps['ages'].iloc[0]}, that ratio went {_joined(parts)}."


def verdict(content: Content) -> str:
    """Return whether F1 separates better than deprivation, and on what evidence."""
    if "verdict" not in content.tables:
        return ""
    verdicts = content.tables["verdict"]
    deprivation = content.rankings[0].words
    sentences = []
    for better, rows in verdicts.groupby("better", sort=False):
        sentence = _VERDICTS[str(better)].format(deprivation)
        if len(content.details) > 1:
            sentence += f", for {_joined([sex_name(sex).lower() for sex in rows['sex']])}"
        sentences.append(f"{sentence}.")
    if verdicts["unseen"].all():
        sentences.append("That is judged at the ages whose deaths played no part in forming F1's deciles.")
    else:
        sentences.append("That is judged on deaths that F1 was fitted to, which favours it.")
    return " ".join(sentences)


def _spread(content: Content) -> str:
    ranges = []
    shares = []
    for detail in content.details:
        spread = detail.of_stratum(content.tables["spread"]).iloc[0]
        ranges.append(f"{spread['f1_q05']:.2f} to {spread['f1_q95']:.2f} for {_who(detail)}")
        shares.append(detail.of_stratum(content.tables["diagnostics"])["var_f2_over_var_f1"].item())
    sentence = f"In nine areas out of ten, socio-economic risk (F1) is from {_joined(ranges)}, where the nation is 1."
    if pd.isna(shares).any():  # F1 does not vary
        return sentence
    return f"{sentence} What location adds (F2) has {_joined([f'{share:.1%}' for share in shares])} of its variance."


def _steepest(content: Content) -> str:
    predictors = content.settings["areas"]["predictors"]
    if len(predictors) <= _STEEPEST:
        return ""
    sexes_by_names: dict[str, list[str]] = {}
    for detail in content.details:
        rows = detail.of_stratum(content.tables["slopes_by_class"])
        slopes = rows[rows["urban_rural"] == "all"].set_index("predictor")["slope"][predictors]
        steepest = slopes.abs().nlargest(_STEEPEST).index
        names = " and with ".join(in_a_sentence(content.labels.column(name)) for name in steepest)
        sexes_by_names.setdefault(names, []).append(_who(detail))
    if len(sexes_by_names) == 1:
        return f"Other things being equal, F1 changes most with {next(iter(sexes_by_names))}."
    parts = [f"with {names} for {_joined(sexes)}" for names, sexes in sexes_by_names.items()]
    return f"Other things being equal, F1 changes most {'; and '.join(parts)}."


def _regions(content: Content) -> str:
    if "regions" not in content.tables:
        return ""
    sentences = []
    for detail in content.details:
        regions = detail.of_stratum(content.tables["regions"]).dropna(subset="ratio")  # the highest is first
        if len(regions) > 1:
            highest = regions.iloc[0]
            lowest = regions.iloc[-1]
            after_f1 = regions["ratio_after_f1"]
            sentences.append(
                f"For {_who(detail)}, regions' deaths run from {lowest['ratio']:.1%} of expected ({lowest['region']}) "
                f"to {highest['ratio']:.1%} ({highest['region']}); after allowing for F1, "
                f"from {after_f1.min():.1%} to {after_f1.max():.1%}."
            )
    return " ".join(sentences)


def _level(content: Content) -> str:
    deaths = content.settings["deaths"]
    level = deaths.get("level", "area") if isinstance(deaths, dict) else "area"
    if level == "area":
        return ""
    return (
        f"Deaths were given by {in_a_sentence(content.labels.columns.get(level) or readable(level))}, so the deciles "
        "and regions above are made of those units. Reading the fit at smaller areas is ecological: it assumes that "
        "what holds between units holds within them."
    )
