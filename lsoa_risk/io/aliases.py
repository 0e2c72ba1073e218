"""The usual headings of the columns that the package knows."""

# Patterns for a heading's letters and digits, in lower case.
ALIASES = {
    "area": r"areas?|(area|geography|geo|zone|neighbourhood)?(codes?|id)|mnemonic|"
    r"[lm]?soa(20)?(11|21)?(cd|code)?(20[12]1)?",
    "sex": r"sex|gender|sexcode",
    "year": r"(mid|reg|registration|calendar)?(years?|yr)|yearof(registration|death)|period",
    "age": r"ages?|age(group|band|grp|range|years|inyears)s?|singleyearofage",
    "group": r"groups?|(imd|deprivation)?(decile|quintile)s?|[dq]imd",
    "deaths": r"(number|no|count)?(of)?(observed|registered|total)?deaths?(count|allages|registrations)?|dths|observed",
    "population": r"(midyear|total)?pop(ulation|n)?s?(size|total|estimates?|count)?|"
    r"exposures?|personyears|exposedtorisk",
    "expected": r"expected(deaths)?",
    "smr": r"smr|standardi[sz]edmortalityratio",
    "urban_rural": r"urbanrural(class)?|ruralurban(class)?",
    "lon": r"(centroid)?(lon|long|lng|longitude)(wgs84|deg|degrees)?",
    "lat": r"(centroid)?(lat|latitude)(wgs84|deg|degrees)?",
    "easting": r"eastings?|bnge",
    "northing": r"northings?|bngn",
}

# For tables of counts alone, and only where no column has a usual heading. Nomis puts C_ before some.
FURTHER_ALIASES = {
    "sex": r"(c[0-9]*)?(sex|gender)[0-9]*(ofdeceased)?",
    "year": r"date|time|timeperiod|(death|data|reference)year|yearofoccurrence",
    "age": r"(c[0-9]*)?age[0-9]*(atdeath|last(birthday)?|x)?(group|band|category|cat)?",
    "group": r"(imd|deprivation)[0-9]*(decile|quintile|group)|(decile|quintile)group",
    "deaths": r"(actual|all(cause)?|sumof|n)deaths|deaths(actual|observed|registered|number|total|allcauses?|n)|actual|"
    r"(number|no)ofdeaths(registered|observed)|dxt",
    "population": r"(central|sumof)?(exposures?|exposedtorisk|etr)(central|years|inyears|personyears|lifeyears)?|"
    r"(resident|mid|average|mean|estimated|sumof)population|population(midyear|atrisk)|pyrs?|lifeyears|"
    r"personyears(atrisk|ofexposure|lived)|pyar|ec?xt|ecx|exc",
}
