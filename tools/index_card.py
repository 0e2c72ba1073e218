"""What the index's card says in words: its sources, credits and limits."""

ONS = "Office for National Statistics"
MHCLG = "Ministry of Housing, Communities and Local Government"
PHE = "Public Health England"
WALES = "Welsh Government"
SCOTLAND = "Scottish Government"
NRS = "National Records of Scotland"
LICENCE = "Open Government Licence v3.0"

SOURCES = [
    {"title": title, "publisher": publisher, "years": years, "use": use, "licence": LICENCE}
    for title, publisher, years, use in [
        ("Deaths by MSOA", ONS, "2013-2015", "Fitted"),
        ("Mortality ratios by MSOA, for all ages and under 75 (Local Health)", PHE, "2015-2019", "Fitted"),
        ("Deaths and populations by district, sex and age", ONS, "2014", "Fitted"),
        ("Deaths and populations by 2015 deprivation decile, sex and age", ONS, "2013-2017", "Fitted"),
        ("England's deaths and population by sex and age", ONS, "2010-2019", "National rates and the base table"),
        ("LSOA populations", ONS, "2011, 2017, 2019", "Expected deaths and predictors"),
        ("English indices of deprivation, without the health domain", MHCLG, "2019", "Predictors"),
        ("Census, and the rural-urban classification", ONS, "2011", "Predictors and care homes"),
        ("LSOA centroids and outlines", ONS, "2011", "F2 and the map's layout"),
        ("Deaths and populations in Wales by deprivation decile, sex and age", ONS, "2017", "Fitted"),
        ("Welsh Index of Multiple Deprivation: income and employment", WALES, "2019", "Predictors"),
        ("Scottish Index of Multiple Deprivation: mortality ratios", SCOTLAND, "2020", "Fitted"),
        (
            "The same index's indicators, without health; and data zones' outlines",
            SCOTLAND,
            "2020",
            "Predictors; layout",
        ),
        ("Data zone populations", NRS, "2020", "Expected deaths; care homes' stand-in"),
        ("National life tables", ONS, "2014-2019", "Each nation's level"),
        ("Lookup from the LSOAs of 2011 to those of 2021", ONS, "2021", "The new areas' risks"),
        ("Scotland's death rates and life expectancy by deprivation", NRS, "2015-2021", "A check only"),
        ("Years of potential life lost by LSOA", MHCLG, "2019 indices", "A check only"),
        ("Life expectancy by MSOA", PHE, "2015-2019", "A check only"),
    ]
]

NATIONS = [
    "Every risk is relative to England's death rate for the same sex and age, and deciles keep England's cut points. "
    "Each nation's mean risk, by sex and age, is its life tables' ratio to England's, smoothed.",
    "England is fitted jointly to its deaths by MSOA, by district and by deprivation decile.",
    "Wales is fitted to its own deaths by MSOA, and by decile, sex and age, as a departure from England's fit of nine "
    "shared predictors. It borrows from England how each effect fades with age, what care homes add, and how an "
    "MSOA's own remainder divides between young and old.",
    "Scotland is fitted to each data zone's mortality ratio, which is for all ages and both sexes. It borrows from "
    "England the whole pattern by sex and age, and the gap between no care homes and the average. It has no figures "
    "for care homes: the share of the old who are very old stands in, and affects "
    "only case A at 80 and over, which is therefore rough.",
    "An LSOA that is new in 2021 takes the risks of the 2011 areas that it came from, weighted by people.",
]

CREDITS = [
    f"Worked out from data of the {ONS}, the {MHCLG}, {PHE}, the {WALES}, the {SCOTLAND} and {NRS}, "
    f"under the {LICENCE}.",
    "The map's layout is derived from OS data, Crown copyright and database right.",
    "The data came from third parties' copies of those publishers' files.",
]

LIMITS = [
    "The index is inferred from totals of deaths for larger groups of areas. "
    "It has not been checked against deaths by LSOA and age.",
    "An area's risk is not a person's. The index knows nothing of a member's own health, work or income.",
    "It describes 2013-2019, before the pandemic. Its census figures and care homes are those of 2011.",
    "In England and Wales, F2 is known only for MSOAs, of about five LSOAs each, and for both sexes together. "
    "Above 75 it also takes up "
    "errors in the population estimates, and care homes that have opened or closed since 2011, so a few areas' "
    "risks there are too extreme for people who live at home.",
    "At 90 and over the populations are least sure. London, and some very deprived areas, come out below "
    "England's rate.",
    "Standard errors leave out what the predictors miss within an MSOA, and errors in the model's form.",
    "Populations between 2011, 2017 and 2019 are interpolated, and before 2019 their split by sex is an estimate.",
    "Scotland's risks by age rest on England's pattern, and Wales's mostly do.",
    "It starts at age 40. It leaves out Northern Ireland, and Scotland's data zones of 2022.",
]
