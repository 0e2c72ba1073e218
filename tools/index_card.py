"""What the index's card says in words: its sources, credits and limits."""

ONS = "Office for National Statistics"
MHCLG = "Ministry of Housing, Communities and Local Government"
PHE = "Public Health England"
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
        ("Years of potential life lost by LSOA", MHCLG, "2019 indices", "A check only"),
        ("Life expectancy by MSOA", PHE, "2015-2019", "A check only"),
    ]
]

CREDITS = [
    f"Worked out from data of the {ONS}, the {MHCLG} and {PHE}, under the {LICENCE}.",
    "The map's layout is derived from OS data, Crown copyright and database right.",
    "The data came from third parties' copies of those publishers' files.",
]

LIMITS = [
    "The index is inferred from totals of deaths for larger groups of areas. "
    "It has not been checked against deaths by LSOA and age.",
    "An area's risk is not a person's. The index knows nothing of a member's own health, work or income.",
    "It describes 2013-2019, before the pandemic. Its census figures and care homes are those of 2011.",
    "F2 is known only for MSOAs, of about five LSOAs each, and for both sexes together. Above 75 it also takes up "
    "errors in the population estimates, and care homes that have opened or closed since 2011, so a few areas' "
    "risks there are too extreme for people who live at home.",
    "At 90 and over the populations are least sure. London, and some very deprived areas, come out below "
    "England's rate.",
    "Standard errors leave out what the predictors miss within an MSOA, and errors in the model's form.",
    "Populations between 2011, 2017 and 2019 are interpolated, and before 2019 their split by sex is an estimate.",
    "It covers England alone, on the area codes of 2011, from age 40.",
]
