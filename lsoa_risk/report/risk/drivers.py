"""The sections on what F1 depends on: the predictors, the urban-rural class, and care homes."""

from functools import partial
from itertools import pairwise

import pandas as pd

from lsoa_risk.report.charts import risk as charts
from lsoa_risk.report.charts.common import ordered_key
from lsoa_risk.report.page import TEXT, Absent, Block, Key, Picture, Subheading, Table, table
from lsoa_risk.report.risk.content import Content, Detail, sample, sampling_step, scatter, titled
from lsoa_risk.report.style import DECILES, NAMES, sex_name

_PREDICTORS_PAIRED = 3  # the first so many are drawn against each other
_CARE_CASES = {"F1 with its own care homes": "f1", "F1 with average care homes": "f1_average_care"}


def blocks(content: Content) -> list[Block]:
    meaning = (
        "A slope is the change in F1 for one standard deviation of a predictor, with the others held. Related "
        "predictors share their effect, so these are not causes."
    )
    if (step := sampling_step(len(content.areas))) > 1:
        meaning += f" From here on, crowded charts show one area in {step}; the tables count them all."
    slopes: list[Block] = [meaning]
    for detail in content.details:
        slopes += [
            Subheading(f"Slopes: {detail.name.lower()}"),
            _slopes(content, detail),
            _mean_slopes(content, detail),
        ]
    return [_distributions(content), *slopes, *_pairs(content)]


def care_homes(content: Content) -> list[Block]:
    nuisance = content.settings["areas"]["nuisance"]
    if not nuisance:
        return [Absent("the study has no nuisance predictors, such as care homes.")]
    drawings = []
    for detail in content.details:
        risks = detail.risks
        cases = pd.concat([risks[column] for column in _CARE_CASES.values()])
        names = pd.Series(list(_CARE_CASES)).repeat(len(risks))
        no_care = pd.concat([risks["f1_no_care"]] * len(_CARE_CASES))
        both = partial(charts.scatter, no_care, cases, NAMES["f1_no_care"], "F1", True, classes=names, legend=False)
        drawings.append(titled(detail.name, both))
        for name in nuisance:
            label = content.labels.column(name)
            shares = scatter(risks["rank"], content.areas[name], "Rank of risk without them, %", label)
            drawings.append(titled(detail.name, shares))
    caption = "What care homes add to F1; and whether they lie in areas of low risk, on the left, or of high."
    key = Key("Case", charts.class_colours(pd.Series(list(_CARE_CASES))))
    return [content.panels(drawings, caption, across=min(1 + len(nuisance), 4), height=2.5, key=key)]


def _distributions(content: Content) -> Picture:
    bands = ordered_key(content.tables["spread"]["ages"].unique())
    drawings = []
    for detail in content.details:
        for factor in ("f1", "f2"):
            lines = partial(charts.distributions, detail.every_band, factor, legend=False)
            drawings.append(titled(sex_name(detail.sex), lines, xlabel=factor.upper()))
    caption = "How widely the two factors vary; note their different scales (table_spread.csv)."
    return content.panels(drawings, caption, across=4, height=2.3, key=Key("Ages", bands) if len(bands) > 1 else None)


def _slopes(content: Content, detail: Detail) -> Picture:
    drawings = []
    for name in content.settings["areas"]["predictors"]:
        drawings.append(
            content.by_class(content.areas[name], detail.slopes[name], content.labels.column(name), "Slope")
        )
    caption = "Each area's slope, against its own value of the predictor."
    return content.panels(drawings, caption, across=3, height=2.1, key=content.class_key)


def _mean_slopes(content: Content, detail: Detail) -> Table:
    rows = detail.of_stratum(content.tables["slopes_by_class"])
    wide = rows.pivot(index="predictor", columns="urban_rural", values="slope")
    wide = wide.loc[content.settings["areas"]["predictors"]]
    columns = {"predictor": ("Predictor", TEXT), "all": ("All areas", "+z.3f")}
    for name in content.class_colours:
        columns[name] = (content.labels.urban_rural(name), "+z.3f")
    caption = "Mean slopes, weighted by expected deaths (table_slopes_by_class.csv)."
    return table(wide.rename(index=content.labels.column).reset_index(), columns, caption)


def _pairs(content: Content) -> list[Block]:
    areas = content.areas
    label = content.labels.column
    drawings = []
    for detail in content.details:
        for x, y in pairwise(content.settings["areas"]["predictors"][:_PREDICTORS_PAIRED]):
            dots = partial(
                charts.dots, sample(areas[x]), sample(areas[y]), sample(detail.risks["decile"]), ordered_key(DECILES)
            )
            drawings.append(titled(sex_name(detail.sex), dots, xlabel=label(x), ylabel=label(y)))
    if not drawings:
        return []
    caption = "Deciles over pairs of predictors. Where the bands blur, the other predictors matter."
    key = Key("Decile (1 = highest risk)", ordered_key(DECILES))
    return [Subheading("Pairs of predictors"), content.panels(drawings, caption, across=4, height=2.6, key=key)]
